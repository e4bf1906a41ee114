"""What a bootstrap reports."""

from typing import Literal

from hivfit.schema import FittedResult, Schema

Withheld = Literal["bound", "at_bound", "undetermined", "failed_refits"]


class BootstrapHistogram(Schema):
    """How the replicates are spread. The furthest, well beyond the interval, are left out."""

    edges: list[float]
    """One more than there are counts."""
    counts: list[int]


class BootstrapInterval(Schema):
    """The spread of one quantity over the replicates."""

    value: float
    """In the fit itself."""
    interval: list[float | None]
    """Low and high percentiles. An end that the replicates cannot give is null."""
    open: list[Withheld | None]
    """Why each end is null: the percentile lies on a `bound`, the estimate itself is `at_bound` or
    `undetermined`, or there are enough `failed_refits` to fill a tail."""
    median: float | None
    """Null, like `se` and `histogram`, if neither end can be given."""
    se: float | None
    """The standard deviation of the replicates."""
    histogram: BootstrapHistogram | None


class BootstrapResult(FittedResult):
    """Percentile intervals for a fit's parameters and R0."""

    fit: str
    model: str
    resample: Literal["parametric", "residuals"]
    block_length: int | None
    """The length that was used. Null for the parametric method."""
    confidence: float
    replicates: int
    failed: int
    """Refits that did not converge. The percentiles leave them out."""
    parameters: dict[str, BootstrapInterval]
    r0: BootstrapInterval | None
    """Null if the fit has no R0."""
