import math

import pytest

from hivfit.analysis.reproduction import reproduction_number
from hivfit.models.build import build_system
from hivfit.models.document import ModelDocument
from tests.specimens import SIR


def r0_of(states, *flows):
    """Each flow is (from, to, rate), and an infection if a fourth item follows."""
    listed = [{"from": f[0], "to": f[1], "rate": f[2], "infection": len(f) > 3} for f in flows]
    system = build_system(ModelDocument.model_validate({"states": states, "flows": listed}))
    r0, warnings = reproduction_number(system, {}, 0.0)
    return r0, [warning.code for warning in warnings]


def test_closed_sir():
    system = build_system(ModelDocument.model_validate(SIR))
    assert reproduction_number(system, system.values, 0.0) == (pytest.approx(2), [])


def test_mass_action_counts_the_whole_closed_population():
    found = r0_of({"S": 900, "I": 100}, ("S", "I", "1e-3*S*I", 1), ("I", "S", "0.25*I"))
    assert found == (pytest.approx(4), [])


def test_births_and_deaths_set_the_population_whatever_its_start():
    flows = [(None, "S", 20), ("S", None, "0.02*S"), ("I", None, "0.1*I")]
    assert r0_of({"S": 5, "I": 1}, ("S", "I", "3e-4*S*I", 1), *flows) == (pytest.approx(3), [])


def test_within_host_model_with_free_virus():
    found = r0_of(
        {"x": 10, "y": 0, "v": 1},
        ("x", "y", "2e-3*x*v", 1),
        *[(None, "x", 10), ("x", None, "0.1*x"), ("y", None, "0.5*y")],
        *[(None, "v", "30*y"), ("v", None, "3*v")],
    )
    assert found == (pytest.approx(2e-3 * 100 * 30 / (0.5 * 3)), [])


def test_two_groups_that_infect_each_other():
    found = r0_of(
        {"Sm": 90, "Im": 10, "Sf": 200, "If": 0},
        *[("Sm", "Im", "0.01*Sm*If", 1), ("Sf", "If", "0.02*Sf*Im", 1)],
        *[("Im", None, "0.5*Im"), ("If", None, "0.25*If")],
    )
    assert found == (pytest.approx(math.sqrt(1 / 0.25 * 4 / 0.5)), [])


@pytest.mark.parametrize("demography", [(None, "S", "0.1*S"), ("S", None, "0.1*S"), (None, "S", 5)])
def test_a_population_that_never_settles_is_taken_as_it_starts(demography):
    found = r0_of({"S": 99, "I": 1}, ("S", "I", "0.01*S*I", 1), ("I", None, "0.5*I"), demography)
    assert found == (pytest.approx(2), ["r0_at_initial_population"])


@pytest.mark.parametrize("others", [[], [(None, "I", 1), ("I", None, "I")]])
def test_r0_is_null_when_nobody_recovers_or_cases_are_imported(others):
    assert r0_of({"S": 99, "I": 1}, ("S", "I", "0.01*S*I", 1), *others) == (None, ["no_r0"])


@pytest.mark.parametrize(
    ("infection", "recovery", "expected"),
    [
        ("max(0, S*I/2000)", "max(0, I/4)", 2),
        ("S*min(I, 50)/2000", "abs(I)/4", 2),
        ("S*I^2/2000", "I/4", 0),
        ("S*I^0.9/2000", "I/4", None),
        ("S*sqrt(I)/2000", "I/4", None),
    ],
)
def test_slopes_are_those_just_above_no_infection(infection, recovery, expected):
    r0, _ = r0_of({"S": 990, "I": 10, "R": 0}, ("S", "I", infection, 1), ("I", "R", recovery))
    assert r0 == pytest.approx(expected)


def test_the_recovered_are_susceptible_again_even_if_they_can_be_reinfected():
    flows = [("S", "I", "S*I/2000", 1), ("R", "I", "R*I/9000", 1), ("I", "R", "I/4")]
    assert r0_of({"S": 500, "I": 10, "R": 490}, *flows) == (pytest.approx(2), [])


def test_vaccination_that_would_reach_everyone_does_not_give_zero():
    flows = [("S", "I", "S*I/(S + I + R)/2", 1), ("I", "R", "I/4"), ("S", "R", "1e-4*S")]
    found = r0_of({"S": 990, "I": 10, "R": 0}, *flows)
    assert found == (pytest.approx(2), ["r0_at_initial_population"])


def test_logistic_growth_is_followed_to_its_capacity():
    births = (None, "S", "0.1*(S + I)*(1 - (S + I)/2000)")
    found = r0_of({"S": 10, "I": 1}, births, ("S", "I", "S*I/2000", 1), ("I", None, "I/4"))
    assert found == (pytest.approx(4), [])
