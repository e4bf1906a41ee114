import math

import numpy as np
import pytest

from hivfit import InputError, Workspace
from hivfit.analysis.monte_carlo.job import MonteCarlo
from hivfit.analysis.monte_carlo.request import MonteCarloRequest, plan_monte_carlo
from hivfit.analysis.protocol import Chunk, even_chunks
from tests.specimens import codes, constant, free, one_state, table

FOUR = table(range(4), [7, 8, 8, 9])


def monte_carlo(model, dataset, **request):
    workspace = Workspace()
    fit = workspace.run("fit", model=model, dataset=dataset)
    return workspace.run("monte-carlo", fit=fit.id, **request).result


@pytest.mark.parametrize(
    ("perturbation", "sd"), [("relative", 0.1), ("absolute", 0.1 / 8), ("residuals", 0.1)]
)
def test_the_are_of_a_mean_is_that_of_a_half_normal(perturbation, sd):
    result = monte_carlo(
        constant(), FOUR, noise_levels=[0, 0.1], replicates=20_000, perturbation=perturbation
    )
    exact, noisy = result.levels
    assert exact.are["a"] < 1e-6
    assert noisy.are["a"] == pytest.approx(50 * sd * math.sqrt(2 / math.pi), rel=0.02)
    assert noisy.are_se["a"] == pytest.approx(
        50 * sd * math.sqrt((1 - 2 / math.pi) / 2e4), rel=0.05
    )
    assert exact.identifiable == noisy.identifiable == {"a": True}


@pytest.mark.parametrize("t0", [0, 1990])
def test_the_are_of_a_date_does_not_depend_on_the_calendar(t0):
    """x = t - since after the date, so each of four observations gives it to within 0.1 x = 2."""
    model = one_state("step(t - since)", 0, since=free(t0 + 8))
    workspace = Workspace()
    fit = workspace.run("fit", model=model, dataset=table([t0 + 30] * 4, [19, 20, 20, 21]), t0=t0)
    result = workspace.run("monte-carlo", fit=fit.id, noise_levels=[0.1], replicates=5000).result
    assert result.levels[0].are["since"] == pytest.approx(10 * math.sqrt(2 / math.pi), rel=0.04)
    assert ("are_of_date" in codes(result)) == bool(t0)


@pytest.mark.parametrize(("perturbation", "warned"), [("relative", True), ("absolute", False)])
def test_a_level_written_in_percent_is_pointed_out(perturbation, warned):
    result = monte_carlo(constant(), FOUR, noise_levels=[5], perturbation=perturbation)
    assert ("large_noise" in codes(result)) == warned


def test_a_product_of_parameters_gives_no_false_certainty():
    data = table(range(6), [100, 61, 37, 22, 14, 8])
    result = monte_carlo(one_state("-a*b*x", 100, a=free(1), b=free(1)), data, replicates=200)
    assert max(result.levels[1].are.values()) < 5
    assert all(level.identifiable == {"a": False, "b": False} for level in result.levels)
    assert "undetermined" in codes(result)


@pytest.mark.parametrize(
    ("bounds", "code"), [([6, 7], "at_bound"), ([6.99, 8.01], "refits_at_bound")]
)
def test_bounds_give_no_false_certainty(bounds, code):
    result = monte_carlo(constant(free(7, bounds)), FOUR, noise_levels=[0.3], replicates=200)
    assert result.levels[0].are["a"] < 30
    assert result.levels[0].identifiable == {"a": False}
    assert code in codes(result)


def test_replicates_depend_on_neither_the_chunks_nor_their_number():
    workspace = Workspace()
    job = workspace.run("fit", model="erlang-m5", dataset="world-1990-2008")
    fit = workspace._memory.succeeded("fit", job.id)

    def estimates(chunks, **request):
        request = MonteCarloRequest(fit=job.id, noise_levels=[0.3], **request)
        plan = plan_monte_carlo(request, fit.plan, fit.result)
        return np.frombuffer(b"".join(MonteCarlo().run(plan, chunk) for chunk in chunks)).tolist()

    whole = estimates([Chunk(0, 300)], replicates=300)
    assert estimates(even_chunks(0, 700, 97), replicates=700)[:900] == whole
    assert estimates([Chunk(0, 300)], replicates=300, seed=1) != whole


def test_the_fit_must_exist_and_estimate_something():
    with pytest.raises(InputError, match="no fit 'nope'"):
        Workspace().run("monte-carlo", fit="nope")
    with pytest.raises(InputError, match="estimates no parameter"):
        monte_carlo(constant(8), FOUR)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_verdict_on_absolute_noise_does_not_depend_on_the_unit(unit):
    data = table(range(4), np.array([7, 8, 8, 9]) * unit)
    request = {"noise_levels": [0.4 * unit], "perturbation": "absolute"}
    (level,) = monte_carlo(constant(free(unit)), data, **request).levels
    assert (level.threshold, level.identifiable) == (pytest.approx(5), {"a": True})
