"""From bootstrap replicates to intervals, or to the reason why an end is missing."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from hivfit.analysis.bootstrap.request import BootstrapPlan, BootstrapRequest
from hivfit.analysis.bootstrap.result import (
    BootstrapHistogram,
    BootstrapInterval,
    BootstrapResult,
    Withheld,
)
from hivfit.inference.dates import fitted_system
from hivfit.inference.estimation import Estimate
from hivfit.inference.replicates.loop import on_bounds
from hivfit.models.evaluate import Array
from hivfit.models.system import Constant
from hivfit.schema import Notice, finite
from hivfit.warning_codes import Warn

_BINS = 30
_FEWEST_IN_TAIL = 10
_WHY_OPEN = {
    "bound": "the refits pile up on a bound",
    "at_bound": "a bound holds the estimate, where the bootstrap is not valid",
    "undetermined": "the fit is not determined, and refits from it have no cause to move",
    "failed_refits": "enough replicates gave no value to fill a tail",
}


def summarise(plan: BootstrapPlan, rows: Array) -> BootstrapResult:
    """A row holds one replicate's estimates, and then its R0."""
    request, system = plan.request, fitted_system(plan.fit)
    tail = (1 - request.confidence) / 2
    found, cramped, held = {}, [], np.zeros(len(rows), bool)
    for name, draws in zip(plan.estimates, rows.T[:-1], strict=True):
        estimate = plan.estimates[name]
        parameter = replace(system.parameters[name], value=estimate.value)
        found[name] = percentile_interval(parameter, draws, tail, _withheld(estimate))
        stopped = np.logical_or(*on_bounds(draws, parameter))
        held |= stopped
        if estimate.at_bound or stopped.mean() >= tail:
            cramped.append(name)
    r0 = None if plan.r0 is None else _r0_interval(plan, plan.r0, rows[:, -1], held)
    failed = int(np.isnan(rows[:, 0]).sum())
    undefined = int(np.isnan(rows[:, -1]).sum()) - failed if r0 else 0
    warnings = _open_ends([*found.items(), *([("R0", r0)] if r0 else [])])
    return BootstrapResult(
        fit=request.fit,
        model=system.name,
        resample=request.resample,
        block_length=plan.block_length,
        confidence=request.confidence,
        replicates=request.replicates,
        failed=failed,
        parameters=found,
        r0=r0,
        warnings=warnings + _doubts(request, failed, undefined, cramped) + plan.warnings,
    )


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


def _withheld(estimate: Estimate) -> Withheld | None:
    if not estimate.determined:
        return "undetermined"
    return "at_bound" if estimate.at_bound else None


def _r0_interval(
    plan: BootstrapPlan, r0: float, draws: Array, held: NDArray[np.bool_]
) -> BootstrapInterval:
    """An end is withheld if most refits beyond it are `held` by some parameter's bound."""
    reasons = [_withheld(estimate) for estimate in plan.estimates.values()]
    why: Withheld | None = "at_bound" if all(reasons) else None
    why = "undetermined" if "undetermined" in reasons else why
    found = percentile_interval(Constant(r0), draws, (1 - plan.request.confidence) / 2, why)
    ends, opened = list(found.interval), list(found.open)
    for side, (end, sign) in enumerate(zip(found.interval, (-1, 1), strict=True)):
        if end is not None and held[sign * (draws - end) >= 0].mean() > 0.5:
            ends[side], opened[side] = None, "bound"
    return found.model_copy(update={"interval": ends, "open": opened})


def _open_ends(intervals: list[tuple[str, BootstrapInterval]]) -> list[Notice]:
    return [
        Warn.open_interval(f"An end is missing for {', '.join(names)}: {words}.")
        for why, words in _WHY_OPEN.items()
        if (names := [name for name, one in intervals if why in one.open])
    ]


def _doubts(
    request: BootstrapRequest, failed: int, undefined: int, cramped: list[str]
) -> list[Notice]:
    count, found = request.replicates, {}
    if failed:
        found[Warn.failed_refits] = (
            f"{failed} of {count} refits failed and are left out, so intervals may be too narrow."
        )
    if undefined:
        found[Warn.no_r0] = f"R0 is undefined in {undefined} of {count} refits, which are left out."
    if cramped:
        found[Warn.refits_at_bound] = (
            f"Many refits end on a bound of {', '.join(cramped)}, which narrows the other "
            "intervals too, R0's included. Widen the bounds, or use profiles."
        )
    needed = round(2 * _FEWEST_IN_TAIL / (1 - request.confidence))
    if count < needed:
        found[Warn.few_replicates] = (
            f"With {count} replicates the ends depend on the seed; use {needed} or more."
        )
    return [code(message) for code, message in found.items()]
