"""-2 log likelihood of the observations, with each noise parameter at its best value.

At that value the cost has no slope in the noise parameter, so the optimisers can ignore it. The
"curvature" of an observation is its Fisher information, which makes their steps Fisher scoring.
"""

import math

from hivfit.engine.kernels.counts import Terms, count_terms, share_terms
from hivfit.engine.kernels.lanes import kernel
from hivfit.engine.kernels.structures import Observations
from hivfit.engine.outcomes import Family

NORMAL, LOG_NORMAL, POISSON = int(Family.NORMAL), int(Family.LOG_NORMAL), int(Family.POISSON)
BINOMIAL = int(Family.BINOMIAL)
_LOG_TWO_PI = math.log(2 * math.pi)
_LEAST_SIZE, _MOST_SIZE = math.log(1e-4), math.log(1e8)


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
        value, mean, side = data.values[i, lane], data.fitted[i, lane], 0.0
        if value < data.limits[i]:
            value, side = data.limits[i], -1.0
        elif value > data.ceilings[i]:
            value, side = data.ceilings[i], 1.0
        if family == NORMAL:
            terms = _normal(value, mean, side, spread / data.weights[i])
        elif family == LOG_NORMAL:
            terms = _log_normal(value, mean, side, spread / data.weights[i])
        elif family == BINOMIAL:
            terms = share_terms(value, mean, side, 1.0 / data.weights[i])
        else:
            terms = count_terms(value, mean, side, math.inf if family == POISSON else spread)
        total += terms[0]
        data.slopes[i, lane], data.curvatures[i, lane] = terms[1], terms[2]
    return total


@kernel
def _normal(value: float, mean: float, side: float, sd: float) -> Terms:
    """With a `side` of -1 the truth is only known to be below `value`, and with 1 above it."""
    if side == 0.0:
        z = (value - mean) / sd
        return z * z + 2.0 * math.log(sd) + _LOG_TWO_PI, -z / sd, 1.0 / (sd * sd)
    z = side * (mean - value) / sd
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
    return -2.0 * log_share, -side * hazard / sd, hazard * excess / (sd * sd)


@kernel
def _log_normal(value: float, median: float, side: float, sd: float) -> Terms:
    if not (median > 0.0 and value > 0.0):
        return (0.0 if side < 0.0 and median <= 0.0 else math.inf), 0.0, 0.0
    cost, slope, curvature = _normal(math.log(value), math.log(median), side, sd)
    if side == 0.0:
        cost += 2.0 * math.log(value)
    return cost, slope / median, curvature / median / median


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
        elif value > data.ceilings[i]:
            censored, value = True, max(data.ceilings[i], mean)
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
