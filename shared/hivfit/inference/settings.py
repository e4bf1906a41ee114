"""What to fit and how: the fields that every request with a fit in it shares."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from hivfit.data.dataset import Dataset, DatasetReference
from hivfit.models.calendar import Calendar, TimeUnit
from hivfit.models.document import ModelDocument, Positive
from hivfit.models.overrides import Overrides
from hivfit.schema import Count, Moment, Name, Schema, Seed, Text
from hivfit.unions import ByType

Quadrature = Literal["simpson", "trapezoid"]

Distribution = Literal["normal", "log-normal", "poisson", "negative-binomial", "binomial"]


class SeriesNoise(Schema):
    """How one series scatters around the model. What is not given is estimated."""

    distribution: Distribution = "normal"
    sd: Positive | None = None
    """A known standard deviation: of the values, or for log-normal noise of their logarithms."""
    size: Positive | None = None
    """A known r in the negative binomial's variance, mean + mean^2/r."""

    @model_validator(mode="after")
    def _belongs_to_the_distribution(self) -> Self:
        if self.sd and "normal" not in self.distribution:
            raise ValueError(f"{self.distribution} noise takes no sd")
        if self.size and self.distribution != "negative-binomial":
            raise ValueError(f"{self.distribution} noise takes no size")
        return self


class IntegralSettings(Schema):
    """Options of integral matching."""

    quadrature: Quadrature = "simpson"
    """How the data are integrated. Simpson's rule is far more accurate on smooth data."""
    constraints: list[Text] = Field(default_factory=list, max_length=100)
    """Linear equations that the estimates must satisfy, such as "p1 + p2 = 2000"."""


class FitSettings(Overrides):
    dataset: DatasetReference
    """A name, an id or a data set document; or a simulation's id or result."""
    time_unit: TimeUnit | None = None
    """For a model that has none of its own. Dated data are converted to it."""
    t0: Moment | None = None
    """When the initial values hold. The default is the model's own, or else the earliest time of
    the fitted series; if an initial value is estimated or comes from the data, the earliest in
    the window."""
    observe: Annotated[dict[Name, Name], Field(min_length=1)] | None = None
    """The series for each observable. By default, those with equal names are matched."""
    window: Annotated[list[Moment | None], Field(min_length=2, max_length=2)] | None = None
    """First and last time to use, both included; null is open. Like `t0`, they may be dates such as
    2021-03-15."""
    weights: dict[Name, Positive] = Field(default_factory=dict)
    """What the squared residuals of an observable, or its series, are multiplied by."""
    method: Literal["levenberg-marquardt", "nelder-mead", "integral"] = "levenberg-marquardt"
    """The first two reach the same least-squares optimum; Nelder-Mead needs no slopes and is
    slower. `integral` is a regression on the integrated equations: it needs no first guess and
    restores hidden states, but wants dense data with little noise."""
    start_from: Literal["model", "integral"] = "model"
    """The first start of an optimiser: the model's own values, or the integral estimates."""
    integral: IntegralSettings | None = None
    """For a `method` or a `start_from` of `integral`."""
    noise: Annotated[
        Distribution | dict[Name, Annotated[Distribution | SeriesNoise, ByType]], ByType
    ] = "normal"
    """The distribution of observations around the model: one for all, whose parameter they share,
    or one for each observable or series. `binomial` is for shares, in a series with `trials`."""
    sd_from_bounds: bool = False
    """Take each value's sd from its `lower` and `upper`, as the ends of a 95% interval."""
    starts: Count = 30
    """The first is set by `start_from` and the others are random. `integral` needs none."""
    seed: Seed = 0
    """Fixes every random draw, whatever the number of workers."""
    sample_size: Literal["points", "times"] = "points"
    """Whether n in AIC, AICc and BIC counts observations or distinct times."""


class Specification(Schema):
    """A fit that has been checked, with documents in place of names and no default left open."""

    request: FitSettings
    model: ModelDocument
    """With the request's overrides, and the values that it takes from the data."""

    @property
    def dataset(self) -> Dataset:
        assert isinstance(self.request.dataset, Dataset)
        return self.request.dataset

    @property
    def calendar(self) -> Calendar | None:
        """What dates its times stand for, if any."""
        return self.model.calendar or (Calendar() if self.dataset.is_dated else None)

    @property
    def observe(self) -> dict[str, str]:
        assert self.request.observe is not None
        return self.request.observe

    @property
    def t0(self) -> float:
        assert self.request.t0 is not None
        return self.request.t0
