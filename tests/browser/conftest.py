"""Headless Chromium, as found on PATH, and pages that fail their test on any console error."""

import shutil
from collections.abc import Iterator

import pytest
from playwright.sync_api import Browser, expect, sync_playwright

from tests.browser.visitor import Visitor
from tests.support.service import Service, running_service

_NAMES = ("chromium", "chromium-browser", "google-chrome")
_PATIENCE_MILLISECONDS = 90_000


@pytest.fixture(scope="module")
def browser() -> Iterator[Browser]:
    program = next(filter(None, map(shutil.which, _NAMES)), None)
    if program is None:
        pytest.fail(f"These tests need one of {', '.join(_NAMES)} on PATH.")
    expect.set_options(timeout=_PATIENCE_MILLISECONDS)
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as it:
        yield it


@pytest.fixture(scope="module")
def keyed_service(tmp_path_factory) -> Iterator[Service]:
    """A service of its own, since the first key closes a service for good."""
    with running_service(tmp_path_factory.mktemp("keyed"), workers=1) as running:
        yield running


@pytest.fixture
def visitor(browser) -> Iterator[Visitor]:
    with browser.new_context(
        viewport={"width": 1280, "height": 900}, ignore_https_errors=True
    ) as context:
        context.set_default_timeout(_PATIENCE_MILLISECONDS)
        visitor = Visitor(context.new_page())
        yield visitor
        assert visitor.faults() == []
