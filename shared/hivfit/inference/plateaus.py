"""Leaving a plateau: a place where the cost is level because a value is far too large or small.

No slope leads off one, so the doubtful parameters are tried at other orders of magnitude. Those
points are judged by how many orders of magnitude the model is from the data, which still differs
between points that the cost cannot tell apart, and new searches begin at the best.
"""

from collections.abc import Iterator

import numpy as np

from hivfit.engine.accuracy import QUICK
from hivfit.engine.optimise import EXPLORE, Indices, Optima
from hivfit.inference.dates import estimated_dates, likely_range
from hivfit.inference.linearisation import Flags, Linearisation
from hivfit.inference.problem import Problem
from hivfit.models.evaluate import Array
from hivfit.models.moments import cycle_parameters

_FACTORS = 10.0 ** np.arange(-15, 16)
_DATES = np.arange(1, 32, 2) / 32
# A cycle must keep in step with the data over many turns, so these are only 3% apart.
_CYCLES = np.geomspace(0.2, 20, 160)
_MOST_ROUNDS = 4
_MOST_STARTS = 12
_MOST_SUSPECTS = 16
_SCATTERED = 256
_DESCENT = EXPLORE._replace(most_iterations=100, most_steps=5e4)
# A parameter is all but idle if a factor of e in it moves the model by this share of its misfit.
_FAINT = 1e-2
# Squared misfits: 20% and 70%.
_FAR, _LOST = 0.04, 0.5


def suspects(fit: Linearisation) -> Flags:
    """The parameters that may be at the wrong order of magnitude. A sound fit has none."""
    faint = ~fit.felt | (fit.effects < _FAINT * np.linalg.norm(fit.residuals))
    return np.asarray(movable(fit.problem) & (faint | is_gross(fit)))


def movable(problem: Problem) -> Flags:
    """A knot, or a parameter whose prior has a centre, is told its size."""
    own = [problem.system.parameters[name] for name in problem.system.estimated]
    return np.array([not (one.size or (one.prior and one.prior.sd)) for one in own], bool)


def is_gross(fit: Linearisation) -> bool:
    """Whether a series is lost altogether, or the fit is far off and scatter does not explain it.

    Least squares may give up a small series for a large one, so there the sums are pooled.
    """
    problem, data = fit.problem, fit.problem.data
    order = np.lexsort((data.time, data.output))
    series, weights = data.output[order], np.sqrt(data.weight[order])
    seen = weights * data.value[order]
    missed = weights * data.residuals(fit.fitted[: len(order)])[order]
    means = np.bincount(series, seen) / np.maximum(np.bincount(series), 1)
    # Noise differs from one row to the next by twice its variance; a trend hardly does.
    scatter = np.append(0.0, np.diff(missed) ** 2 / 2 * (np.diff(series) == 0))
    terms = missed**2, missed**2 - scatter, seen**2, (seen - means[series]) ** 2
    sums = np.array([np.bincount(series, term) for term in terms])
    sums = sums[:, sums[2] > 0]
    if (sums[0] > _LOST * sums[2]).any():
        return True
    squares, trend, size, variation = sums.sum(axis=1) if problem.noise.is_least_squares else sums
    is_streaky = (trend > squares / 2) & (trend > np.minimum(_FAR * size, 0.3 * variation))
    return bool(np.any(is_streaky) or (is_far(fit) and (fit.at_bound | fit.undetermined).any()))


def is_far(fit: Linearisation) -> bool:
    """Whether all series together are missed by over a fifth, be it through noise or not."""
    data = fit.problem.data
    missed = data.residuals(fit.fitted[: len(data.value)])
    return bool(data.weight @ missed**2 > _FAR * (data.weight @ data.value**2))


def look_around(problem: Problem, stuck: Array, doubtful: Flags) -> Iterator[Optima]:
    """The ends of searches from other orders of magnitude, round after round while they gain."""
    yield from _other_cycles(problem)
    columns = np.flatnonzero(doubtful)[:_MOST_SUSPECTS]
    bases, tried = [stuck, problem.first_guess], {stuck.tobytes()}
    lowest = nearest = np.inf
    for turn in range(_MOST_ROUNDS if len(columns) else 0):
        lines = [line for base in bases for line in _lines(problem, base, columns)]
        if turn == 0 and len(columns) > 1:
            lines.append(_scattered(problem, stuck, columns))
        starts, gaps = _promising(problem, lines, tried)
        if not len(starts):
            return
        ends = problem.resolving(starts).minimise(starts, QUICK, _DESCENT)
        yield ends
        bases, best = [], ends.best()
        if best.costs[0] + problem.margin(best.costs[0], 1e-2) < lowest:
            bases.append(best.values[0])
        if gaps[0] < 0.8 * nearest and len(columns) > 1:
            bases.append(starts[0])
        lowest, nearest = min(lowest, best.costs[0]), min(nearest, gaps[0])


