"""Everything about a forecast that can be checked before it is queued."""

import math
from collections.abc import Sequence

import numpy as np

from hivfit.analysis.dating import with_times
from hivfit.analysis.fit.request import FitPlan
from hivfit.analysis.forecast.anchoring import anchors_of
from hivfit.analysis.forecast.request import (
    ForecastPlan,
    ForecastRequest,
    Scenarios,
    Source,
    check_size,
)
from hivfit.analysis.forecast.result import Bands, ForecastMember
from hivfit.analysis.forecast.scenarios import changed_system, is_sum_of_states
from hivfit.analysis.members import warnings_of
from hivfit.analysis.protocol import Ended
from hivfit.dynamics.counters import is_head_count
from hivfit.dynamics.infections import total_infections
from hivfit.dynamics.roles import Roles
from hivfit.errors import InputError, suggest
from hivfit.inference.estimators.protocol import Use
from hivfit.inference.observations import gather
from hivfit.limits import Limits
from hivfit.models.build import build_system
from hivfit.models.curves import continued
from hivfit.models.document import ModelDocument, SpacedTotal
from hivfit.models.evaluate import Array
from hivfit.models.system import System
from hivfit.models.totals import following_months, with_later_periods
from hivfit.schema import Notice
from hivfit.warning_codes import Warn, is_about_r0

_NARROWING = {
    Warn.at_bound.name: "an estimate is held by a bound",
    Warn.autocorrelated_residuals.name: "the residuals are autocorrelated",
    Warn.exact_fit.name: "the fit is exact, and shows no noise",
    Warn.no_degrees_of_freedom.name: "there are no more observations than parameters",
    Warn.no_effect.name: "a parameter has no effect on the data",
    Warn.not_converged.name: "the search did not converge",
    Warn.nothing_estimated.name: "no parameter was estimated",
    Warn.several_optima.name: "other values fit as well",
    Warn.undetermined.name: "the data do not determine a parameter",
}
# The warnings of a model with less weight than this are notes.
_MINOR = 0.1
_READINGS = {
    "infections": (Warn.infections_read_as_count, Warn.infections_read_as_rate),
    "deaths": (Warn.deaths_read_as_count, Warn.deaths_read_as_rate),
}
# A fit this far from each of its latest observations, and to one side, starts in the wrong place.
_LATEST, _FAR = 3, 0.1


def plan_forecast(
    request: ForecastRequest, fits: Sequence[Ended], weights: Sequence[float], limits: Limits
) -> ForecastPlan:
    """`weights` need not sum to 1."""
    limits.check("max_replicates", request.replicates, "replicates", ("replicates",))
    first: FitPlan = fits[0].plan
    first.estimator.check_use(Use.BANDS, "fit")
    request = with_times(request, first.calendar)
    systems = [build_system(fit.plan.model) for fit in fits]
    times = _times(request, first, limits)
    observables = list(dict.fromkeys(request.observables or first.observe))
    for system in systems:
        _check_observables(system, observables, "observables")
        for field, name in (("infections", request.infections), ("deaths", request.deaths)):
            _check_observables(system, [name] if name else [], field)
    sources = _sources(request, fits, weights, times[-1], limits)
    adrift = [name for name in observables if any(name not in one.anchors for one in sources)]
    warnings = _carried_over(fits, weights) + _off_the_data(fits, weights, adrift)
    if request.anchor and (zeros := [name for name in adrift if name in first.observe]):
        message = f"Not anchored, as one of the last two values is 0: {', '.join(zeros)}."
        warnings.append(Warn.not_anchored(message))
    plan = ForecastPlan(
        request=request,
        sources=sources,
        times=times,
        observables=observables,
        observed=[name for name in observables if all(name in fit.plan.observe for fit in fits)],
        tallies=_tallies(request, systems, warnings) if request.scenarios else [],
        bands=_bands(request, systems),
        warnings=[],
        verdict=fits[0].result.verdict,
    )
    check_size(request.replicates, len(request.levels), len(times) * plan.width, limits)
    changes = sum(map(len, request.scenarios.values())) * len(fits)
    limits.check("max_model_length", 100 * changes, "characters, at 100 a change,", ("scenarios",))
    for fit, system in zip(fits, systems, strict=True):
        surveyed = len(times) * len(system.observables) * system.stops_per_time
        if plan.bands == "hessian":
            surveyed = max(surveyed, len(times) * plan.width * len(system.estimated))
        limits.check("max_output_values", surveyed, "model values", ("times",))
        check_scenarios(request.scenarios, fit.plan.model, limits)
    return plan.model_copy(update={"warnings": warnings + _too_late(request, times[-1])})


