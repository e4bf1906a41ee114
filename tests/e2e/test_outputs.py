"""Tables, plots and reports over HTTP."""

import csv
import io
from xml.etree import ElementTree

import pytest

from tests.support.documents import DECAY, one_series

DATA = one_series("x", [0, 1, 2, 3, 4], [100, 74, 55, 41, 31])


@pytest.fixture(scope="module")
def study(service):
    models = [{**DECAY, "name": name} for name in ('=1+1"; <b>x</b>', "肯尼亚 $x^$")]
    return service.run("studies", {"models": models, "dataset": DATA, "replicates": 10})


def test_each_listed_table_is_the_same_as_csv_and_as_json(service, study):
    listed = service.http.get(f"/v1/jobs/{study['id']}/tables").json()["items"]
    summaries = [item["name"] for item in listed if item["summary"]]
    assert summaries == ["ranking", "parameters", "criteria", "misfit", "are"]
    for item in listed:
        table = service.http.get(item["url"].removesuffix(".csv")).json()
        download = service.http.get(item["url"])
        assert download.headers["Content-Type"] == "text/csv; charset=utf-8"
        name = f"study-{study['id'][-8:]}-{item['name']}.csv"
        assert download.headers["Content-Disposition"] == f'attachment; filename="{name}"'
        header, *rows = csv.reader(io.StringIO(download.content.decode("utf-8-sig")))
        assert header == table["columns"]
        for written, row in zip(rows, table["rows"], strict=True):
            for text, cell in zip(written, row, strict=True):
                assert not text.startswith("=")
                assert not isinstance(cell, float) or float(text) == cell


def test_plots_and_the_report_are_served(service, study):
    items = service.http.get(f"/v1/jobs/{study['id']}/plots").json()["items"]
    [candidates] = [item for item in items if item["name"] == "candidates"]
    assert service.http.get(candidates["png"]).content.startswith(b"\x89PNG")
    svg = service.http.get(candidates["svg"])
    assert svg.headers["Content-Type"] == "image/svg+xml"
    assert "肯尼亚 $x^$" in "".join(ElementTree.fromstring(svg.content).itertext())
    report = service.http.get(f"/v1/jobs/{study['id']}/report")
    assert report.headers["Content-Security-Policy"].startswith("default-src 'none'")
    assert report.text.count("<img ") == len(items)
    assert "<b>" not in report.text


@pytest.mark.parametrize("path", ["tables/rank", "tables/rank.csv", "plots/fi.svg", "plots/fi.png"])
def test_an_unknown_name_is_a_404_with_a_hint(service, study, path):
    problem = service.http.get(f"/v1/jobs/{study['id']}/{path}").json()
    assert (problem["status"], problem["code"]) == (404, f"unknown_{path.partition('s/')[0]}")
    assert "did you mean" in problem["detail"]


def test_a_job_without_a_result_is_a_409_that_says_why(service):
    exploding = {"states": {"x": 1}, "equations": {"x": "x^2"}}
    job = service.run("simulations", {"model": exploding, "times": [0, 5]})
    for path in ("tables", "tables/series", "tables/series.csv", "plots", "plots/a.png", "report"):
        problem = service.http.get(f"/v1/jobs/{job['id']}/{path}").json()
        assert (problem["status"], problem["code"]) == (409, "job_without_result")
        assert job["error"]["detail"] in problem["detail"]


def test_a_file_that_the_client_has_is_not_sent_again_while_the_job_lasts(service):
    job = service.run("simulations", {"model": DECAY, "times": [0, 1]})
    names = ("tables/series.csv", "plots/series.svg", "plots/series.png", "report")
    paths = [f"/v1/jobs/{job['id']}/{name}" for name in names]
    tags = [service.http.get(path).headers["ETag"] for path in paths]
    for path, tag in zip(paths, tags, strict=True):
        again = service.http.get(path, headers={"If-None-Match": f"W/{tag}"})
        assert (again.status_code, again.content, again.headers["ETag"]) == (304, b"", tag)
    assert service.http.get(paths[0], headers={"If-None-Match": tags[1]}).status_code == 200
    service.http.delete(f"/v1/jobs/{job['id']}")
    assert service.http.get(paths[0], headers={"If-None-Match": tags[0]}).status_code == 404