def _other_cycles(problem: Problem) -> Iterator[Optima]:
    """The length of a cycle has a great many optima, and no sign tells the best from the rest."""
    axes, cycles = problem.coordinates, list(cycle_parameters(problem.system))
    for column in np.flatnonzero(np.isin(problem.system.estimated, cycles) & movable(problem)):
        starts = np.tile(problem.first_guess, (len(_CYCLES), 1))
        starts[:, column] *= _CYCLES
        starts = np.unique(np.clip(starts, axes.lowest, axes.highest), axis=0)
        yield problem.minimise(starts, QUICK, _DESCENT)


def _choices(problem: Problem, column: int) -> Array:
    """The values to try for one parameter, in increasing order."""
    axes, name = problem.coordinates, problem.system.estimated[column]
    lowest, highest = axes.lowest[column], axes.highest[column]
    if name in estimated_dates(problem.system, problem.span):
        low, high = likely_range(problem.system, name, problem.span)
        return low + (high - low) * _DATES
    sizes = (abs(problem.first_guess[column]) or axes.spread[column]) * _FACTORS
    values = np.concatenate([-sizes[::-1], sizes])
    inside = values[(values > lowest) & (values < highest)]
    return np.asarray(inside if len(inside) > 3 else lowest + (highest - lowest) * _DATES[1::2])


def _lines(problem: Problem, base: Array, columns: Indices) -> Iterator[Array]:
    """Each parameter alone, and then all by one factor, as a wrong unit of time would have it."""
    for column in columns:
        choices = _choices(problem, column)
        line = np.tile(base, (len(choices), 1))
        line[:, column] = choices
        yield line
    axes = problem.coordinates
    if len(scaled := columns[axes.centre[columns] == 0]) > 1:
        line = np.tile(base, (len(_FACTORS), 1))
        line[:, scaled] *= _FACTORS[:, None]
        yield np.clip(line, axes.lowest, axes.highest)


def _scattered(problem: Problem, base: Array, columns: Indices) -> Array:
    """For a plateau that no one parameter can leave alone."""
    rng = np.random.default_rng([problem.plan.request.seed, 1])
    points = np.tile(base, (_SCATTERED, 1))
    for column in columns:
        points[:, column] = rng.choice(_choices(problem, column), _SCATTERED)
    return points


def _promising(problem: Problem, lines: list[Array], tried: set[bytes]) -> tuple[Array, Array]:
    """The best point of each line, then the second best, and so on; and their `_gaps`.

    Points with the same gap lie on one plateau, and are passed over for those that do not.
    """
    ranked = []
    for line in lines:
        gaps = _gaps(problem, line)
        order = np.argsort(gaps, kind="stable")[: np.isfinite(gaps).sum()]
        apart = np.diff(gaps[order], prepend=-np.inf, append=np.inf)
        is_level = np.minimum(apart[:-1], apart[1:]) <= 1e-5 * gaps[order]
        own = [row for row in order[~is_level] if line[row].tobytes() not in tried]
        ranked += [(rank, gaps[row], line[row]) for rank, row in enumerate(own[:4])]
    ranked.sort(key=lambda entry: entry[:2])
    chosen = list({entry[2].tobytes(): entry for entry in ranked}.values())[:_MOST_STARTS]
    tried.update(entry[2].tobytes() for entry in chosen)
    return np.array([entry[2] for entry in chosen]), np.array([entry[1] for entry in chosen])


def _gaps(problem: Problem, points: Array) -> Array:
    """For each point, how far the model is from the data on a log scale; infinite if unsolved."""
    data = problem.data
    units = np.empty(len(data.value))
    for index in range(len(data.names)):
        sizes = np.abs(data.value[data.output == index])
        units[data.output == index] = 1e-3 * sizes[sizes > 0].min(initial=sizes.max() or 1.0)
    outputs = problem.solver.solve_many(points, QUICK)
    fitted = problem.per_observation(outputs.transpose(1, 2, 0)).T
    with np.errstate(all="ignore"):
        gaps = np.abs(np.arcsinh(fitted / units) - np.arcsinh(data.value / units)).mean(axis=1)
    return np.where(np.isfinite(gaps), gaps, np.inf)
