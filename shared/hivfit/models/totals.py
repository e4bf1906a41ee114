"""Observables that add up a rate, and the periods that they take from the rows of a table."""

from collections.abc import Mapping, Sequence

import numpy as np

from hivfit.limits import Limits
from hivfit.models.calendar import Calendar
from hivfit.models.document import ModelDocument, SpacedTotal, TotalObservable
from hivfit.models.system import Total


def read_totals(document: ModelDocument) -> dict[str, Total]:
    totals = {}
    for name, entry in document.observables.items():
        if isinstance(entry, SpacedTotal):
            totals[name] = Total(1.0, entry.label == "start", tuple(sorted({*(entry.edges or ())})))
        elif isinstance(entry, TotalObservable):
            is_period = entry.total == "period"
            totals[name] = Total(entry.period, entry.label == "start") if is_period else Total()
    return totals


def with_periods(
    document: ModelDocument, rows: Mapping[str, Sequence[float]], t0: float
) -> ModelDocument:
    """Each total by `spacing` gets its edges: from its own `rows`, or else from all of them."""
    edges = {}
    for name, total in _spaced(document).items():
        if total.edges:
            continue
        times = np.unique(rows.get(name) or np.concatenate([*rows.values()])).tolist()
        if total.label == "end":
            edges[name] = [t0, *times] if t0 < times[0] else times
        else:
            gap = times[-1] - times[-2] if len(times) > 1 else 1.0
            edges[name] = times + (following_months(document, times, 1) or [times[-1] + gap])
    return _with_edges(document, edges)


def with_later_periods(document: ModelDocument, last: float, limits: Limits) -> ModelDocument:
    """Periods that are calendar months or quarters go on as such until after `last`."""
    edges = {}
    for name, total in _spaced(document).items():
        own = total.edges or []
        if following_months(document, own[1:], 1):
            count = max(int((last - own[-1]) / np.diff(own[1:]).min()) + 2, 0)
            limits.check("max_output_times", count, f"periods of {name}", ("times",))
            edges[name] = own + following_months(document, own[1:], count)
    return _with_edges(document, edges)


def following_months(document: ModelDocument, times: Sequence[float], count: int) -> list[float]:
    return (document.calendar or Calendar()).following_months(times, count)


def _spaced(document: ModelDocument) -> dict[str, SpacedTotal]:
    return {name: one for name, one in document.observables.items() if isinstance(one, SpacedTotal)}


def _with_edges(document: ModelDocument, edges: Mapping[str, list[float]]) -> ModelDocument:
    totals = _spaced(document)
    changed = {name: totals[name].model_copy(update={"edges": own}) for name, own in edges.items()}
    update = {"observables": document.observables | changed}
    return document.model_copy(update=update) if changed else document
