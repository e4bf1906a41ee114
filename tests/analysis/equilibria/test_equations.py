"""Epidemics written as equations: R0 wherever it is given, and equilibria with negative states."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hivfit import Workspace
from hivfit.analysis.equilibria.result import EquilibriaResult
from hivfit.inference.starts import draw_starts
from hivfit.models.build import build_system
from hivfit.models.document import ModelDocument
from tests.analysis.equilibria.test_equilibria import both_ways, equilibria, states, value_of
from tests.specimens import codes, decay, fit, free, one_state, table

OPEN_SIR = {
    "parameters": {"b": 5e-5},
    "states": {"S": 990, "I": 10, "R": 0},
    "equations": {"S": "20 - b*S*I - .02*S", "I": "b*S*I - .1*I", "R": ".08*I - .02*R"},
}
SIS = {
    "parameters": {"beta": free(0.4, [0.01, 5]), "gamma": 0.25},
    "states": {"I": 10},
    "equations": {"I": "beta*(1000 - I)*I/1000 - gamma*I"},
}


@both_ways
def test_a_negative_root_is_marked_and_last(symbolic):
    """The second root has S = 0.1/b and I = (20 - 0.02 S)/0.1."""
    result = equilibria(OPEN_SIR, symbolic=symbolic)
    assert (result.r0, result.infection_terms) == (pytest.approx(0.5), {"I": "b*S*I"})
    assert states(result) == pytest.approx(np.array([[1000, 0, 0], [2000, -200, -800]]))
    marks = [(one.negative, one.disease_free) for one in result.equilibria]
    assert marks == [(False, True), (True, None)]
    assert {"negative_equilibrium", "infection_terms_taken"} <= codes(result)


def test_a_stable_negative_state_is_not_endemic():
    """The rate is -I (I + 1)(I + 2)."""
    model = {
        "states": {"I": 0.1},
        "equations": {"I": "I*(1 - I) - 3*I - 2*I^2 - I^3"},
    }
    job = Workspace().run("equilibria", model=model)
    assert job.result.r0 == pytest.approx(1 / 3)
    found = [(one.state["I"], one.stable) for one in job.result.equilibria]
    assert found == [(0, True), (-2, True), (-1, False)]
    assert "endemic_below_threshold" not in codes(job.result)
    assert "1, of which 1 shown to be stable, and 2 more with a negative state" in job.report()


def test_a_line_of_equilibria_is_shown_by_points_that_people_can_reach():
    model = OPEN_SIR | {"equations": {"S": "-S*I/2000", "I": "S*I/2000 - I/4", "R": "I/4"}}
    result = equilibria(model)
    assert [(one.negative, one.stable) for one in result.equilibria] == [
        (False, False),
        (False, None),
    ]


def test_the_formula_and_a_sweep():
    request = {
        "sweep": {"parameter": "b", "values": [5e-5, 3e-4]},
        "portrait": {"x": "S", "y": "I"},
    }
    job = Workspace().run("equilibria", model=OPEN_SIR, **request)
    result = job.result
    assert value_of(result.r0_formula, b=7e-4) == pytest.approx(7)
    assert [point.r0 for point in result.sweep.points] == pytest.approx([0.5, 3])
    assert [point.equilibria[1].negative for point in result.sweep.points] == [True, False]
    assert [one.code for one in result.warnings].count("infection_terms_taken") == 1
    assert result.portrait.y[0] == 0
    for name, marks in ("equilibria", [False, True]), ("sweep", [False, True, False, False]):
        shown = job.table(name)
        assert (shown.columns[-1], [row[-1] for row in shown.rows]) == ("negative_state", marks)
    keys = [text.get_text() for key in job.plot("sweep").legends for text in key.get_texts()]
    assert "negative state, unstable" in keys


def test_a_result_without_the_new_fields_is_read():
    stored = equilibria(OPEN_SIR).model_dump(exclude={"infection_terms"})
    for one in stored["equilibria"]:
        del one["negative"]
    assert EquilibriaResult.model_validate(stored).infection_terms is None


def test_the_endemic_state_of_a_large_model_is_found():
    """SIS with 30 stages rests at S = N/R0."""
    rates = {f"I{n}": f"7.5*(I{n - 1} - I{n})" for n in range(2, 31)}
    rates |= {"S": "7.5*I30 - new", "I1": "new - 7.5*I1"}
    model = {
        "states": dict.fromkeys(rates, 0) | {"S": 999, "I1": 1},
        "define": {"new": f"S*({' + '.join(f'I{n}' for n in range(1, 31))})/2000"},
        "equations": rates,
    }
    result = equilibria(model, symbolic=False)
    assert result.r0 == pytest.approx(2)
    assert [one.state["S"] for one in result.equilibria] == pytest.approx([1000, 500])


def test_the_lack_of_r0_is_explained_unless_the_model_says_that_it_has_none():
    assert "no_r0" in codes(equilibria(decay()))
    assert not equilibria(decay() | {"infections": {}}).warnings


def test_a_fit_and_its_bootstrap_give_r0():
    times = np.arange(0.0, 40, 2)
    exact = solve_ivp(lambda _, i: 0.5 * (1 - i / 1000) * i - i / 4, (0, 40), [10], t_eval=times)
    data = table(times, exact.y[0] + np.random.default_rng(0).normal(0, 2, len(times)), "I")
    workspace = Workspace()
    job = workspace.run("fit", model=SIS, dataset=data, starts=2)
    assert job.result.r0 == pytest.approx(2, rel=0.01)
    assert "infection_terms_taken" in codes(job.result)
    found = workspace.run("bootstrap", fit=job.id, replicates=40).result
    assert found.r0.interval == pytest.approx([4 * x for x in found.parameters["beta"].interval])


def test_starts_are_drawn_by_r0():
    model = SIS | {"starts": {"r0": [2, 3], "solve_for": "beta"}}
    starts = draw_starts(build_system(ModelDocument.model_validate(model)), (0, 1), 0, 1, 30)
    assert ((starts >= 0.5) & (starts <= 0.75)).all()


def test_a_fit_of_what_is_no_epidemic_says_nothing_of_r0():
    result = fit(decay(free(1)), table(range(6), [100, 61, 36, 23, 13, 8]), starts=1)
    assert result.r0 is None
    assert not [one for one in result.warnings if "R0" in one.message or "infection" in one.code]


def test_events_are_left_out_with_a_serious_warning():
    pulses = {"events": [{"time": 1, "every": 1, "set": {"I": "I/2"}}], "parameters": {"b": 3e-4}}
    request = {"portrait": {"x": "S", "y": "I", "starts": []}}
    result = equilibria(OPEN_SIR | pulses, **request)
    assert [one.severity for one in result.warnings if one.code == "events_ignored"] == ["serious"]
    assert result.portrait.trajectories[0].y[-1] == pytest.approx(400 / 3, rel=1e-3)


@both_ways
@pytest.mark.parametrize(
    ("rate", "expected"),
    [
        ("if(x < 2, 1 - x, 3 - x)", [(1, True), (3, True)]),
        ("if(x > 0, log(2/x), 1)", [(2, True)]),
        ("if(x < 2, 2 - x, 4 - 2*x)", [(2, None)]),
        ("1.25 + floor(x)/2 - x", [(1.75, True), (2.25, True)]),
        ("mod(7, 4) + floor(t + 1.5) - x", [(4, True)]),
    ],
)
def test_roots_of_rates_that_jump(rate, expected, symbolic):
    result = equilibria(one_state(rate, 1.5), symbolic=symbolic)
    found = [(one.state["x"], one.stable) for one in result.equilibria]
    assert found == [(pytest.approx(x), stable) for x, stable in expected]
    assert "symbolic_failure" not in codes(result)


def test_the_formula_of_r0_may_have_a_condition():
    rates = {"I": "if(t < 5, beta, beta/2)*(1000 - I)*I/1000 - gamma*I"}
    result = equilibria(SIS | {"equations": rates}, t0=6)
    assert result.r0 == pytest.approx(0.8)
    assert value_of(result.r0_formula, beta=1, gamma=0.25) == pytest.approx(4)
