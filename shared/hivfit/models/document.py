"""A model as users write it."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, WithJsonSchema, model_validator

from hivfit.schema import Count, Name, Number, Schema, Text, Time
from hivfit.unions import ByType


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
    name: Name | None = None
    """Lets expressions refer to the number of people that this flow moves per time unit."""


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

    time: list[Time] = Field(min_length=1, max_length=1_000)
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

    time: Time
    prior: Prior


class EstimatedCurve(Schema):
    """A function of time that a fit estimates: straight between knots, and smooth by a prior."""

    value: Annotated[Number | Input, ByType]
    """The first guess: a number, or a table of numbers."""
    scale: Literal["log", "linear"] = "log"
    """With `log` it stays positive, and its slopes are those of its logarithm."""
    knots: list[Time] = Field(default_factory=list, max_length=1_000)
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
    infections: dict[Name, Quantity] | None = None
    """With `equations`, for R0: by state, the part of its equation that is new infections. By
    default these terms are looked for."""
    observables: dict[Name, Annotated[Number | str | TotalObservable, ByType]] = Field(
        default_factory=dict
    )
    """What can be compared with data. Every state is also one, under its own name."""
    offsets: dict[Name, Annotated[Number, Field(ge=0, le=1e15)]] | None = None
    """By observable, how long after an observation's time it is read: 1 for a count at the end of
    a calendar year."""
    t0: Time | None = None
    """When the initial values hold, unless a request says otherwise."""
    starts: R0Starts | None = None
    id: Annotated[Name | None, AfterValidator(lambda _: None)] = Field(default=None, exclude=True)
    """Dropped, so that a model that was read can be sent as it is, or changed."""


ModelReference = Annotated[Name | ModelDocument, ByType]
