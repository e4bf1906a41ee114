"""-2 log likelihood of a count, with variance mean + mean^2/size.

That is the negative binomial. An infinite size makes it Poisson, and a size of minus the number of
trials makes it binomial.
"""

import math

from hivfit.engine.kernels.lanes import inlined, kernel

Terms = tuple[float, float, float]
"""An observation's cost, and half its first and second derivative in the model's value."""


@inlined
def count_terms(value: float, mean: float, side: float, size: float) -> Terms:
    """With a `side` of -1 the count is only known to be below `value`, and with 1 above it."""
    if side == 0.0:
        return _count(value, mean, size)
    if side < 0.0:
        return _at_most(math.ceil(value - 1e-9) - 1.0, mean, size)
    return _more_than(float(math.floor(value + 1e-9)), mean, size)


@kernel
def share_terms(share: float, chance: float, side: float, trials: float) -> Terms:
    cost, slope, curvature = count_terms(share * trials, chance * trials, side, -trials)
    return cost, slope * trials, curvature * trials * trials


@inlined
def _count(value: float, mean: float, size: float) -> Terms:
    if not mean > 0.0:
        return (0.0 if value == 0.0 and mean > -1e-6 else math.inf), 0.0, 0.0
    if size < 0.0:
        return _binomial(value, mean, -size)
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
def _binomial(count: float, mean: float, trials: float) -> Terms:
    rest, missing = max(trials - count, 0.0), trials - mean
    if not missing > 0.0:
        return (0.0 if rest == 0.0 and missing > -1e-6 * trials else math.inf), 0.0, 0.0
    constant = math.lgamma(count + 1.0) + math.lgamma(rest + 1.0) - math.lgamma(trials + 1.0)
    deviance, variance = 0.0, mean * missing / trials
    for seen, expected in ((count, mean), (rest, missing)):
        if seen > 0.0:
            constant -= seen * math.log(seen / trials)
            deviance += seen * math.log(seen / expected)
    return 2.0 * (constant + deviance), (mean - count) / variance, 1.0 / variance


@kernel
def _log_rising(count: float, size: float) -> float:
    """log(Gamma(size + count) / Gamma(size) / size^count); by Stirling where that would cancel."""
    if size < 1e3:
        return math.lgamma(size + count) - math.lgamma(size) - count * math.log(size)
    leading = (size + count - 0.5) * math.log1p(count / size) - count
    return leading - count / (12.0 * size * (size + count))


@kernel
def _at_most(top: float, mean: float, size: float) -> Terms:
    if not mean > 0.0:
        return (0.0 if mean > -1e-6 else math.inf), 0.0, 0.0
    inflation = 1.0 + mean / size
    if not inflation > 0.0:
        return math.inf, 0.0, 0.0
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
def _more_than(top: float, mean: float, size: float) -> Terms:
    inflation = 1.0 + mean / size
    if not (mean > 0.0 and inflation > 0.0):
        return (0.0 if mean > 0.0 and inflation > -1e-6 else math.inf), 0.0, 0.0
    next_cost = _count(top + 1.0, mean, size)[0]
    share = -math.expm1(-0.5 * _at_most(top, mean, size)[0])
    if share > 1e-4:
        cost = -2.0 * math.log(share)
    else:
        # The rest of 1 has too few digits here, so the tail is added up, in units of its first.
        total, term, count = 1.0, 1.0, top + 1.0
        while term > 1e-16 * total and count < top + 1e5:
            term *= max(mean * (1.0 + count / size), 0.0) / ((count + 1.0) * inflation)
            total, count = total + term, count + 1.0
        cost = next_cost - 2.0 * math.log(total)
    hazard = (top + 1.0) / mean * math.exp(0.5 * (cost - next_cost))
    bend = hazard - top / mean + (1.0 + (top + 1.0) / size) / inflation
    return cost, -hazard, hazard * max(bend, 0.0)
