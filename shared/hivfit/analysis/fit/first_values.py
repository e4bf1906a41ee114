"""Parameters that ask for the observation at the start, as `I0` does."""

import numpy as np

from hivfit.analysis.fit.request import FitRequest
from hivfit.data.dataset import Dataset, Series
from hivfit.inference.columns import censored, marks, numbers
from hivfit.inference.estimators import estimator_for
from hivfit.inference.observations import measured_rows
from hivfit.models.document import ModelDocument, Parameter
from hivfit.models.expression import symbols_in
from hivfit.models.parameters import within
from hivfit.models.system import System
from hivfit.schema import Notice
from hivfit.warning_codes import Warn


def values_from_data(
    request: FitRequest, dataset: Dataset, model: ModelDocument, system: System
) -> tuple[dict[str, Parameter], list[Notice]]:
    """The overrides for each parameter with `from_data`. `request` has `observe` and `t0`."""
    taken, warnings = {}, []
    used = symbols_in(system.expressions)
    for name, entry in model.parameters.items():
        if not isinstance(entry, Parameter) or entry.from_data is None:
            continue
        source = (request.observe or {}).get(entry.from_data, entry.from_data)
        series = dataset.series.get(source)
        if series is None or not measured_rows(series, request).any():
            doubt = None if entry.estimate else _not_from_data(name, entry)
        else:
            offset = (model.offsets or {}).get(entry.from_data, 0.0)
            taken[name], doubt = _first_value(name, entry, series, offset, request, name in used)
        if doubt and name in used:
            warnings.append(doubt)
    return taken, warnings


def _first_value(
    name: str, entry: Parameter, series: Series, offset: float, request: FitRequest, is_used: bool
) -> tuple[Parameter, Notice | None]:
    times, values = numbers(series, "time") + offset, numbers(series, "value")
    limits = censored(series)
    # The window says what is fitted. The start is known all the same if it was measured.
    rows = (times == request.t0) & ~limits & ~np.isnan(values)
    if not rows.any():
        rows = measured_rows(series, request)
        rows &= times == times[rows].min()
    first, value = float(times[rows][0]), float(values[rows].mean())
    is_late, below = first != request.t0, marks(series, "below")
    if is_late and len(under := values[(times == request.t0) & below & (values > 0)]):
        guess = float(under.min()) / 2
    else:
        guess = value
    if entry.estimate:
        return Parameter(value=within(guess, entry)), None
    can_estimate = entry.estimate is None and not estimator_for(request).starts_at_data
    if is_late and is_used and can_estimate and guess > 0:
        message = (
            f"{entry.from_data} is not measured at t0 = {request.t0:g}, so {name} is estimated "
            f"too. To fix it instead, set it, or start the window at {first:g}."
        )
        notice = Warn.first_value_estimated(message)
        return Parameter(value=within(guess, entry), estimate=True), notice
    if not is_late and value != 0:
        return Parameter(value=value), None
    message = (
        f"{name} = {value:g} is the first observed {entry.from_data}, from t = {first:g}, "
        f"and the model starts at t0 = {request.t0:g}. If that is not its value at t0, set "
        "or estimate it, or start the window later."
    )
    return Parameter(value=value), Warn.doubtful_first_value(message)


def _not_from_data(name: str, entry: Parameter) -> Notice:
    message = (
        f"{name} is meant to be the first observed {entry.from_data}, but there is "
        f"none, so it stays at {entry.value}. Set or estimate it."
    )
    return Warn.value_not_from_data(message)
