"""A checked model: ordinary differential equations over named states and parameters."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from hivfit.models.document import R0Starts
from hivfit.models.expression import Node


@dataclass(frozen=True)
class Constant:
    """A parameter that has a number of its own."""

    value: float
    estimate: bool = False
    lower: float = -math.inf
    upper: float = math.inf
    start: tuple[float, float] | None = None


@dataclass(frozen=True)
class Transfer:
    """A flow between single states; `None` is the outside world."""

    source: str | None
    target: str | None
    rate: Node
    infection: bool = False


@dataclass(frozen=True)
class Total:
    """The integral of an observable's expression: over a period, or since `t0` if that is 0."""

    period: float = 0.0
    labelled_by_start: bool = False

    @property
    def span(self) -> tuple[float, float]:
        """Where the period begins and ends, from the time of its observation."""
        return (0.0, self.period) if self.labelled_by_start else (-self.period, 0.0)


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

    @property
    def estimated(self) -> tuple[str, ...]:
        return tuple(name for name, parameter in self.parameters.items() if parameter.estimate)

    @property
    def values(self) -> dict[str, float]:
        return {name: parameter.value for name, parameter in self.parameters.items()}
