"""A forecast's bands from the fit's curvature, by the delta method.

A value's variance is J H^-1 J', with J its slopes in the parameters and H the Gauss-Newton Hessian.
Knots beyond the data are among those parameters, held by their prior alone. A fixed parameter with
a prior is moved to the ends of each band, the others are refitted, and the change that this makes
is added in quadrature. A number averted has no scale on which it is nearly linear, so it is solved
for at the parameters that the Hessian puts at the ends of its band.
"""

import numpy as np
from scipy import special

from hivfit.analysis.forecast.projection import Projection
from hivfit.engine.accuracy import REFITTING
from hivfit.engine.optimise import REFIT
from hivfit.engine.outcomes import Solve
from hivfit.engine.verified import quickest_accuracy
from hivfit.inference.degrees_of_freedom import corrected_spreads
from hivfit.inference.linearisation import Flags, Linearisation
from hivfit.inference.noise import COUNTS
from hivfit.inference.priors import quantiles
from hivfit.inference.problem import Problem
from hivfit.inference.replicates.sources import draw_around
from hivfit.inference.settings import Distribution
from hivfit.models.evaluate import Array

# The solver's error in a band, which is far below that of the method.
_ALLOWED = 1e-7
# Times at which the ends of a number averted are sought. Those between take the furthest of these.
_MOST_PROBED = 16
_HUGE = 1e300


def replicates(ahead: Projection, numbers: range) -> Array:
    """Tables at evenly spaced quantiles, so that models can be pooled as in a bootstrap."""
    bands, count = _Bands(ahead), len(numbers)
    tails = (1 - np.array(ahead.plan.request.levels)) / 2
    lower, upper = bands.reaches(tails)
    scores = np.concatenate([special.ndtri(tails[::-1]), [0.0], -special.ndtri(tails)])
    reaches = np.concatenate([-lower[::-1], np.zeros_like(lower[:1]), upper])
    shares = np.linspace(0, 1, count) if count > 1 else np.array([0.5])
    wanted = special.ndtri(np.clip(shares, 0.5 / count, 1 - 0.5 / count))
    left = np.clip(np.searchsorted(scores, wanted) - 1, 0, len(scores) - 2)
    along = ((wanted - scores[left]) / np.diff(scores)[left])[:, None, None]
    tables = bands.moved(reaches[left] * (1 - along) + reaches[left + 1] * along)
    return bands.with_counts(
        tables, np.random.default_rng([ahead.plan.request.seed, 2, numbers[0]])
    )


