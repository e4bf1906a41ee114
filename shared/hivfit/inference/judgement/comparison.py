"""One series beside its fitted curve, and the chance that noise alone accounts for the gaps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import special

from hivfit.inference.diagnostics import in_time_order, lag_one
from hivfit.inference.noise import COUNTS, lay_out
from hivfit.inference.observations import Observations
from hivfit.inference.settings import Distribution, Specification
from hivfit.models.evaluate import Array

_FEWEST_FOR_RUNS = 6
_MOST_TERMS = 8
_NEIGHBOURS = 10
# Added to a count's variance, or one case where a hundredth was expected would outweigh all else.
_HALF_A_CASE = 0.5


@dataclass(frozen=True)
class Comparison:
    """In order of time. A share is turned into a count, and a limit into the mean past it."""

    name: str
    distribution: Distribution
    is_stated: bool
    """Whether the size of the noise was given, and not estimated."""
    time: Array
    observed: Array
    fitted: Array
    spread: Array
    """Each row's sd, up to a factor if that is estimated. For counts, the size in the variance
    mean + mean^2/size: infinite for Poisson noise, and minus the trials for binomial."""

    @property
    def is_counted(self) -> bool:
        return self.distribution in COUNTS

    @cached_property
    def times(self) -> int:
        return len(np.unique(self.time))

    @cached_property
    def residuals(self) -> Array:
        """Each over its sd, and so with a mean of 0 if the model is right."""
        if not self.is_counted:
            return self.deviances(self.fitted)
        return np.asarray((self.observed - self.fitted) / np.sqrt(self.variances + _HALF_A_CASE))

    def deviances(self, means: Array) -> Array:
        """Signed roots of each row's part in the deviance."""
        seen, size = self.observed, self.spread
        if self.distribution == "log-normal":
            return np.asarray(np.log(seen / means) / size)
        if not self.is_counted:
            return np.asarray((seen - means) / size)
        means = np.maximum(means, 1e-300)
        if self.distribution == "poisson":
            rest = means - seen
        elif self.distribution == "binomial":
            rest = special.rel_entr(np.maximum(-size - seen, 0), np.maximum(-size - means, 1e-300))
        else:
            rest = (seen + size) * np.log1p((means - seen) / (seen + size))
        halves = np.maximum(special.rel_entr(seen, means) + rest, 0.0)
        return np.asarray(np.sign(seen - means) * np.sqrt(2 * halves))

    @cached_property
    def against_the_mean(self) -> tuple[float, float]:
        """The deviance of the fit, and that of the best constant."""
        seen, size = self.observed, self.spread
        if self.distribution == "binomial":
            level = size * seen.sum() / size.sum()
        elif self.is_counted:
            level = np.full(len(seen), seen.mean())
        else:
            logs, weights = self.distribution == "log-normal", (size.min() / size) ** 2
            mean = np.average(np.log(seen) if logs else seen, weights=weights)
            level = np.full(len(seen), math.exp(mean) if logs else mean)
        own, plain = self.deviances(self.fitted), self.deviances(level)
        return float(own @ own), float(plain @ plain)

    @cached_property
    def dispersion(self) -> tuple[float, float]:
        """The scatter over that stated, and the chance of so much (Pearson, by two moments)."""
        means, variances = np.ones(len(self.time)), np.full(len(self.time), 2.0)
        if self.is_counted:
            own = self.variances
            means = own / (own + _HALF_A_CASE)
            variances = (own + (2 + 6 / self.spread) * own**2) / (own + _HALF_A_CASE) ** 2
        # One more row keeps the test sane where next to no case is expected.
        mean, variance = means.sum() + self.is_counted, variances.sum() + 2 * self.is_counted
        ratio, freedom = float(self.residuals @ self.residuals / mean), 2 * mean**2 / variance
        return ratio, float(special.chdtrc(freedom, freedom * ratio))

    @cached_property
    def pattern(self) -> float:
        """The chance that noise would leave residuals so smooth; 1 if there are too few to tell.

        Durbin and Watson's test finds runs in a long series, and a polynomial finds a bend in a
        short one. Replicates show the noise itself. The fit has already removed some of any
        pattern, so the true chance is lower.
        """
        rows = np.ones(len(self.time), bool)
        if self.is_counted:
            rows = (self.variances > _HALF_A_CASE) | (np.abs(self.residuals) > 1)
        residuals = self.residuals[rows]
        series = in_time_order(self.time[rows], residuals)
        count, size = len(series), series @ series
        if count < 3 or not size > 0:
            return 1.0
        terms = min((count + 1) // 2, _MOST_TERMS)
        rough = _detrended(series, terms)
        chances = [special.betainc((count - terms) / 2, terms / 2, rough @ rough / size)]
        if count >= _FEWEST_FOR_RUNS:
            shape = ((count**2 - 1) / (count - 2) - 1) / 2
            chances.append(special.betainc(shape, shape, max(1 - lag_one(series), 0.0) / 2))
        if (spare := len(residuals) - count) > 1:
            within = max(1 - size / (residuals @ residuals), 0.0)
            chances.append(special.betainc(spare / 2, count / 2, within))
        return min(len(chances) * float(np.fmin.reduce(chances)), 1.0)

    @cached_property
    def first_gap(self) -> float:
        """The chance of so large a residual at the first time, given the scatter just after it."""
        [first] = in_time_order(self.time, self.deviances(self.fitted))[:1]
        later = in_time_order(self.time, self.residuals)[1 : 1 + _NEIGHBOURS]
        # A wrong start bends the residuals that follow, and that bend is no noise.
        terms = min(len(later) // 2, 3)
        rough, freedom = _detrended(later, terms), len(later) - terms
        scatter = math.sqrt(rough @ rough / freedom) if freedom else 0.0
        chance = 2 * special.stdtr(max(freedom, 1), -abs(first) / (scatter or 1e-300))
        is_scaled = self.is_stated or self.is_counted
        return float(max(chance, 2 * special.ndtr(-abs(first))) if is_scaled else chance)

    @cached_property
    def steady_rise(self) -> float:
        """The chance that independent errors of this size would leave no fall."""
        if self.is_counted:
            sd = np.sqrt(self.variances[1:])
        else:
            sd = np.abs(self.spread * np.sqrt(np.mean(self.residuals**2)))[1:]
            sd *= self.fitted[1:] if self.distribution == "log-normal" else 1.0
        # Whole numbers tie where others would fall.
        rises = special.ndtr((np.diff(self.fitted) + 0.5) / (math.sqrt(2) * sd + 1e-300))
        return float(np.prod(rises[np.diff(self.observed) >= 0]))

    @property
    def variances(self) -> Array:
        """Of counts."""
        return np.maximum(self.fitted * (1 + self.fitted / self.spread), 0.0)


def compare(
    plan: Specification, data: Observations, fitted: Array, spreads: Mapping[str, float | None]
) -> list[Comparison]:
    """For each series with a measured value. `spreads` has each one's sd or size, if any."""
    noise, found = lay_out(plan, data), []
    for index, name in enumerate(data.names):
        rows = np.flatnonzero(data.output == index)
        if data.censored[rows].all():
            continue
        rows = rows[np.argsort(data.time[rows], kind="stable")]
        group, spread = noise.groups[noise.group[rows[0]]], 1 / noise.precision[rows]
        people = np.ones(len(rows))
        if group.distribution == "binomial":
            people, spread = spread, -spread
        elif group.distribution in COUNTS:
            spread = np.full(len(rows), spreads.get(name) or math.inf)
        elif sd := spreads.get(name):
            spread = spread * sd / np.median(spread)
        values = data.time[rows], data.value[rows] * people, fitted[rows] * people, spread
        one = Comparison(name, group.distribution, not math.isnan(group.known), *values)
        found.append(_past_limits(one, data.above[rows].astype(int) - data.below[rows]))
    return found


def _past_limits(one: Comparison, sides: NDArray[np.int64]) -> Comparison:
    """To drop those rows would leave the others biased, and hide a fit that is beyond a limit."""
    if not sides.any():
        return one
    logs = one.distribution == "log-normal"
    sd = np.sqrt(one.variances + _HALF_A_CASE) if one.is_counted else one.spread
    with np.errstate(all="ignore"):
        gap = np.log(one.fitted / one.observed) if logs else one.fitted - one.observed
        # The mean of a normal's tail.
        shift = (
            sides * sd * math.sqrt(2 / math.pi) / special.erfcx(-sides * gap / sd / math.sqrt(2))
        )
        expected = one.fitted * np.exp(shift) if logs else one.fitted + shift
    expected = np.maximum(expected, 0.0) if one.is_counted else expected
    values = np.where(sides == 0, one.observed, expected)
    kept = np.isfinite(values) & ((one.fitted > 0) | (not logs))
    columns = one.time[kept], values[kept], one.fitted[kept], one.spread[kept]
    return Comparison(one.name, one.distribution, one.is_stated, *columns)


def _detrended(series: Array, terms: int) -> Array:
    if not terms:
        return series
    basis = np.polynomial.legendre.legvander(np.linspace(-1, 1, len(series)), terms - 1)
    return np.asarray(series - basis @ np.linalg.solve(basis.T @ basis, basis.T @ series))
