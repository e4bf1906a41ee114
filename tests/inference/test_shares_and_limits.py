"""Binomial noise, and values known only to be above a limit, against scipy.stats."""

import numpy as np
import pytest
from scipy import optimize, stats

from hivfit import InputError, Workspace
from tests.specimens import codes, constant, fit, free, one_state, table

AGE = np.array([1.0, 2, 4, 6, 9, 13, 20, 35, 60])
TESTED = np.array([10, 25, 40, 120, 300, 90, 30, 14, 6])
POSITIVE = np.array([0, 6, 12, 58, 171, 68, 27, 14, 6])
CATALYTIC = one_state("k*(1 - x)", 0, k=free(0.05))
SURVEY = table(AGE, POSITIVE / TESTED, trials=TESTED.tolist())


def best(log_likelihood, low, high):
    found = optimize.minimize_scalar(
        lambda x: -log_likelihood(x), bounds=(low, high), options={"xatol": 1e-12}
    )
    return found.x, -found.fun


def binomial(k):
    return stats.binom.logpmf(POSITIVE, TESTED, -np.expm1(-k * AGE)).sum()


@pytest.mark.parametrize("method", ["levenberg-marquardt", "nelder-mead"])
def test_a_binomial_fit_is_scipys(method):
    k, highest = best(binomial, 0.01, 1)
    result = fit(CATALYTIC, SURVEY, t0=0, noise="binomial", method=method)
    assert result.parameters["k"].value == pytest.approx(k, rel=1e-6)
    assert result.log_likelihood == pytest.approx(highest, abs=1e-7)
    chance = -np.expm1(-k * AGE)
    information = (TESTED * AGE**2 * (1 - chance) / chance).sum()
    assert result.parameters["k"].se == pytest.approx(information**-0.5, rel=1e-5)
    assert (result.k, codes(result) - {"failed_starts"}) == (1, set())


def test_intervals_and_bands_of_shares():
    k, highest = best(binomial, 0.01, 1)
    cut = highest - stats.chi2.ppf(0.95, 1) / 2
    ends = [optimize.brentq(lambda x: binomial(x) - cut, *span) for span in ((0.01, k), (k, 1))]
    space = Workspace()
    own = space.run("fit", model=CATALYTIC, dataset=SURVEY, t0=0, noise="binomial").id
    assert space.run("profiles", fit=own).result.parameters["k"].interval == pytest.approx(
        ends, 1e-3
    )
    assert space.run("bootstrap", fit=own).result.parameters["k"].interval == pytest.approx(
        ends, 0.03
    )
    for bands in ("bootstrap", "hessian"):
        ahead = space.run("forecast", fit=own, times=[10, 80], bands=bands).result.series["x"]
        # A new sample is as large as the last, of 6.
        drawn = ahead.observation.bands[-1]
        expected = stats.binom.ppf([0.025, 0.975], 6, -np.expm1(-10 * k)) / 6
        assert [drawn.lower[0], drawn.upper[0]] == pytest.approx(expected, abs=1 / 6 + 1e-9)
        assert ahead.curve.bands[-1].upper[1] <= 1


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"value": [0.1, 0.2]}, "needs the number tested"),
        ({"value": [0.1, 0.2], "trials": [10, 0]}, "not there at time 2"),
        ({"value": [10, 20], "trials": [50, 50]}, "not counts or percentages"),
        ({"value": [0.1, 1], "trials": [50, 50], "above": [False, True]}, "beyond that limit"),
    ],
)
def test_shares_that_cannot_be_binomial_are_refused(columns, words):
    with pytest.raises(InputError, match=words):
        fit(CATALYTIC, {"series": {"x": {"time": [1, 2], **columns}}}, t0=0, noise="binomial")


FAMILIES = {
    "normal": ({"sd": 4}, lambda mean: stats.norm(mean, 4)),
    "log-normal": ({"sd": 0.3}, lambda median: stats.lognorm(0.3, scale=median)),
    "poisson": ({}, stats.poisson),
    "negative-binomial": ({"size": 3}, lambda mean: stats.nbinom(3, 3 / (3 + mean))),
    "binomial": ({}, lambda mean: stats.binom(200, mean / 200)),
}


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("ceiling", [2, 25, 150])
def test_limits_on_both_sides_have_scipys_likelihood(family, ceiling):
    known, distribution = FAMILIES[family]
    seen, unit = np.array([17, 22, 19, 24, 20, 18]), 200 if family == "binomial" else 1

    def log_likelihood(mean):
        own = distribution(mean)
        if hasattr(own, "logpdf") and "normal" in family:
            return own.logpdf(seen).sum() + own.logcdf(15) + own.logsf(ceiling)
        tail = np.logaddexp.reduce(own.logpmf(np.arange(ceiling + 1, 5000)))
        return own.logpmf(seen).sum() + own.logcdf(14) + tail

    mean, highest = best(log_likelihood, 5, 120)
    sides = {"below": [False] * 6 + [True, False], "above": [False] * 7 + [True]}
    data = table(range(8), np.array([*seen, 15, ceiling]) / unit, trials=[200] * 8, **sides)
    result = fit(constant(free(30 / unit)), data, noise={"x": {"distribution": family, **known}})
    assert result.parameters["a"].value * unit == pytest.approx(mean, rel=1e-5)
    assert result.log_likelihood == pytest.approx(highest, abs=1e-6)
    assert result.series["x"].above == sides["above"]
    assert result.series["x"].residual[-1] * unit == pytest.approx(max(ceiling - mean, 0), abs=1e-3)


def test_an_estimated_sd_with_limits_from_above_is_scipys():
    seen = [3.1, 4.6, 2.2, 4.9, 3.8, 4.4]
    mean, sd = stats.norm.fit(stats.CensoredData(seen, right=[5, 5, 5]))
    data = table(range(9), [*seen, 5, 5, 5], above=[False] * 6 + [True] * 3)
    job = Workspace().run("fit", model=constant(), dataset=data)
    assert job.result.parameters["a"].value == pytest.approx(mean, rel=1e-4)
    assert job.result.noise["x"].sd == pytest.approx(sd, rel=1e-4)
    assert [row["above"] for row in job.table("fit").records()] == data["series"]["x"]["above"]


def test_a_value_is_not_both_below_and_above():
    with pytest.raises(InputError, match="both below and above"):
        fit(constant(), table([1, 2], [1, 2], below=[True, False], above=[True, False]))
