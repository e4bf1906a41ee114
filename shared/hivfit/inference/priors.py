"""What a prior says by itself, and how far the data moved an estimate from it."""

import math
from collections.abc import Callable, Mapping

import numpy as np
from scipy import special

from hivfit.inference.estimation import Estimate, PriorEffect
from hivfit.models.document import Prior
from hivfit.models.evaluate import Array
from hivfit.models.priors import centre_of, scale_of, shapes
from hivfit.models.system import Constant

_SCALES: Mapping[str, Callable[[Array], tuple[Array, Array]]] = {
    "linear": lambda x: (x, np.ones_like(x)),
    "log": lambda x: (np.log(x), 1 / x),
    "logit": lambda x: (np.log(x / (1 - x)), 1 / (x * (1 - x))),
}
_INVERSES = {"linear": np.asarray, "log": np.exp, "logit": special.expit}


def quantiles(parameter: Constant, shares: Array) -> Array:
    """Of its prior, cut off at its bounds."""
    prior, bounds = parameter.prior, np.array([parameter.lower, parameter.upper])
    assert prior is not None
    if prior.distribution == "gamma":
        shape, rate = shapes(prior)
        ends = special.gammainc(shape, rate * bounds)
        return np.asarray(special.gammaincinv(shape, np.interp(shares, (0, 1), ends)) / rate)
    if prior.distribution == "beta":
        ends = special.betainc(*shapes(prior), bounds)
        return np.asarray(special.betaincinv(*shapes(prior), np.interp(shares, (0, 1), ends)))
    ends = _scaled(prior, bounds)[0]
    if prior.sd is None:
        return _unscaled(prior, np.interp(shares, (0, 1), ends))
    centre, sd = _spread(parameter)
    ends = special.ndtr((ends - centre) / sd)
    return _unscaled(prior, centre + sd * special.ndtri(np.interp(shares, (0, 1), ends)))


def with_prior(estimate: Estimate, parameter: Constant, reach: float) -> Estimate:
    """`reach` is half the width of its interval, which is drawn anew on the prior's scale."""
    prior = parameter.prior
    assert prior is not None
    (place, slope), (centre, sd) = _scaled(prior, np.array(estimate.value)), _spread(parameter)
    learned = None if estimate.se is None else max(1 - (estimate.se * slope / sd) ** 2, 0.0)
    middle = centre_of(prior)
    effect = PriorEffect(
        centre=float(_unscaled(prior, np.array(centre))) if middle is None else middle,
        shift=(place - centre) / sd,
        learned=learned,
    )
    interval = estimate.interval
    if interval and prior.sd is not None:
        ends = _unscaled(prior, place + np.array([-1, 1]) * min(reach * slope, 600))
        interval = np.clip(ends, parameter.lower, min(parameter.upper, 1e300)).tolist()
    return estimate.model_copy(update={"prior": effect, "interval": interval})


def _scaled(prior: Prior, values: Array) -> Array:
    """The values on the prior's scale, and under them the slope of that scale."""
    with np.errstate(all="ignore"):
        return np.array(_SCALES[scale_of(prior)](np.asarray(values, float)))


def _unscaled(prior: Prior, places: Array) -> Array:
    with np.errstate(over="ignore"):
        return np.asarray(_INVERSES[scale_of(prior)](places))


def _spread(parameter: Constant) -> tuple[float, float]:
    """The prior's centre and sd on its own scale; for gamma and beta, from the curvature there."""
    prior = parameter.prior
    assert prior is not None
    if prior.sd is None:
        low, high = _scaled(prior, np.array([parameter.lower, parameter.upper]))[0]
        return (low + high) / 2, (high - low) / math.sqrt(12)
    centre = float(_scaled(prior, np.array(centre_of(prior)))[0])
    if prior.distribution == "gamma":
        return centre, shapes(prior)[0] ** -0.5
    if prior.distribution == "beta":
        return centre, math.sqrt(sum(1 / shape for shape in shapes(prior)))
    return centre, prior.sd
