"""The time at which a fit's initial values hold."""

import numpy as np

from hivfit.analysis.fit.request import FitRequest
from hivfit.data.dataset import Series
from hivfit.inference.columns import numbers
from hivfit.inference.estimators import estimator_for
from hivfit.inference.observations import rows_in_window
from hivfit.models.check import start_time
from hivfit.models.document import ModelDocument
from hivfit.models.expression import symbols_in
from hivfit.models.parameters import in_full
from hivfit.models.system import System
from hivfit.schema import Notice
from hivfit.warning_codes import Warn


def choose_t0(
    request: FitRequest, fitted: list[Series], system: System
) -> tuple[float, list[Notice]]:
    """A window moves the default only if the initial values can follow it."""
    earliest = min(float(numbers(one, "time").min()) for one in fitted)
    inside = np.concatenate(
        [numbers(one, "time")[rows_in_window(one, request.window)] for one in fitted]
    )
    assert isinstance(request.model, ModelDocument)
    given = request.model.t0 if request.t0 is None else request.t0
    first = start_time(given, float(inside.min()))
    if given is not None or first == earliest or _start_follows_data(request, system):
        return first, []
    t0, other = (first, earliest) if estimator_for(request).starts_at_data else (earliest, first)
    message = (
        f"The initial values are fixed, and are taken to hold at t0 = {t0:g}. The data begin at "
        f"{earliest:g} and the window at {first:g}; if the values are those of {other:g}, set t0."
    )
    return t0, [Warn.start_assumed(message)]


def _start_follows_data(request: FitRequest, system: System) -> bool:
    assert isinstance(request.model, ModelDocument)
    entries = request.model.parameters
    return estimator_for(request).restores_initial_values or any(
        name in system.estimated or in_full(entries[name]).from_data
        for name in symbols_in(system.initial) & entries.keys()
    )
