# Every target sets up what it needs in .venv. PYTHON=... picks the interpreter for that.
PYTHON ?= $(shell for name in python3 python3.13 python3.12 python3.11 python; do \
	$$name -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null && echo $$name && break; done)
BIN := .venv/bin
# Tests start many processes: each needs one thread of BLAS, and should find the sources compiled.
PYTEST := OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE= \
	$(BIN)/python -m pytest --numprocesses 2
INSTALL := $(BIN)/python -m pip install -qq --disable-pip-version-check -c requirements.txt

.PHONY: help install demo serve test test-slow test-clients sdk sdk-python sdk-typescript soak lint format bench openapi docs pins

help: ## List these targets
	@sed -n 's/^\([a-z-]*\):.*## /\1:/p' Makefile | awk -F: '{printf "make %-15s %s\n", $$1, $$2}'

install: .venv/has-tools ## Set up .venv with hivfit and the development tools

demo: .venv/has-hivfit ## Run a study and the country model on the world data, through the service
	@$(BIN)/hivfit demo

serve: .venv/has-hivfit ## Run the service on this machine; ARGS="--port 8080" passes options
	@$(BIN)/hivfit serve $(ARGS)

test: .venv/has-tools ## Run the tests; ARGS="tests/api -x" passes options
	$(PYTEST) --dist loadgroup $(ARGS)

test-slow: .venv/has-tools ## Run the fault, deployment and fuzz tests; they need PostgreSQL's programs, nginx and PgBouncer
	$(PYTEST) --dist loadfile tests/faults tests/deployment tests/fuzz $(ARGS)

test-clients: .venv/has-tools sdk ## Drive the SDKs, the docs' examples and the dashboard; needs Node.js, curl and Chromium
	$(PYTEST) --dist loadfile tests/clients tests/browser $(ARGS)

sdk: sdk-python sdk-typescript ## Generate both clients from openapi/openapi.json, into sdk/

sdk-python: sdk/.generator/ready ## Generate the Python client alone
	rm -rf sdk/python
	sdk/.generator/bin/openapi-python-client generate --path openapi/openapi.json --meta setup \
		--config openapi/python-client.yaml --output-path sdk/python --fail-on-warning

sdk-typescript: sdk/typescript/node_modules ## Generate the TypeScript types alone; needs Node.js
	cd sdk/typescript && npx --no -- openapi-typescript ../../openapi/openapi.json \
		--default-non-nullable=false --root-types --root-types-no-schema-prefix --output hivfit.d.ts

soak: .venv/has-tools ## Run 1,000 jobs while servers are killed or refuse writes
	@$(BIN)/python -m benchmarks.soak $(ARGS)

lint: .venv/has-tools ## Check style, types and the direction of imports
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

format: .venv/has-tools ## Format the code
	$(BIN)/ruff check --fix-only .
	$(BIN)/ruff format .

bench: .venv/has-peers ## Time hivfit beside scipy, heyoka and COPASI
	@$(BIN)/python -m benchmarks $(ARGS)

openapi: .venv/has-hivfit ## Write openapi/openapi.json from the code
	$(BIN)/python -m hivfit_api.export > .venv/openapi.json
	mv .venv/openapi.json openapi/openapi.json

docs: .venv/has-hivfit ## Write docs/warnings.md from the code
	$(BIN)/python -m hivfit.report.warnings_page > .venv/warnings.md
	mv .venv/warnings.md docs/warnings.md

pins: $(BIN)/pip ## Update requirements.txt from pyproject.toml
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip compile pyproject.toml --quiet --all-extras --universal --python-version 3.11 \
		--no-annotate --custom-compile-command "make pins" --output-file requirements.txt $(ARGS)

# The generator needs older versions of some of hivfit's own packages, so it lives apart.
sdk/.generator/ready: | $(BIN)/pip
	$(BIN)/python -m venv sdk/.generator
	sdk/.generator/bin/python -m pip install --quiet --disable-pip-version-check openapi-python-client==0.29.1
	@touch $@

sdk/typescript/node_modules: openapi/package.json
	mkdir -p sdk/typescript
	cp openapi/package.json sdk/typescript/
	cd sdk/typescript && npm install --silent --no-audit --no-fund
	@touch $@

$(BIN)/pip:
	@test -n "$(PYTHON)" || { echo "hivfit needs Python 3.11 or later: make PYTHON=/path/to/it"; exit 1; }
	$(PYTHON) -m venv .venv

.venv/has-hivfit: pyproject.toml requirements.txt | $(BIN)/pip
	@echo "Installing hivfit into .venv; the first time, this takes a minute or two."
	@$(INSTALL) --editable .
	@touch $@

.venv/has-peers: .venv/has-tools
	@$(INSTALL) --editable '.[bench]' || echo "The peers did not install; comparing with scipy alone."
	@touch $@

.venv/has-tools: pyproject.toml requirements.txt | $(BIN)/pip
	@echo "Installing hivfit and its development tools into .venv."
	@$(INSTALL) --editable '.[dev]'
	@touch .venv/has-hivfit $@
