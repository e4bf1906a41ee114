"""Requests that are too heavy for the API's process get the same answers from a helper."""

import errno
import io
import json
import os
from tempfile import SpooledTemporaryFile
from types import SimpleNamespace

import openpyxl
import pytest

from hivfit.analysis.fit.job import plan_fit
from hivfit.analysis.registry import ANALYSES
from hivfit_api.offloading import allowance, lookup, offloader, pool, process
from hivfit_api.spool import Spool
from hivfit_store.errors import SetupError
from hivfit_store.jobs.records import JobRecords
from hivfit_store.tables import jobs
from tests.support.documents import DECAY, one_series
from tests.support.manual import count_rows, drain

LONG = {"model": DECAY, "times": [index / 10_000 for index in range(40_000)]}
"""Its job has over 1 MB, and its table over 256 kB."""


@pytest.fixture
def errands(monkeypatch):
    """The method and path of each request that a helper is given."""
    seen, run = [], process.HelperProcess.run

    async def noting(self, errand, body):
        seen.append(f"{errand.method} {errand.path}")
        return await run(self, errand, body)

    monkeypatch.setattr(process.HelperProcess, "run", noting)
    return seen


def finished(api, request):
    job_id = api.post("/v1/simulations", json=request).json()["id"]
    drain(api.app.state.store)
    return f"/v1/jobs/{job_id}"


def test_small_tables_need_no_helper_and_a_plot_is_drawn_once(api, errands):
    job = finished(api, {"model": DECAY, "times": [0, 1]})
    for path in ("", "/tables", "/tables/series", "/tables/series.csv", "/plots"):
        assert api.get(job + path).is_success
    assert errands == []
    drawn = [f"{job}/plots/series.png", f"{job}/plots/series.svg", f"{job}/report"]
    first, again = ([api.get(path).content for path in drawn] for _ in range(2))
    assert first == again
    assert errands == [f"GET {path}" for path in drawn]


def test_a_kept_answer_is_its_owners_alone_and_goes_with_its_job(api, new_key):
    job = finished(api, {"model": DECAY, "times": [0, 1]})
    plot = f"{job}/plots/series.svg"
    assert api.get(plot).is_success
    own, other = new_key("default"), new_key("other")
    assert [api.get(plot, headers=key).status_code for key in (own, other)] == [200, 404]
    cache = api.app.state.offloader.cache
    api.delete(job, headers=other)
    assert cache.get("default", plot)
    api.delete(job, headers=own)
    assert not cache.get("default", plot)
    assert api.get(plot, headers=own).status_code == 404


def test_a_large_job_and_its_tables_are_read_outside_and_come_as_they_would_inside(
    api, errands, monkeypatch
):
    job = finished(api, LONG)
    paths = [job + end for end in ("", "/tables", "/tables/series", "/tables/series.csv", "/plots")]
    with monkeypatch.context() as patch:
        patch.setattr(allowance.Allowance.__init__, "__defaults__", (1e18, 0, None))
        errands.clear()
        inside = [api.get(path) for path in paths]
        assert errands == []
    monkeypatch.delattr(JobRecords, "full")
    monkeypatch.delattr(JobRecords, "ended")
    for path, expected in zip(paths, inside, strict=True):
        answer = api.get(path, headers={"X-Request-ID": expected.headers["X-Request-ID"]})
        assert (answer.content, answer.headers) == (expected.content, expected.headers)
    assert api.post(f"{job}/cancel").content == inside[0].content
    assert "did you mean series?" in api.get(f"{job}/tables/serie").json()["detail"]


def test_a_request_on_a_large_stored_data_set_makes_one_job_outside(api, errands, monkeypatch):
    api.post("/v1/datasets", json={"name": "long", **one_series("x", LONG["times"], [1] * 40_000)})
    monkeypatch.delattr(type(ANALYSES["fit"]), "split")
    request, key = {"model": DECAY, "dataset": "long"}, {"Idempotency-Key": "once"}
    first = api.post("/v1/fits", json=request, headers=key)
    assert (first.status_code, first.headers["Location"]) == (202, first.json()["url"])
    assert first.json()["request"]["dataset"]["series"]["x"]["time"] == LONG["times"]
    assert "POST /v1/fits" in errands
    assert api.post("/v1/fits?wait=0.01", json=request, headers=key).json() == first.json()
    assert count_rows(api.app.state.store, jobs) == 1


def test_a_large_request_waits_for_its_job_in_the_api(api):
    key = {"Idempotency-Key": "once"}
    assert api.post("/v1/simulations?wait=0.01", json=LONG, headers=key).status_code == 202
    drain(api.app.state.store)
    ended = api.post("/v1/simulations?wait=60", json=LONG, headers=key)
    assert (ended.status_code, ended.json()["status"]) == (200, "succeeded")
    assert api.post("/v1/simulations?wait=x", json=LONG).json()["errors"][0]["loc"][0] == "query"


