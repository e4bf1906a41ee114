"""Totals over each row's own period, and far out in a tail, against closed forms."""

import calendar
from datetime import date

import numpy as np
import pytest
from scipy import optimize, stats

from hivfit import InputError, Workspace
from hivfit.dates import as_year
from tests.specimens import codes, fit, free, one_state, simulate, table


def leaving(k, **total):
    return {
        "parameters": {"k": k},
        "states": {"I": 1000},
        "flows": [{"from": "I", "rate": "k*I", "name": "out"}],
        "observables": {"x": {"total": "period", "rate": "out", **total}},
    }


def left(k, begins, ends):
    begins, ends = np.array(begins, float), np.array(ends, float)
    return -1000 * np.exp(-k * begins) * np.expm1(-k * (ends - begins))


@pytest.mark.parametrize("period", [1, 0.3, 7.5])
def test_a_total_keeps_its_digits_in_a_tail(period):
    times = np.arange(8.0, 61)
    found = simulate(leaving(1, period=period), times, t0=0)["x"]
    assert found == pytest.approx(left(1, times - period, times), rel=1e-7, abs=0)


def test_a_late_case_counts_as_the_closed_form_says():
    times, counts = np.arange(1, 51), np.zeros(50, int)
    counts[[0, 1, 2, 3, 4, 5, 47]] = 610, 245, 90, 36, 11, 7, 1
    found = optimize.minimize_scalar(
        lambda k: -stats.poisson.logpmf(counts, left(k, times - 1, times)).sum(),
        bounds=(0.5, 2),
        options={"xatol": 1e-10},
    )
    result = fit(leaving(free(0.5)), table(times.tolist(), counts.tolist()), t0=0, noise="poisson")
    assert result.parameters["k"].value == pytest.approx(found.x, rel=1e-6)
    assert result.log_likelihood == pytest.approx(-found.fun, abs=1e-5)


def test_a_total_of_flows_that_cancel_is_solved():
    model = {
        "states": {"x": 1e6},
        "equations": {"x": "0.3*1e6 - 0.1*x - 0.2*x"},
        "observables": {"net": {"total": "period", "rate": "0.3*1e6 - 0.1*x - 0.2*x"}},
    }
    assert simulate(model, [1, 2, 50], t0=0)["net"] == pytest.approx([0, 0, 0], abs=1e-8)


@pytest.mark.parametrize(
    ("label", "edges"), [("end", [0, 1, 3, 4, 9, 11]), ("start", [1, 3, 4, 9, 11, 13])]
)
def test_each_row_has_its_own_period(label, edges):
    times, truth = [1, 3, 4, 9, 11], left(0.2, edges[:-1], edges[1:])
    model = leaving(0.2, period="spacing", label=label)
    assert simulate(model, times, t0=0)["x"] == pytest.approx(truth)
    # A row without a value, or outside the window, still ends a period.
    seen = table(times[::-1], [*truth[:2:-1], None, *truth[1::-1]])
    result = fit(model, seen, t0=0, window=[2, None], parameters={"k": free(0.1)})
    assert result.parameters["k"].value == pytest.approx(0.2)
    assert codes(result) <= {"exact_fit", "too_few_points"}


def test_the_first_period_needs_an_earlier_start():
    with pytest.raises(InputError, match="Lower t0"):
        fit(leaving(free(0.1), period="spacing"), table([1, 2, 4], [5, 4, 6]))


@pytest.mark.parametrize("months", [1, 3])
def test_calendar_months_and_quarters_have_their_own_lengths(months):
    firsts = [date(2023 + one // 12, one % 12 + 1, 1) for one in range(0, 30, months)]
    days = [
        sum(calendar.monthrange(one.year, one.month + more)[1] for more in range(months))
        for one in firsts
    ]
    total = {"total": "period", "rate": "a", "period": "spacing", "label": "start"}
    model = {
        "time_unit": "day",
        "parameters": {"a": free(700)},
        "states": {"y": 0},
        "equations": {"y": 0},
        "observables": {"x": total},
    }
    known = 13 // months
    data = table(map(as_year, firsts[:known]), 1000 * np.array(days[:known], float))
    space = Workspace()
    own = space.run("fit", model=model, dataset=data, noise="poisson")
    assert own.result.series["x"].fitted == pytest.approx(1000 * np.array(days[:known]))
    ahead = space.run("forecast", fit=own.id, horizon=365, replicates=200)
    assert ahead.result.series["x"].point == pytest.approx(
        1000 * np.array(days[known : known + 12 // months])
    )
    assert ahead.table("forecast").records()[0]["date"] == firsts[known].isoformat()


def test_rows_at_the_ends_of_months_go_on_as_such():
    total = {"total": "period", "rate": "a", "period": "spacing"}
    model = one_state(0, 0, a=free(70)) | {"observables": {"c": total}, "time_unit": "day"}
    data = table(["2020-01-31", "2020-02-29", "2020-03-31"], [3100, 2900, 3100], "c")
    space = Workspace()
    own = space.run("fit", model=model, dataset=data, t0="2019-12-31", noise="poisson")
    ahead = space.run("forecast", fit=own.id, horizon=92, replicates=200).result
    assert ahead.series["c"].point == pytest.approx([3000, 3100, 3000])
