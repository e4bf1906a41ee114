"""Forecasts against regression formulas, exponential decay and scipy."""

import numpy as np
import pytest
from scipy import integrate, stats

from hivfit import Workspace
from hivfit.analysis.forecast.job import Forecast
from hivfit.analysis.forecast.request import ForecastRequest
from hivfit.analysis.protocol import Chunk
from hivfit.errors import InputError

FREE = {"value": 1, "estimate": True, "bounds": [None, None]}
LINE = {"parameters": {"a": FREE, "b": FREE}, "states": {"y": "a"}, "equations": {"y": "b"}}
FLAT = {"parameters": {"a": FREE}, "states": {"y": "a"}, "equations": {"y": 0}}
TIME = np.arange(8.0)
VALUE = np.array([10.3, 9.6, 11.2, 10.1, 11.4, 10.4, 11.9, 11.0])
DECAY = {
    "parameters": {
        "k": {"value": 0.2, "estimate": True},
        "half": "k/2",
        "start": 100,
        "inflow": 3,
    },
    "states": {"I": "start", "J": "500*k", "D": 0},
    "flows": [
        {"name": "dying", "from": "I", "to": "D", "rate": "2*half*I"},
        {"to": "J", "rate": "inflow", "infection": True},
    ],
    "observables": {"deaths": "dying", "yearly": {"total": "period", "rate": "dying"}},
}


def data(value, name="y"):
    return {"series": {name: {"time": TIME.tolist(), "value": list(map(float, value))}}}


def assert_quantiles(band, distribution, replicates):
    """Each end is within four Monte Carlo standard errors of its probability."""
    tail = (1 - band.level) / 2
    error = 4 * np.sqrt(tail * (1 - tail) / replicates)
    assert distribution.cdf(band.lower) == pytest.approx(tail, abs=error)
    assert distribution.sf(band.upper) == pytest.approx(tail, abs=error)


@pytest.fixture(scope="module")
def space():
    return Workspace()


@pytest.fixture(scope="module")
def decay(space):
    value = 100 * np.exp(-0.2 * TIME) + VALUE - VALUE.mean()
    return space.run("fit", model=DECAY, dataset=data(value, "I"), starts=2)


def test_a_line_has_students_confidence_and_prediction_intervals(space):
    fit = space.run("fit", model=LINE, dataset=data(VALUE), starts=2)
    result = space.run("forecast", fit=fit.id, horizon=2.5, replicates=20_000).result
    assert result.time == [8, 9, 9.5]
    line, ahead, series = stats.linregress(TIME, VALUE), np.array(result.time), result.series["y"]
    point = line.intercept + line.slope * ahead
    variance = np.sum((VALUE - line.intercept - line.slope * TIME) ** 2) / 6
    leverage = 1 / 8 + (ahead - TIME.mean()) ** 2 / (8 * TIME.var())
    assert series.point == pytest.approx(point, rel=1e-7)
    for spread, share in ((series.curve, leverage), (series.observation, 1 + leverage)):
        for band in spread.bands:
            assert_quantiles(band, stats.t(6, point, np.sqrt(variance * share)), 20_000)


def test_a_short_series_with_its_own_sd_has_its_own_degrees_of_freedom(space):
    """Two unrelated constants, so the short one is a sample of four with Student's interval."""
    model = {
        "parameters": {"a": FREE, "b": FREE},
        "states": {"y": "a", "z": "b"},
        "equations": {"y": 0, "z": 0},
    }
    short = np.array([5.2, 4.1, 6.3, 4.8])
    both = data(VALUE)["series"] | {"z": {"time": [0, 1, 2, 3], "value": short.tolist()}}
    noise = {"y": "normal", "z": "normal"}
    fit = space.run("fit", model=model, dataset={"series": both}, noise=noise, starts=2)
    result = space.run("forecast", fit=fit.id, times=[9], replicates=20_000).result
    for band in result.series["z"].curve.bands:
        assert_quantiles(band, stats.t(3, short.mean(), stats.sem(short)), 20_000)


