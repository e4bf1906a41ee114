"""A request's noise settings, worked out for each observation."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hivfit.errors import InputError
from hivfit.inference.columns import numbers
from hivfit.inference.observations import Observations
from hivfit.inference.settings import Distribution, SeriesNoise, Specification
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

COUNTS = ("poisson", "negative-binomial", "binomial")
# Published bounds are taken as a 95% interval: this many standard deviations wide.
_WIDTH = 2 * 1.959963984540054
# The probability of a count below a limit is a sum of that many terms.
_HIGHEST_COUNT_LIMIT = 10_000


@dataclass(frozen=True)
class Group:
    """Observations that share a distribution and its one parameter."""

    distribution: Distribution
    known: float
    """A factor on each row's sd, or the negative binomial's size; NaN if it is estimated."""

    @property
    def estimates_sd(self) -> bool:
        return math.isnan(self.known) and self.distribution not in COUNTS


@dataclass(frozen=True)
class NoiseLayout:
    groups: tuple[Group, ...]
    group: NDArray[np.int64]
    """For each observation, its index into `groups`."""
    precision: Array
    """For each observation, what its group's sd is divided by. For binomial noise, that
    quotient is the number of trials."""
    is_least_squares: bool
    """One unknown normal sd and nothing censored, for which the SSE says everything."""
    warnings: list[Notice]

    @property
    def estimated(self) -> int:
        return sum(math.isnan(group.known) for group in self.groups)


def noise_of(plan: Specification, observable: str) -> SeriesNoise:
    given = plan.request.noise
    if not isinstance(given, str):
        entry = given.get(observable, given.get(plan.observe[observable], "normal"))
        return entry if isinstance(entry, SeriesNoise) else SeriesNoise(distribution=entry)
    return SeriesNoise(distribution=given)


def lay_out(plan: Specification, data: Observations) -> NoiseLayout:
    """Raises `InputError` for data that the distribution cannot have produced."""
    shared = isinstance(plan.request.noise, str)
    groups: dict[object, Group] = {}
    group, precision = np.zeros(len(data.time), np.int64), np.sqrt(data.weight)
    warnings: list[Notice] = []
    for index, observable in enumerate(data.names):
        rows, noise = data.output == index, noise_of(plan, observable)
        if not rows.any():
            continue
        _check(plan, observable, noise, data, rows)
        known = 1.0 if noise.distribution in ("poisson", "binomial") else noise.size or math.nan
        if noise.distribution == "binomial":
            precision[rows] /= _trials(plan, observable, data.row[rows])
        if (sd := _known_sd(plan, observable, noise, data.row[rows], warnings)) is not None:
            known = 1.0
            precision[rows] /= sd
        key = "shared" if shared and math.isnan(known) else observable
        groups.setdefault(key, Group(noise.distribution, known))
        group[rows] = list(groups).index(key)
    plain = plan.request.noise == "normal" and list(groups) == ["shared"]
    plain = plain and math.isnan(groups["shared"].known) and not data.censored.any()
    return NoiseLayout(tuple(groups.values()), group, precision, plain, warnings)


def _check(
    plan: Specification,
    observable: str,
    noise: SeriesNoise,
    data: Observations,
    rows: NDArray[np.bool_],
) -> None:
    name, kind = plan.observe[observable], noise.distribution
    value, below, above = data.value[rows], data.below[rows], data.above[rows]
    faults = []
    if kind == "log-normal":
        faults = [(value <= 0, "it needs values above 0. Mark a limit with below, or use counts")]
    elif kind == "binomial":
        size = np.where(below | above, value * _trials(plan, observable, data.row[rows]), 0.0)
        faults = [
            ((value < 0) | (value > 1), "it needs shares from 0 to 1, not counts or percentages"),
            ((below & (value == 0)) | (above & (value == 1)), "no share is beyond that limit"),
            (
                size > _HIGHEST_COUNT_LIMIT,
                f"a limit may be {_HIGHEST_COUNT_LIMIT:,} people at most",
            ),
        ]
    elif kind in COUNTS:
        whole = (value >= 0) & ((value == np.round(value)) | below | above)
        limited = (below & (value <= 0)) | ((below | above) & (value > _HIGHEST_COUNT_LIMIT))
        faults = [
            (~whole, "it needs whole numbers of people. Scale the series, or use log-normal"),
            (limited, f"a limit must be above 0 and at most {_HIGHEST_COUNT_LIMIT:,}"),
        ]
    if kind in COUNTS and (data.weight[rows] != 1).any():
        detail = f"{name} has {kind} noise, which sets its own weights; drop its weight."
        raise InputError("invalid_noise", detail, ("weights",))
    for bad, why in faults:
        if bad.any():
            at = int(bad.argmax())
            detail = (
                f"Series {name} is {value[at]:g} at time {data.time[rows][at]:g}, which {kind} "
                f"noise cannot have: {why}."
            )
            raise InputError("invalid_noise", detail, ("dataset", "series", name))


def _trials(plan: Specification, observable: str, used: NDArray[np.int64]) -> Array:
    name = plan.observe[observable]
    series = plan.dataset.series[name]
    trials = numbers(series, "trials")[used]
    if (lacking := ~((trials >= 1) & (trials <= 1e15))).any():
        detail = (
            f"Binomial noise needs the number tested, 1 or more, in trials of series {name}. It is "
            f"not there at time {series.time[used[lacking.argmax()]]:g}: give it, or no value."
        )
        raise InputError("invalid_noise", detail, ("dataset", "series", name, "trials"))
    return trials


def _known_sd(
    plan: Specification,
    observable: str,
    noise: SeriesNoise,
    used: NDArray[np.int64],
    warnings: list[Notice],
) -> Array | float | None:
    """Of the values, or for log-normal noise of their logarithms."""
    name = plan.observe[observable]
    series, logs = plan.dataset.series[name], noise.distribution == "log-normal"
    if noise.distribution in COUNTS:
        if series.sd or plan.request.sd_from_bounds:
            message = f"{noise.distribution} noise sets the sd of {name}; the data's is not used."
            warnings.append(Warn.sd_not_used(message))
        return None
    if noise.sd is not None:
        return noise.sd
    value, sd = numbers(series, "value")[used], numbers(series, "sd")[used]
    with np.errstate(all="ignore"):
        if plan.request.sd_from_bounds:
            lower, upper = numbers(series, "lower")[used], numbers(series, "upper")[used]
            sd = (np.log(upper / lower) if logs else upper - lower) / _WIDTH
        elif np.isnan(sd).all():
            return None
        elif logs:
            sd = np.sqrt(np.log1p((sd / value) ** 2))
        size = np.ones_like(value) if logs else np.abs(value)
        good = np.isfinite(sd) & (sd > 0)
        shares = (sd / size)[good & (size > 0)]
    if not good.all():
        if not len(shares):
            detail = f"Series {name} has no distinct lower and upper bounds to take an sd from."
            raise InputError("invalid_noise", detail, ("sd_from_bounds",))
        sd = np.where(good, sd, np.maximum(np.median(shares) * size, sd[good].min()))
        message = (
            f"{(~good).sum()} value(s) of {name} have no sd or no distinct bounds, and were given "
            "the median relative sd of the others."
        )
        warnings.append(Warn.sd_filled_in(message))
    return sd
