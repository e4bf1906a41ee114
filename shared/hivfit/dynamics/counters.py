"""Observables that count all who have come so far, such as the dead."""

from functools import lru_cache

import numpy as np

from hivfit.models.calculus import tangents
from hivfit.models.evaluate import evaluate
from hivfit.models.expression import Node, symbol, symbols_in
from hivfit.models.system import System

_BEFORE_ANY_CHANGE = -1e300


def is_head_count(system: System, observable: str) -> bool:
    """Whether it is a number so far: a compartment of the dead, or N0 less the living."""
    node = system.observables[observable]
    used = symbols_in([node]).intersection(system.states)
    if not used or observable in system.totals:
        return False
    rates = dict(zip(system.states, system.rates, strict=True))
    drained = {flow.source for flow in system.transfers} or {
        state for state in used if state in symbols_in([rates[state]])
    }
    people = dict.fromkeys(used, np.array([0.0, 1.0]))
    with np.errstate(all="ignore"):
        nobody, somebody = evaluate([node], {**system.values, **people, "t": _BEFORE_ANY_CHANGE})[0]
    return used.isdisjoint(drained) or bool(nobody > max(somebody, 0))


def only_grows(system: System, observable: str) -> bool:
    """Whether others fill it and nothing can empty it, as for `I + R` in an SIR model.

    Its rate of change is tried at states of many sizes. Growth such as x' = r*x does not count.
    """
    if (change := _change_from_others(system.structure, observable)) is None:
        return False
    sizes = 10.0 ** np.random.default_rng(0).uniform(-3, 6, (len(system.states), 64))
    point = {**system.values, **dict(zip(system.states, sizes, strict=True)), "t": 0.0}
    with np.errstate(all="ignore"):
        change_at, *rates = evaluate([change, *system.rates], point)
    rounding = 1e-12 * np.abs(rates).sum(axis=0)
    return bool((change_at > rounding).any() and not (change_at < -rounding).any())


@lru_cache(maxsize=64)
def _change_from_others(system: System, observable: str) -> Node | None:
    own = system.observables[observable]
    [change] = tangents([own], dict(zip(map(symbol, system.states), system.rates, strict=True)))
    return None if (symbols_in([change]) - symbols_in([own])).isdisjoint(system.states) else change
