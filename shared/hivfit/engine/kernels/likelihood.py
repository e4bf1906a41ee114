"""-2 log likelihood of the observations, with each noise parameter at its best value.

At that value the cost has no slope in the noise parameter, so the optimisers can ignore it. The
"curvature" of an observation is its Fisher information, which makes their steps Fisher scoring.
"""

import math

from hivfit.engine.kernels.lanes import inlined, kernel
from hivfit.engine.kernels.structures import Observations
from hivfit.engine.outcomes import Family

NORMAL, LOG_NORMAL, POISSON = int(Family.NORMAL), int(Family.LOG_NORMAL), int(Family.POISSON)
_LOG_TWO_PI = math.log(2 * math.pi)
_LEAST_SIZE, _MOST_SIZE = math.log(1e-4), math.log(1e8)

Terms = tuple[float, float, float]
"""An observation's cost, and half its first and second derivative in the model's value."""


@kernel
def score_lane(data: Observations, lane: int) -> float:
    """The cost of `fitted` in one lane. Fills that lane of the rows that follow `fitted`."""
    cost = 0.0
    for group in range(len(data.families)):
        spread = data.known[group]
        if math.isnan(spread):
            spread = _best_spread(data, lane, group)
        data.spreads[group, lane] = spread
        data.costs[group, lane] = _group_cost(data, lane, group, spread)
        cost += data.costs[group, lane]
    return cost


@kernel
def _group_cost(data: Observations, lane: int, group: int, spread: float) -> float:
    family, total = data.families[group], 0.0
    for i in range(len(data.rows)):
        if data.groups[i] != group:
            continue
        value, mean, limit = data.values[i, lane], data.fitted[i, lane], data.limits[i]
        if family == NORMAL:
            terms = _normal(value, mean, limit, spread / data.weights[i])
        elif family == LOG_NORMAL:
            terms = _log_normal(value, mean, limit, spread / data.weights[i])
        elif value < limit:
            terms = _count_below(limit, mean, math.inf if family == POISSON else spread)
        else:
            terms = _count(value, mean, math.inf if family == POISSON else spread)
        total += terms[0]
        data.slopes[i, lane], data.curvatures[i, lane] = terms[1], terms[2]
    return total


@kernel
def _normal(value: float, mean: float, limit: float, sd: float) -> Terms:
    if not value < limit:
        z = (value - mean) / sd
        return z * z + 2.0 * math.log(sd) + _LOG_TWO_PI, -z / sd, 1.0 / (sd * sd)
    z = (limit - mean) / sd
    log_density = -0.5 * (z * z + _LOG_TWO_PI)
    if z > -30.0:
        log_share = math.log(0.5 * math.erfc(-z / math.sqrt(2.0)))
        hazard = math.exp(log_density - log_share)
        excess = hazard + z
    else:
        # Laplace's continued fraction, where the share itself would underflow.
        excess = 1.0 / (-z + 2.0 / (-z + 3.0 / (-z + 4.0 / (-z + 5.0 / -z))))
        hazard = excess - z
        log_share = log_density - math.log(hazard)
    return -2.0 * log_share, hazard / sd, hazard * excess / (sd * sd)


@kernel
def _log_normal(value: float, median: float, limit: float, sd: float) -> Terms:
    censored = value < limit
    if not median > 0.0 or not (censored or value > 0.0):
        return (0.0 if censored and median <= 0.0 else math.inf), 0.0, 0.0
    if censored:
        cost, slope, curvature = _normal(-math.inf, math.log(median), math.log(limit), sd)
    else:
        cost, slope, curvature = _normal(math.log(value), math.log(median), -math.inf, sd)
        cost += 2.0 * math.log(value)
    return cost, slope / median, curvature / median / median