def _times(request: ForecastRequest, fit: FitPlan, limits: Limits) -> list[float]:
    if request.times is not None:
        limits.check("max_output_times", len(request.times), "times", ("times",))
        if (earliest := min(request.times)) < fit.t0:
            detail = f"Time {earliest:g} is before the fit's t0 = {fit.t0:g}; start there or later."
            raise InputError("invalid_times", detail, ("times",))
        return sorted(set(request.times))
    assert request.horizon is not None
    seen = np.unique(gather(fit).time)
    step = request.step or (float(np.median(np.diff(seen))) if len(seen) > 1 else request.horizon)
    count = max(1, math.ceil(min(request.horizon / step, 1e18) - 1e-9))
    limits.check("max_output_times", count, "times", ("horizon",))
    if not request.step and (first_days := _months_ahead(fit.model, seen, count, request.horizon)):
        return first_days
    leads = np.append(step * np.arange(1, count), request.horizon)
    return [float(time) for time in np.unique(seen[-1] + leads)]


def _months_ahead(model: ModelDocument, seen: Array, count: int, horizon: float) -> list[float]:
    """After rows by the calendar month or quarter, their days are uneven. Otherwise none."""
    is_spaced = any(isinstance(one, SpacedTotal) for one in model.observables.values())
    if not (model.time_unit or is_spaced):
        return []
    later = following_months(model, seen.tolist(), count + count // 20 + 1)
    return [time for time in later if time - seen[-1] <= horizon + 0.1 * (seen[-1] - seen[-2])]


def _bands(request: ForecastRequest, systems: Sequence[System]) -> Bands:
    beyond_refits = [name for one in systems for name in (*one.curves, *one.uncertain)]
    if request.bands == "bootstrap" and beyond_refits:
        detail = (
            f"Refits cannot show the uncertainty of {beyond_refits[0]}, as they know neither a "
            "curve's future nor the prior of a fixed parameter. Use hessian."
        )
        raise InputError("invalid_request", detail, ("bands",))
    has_priors = beyond_refits or any(one.priors for one in systems)
    return request.bands or ("hessian" if has_priors else "bootstrap")


def _carried_on(fit: Ended, last: float, limits: Limits) -> FitPlan:
    plan: FitPlan = fit.plan.with_curves_of(fit.result)
    plan = plan.model_copy(update={"model": with_later_periods(plan.model, last, limits)})
    if not plan.model.curves:
        return plan
    try:
        model = continued(plan.model, build_system(plan.model).reach(last), limits)
        build_system(model, limits)
    except InputError as error:
        detail = f"Its curves would have to go on to {last:g}. {error.detail}"
        raise InputError(error.code, detail, ("fit",)) from None
    return plan.model_copy(update={"model": model})


def _sources(
    request: ForecastRequest,
    fits: Sequence[Ended],
    weights: Sequence[float],
    last: float,
    limits: Limits,
) -> list[Source]:
    shares = np.array(weights) / sum(weights)
    counts = np.diff(np.rint(np.cumsum(shares) * request.replicates), prepend=0)
    return [
        Source(
            member=ForecastMember(
                model=fit.result.model, fit=fit.id, weight=float(share), replicates=int(count)
            ),
            plan=_carried_on(fit, last, limits),
            estimates={name: one.value for name, one in fit.result.estimates.items()},
            anchors=anchors_of(fit.plan, fit.result) if request.anchor else {},
        )
        for fit, share, count in zip(fits, shares, counts, strict=True)
    ]


def _check_observables(system: System, names: Sequence[str], field: str) -> None:
    for name in names:
        if name not in system.observables:
            hint = suggest(name, system.observables)
            detail = f"{system.name} has no observable {name!r}; {hint}"
            raise InputError("unknown_name", detail, (field,))


def check_scenarios(scenarios: Scenarios, model: ModelDocument, limits: Limits) -> None:
    """A change that could do nothing is refused, as it would report that nothing is averted."""
    limits.check("max_candidates", len(scenarios), "scenarios", ("scenarios",))
    system = build_system(model)
    acting: set[str] = set()
    for scenario, changes in scenarios.items():
        for index, change in enumerate(changes):
            name, loc = change.parameter, ("scenarios", scenario, index, "parameter")
            if name not in model.parameters:
                hint = suggest(name, model.parameters)
                if name in system.curves:
                    hint = "that is a curve. Multiply it by a parameter, and change that."
                detail = f"{system.name} has no parameter {name!r}; {hint}"
                raise InputError("unknown_name", detail, loc)
            if any((name, change.since) == (one.parameter, one.since) for one in changes[:index]):
                detail = f"{name} changes twice at {change.since:g}; give one change."
                raise InputError("invalid_scenario", detail, loc)
            if name in acting:
                continue
            changed = changed_system(model, [change])
            if changed.expressions == system.expressions:
                detail = (
                    f"No rate or observable of {system.name} uses {name}, nor any event, and a "
                    "scenario leaves initial values alone. Change another parameter."
                )
                raise InputError("invalid_scenario", detail, loc)
            acting.add(name)


def _too_late(request: ForecastRequest, last: float) -> list[Notice]:
    return [
        Warn.change_too_late(
            f"In {name}, a change comes at or after the last time, {last:g}, and so "
            "averts nothing by then. Forecast further.",
        )
        for name, changes in request.scenarios.items()
        if any(change.since >= last for change in changes)
    ]


def _tallies(request: ForecastRequest, systems: list[System], warnings: list[Notice]) -> list[str]:
    tallies = []
    for tally, name in request.counted.items():
        if name is None:
            lacking = [one for one in systems if total_infections(one) is None]
        else:
            lacking = [one for one in systems if name not in one.observables]
        if lacking:
            what = f"`{name}`" if name else 'flow marked "infection"'
            message = (
                f"{tally.capitalize()} averted are null: {lacking[0].name} has no {what}. "
                f"Name an observable in {tally}."
            )
            warnings.append(Warn.not_counted(message))
            continue
        tallies.append(tally)
        for system in systems:
            warnings += _reading(system, tally, name) if name else _mixed_infections(system)
    return tallies


def _reading(system: System, tally: str, name: str) -> list[Notice]:
    as_count, as_rate = _READINGS[tally]
    if is_head_count(system, name):
        message = (
            f"{name} of {system.name} is made of states that nothing drains, or of those missing "
            f"from a total, so it is read as the number of {tally} so far. If it is a rate, name "
            f'an observable with "total": "running" in {tally}.'
        )
        return [as_count(message)]
    if is_sum_of_states(system, name):
        message = (
            f"{name} is a state of {system.name} or a sum of states, and is added up over time as "
            f"if it were {tally} per time unit. If it counts people, name a rate in {tally}."
        )
        return [as_rate(message)]
    return []


def _mixed_infections(system: System) -> list[Notice]:
    """Men and women may be added up, but people and mosquitoes may not."""
    roles = Roles(system)
    infected = [min(own) for group in roles.populations() if (own := group & roles.targets)]
    if len(infected) < 2:
        return []
    message = (
        f"Infections averted add up those of {', '.join(infected[:10])}, which no flow of "
        f"{system.name} joins. If some are not people, name an observable in infections."
    )
    return [Warn.infections_added_up(message)]


def _carried_over(fits: Sequence[Ended], weights: Sequence[float]) -> list[Notice]:
    results, least = [fit.result for fit in fits], min(_MINOR * sum(weights), max(weights))
    leading = {one.model for one, weight in zip(results, weights, strict=True) if weight >= least}
    warnings = [
        one
        for one in warnings_of(results, leading)
        if not is_about_r0(one) and one.code != Warn.unused_series.name
    ]
    codes = {notice.code for one in results if one.model in leading for notice in one.warnings}
    if causes := [cause for code, cause in _NARROWING.items() if code in codes]:
        message = (
            f"The bands are probably too narrow, since {', and '.join(causes)}. "
            "A backtest shows how often such bands have held."
        )
        warnings.insert(0, Warn.narrow_bands(message))
    return warnings


def _off_the_data(
    fits: Sequence[Ended], weights: Sequence[float], observables: list[str]
) -> list[Notice]:
    warnings = []
    for name in observables:
        if not all(name in fit.result.series for fit in fits):
            continue
        own = [fit.result.series[name] for fit in fits]
        rows = np.argsort(own[0].time, kind="stable")[-_LATEST:]
        observed = np.array(own[0].observed)[rows]
        gaps = np.average([one.residual for one in own], axis=0, weights=weights)[rows]
        if abs(np.sign(gaps).sum()) == _LATEST and (np.abs(gaps) > _FAR * np.abs(observed)).all():
            message = (
                f"The fit is over {_FAR:.0%} too {'low' if gaps[0] > 0 else 'high'} at the last "
                f"{_LATEST} observations of {name} ({observed[-1] - gaps[-1]:.4g} against "
                f"{observed[-1]:.4g} at the end), and the forecast starts from that error. Give "
                "the series more weight or its own noise, or use another model."
            )
            warnings.append(Warn.starts_off_the_data(message))
    return warnings
