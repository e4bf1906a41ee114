"""Jacobians of a model's expressions, evaluated at many points at once."""

from collections.abc import Mapping, Sequence

import numpy as np

from hivfit.models.calculus import tangents
from hivfit.models.evaluate import Array, evaluate
from hivfit.models.expression import Node, symbol


class Linearised:
    """Expressions and their Jacobian in some states, for many points at once."""

    def __init__(self, roots: Sequence[Node], states: Sequence[str]) -> None:
        self._count = len(roots)
        self._seeds = dict(zip((f"d {name}" for name in states), np.eye(len(states)), strict=True))
        seeds = {symbol(name): symbol(f"d {name}") for name in states}
        self._roots = [*roots, *tangents(roots, seeds)]

    def at(self, point: Mapping[str, Array]) -> tuple[Array, Array]:
        """Values by point and root; derivatives by point, root and state."""
        columns = {name: value[:, None] for name, value in point.items()}
        rows = evaluate(self._roots, {**columns, **self._seeds})
        return rows[: self._count, :, 0].T, rows[self._count :].transpose(1, 0, 2)
