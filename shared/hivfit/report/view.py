"""What an analysis provides in order to be shown."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, Generic

from hivfit.analysis.protocol import Ended, PlanT, ResultT
from hivfit.data.dataset import Dataset
from hivfit.models.document import ModelDocument
from hivfit.report.canvas import Canvas
from hivfit.report.table import Table

Subjobs = Callable[[str], Ended]
"""Reads a subjob by its id."""


@dataclass(frozen=True)
class Plot:
    """A plot that has not been drawn yet."""

    name: str
    title: str
    draw: Callable[[Canvas], None]


@dataclass(frozen=True)
class View(ABC, Generic[PlanT, ResultT]):
    """One job that succeeded. Names of tables and plots are public, and never come from users."""

    plan: PlanT
    result: ResultT
    subjob: Subjobs

    opens_with_plot: ClassVar[bool] = False
    """Whether the report shows the first plot before any text."""

    @abstractmethod
    def tables(self) -> Iterator[Table]:
        """The most telling first. The table of warnings is added for every analysis."""

    @abstractmethod
    def plots(self) -> Iterator[Plot]:
        """The most telling first."""

    @abstractmethod
    def findings(self) -> Iterator[str]:
        """The sentences with which the report opens."""

    def models(self) -> list[ModelDocument]:
        """Those whose equations the report shows, the main one first."""
        model = getattr(self.plan, "model", None)
        return [model] if isinstance(model, ModelDocument) else []

    def dataset(self) -> Dataset | None:
        dataset = getattr(self.plan.request, "dataset", None)
        return dataset if isinstance(dataset, Dataset) else None


AnyView = View[Any, Any]
