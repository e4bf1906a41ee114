"""Observables that count all who have come so far, such as the dead."""

import numpy as np

from hivfit.models.evaluate import evaluate
from hivfit.models.expression import symbols_in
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
