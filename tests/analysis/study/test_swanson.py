"""The world study. Expected values were computed independently, with scipy at tight tolerances."""

import numpy as np
import pytest
from scipy.integrate import odeint
from scipy.optimize import least_squares

from hivfit import Workspace
from hivfit.data.bundled import bundled_datasets
from tests.specimens import codes, fit, run, simulate

WORLD = "world-1990-2008"
MODELS = [f"erlang-m{number}" for number in range(1, 10)]
# SSE, AICc with n = 38 and with n = 19, and beta, gamma and kappa.
COMPUTED = {
    "erlang-m1": (678.735, 113.883, 72.690, None),
    "erlang-m2": (2.64927, -94.500, -29.833, (0.50233, 0.05807, 365.67)),
    "erlang-m3": (1.71079, -111.118, -38.142, (0.40120, 0.14612, 312.48)),
    "erlang-m4": (1.68053, -111.796, -38.481, (0.36284, 0.23441, 289.88)),
    "erlang-m5": (1.98051, -105.555, -35.361, (0.34156, 0.32350, 275.77)),
    "erlang-m6": (2.43336, -97.730, -31.448, (0.32732, 0.41399, 264.99)),
    "erlang-m7": (1.68523, -109.184, -35.171, None),
    "erlang-m9": (333.649, 86.898, 59.197, None),
}


@pytest.fixture(scope="module")
def workspace():
    return Workspace()


@pytest.fixture(scope="module")
def study(workspace):
    return workspace.run("study", models=MODELS, dataset=WORLD).result


@pytest.fixture(scope="module")
def fits(workspace, study):
    return {row.model: workspace.job(row.fit) for row in study.ranking}


def estimated(result):
    return [one.value for one in result.parameters.values() if one.estimated]


def test_m4_wins_and_is_the_one_checked(study):
    assert [row.model[-2:] for row in study.ranking][:4] == ["m4", "m3", "m7", "m5"]
    assert study.best.model == "erlang-m4"
    assert [(level.replicates, level.failed) for level in study.levels] == [(1000, 0)] * 3


@pytest.mark.parametrize("name", COMPUTED)
def test_fits_to_the_digits_given(fits, name):
    sse, aicc, aicc_by_year, parameters = COMPUTED[name]
    result = fits[name].result
    assert float(f"{result.sse:.6g}") == sse
    assert round(result.aicc, 3) == aicc
    assert round(fit(name, WORLD, sample_size="times").aicc, 3) == aicc_by_year
    if parameters:
        assert tuple(map(round, estimated(result), (5, 5, 2))) == parameters


@pytest.mark.parametrize(("name", "stages"), [("erlang-m1", 1), ("erlang-m9", 4)])
def test_the_flat_optima_of_m1_and_m9_against_scipy(fits, name, stages):
    """The fifth digit of their parameters shows only in the eighth of the SSE."""
    series = bundled_datasets()[WORLD].series
    observed = np.array(series["prevalence"].value + series["deaths"].value)

    def residuals(p):
        def rates(y, _):
            force = p[0] * y[0] * y[1:].sum() / y.sum()
            change = np.append([100 - force, force], p[1] * y[1:-1]) - y / 70
            change[1:] -= p[1] * y[1:]
            return change

        start = [7000 - 7.3, 7.3] + [0] * (stages - 1)
        y = odeint(rates, start, np.arange(19), rtol=1e-13, atol=1e-13)
        return np.append(y[:, 1:].sum(axis=1), p[1] * y[:, -1]) - observed

    exact = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15}
    expected = least_squares(residuals, [0.2, 0.1 * stages], "3-point", diff_step=1e-4, **exact).x
    assert estimated(fits[name].result) == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("seed", range(5))
def test_m7_and_m8_end_on_a_bound_and_not_at_a_local_optimum(seed):
    m7, m8 = (fit(name, WORLD, seed=seed) for name in ("erlang-m7", "erlang-m8"))
    assert round(m7.sse, 5) == 1.68523
    assert (m7.parameters["gamma2"].value, m7.parameters["gamma2"].at_bound) == (50, True)
    assert m8.sse <= 1.6846
    assert sum(one.at_bound for one in m8.parameters.values()) == 1
    assert {"undetermined", "several_optima"} & codes(m8)


def test_m7_has_a_local_optimum_at_1_815():
    near = {"beta": 0.33, "gamma": 0.45, "gamma2": 0.2, "kappa": 270}
    result = fit(
        "erlang-m7", WORLD, starts=1, parameters={k: {"value": v} for k, v in near.items()}
    )
    assert round(result.sse, 3) == 1.815


def test_m8_cannot_tell_its_rates_apart():
    names, rates = ["gamma", "gamma2", "gamma3", "gamma4"], [0.2, 0.3, 0.5, 0.9]
    one, other = (
        simulate("erlang-m8", [1990, 2000], parameters=dict(zip(names, order, strict=True)))
        for order in (rates, rates[::-1])
    )
    assert one["prevalence"] + one["deaths"] == pytest.approx(other["prevalence"] + other["deaths"])


def test_nelder_mead_reaches_the_same_optimum():
    result = fit("erlang-m5", WORLD, method="nelder-mead")
    assert tuple(map(round, estimated(result), (5, 5, 2))) == COMPUTED["erlang-m5"][3]


def test_m5_at_its_printed_parameters_and_its_r0(fits):
    printed = {"beta": 0.3421, "gamma": 0.3247, "kappa": 274.39}
    series = simulate("erlang-m5", [2000, 2008], t0=1990, parameters=printed)
    assert series["prevalence"] == pytest.approx([27.750630, 33.259502], abs=5e-7)
    assert series["deaths"] == pytest.approx([1.439748, 2.361052], abs=5e-7)
    assert estimated(fits["erlang-m5"].result) == pytest.approx(list(printed.values()), rel=0.006)
    assert round(fits["erlang-m5"].result.r0, 4) == 3.7953


@pytest.mark.parametrize(
    ("perturbation", "level", "expected", "refits", "rounding"),
    [
        ("relative", 0.05, (5.1, 1.5, 6.6), 400, 0.05),
        ("relative", 0.3, (34, 12, 41), 400, 0.5),
        ("absolute", 0.05, (0.25, 0.44, 0.49), np.inf, 0.005),
    ],
)
def test_m5_are_within_monte_carlo_error(
    workspace, fits, perturbation, level, expected, refits, rounding
):
    request = {"noise_levels": [level], "replicates": 10_000, "perturbation": perturbation}
    (found,) = workspace.run("monte-carlo", fit=fits["erlang-m5"].id, **request).result.levels
    for name, reference in zip(found.are, expected, strict=True):
        error = found.are_se[name] * np.sqrt(1 + 10_000 / refits)
        assert found.are[name] == pytest.approx(reference, abs=2.5 * error + rounding)


def test_a_resolved_request_gives_the_same_result_again(fits):
    job = fits["erlang-m5"]
    assert run("fit", **job.request.model_dump(mode="json")) == job.result
