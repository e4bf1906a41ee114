"""Refinement and checking solves that cannot finish. Work is counted in steps, not seconds."""

import numpy as np
import pytest

from hivfit.engine.accuracy import CAREFUL
from hivfit.engine.optimise import POLISH, Objective
from hivfit.engine.outcomes import Method, Search
from hivfit.engine.solver import Solver
from hivfit.inference import refinement
from hivfit.models.build import build_system
from hivfit.models.document import ModelDocument
from tests.specimens import codes, decay, fit, free, one_state, run, table
from tests.support.reported import case

TIMES = np.arange(11.0)


@pytest.fixture
def steps(monkeypatch):
    """Those of each plain solve."""
    tried, solve = [], Solver.solve

    def counted(*arguments):
        solution = solve(*arguments)
        tried.append(solution.steps)
        return solution

    monkeypatch.setattr(Solver, "solve", counted)
    return tried


@pytest.mark.parametrize(
    ("method", "factor"), [(Method.LEVENBERG_MARQUARDT, 1), (Method.NELDER_MEAD, 10)]
)
def test_a_search_stops_with_its_best_point_when_its_steps_are_spent(method, factor):
    """The ripple costs every solve about as many steps, whatever k is."""
    document = one_state("-k*x + cos(3000*t)", 100, k=free(1e-3))
    solver = Solver(build_system(ModelDocument.model_validate(document)), ["x"], 0, TIMES, ["k"])
    seen, start = 100 * np.exp(-TIMES / 2), np.array([[1e-3]])
    objective = Objective(solver, np.arange(11), np.zeros(11, int), np.ones(11), seen)
    each = solver.solve(start[0], CAREFUL).steps
    effort = POLISH._replace(most_steps=3 * each / factor, most_iterations=20)
    found = objective.minimise(method, start, seen[None], CAREFUL, effort)
    assert found.outcomes[0] == Search.OUT_OF_STEPS
    assert 2 <= found.evaluations[0] <= 5
    assert found.costs[0] < np.sum((100 * np.exp(-1e-3 * TIMES) - seen) ** 2)


def test_a_fit_says_that_its_refinement_was_cut_short(monkeypatch):
    monkeypatch.setattr(refinement, "POLISH", POLISH._replace(most_steps=-np.inf, tolerance=0))
    logs = np.log(100) - TIMES / 2 + 0.3 * np.cos(5 * TIMES)
    result = fit(decay(free(0.1)), table(TIMES, np.exp(logs).tolist()), noise="log-normal")
    slope = (np.log(100) - logs) @ TIMES / (TIMES @ TIMES)
    assert result.parameters["k"].value == pytest.approx(slope, rel=1e-4)
    assert "refinement_cut_short" in codes(result)
    assert "not_converged" not in codes(result)


def test_a_check_that_cannot_finish_is_cut_short_and_reported(steps):
    """z holds only rounding errors, which no step can follow to thirty orders of magnitude."""
    model = {
        "states": {"x": 1, "z": 0},
        "equations": {"x": "-x/10", "z": "(x + 0.1)^2 - x*x - 0.2*x - 0.01 - z"},
    }
    result = run("simulation", model=model, times=[0, 10])
    assert result.series["x"].final == pytest.approx(np.exp(-1), rel=1e-9)
    assert "check_cut_short" in codes(result)
    assert sum(steps) < 1.1e6


def test_a_state_that_leaves_zero_at_a_kink_is_checked_without_a_note():
    model = one_state("max(t - 1996, 0)", 0)
    result = run("simulation", model=model, times=[1975, 2020])
    assert result.series["x"].final == pytest.approx(24**2 / 2)
    assert not result.warnings


@pytest.mark.parametrize("starts", [1, 30])
@pytest.mark.parametrize("method", ["levenberg-marquardt", "nelder-mead"])
def test_the_best_fit_is_just_short_of_a_blow_up(method, starts):
    """z = tan(r t), which exists up to t = 10 for r < pi/20; the data want r = 0.3."""
    model = {
        "parameters": {"r": free(0.05)},
        "states": {"x": 1, "z": 0},
        "equations": {"x": "-r*x", "z": "r*(1 + z^2)"},
    }
    result = fit(model, table(TIMES, np.exp(-0.3 * TIMES).tolist()), method=method, starts=starts)
    r = result.parameters["r"]
    assert np.pi / 20 * (1 - 2e-5) < r.value < np.pi / 20
    assert r.interval is None
    assert "edge_of_solvable" in codes(result)
    assert not codes(result) & {"not_converged", "inaccurate_solution"}


def test_an_optimum_near_a_blow_up_is_not_at_its_edge():
    seen = 1 / (1 - 0.09995 * TIMES) + 0.1 * np.cos(5 * TIMES)
    result = fit(one_state("k*x^2", 1, k=free(0.05)), table(TIMES, seen.tolist()))
    assert result.parameters["k"].value == pytest.approx(0.09995, rel=1e-6)
    assert "edge_of_solvable" not in codes(result)


def test_crauste_from_one_start_reaches_scipys_optimum():
    reported = case("crauste-one-start-finishes")
    result = run("fit", **reported["request"])
    assert result.log_likelihood > reported["right"]["log_likelihood"] - 1e-3


def test_bachmann_is_solved_without_a_million_steps_of_checking(steps):
    reported = case("bachmann-one-condition-simulation")
    result = run("simulation", **reported["request"])
    assert result.series["y12"].final == pytest.approx(reported["right"]["series.y12.value.1"])
    assert codes(result) == {"check_cut_short"}
    assert sum(steps) < 300_000


def test_mgh17_from_its_first_start_reaches_the_certified_sum_of_squares():
    reported = case("nist-mgh17-ode-start1")
    assert run("fit", **reported["request"]).sse == pytest.approx(reported["right"]["sse"])
