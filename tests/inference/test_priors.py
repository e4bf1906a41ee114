"""Priors against closed forms. The model is a line, a + b t, and so is linear in its parameters."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from hivfit import InputError, Workspace
from tests.specimens import codes, constant, fit, free, one_state, run, table

TIME = np.arange(8.0)
VALUE = np.array([2.9, 4.2, 4.4, 6.3, 6.6, 8.4, 8.7, 10.3])
SD = 0.5
DESIGN = np.column_stack([np.ones(8), TIME])
MEANS, SDS = np.array([2.0, 1.5]), np.array([0.4, 0.1])
DATA, KNOWN = table(TIME, VALUE), {"x": {"sd": SD}}
Z = stats.norm.ppf(0.975)


def normal(mean, sd, **more):
    prior = {"distribution": "normal", "mean": mean, "sd": sd}
    return {"estimate": True, "bounds": [None, None], "prior": prior, **more}


LINE = one_state("b", "a", a=normal(MEANS[0], SDS[0]), b=normal(MEANS[1], SDS[1]))
COVARIANCE = np.linalg.inv(DESIGN.T @ DESIGN / SD**2 + np.diag(SDS**-2))
POSTERIOR = COVARIANCE @ (DESIGN.T @ VALUE / SD**2 + MEANS / SDS**2)


@pytest.mark.parametrize("method", ["levenberg-marquardt", "nelder-mead"])
def test_a_linear_model_has_the_conjugate_posterior(method):
    result = fit(LINE, DATA, noise=KNOWN, method=method, starts=3)
    found, errors = list(result.parameters.values()), np.sqrt(np.diag(COVARIANCE))
    assert [one.value for one in found] == pytest.approx(POSTERIOR, rel=1e-6)
    assert [one.se for one in found] == pytest.approx(errors, rel=1e-6)
    assert [one.interval[1] for one in found] == pytest.approx(POSTERIOR + Z * errors, rel=1e-6)
    assert [one.prior.shift for one in found] == pytest.approx((POSTERIOR - MEANS) / SDS, rel=1e-5)
    assert [one.prior.learned for one in found] == pytest.approx(1 - (errors / SDS) ** 2, rel=1e-6)
    assert result.warnings == []


def test_data_that_contradict_a_prior_draw_a_warning():
    model = one_state("b", "a", a=free(1), b=normal(2, 0.1))
    assert "prior_conflict" in codes(fit(model, DATA, noise=KNOWN))


def test_priors_count_in_nothing_that_describes_the_data():
    result, residuals = fit(LINE, DATA, noise=KNOWN), VALUE - DESIGN @ POSTERIOR
    effective = np.trace(COVARIANCE @ DESIGN.T @ DESIGN) / SD**2
    likelihood = stats.norm.logpdf(residuals, scale=SD).sum()
    assert (result.n, result.k) == (8, 2)
    assert result.series["x"].residual == pytest.approx(residuals, abs=1e-7)
    assert result.sse == pytest.approx(residuals @ residuals)
    assert result.misfit == pytest.approx({"x": math.hypot(*residuals) / math.hypot(*VALUE)})
    assert result.k_effective == pytest.approx(effective)
    assert result.log_likelihood == pytest.approx(likelihood)
    assert result.aic == pytest.approx(2 * effective - 2 * likelihood)


def test_an_unknown_sd_is_estimated_with_them():
    def cost(point):
        squares = np.sum((VALUE - DESIGN @ point) ** 2)
        return 8 * math.log(squares) + np.sum(((point - MEANS) / SDS) ** 2)

    best = optimize.minimize(cost, [3, 1], method="Nelder-Mead", tol=1e-12).x
    assert [one.value for one in fit(LINE, DATA).parameters.values()] == pytest.approx(
        best, rel=1e-6
    )


def test_a_model_with_priors_is_ranked_on_the_scale_of_one_without():
    plain = {**one_state("b", "a", a=free(1), b=free(1)), "name": "plain"}
    held = {**one_state("b", "a", a=normal(3, 1e-6), b=normal(1, 1e6)), "name": "held"}
    fixed = {**one_state("b", "a", a=3, b=free(1)), "name": "fixed"}
    rows = {
        row.model: row
        for row in run("selection", models=[plain, held, fixed], dataset=DATA).ranking
    }
    assert (rows["held"].k, rows["held"].k_effective) == (2, pytest.approx(1, abs=1e-6))
    assert rows["held"].aicc == pytest.approx(rows["fixed"].aicc, abs=1e-4)
    assert rows["held"].aicc < rows["plain"].aicc


def test_a_log_normal_prior_is_conjugate_to_log_normal_noise():
    prior = {"distribution": "log-normal", "median": 4, "sd": 0.2}
    model, noise = (
        constant({"estimate": True, "prior": prior}),
        {"distribution": "log-normal", "sd": SD},
    )
    found = fit(model, DATA, noise={"x": noise}).parameters["a"]
    precision = 8 / SD**2 + 0.2**-2
    centre = (np.log(VALUE).sum() / SD**2 + math.log(4) / 0.2**2) / precision
    assert found.value == pytest.approx(math.exp(centre))
    assert np.log(found.interval) == pytest.approx(centre + np.array([-Z, Z]) / precision**0.5)


def test_a_gamma_prior_is_conjugate_to_counts():
    shape, rate, counts = 16, 8, [3, 5, 2, 4]
    model = constant({"estimate": True, "prior": {"distribution": "gamma", "mean": 2, "sd": 0.5}})
    found = fit(model, table(range(4), counts), noise="poisson").parameters["a"]
    assert found.value == pytest.approx((shape + sum(counts)) / (rate + 4))
    assert found.se == pytest.approx(math.sqrt(shape + sum(counts)) / (rate + 4))


@pytest.mark.parametrize(
    ("prior", "density_of_logit"),
    [
        (
            {"distribution": "beta", "mean": 0.25, "sd": math.sqrt(3 / 16 / 9)},
            lambda p: stats.beta.logpdf(p, 2, 6) + math.log(p * (1 - p)),
        ),
        (
            {"distribution": "logit-normal", "median": 0.25, "sd": 0.5},
            lambda p: stats.norm.logpdf(special.logit(p), special.logit(0.25), 0.5),
        ),
    ],
)
def test_a_share_has_its_prior_on_the_logit_scale(prior, density_of_logit):
    seen = [0.5, 0.7, 0.6]
    best = optimize.minimize_scalar(
        lambda p: -density_of_logit(p) - stats.norm.logpdf(seen, p, 0.2).sum(),
        bounds=(0.01, 0.99),
        options={"xatol": 1e-12},
    )
    model = constant({"estimate": True, "prior": prior})
    found = fit(model, table(range(3), seen), noise={"x": {"sd": 0.2}}).parameters["a"]
    assert found.value == pytest.approx(best.x, rel=1e-6)


@pytest.mark.parametrize("kind", ["uniform", "log-uniform"])
def test_a_uniform_prior_only_bounds(kind):
    result = fit(
        constant({"estimate": True, "bounds": [1, 100], "prior": {"distribution": kind}}), DATA
    )
    assert result.parameters["a"].value == pytest.approx(VALUE.mean())
    assert result.parameters["a"].prior.centre == pytest.approx(50.5 if kind == "uniform" else 10)
    assert result.k_effective is None


def on_a_fit(kind, model, **request):
    workspace = Workspace()
    job = workspace.run("fit", model=model, dataset=DATA, noise=KNOWN, starts=2)
    return job.result, workspace.run(kind, fit=job.id, **request).result


def test_profiles_and_the_bootstrap_give_the_posteriors_intervals():
    exact = POSTERIOR[:, None] + np.sqrt(np.diag(COVARIANCE))[:, None] * [-Z, Z]
    profiles = on_a_fit("profiles", LINE)[1].parameters
    assert np.array([one.interval for one in profiles.values()]) == pytest.approx(exact, rel=1e-4)
    drawn = on_a_fit("bootstrap", LINE, replicates=8000)[1].parameters
    widths = [np.ptp(one.interval) for one in drawn.values()]
    assert widths == pytest.approx(np.ptp(exact, axis=1), rel=0.04)


def test_an_are_that_a_prior_keeps_low_is_not_identifiable():
    # Only the sum of b and c shows, so c's prior holds b as well.
    model = one_state("b + c", "a", a=free(3), b=free(0.5), c=normal(0.5, 0.001))
    fitted, result = on_a_fit("monte-carlo", model, noise_levels=[0, 0.1], replicates=200)
    for level in result.levels:
        assert max(level.are["a"], level.are["c"]) <= level.threshold
        assert level.identifiable == {"a": True, "b": False, "c": False}
    assert "are_held_by_prior" in codes(result)
    assert fitted.parameters["c"].prior.learned == pytest.approx(0, abs=1e-6)
    assert "set_by_prior" in codes(fitted)


def test_a_weak_prior_leaves_a_parameter_identifiable():
    model = one_state("b", "a", a=normal(3, 10), b=normal(1, 10))
    [level] = on_a_fit("monte-carlo", model, noise_levels=[0.05], replicates=200)[1].levels
    assert level.identifiable == {"a": True, "b": True}


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ({"prior": {"distribution": "log-normal", "mean": 1, "sd": 1}}, "takes median and sd"),
        ({"prior": {"distribution": "beta", "mean": 0.5, "sd": 0.5}}, "sd below 0.5"),
        ({"prior": {"distribution": "gamma", "mean": -1, "sd": 1}}, "above 0"),
        ({"value": 1, "prior": {"distribution": "uniform"}}, "needs both bounds"),
        ({"bounds": [0, 1], "prior": {"distribution": "log-uniform"}}, "both bounds above 0"),
        (
            {"value": 2, "prior": {"distribution": "beta", "mean": 0.5, "sd": 0.1}},
            "rules out a = 2",
        ),
    ],
)
def test_a_prior_that_cannot_be_is_refused(entry, words):
    with pytest.raises(InputError, match=words):
        fit(constant({"estimate": True, **entry}), DATA)


def test_a_request_can_give_a_prior_and_is_told_if_that_fits_nothing():
    prior, model = normal(MEANS[1], SDS[1])["prior"], one_state("b", "a", a=free(1), b=1)
    assert "prior_not_fitted" in codes(fit(model, DATA, parameters={"b": {"prior": prior}}))
    result = fit(LINE, DATA, noise=KNOWN, parameters={"b": {"prior": {**prior, "sd": 1e-7}}})
    assert result.parameters["b"].value == pytest.approx(MEANS[1])
