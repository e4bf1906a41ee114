import math

import pytest

from hivfit.dynamics.reproduction import reproduction_number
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


def test_an_infection_written_as_a_loss_and_a_gain_keeps_its_susceptible():
    flows = [("S", None, "S*I/2000"), (None, "I", "S*I/2000", 1), ("I", "R", "I/4")]
    assert r0_of({"S": 990, "I": 10, "R": 0}, *flows) == (pytest.approx(2), [])


@pytest.mark.parametrize("absorbed", [0, 2e-4])
def test_target_cells_that_multiply_are_not_taken_for_infected(absorbed):
    """Half of the cells hit become productive: R0 = f b K p / (delta (c + absorbed K))."""
    found = r0_of(
        {"T": 500, "I": 0, "V": 1},
        *[(None, "T", "0.03*T*(1 - (T + I)/1000)"), ("T", None, "2e-4*T*V")],
        *[(None, "I", "1e-4*T*V", 1), ("I", None, "0.5*I")],
        *[(None, "V", "50*I"), ("V", None, f"3*V + {absorbed}*T*V")],
    )
    assert found == (pytest.approx(0.1 * 50 / (0.5 * (3 + 1000 * absorbed))), [])


@pytest.mark.parametrize(
    ("flow", "killers"),
    [
        ((None, "Z", "0.1*Z*(1 - Z/100) + 0.001*I*Z"), 100),
        (("Z", None, "0.001*I*Z"), 10),
        ((None, "Z", "0.001*I*Z"), 0),
    ],
)
def test_only_cells_that_the_disease_makes_are_absent_without_it(flow, killers):
    flows = [(None, "T", 10), ("T", None, "0.01*T"), ("T", "I", "0.002*T*I", 1)]
    found = r0_of({"T": 1000, "I": 1, "Z": 10}, *flows, ("I", None, "0.5*I + 0.01*I*Z"), flow)
    assert found == (pytest.approx(2 / (0.5 + 0.01 * killers)), [])


def hosts_and_vectors(vectors, turnover, host_births):
    """With 1,000 hosts, a vector infects 4 hosts and a host 1 vector, so R0 is 2."""
    return r0_of(
        {"Sh": 499, "Ih": 1, "Sv": vectors, "Iv": 0},
        *[(None, "Sh", host_births), ("Sh", None, "4e-5*Sh"), ("Ih", None, "0.1*Ih")],
        *[(None, "Sv", vectors * turnover), *((x, None, f"{turnover}*{x}") for x in ("Sv", "Iv"))],
        ("Sh", "Ih", f"0.004*{turnover}*Sh*Iv", 1),
        ("Sv", "Iv", f"0.1*Sv*Ih/{vectors}", 1),
    )


@pytest.mark.parametrize(("vectors", "turnover"), [(1e3, 0.1), (1e12, 0.1), (1e10, 10), (1e3, 1e4)])
def test_slow_hosts_settle_beside_many_quick_vectors(vectors, turnover):
    assert hosts_and_vectors(vectors, turnover, 0.04) == (pytest.approx(2, rel=1e-9), [])


def test_hosts_that_die_out_are_not_hidden_by_vectors_that_do_not():
    found = hosts_and_vectors(1e4, 0.1, 0)
    assert found == (pytest.approx(math.sqrt(2)), ["r0_at_initial_population"])


@pytest.mark.parametrize("coverage", [0.9, 1 - 1e-8, 1])
def test_vaccination_at_birth_lowers_r0_all_the_way_to_zero(coverage):
    found = r0_of(
        {"S": 990, "I": 10, "R": 0},
        *[(None, "S", 20 * (1 - coverage)), (None, "R", 20 * coverage)],
        *[("S", "I", "3e-4*S*I", 1), ("I", "R", "0.08*I")],
        *((name, None, f"0.02*{name}") for name in "SIR"),
    )
    assert found == (pytest.approx(3 * (1 - coverage)), [])


def test_a_protected_group_does_not_take_the_place_of_the_susceptible():
    flows = [("S", "I", "5e-4*S*I", 1), ("P", "I", "5e-5*P*I", 1), ("I", "S", "0.1*I")]
    r0, warnings = r0_of({"S": 800, "P": 200, "I": 0}, *flows)
    assert (r0, warnings) == (pytest.approx(4.1), ["r0_population_in_doubt"])


@pytest.mark.parametrize(
    "flows",
    [
        [("S", "E", "S*I/2000", 1), ("E", "I", "E/5", 1)],
        [("S", "E", "S*I/2000", 1), ("E", "I", "E/5"), ("S", "I", "S*I/9000")],
    ],
)
def test_a_mark_too_many_or_too_few_is_reported(flows):
    _, warnings = r0_of({"S": 990, "E": 0, "I": 10}, *flows, ("I", "S", "I/4"))
    assert warnings == ["r0_marks_in_doubt"]


def test_superinfection_is_rightly_marked():
    flows = [("S", "I", "S*I/2000", 1), ("S", "J", "S*J/1000", 1), ("I", "J", "I*J/500", 1)]
    found = r0_of({"S": 990, "I": 5, "J": 5}, *flows, ("I", "S", "I/4"), ("J", "S", "J/4"))
    assert found == (pytest.approx(4), [])


def test_infected_whom_no_flow_replaces_are_gone_without_disease():
    flows = [("S", "I", "S*(I + T/9)/2000", 1), ("I", "S", "I/4"), ("T", "I", "T/10")]
    assert r0_of({"S": 1000, "I": 0, "T": 1e-9}, *flows) == (pytest.approx(2), [])


def test_spillover_from_a_lasting_reservoir_has_no_r0():
    flows = [("S", "I", "S*(I + A)/2000", 1), ("I", "S", "I/4")]
    assert r0_of({"S": 1000, "I": 0, "A": 5}, *flows) == (None, ["no_r0"])


def test_infants_with_antibodies_stay_in_the_population():
    found = r0_of(
        {"M": 100, "S": 500, "I": 10, "R": 390},
        *[(None, "M", "0.02*R"), (None, "S", "0.02*(M + S + I)"), ("M", "S", "2*M")],
        *[("S", "I", "0.001*S*I", 1), ("I", "R", "0.2*I")],
        *((name, None, f"0.02*{name}") for name in "MSIR"),
    )
    assert found == (pytest.approx(1 / 0.22), [])
