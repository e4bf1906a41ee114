"""What an analysis provides in order to be shown."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Generic

from hivfit.analysis.protocol import Ended, PlanT, ResultT
from hivfit.data.dataset import Dataset
from hivfit.errors import InputError
from hivfit.models.calendar import Calendar
from hivfit.models.document import ModelDocument
from hivfit.report.canvas import Canvas
from hivfit.report.table import Cell, Table
from hivfit.report.wording import moment

Subjobs = Callable[[str], Ended]
"""Reads a subjob by its id."""


@dataclass(frozen=True)
class Plot:
    """A plot that has not been drawn yet."""

    name: str
    title: str
    draw: Callable[[Canvas], None]
    calendar: Calendar | None = None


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

    @cached_property
    def calendar(self) -> Calendar | None:
        """What dates the times stand for, if any."""
        dataset, own = self.dataset(), next((one.calendar for one in self.models()), None)
        return own or (Calendar() if dataset and dataset.is_dated else None)

    def when(self, time: float) -> str:
        """A time in a sentence. Calendar years speak for themselves."""
        return (self._date(time) if self._has_origin else None) or moment(time)

    def dated_tables(self) -> Iterator[Table]:
        """Times that count from an origin get their dates, in a last column."""
        for table in self.tables():
            if self._has_origin and (own := {"time", "peak_time"}.intersection(table.columns)):
                [name, *_] = sorted(own)
                table = table.with_column(name.replace("time", "date"), name, self._date)
            yield table

    def dated_plots(self) -> Iterator[Plot]:
        return (replace(plot, calendar=self.calendar) for plot in self.plots())

    @property
    def _has_origin(self) -> bool:
        return bool(self.calendar and self.calendar.origin)

    def _date(self, time: Cell) -> str | None:
        if self.calendar is None or not isinstance(time, float | int):
            return None
        try:
            return self.calendar.moment(time).date().isoformat()
        except InputError:
            return None


AnyView = View[Any, Any]
