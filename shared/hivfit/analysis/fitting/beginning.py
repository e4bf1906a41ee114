"""The time at which a fit's initial values hold."""

import numpy as np

from hivfit.analysis.fitting.observations import rows_in_window
from hivfit.analysis.fitting.request import FitRequest
from hivfit.analysis.simulation import start_time
from hivfit.data.dataset import Series
from hivfit.models.document import ModelDocument
from hivfit.models.expression import symbols_in
from hivfit.models.parameters import in_full
from hivfit.models.system import System
from hivfit.schema import Notice


def choose_t0(
    request: FitRequest, fitted: list[Series], system: System
) -> tuple[float, list[Notice]]:
    """A window moves the default only if the initial values can follow it."""
    earliest = min(min(one.time) for one in fitted)
    inside = np.concatenate([np.array(one.time)[rows_in_window(one, request)] for one in fitted])
    first = start_time(request.t0, float(inside.min()))
    if request.t0 is not None or first == earliest or _start_follows_data(request, system):
        return first, []
    # Integral matching can begin only where there are observations.
    t0, other = (first, earliest) if request.start_from == "integral" else (earliest, first)
    message = (
        f"The initial values are fixed, and are taken to hold at t0 = {t0:g}. The data begin at "
        f"{earliest:g} and the window at {first:g}; if the values are those of {other:g}, set t0."
    )
    return t0, [Notice(code="start_assumed", message=message)]


def _start_follows_data(request: FitRequest, system: System) -> bool:
    assert isinstance(request.model, ModelDocument)
    entries = request.model.parameters
    return request.method == "integral" or any(
        name in system.estimated or in_full(entries[name]).from_data
        for name in symbols_in(system.initial) & entries.keys()
    )
