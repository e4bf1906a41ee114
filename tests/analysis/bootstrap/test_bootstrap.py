"""Bootstrap intervals against closed forms and scipy."""

import numpy as np
import pytest
from scipy import signal, stats

from hivfit import InputError, Workspace
from hivfit.analysis.bootstrap.percentiles import percentile_interval
from hivfit.analysis.bootstrap.replicates import resample
from hivfit.analysis.fit.job import Fit
from hivfit.engine.accuracy import CAREFUL
from hivfit.engine.optimise import POLISH
from hivfit.inference.estimators.protocol import Estimator
from hivfit.inference.problem import Problem
from hivfit.inference.replicates.refits import OptimiserRefitter
from hivfit.models.system import Constant
from tests.specimens import SIR, codes, constant, free, one_state, simulate, table

VALUES = np.array([17, 28, 22, 39, 12, 25, 31, 20])
EIGHT = table(range(8), VALUES.tolist())
FOUR = table(range(4), [7, 8, 8, 9], sd=[1] * 4)
MANY = 20_000


def bootstrap(model, data, fitting=None, **request):
    workspace = Workspace()
    fit = workspace.run("fit", model=model, dataset=data, **(fitting or {}))
    return workspace.run("bootstrap", fit=fit.id, **request).result


def assert_quantiles(interval, law):
    """Within four standard errors of the share of replicates in each tail."""
    assert law(np.array(interval)) == pytest.approx([0.025, 0.975], abs=4 * (0.025 / MANY) ** 0.5)


def test_a_known_sd_gives_the_normal_interval():
    result = bootstrap(constant(), FOUR, replicates=MANY)
    assert_quantiles(result.parameters["a"].interval, stats.norm(8, 0.5).cdf)
    assert (result.failed, result.r0, result.warnings) == (0, None, [])


@pytest.mark.parametrize(("noise", "scale"), [("normal", np.array), ("log-normal", np.log)])
def test_an_estimated_sd_gives_students_interval(noise, scale):
    found = bootstrap(constant(), EIGHT, {"noise": noise}, replicates=MANY).parameters["a"]
    law = stats.t(7, scale(VALUES).mean(), stats.sem(scale(VALUES)))
    assert_quantiles(scale(found.interval), law.cdf)


@pytest.mark.parametrize(
    ("noise", "total"),
    [
        ("poisson", stats.poisson(VALUES.sum())),
        ({"distribution": "negative-binomial", "size": 9}, stats.nbinom(72, 9 / (9 + 24.25))),
    ],
)
def test_counts_give_the_quantiles_of_their_total(noise, total):
    found = bootstrap(constant(), EIGHT, {"noise": {"x": noise}}, replicates=MANY).parameters["a"]
    assert_quantiles(np.round(8 * np.array(found.interval)), total.cdf)


def test_r0_follows_the_parameters():
    times = list(range(2, 30, 3))
    seen = simulate(SIR, times)["I"] + 3 * np.random.default_rng(1).standard_normal(len(times))
    model = SIR | {"parameters": {"beta": free(0.4), "gamma": 0.25}}
    result = bootstrap(model, table(times, seen.tolist(), "I"))
    assert result.r0.interval == pytest.approx(np.array(result.parameters["beta"].interval) / 0.25)


