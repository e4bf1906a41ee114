"""The fits that a backtest stands for: each sees the data up to its origin."""

from itertools import compress

import numpy as np
from numpy.typing import NDArray

from hivfit.analysis.backtest.request import DEFAULT_ORIGINS, BacktestPlan, BacktestRequest, Trial
from hivfit.analysis.fit.job import plan_fit
from hivfit.analysis.fit.request import FitPlan
from hivfit.analysis.forecast.request import check_size
from hivfit.analysis.protocol import Lookup
from hivfit.analysis.selection.job import Selection
from hivfit.analysis.selection.request import fit_plan
from hivfit.data.dataset import Dataset
from hivfit.errors import InputError
from hivfit.inference.columns import converted_once, numbers
from hivfit.inference.estimators import estimator_for
from hivfit.inference.estimators.protocol import Use
from hivfit.inference.observations import Observations, gather
from hivfit.limits import Limits
from hivfit.models.evaluate import Array
from hivfit.schema import Failure
from hivfit.warning_codes import Warn

_FEWEST_TIMES = 3


def plan_backtest(request: BacktestRequest, lookup: Lookup) -> BacktestPlan:
    limits = lookup.limits
    estimator_for(request).check_use(Use.BANDS, "method")
    limits.check("max_replicates", request.replicates, "replicates", ("replicates",))
    selection = Selection().resolve(request, lookup)
    assert isinstance(selection.request, BacktestRequest)
    request = selection.request
    wholes = [fit_plan(selection, candidate) for candidate in selection.candidates]
    data = gather(wholes[0], with_limits=False)
    asked = request.origins or _default_origins(data, request.horizon)
    origins = sorted({_as_observed(origin, data.time, request.horizon) for origin in asked})
    count = len(origins) * len(wholes)
    limits.check("max_candidates", count, "fits, one per model and origin,", ("origins",))
    rows = sum(len(series.time) for series in wholes[0].dataset.series.values())
    limits.check("max_output_values", count * rows, "observations over all fits", ("origins",))
    trials, targets = [], 0
    whole_times = {name: numbers(one, "time") for name, one in wholes[0].dataset.series.items()}
    for origin in origins:
        ahead = data.time[is_ahead(data.time, origin, request.horizon)]
        if not len(ahead):
            detail = f"Nothing is observed within {request.horizon:g} after {origin:g} to score."
            raise InputError("invalid_origin", detail, ("origins",))
        times, targets = np.unique(ahead).tolist(), targets + len(ahead) * len(wholes)
        check_size(
            request.replicates, len(request.levels), 2 * len(times) * len(data.names), limits
        )
        known = _known_at(wholes[0].dataset, whole_times, origin)
        with converted_once():
            trials += [_trial(whole, known, origin, times, lookup.limits) for whole in wholes]
    values = 4 * targets * (len(request.levels) + 1)
    limits.check("max_output_values", values, "forecast values", ("origins",))
    if all(trial.error for trial in trials) and (error := trials[-1].error):
        detail = f"No origin can be fitted. At {origins[-1]:g}: {error.detail}"
        raise InputError(error.code, detail, ("origins",))
    resolved = request.model_copy(update={"origins": origins})
    return BacktestPlan(request=resolved, whole=wholes[0], trials=trials)


def is_ahead(time: Array, origin: float, horizon: float) -> NDArray[np.bool_]:
    return np.asarray((time > origin) & (time - origin <= horizon * (1 + 1e-9)))


def _as_observed(origin: float, time: Array, horizon: float) -> float:
    """An origin of 0.7 is meant to include a row at 7*0.1, which is a rounding error later."""
    same = time[(time > origin) & (time - origin <= 1e-9 * horizon)]
    return float(same.max(initial=origin))


def _default_origins(data: Observations, horizon: float) -> list[float]:
    times = np.unique(data.time)
    followed = (times[-1] - times[:-1] >= horizon * (1 - 1e-9)) & (
        np.diff(times) <= horizon * (1 + 1e-9)
    )
    followed[: _FEWEST_TIMES - 1] = False
    if not followed.any():
        detail = (
            f"The data, from {times[0]:g} to {times[-1]:g}, have no origin with {_FEWEST_TIMES} "
            f"times to fit and a horizon of {horizon:g} to score. Change it, or give origins."
        )
        raise InputError("invalid_origin", detail, ("horizon",))
    return [float(time) for time in times[:-1][followed][-DEFAULT_ORIGINS:]]


def _trial(
    whole: FitPlan, known: Dataset, origin: float, times: list[float], limits: Limits
) -> Trial:
    trial = Trial(model=whole.model.name or "", origin=origin, times=times)
    try:
        for name in whole.dataset.series:
            if name in whole.observe.values() and name not in known.series:
                detail = f"Series {name!r} begins after {origin:g}; use a later origin."
                raise InputError("nothing_to_fit", detail)
        fit = plan_fit(whole.request.model_copy(update={"dataset": known}), limits)
    except InputError as error:
        return trial.model_copy(update={"error": Failure(code=error.code, detail=error.detail)})
    # Once cut short, a bundled data set is no longer recognised as one that placeholders suit.
    warnings = [one for one in fit.warnings if one.code != Warn.placeholder_value.name]
    warnings += [one for one in whole.warnings if one.code == Warn.placeholder_value.name]
    return trial.model_copy(update={"fit": fit.model_copy(update={"warnings": warnings})})


def _known_at(dataset: Dataset, times: dict[str, Array], origin: float) -> Dataset:
    """Later rows are removed rather than masked, so that no part of a fit can read them."""
    known = {}
    for name, series in dataset.series.items():
        if any(kept := (times[name] <= origin).tolist()):
            columns = {
                field: [*compress(cells, kept)]
                for field, cells in series
                if isinstance(cells, list)
            }
            known[name] = series.model_copy(update=columns)
    return dataset.model_copy(update={"series": known})
