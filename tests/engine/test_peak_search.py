"""Peaks of simulations that evenly spaced times would miss, against closed forms."""

import math

import pytest

from hivfit.engine import peaks
from tests.specimens import codes, one_state, run

SWELLING = one_state("w*cos(w*t)*(1 + t/1000) + sin(w*t)/1000", 0, w=2 * math.pi)


def peak(model, end, name="x"):
    result = run("simulation", model=model, times=[0, end])
    assert "peak_in_doubt" not in codes(result)
    return result.series[name].peak


def test_a_brief_pulse_beside_a_steady_inflow():
    found = peak(one_state("100*(step(t - 50.01) - step(t - 50.02)) - 200*x + 0.001", 0), 100)
    assert found.time == pytest.approx(50.02)
    assert found.value == pytest.approx(0.5 * (1 - math.exp(-2)) + 5e-6, rel=1e-7)


def test_a_cycle_in_step_with_even_times():
    """x = (1 + t/1000) sin(2 pi t), which is 0 at every whole t."""
    found = peak(SWELLING, 256)
    assert (found.time, found.value) == pytest.approx((255.25, 1.25525), rel=1e-6)


def test_a_fast_outbreak_before_a_slow_rise():
    """The SIR's peak is N - (1 + ln(R0 S0/N)) N/R0; by the end y has reached half of it."""
    model = {
        "states": {"S": 999, "I": 1, "y": 0},
        "equations": {"S": "-0.5*S*I", "I": "0.5*S*I - 250*I", "y": "0.01*t"},
        "observables": {"x": "I + y"},
    }
    assert peak(model, 125).value == pytest.approx(500 * (1 - math.log(1.998)), rel=1e-6)


def test_too_many_cycles_to_look_at_are_reported(monkeypatch):
    monkeypatch.setattr(peaks, "_MOST_ADDED_TIMES", 1000)
    assert "peak_in_doubt" in codes(run("simulation", model=SWELLING, times=[0, 256]))