@pytest.mark.parametrize("length", [1, 10, None])
def test_blocks_give_the_variance_of_circular_block_means(length):
    errors = signal.lfilter([1], [1, -0.8], np.random.default_rng(2).standard_normal(120))
    data = table(range(120), (50 + errors).tolist())
    result = bootstrap(constant(), data, resample="residuals", block_length=length, replicates=MANY)
    used, centred = result.block_length, errors - errors.mean()
    sums = sum(np.roll(centred, shift) for shift in range(used))
    rest = sum(np.roll(centred, shift) for shift in range(120 % used))
    variance = (120 // used * sums.var() + np.var(rest)) / 120**2 * 120 / 117
    assert result.parameters["a"].se == pytest.approx(variance**0.5, rel=0.02)
    assert used == length if length else used > 5
    assert "autocorrelated_residuals" in codes(result)


@pytest.mark.parametrize("resample", ["parametric", "residuals"])
def test_the_seed_alone_fixes_the_result(resample, monkeypatch):
    def run(seed):
        world = "erlang-m5", "world-1990-2008"
        return bootstrap(*world, resample=resample, replicates=300, seed=seed)

    whole = run(3)
    monkeypatch.setattr(Estimator, "refits_per_chunk", lambda *_, **__: 37)
    assert run(3) == whole != run(4)


@pytest.mark.parametrize(("upper", "why"), [(8.5, [None, "bound"]), (7.5, ["at_bound"] * 2)])
def test_a_bound_is_never_passed_off_as_an_end(upper, why):
    result = bootstrap(constant(free(7, [6, upper])), FOUR)
    assert (result.parameters["a"].open, result.parameters["a"].interval[1]) == (why, None)
    assert {"open_interval", "refits_at_bound"} <= codes(result)


def test_undetermined_parameters_get_no_interval():
    result = bootstrap(one_state(0, "a*b", a=free(1), b=free(2)), FOUR, replicates=50)
    assert [one.open for one in result.parameters.values()] == [["undetermined"] * 2] * 2
    assert "few_replicates" in codes(result)


def test_failures_that_could_fill_a_tail_withhold_the_interval():
    draws = np.r_[np.arange(97.0), [np.nan] * 3]
    assert percentile_interval(Constant(50), draws, 0.025, None).open == ["failed_refits"] * 2


@pytest.mark.parametrize(
    ("noise", "fields", "code"),
    [
        ("poisson", {"resample": "residuals"}, "invalid_noise"),
        ("normal", {"resample": "residuals", "block_length": 5}, "invalid_block_length"),
        ("normal", {"block_length": 2}, "invalid_block_length"),
        ("normal", {"replicates": 100_001}, "limit_exceeded"),
    ],
)
def test_refusals(noise, fields, code):
    with pytest.raises(InputError) as refused:
        bootstrap(constant(), EIGHT, {"noise": noise}, **fields)
    assert refused.value.code == code


def test_an_end_of_r0_that_a_parameters_bound_makes_is_withheld():
    result = bootstrap("erlang-m1", "world-1990-2008")
    assert result.parameters["gamma"].open == ["bound", None]
    assert (result.r0.open, result.r0.interval[1]) == ([None, "bound"], None)


@pytest.mark.parametrize("block_length", [None, 1], ids=["parametric", "residuals"])
def test_intervals_cover_the_truth_in_95_percent_of_1000_data_sets(block_length):
    """Each data set takes the place of the one before in a plan that is resolved once."""
    times, workspace = np.arange(6.0), Workspace()
    data = 100 * np.exp(-0.5 * times) + 3 * np.random.default_rng(0).standard_normal((1000, 6))
    model = one_state("-k*x", "a", k=free(0.4), a=free(90))
    fit = workspace.run("fit", model=model, dataset=table(times, data[0].tolist()))
    problem = Problem(Fit().resolve(fit.request, workspace._memory))
    fits = problem.minimise(np.tile(problem.first_guess, (1000, 1)), CAREFUL, POLISH, data)
    intervals = []
    for seed, (seen, best) in enumerate(zip(data, fits.values, strict=True)):
        problem.targets[:] = problem.data.value[:] = seen
        draws = resample(OptimiserRefitter(problem, best), block_length, seed, range(400))[:, 0]
        intervals.append(percentile_interval(Constant(best[0]), draws, 0.025, None).interval)
    settings = {"resample": "residuals", "block_length": 1} if block_length else {}
    whole = workspace.run("bootstrap", fit=fit.id, replicates=400, **settings).result
    assert intervals[0] == pytest.approx(whole.parameters["k"].interval, rel=1e-5)
    covered = sum(low <= 0.5 <= high for low, high in intervals)
    print(f"covered {covered} of 1000")
    assert 930 <= covered <= 970
