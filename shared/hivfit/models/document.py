"""A model as users write it."""

from collections.abc import Callable
from datetime import date, timedelta
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    WithJsonSchema,
    model_validator,
)

from hivfit.dates import Date, as_moment, read_date
from hivfit.models.calendar import Calendar, TimeUnit, has_dates
from hivfit.schema import Count, Moment, Name, Number, Schema, Text
from hivfit.unions import ByType, one_of_two


def _increasing(pair: list[Any]) -> list[Any]:
    low, high = pair
    if low is not None and high is not None and low >= high:
        raise ValueError(f"{low:g} must be below {high:g}")
    return pair


Quantity = Annotated[Number | str, ByType]
Range = Annotated[list[Number], Field(min_length=2, max_length=2), AfterValidator(_increasing)]
OpenRange = Annotated[
    list[Number | None], Field(min_length=2, max_length=2), AfterValidator(_increasing)
]


Positive = Annotated[Number, Field(ge=1e-100, le=1e100)]

_PRIOR_FIELDS: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(("normal", "gamma", "beta"), ("mean", "sd")),
    **dict.fromkeys(("log-normal", "logit-normal"), ("median", "sd")),
}


class Prior(Schema):
    """What is known of a value before the data are seen."""

    distribution: Literal[
        "normal", "log-normal", "logit-normal", "gamma", "beta", "uniform", "log-uniform"
    ]
    """The two uniform ones cover the parameter's bounds, and take no other field."""
    mean: Number | None = None
    """Of a normal, gamma or beta prior."""
    median: Number | None = None
    """Of a log-normal or logit-normal prior."""
    sd: Positive | None = None
    """For a log-normal prior that of the logarithm, and for a logit-normal that of the logit."""

    @model_validator(mode="after")
    def _is_a_distribution(self) -> Self:
        kind, needed = self.distribution, _PRIOR_FIELDS.get(self.distribution, ())
        given = tuple(name for name in ("mean", "median", "sd") if getattr(self, name) is not None)
        if given != needed:
            raise ValueError(f"a {kind} prior takes {' and '.join(needed) or 'no other field'}")
        centre, sd = self.mean or self.median or 0.0, self.sd or 0.0
        if kind in ("log-normal", "gamma") and not 1e-100 <= centre <= 1e100:
            raise ValueError(f"the {needed[0]} of a {kind} prior must be above 0")
        if kind in ("logit-normal", "beta") and not 0 < centre < 1:
            raise ValueError(f"the {needed[0]} of a {kind} prior must lie between 0 and 1")
        if kind == "beta" and sd >= (widest := (centre * (1 - centre)) ** 0.5):
            raise ValueError(f"a beta prior with that mean has an sd below {widest:.4g}")
        return self


class Parameter(Schema):
    """A parameter in full. In a request, fields left out keep the model's own."""

    value: Quantity | None = None
    """A number: the fixed value or the first guess. If fixed, also an expression of others."""
    estimate: bool | None = None
    """Whether fits estimate it. The default is false."""
    bounds: OpenRange | None = None
    """Lowest and highest estimate; null is open. Without bounds a positive guess stays positive."""
    start: Range | None = None
    """Range from which random starts are drawn uniformly. By default they cover the bounds."""
    prior: Prior | None = None
    """It counts in a fit beside the data. On a fixed parameter, it widens a forecast's bands."""
    from_data: Name | None = None
    """An observable: in a fit, its observation at `t0` replaces `value`. Where that was not
    measured, the parameter is estimated."""
    placeholder: bool | None = None
    """The value suits the bundled data only, as a population does: other fits must set it."""
    description: Text | None = None
    unit: Name | None = None


class State(Schema):
    """A state in full."""

    initial: Annotated[Number | str | list[Quantity], ByType]
    """A number or an expression of parameters. It goes into the first stage; a list fills each."""
    stages: Count | None = None
    """Split `I` into Erlang stages `I_1`, `I_2`, ...; `I` then stands for their sum."""
    description: Text | None = None


class Flow(Schema):
    """People moving from one compartment to another."""

    model_config = ConfigDict(validate_by_name=True)

    source: Name | None = Field(default=None, alias="from")
    """Left out for a birth."""
    to: Name | None = None
    """Left out for a death."""
    rate: Quantity
    """People per time unit."""
    infection: bool = False
    """Marks new infections, from which R0 is derived."""
    progression: bool = False
    """From a staged compartment: pass through each stage at this rate, and leave from the last."""
    stage: Literal["keep", "restart"] | None = None
    """Between two staged compartments: people keep their stage, or restart in the first. Left
    out, they restart, with a warning unless the flow is an infection or a progression."""
    name: Name | None = None
    """Lets expressions refer to the number of people that this flow moves per time unit."""


_When = Annotated[Moment | str, ByType, BeforeValidator(read_date)]