class _Bands:
    def __init__(self, ahead: Projection) -> None:
        self._ahead = ahead
        self._problem = problem = Problem(ahead.source.plan).near(ahead.estimates)
        self._accuracy = problem.accuracy(ahead.estimates, REFITTING, _ALLOWED)
        self._local = local = Linearisation(problem, ahead.estimates, self._accuracy)
        self._spreads = corrected_spreads(problem.noise, local.score.spreads, local.freedoms)
        self._accuracies = [
            quickest_accuracy(solver, ahead.estimates, REFITTING, _ALLOWED)
            for solver in ahead.solvers
        ]
        tables = self._tables(ahead.estimates, problem.coordinates.slopes(ahead.estimates))
        self._point: Array = tables[0]
        self._slopes = tables[1:]
        self._logs = self._on_log_scale()
        shares = {name for name, kind in self._noises().items() if kind == "binomial"}
        self._highest = np.array([1.0 if name in shares else _HUGE for name in ahead.columns])

    def reaches(self, tails: Array) -> tuple[Array, Array]:
        """How far each band goes down and up, by band, time and column, on the column's scale."""
        errors, freedom = self._local.errors(self._variances())
        errors /= np.where(self._logs, self._point, 1.0)
        scores = special.stdtrit(np.maximum(freedom, 1), 1 - tails[:, None, None])
        down, up = (scores * errors) ** 2, (scores * errors) ** 2
        for column in (at for at, name in enumerate(self._ahead.columns) if name is None):
            both = self._averted(column, scores[..., column], errors[:, column])
            down[..., column], up[..., column] = np.square(both)
        for name in self._problem.system.uncertain:
            ends = quantiles(self._problem.system.parameters[name], np.stack([tails, 1 - tails]))
            changes = np.array([[self._change(name, value) for value in side] for side in ends])
            down = down + np.minimum(changes.min(axis=0), 0.0) ** 2
            up = up + np.maximum(changes.max(axis=0), 0.0) ** 2
        return np.sqrt(down), np.sqrt(up)

    def moved(self, changes: Array) -> Array:
        with np.errstate(all="ignore"):
            tables = np.where(self._logs, self._point * np.exp(changes), self._point + changes)
        # An overflow at one time would cost the whole table, and so the upper end at every time.
        return np.clip(tables, -_HUGE, self._highest)

    def with_counts(self, tables: Array, rng: np.random.Generator) -> Array:
        """New observations of a count have no closed form, and are drawn."""
        for column, row, distribution in self._new_observations():
            if distribution in COUNTS:
                curves = tables[..., column]
                spread = np.full(curves.shape, self._spreads[row])
                drawn = draw_around(rng, distribution, np.nan_to_num(curves), spread)
                tables[..., column] = np.where(np.isfinite(curves), drawn, np.nan)
        return tables

    def _new_observations(self) -> list[tuple[int, int, Distribution]]:
        """The column of each, its series' latest row, and its noise."""
        noise, rows = self._problem.noise, map(self._problem.data.latest, self._ahead.plan.observed)
        return [
            (int(column), row, noise.groups[noise.group[row]].distribution)
            for column, row in zip(self._ahead.observations, rows, strict=True)
        ]

    def _noises(self) -> dict[str, Distribution]:
        fitted = zip(self._ahead.plan.observed, self._new_observations(), strict=True)
        return {name: distribution for name, (_, _, distribution) in fitted}

    def _variances(self) -> Array:
        """By scatter, time and column."""
        slopes = self._slopes.reshape(len(self._slopes), self._point.size)
        parts = self._local.variances(slopes).reshape(-1, *self._point.shape)
        for column, row, distribution in self._new_observations():
            if distribution not in COUNTS:
                size = self._point[:, column] if distribution == "log-normal" else 1.0
                parts[self._problem.noise.group[row], :, column] += (self._spreads[row] * size) ** 2
        return parts

    def _on_log_scale(self) -> Flags:
        """A series' own noise decides. Any other is taken to be positive in a model of flows."""
        own = {name: kind != "normal" for name, kind in self._noises().items()}
        of_people = bool(self._problem.system.transfers)
        logs = [name is not None and own.get(name, of_people) for name in self._ahead.columns]
        return np.asarray(np.array(logs) & (self._point > 0))

    def _averted(self, column: int, scores: Array, errors: Array) -> list[Array]:
        """The reach down and up. A probe may pass a peak and come back, so each reach is at least
        the shorter of those on the plain and the log scale.
        """
        point, plain, gaps = self._point[:, column], scores * errors, self._probe(column, scores)
        reaches = []
        for sign in (-1, 1):
            with np.errstate(all="ignore"):
                least = np.fmin(plain, point * np.expm1(sign * plain / point) * sign)
            probed = (sign * gaps).max(axis=1)
            reaches.append(np.where(np.isfinite(probed), np.maximum(probed, least), plain))
        return reaches

    def _probe(self, column: int, scores: Array) -> Array:
        """By band, probe and time, the change in a column at each probed time's two ends."""
        ahead, axes, count = self._ahead, self._problem.coordinates, len(self._point)
        probed = np.unique(np.linspace(count - 1, 0, _MOST_PROBED).round().astype(int))
        steps = self._local.leanings(self._slopes[:, probed, column]) * scores[:, probed, None]
        steps = np.concatenate([steps, -steps, np.zeros_like(steps[:, :1])], axis=1)
        points = axes.points(ahead.estimates) + steps / axes.slopes(ahead.estimates)
        values = axes.values(points).reshape(steps.shape[0] * steps.shape[1], -1)
        own = ahead.scenario_of(column)
        baseline, changed = (
            ahead.solvers[k].solve_many(values, self._accuracies[k]) for k in (0, own)
        )
        # No other scenario's columns are read, so none is solved.
        solved = [changed if k == own else baseline for k in range(len(ahead.solvers))]
        found = ahead.tables(solved)[..., column].reshape(len(scores), -1, count)
        return np.asarray(found - found[:, -1:])

    def _change(self, name: str, value: float) -> Array:
        """In the table, when a fixed parameter has this value and the others are refitted."""
        problem, values = self._problem, self._ahead.estimates
        self._fix({name: value})
        if len(values):
            found = problem.minimise(values[None], self._accuracy, REFIT)
            values = np.where(np.isfinite(found.costs), found.values[0], np.nan)
        table: Array = self._tables(values)[0]
        self._fix({})
        with np.errstate(all="ignore"):
            return np.where(self._logs, np.log(table / self._point), table - self._point)

    def _fix(self, changes: dict[str, float]) -> None:
        self._problem.fix(changes)
        for solver in self._ahead.solvers:
            solver.fix(solver.system.values | changes)

    def _tables(self, values: Array, seeds: Array | None = None) -> Array:
        """The table and, given seeds, its slope in each parameter; NaN without a solution."""
        solved = []
        for solver, accuracy in zip(self._ahead.solvers, self._accuracies, strict=True):
            found = solver.solve(values, accuracy, seeds)
            slopes = found.sensitivities.transpose(1, 0, 2)
            slopes = slopes if seeds is None else slopes / seeds[:, None, None]
            rows = np.concatenate([found.outputs[None], slopes])
            solved.append(rows if found.outcome == Solve.DONE else np.full_like(rows, np.nan))
        return self._ahead.tables(solved)
