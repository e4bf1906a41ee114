"""A search for second solutions: other values, within the bounds, with the same outputs.

Finding one settles that an unknown is not globally identifiable. Finding none settles nothing.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, islice
from random import Random

from hivfit.analysis.structural.echelon import Echelon
from hivfit.analysis.structural.local import LocalVerdicts
from hivfit.analysis.structural.problem import Question, Unknown, start_of
from hivfit.analysis.structural.series import Ball, Singular, ball, nonzero, use_precision
from hivfit.analysis.structural.taylor import Trajectory

Point = Mapping[str, Ball]

_RESTARTS = 8
_ROUGH_STEPS = 10
_MOST_STEPS = 24
_ALLOWANCE = 1_500_000
"""Work for Newton's method, in terms of series times nodes, so that large models stop early."""


class TwinSearch:
    """Looks for twins of the first point of the local test."""

    def __init__(self, question: Question, local: LocalVerdicts, unique: Sequence[str]) -> None:
        use_precision(local.bits)
        probe = local.probes[0]
        self.point = probe.point
        self._question = question
        self._bits = local.bits
        self._orders = probe.orders + 2
        self._truth = Trajectory(question, probe.point)
        self._identifiable = local.identifiable
        self._suspects = [name for name in local.identifiable if name not in unique]
        # Unknowns without a pivot stay put, which leaves isolated solutions.
        self._movable = [
            name
            for column, name in enumerate(probe.point)
            if column in probe.echelon.rows and name not in unique
        ]
        self._allowance = _ALLOWANCE

    def twins(self, random: Random) -> Iterator[tuple[Point, list[str]]]:
        """Each twin that shows something new, with the suspects that it changes."""
        for change, free in self._trials(random):
            if not self._suspects:
                return
            if set(change).isdisjoint(self._suspects):
                continue
            try:
                twin = self._refine({**self.point, **change}, free)
                moved = [name for name in self._suspects if twin and self._moved(twin, name)]
                if twin and moved and self._is_twin(twin):
                    self._suspects = [name for name in self._suspects if name not in moved]
                    yield twin, moved
            except Singular:
                continue

    def _trials(self, random: Random) -> Iterator[tuple[Point, list[str]]]:
        """Changes to try, each with the unknowns that may adapt: swaps, signs, then anything."""
        point, unknowns = self.point, self._question.unknowns
        pairs = sorted(
            combinations(self._suspects, 2),
            key=lambda pair: abs(float(abs(point[pair[0]] / point[pair[1]]).log())),
        )
        changes = [{a: point[b], b: point[a]} for a, b in pairs]
        changes += [{name: -point[name]} for name in self._suspects]
        changes = [change for change in changes if self._in_bounds(change)]
        # The fewer unknowns adapt, the likelier Newton's method is to converge.
        starts = set(map(start_of, self._question.states))
        loose = [name for name in self._movable if name in starts or name not in self._identifiable]
        for adapting in dict.fromkeys([(), tuple(loose), tuple(self._movable)]):
            for change in changes:
                yield change, [name for name in adapting if name not in change]
        for _ in range(_RESTARTS):
            yield {name: _far(unknowns[name], random) for name in self._suspects}, self._movable

    def _refine(self, point: dict[str, Ball], free: list[str]) -> Point | None:
        """Newton's method on the lowest coefficients that determine the `free` unknowns."""
        if not free:
            return point
        for steps in range(_MOST_STEPS):
            step = self._newton_step(point, free)
            if step is None:
                return None
            size = max(abs(step[name] / self.point[name]).mid() for name in free)
            point |= {name: (point[name] + step[name]).mid() for name in free}
            if size < ball(2) ** -(self._bits // 3):
                return point
            if not size < (1e6 if steps < _ROUGH_STEPS else 1e-3):
                return None
        return None

    def _newton_step(self, point: Point, free: list[str]) -> dict[str, Ball] | None:
        if self._allowance < 0:
            return None
        trajectory, echelon = Trajectory(self._question, point), Echelon(len(free))
        size = len(self._question.nodes)
        for order, rows in enumerate(islice(trajectory.sensitivities(free), self._orders)):
            self._allowance -= (order + len(free)) * size
            wanted, got = self._truth.outputs(order + 1)[-1], trajectory.outputs(order + 1)[-1]
            for row, target, value in zip(rows, wanted, got, strict=True):
                echelon.add([*row, target - value])
            if echelon.rank == len(free):
                return {free[column]: row[-1] for column, row in echelon.rows.items()}
        return None

    def _moved(self, twin: Point, name: str) -> bool:
        return bool(abs(twin[name] / self.point[name] - 1) > 1e-6)

    def _in_bounds(self, values: Point) -> bool:
        unknowns = self._question.unknowns
        return all(
            unknowns[name].lower <= float(value) <= unknowns[name].upper
            for name, value in values.items()
        )

    def _is_twin(self, point: Point) -> bool:
        if not self._in_bounds(point):
            return False
        other = Trajectory(self._question, point)
        if self._question.nonnegative and any(value < 0 for value in other.start):
            return False
        quick = all(self._agree(other, length) for length in range(1, self._orders + 1))
        return quick and self._agree(other, self._truth.depth())

    def _agree(self, other: Trajectory, length: int) -> bool:
        tolerance = ball(2) ** -(self._bits // 3)
        return all(
            abs(a - b) <= tolerance * abs(a) or not (nonzero(a) or nonzero(b))
            for ours, theirs in zip(self._truth.outputs(length), other.outputs(length), strict=True)
            for a, b in zip(ours, theirs, strict=True)
        )


def _far(unknown: Unknown, random: Random) -> Ball:
    """A start for Newton's method, on a scale up to 30 times that of the guess."""
    return ball(unknown.draw(random, math.exp(random.uniform(0, math.log(30)))))