class ModelEvent(Schema):
    """An instant change of states, such as a vaccination campaign or a dose."""

    time: _When
    """A number, a date or an expression of parameters. At that very time, results show the
    states after the event."""
    set: dict[Name, Quantity] = Field(min_length=1)
    """New values, by state. All right sides use the states as they were before the event."""
    every: Annotated[Positive | str, ByType] | None = None
    """Repeats it at this interval: a number or an expression of parameters."""
    until: _When | None = None
    """The last time at which it may be repeated."""
    stage: Literal["keep", "restart"] | None = None
    """For people whom it moves between two staged compartments, as for a flow."""
    description: Text | None = None

    @model_validator(mode="after")
    def _ends_only_if_it_repeats(self) -> Self:
        if self.until is not None and self.every is None:
            raise ValueError("until ends the repeats of an event, so it needs every")
        return self


def _list_of(*types: str) -> dict[str, Any]:
    items = {"anyOf": [{"type": name} for name in types]} if types[1:] else {"type": types[0]}
    return {"type": "array", "items": items, "minItems": 1, "maxItems": 1_000}


# Described as two kinds of list, so that a client whose tables hold numbers keeps their type.
_Values = Annotated[
    list[Quantity],
    Field(min_length=1, max_length=1_000),
    WithJsonSchema({"anyOf": [_list_of("number"), _list_of("number", "string")]}),
]


class Input(Schema):
    """A quantity known at some times, such as treatment coverage by year."""

    time: list[Moment] = Field(min_length=1, max_length=1_000)
    value: _Values
    """Numbers, or expressions of parameters."""
    interpolation: Literal["linear", "step"] = "linear"
    """With `step`, a value holds until the next time. Outside the table, the nearest one holds."""
    description: Text | None = None

    @model_validator(mode="after")
    def _is_a_function(self) -> Self:
        if len(self.time) != len(self.value):
            raise ValueError(f"value has {len(self.value)} entries and time has {len(self.time)}")
        if len(set(self.time)) < len(self.time):
            raise ValueError("a time is given twice; give each one value")
        return self


class CurveLevel(Schema):
    """A prior on a curve's value at one time."""

    time: Moment
    prior: Prior


class EstimatedCurve(Schema):
    """A function of time that a fit estimates: straight between knots, and smooth by a prior."""

    value: Annotated[Number | Input, ByType]
    """The first guess: a number, or a table of numbers."""
    scale: Literal["log", "linear"] = "log"
    """With `log` it stays positive, and its slopes are those of its logarithm."""
    knots: list[Moment] = Field(default_factory=list, max_length=1_000)
    """Its first knots; by default `t0` alone. Before the first, it is constant."""
    spacing: Annotated[Number, Field(gt=0, le=1e15)] | None = None
    """Of the further knots, counted back from the end of the data. By default there are ten."""
    roughness: Annotated[Positive | Input, ByType] | None = None
    """The sd of the change in its slope over one time unit: a number, or a table by time. By
    default it may bend by about a factor of 7 over the data, or on a linear scale by twice its
    first guess."""
    persistence: Annotated[Number, Field(ge=0, le=1)] = 1
    """The share of its slope that is expected to last one time unit. Below 1, it levels off."""
    level: CurveLevel | None = None
    slope: Prior | None = None
    """A prior on its first slope."""
    description: Text | None = None
    unit: Name | None = None

    @model_validator(mode="after")
    def _tables_hold_numbers(self) -> Self:
        for field, given in (("value", self.value), ("roughness", self.roughness or 1.0)):
            cells = given.value if isinstance(given, Input) else [given]
            positive = field == "roughness" or self.scale == "log"
            for cell in cells:
                if isinstance(cell, str):
                    raise ValueError(f"{field} must hold numbers, not expressions")
                if positive and cell <= 0:
                    hint = '; or give "scale": "linear"' if field == "value" else ""
                    raise ValueError(f"{field} must be above 0{hint}")
        if self.slope and self.slope.distribution != "normal":
            raise ValueError("the prior of a slope must be normal")
        if self.level and self.level.prior.sd is None:
            raise ValueError("a curve has no bounds, so the prior of its level cannot be uniform")
        return self


class TotalObservable(Schema):
    """An observable that adds up a rate, such as the infections of a year."""

    total: Literal["running", "period"]
    """Since `t0`, or over one reporting period."""
    rate: Quantity
    """People per time unit, such as the name of a flow."""
    period: Annotated[Number, Field(gt=0, le=1e15)] = 1
    """The length of a reporting period."""
    label: Literal["end", "start"] = "end"
    """Which end of its period an observation's time is. For a calendar year, `start`."""
    period_assumed: bool | None = None
    """Set by hivfit where `period` was left out, so that a fit can check it against the data."""

    @model_validator(mode="before")
    @classmethod
    def _notes_the_default(cls, given: Any) -> Any:
        is_open = isinstance(given, dict) and given.get("total") == "period"
        return {**given, "period_assumed": True} if is_open and "period" not in given else given


class SpacedTotal(Schema):
    """A total over each row's own period, such as a calendar month."""

    total: Literal["period"]
    rate: Quantity
    """People per time unit, such as the name of a flow."""
    period: Literal["spacing"]
    """A period runs back to the row before, and the first to `t0`."""
    label: Literal["end", "start"] = "end"
    """With `start` it runs on to the next row. The last is then a whole calendar month or quarter
    if the rows are those, and else as long as the one before."""
    edges: list[Moment] | None = None
    """Where the periods begin and end. By default they follow from the rows of the data, or from
    the times of a simulation."""


