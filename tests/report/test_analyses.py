"""Every registered analysis can be shown, and what is shown is its result."""

import csv
import html
import io
import json
import re
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest

from hivfit import InputError, Workspace
from hivfit.analysis.registry import ANALYSES
from hivfit.report.registry import VIEWS
from tests.support.documents import DECAY
from tests.support.processes import ROOT

MANUAL = (ROOT / "docs" / "outputs.md").read_text()


def lines(axes):
    return [line.get_xydata().tolist() for line in axes.lines if len(line.get_xydata())]


@pytest.fixture(scope="module")
def report(example):
    return cache(lambda kind: example(kind).report())


def test_every_analysis_has_a_view():
    assert VIEWS.keys() == ANALYSES.keys()


@pytest.mark.parametrize("kind", ANALYSES)
def test_every_analysis_has_tables_plots_and_a_report(example, report, kind):
    job = example(kind)
    tables = [job.table(name) for name in job.tables()]
    assert tables[0].summary
    for table in tables:
        header, *rows = csv.reader(io.StringIO(table.csv()))
        assert header == table.columns
        assert [len(row) for row in rows] == [len(header)] * len(table.rows)
        assert rows or table.name == "warnings"
    page = report(kind)
    assert page.count("<img ") == len(job.plots()) > 0
    assert not re.search(r'<script|(src|href)="(?!data:)', page)
    for notice in job.result.warnings:
        assert notice.message in html.unescape(page[: page.index('id="tables"')])
    assert [name for name in [*job.tables(), *job.plots()] if f"`{name}`" not in MANUAL] == []


def test_the_request_in_a_report_gives_the_same_numbers(example, report):
    job, page = example("study"), report("study")
    request = json.loads(html.unescape(re.search('<pre id="request".*?>(.+)</pre>', page, re.S)[1]))
    again = Workspace().run("study", **request).result
    assert (again.best, again.levels) == (job.result.best, job.result.levels)
    assert job.request.dataset.source in html.unescape(page)
    assert "dS/dt" in page


def test_a_study_shows_the_numbers_of_its_result(example):
    job = example("study")
    ranking = [(row["model"], row["weight"]) for row in job.table("ranking").records()]
    assert ranking == [(row.model, row.weight) for row in job.result.ranking]
    assert [bar.get_width() for bar in job.plot("weights").axes[0].patches] == [
        weight for _, weight in ranking
    ]
    are = {(row["parameter"], row["noise_level"]): row["are"] for row in job.table("are").records()}
    assert are == {
        (name, level.noise_level): value
        for level in job.result.levels
        for name, value in level.are.items()
    }


def test_bounds_stay_with_their_rows_past_gaps_limits_and_the_window():
    series = {
        "time": [3, 0, 1, 2, 4, 5, 9],
        "value": [41, 100, None, 55, 35, 22, 7],
        "lower": [31, 90, 1, None, None, 12, 1],
        "upper": [51, 110, 99, None, None, 32, 9],
        "below": [False, False, False, False, True, False, False],
    }
    job = Workspace().run("fit", model=DECAY, dataset={"series": {"x": series}}, window=[0, 5])
    assert [row[2:6] for row in job.table("fit").rows] == [
        [3, 41, 31, 51],
        [0, 100, 90, 110],
        [2, 55, None, None],
        [4, 35, None, None],
        [5, 22, 12, 32],
    ]
    [axes] = job.plot("fit").axes
    assert lines(axes)[:2] == [[[3, 41], [0, 100], [2, 55], [5, 22]], [[4, 35]]]
    bars = [bar[:, 1].tolist() for bar in axes.collections[0].get_segments()]
    assert bars == [[31, 51], [90, 110], [12, 32]]


def test_restored_states_are_shown():
    time = np.linspace(0, 10, 41)
    series = {"x": {"time": time.tolist(), "value": (100 * np.exp(-0.3 * time)).tolist()}}
    job = Workspace().run("fit", model=DECAY, dataset={"series": series}, method="integral")
    restored = job.table("restored-states").rows
    assert np.array(restored)[:, 1] == pytest.approx(series["x"]["value"], rel=1e-3)
    assert lines(job.plot("restored-states").axes[0])[0] == restored
    assert "starts" not in job.plots()


def test_ticks_show_whole_years_and_millions():
    model = {"states": {"x": 2e6}, "equations": {"x": 1e6}}
    figure = Workspace().run("simulation", model=model, times=[2004, 2001, 2002]).plot("series")
    figure.draw_without_rendering()
    [axes] = figure.axes
    assert lines(axes)[0] == [[2001 + n, pytest.approx(2e6 + 1e6 * n)] for n in (0, 1, 3)]
    assert {"2001", "2004"} <= {label.get_text() for label in axes.get_xticklabels()}
    assert {"2 M", "5 M"} <= {label.get_text() for label in axes.get_yticklabels()}


def test_a_plot_that_leaves_states_out_says_so():
    names = [f"x{n}" for n in range(200)]
    matrix = np.eye(200).tolist()
    job = Workspace().run("markov-chain", states=names, matrix=matrix, initial={"x0": 1}, steps=2)
    assert "The first 12 of 200 states" in job.plot("projection").texts[1].get_text()
    assert job.table("projection").columns == ["step", *names]


def test_threads_draw_the_same_bytes(example):
    job = example("peaks")
    with ThreadPoolExecutor(2) as pool:
        assert len(set(pool.map(lambda _: job.report(), range(2)))) == 1


def test_an_unknown_name_gets_the_nearest(example):
    with pytest.raises(InputError, match="did you mean residuals"):
        example("fit").plot("residual")


def test_the_report_says_when_the_initial_values_hold():
    data = {"series": {"x": {"time": [0, 1, 2, 3, 4], "value": [100, 74, 55, 41, 31]}}}
    job = Workspace().run("fit", model=DECAY, dataset=data, window=[1, 4], starts=2)
    assert "Its initial values hold at 0." in job.report()


def test_the_library_words_mistakes_as_the_service_does():
    with pytest.raises(InputError, match=r"time: is not a known field; did you mean times\?"):
        Workspace().run("simulation", model="sir", time=[1])
    data = {"series": {"x": {"time": [0, 1], "value": [100, np.nan]}}}
    with pytest.raises(InputError, match="give None for a gap"):
        Workspace().run("fit", model=DECAY, dataset=data)
