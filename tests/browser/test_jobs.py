"""Following, cancelling and browsing jobs."""

import pytest
from playwright.sync_api import expect

from hivfit.analysis.registry import ANALYSES
from tests.browser.visitor import world_csv

FIT = {"model": "erlang-m5", "dataset": "world-1990-2008", "starts": 4}
# Two million refits by the slowest method: many minutes of work, to be cancelled.
ENDLESS = {
    "method": "nelder-mead",
    "replicates": 100_000,
    "noise_levels": [n / 100 for n in range(1, 21)],
}


def test_progress_outlasts_a_lost_connection_and_the_job_is_cancelled(visitor, service):
    visitor.tolerate("net::ERR_FAILED")
    request = {"models": ["erlang-m8"], "dataset": "world-1990-2008", **ENDLESS}
    job = service.http.post("/v1/studies", json=request).json()
    try:
        visitor.open(service, f"#/jobs/{job['id']}")
        expect(visitor.page.get_by_text("of 2\u202f000\u202f030 done")).to_be_visible()
        visitor.page.route("**/v1/**", lambda route: route.abort())
        expect(visitor.alert("still trying")).to_be_visible()
        visitor.page.unroute("**/v1/**")
        expect(visitor.alert("still trying")).to_have_count(0)

        visitor.tab_to(visitor.button("Cancel job"))
        visitor.page.keyboard.press("Enter")
        expect(visitor.page.get_by_role("heading", name="Cancelled")).to_be_visible()
        expect(visitor.heading()).to_be_focused()
        assert service.http.get(job["url"]).json()["status"] == "cancelled"
    finally:
        service.http.post(f"/v1/jobs/{job['id']}/cancel")


@pytest.mark.parametrize("kind", [kind for kind in ANALYSES if kind != "study"])
def test_every_kind_of_job_is_shown(visitor, service, kind):
    request = dict(ANALYSES[kind].example)
    if "fit" in request:
        request["fit"] = service.run("fits", FIT)["id"]
    job = service.run(ANALYSES[kind].path, request)
    visitor.open(service, f"#/jobs?kind={kind}")
    visitor.page.get_by_role("link", name=job["id"][-8:]).click()
    tables = service.http.get(f"/v1/jobs/{job['id']}/tables").json()["items"]
    expect(visitor.page.get_by_role("button", name="as CSV")).to_have_count(len(tables))
    expect(visitor.page.locator(".loading")).to_have_count(0)
    assert visitor.page.locator("table, figure img").count() > 0
    expect(visitor.page.locator(".notice.bad")).to_have_count(0)
    for warning in job["result"]["warnings"]:
        shown = visitor.page.get_by_role("listitem").filter(has_text=warning["message"])
        folded = visitor.page.locator("details li").filter(has_text=warning["message"])
        expect(folded if warning["severity"] == "note" else shown).not_to_have_count(0)


def test_a_fit_shows_its_warnings_and_a_population_left_at_the_default(visitor, service):
    job = service.run("fits", {**FIT, "model": "erlang-m8"})
    visitor.open(service, f"#/jobs/{job['id']}")
    expect(visitor.field("Warnings")).to_contain_text(job["result"]["warnings"][0]["message"])
    expect(visitor.page.get_by_text("N0 = 7000 (the model's own)")).to_be_visible()


def test_a_failed_job_says_why_and_can_be_deleted(visitor, service):
    visitor.tolerate("status of 404")
    explosive = {"states": {"x": 1}, "equations": {"x": "x^2"}}  # infinite at t = 1
    job = service.run("simulations", {"model": explosive, "times": [0, 2]})
    visitor.open(service, f"#/jobs/{job['id']}")
    expect(visitor.alert("The job failed")).to_contain_text(job["error"]["detail"])
    visitor.page.once("dialog", lambda dialog: dialog.accept())
    visitor.button("Delete").click()
    expect(visitor.heading()).to_have_text("Jobs")
    visitor.page.go_back()
    expect(visitor.heading()).to_have_text("No such job")


def test_older_jobs_are_a_page_away_and_the_page_survives_a_reload(visitor, service):
    ids = [service.run("simulations", {"model": "sir", "times": [0, 1]})["id"] for _ in range(26)]
    visitor.open(service, "#/jobs")
    visitor.field("Kind").select_option("simulation")
    visitor.button("Show").click()
    visitor.page.locator("a[href*='kind=simulation']", has_text="Older").click()
    expect(visitor.page.get_by_role("link", name="Newest")).to_be_visible()
    visitor.page.reload()
    assert visitor.rows("Jobs")[1][0] == f"Simulation {ids[0][-8:]}"


def test_a_page_that_fails_can_be_tried_again(visitor, service):
    visitor.tolerate("status of 502")
    visitor.page.route(
        "**/v1/jobs?*", lambda route: route.fulfill(status=502, body="<h1>"), times=1
    )
    visitor.open(service, "#/jobs")
    expect(visitor.alert("status 502")).to_be_visible()
    visitor.button("Try again").click()
    expect(visitor.heading()).to_have_text("Jobs")


def test_a_job_on_an_imported_file_is_headed_by_its_area_and_has_a_report(visitor, service):
    file = ("a.csv", world_csv({"Chad": 1}))
    data = service.http.post("/v1/datasets/preview", files={"file": file}).json()
    job = service.run("peaks", {"dataset": data, "series": "deaths"})
    visitor.open(service, f"#/jobs/{job['id']}")
    expect(visitor.heading()).to_have_text("Peaks of Chad (a.csv)")
    assert b"<h1>Peaks: Chad</h1>" in visitor.download(visitor.button("Download report"))
