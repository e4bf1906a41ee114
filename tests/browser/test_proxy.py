"""The dashboard and the docs page behind nginx, on a service without keys that allows a proxy."""

from dataclasses import replace

import pytest
from playwright.sync_api import expect

from tests.browser.visitor import world_csv
from tests.support.nginx import PLAIN, PREFIX, STRIPPING, nginx, service_with_prefix
from tests.support.service import http_client


@pytest.fixture(scope="module")
def behind(tmp_path_factory):
    folder = tmp_path_factory.mktemp("behind")
    with service_with_prefix(folder, HIVFIT_ALLOW_KEYLESS_PROXY="true") as service:
        yield service


@pytest.fixture(params=["the manual's", "plain and stripping", "no proxy"])
def front(request, behind, tmp_path):
    """The service at its public address. To Chromium, every name under localhost is loopback."""
    if request.param == "no proxy":
        yield behind
        return
    changes = {} if request.param == "the manual's" else {**PLAIN, **STRIPPING}
    with (
        nginx(tmp_path, behind, changes) as proxy,
        http_client(f"https://public.localhost:{proxy.port}{PREFIX}") as address,
    ):
        yield replace(behind, http=address)


def test_a_study_is_run_and_its_plots_and_files_arrive(visitor, front, behind):
    visitor.open(front)
    visitor.upload("world.csv", world_csv({"World": 1}))
    visitor.button("Use this data").click()
    visitor.field("Population N0").fill("7e9")
    visitor.pick_models("erlang-m5")
    visitor.start(behind)
    assert visitor.await_plots() > 0
    for form, content in (("PNG", b"\x89PNG"), ("CSV", b",")):
        button = visitor.page.get_by_role("button", name=f"as {form}").first
        assert content in visitor.download(button)
    assert b"erlang-m5" in visitor.download(visitor.button("Download report"))


def test_a_request_is_tried_on_the_docs_page(visitor, front):
    visitor.open(front)
    visitor.page.get_by_role("link", name="API", exact=True).click()
    visitor.page.get_by_text("List models", exact=True).click()
    visitor.button("Execute").click()
    expect(visitor.page.locator(".live-responses-table")).to_contain_text("erlang-m5")


def test_a_page_under_another_name_cannot_pass_for_a_proxy(browser, behind):
    with browser.new_page() as page:
        page.goto(f"http://rebound.localhost:{behind.http.base_url.port}/")
        headers = {"Via": "1.1 a", "X-Forwarded-For": "127.0.0.1", "Host": "rebound.localhost"}
        ask = "async headers => (await fetch('/v1/jobs', { headers })).json()"
        assert page.evaluate(ask, headers)["code"] == "foreign_host"