def test_counts_around_a_known_mean_have_poissons_quantiles(space):
    request = {"dataset": data([3, 5, 4, 2, 6, 4, 3, 5]), "noise": "poisson", "starts": 1}
    fit = space.run("fit", model=FLAT, parameters={"a": 4}, **request)
    result = space.run("forecast", fit=fit.id, times=[9], levels=[0.7], replicates=5000).result
    [band] = result.series["y"].observation.bands
    assert (*band.lower, *band.upper) == stats.poisson(4).interval(0.7)
    assert {"narrow_bands", "nothing_estimated"} <= {one.code for one in result.warnings}


@pytest.mark.parametrize("deaths", ["deaths", "yearly", "D"])
@pytest.mark.parametrize("parameter", ["k", "half"])
def test_scenarios_follow_the_closed_form(space, decay, deaths, parameter):
    changes = [
        {"parameter": parameter, "since": 10, "factor": 0.5},
        {"parameter": "inflow", "since": 12, "factor": 2},
        {"parameter": "inflow", "since": 9, "value": 1},
    ]
    request = {"times": [8, 15], "scenarios": {"care": changes}, "deaths": deaths}
    result = space.run("forecast", fit=decay.id, replicates=8, **request).result
    k, care = decay.result.parameters["k"].value, result.scenarios["care"]
    alive = 100 * np.exp(-k * np.array([8, 12.5]))
    assert care.series["I"].point == pytest.approx(alive, rel=1e-8)
    assert care.deaths_averted.point == pytest.approx([0, alive[1] - 100 * np.exp(-15 * k)])
    # Paired replicates agree on what does not depend on the estimate.
    band = care.infections_averted.curve.bands[-1]
    for values in (care.infections_averted.point, band.lower, band.upper):
        assert values == pytest.approx([0, 3 * 2 + 3 * 1], rel=1e-8)


def test_a_change_from_before_t0_leaves_initial_values_alone(space, decay):
    scenarios = {"s": [{"parameter": "k", "since": -5, "value": 1}]}
    request = {"times": [0, 2], "observables": ["J", "I", "yearly"], "scenarios": scenarios}
    result = space.run("forecast", fit=decay.id, replicates=8, **request).result
    series = result.scenarios["s"].series
    assert series["J"].point[0] == pytest.approx(500 * decay.result.parameters["k"].value)
    assert series["I"].point == pytest.approx([100, 100 * np.exp(-2)])
    assert series["yearly"].point[0] is series["yearly"].curve.median[0] is None
    assert result.failed == 0
    assert {"undefined_observable", "few_replicates"} <= {one.code for one in result.warnings}


def test_infections_averted_match_scipy(space):
    fit = space.run("fit", model="erlang-m1", dataset="world-1990-2008", starts=4)
    scenarios = {"s": [{"parameter": "beta", "since": 2010, "factor": 0.6}]}
    result = space.run("forecast", fit=fit.id, times=[2020], scenarios=scenarios, replicates=4)
    beta, gamma, first = (fit.result.parameters[name].value for name in ("beta", "gamma", "I0"))

    def rates(_, y, factor):
        new = factor * beta * y[0] * y[1] / (y[0] + y[1])
        return [100 - new - y[0] / 70, new - (gamma + 1 / 70) * y[1], new, gamma * y[1]]

    def solve(span, y, factor):
        return integrate.solve_ivp(rates, span, y, args=(factor,), rtol=1e-11, atol=1e-11).y[:, -1]

    before = solve((1990, 2010), [7000 - first, first, 0, 0], 1)
    averted = solve((2010, 2020), before, 1) - solve((2010, 2020), before, 0.6)
    outcome = result.result.scenarios["s"]
    found = [*outcome.infections_averted.point, *outcome.deaths_averted.point]
    assert found == pytest.approx(averted[2:], rel=1e-7)


