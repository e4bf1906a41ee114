# This workflow has not run yet. docs/platforms.md says what has been tested, and how.
name: Checks

on:
  push:
    branches: [main]
  pull_request:

permissions:
  contents: read

jobs:
  linux:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.11", cache: pip }
      - name: Install the servers that the slow tests start
        run: |
          sudo apt-get update
          sudo apt-get install --yes postgresql libpq-dev redis-server pgbouncer nginx-light
      - name: Let the tests of a full disk mount a small one
        run: sudo sysctl kernel.apparmor_restrict_unprivileged_userns=0
      - run: make lint
      - run: make test
      - run: make test-slow
      - run: make demo

  macos:
    # Apple silicon. Numba has no wheels for Intel Macs.
    runs-on: macos-15
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.11", cache: pip }
      - run: make demo
      - run: make test

  windows:
    # The library and the command. The service, which the other tests need, does not run here.
    runs-on: windows-2025
    timeout-minutes: 30
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with: { python-version: "3.11", cache: pip }
      - run: python -m pip install --constraint requirements.txt ".[dev]"
      - run: hivfit demo
      - run: python -m pytest --confcutdir tests/portable tests/portable
