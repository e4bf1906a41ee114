"""Rates that change with time, and observables that are totals."""

import numpy as np
import pytest
from scipy import special

from hivfit import InputError
from tests.specimens import SIR, codes, fit, free, one_state, run, simulate, table

BOTH = {"prevalence": "prevalence", "deaths": "deaths"}
INFECTIONS = "beta*S*I/N"
COUNTED = {
    **SIR,
    "observables": {
        "new": {"total": "period", "rate": INFECTIONS},
        "coming": {"total": "period", "rate": INFECTIONS, "label": "start", "period": 2},
        "ever": {"total": "running", "rate": INFECTIONS},
    },
}


def test_totals_per_period_and_running():
    series = simulate(COUNTED, [1, 2, 3], t0=0)
    assert series["new"] == pytest.approx([5.5906, 7.0762, 8.9090], abs=5e-5)
    assert series["ever"] == pytest.approx([5.5906, 12.6668, 21.5758], abs=5e-5)
    assert series["ever"] == pytest.approx(990 - np.array(series["S"]))
    assert series["coming"][0] == pytest.approx(7.0762 + 8.9090, abs=1e-4)


def test_a_period_that_begins_before_the_start_has_no_total():
    assert codes(run("simulation", model=COUNTED, times=[1], t0=0)) == set()
    result = run("simulation", model=COUNTED, times=[0, 1])
    assert (result.series["new"].value[0], codes(result)) == (None, {"undefined_observable"})
    with pytest.raises(InputError, match="total from 0 on, which is before t0 = 1"):
        fit(COUNTED, table([1, 2], [5, 7], "new"))


@pytest.mark.parametrize("method", ["levenberg-marquardt", "nelder-mead"])
def test_totals_are_fitted_across_a_gap(method):
    model = one_state("-k*x", "x0", k=free(1), x0=free(10))
    model["observables"] = {"deaths": {"total": "period", "rate": "k*x", "label": "start"}}
    years = np.array([0, 1, 4, 5])
    data = table((2000 + years).tolist(), 100 * np.exp(-0.3 * years) * -np.expm1(-0.3), "deaths")
    found = fit(model, data, method=method).parameters
    assert (found["k"].value, found["x0"].value) == pytest.approx((0.3, 100), rel=1e-7)


@pytest.mark.parametrize(
    ("interpolation", "values", "area"), [("linear", [1, 2, 3, 0], 12), ("step", [1, 1, 3, 0], 16)]
)
def test_an_input_from_a_table(interpolation, values, area):
    coverage = {"time": [2004, 2002, 2008], "value": [3, 1, 0], "interpolation": interpolation}
    model = {**one_state("c", 0), "inputs": {"c": coverage}, "observables": {"seen": "c"}}
    series = simulate(model, [2000, 2003, 2004, 2020])
    assert series["seen"] == pytest.approx(values, abs=1e-12)
    assert series["x"][-1] == pytest.approx(area, rel=1e-10)


def test_the_logistic_function_even_where_its_exponential_overflows():
    model = {**one_state(0, 0), "observables": {"y": "logistic(t)"}}
    times = [-1000, -3, 0, 2, 1000]
    assert simulate(model, times)["y"] == pytest.approx(special.expit(times), rel=1e-14)


@pytest.mark.parametrize("seed", range(3))
def test_erlang_art_from_its_default_starts(seed):
    result = fit("erlang-art", "world-1990-2024", observe=BOTH, seed=seed)
    found = [one.value for one in result.parameters.values() if one.estimated]
    assert round(result.sse, 3) == 4.061
    assert list(map(round, found, (3, 4, 1, 3, 2, 4))) == [
        0.448,
        0.1444,
        379.7,
        0.579,
        2009.99,
        0.5175,
    ]


def test_treatment_models_beat_all_nine_without_it():
    models = ["erlang-art-step", "erlang-art", *(f"erlang-m{number}" for number in range(1, 10))]
    ranking = run("selection", models=models, dataset="world-1990-2024", observe=BOTH).ranking
    assert [row.model for row in ranking[:2]] == ["erlang-art", "erlang-art-step"]
    assert round(min(row.sse for row in ranking[2:]), 1) == 100.5
