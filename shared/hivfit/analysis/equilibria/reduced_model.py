"""A model at fixed parameters and time, without its accumulators and at its conserved totals."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import Any

import numpy as np

from hivfit.dynamics.conservation import Totals, conserved_totals
from hivfit.dynamics.linearised import Linearised
from hivfit.models.evaluate import Array, Values, evaluate
from hivfit.models.expression import Node, apply, fold, symbol, symbols_in
from hivfit.models.system import System

RESTING = 1e-12
"""The largest residual of an equilibrium."""


class Dynamics:
    """Points are rows over `states`."""

    def __init__(self, system: System, values: Mapping[str, float], t: float) -> None:
        self.system = system
        self.constants = {**values, "t": t}
        self.nonnegative = bool(system.transfers)
        rates = dict(zip(system.states, system.rates, strict=True))
        self.totals, self.accumulators = _reduction(rates, self.constants)
        self.states = [name for name in system.states if name not in self.accumulators]
        self.independent = [name for name in self.states if name not in self.totals]
        self.rates = [rates[name] for name in self.states]
        self.counted = [rates[name] for name in self.accumulators]
        starts = dict(zip(system.states, evaluate(system.initial, self.constants), strict=True))
        self.initial = self.row(starts)
        self.scale: Array = np.where(
            self.initial != 0, np.abs(self.initial), np.abs(self.initial).max() or 1.0
        )
        """A size for each state, in the model's own unit."""
        self.free = np.array([self.states.index(name) for name in self.independent], int)
        self.bound = np.array([self.states.index(name) for name in self.totals], int)
        self.weights: Array = np.array(
            [[float(total.get(name, 0)) for name in self.states] for total in self.totals.values()]
        ).reshape(len(self.totals), len(self.states))
        self.amounts: Array = self.weights @ self.initial
        self.embedding: Array = np.eye(len(self.states))[:, self.free]
        """How all states change with the independent ones."""
        self.embedding[self.bound] = -self.weights[:, self.free]
        self._linear = Linearised(self.rates, self.states)

    def of_people(self) -> "Dynamics":
        """The same, with states that cannot be negative."""
        other = copy(self)
        other.nonnegative = True
        return other

    def row(self, state: Mapping[str, Any]) -> Array:
        return np.array([state[name] for name in self.states], float)

    def named(self, point: Array) -> dict[str, float]:
        return dict(zip(self.states, (point + 0.0).tolist(), strict=True))

    def equations(self, points: Array, jitter: float = 0.0) -> tuple[Array, Array]:
        """What vanishes at an equilibrium, and its Jacobian: a total replaces its state's rate.

        `jitter` changes each parameter by about that fraction, to show what rounding can do.
        """
        given = {
            name: np.array([value * (1 + jitter * np.cos(2.4 * index) * (name != "t"))])
            for index, (name, value) in enumerate(self.constants.items())
        }
        values, slopes = self._linear.at(given | dict(zip(self.states, points.T, strict=True)))
        values[:, self.bound] = self.amounts - points @ self.weights.T
        slopes[:, self.bound] = -self.weights
        return values, slopes

    def reduced(self, slopes: Array) -> Array:
        """The Jacobian of the independent states, from that of `equations`."""
        return slopes[..., self.free, :] @ self.embedding

    def balance(self, points: Array) -> tuple[Array, Array]:
        """The values of `equations`, and the size of the terms that make up each."""
        given = {**self.constants, **dict(zip(self.states, points.T, strict=True))}
        values, sizes = _with_sizes(self.rates, given, len(points))
        values[:, self.bound] = self.amounts - points @ self.weights.T
        sizes[:, self.bound] = np.abs(points) @ np.abs(self.weights.T) + np.abs(self.amounts)
        return values, sizes

    def residual(self, points: Array) -> Array:
        """Free of units. Infinite where a rate is undefined."""
        values, sizes = self.balance(points)
        shares = np.where(values == 0, 0.0, np.abs(values) / np.where(sizes < np.inf, sizes, 0))
        worst: Array = np.nan_to_num(shares, nan=np.inf, posinf=np.inf).max(axis=1)
        return worst


def _reduction(
    rates: Mapping[str, Node], constants: Mapping[str, float]
) -> tuple[Totals, list[str]]:
    """The totals, and the states that no rate depends on and no total determines."""
    core = list(rates)
    while True:
        used = symbols_in(rates[name] for name in core)
        kept = [name for name in core if name in used]
        if not kept or kept == core:
            break
        core = kept
    passive = [name for name in rates if name not in core]
    found = conserved_totals({name: rates[name] for name in (*core, *passive)}, constants)
    totals = {
        name: {state: weights[state] for state in rates if state in weights}
        for name, weights in found.items()
        if set(weights).intersection(passive) <= {name}
    }
    accumulators = [name for name in passive if name not in totals]
    needed = symbols_in(rates[name] for name in totals).intersection(accumulators)
    totals = {
        name: weights
        for name, weights in totals.items()
        if needed.isdisjoint(symbols_in([rates[name]]))
    }
    return totals, [name for name in passive if name not in totals]


def _with_sizes(roots: Sequence[Node], given: Values, count: int) -> tuple[Array, Array]:
    """A running error analysis: each value is right to about its size times the precision."""

    def call(op: str, *args: Any) -> Any:
        names = "xyz"[: len(args)]
        node = apply(op, *map(symbol, names))
        return evaluate([node], dict(zip(names, args, strict=True)))[0]

    def visit(node: Node, args: list[tuple[Any, Any]]) -> tuple[Any, Any]:
        if not args:
            value = np.asarray(node.value if node.op == "number" else given[node.name], float)
            return value, np.abs(value)
        if node.op == "if":
            (test, _), (yes, yes_size), (no, no_size) = args
            return call("if", test, yes, no), np.where(test, yes_size, no_size)
        (x, x_size), (y, y_size) = args[0], args[-1]
        match node.op:
            case "add":
                return x + y, x_size + y_size
            case "sub":
                return x - y, x_size + y_size
            case "mul":
                return x * y, x_size * np.abs(y) + np.abs(x) * y_size
            case "div":
                return x / y, (x_size + np.abs(x / y) * y_size) / np.abs(y)
            case "exp":
                # An underflow to 0 must not pass for a root.
                value = np.maximum(np.exp(x), 1e-200)
                return value, value * (1 + np.minimum(x_size, 1e3))
        others = [arg[0] for arg in args[1:]]
        value = call(node.op, x, *others)
        if node.op in ("step", "floor"):
            return value, np.abs(value)
        if node.op in ("min", "max"):
            return value, np.where(value == x, x_size, y_size)
        change = np.nan_to_num(np.abs(call(node.op, x + 1e-7 * x_size, *others) - value))
        return value, np.abs(value) + 1e7 * change

    table = np.empty((2, count, len(roots)))
    for column, (value, size) in enumerate(fold(roots, visit)):
        table[0, :, column], table[1, :, column] = value, size
    return table[0], table[1]
