"""What an estimator finds."""

from dataclasses import dataclass, field
from typing import Literal

from hivfit.inference.criteria import Criteria
from hivfit.inference.observations import Observations
from hivfit.inference.settings import Distribution, Quadrature
from hivfit.models.evaluate import Array
from hivfit.models.system import System
from hivfit.schema import Notice, Schema


class PriorEffect(Schema):
    """How far the data moved an estimate from its prior, on the prior's own scale."""

    centre: float
    """The prior's mean or median."""
    shift: float
    """The estimate less that, in the prior's standard deviations."""
    learned: float | None
    """The share of the prior's variance that the fit removed: near 0 the estimate is the prior's,
    and near 1 the data's. Null without a standard error."""

    @property
    def is_mostly_prior(self) -> bool:
        return self.learned is not None and self.learned < 0.5

    @property
    def conflicts(self) -> bool:
        return abs(self.shift) > 3


class Estimate(Schema):
    """One parameter after a fit."""

    value: float
    estimated: bool
    se: float | None = None
    """Standard error; by the delta method for a parameter that follows from estimated ones. Null
    if fixed, on a bound, not determined or from integral matching."""
    interval: list[float] | None = None
    """95% interval from the standard error, cut off at the bounds."""
    at_bound: bool = False
    """The data would take the estimate beyond one of its bounds."""
    determined: bool | None = None
    """False if other values fit just as well. Null if fixed."""
    prior: PriorEffect | None = None
    """Null unless it was estimated with a prior."""


class FittedCurve(Schema):
    """An estimated curve at its knots, between which it is straight on its own scale."""

    time: list[float]
    value: list[float]
    lower: list[float | None]
    """With `upper`, its 95% band. Null where the curve is not determined."""
    upper: list[float | None]


class FittedNoise(Schema):
    """How one series scatters around the model."""

    distribution: Distribution
    estimated: bool
    """Whether `sd` or `size` was estimated, and so counts in k."""
    sd: float | None
    """Of the values, or for log-normal noise of their logarithms; the median if rows differ."""
    size: float | None
    """r in the negative binomial's variance, mean + mean^2/r."""
    degrees_of_freedom: float | None = None
    """Of an estimated `sd`: its observations, less those that the estimates use up."""


class Curves(Schema):
    """Every observable and state at the estimates, on a grid fine enough to draw."""

    time: list[float]
    values: dict[str, list[float | None]]


class StartsSummary(Schema):
    """How the searches ended, before the best was refined."""

    total: int
    converged: int
    iteration_limit: int
    failed: int
    """Starts at which the model has no solution."""
    at_best: int
    """Starts that ended within 0.1% of the lowest SSE, or as near in likelihood."""
    objective: Literal["sse", "-2 log likelihood", "-2 log posterior"]
    """What the searches minimised."""
    costs: list[float]
    """Where each start that did not fail ended, lowest first."""


class IntegralMatch(Schema):
    """What integral matching found, without solving the model."""

    quadrature: Quadrature
    """The rule by which the data were integrated."""
    estimates: dict[str, float]
    """By parameter. With `start_from`, these are where the optimiser began."""
    quadrature_error: dict[str, float | None]
    """How far each estimate moves, in its own unit, under another rule. It is no standard error,
    since it leaves out the effect of noise. Null if the parameter is not determined."""
    time: list[float]
    """The data's times that were used, in increasing order."""
    states: dict[str, list[float] | None]
    """Each state at those times, restored from the data. Null for one that cannot be."""


@dataclass(frozen=True)
class Estimation:
    """All that depends on the method. R0 and the other parameters follow from it."""

    system: System
    data: Observations
    parameters: dict[str, Estimate]
    """Those that the model marks as estimated, and any derived ones whose errors are known."""
    fitted: Array
    """The model's value for each observation."""
    n: int
    k: int
    criteria: Criteria
    curves: Curves
    starts: StartsSummary
    warnings: list[Notice]
    k_effective: float | None = None
    estimated_curves: dict[str, FittedCurve] = field(default_factory=dict)
    r0_interval: list[float] | None = None
    log_likelihood: float | None = None
    noise: dict[str, FittedNoise] | None = None
    integral: IntegralMatch | None = None
    start_warnings: list[Notice] = field(default_factory=list)
    """About where the search began, which matters least."""
