"""First guesses that are orders of magnitude off, against scipy's fits from the true values."""

import numpy as np
import pytest
from scipy import integrate, optimize

from hivfit import Workspace
from hivfit.inference import plateaus
from tests.specimens import codes, constant, decay, fit, free, one_state, table

PEOPLE, TIMES = 3e8, np.arange(4.0, 100, 4)
SCALES = np.array([1e-9, 0.1])


def infected(beta, gamma):
    def rates(y, _):
        return [-beta * y[0] * y[1], beta * y[0] * y[1] - gamma * y[1]]

    return integrate.odeint(rates, [PEOPLE, 50], [0, *TIMES], rtol=1e-12, atol=1e-9)[1:, 1]


SEEN = infected(1.3e-9, 0.13) + 1e6 * np.random.default_rng(0).standard_normal(len(TIMES))
SCALED, COVARIANCE = optimize.curve_fit(
    lambda _, *values: infected(*values * SCALES), TIMES, SEEN, [1.3, 1.3], epsfcn=1e-12
)
BEST, ERRORS = SCALED * SCALES, np.sqrt(np.diag(COVARIANCE)) * SCALES


def mass_action(beta, gamma):
    return {
        "model": {
            "parameters": {"beta": beta, "gamma": gamma},
            "states": {"S": PEOPLE, "I": 50},
            "equations": {"S": "-beta*S*I", "I": "beta*S*I - gamma*I"},
        },
        "dataset": table(TIMES, SEEN.tolist(), "I"),
        "t0": 0,
    }


def message(result, code):
    return next(one.message for one in result.warnings if one.code == code)


@pytest.mark.parametrize("starts", [1, 30])
@pytest.mark.parametrize("bounds", [None, [0, 1]])
@pytest.mark.parametrize("guess", [0.4, 3e-17])
def test_mass_action_from_a_guess_far_too_large_or_too_small(guess, bounds, starts):
    request = mass_action(free(guess, bounds), free(0.4, bounds))
    result = fit(starts=starts, **request)
    assert [one.value for one in result.estimates.values()] == pytest.approx(BEST, rel=1e-5)
    assert [one.se for one in result.estimates.values()] == pytest.approx(ERRORS, rel=1e-3)
    assert not codes(result) & {"at_bound", "no_effect", "undetermined", "not_converged"}
    assert ("plateau_left" in codes(result)) == (result.starts.at_best == 0)


def test_what_builds_on_such_a_fit_resolves_the_small_rate_too():
    """The noise is small, so the model is nearly linear and all intervals agree with scipy's."""
    workspace = Workspace()
    job = workspace.run("fit", **mass_action(free(0.5, [0, 1]), free(0.5, [0, 1])))
    assert "plateau_left" in codes(job.result)
    reach = 2.074 * ERRORS[0]
    for kind, share in (("profiles", 0.03), ("bootstrap", 0.2)):
        found = workspace.run(kind, fit=job.id).result
        ends = np.array(found.parameters["beta"].interval)
        assert ends - BEST[0] == pytest.approx([-reach, reach], rel=share)
        assert "end_held_by_bound" not in codes(found)


@pytest.mark.parametrize("method", ["levenberg-marquardt", "nelder-mead"])
def test_a_second_rate_that_is_far_too_fast_from_one_start(method):
    times = np.arange(0.0, 300, 10)
    seen = 2 * np.exp(-0.01 * times) - np.exp(-0.04 * times)
    model = {
        "parameters": {"slow": free(0.02), "fast": free(50)},
        "states": {"x": 2, "z": -1},
        "equations": {"x": "-slow*x", "z": "-fast*z"},
        "observables": {"y": "x + z"},
    }
    result = fit(model, table(times, seen.tolist(), "y"), starts=1, method=method)
    assert [one.value for one in result.estimates.values()] == pytest.approx([0.01, 0.04], rel=1e-5)
    assert "fast = 0.04" in message(result, "plateau_left")


def test_a_guess_so_large_that_no_start_has_a_solution():
    """x = 1/(1 - k t), which blows up before the last time for every k over 0.2."""
    times = np.arange(6.0)
    result = fit(one_state("k*x^2", 1, k=free(1e3)), table(times, (1 / (1 - times / 10)).tolist()))
    assert result.parameters["k"].value == pytest.approx(0.1)
    assert result.starts.failed == 30


def test_a_parameter_that_never_matters_is_still_reported():
    model = one_state("-k*x + 0*j*step(x - 200)", 100, k=free(0.5), j=free(2))
    result = fit(model, table(range(5), [100, 61, 36, 23, 13]))
    assert "no_effect" in codes(result)
    assert "plateau_left" not in codes(result)


def test_a_sound_fit_does_not_look_around(monkeypatch):
    monkeypatch.setattr(plateaus, "_gaps", lambda *_: pytest.fail("looked around"))
    assert fit(**mass_action(free(1e-9), free(0.1))).parameters["beta"].value == pytest.approx(
        BEST[0], rel=1e-5
    )
    assert fit("erlang-m5", "world-1990-2008").starts.at_best > 1


def test_only_a_bound_that_was_given_and_fits_well_is_to_be_widened():
    rising = table(range(4), [100, 101, 102, 103])
    advice = message(fit(decay(free(0.1)), rising), "at_bound")
    assert "[null, null]" in advice
    assert "Widen" not in advice
    level = table(range(4), [7, 8, 8, 9])
    assert "Widen" in message(fit(constant(free(7, [6, 7.5])), level), "at_bound")
    assert "Widen" not in message(fit(constant(free(0.5, [0, 1])), level), "at_bound")


def test_a_value_far_below_its_first_guess_is_not_on_its_bound_in_a_profile():
    times = np.arange(10.0)
    seen = 50 * np.exp(-0.3 * times) + 0.2 * np.random.default_rng(0).standard_normal(10)
    model = one_state("-1e9*k*x", "a", k=free(1), a=free(40))
    workspace = Workspace()
    fitted = workspace.run("fit", model=model, dataset=table(times, seen.tolist()))
    assert fitted.result.parameters["k"].value == pytest.approx(3e-10, rel=0.02)
    assert "end_held_by_bound" not in codes(workspace.run("profiles", fit=fitted.id).result)


@pytest.mark.parametrize("guess", [0.5, 2, 12])
@pytest.mark.parametrize("by_events", [False, True])
def test_the_length_of_a_cycle_is_found_among_its_fractions(by_events, guess):
    times = np.arange(21.0)[:, None]

    def level(_, k, gap):
        ages = np.maximum(times - gap * np.arange(9), -1)
        if by_events:
            return (np.exp(-k * ages) * (ages >= 0)).sum(axis=1)
        ends, begins = np.maximum(ages - 1, 0), np.maximum(ages, 0)
        return (np.exp(-k * ends) - np.exp(-k * begins)).sum(axis=1) / k

    seen = level(None, 0.3, 5.3) + 0.01 * np.random.default_rng(0).standard_normal(21)
    best, _ = optimize.curve_fit(level, times, seen, [0.3, 5.3])
    rate = "-k*x" if by_events else "(mod(t, gap) < 1) - k*x"
    model = one_state(rate, 0, k=free(1), gap=free(guess))
    model["events"] = [{"time": 0, "every": "gap", "set": {"x": "x + 1"}}] if by_events else []
    found = fit(model, table(times.ravel(), seen.tolist())).parameters
    assert [found["k"].value, found["gap"].value] == pytest.approx(best, rel=1e-4)