def test_one_owners_waiting_uploads_are_bounded(api):
    holding, waiting = api.app.state.offloader.holding, Spool()
    waiting.size = offloader._MOST_UPLOADS * api.app.state.store.settings.max_upload_bytes
    with holding("other", waiting):
        assert api.post("/v1/simulations", json=LONG).status_code == 202
    with holding("default", waiting):
        refused = api.post("/v1/simulations", json=LONG)
        assert (refused.status_code, refused.json()["code"]) == (429, "too_many_uploads")
        of_unknown_length = iter([json.dumps({"model": DECAY, "times": [1]}).encode()])
        headers = {"Content-Type": "application/json"}
        small = api.post("/v1/simulations", content=of_unknown_length, headers=headers)
        assert small.status_code == 202


@pytest.mark.parametrize(
    ("path", "fields"),
    [
        ("selections", {"models": ["erlang-m4"] * 20}),
        ("backtests", {"models": ["erlang-m4"], "horizon": 1, "origins": [*range(1995, 2007)]}),
    ],
)
def test_planning_that_drags_on_is_handed_to_a_helper(api, errands, monkeypatch, path, fields):
    """By a clock that each planned fit puts forward by a tenth of a second."""
    fits = []

    def planning(*arguments):
        fits.append(arguments)
        return plan_fit(*arguments)

    monkeypatch.setattr(lookup, "time", SimpleNamespace(thread_time=lambda: len(fits) / 10))
    for module in ("selection", "backtest"):
        monkeypatch.setattr(f"hivfit.analysis.{module}.planning.plan_fit", planning)
    answer = api.post(f"/v1/{path}", json={"dataset": "world-1990-2008", **fields})
    assert (answer.status_code, errands, len(fits)) == (202, [f"POST /v1/{path}"], 3)


def test_a_small_request_pays_for_the_large_things_that_it_makes_the_api_read(api, errands):
    api.post("/v1/datasets", json={"name": "long", **one_series("x", LONG["times"], [1] * 40_000)})
    tiny = one_series("x", [1], [1])
    for number in range(30):
        api.post("/v1/datasets", json={"name": f"d{number}", "description": "a" * 9_000, **tiny})
    errands.clear()
    assert api.post("/v1/datasets", json={"name": "long", **tiny}).json()["code"] == "name_taken"
    assert api.get("/v1/datasets").json()["items"][-1]["name"] == "d29"
    assert errands == ["POST /v1/datasets", "GET /v1/datasets"]


def test_a_job_that_was_stored_but_cannot_be_read_back_is_named(api, monkeypatch):
    run = process.HelperProcess.run

    async def failing_to_read(self, errand, body):
        if errand.method == "GET":
            raise SetupError("helper_unavailable", "It died.")
        return await run(self, errand, body)

    monkeypatch.setattr(process.HelperProcess, "run", failing_to_read)
    longer = {"model": DECAY, "times": [index / 7_000 for index in range(40_000)]}
    # Python cannot read this spelling of 0.1, and pydantic can.
    problem = api.post("/v1/simulations?wait=0._1", json=longer).json()
    [job] = api.get("/v1/jobs").json()["items"]
    assert (problem["status"], job["id"] in problem["detail"]) == (503, True)


def test_with_a_full_temporary_folder_uploads_are_refused_and_results_still_read(api, monkeypatch):
    job = finished(api, LONG)

    def no_room(self):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(SpooledTemporaryFile, "rollover", no_room)
    refused = api.post("/v1/simulations", json=LONG)
    assert (refused.status_code, refused.json()["code"]) == (503, "storage_full")
    assert api.get(job).json()["request"]["times"] == LONG["times"]


def test_a_workbook_that_is_small_only_when_packed_counts_as_long(api, monkeypatch):
    lanes, turn = [], pool.Helpers.turn
    monkeypatch.setattr(
        pool.Helpers, "turn", lambda self, lane: turn(self, lanes.append(lane) or lane)
    )
    for length in (1, 30_000):
        book, saved = openpyxl.Workbook(), io.BytesIO()
        book.active.append(["year", "deaths", "remark"])
        for year in range(1950, 2000):
            book.active.append([year, year % 7, f"r{year}" + "a" * length])
        book.save(saved)
        assert saved.tell() < 15_000
        api.post("/v1/datasets/preview", files={"file": ("a.xlsx", saved.getvalue())})
    assert [lane.is_long for lane in lanes] == [False, True]
