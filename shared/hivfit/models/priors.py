"""Priors, as made-up observations that a fit takes beside the real ones.

Each acts on its own scale: the value itself, its logarithm (log-normal, gamma) or its logit
(logit-normal, beta). With no data, the estimate is therefore the prior's `mean` or `median`.
"""

import math
from dataclasses import dataclass

from hivfit.models.document import Prior
from hivfit.models.expression import ONE, Node, apply, number

_SCALES = {
    **dict.fromkeys(("log-normal", "gamma", "log-uniform"), "log"),
    **dict.fromkeys(("logit-normal", "beta"), "logit"),
}
# How near a share may come to 0 or 1.
_EDGE = 1e-12


@dataclass(frozen=True)
class PriorTerm:
    """`value` counts as an observation of `node`: normal, or without an sd a Poisson count."""

    node: Node
    value: float
    sd: float | None


def centre_of(prior: Prior | None) -> float | None:
    """None for a uniform prior too."""
    return None if prior is None else prior.median if prior.mean is None else prior.mean


def scale_of(prior: Prior | None) -> str:
    return _SCALES.get(prior.distribution, "linear") if prior else "linear"


def support(prior: Prior | None) -> tuple[float, float]:
    ends = {"log": (1e-300, math.inf), "logit": (_EDGE, 1 - _EDGE)}
    return ends.get(scale_of(prior), (-math.inf, math.inf))


def on_scale(prior: Prior, x: Node) -> Node:
    if scale_of(prior) == "log":
        return x.args[0] if x.op == "exp" else apply("log", x)
    return apply("log", x / (ONE - x)) if scale_of(prior) == "logit" else x


def shapes(prior: Prior) -> tuple[float, float]:
    """A gamma prior's shape and rate, or a beta prior's two shapes."""
    assert prior.mean is not None
    assert prior.sd is not None
    if prior.distribution == "gamma":
        return (prior.mean / prior.sd) ** 2, prior.mean / prior.sd**2
    size = prior.mean * (1 - prior.mean) / prior.sd**2 - 1
    return size * prior.mean, size * (1 - prior.mean)


def terms_of(prior: Prior, x: Node) -> list[PriorTerm]:
    """None for a uniform prior, whose bounds say all."""
    if (centre := centre_of(prior)) is None:
        return []
    if prior.distribution == "gamma":
        shape, rate = shapes(prior)
        return [PriorTerm(number(rate) * x, shape, None)]
    if prior.distribution == "beta":
        first, second = shapes(prior)
        size = number(first + second)
        return [PriorTerm(size * x, first, None), PriorTerm(size * (ONE - x), second, None)]
    return [PriorTerm(on_scale(prior, x), on_scale(prior, number(centre)).value, prior.sd)]
