"""A country's result in plain sentences, for a reader who does not model."""

from collections.abc import Iterator

from hivfit.analysis.country.request import EPIDEMIC, SERIES, CountryPlan
from hivfit.analysis.country.result import CLOSE_FIT, CountryForecast, CountryResult, worst
from hivfit.analysis.fit.result import FitResult
from hivfit.models.parameters import in_full
from hivfit.warning_codes import Warn

_BASE_YEAR = 2010.0
_YEARS_AHEAD = 5
_MULTIPLES = {"thousand": 1e3, "million": 1e6}


def findings(plan: CountryPlan, result: CountryResult, fit: FitResult) -> Iterator[str]:
    people = _People(plan)
    yield _verdict(result)
    yield from _held_out(result)
    for name in ("new_infections", "deaths", "prevalence"):
        yield _now_and_later(result, name, people)
    yield from _trend(result)
    for name, one in result.scenarios.items():
        infections = _gain(one.infections_averted, "infections", people)
        deaths = _gain(one.deaths_averted, "AIDS deaths", people)
        last = one.deaths_averted.time[-1]
        gains = f"{infections} and {deaths}"
        yield f"In the scenario \u201c{name}\u201d there are {gains} by the end of {last:g}."
    changed = {one.parameter for changes in plan.forecast.scenarios.values() for one in changes}
    if "art_start" in changed and "d" in fit.estimates:
        yield (
            "Treatment starts include restarts. The fit has people leave treatment at a rate of "
            f"{fit.estimates['d'].value:.0%} a year, which the data hardly tell; if fewer leave, "
            "a change in starts matters less."
        )
    yield from _backtest(plan, result)
    cut = in_full(plan.fit.model.parameters["e"])
    doubt = "its uncertainty is in the ranges" if cut.prior else "the ranges take it as known"
    yield (
        "What the data cannot tell: how far treatment cuts transmission, on which every scenario "
        f"depends ({doubt}); how many people start or leave treatment; and "
        "any change in policy or funding after "
        f"{plan.years[-1]:g}. National figures are themselves a model's estimates, which later "
        "rounds revise, so real errors will be larger than these ranges suggest."
    )


class _People:
    """Writes a number of people, to as many digits as a reader can use."""

    def __init__(self, plan: CountryPlan) -> None:
        units = " ".join(one.unit or "" for one in plan.fit.dataset.series.values()).lower()
        self._factor = next((size for word, size in _MULTIPLES.items() if word in units), 1.0)

    def __call__(self, value: float) -> str:
        value = float(f"{value * self._factor:.3g}")
        if value >= 1e6:
            return f"{value / 1e6:,g} million"
        return f"{float(f'{value:.2g}'):,g}" if value < 1e5 else f"{value:,.0f}"


def _verdict(result: CountryResult) -> str:
    shares = {SERIES[name]: result.misfit[name] for name in EPIDEMIC if name in result.misfit}
    is_poor = any(one.code == Warn.poor_fit.name for one in result.warnings)
    how = (
        "fits badly"
        if is_poor
        else "fits well"
        if worst(result.misfit) < CLOSE_FIT
        else "fits fairly well"
    )
    missed = ", ".join(f"{text} by {share:.1%}" for text, share in shares.items())
    bounds = result.inside_bounds
    inside = f" It is inside the published bounds for {bounds.inside} of {bounds.figures} figures."
    return f"The model {how}: on average it misses {missed}.{inside if bounds.figures else ''}"


def _held_out(result: CountryResult) -> Iterator[str]:
    own = [name for name in ("new_infections", "deaths") if name in result.held_out]
    errors = " and ".join(f"{SERIES[name]} to within {result.held_out[name]:.0%}" for name in own)
    harder = f"As a harder test, it predicts {errors} from the other series alone. " if own else ""
    yield f"{harder}It implies a median survival of {result.survival:.1f} years without treatment."


def _now_and_later(result: CountryResult, name: str, people: _People) -> str:
    series, ahead = result.series[name], result.forecast[name]
    published, limit = (cells[-1] if cells else None for cells in (series.observed, series.limit))
    if published is not None:
        now = people(published)
    else:
        under = f"published as under {people(limit)}" if limit else "there is no figure"
        now = f"about {people(series.fitted[-1])} by the model ({under})"
    later = []
    for at in sorted({min(_YEARS_AHEAD, len(ahead.time)) - 1, len(ahead.time) - 1}):
        low, high = ahead.lower[at], ahead.upper[at]
        band = f" (95% range {people(low)} to {people(high)})" if low is not None and high else ""
        later.append(f"{people(ahead.value[at])} in {ahead.time[at]:g}{band}")
    return (
        f"{SERIES[name][0].upper()}{SERIES[name][1:]}: {now} in {series.time[-1]:g}, and if trends "
        f"continue {' and '.join(later)}."
    )


def _trend(result: CountryResult) -> Iterator[str]:
    """By the fit, since two rounded figures can be some percent out between them."""
    years = result.series["deaths"].time
    since = _BASE_YEAR if _BASE_YEAR in years[:-1] else years[0]
    changes = []
    for name in ("new_infections", "deaths"):
        series, first = result.series[name], years.index(since)
        change = series.fitted[-1] / series.fitted[first] - 1
        way = f"fell by {-change:.0%}" if change < 0 else f"rose by {change:.0%}"
        way = f"rose {change + 1:.0f}-fold" if change > 4 else way
        is_seen = series.observed and series.observed[first] and series.observed[-1]
        doubt = "" if is_seen else " (a guess, without a figure for both years)"
        changes.append(f"{SERIES[name]} {way}{doubt}")
    yield f"From {since:g} to {years[-1]:g}, by the model, {' and '.join(changes)}."


def _gain(averted: CountryForecast, what: str, people: _People) -> str:
    value, low, high = averted.value[-1], averted.lower[-1], averted.upper[-1]
    if not value:
        return f"as many {what}"
    way, other = ("fewer", "more") if value > 0 else ("more", "fewer")
    text = f"{people(abs(value))} {way} {what}"
    if low is None or high is None:
        return text
    least, most = (low, high) if value > 0 else (-high, -low)
    if least < 0:
        return f"{text} (from {people(-least)} {other} to {people(most)} {way})"
    return f"{text} ({people(least)} to {people(abs(most))})"


def _backtest(plan: CountryPlan, result: CountryResult) -> Iterator[str]:
    rows = [row for row in result.backtest if row.series in EPIDEMIC]
    if not rows or not plan.backtest:
        return
    origins = ", ".join(f"{origin:g}" for origin in plan.backtest.request.origins or ())
    won = [SERIES[row.series] for row in rows if row.forecast.mae < row.baseline.mae]
    lost = [SERIES[row.series] for row in rows if row.forecast.mae >= row.baseline.mae]
    verdicts = [
        f"{how} a straight line for {', '.join(names)}"
        for how, names in (("beat", won), ("did not beat", lost))
        if names
    ]
    held = sum(row.n * row.forecast.coverage[-1] for row in rows) / sum(row.n for row in rows)
    verdict = ", and ".join(verdicts)
    yield f"Forecasts from {origins} {verdict}; their ranges held {held:.0%} of what followed."