def _is_spaced(total: Any) -> bool:
    period = total.get("period") if isinstance(total, dict) else getattr(total, "period", None)
    return isinstance(period, str)


if TYPE_CHECKING:
    AnyTotal = TotalObservable | SpacedTotal
else:
    AnyTotal = one_of_two(TotalObservable, SpacedTotal, _is_spaced)


class R0Starts(Schema):
    """Random starts chosen through the basic reproduction number."""

    r0: Range
    """R0 is drawn uniformly from this range."""
    solve_for: Name
    """The parameter that is then set to give that R0."""


ParameterEntry = Annotated[Number | str | Parameter, ByType]


class ModelDocument(Schema):
    """A compartment model, as flows or as differential equations."""

    name: Name | None = None
    """Needed to store the model; optional inside a request."""
    description: Text | None = None
    source: Text | None = None
    """Where the model was published."""
    parameters: dict[Name, ParameterEntry] = Field(default_factory=dict)
    """A bare number or expression is a fixed parameter."""
    states: dict[Name, Annotated[Number | str | State, ByType]] = Field(min_length=1)
    """Initial values: numbers or expressions of parameters."""
    define: dict[Name, Quantity] = Field(default_factory=dict)
    """Named expressions for use in rates and observables."""
    inputs: dict[Name, Input] = Field(default_factory=dict)
    """Named functions of time, interpolated from tables."""
    curves: dict[Name, EstimatedCurve] | None = None
    """Named functions of time that a fit estimates."""
    flows: list[Flow] | None = None
    equations: dict[Name, Quantity] | None = None
    """The time derivative of every state, in place of `flows`."""
    events: list[ModelEvent] | None = Field(default=None, max_length=1_000)
    """Instant changes of states. Those at one time happen in the order of this list."""
    infections: dict[Name, Quantity] | None = None
    """With `equations`, for R0: by state, the part of its equation that is new infections. By
    default these terms are looked for."""
    observables: dict[Name, Annotated[Number | str | AnyTotal, ByType]] = Field(
        default_factory=dict
    )
    """What can be compared with data. Every state is also one, under its own name."""
    offsets: dict[Name, Annotated[Number, Field(ge=0, le=1e15)]] | None = None
    """By observable, how long after an observation's time it is read: 1 for a count at the end of
    a calendar year."""
    t0: Moment | None = None
    """When the initial values hold, unless a request says otherwise."""
    time_unit: TimeUnit | None = None
    """The unit of `t` and of every rate. Dated data, and any time that is written as a date such as
    2021-03-15, are converted to it."""
    origin: date | None = None
    """The date of time 0. By default it is `t0` if that is a date, or else the first date of the
    data; but years stay calendar years."""
    starts: R0Starts | None = None
    id: Annotated[Name | None, AfterValidator(lambda _: None)] = Field(default=None, exclude=True)
    """Dropped, so that a model that was read can be sent as it is, or changed."""

    @property
    def calendar(self) -> Calendar | None:
        """None if nothing says what dates its times are."""
        if self.time_unit is None or (self.origin is None and self.time_unit != "year"):
            return None
        return Calendar(time_unit=self.time_unit, origin=self.origin)

    @model_validator(mode="wrap")
    @classmethod
    def _has_times_for_dates(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        """Once stored, a date could not be told from a number."""
        model = validate(given)
        if model.origin and not model.time_unit:
            raise ValueError("origin needs a time_unit: day, week, month or year")
        timed = [model.t0, model.inputs, model.curves, model.events, model.observables]
        if model is given or not has_dates(timed):
            return model
        if not model.time_unit:
            raise ValueError("dates in a model need its time_unit: day, week, month or year")
        if model.calendar is None and isinstance(model.t0, Date):
            model = model.model_copy(update={"origin": as_moment(model.t0).date()})
        if model.calendar is None:
            raise ValueError("dates in a model need its origin: the date of time 0")
        placed = model.calendar.placed(model)
        if model.events and model.time_unit in ("month", "year"):
            month = 1 if model.time_unit == "month" else 1 / 12
            pairs = zip(model.events, placed.events or [], strict=True)
            events = [_through_its_last_month(*pair, month) for pair in pairs]
            placed = placed.model_copy(update={"events": events})
        return placed


def _through_its_last_month(dated: ModelEvent, placed: ModelEvent, month: float) -> ModelEvent:
    """Months and years differ in length, so a repeat can fall just after the date it stands for."""
    if not (isinstance(dated.time, Date) and isinstance(dated.until, Date)):
        return placed
    first, last = as_moment(dated.time), as_moment(dated.until)
    ends_month = (last + timedelta(days=1)).day == 1
    is_short = last.day < first.day and not ends_month
    months = 12 * (last.year - first.year) + last.month - first.month - is_short
    until = max(float(placed.until or 0), float(placed.time) + months * month)
    return placed.model_copy(update={"until": until})


ModelReference = Annotated[Name | ModelDocument, ByType]
