"""From bootstrap replicates to an interval, or to the reason why there is none."""

from typing import Literal

import numpy as np

from hivfit.models.evaluate import Array
from hivfit.models.system import Constant
from hivfit.schema import Schema, finite

Withheld = Literal["bound", "at_bound", "undetermined", "failed_refits"]
_BINS = 30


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


def on_bounds(draws: Array, parameter: Constant) -> tuple[Array, Array]:
    """Which draws are on the lower and the upper bound. A log scale only creeps up to one."""
    near = 1e-6 * min(abs(parameter.value), parameter.upper - parameter.lower)
    return np.asarray(draws <= parameter.lower + near), np.asarray(draws >= parameter.upper - near)


def percentile_interval(
    parameter: Constant, draws: Array, tail: float, withheld: Withheld | None
) -> BootstrapInterval:
    """`parameter` has the estimate as its value. `draws` is NaN for a replicate that failed."""
    kept = draws[np.isfinite(draws)]
    if withheld or len(draws) - len(kept) > tail * len(draws):
        return BootstrapInterval(
            value=parameter.value,
            interval=[None, None],
            open=[withheld or "failed_refits"] * 2,
            median=None,
            se=None,
            histogram=None,
        )
    shares = [tail / 5, tail, 0.5, 1 - tail, 1 - tail / 5]
    first, low, median, high, last = np.quantile(kept, shares, method="weibull")
    stopped = [bool(side.mean() >= tail) for side in on_bounds(kept, parameter)]
    pad = 1e-9 * (max(abs(first), abs(last)) or 1.0)
    counts, edges = np.histogram(kept, np.linspace(first - pad, last + pad, _BINS + 1))
    with np.errstate(all="ignore"):
        se = finite(kept.std(ddof=1)) if len(kept) > 1 else None
    return BootstrapInterval(
        value=parameter.value,
        interval=[None if stop else end for stop, end in zip(stopped, (low, high), strict=True)],
        open=["bound" if stop else None for stop in stopped],
        median=median,
        se=se,
        histogram=BootstrapHistogram(edges=edges.tolist(), counts=counts.tolist()),
    )
