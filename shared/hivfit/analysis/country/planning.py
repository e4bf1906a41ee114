"""The fit, forecast and backtest that the analysis of a country stands for."""

from typing import Any

from hivfit.analysis.areas import Resolved
from hivfit.analysis.backtest.job import Backtest
from hivfit.analysis.backtest.request import BacktestPlan, BacktestRequest
from hivfit.analysis.country.figures import FEWEST_YEARS, measured, usable_series
from hivfit.analysis.country.request import (
    EPIDEMIC,
    MODEL,
    SERIES,
    CountryPlan,
    CountryRequest,
    CountrySettings,
)
from hivfit.analysis.fit.job import plan_fit
from hivfit.analysis.fit.request import FitPlan, FitRequest
from hivfit.analysis.forecast.job import check_scenarios
from hivfit.analysis.forecast.request import ForecastRequest, ScenarioChange
from hivfit.analysis.inputs import check_window, find_dataset, with_overrides
from hivfit.analysis.protocol import Lookup
from hivfit.data.dataset import Series
from hivfit.errors import InputError, Location
from hivfit.limits import Limits
from hivfit.models.catalogue import catalogue
from hivfit.models.document import Input, ModelDocument, Parameter, ParameterEntry
from hivfit.models.parameters import in_full
from hivfit.models.priors import scale_of
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

BANDS: dict[str, Any] = {"levels": [0.95], "replicates": 201, "anchor": True}
"""So many replicates put one on each end of the band."""
# People living with HIV in 1975, as a share of the first figure. It makes the prior free of units.
_SEED = 1e-3
_SHORT_HISTORY, _TESTED_HORIZON = 15, 5


def plan_country(request: CountryRequest, lookup: Lookup) -> CountryPlan:
    check_settings(request, lookup.limits)
    dataset = find_dataset(request.dataset, lookup)
    series, warnings = usable_series(dataset, request.window)
    model, changes = _with_population(catalogue()[MODEL], request.population, series)
    fit = FitRequest(
        model=model,
        dataset=dataset.model_copy(update={"series": series}),
        parameters={"seed": _seed(model, series), **changes, **request.parameters},
        noise="log-normal",
        starts=1,
    )
    plan = plan_fit(fit, lookup.limits)
    times = [time for one in series.values() for time in one.time]
    years = [float(year) for year in range(int(min(times)), int(max(times)) + 1)]
    return CountryPlan(
        request=request.model_copy(update={"dataset": dataset}),
        fit=plan,
        years=years,
        forecast=_forecast(request, years[-1]),
        backtest=_backtest(request, plan, lookup.limits, warnings),
        warnings=warnings + _cautions(request, series, years),
    )


def check_settings(settings: CountrySettings, limits: Limits) -> None:
    """Refuse what would be wrong for any data."""
    check_window(settings.window)
    model, _ = with_overrides(catalogue()[MODEL], settings.parameters, {}, limits)
    check_scenarios(settings.scenarios or {}, model, limits)
    for name, entry in settings.parameters.items():
        _check_value(name, in_full(entry).value, ("parameters", name))
    for scenario, changes in (settings.scenarios or {}).items():
        for change in changes:
            _check_value(change.parameter, change.value, ("scenarios", scenario))
            if change.since < (model.t0 or 0):
                detail = f"{change.since:g} is before the epidemic. Give a year of four digits."
                raise InputError("invalid_scenario", detail, ("scenarios", scenario))


def _check_value(name: str, value: float | str | None, loc: Location) -> None:
    """A bare number replaces a parameter's prior, and with it the range that it implies."""
    own = in_full(catalogue()[MODEL].parameters[name])
    if not isinstance(value, float) or own.bounds == [None, None]:
        return
    is_share = scale_of(own.prior) == "logit"
    if value < 0 or (is_share and value > 1):
        allowed = "a share, from 0 to 1" if is_share else "0 or more"
        raise InputError("invalid_parameter", f"{name} must be {allowed}, not {value:g}.", loc)


