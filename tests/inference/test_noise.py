"""Likelihoods against scipy.stats."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from hivfit import InputError, Workspace
from tests.specimens import codes, constant, decay, fit, free, one_state, run, table

TIMES = np.arange(10.0)
COUNTS = np.array([131, 52, 70, 25, 41, 12, 19, 4, 10, 10])
LIMITED = [False] * 8 + [True, True]
DISTRIBUTIONS = {
    "normal": lambda mean, sd: stats.norm(mean, sd),
    "log-normal": lambda median, sd: stats.lognorm(sd, scale=median),
    "poisson": lambda mean, _: stats.poisson(mean),
    "negative-binomial": lambda mean, size: stats.nbinom(size, size / (size + mean)),
}


def scipy_log_likelihood(kind, means, spread, values, below):
    law = DISTRIBUTIONS[kind](means, spread)
    if "normal" in kind:
        return np.where(below, law.logcdf(values), law.logpdf(values)).sum()
    return np.where(below, law.logcdf(values - 1), law.logpmf(values)).sum()


@pytest.mark.parametrize("below", [[False] * 10, LIMITED], ids=["measured", "censored"])
@pytest.mark.parametrize("kind", DISTRIBUTIONS)
@pytest.mark.parametrize("method", ["levenberg-marquardt", "nelder-mead"])
def test_the_maximum_and_its_criteria(kind, below, method):
    def cost(u):
        k, spread = np.exp(u)
        return -scipy_log_likelihood(kind, 100 * np.exp(-k * TIMES), spread, COUNTS, below)

    exact = {"xatol": 1e-9, "fatol": 1e-13}
    best = optimize.minimize(cost, [-1, 1], method="Nelder-Mead", options=exact)
    data = table(TIMES, COUNTS.tolist(), below=below)
    result = fit(decay(free(1)), data, noise={"x": kind}, method=method, starts=4)
    noise, k = result.noise["x"], 1 if kind == "poisson" else 2
    assert result.log_likelihood == pytest.approx(-best.fun, abs=1e-8)
    assert result.parameters["k"].value == pytest.approx(math.exp(best.x[0]), rel=1e-6)
    if kind != "poisson":
        assert (noise.sd or noise.size) == pytest.approx(math.exp(best.x[1]), rel=1e-5)
    assert (result.k, result.n) == (k, 10)
    assert result.aicc == pytest.approx(2 * best.fun + 2 * k + 2 * k * (k + 1) / (9 - k))


@pytest.mark.parametrize(
    ("kind", "given", "mean", "limit"),
    [
        ("normal", {"sd": 1}, 60.0, 10),
        ("log-normal", {"sd": 0.05}, 90.0, 10),
        ("poisson", {}, 500.0, 100),
        ("poisson", {}, 0.01, 5000),
        ("negative-binomial", {"size": 5e3}, 130.0, 100),
        ("negative-binomial", {"size": 0.3}, 2e7, 100),
    ],
)
def test_likelihoods_far_in_the_tails(kind, given, mean, limit):
    values, below = np.array([round(mean) + 1, limit]), [False, True]
    data = table([0, 1], values.tolist(), below=below)
    result = fit(constant(mean), data, noise={"x": {"distribution": kind, **given}})
    expected = scipy_log_likelihood(kind, mean, next(iter(given.values()), 0), values, below)
    assert result.log_likelihood == pytest.approx(expected, rel=1e-8)


def test_a_known_sd_weights_the_rows_and_gives_a_normal_interval():
    sd = np.array([0.1, 0.2, 100])
    result = fit(constant(), table(range(3), [10, 11, 100], sd=sd.tolist()))
    a, mean = result.parameters["a"], np.average([10, 11, 100], weights=sd**-2)
    assert (a.value, a.se, result.k) == pytest.approx((mean, (sd**-2).sum() ** -0.5, 1))
    assert a.interval == pytest.approx(stats.norm.interval(0.95, mean, a.se))
    assert result.log_likelihood == pytest.approx(stats.norm(mean, sd).logpdf([10, 11, 100]).sum())


def test_standard_errors_of_a_poisson_mean_and_of_a_normal_one():
    data = table(TIMES, COUNTS.tolist())
    poisson, normal = (fit(constant(), data, noise={"x": kind}) for kind in ("poisson", "normal"))
    assert poisson.parameters["a"].se == pytest.approx(math.sqrt(COUNTS.mean() / 10))
    assert normal.parameters["a"].se == pytest.approx(stats.sem(COUNTS))


@pytest.mark.parametrize(("kind", "width"), [("normal", 12), ("log-normal", math.log(4))])
def test_published_bounds_are_a_95_percent_interval(kind, width):
    data = table(range(3), [8, 8, 8], lower=[4, 4, 8], upper=[16, 16, 8])
    result = fit(constant(), data, noise=kind, sd_from_bounds=True)
    assert result.noise["x"].sd == pytest.approx(width / 2 / stats.norm.ppf(0.975))
    assert "sd_filled_in" in codes(result)


def test_one_name_shares_a_noise_parameter_and_a_mapping_gives_each_series_its_own():
    model = {**constant(), "observables": {"y": "x"}}
    data = {
        "series": {
            **table(range(3), [9, 10, 12])["series"],
            **table(range(3), [2, 9, 30], "y")["series"],
        }
    }
    shared = fit(model, data, noise="log-normal")
    apart = fit(model, data, noise={"x": "log-normal", "y": "log-normal"})
    assert (shared.k, apart.k) == (2, 3)
    assert shared.noise["x"].sd == pytest.approx(np.log([9, 10, 12, 2, 9, 30]).std())
    assert apart.noise["x"].sd < apart.noise["y"].sd / 5


def test_a_limit_is_not_taken_for_a_value():
    data = table(range(5), [9, 10, 11, 100, 100], below=[False] * 3 + [True] * 2)
    result = fit(constant(), data)
    assert result.parameters["a"].value == pytest.approx(10)
    assert result.series["x"].residual[3:] == [0, 0]


def test_a_series_of_limits_alone_is_used_beside_a_measured_one():
    limits = table(range(2), [5, 5], "y", below=[True, True])
    data = {"series": table(range(3), [9, 10, 11])["series"] | limits["series"]}
    model = {**constant(), "observables": {"y": "x"}}
    result = fit(model, data)
    assert (result.n, result.parameters["a"].value < 9) == (5, True)
    with pytest.raises(InputError, match="limits alone"):
        fit(model, limits)


@pytest.mark.parametrize(
    ("values", "request_", "said"),
    [
        ([3, 0], {"noise": "log-normal"}, "Series x is 0 at time 2001"),
        ([3, 2.5], {"noise": "poisson"}, "2.5 at time 2001.*whole numbers"),
        ([3, 2], {"noise": "poisson", "weights": {"x": 2}}, "drop its weight"),
        ([3, 2], {"noise": {"xx": "poisson"}}, "did you mean x"),
        ([3, 2], {"noise": {"x": {"distribution": "poisson", "sd": 1}}}, "takes no sd"),
        ([3, 2], {"sd_from_bounds": True}, "no distinct lower and upper"),
    ],
)
def test_data_that_the_noise_rules_out_are_refused(values, request_, said):
    with pytest.raises(InputError, match=said):
        fit(constant(), table([2000, 2001], values), **request_)


def test_an_exact_fit_has_no_likelihood_to_rank():
    result = fit(decay(free(1)), table(TIMES, 100 * np.exp(-TIMES / 2)), noise="log-normal")
    assert (result.aicc, result.log_likelihood) == (None, None)
    assert "exact_fit" in codes(result)


def test_a_selection_ranks_by_the_likelihood():
    models = [{**constant(), "observables": {"y": "x"}}] * 2
    ranking = run(
        "selection", models=models, dataset=table(TIMES, COUNTS.tolist()), noise="poisson"
    )
    assert ranking.ranking[0].aic == pytest.approx(
        2 - 2 * stats.poisson(COUNTS.mean()).logpmf(COUNTS).sum()
    )


@pytest.mark.parametrize("kind", DISTRIBUTIONS)
def test_monte_carlo_from_the_fits_own_noise_agrees_with_its_standard_error(kind):
    workspace = Workspace()
    values = np.random.default_rng(0).negative_binomial(20, 0.1, 40).tolist()
    job = workspace.run("fit", model=constant(), dataset=table(range(40), values), noise=kind)
    (level,) = workspace.run("monte-carlo", fit=job.id, perturbation="fit").result.levels
    a = job.result.parameters["a"]
    expected = 100 * a.se / a.value * math.sqrt(2 / math.pi)
    assert level.are["a"] == pytest.approx(expected, abs=3 * level.are_se["a"])
    assert level.failed == 0


def test_residuals_in_streaks_are_flagged():
    times, line = np.arange(30), one_state("b", "a", a=free(1), b=free(1))
    noise = np.random.default_rng(0).standard_normal(30)
    assert "autocorrelated_residuals" in codes(fit(line, table(times.tolist(), times**1.2 + 5)))
    assert codes(fit(line, table(times.tolist(), times + 5 + noise))) == set()
