"""What a fit reports."""

from typing import Literal

from hivfit.analysis.fitting.request import Distribution, Quadrature
from hivfit.schema import Result, Schema


class Estimate(Schema):
    """One parameter after a fit."""

    value: float
    estimated: bool
    se: float | None = None
    """Standard error. Null if fixed, on a bound, not determined or from integral matching."""
    interval: list[float] | None = None
    """95% interval from the standard error, cut off at the bounds."""
    at_bound: bool = False
    """The data would take the estimate beyond one of its bounds."""
    determined: bool | None = None
    """False if other values fit just as well. Null if fixed."""


class FittedSeries(Schema):
    """An observable beside its data, row by row in the data's order."""

    series: str
    """The name in the data set."""
    time: list[float]
    observed: list[float]
    fitted: list[float]
    residual: list[float]
    """Observed minus fitted, without weights. At a limit it is 0 if the model is below."""
    below: list[bool] | None = None
    """True where `observed` is a limit. Null if none is."""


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
    objective: Literal["sse", "-2 log likelihood"]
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


class FitResult(Result):
    """Estimates, their uncertainty, and how well the model fits."""

    model: str
    parameters: dict[str, Estimate]
    sse: float
    """Sum of squared residuals, with their weights."""
    n: int
    """Sample size."""
    k: int
    """Number of estimated parameters, less one for each independent constraint. Where there is a
    `log_likelihood`, those of the noise count too."""
    log_likelihood: float | None = None
    """Null for plain least squares, whose criteria come from the SSE."""
    noise: dict[str, FittedNoise] | None = None
    """By observable. Null for plain least squares."""
    aic: float | None
    aicc: float | None
    bic: float | None
    r0: float | None
    """Basic reproduction number. Null for a model that marks no flow as an infection."""
    series: dict[str, FittedSeries]
    """By observable."""
    curves: Curves
    starts: StartsSummary
    integral: IntegralMatch | None = None
    """Null unless `method` or `start_from` is `integral`."""
