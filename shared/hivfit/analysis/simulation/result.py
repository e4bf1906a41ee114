"""What a simulation reports."""

from hivfit.models.calendar import Calendar
from hivfit.schema import Number, Result, Schema


class Peak(Schema):
    """The highest point of a series."""

    time: Number
    value: Number


class SimulatedSeries(Schema):
    """One state or observable."""

    time: list[float]
    value: list[float | None]
    """Null where the observable is undefined."""
    peak: Peak | None
    """Over the whole span from `t0`, not only at the times asked for."""
    final: float | None
    """The value at the latest time."""


class SimulationResult(Result):
    """The solution of a model."""

    series: dict[str, SimulatedSeries]
    calendar: Calendar | None = None
    """What dates the times stand for. Null unless the model has a `time_unit`."""
