"""Running integrals of sampled values, at even or uneven times."""

from typing import Literal

import numpy as np
from scipy.integrate import cumulative_simpson, cumulative_trapezoid
from scipy.interpolate import make_interp_spline

from hivfit.models.evaluate import Array

Rule = Literal["trapezoid", "simpson", "spline"]
_SPLINE_DEGREE = 5


def running_integral(rule: Rule, time: Array, values: Array) -> Array:
    """From the first time to each time, down the first axis."""
    if rule == "spline":
        primitive = make_interp_spline(time, values, k=_SPLINE_DEGREE).antiderivative()(time)
        return np.asarray(primitive - primitive[0])
    method = cumulative_simpson if rule == "simpson" else cumulative_trapezoid
    return np.asarray(method(values, x=time, axis=0, initial=0))


def checking_rule(rule: Rule, points: int) -> Rule:
    """A rule whose difference from `rule` measures its error: a better one, if there is room."""
    if points > _SPLINE_DEGREE:
        return "spline"
    return "trapezoid" if rule == "simpson" else "simpson"