def _seed(model: ModelDocument, series: dict[str, Series]) -> Parameter:
    figures = next(
        found for name in EPIDEMIC if name in series and (found := measured(series[name]))
    )
    prior = in_full(model.parameters["seed"]).prior
    assert prior is not None
    return Parameter(prior=prior.model_copy(update={"median": _SEED * figures[min(figures)]}))


def _with_population(
    model: ModelDocument, population: float | Series | None, series: dict[str, Series]
) -> tuple[ModelDocument, dict[str, ParameterEntry]]:
    """The model, and changes to its parameters. A series takes the place of N as an input."""
    if population is None:
        return model, {}
    sizes = measured(population) if isinstance(population, Series) else {0.0: population}
    largest = max(value for one in series.values() for value in one.value if value)
    if not sizes or min(sizes.values()) < 0 or max(sizes.values()) <= largest:
        detail = f"The population must be above {largest:g}, which the data reach. Check its unit."
        raise InputError("clashing_units", detail, ("population",))
    if not isinstance(population, Series):
        return model, {"N": population}
    years = sorted(sizes)[-1_000:]
    inputs = {**model.inputs, "N": Input(time=years, value=[sizes[year] for year in years])}
    parameters = {name: entry for name, entry in model.parameters.items() if name != "N"}
    return model.model_copy(update={"parameters": parameters, "inputs": inputs}), {}


def _forecast(request: CountryRequest, last: float) -> ForecastRequest:
    """One time more than is reported, as a total up to the end of a year is read at the next."""
    halved = [ScenarioChange(parameter="art_start", since=last + 1, factor=0.5)]
    scenarios = (
        {"treatment starts halved": halved} if request.scenarios is None else request.scenarios
    )
    return ForecastRequest.model_validate(
        {
            "fit": "to come",
            "times": [last + lead for lead in range(1, request.horizon + 2)],
            "observables": list(SERIES),
            "scenarios": scenarios,
            "infections": "new_infections",
            **BANDS,
        }
    )


def _backtest(
    request: CountryRequest, fit: FitPlan, limits: Limits, warnings: list[Notice]
) -> BacktestPlan | None:
    """A series that begins after the first origin is left out of it."""
    series = fit.dataset.series
    years = {time for name in EPIDEMIC if name in series for time in series[name].time}
    earliest = sorted(years)[FEWEST_YEARS - 1]
    origins = [origin for origin in request.origins or () if origin >= earliest]
    if len(origins) < len(request.origins or ()):
        message = (
            f"There is no backtest from before {earliest:g}, as a fit needs {FEWEST_YEARS} years."
        )
        warnings.append(Warn.no_backtest(message))
    if not origins:
        return None
    first = min(origins)
    fields = {name: value for name, value in fit.request if name != "model"}
    fields["observe"] = {
        name: name for name, one in series.items() if min(one.time) <= first
    } or None
    backtest = BacktestRequest(
        **fields | BANDS,
        models=[fit.request.model],
        horizon=request.horizon,
        origins=origins,
    )
    try:
        return Backtest().resolve(backtest, Resolved(limits))
    except InputError as error:
        warnings.append(Warn.no_backtest(f"There is no backtest. {error.detail}"))
        return None


def _cautions(
    request: CountryRequest, series: dict[str, Series], years: list[float]
) -> list[Notice]:
    found = []
    lacking = [
        text for name, text in SERIES.items() if not (name in series and measured(series[name]))
    ]
    if lacking:
        message = (
            f"The data have no measured values of {' or '.join(lacking)}. What is shown for "
            f"{'them' if lacking[1:] else 'that'} follows from the model's assumptions and the "
            "other series, and may be far out."
        )
        found.append(Warn.series_inferred(message))
    if len(years) < _SHORT_HISTORY:
        message = f"The data cover only {len(years)} years, so the forecast leans on assumptions."
        found.append(Warn.short_history(message))
    if request.horizon > _TESTED_HORIZON:
        message = f"Forecasts were tested {_TESTED_HORIZON} years ahead; later years are less sure."
        found.append(Warn.long_horizon(message))
    return found
