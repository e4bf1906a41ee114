"""A model as users write it."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, ConfigDict, Field, model_validator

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


class Input(Schema):
    """A quantity known at some times, such as treatment coverage by year."""

    time: list[Time] = Field(min_length=1, max_length=1_000)
    value: list[Number] = Field(min_length=1, max_length=1_000)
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
    flows: list[Flow] | None = None
    equations: dict[Name, Quantity] | None = None
    """The time derivative of every state, in place of `flows`."""
    observables: dict[Name, Annotated[Number | str | TotalObservable, ByType]] = Field(
        default_factory=dict
    )
    """What can be compared with data. Every state is also one, under its own name."""
    starts: R0Starts | None = None
    id: Annotated[Name | None, AfterValidator(lambda _: None)] = Field(default=None, exclude=True)
    """Dropped, so that a model that was read can be sent as it is, or changed."""


ModelReference = Annotated[Name | ModelDocument, ByType]
