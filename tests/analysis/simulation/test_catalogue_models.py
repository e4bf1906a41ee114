"""The models of Barkai, Lie et al. and Chen et al., against closed forms and scipy's values."""

import math

import numpy as np
import pytest

from tests.specimens import codes, fit, run, simulate


def roots(equilibrium):
    return [complex(root.re, root.im) for root in equilibrium.eigenvalues]


def test_sir_at_the_end_of_barkais_graph():
    series = simulate("sir", [0, 10])
    assert [series[name][1] for name in "SR"] == pytest.approx([477.2148, 222.0131], abs=5e-5)
    assert series["I"][1] == pytest.approx(0.77214, abs=5e-6)


def test_sia_spirals_into_its_endemic_state():
    result = run("equilibria", model="sia", portrait={"x": "I", "y": "A"})
    endemic = result.equilibria[1]
    s, i, a = endemic.state.values()
    assert result.r0 == pytest.approx(0.433 / 0.145)
    assert ((0.433 - 0.001 * a) * s / (s + i + a), a) == pytest.approx((0.145, 0.125 * i / 0.52))
    assert (endemic.type, endemic.stable) == ("spiral", True)
    assert len(result.portrait.trajectories) == 5
    for path in result.portrait.trajectories:
        assert (
            math.dist((path.x[-1], path.y[-1]), (i, a))
            < math.dist((path.x[0], path.y[0]), (i, a)) / 100
        )
    assert codes(result) == {"portrait_is_a_slice"}


def test_si_is_the_logistic_curve():
    times = np.linspace(0, 1000, 51)
    series = simulate("si", times.tolist())
    assert series["I"] == pytest.approx(1000 / (1 + 999 * np.exp(-0.02 * times)), rel=1e-6)
    assert np.add(series["S"], series["I"]) == pytest.approx(1000)


def test_sid_has_its_closed_forms():
    series = run("simulation", model="sid", times=np.linspace(0, 20, 41).tolist()).series
    s, i, d = (np.array(series[name].value) for name in "SID")
    b = 0.2 / 0.1
    assert i == pytest.approx(100 - s + b * np.log(s / 99), rel=1e-6)
    assert s == pytest.approx(99 * np.exp(-d / b), rel=1e-6, abs=0)
    assert series["I"].peak.value == pytest.approx(100 - b + b * math.log(b / 99), rel=1e-6)


@pytest.mark.parametrize(
    ("d", "state", "eigenvalues", "kind"),
    [
        (
            0.3,
            [3.5, 3.33333, 1.82051],
            [-0.10908, -0.18713 + 0.2901j, -0.18713 - 0.2901j],
            "spiral",
        ),
        (0.01, [0.6, 100, 38.55385], [-0.00711, -0.18353, -9.95936], "node"),
    ],
)
def test_the_fixed_point_of_sic(d, state, eigenvalues, kind):
    result = run("equilibria", model="sic", parameters={"d": d})
    (only,) = result.equilibria
    assert list(only.state.values()) == pytest.approx(state, abs=5e-6)
    assert roots(only) == pytest.approx(eigenvalues, abs=7e-6)
    assert (only.type, only.stable, only.routh_hurwitz.stable) == (kind, True, True)
    # Equation 2.8 of the paper.
    polynomial = [1, 0.1 / d + 0.15, 0.1 * (0.18 / d + 1), 0.013]
    assert only.characteristic_polynomial == pytest.approx(polynomial)
    assert only.formulas["S"] == "(d + gamma)/beta"
    assert result.jacobian_formulas[2] == ["mu", "gamma", "-epsilon"]
    assert result.complete


def test_sic_as_printed_has_twice_the_infected():
    (only,) = run("equilibria", model="sic", parameters={"eta_c": "eta"}).equilibria
    assert only.state["I"] == pytest.approx(2 / 0.3)


@pytest.mark.parametrize(
    ("beta", "rates"),
    [(0.8, [0.00965, -0.18351]), (1, [0.0078, -0.1763]), (0, [0.01587, -0.21117])],
)
def test_growth_rates_of_the_linear_diagnosis_model(beta, rates):
    (origin,) = run("equilibria", model="diagnosis-linear", parameters={"beta": beta}).equilibria
    assert roots(origin) == pytest.approx(rates, abs=5e-6)


def test_the_linear_diagnosis_model_reaches_the_best_two_exponents():
    anywhere = {"bounds": [-2, 2]}
    free = {"estimate": True}
    parameters = {"gamma0": anywhere, "diagnosed0": free, "undiagnosed0": free}
    result = fit("diagnosis-linear", "us-diagnosis-2007-2013", parameters=parameters)
    assert result.sse == pytest.approx(6.871, abs=5e-4)
    assert result.parameters["delta"].value == pytest.approx(0.14768, abs=5e-6)


@pytest.mark.parametrize("model", ["diagnosis-linear", "diagnosis-nonlinear"])
def test_the_diagnosis_models_fit_the_paper_s_table(model):
    result = fit(model, "us-diagnosis-2007-2013")
    assert set(result.series) == {"diagnosed", "undiagnosed"}
    for series in result.series.values():
        assert series.fitted == pytest.approx(series.observed, rel=0.02)