@inlined
def _count(value: float, mean: float, size: float) -> Terms:
    """Negative binomial with variance mean + mean^2/size; Poisson if the size is infinite."""
    if not mean > 0.0:
        return (0.0 if value == 0.0 and mean > -1e-6 else math.inf), 0.0, 0.0
    variance = mean * (1.0 + mean / size)
    # Split into a part without the mean and a deviance, so that large counts lose no digits.
    constant, deviance = math.lgamma(value + 1.0), 0.0
    if value > 0.0:
        constant -= value * math.log(value)
        deviance = value * math.log(value / mean)
    if math.isinf(size):
        constant += value
        deviance += mean - value
    else:
        constant += (value + size) * math.log1p(value / size) - _log_rising(value, size)
        deviance += (value + size) * math.log1p((mean - value) / (value + size))
    return 2.0 * (constant + deviance), (mean - value) / variance, 1.0 / variance


@kernel
def _log_rising(count: float, size: float) -> float:
    """log(Gamma(size + count) / Gamma(size) / size^count); by Stirling where that would cancel."""
    if size < 1e3:
        return math.lgamma(size + count) - math.lgamma(size) - count * math.log(size)
    leading = (size + count - 0.5) * math.log1p(count / size) - count
    return leading - count / (12.0 * size * (size + count))


@kernel
def _count_below(limit: float, mean: float, size: float) -> Terms:
    if not mean > 0.0:
        return (0.0 if mean > -1e-6 else math.inf), 0.0, 0.0
    top, inflation = math.ceil(limit) - 1.0, 1.0 + mean / size
    # The sum of the probabilities up to `top`, in units of the last.
    ratio = 1.0
    for count in range(1, int(top) + 1):
        ratio = 1.0 + ratio * count * inflation / (mean * (1.0 + (count - 1.0) / size))
    if math.isinf(ratio):
        return 0.0, 0.0, 0.0
    hazard = (1.0 + top / size) / (inflation * ratio)
    bend = hazard + top / mean - (1.0 + (top + 1.0) / size) / inflation
    return _count(top, mean, size)[0] - 2.0 * math.log(ratio), hazard, hazard * max(bend, 0.0)


@kernel
def _best_spread(data: Observations, lane: int, group: int) -> float:
    """The sd or the size: from the moments, and then, unless that is exact, by Newton's method."""
    family = data.families[group]
    misfit, scale, count, censored = 0.0, 0.0, 0.0, False
    for i in range(len(data.rows)):
        if data.groups[i] != group:
            continue
        value, mean, weight = data.values[i, lane], data.fitted[i, lane], data.weights[i]
        if value < data.limits[i]:
            censored, value = True, min(data.limits[i], mean)
        count += 1.0
        if family == NORMAL:
            misfit += (weight * (value - mean)) ** 2
            scale += (weight * value) ** 2
        elif family == LOG_NORMAL:
            misfit += 0.0 if value == mean else (weight * math.log(value / mean)) ** 2
            scale += weight**2
        else:
            misfit += (value - mean) ** 2 - mean
            scale += mean**2
    if family not in (NORMAL, LOG_NORMAL):
        size = math.log(max(scale / max(misfit, 0.01 * math.sqrt(scale), 1e-300), 1e-300))
        return _newton(data, lane, group, size, _LEAST_SIZE, _MOST_SIZE)
    least = 1e-13 * math.sqrt(scale / count) + 1e-150
    sd = max(math.sqrt(misfit / count), least)
    return _newton(data, lane, group, math.log(sd), math.log(least), 700.0) if censored else sd


@kernel
def _newton(data: Observations, lane: int, group: int, x: float, low: float, high: float) -> float:
    """Minimise over x = log(spread), with slopes by differences and steps that only go down."""
    x, h = min(max(x, low), high), 1e-3
    here = _group_cost(data, lane, group, math.exp(x))
    for _ in range(60):
        up = _group_cost(data, lane, group, math.exp(x + h))
        down = _group_cost(data, lane, group, math.exp(x - h))
        slope, bend = (up - down) / (2.0 * h), (up - 2.0 * here + down) / (h * h)
        step = min(max(x - slope / max(bend, 0.5 * abs(slope), 1e-300), low), high) - x
        there = _group_cost(data, lane, group, math.exp(x + step))
        while abs(step) > 1e-5 and not there <= here:
            step *= 0.5
            there = _group_cost(data, lane, group, math.exp(x + step))
        if there <= here:
            x, here = x + step, there
        if not abs(step) > 1e-5:
            break
    return math.exp(x)
