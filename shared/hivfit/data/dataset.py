"""A data set: named time series."""

from operator import or_
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, TypeAdapter, model_validator

from hivfit.dates import Date, read_date
from hivfit.errors import InputError
from hivfit.limits import Limits
from hivfit.models.calendar import Calendar
from hivfit.schema import Name, Number, Result, Schema, Text, Time
from hivfit.unions import ByType

_DROPPED = AfterValidator(lambda _: None)
_TIMES = TypeAdapter(list[Time])
_NULL_AS_FALSE = BeforeValidator(lambda cell: False if cell is None else cell)


class Series(Schema):
    """Observations in any order. A time may repeat: each row is then a replicate."""

    time: list[Time] = Field(min_length=1)
    value: list[Number | None]
    """Null where missing."""
    lower: list[Number | None] | None = None
    """Published lower bound of each value."""
    upper: list[Number | None] | None = None
    """Published upper bound of each value."""
    sd: list[Annotated[Number, Field(gt=0)] | None] | None = None
    """Known standard deviation of each value."""
    below: list[Annotated[bool, _NULL_AS_FALSE]] | None = None
    """True where the value is a limit, as in "<100". Null counts as false."""
    above: list[Annotated[bool, _NULL_AS_FALSE]] | None = None
    """True where the truth is over the value, as in ">98". Null counts as false."""
    trials: list[Annotated[Number, Field(ge=0)] | None] | None = None
    """For binomial noise: how many were tested. The value is then the share that were positive."""
    unit: Name | None = None
    description: Text | None = None

    @property
    def censored(self) -> list[bool]:
        """Where the value is a limit of either kind."""
        neither = [False] * len(self.time)
        return [*map(or_, self.below or neither, self.above or neither)]

    @model_validator(mode="after")
    def _columns_line_up(self) -> Self:
        for column in ("value", "lower", "upper", "sd", "below", "above", "trials"):
            cells = getattr(self, column)
            if cells is not None and len(cells) != len(self.time):
                raise ValueError(
                    f"{column} has {len(cells)} entries and time has {len(self.time)}; "
                    "give one per time, with null for a gap"
                )
        if any(map(all, zip(self.below or [], self.above or [], strict=False))):
            raise ValueError("a value is marked both below and above; it can be only one")
        return self


class Dataset(Schema):
    """Series that share a time axis, such as calendar years."""

    name: Name | None = None
    """Needed to store the data set; optional inside a request."""
    description: Text | None = None
    source: Text | None = None
    """Who published the figures, and under what terms."""
    doubts: list[Text] | None = Field(default=None, max_length=100)
    """What was doubtful when its file was read. Every fit to it repeats these as warnings."""
    dated: bool | None = None
    """True if the times are dates, written as years with a fraction: 2021.0 is 1 January 2021. A
    model with a `time_unit` then gets them in that unit. By default they are dates if all lie
    between 1800 and 2200. A time may also be sent as a date, such as 2021-03-15."""
    series: dict[Name, Series] = Field(min_length=1)
    id: Annotated[Name | None, _DROPPED] = Field(default=None, exclude=True)
    """Dropped, so that a data set that was read can be sent as it is, or changed."""
    reading: Annotated[dict[str, Any] | None, _DROPPED] = Field(default=None, exclude=True)
    """Dropped, so that the answer to an import or a preview can be sent too."""

    @property
    def is_dated(self) -> bool:
        if self.dated is not None:
            return self.dated
        return all(min(one.time) >= 1800 and max(one.time) <= 2200 for one in self.series.values())

    @model_validator(mode="before")
    @classmethod
    def _from_other_forms(cls, given: Any) -> Any:
        given = _from_simulation(given.model_dump() if isinstance(given, Result) else given)
        series = given.get("series") if isinstance(given, dict) else None
        if not isinstance(series, dict):
            return given
        dated = {name: years for name, one in series.items() if (years := _in_years(one))}
        if dated and len(dated) < len(series):
            raise ValueError("some series have dates and others numbers; write every time alike")
        return {"dated": True, **given, "series": dated} if dated else given


def _from_simulation(given: Any) -> Any:
    """A simulation's result or its whole job, without what only describes the series."""
    if not isinstance(given, dict):
        return given
    if given.get("kind") == "simulation" and isinstance(given.get("result"), dict):
        given = given["result"] | ({"name": given["name"]} if "name" in given else {})
    if not isinstance(series := given.get("series"), dict):
        return given
    if not all(
        isinstance(one, dict) and {"peak", "final"} <= one.keys() for one in series.values()
    ):
        return given
    plain = {name: _without(one, "peak", "final") for name, one in series.items()}
    if dated := bool(given.get("calendar")):
        calendar = Calendar.model_validate(given["calendar"])
        for one in plain.values():
            one["time"] = [*map(calendar.year_of, _TIMES.validate_python(one.get("time")))]
    return {"dated": dated} | _without(given, "warnings", "calendar") | {"series": plain}


def _without(fields: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if name not in names}


def _in_years(series: Any) -> dict[str, Any] | None:
    """A series whose times are all dates, with years in their place."""
    times = series.get("time") if isinstance(series, dict) else None
    if not (isinstance(times, list) and times and isinstance(read_date(times[0]), Date)):
        return None
    years = [*map(read_date, times)]
    if not all(isinstance(year, Date) for year in years):
        raise ValueError("some times are dates and others are not; write every time alike")
    return {**series, "time": years}


DatasetReference = Annotated[Name | Dataset, ByType]


def check_dataset(dataset: Dataset, limits: Limits) -> None:
    """Refuse a data set that is too large or contradicts itself."""
    rows = sum(len(series.time) for series in dataset.series.values())
    limits.check("max_observations", rows, "observations", ("series",))
    for name, series in dataset.series.items():
        for time, low, high in zip(
            series.time, series.lower or [], series.upper or [], strict=False
        ):
            if low is not None and high is not None and low > high:
                raise InputError(
                    "invalid_dataset",
                    f"At time {time:g}, {name} has lower {low:g} above upper {high:g}. Swap them.",
                    ("series", name, "lower"),
                )
