"""Signs that a scenario does not do what its author meant: nothing at all, or the impossible."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hivfit.engine.accuracy import PROMISED
from hivfit.models.evaluate import Array, Values, evaluate
from hivfit.models.system import System
from hivfit.schema import Notice
from hivfit.warning_codes import Warn


@dataclass(frozen=True)
class Course:
    """A solution at the estimates."""

    system: System
    observed: Mapping[str, Array]
    """Every observable, and so every state, at `times`."""
    parameters: Mapping[str, float]
    times: Array

    def flows(self) -> Array:
        """By flow and time."""
        given: Values = {**self.observed, **self.parameters, "t": self.times}
        with np.errstate(all="ignore"):
            return evaluate([flow.rate for flow in self.system.transfers], given)


def scenario_doubts(who: str, baseline: Course, changed: Course, since: float) -> list[Notice]:
    """`since` is the time of the first change."""
    times, notices = baseline.times, []
    if since < times[-1] and all(
        np.allclose(own, changed.observed[name], rtol=PROMISED, atol=0, equal_nan=True)
        for name, own in baseline.observed.items()
    ):
        message = (
            f"{who}: the changes alter nothing by {times[-1]:g}. If a factor multiplies 0, "
            "give a value instead."
        )
        notices.append(Warn.change_without_effect(message))
    if baseline.system.transfers:
        before, after = baseline.flows(), changed.flows()
        size = np.fmax.reduce(np.fmax(np.abs(before), np.abs(after)), axis=1, keepdims=True)
        turned = (after < -PROMISED * size) & ~(before < -PROMISED * size).any(1, keepdims=True)
        if turned.any():
            index, at = np.argwhere(turned)[0]
            flow = changed.system.transfers[index]
            ends = (("from", flow.source), ("to", flow.target))
            message = (
                f"{who}: the flow {' '.join(f'{way} {end}' for way, end in ends if end)} runs "
                f"backwards at t = {times[at]:g}, so what is averted is not real. Check for a "
                "share above 1 or a negative rate."
            )
            notices.append(Warn.flow_reversed(message))
    return notices
