"""A checked model: ordinary differential equations over named states and parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from hivfit.errors import Location
from hivfit.models.document import Prior, R0Starts
from hivfit.models.evaluate import Array
from hivfit.models.expression import Node
from hivfit.models.priors import PriorTerm


@dataclass(frozen=True)
class Constant:
    """A parameter that has a number of its own."""

    value: float
    estimate: bool = False
    lower: float = -math.inf
    upper: float = math.inf
    start: tuple[float, float] | None = None
    prior: Prior | None = None
    size: float | None = None
    """For a curve's knot, whose own value says nothing of that: how large a change in it is."""


@dataclass(frozen=True)
class Knots:
    """The parameters of an estimated curve."""

    times: tuple[float, ...]
    names: tuple[str, ...]
    logarithmic: bool
    """Whether they are the logarithms of its values."""


@dataclass(frozen=True)
class Transfer:
    """A flow between single states; `None` is the outside world."""

    source: str | None
    target: str | None
    rate: Node
    infection: bool = False


@dataclass(frozen=True)
class Event:
    """An instant change of states: at `time`, and then `every` so often, but never after `until`.

    Those three use parameters alone. `hivfit.models.timetable` works out when it is due.
    """

    time: Node
    changes: tuple[tuple[str, Node], ...]
    """Single states with their new values, all in terms of the states before."""
    every: Node | None = None
    until: Node | None = None

    @property
    def timing(self) -> list[Node]:
        return [node for node in (self.time, self.every, self.until) if node]

    @property
    def expressions(self) -> list[Node]:
        return [*self.timing, *(value for _, value in self.changes)]


class Restart(NamedTuple):
    """A move between staged compartments that puts everyone in the first stage, unasked."""

    loc: Location
    source: str
    target: str


@dataclass(frozen=True)
class Total:
    """The integral of an observable's expression: over a period, or since `t0` if that is 0."""

    period: float = 0.0
    labelled_by_start: bool = False
    edges: tuple[float, ...] = ()
    """Where periods of unequal length meet. They replace `period`."""

    def spans(self, times: Array) -> tuple[Array, Array]:
        """Where the period of each time begins and ends.

        Off the edges, it is as long as the period that the time falls in, or the nearest.
        """
        other = times + (self.period if self.labelled_by_start else -self.period)
        if len(self.edges) > 1:
            edges = np.array(self.edges)
            side: Any = "right" if self.labelled_by_start else "left"
            after = np.clip(np.searchsorted(edges, times, side), 1, len(edges) - 1)
            near, far = edges[after - 1], edges[after]
            near, far = (near, far) if self.labelled_by_start else (far, near)
            other = far + (times - near)
        return (times, other) if self.labelled_by_start else (other, times)


@dataclass(frozen=True, eq=False)
class System:
    """Stages are written out, and expressions use only `t`, `states` and `parameters`."""

    name: str
    states: tuple[str, ...]
    initial: tuple[Node, ...]
    rates: tuple[Node, ...]
    parameters: Mapping[str, Constant]
    derived: Mapping[str, Node]
    """Parameters given as expressions of others."""
    observables: Mapping[str, Node]
    """Declared observables, then staged compartments as sums, then the states."""
    transfers: tuple[Transfer, ...]
    """Empty for a model given as equations, whose states may then be negative."""
    starts: R0Starts | None
    totals: Mapping[str, Total] = field(default_factory=dict)
    """The observables whose expression is a rate to be added up."""
    offsets: Mapping[str, float] = field(default_factory=dict)
    curves: Mapping[str, Knots] = field(default_factory=dict)
    """Their knots are the last of `parameters`."""
    priors: tuple[PriorTerm, ...] = ()
    """Those of the estimated parameters and of the curves."""
    infections: Mapping[str, Node] | None = None
    """For a model given as equations that names them: the new infections of each state."""
    derived_bounds: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    """Of those in `derived` that have any."""
    events: tuple[Event, ...] = ()
    """In the order in which those at one time happen."""
    restarts: tuple[Restart, ...] = ()

    @property
    def expressions(self) -> list[Node]:
        """All that a solution depends on."""
        of_events = [node for event in self.events for node in event.expressions]
        return [*self.initial, *self.rates, *self.observables.values(), *of_events]

    def spans(self, observable: str, times: Array) -> tuple[Array, Array]:
        """When it is read for observations at these times. Only a period's two ends differ."""
        begins, ends = self.totals.get(observable, Total()).spans(times)
        offset = self.offsets.get(observable, 0.0)
        return begins + offset, ends + offset

    def reach(self, time: float) -> float:
        """The last moment at which the model is read for observations at this time."""
        return max(float(self.spans(name, np.array([time]))[1][0]) for name in self.observables)

    @property
    def periodic(self) -> tuple[str, ...]:
        """The totals over a period."""
        return tuple(name for name, total in self.totals.items() if total.period)

    @property
    def stops_per_time(self) -> int:
        """The most moments at which the solver must stop for one time."""
        return 1 + len({*self.totals.values()}) + 2 * len({*self.offsets.values()})

    @property
    def uncertain(self) -> tuple[str, ...]:
        """The fixed parameters that have a prior."""
        fixed = self.parameters.items()
        return tuple(name for name, one in fixed if one.prior and not one.estimate)

    def label(self, parameter: str) -> str:
        """What users call it: a knot goes by the name of its curve."""
        return parameter.partition("[")[0]

    @cached_property
    def structure(self) -> "System":
        """One object for all systems that differ in their parameters' numbers alone.

        What follows from the expressions is cached on it, and so is shared by fits to other data.
        """
        expressions = (*self.initial, *self.rates, *(term.node for term in self.priors))
        names = self.states, tuple(self.parameters), tuple(self.totals), self.periodic
        first = _first_with((expressions, names, tuple(self.observables.items()), self.events))
        if not first:
            first.append(self)
        return first[0]

    @property
    def estimated(self) -> tuple[str, ...]:
        return tuple(name for name, parameter in self.parameters.items() if parameter.estimate)

    def vector(self, estimates: Mapping[str, float]) -> Array:
        """In the order of `estimated`. Those not given, such as a curve's knots, keep their own."""
        return np.array(
            [estimates.get(name, self.parameters[name].value) for name in self.estimated]
        )

    @property
    def values(self) -> dict[str, float]:
        return {name: parameter.value for name, parameter in self.parameters.items()}


@lru_cache(maxsize=64)
def _first_with(structure: Any) -> list[System]:
    return []
