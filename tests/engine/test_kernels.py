"""Sensitivities, orders of convergence and lanes, on the engine itself."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hivfit.engine.accuracy import CAREFUL, QUICK, STRICT, Accuracy
from hivfit.engine.optimise import EXPLORE, Objective
from hivfit.engine.outcomes import Method, Solve
from hivfit.engine.solver import Solver
from hivfit.models.build import build_system
from hivfit.models.document import ModelDocument
from tests.specimens import free, one_state

TIMES = np.linspace(0, 6, 7)
# The same rate as text and in Python; p is a parameter, x the source and y another state.
RATES = [
    ("{p}*{x}", lambda p, x, y, t: p * x),
    ("{p}*{x}*{y}/(1 + {x} + {y})", lambda p, x, y, t: p * x * y / (1 + x + y)),
    ("{x}*exp(-{p}*{y})", lambda p, x, y, t: x * np.exp(-p * y)),
    ("{x}*(1 + {y})^{p}/4", lambda p, x, y, t: x * (1 + y) ** p / 4),
    ("{x}*sqrt({p} + {y}^2)/3", lambda p, x, y, t: x * np.sqrt(p + y**2) / 3),
    ("{x}*(1 + sin({p}*t))", lambda p, x, y, t: x * (1 + np.sin(p * t))),
    ("{x}*cos({p}*{y})^2", lambda p, x, y, t: x * np.cos(p * y) ** 2),
    ("tanh({p}*{x})*log(2 + {y})", lambda p, x, y, t: np.tanh(p * x) * np.log(2 + y)),
]


def solver_for(document, times=TIMES, outputs=None):
    system = build_system(ModelDocument.model_validate(document))
    solver = Solver(system, outputs or system.states, times[0], times, system.estimated)
    return solver, np.array([system.values[name] for name in system.estimated])


def random_model(seed, stiff):
    rng = np.random.default_rng(seed)
    n, p = rng.integers(2, 7), rng.uniform(0.2, 1.2, 4)
    flows = [
        (*rng.choice(n, 2, replace=False), rng.integers(n), rng.integers(3), rng.integers(8), 1)
        for _ in range(2 * n)
    ]
    flows += [(0, 1, 0, 0, 0, 1e5), (1, 0, 1, 1, 1, 1e5)] if stiff else []
    document = {
        "parameters": {f"p{j}": free(value) for j, value in enumerate(p)},
        "states": {f"x{i}": f"{i + 1}*p3" for i in range(n)},
        "flows": [
            {
                "from": f"x{a}",
                "to": f"x{b}",
                "rate": f"{scale}*" + RATES[kind][0].format(p=f"p{j}", x=f"x{a}", y=f"x{c}"),
            }
            for a, b, c, j, kind, scale in flows
        ],
    }

    def rates(t, x):
        change = np.zeros(n)
        for a, b, c, j, kind, scale in flows:
            change[[a, b]] += np.array([-1, 1]) * scale * RATES[kind][1](p[j], x[a], x[c], t)
        return change

    return document, rates, np.arange(1, n + 1) * p[3]


def assert_sensitivities_match_differences(solver, values, step=1e-4):
    found = solver.solve(values, CAREFUL, np.ones(len(values)))
    assert found.outcome == Solve.DONE
    for j, shift in enumerate(np.eye(len(values)) * step):
        shifted = values + np.outer([2, 1, -1, -2], shift)
        far_up, up, down, far_down = solver.solve_many(shifted, STRICT)
        expected = (8 * (up - down) - (far_up - far_down)) / (12 * step)
        assert found.sensitivities[:, j] == pytest.approx(expected, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize(("seed", "stiff"), [(seed, seed >= 12) for seed in range(16)])
def test_random_models_against_scipy_and_finite_differences(seed, stiff):
    document, rates, start = random_model(seed, stiff)
    solver, values = solver_for(document)
    method = "LSODA" if stiff else "DOP853"
    expected = solve_ivp(rates, (0, 6), start, method, TIMES, rtol=1e-11, atol=1e-13).y.T
    assert solver.solve(values, CAREFUL).outputs == pytest.approx(expected, rel=1e-6, abs=1e-11)
    assert_sensitivities_match_differences(solver, values)


@pytest.mark.parametrize(
    "rate",
    [
        "-a*x*step(t - b)",
        "a - x*step(x - b)/9",
        "-a*x + step(t - b)*step(2*b - t)*x",
        "-x*step(step(t - b) - a)",
        "-1e5*(x - a*step(t - b))",
        "-a*min(x, b/3) + abs(t - b)*max(x - 9, a)/9",
        "-a*sqrt(x)*b",
        "1/(1 + exp(-900*a*(t - b)))",
    ],
)
def test_sensitivities_through_switches_and_kinks(rate):
    solver, values = solver_for(one_state(rate, 1, a=free(0.6), b=free(2.3)))
    assert_sensitivities_match_differences(solver, values)


def test_the_explicit_method_has_order_five():
    errors = []
    for count in (20, 40, 80):
        times = np.linspace(0, 4, count + 1)
        solver, values = solver_for(one_state("x*cos(t)", 1), times)
        one_step_each = Accuracy(1e6, 1e6, 1.0, 1e3, False)
        outputs = solver.solve(values, one_step_each).outputs[:, 0]
        errors.append(np.abs(outputs - np.exp(np.sin(times))).max())
    assert np.log2(np.divide(errors[:-1], errors[1:])).min() > 4.8


def test_a_stiff_solve_fits_in_a_budget_far_below_what_an_explicit_one_needs():
    solver, values = solver_for(one_state("-1e7*(x - sin(t)) + cos(t)", 0))
    solution = solver.solve(values, QUICK._replace(most_steps=200.0))
    assert solution.outcome == Solve.DONE
    assert solution.outputs[:, 0] == pytest.approx(np.sin(TIMES), abs=1e-6)


@pytest.mark.parametrize("method", [Method.LEVENBERG_MARQUARDT, Method.NELDER_MEAD])
def test_a_search_does_not_depend_on_its_neighbours(method):
    """Some starts are stiff, some blow up and all cross a switch at their own time."""
    rate = "-a*(x - 1 - step(t - b)) + c*x^2"
    model = one_state(rate, 1, a=free(1, [0.01, 1e6]), b=free(2, [0.5, 5]), c=free(0.01, [1e-3, 1]))
    solver, truth = solver_for(model)
    targets = solver.solve(truth, CAREFUL).outputs.T + 0.01 * np.cos(9 * TIMES)
    problem = Objective(solver, np.arange(7), np.zeros(7, int), np.ones(7), targets[0])
    starts = np.exp(np.random.default_rng(1).uniform([-4, 0, -6], [13, 1.5, 0], (23, 3)))
    together = problem.minimise(method, starts, targets, QUICK, EXPLORE)
    assert 0 < np.isinf(together.costs).sum() < 20
    for index, start in enumerate(starts):
        alone = problem.minimise(method, start[None], targets, QUICK, EXPLORE)
        assert alone.values[0].tolist() == together.values[index].tolist()
        assert alone.costs[0] == together.costs[index]
