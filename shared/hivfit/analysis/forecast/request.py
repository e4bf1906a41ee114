"""What a forecast is asked to do."""

from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from hivfit.analysis.fit.request import FitPlan
from hivfit.analysis.forecast.result import Bands, ForecastMember
from hivfit.analysis.protocol import Plan
from hivfit.limits import Limits
from hivfit.schema import Count, Moment, Name, Notice, Number, Schema, Seed

Duration = Annotated[Number, Field(gt=0, le=1e15)]


class ScenarioChange(Schema):
    """A parameter's change from a date on. Give either `value` or `factor`."""

    parameter: Name
    """Parameters derived from it follow. Initial values do not change."""
    since: Moment
    """When the change takes effect, on the model's axis or as a date such as 2021-03-15."""
    value: Number | None = None
    """The new value, the same in every replicate."""
    factor: Annotated[Number, Field(ge=0)] | None = None
    """Multiplies the value then in force, which differs between replicates."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.value is None) == (self.factor is None):
            raise ValueError("give either value or factor")
        return self


Scenarios = dict[Name, Annotated[list[ScenarioChange], Field(min_length=1, max_length=100)]]


class BandSettings(Schema):
    levels: list[Annotated[Number, Field(gt=0, lt=1)]] = Field(
        default=[0.5, 0.8, 0.95], min_length=1, max_length=20
    )
    """The probability inside each central band; 0.95 runs from quantile 0.025 to 0.975."""
    replicates: Count = 1000
    """Bootstrap refits behind the bands of a forecast."""
    bands: Bands | None = None
    """From refits, or from the fit's curvature. The default is `hessian` if a model has priors or
    curves, and otherwise `bootstrap`."""
    anchor: bool = False
    """Start each fitted series from its data: add 2/3 of its last residual and 1/3 of the one
    before, on the log scale unless its noise is normal."""

    @field_validator("levels")
    @classmethod
    def _narrowest_first(cls, levels: list[float]) -> list[float]:
        return sorted(set(levels))


class ForecastRequest(BandSettings):
    """Project a `fit` or a `selection`, at `times` or over a `horizon`."""

    fit: Name | None = None
    """The id of a fit that succeeded."""
    selection: Name | None = None
    """The id of a selection, whose models are averaged by their Akaike weights."""
    times: Annotated[list[Moment], Field(min_length=1)] | None = None
    """From the fit's `t0` on, as numbers or dates. The result has each once, in order."""
    horizon: Duration | None = None
    """How far beyond the last fitted observation to go."""
    step: Duration | None = None
    """The spacing of times within `horizon`. The default is the data's median spacing."""
    observables: Annotated[list[Name], Field(min_length=1)] | None = None
    """What to forecast. The default is what was fitted."""
    scenarios: Scenarios = Field(default_factory=dict)
    """By name, the changes that set each apart from the baseline."""
    infections: Name | None = None
    """The observable that counts infections averted. The default is every flow marked as one."""
    deaths: Name | None = None
    """The observable that counts deaths averted. The default is `deaths`, if there is one."""
    seed: Seed = 0
    """Fixes every random draw, whatever the number of workers."""

    @model_validator(mode="after")
    def _one_of_each(self) -> Self:
        if (self.fit is None) == (self.selection is None):
            raise ValueError("give either fit or selection")
        if (self.times is None) == (self.horizon is None):
            raise ValueError("give either times or horizon")
        if self.step is not None and self.horizon is None:
            raise ValueError("step goes with horizon; leave it out when giving times")
        return self

    @property
    def counted(self) -> dict[str, str | None]:
        """The observable behind each tally; None for the flows marked as infections."""
        return {"infections": self.infections, "deaths": self.deaths or "deaths"}


class Anchor(Schema):
    """After `time`, a series is multiplied by `factor`, and `shift` is added."""

    time: float
    factor: float = 1.0
    shift: float = 0.0


class Source(Schema):
    """A fit to project."""

    member: ForecastMember
    plan: FitPlan
    """Its curves hold their estimates, and go on to the last time."""
    estimates: dict[str, float]
    anchors: dict[str, Anchor] = Field(default_factory=dict)
    """By observable."""


class ForecastPlan(Plan):
    """A replicate is a table by time and column.

    Its columns are the observables, then an observation of each in `observed`, and then for each
    scenario the observables and what it averts of each in `tallies`.
    """

    request: ForecastRequest
    sources: list[Source]
    """Replicates are numbered through them in this order."""
    times: list[float]
    observables: list[str]
    observed: list[str]
    """The observables that were fitted, and so have a noise model."""
    tallies: list[str]
    """Those of "infections" and "deaths" that every model can count."""
    bands: Bands = "bootstrap"
    warnings: list[Notice]
    verdict: str | None = None

    @property
    def width(self) -> int:
        each = len(self.observables) + len(self.tallies)
        return len(self.observables) + len(self.observed) + each * len(self.request.scenarios)


def check_size(replicates: int, levels: int, values: int, limits: Limits) -> None:
    """`values` is the number in one replicate."""
    limits.check("max_output_values", values * (2 * levels + 2), "forecast values", ("levels",))
    limits.check(
        "max_refit_values", values * replicates, "values over all replicates", ("replicates",)
    )
