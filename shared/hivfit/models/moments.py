"""The moments that a model singles out, such as `since + lag` in `step(t - since - lag)`."""

from functools import lru_cache
from itertools import compress

import numpy as np

from hivfit.models.calculus import tangents
from hivfit.models.evaluate import Array, Values, evaluate
from hivfit.models.expression import ONE, TIME, Node, dependents, symbol, symbols_in, walk
from hivfit.models.system import System


def moments(system: System) -> Array:
    """The times at which a sum or difference in `t` is 0, at the model's own values."""
    zeros = _zeros(_comparisons(system), system.values)
    return np.unique(zeros[np.isfinite(zeros)])


def compared_with_time(system: System) -> frozenset[str]:
    """The parameters that move such a moment one for one, however the comparison is written."""
    return _compared_with_time(system.structure)


@lru_cache(maxsize=64)
def _compared_with_time(system: System) -> frozenset[str]:
    sums = _comparisons(system)
    with_parameters = dependents(sums, map(symbol, system.parameters))
    sums = [node for node in sums if node in with_parameters]
    names = sorted(symbols_in(sums) - {TIME.name})
    # Unrelated values, so that a slope is not 1 by the accident of a first guess. The first
    # column holds them all, and each later one moves one of them.
    values = 1 + 1 / (np.arange(len(names))[:, None] + np.e) + np.eye(len(names) + 1)[1:]
    zeros = _zeros(sums, dict(zip(names, values, strict=True))).reshape(-1, len(names) + 1)
    with np.errstate(all="ignore"):
        moved = (np.abs(zeros[:, 1:] - zeros[:, :1] - 1) < 1e-6).any(axis=0)
    return frozenset(compress(names, np.ravel(moved)))


def _comparisons(system: System) -> list[Node]:
    """The sums and differences that use `t` and no state; `min` and `max` compare likewise."""
    roots = [*system.rates, *system.observables.values()]
    nodes = walk(roots)
    if TIME not in nodes:
        return []
    timed = dependents(roots, [TIME]) - dependents(roots, map(symbol, system.states))
    return [
        node.args[0] - node.args[1] if node.op in ("min", "max") else node
        for node in nodes
        if node in timed and node.op in ("add", "sub", "min", "max")
    ]


def _zeros(sums: list[Node], values: Values) -> Array:
    """For each that is a straight line in `t`, where it crosses 0; otherwise NaN."""
    slopes = tangents(sums, {TIME: ONE})
    bent = dependents(slopes, [TIME])
    at_zero = {**values, TIME.name: 0.0}
    with np.errstate(all="ignore"):
        zeros = -evaluate(sums, at_zero) / evaluate(slopes, at_zero)
    zeros[[slope in bent for slope in slopes]] = np.nan
    return zeros