def test_a_selection_is_a_mixture_by_its_weights(space):
    selection = space.run("selection", models=[FLAT, LINE], dataset=data(VALUE), starts=2)
    result = space.run("forecast", selection=selection.id, times=[20], replicates=10_000).result
    weights = {row.model: row.weight for row in selection.result.ranking}
    flat, sloped = weights["model-1"], weights["model-2"]
    assert 0.2 < flat < 0.8
    line = stats.linregress(TIME, VALUE)
    point = line.intercept + 20 * line.slope
    error = line.stderr * np.sqrt(TIME.var() + (20 - TIME.mean()) ** 2)
    assert result.series["y"].point == pytest.approx([flat * VALUE.mean() + sloped * point])

    class Mixture:
        def cdf(self, x):
            level = stats.t.cdf(x, 7, VALUE.mean(), stats.sem(VALUE))
            return flat * level + sloped * stats.t.cdf(x, 6, point, error)

        def sf(self, x):
            return 1 - self.cdf(x)

    for band in result.series["y"].curve.bands:
        assert_quantiles(band, Mixture(), 10_000)


def test_replicates_depend_on_the_seed_and_not_on_the_chunks(space, decay):
    def run(seed, edges):
        request = ForecastRequest(fit=decay.id, horizon=3, replicates=300, seed=seed)
        plan = Forecast().resolve(request, space._memory)
        return b"".join(Forecast().run(plan, Chunk(*pair)) for pair in edges)

    assert run(1, [(0, 300)]) == run(1, [(0, 7), (7, 261), (261, 300)]) != run(2, [(0, 300)])


@pytest.mark.parametrize(
    ("fields", "code"),
    [
        ({"times": [-1]}, "invalid_times"),
        ({"times": [9], "horizon": 1}, "invalid_request"),
        ({"horizon": 1e9}, "limit_exceeded"),
        ({"horizon": 1e4, "replicates": 100_000}, "limit_exceeded"),
        ({"horizon": 1, "observables": ["nobody"]}, "unknown_name"),
        (
            {"horizon": 1, "scenarios": {"s": [{"parameter": "start", "since": 7, "value": 1}]}},
            "invalid_scenario",
        ),
    ],
)
def test_refusals(space, decay, fields, code):
    with pytest.raises(InputError) as refusal:
        space.run("forecast", fit=decay.id, **fields)
    assert refusal.value.code == code


HOSTS = {
    "parameters": {"k": {"value": 0.2, "estimate": True}, "cut": 0},
    "states": {"S": 100, "I": 0, "Sv": 1e4, "Iv": 0},
    "flows": [
        {"name": "bitten", "from": "S", "to": "I", "rate": "k*(1 - cut)*S", "infection": True},
        {"from": "Sv", "to": "Iv", "rate": "k*(1 - cut)*Sv", "infection": True},
    ],
    "observables": {"cases": "bitten", "gone": "100 - S", "waiting": "S + Sv"},
}


def protected(space, change, **request):
    """The forecast, and the hosts spared by t = 12 if nobody is infected from t = 8."""
    fit = space.run("fit", model=HOSTS, dataset=data(100 * np.exp(-0.2 * TIME), "S"), starts=1)
    scenarios = {"nets": [{"parameter": "cut", "since": 8, **change}]}
    job = space.run(
        "forecast", fit=fit.id, times=[12], replicates=4, scenarios=scenarios, **request
    )
    codes = {warning.code for warning in job.result.warnings}
    return job.result.scenarios["nets"], codes, 100 * (np.exp(-1.6) - np.exp(-2.4))


def test_infections_of_hosts_can_be_counted_without_those_of_vectors(space):
    both, codes, spared = protected(space, {"value": 1})
    assert both.infections_averted.point == pytest.approx([101 * spared], rel=1e-5)
    assert "infections_added_up" in codes
    hosts, codes, _ = protected(space, {"value": 1}, infections="cases")
    assert hosts.infections_averted.point == pytest.approx([spared], rel=1e-5)
    assert not codes & {"infections_added_up", "flow_reversed", "change_without_effect"}


def test_a_total_less_the_living_is_a_count_and_not_a_rate(space):
    outcome, codes, spared = protected(space, {"value": 1}, deaths="gone", infections="waiting")
    assert outcome.deaths_averted.point == pytest.approx([spared], rel=1e-5)
    assert {"deaths_read_as_count", "infections_read_as_rate"} <= codes


@pytest.mark.parametrize(
    ("change", "code"),
    [({"factor": 2}, "change_without_effect"), ({"value": 1.1}, "flow_reversed")],
)
def test_a_scenario_that_does_nothing_or_the_impossible_says_so(space, change, code):
    assert code in protected(space, change)[1]
