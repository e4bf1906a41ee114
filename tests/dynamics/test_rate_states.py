"""A state that is a rate, and settles far from where it starts."""

import pytest

from hivfit.models.build import build_system
from hivfit.models.document import ModelDocument
from tests.dynamics.test_infections import r0_of, written


def test_a_transmission_rate_among_flows():
    flows = [
        {"rate": "B*S*I/(S + I + R)", "from": "S", "to": "I", "infection": True},
        {"rate": "I/6", "from": "I", "to": "R"},
        {"rate": "0.1*(0.2 - B)", "to": "B"},
    ]
    model = {"states": {"S": 9999, "I": 1, "R": 0, "B": 1.5}, "flows": flows}
    r0, warnings = r0_of(build_system(ModelDocument.model_validate(model)))
    assert (r0, list(warnings)) == (pytest.approx(1.2), ["r0_state_moved"])
    assert "B goes from 1.5 to 0.2, and R0 = 1.2 " in warnings["r0_state_moved"]
    assert "At the start R0 is 9." in warnings["r0_state_moved"]


@pytest.mark.parametrize(
    ("text", "late", "early"),
    [
        ("S=999: -B*S*I/K; I=1: B*S*I/K - g*I; B=1: -d*B", 0, 5),
        ("S=999: -B*S*I/K; I=1: B*S*I/K - g*I; B=1: d*(b - B) - k*B*I", 3, 5),
        ("S=999: -exp(x)*S*I/K; I=1: exp(x)*S*I/K - g*I; x=0: log(b) - x", 3, 5),
        ("S=999: -b*S*I/K; I=1: b*S*I/K - G*I; R=0: G*I; G=0.1: d*(s - G)", 2, 6),
        ("S=999: -b*S*I/K; I=1: b*S*I/K - I/D; D=10: 5 - D", 3, 6),
        ("S=999: -F; I=1: F - g*I; F: (1 - u)*b*S*I/K; u=0: d*(0.5 - u)", 1.5, 3),
        ("I=1: B*I*(1 - I/K) - g*I; B=1: d*(b - B)", 3, 5),
        ("S=9: L - (m + u)*S - k*S*I; V=0: u*S - m*V; I=1: k*S*I - g*I; u=0: m - u", 20, 40),
    ],
)
def test_any_rate_that_moves_is_reported_with_both_values(text, late, early):
    r0, warnings = r0_of(written(text))
    assert r0 == pytest.approx(late)
    assert f"At the start R0 is {early}." in warnings["r0_state_moved"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("S=999: -B*S*I/K; I=1: B*S*I/K - g*I; B=0.6: d*(b - B)", 3),
        ("S=999: -b*S*I/K; I=1: b*S*I/K - g*I; B=5: d*(b - B)", 3),
        ("T=9: L - m*T - k*T*I; I=1: k*T*I - g*I - k*I*Z; Z=1: 5 + k*I*Z - d*Z", 20),
    ],
    ids=["at rest", "unused", "immune cells"],
)
def test_other_states_are_not(text, expected):
    r0, warnings = r0_of(written(text))
    assert (r0, list(warnings)) == (pytest.approx(expected), ["infection_terms_taken"])
