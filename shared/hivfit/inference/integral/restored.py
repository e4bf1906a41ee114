"""The model at the integral estimates, started from the restored state."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from hivfit.engine.accuracy import CAREFUL
from hivfit.inference.integral.matching import Match
from hivfit.inference.integral.setup import Setup
from hivfit.inference.problem import Problem
from hivfit.inference.settings import Specification
from hivfit.models.evaluate import Array, evaluate
from hivfit.models.expression import symbol
from hivfit.models.system import Constant


def own_start(setup: Setup, values: Array) -> dict[str, float]:
    """The document's initial state at these values of the estimated parameters."""
    system = setup.system
    point = system.values | dict(zip(system.estimated, values, strict=True)) | {"t": setup.time[0]}
    return dict(zip(system.states, evaluate(system.initial, point).tolist(), strict=True))


def restored_start(setup: Setup, found: Match) -> dict[str, float]:
    """A state that was not restored keeps the document's value, or its share of an observed sum."""
    own, elimination = own_start(setup, found.values), setup.structure.elimination
    first = {name: float(values[0]) for name, values in setup.samples(setup.data.value).items()}
    hidden = {name: own[name] for name in elimination.hidden}
    for shares in setup.structure.sums:
        *partners, state = shares
        whole = sum(share * own[name] for name, share in shares.items())
        level = evaluate([elimination.solved[state]], first | dict.fromkeys(hidden, 0.0))[0]
        hidden |= {name: own[name] * level / whole for name in partners if whole}
    hidden |= {name: float(found.states[name][0]) for name in hidden if name in found.states}
    solved = evaluate(list(elimination.solved.values()), first | hidden)
    return hidden | dict(zip(elimination.solved, solved.tolist(), strict=True))


def restored_problem(plan: Specification, setup: Setup, found: Match) -> Problem:
    """Its first guess holds the estimates and then the initial value of each restored state."""
    system, start = setup.system, restored_start(setup, found)
    estimates = zip(system.estimated, found.values.tolist(), strict=True)
    parameters = {
        **system.parameters,
        **{name: Constant(value, estimate=True) for name, value in estimates},
        **{f"{name}(t0)": Constant(start[name], name in found.states) for name in system.states},
    }
    initial = tuple(symbol(f"{name}(t0)") for name in system.states)
    return Problem(
        plan, replace(system, parameters=parameters, initial=initial, priors=()), setup.data
    )


def least_squares_step(problem: Problem, setup: Setup, fitted: Array) -> Array:
    """How far one Gauss-Newton step on the solved model would move the first guess."""
    count, data = len(setup.system.estimated), problem.data
    _, jacobian = problem.linearise(problem.first_guess, CAREFUL)
    directions = block_diag(setup.allowed.directions, np.eye(len(problem.first_guess) - count))
    slopes = np.nan_to_num(jacobian, posinf=0.0, neginf=0.0) @ directions
    sizes = np.linalg.norm(slopes, axis=0)
    sizes[sizes == 0] = 1.0
    residuals = np.sqrt(data.weight) * (data.value - fitted)
    step = np.linalg.lstsq(slopes / sizes, residuals, rcond=1e-8)[0] / sizes
    return np.asarray(directions @ step)
