"""Everything about a fit that can be checked before it is queued."""

import numpy as np

from hivfit.analysis.dating import on_model_time
from hivfit.analysis.fit.data_checks import (
    bounds_not_used,
    check_names,
    placeholders_left,
    priors_not_used,
)
from hivfit.analysis.fit.first_values import values_from_data
from hivfit.analysis.fit.request import FitPlan, FitRequest
from hivfit.analysis.fit.start_time import choose_t0
from hivfit.analysis.inputs import check_window, with_overrides
from hivfit.data.dataset import Dataset
from hivfit.errors import InputError, Location, located, suggest
from hivfit.inference.columns import converted_once, numbers
from hivfit.inference.estimators import estimator_for
from hivfit.inference.observations import measured_rows, rows_in_window, usable_rows
from hivfit.limits import Limits
from hivfit.models.check import check_initial, idle_overrides, model_warnings
from hivfit.models.curves import with_knots
from hivfit.models.document import ModelDocument
from hivfit.models.system import System
from hivfit.models.totals import with_periods
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

# Squares of larger observations, with their weights, could overflow.
_LARGEST_OBSERVATION = 1e100


@converted_once()
def plan_fit(request: FitRequest, limits: Limits, loc: Location = ("model",)) -> FitPlan:
    """`request` must hold documents, not names; `loc` is where its model was given."""
    assert isinstance(request.model, ModelDocument)
    request, [document] = on_model_time(request, [request.model])
    request, dataset = request.model_copy(update={"model": document}), request.dataset
    assert isinstance(dataset, Dataset)
    limits.check("max_starts", request.starts, "starts", ("starts",))
    estimator = estimator_for(request)
    estimator.check_settings()
    check_window(request.window)
    model, system = with_overrides(document, request.parameters, request.initial, limits, loc)
    observe, warnings = _match_series(request, dataset, system)
    check_names(request, observe)
    used = [dataset.series[name] for name in observe.values()]
    times = np.concatenate(
        [numbers(one, "time")[rows_in_window(one, request.window)] for one in used]
    )
    t0, doubts = choose_t0(request, used, system)
    warnings += doubts
    request = request.model_copy(update={"observe": observe, "t0": t0})
    rows = {observable: one.time for observable, one in zip(observe, used, strict=True)}
    if (spaced := with_periods(model, rows, t0)) is not model:
        model, system = with_overrides(spaced, {}, {}, limits, loc)
    taken, doubts = values_from_data(request, dataset, model, system)
    warnings += doubts
    if taken or model.curves:
        end = max(
            system.spans(observable, numbers(one, "time")[usable_rows(one, request)])[1].max()
            for observable, one in zip(observe, used, strict=True)
        )
        with located(*loc):
            model = with_knots(model, t0, float(end), limits)
        model, system = with_overrides(model, taken, {}, limits, loc)
    per_time = max(len(observe) * (len(system.estimated) + 1), len(system.observables))
    size = len(np.unique(times)) * per_time * system.stops_per_time
    limits.check("max_output_values", size, "model values and sensitivities", ("dataset",))
    check_initial(system, t0)
    plan = FitPlan(request=request, model=model, warnings=[])
    warnings += [Warn.doubtful_data(doubt) for doubt in dataset.doubts or []]
    warnings += (
        placeholders_left(plan) + bounds_not_used(plan, system) + priors_not_used(plan, system)
    )
    warnings += estimator.check_data(plan, system) + idle_overrides(system, request.parameters)
    warnings += model_warnings(system, t0) + estimator.check_equations(plan, system, limits)
    return plan.model_copy(update={"warnings": warnings})


def _match_series(
    request: FitRequest, dataset: Dataset, system: System
) -> tuple[dict[str, str], list[Notice]]:
    observe = request.observe or {
        name: name for name in dataset.series if name in system.observables
    }
    if not observe:
        raise InputError(
            "nothing_to_fit",
            f"No series ({', '.join(list(dataset.series)[:12])}) is named like an observable of "
            f"{system.name} ({', '.join(list(system.observables)[:12])}). "
            "Pair them with observe: {observable: series}.",
            ("observe",),
        )
    for observable, name in observe.items():
        if observable not in system.observables:
            hint = suggest(observable, system.observables)
            detail = f"{system.name} has no observable {observable!r}; {hint}"
            raise InputError("unknown_name", detail, ("observe", observable))
        if name not in dataset.series:
            detail = f"The data set has no series {name!r}; {suggest(name, dataset.series)}"
            raise InputError("unknown_name", detail, ("observe", observable))
    with_limits = estimator_for(request).uses_limits
    measured = [name for name in observe.values() if _has_rows(request, dataset, name, with_limits)]
    # A series of limits alone still says something, once another has set the scale of the noise.
    filled = {
        key: name
        for key, name in observe.items()
        if measured and usable_rows(dataset.series[name], request, with_limits).any()
    }
    if not filled or (request.observe and filled != observe):
        empty = next(name for key, name in observe.items() if key not in filled)
        within = f" in the window {request.window}" if request.window else ""
        detail = f"Series {empty!r} has no observed value{within}; limits alone fit nothing."
        raise InputError("nothing_to_fit", detail, ("window" if within else "dataset",))
    warnings = []
    if not request.observe and (unused := [name for name in dataset.series if name not in filled]):
        message = (
            f"Not fitted, for want of values or of an observable of that name: "
            f"{', '.join(unused[:12])}. Use observe to choose the series."
        )
        warnings.append(Warn.unused_series(message))
    return filled, warnings


def _has_rows(request: FitRequest, dataset: Dataset, name: str, with_limits: bool) -> bool:
    series = dataset.series[name]
    values = numbers(series, "value")[usable_rows(series, request, with_limits)]
    if (largest := np.abs(values).max(initial=0.0)) > _LARGEST_OBSERVATION:
        detail = f"Series {name!r} holds {largest:g}, too large to square; use a larger unit."
        raise InputError("invalid_dataset", detail, ("dataset", "series", name))
    return bool(measured_rows(series, request).any())
