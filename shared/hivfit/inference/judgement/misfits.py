"""Checks of how closely a fit follows its data. Noise alone seldom trips them."""

from collections.abc import Mapping, Sequence

import numpy as np

from hivfit.inference.judgement.comparison import Comparison
from hivfit.inference.settings import Specification
from hivfit.models.expression import substitute, symbol, symbols_in
from hivfit.models.system import System
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

CLOSE, _FAR = 0.1, 0.25
"""Misfits. The larger one is, the less evidence it needs that it is not noise."""
_IMPLAUSIBLE, _UNLIKELY = 0.001, 0.02
_SHORT = 10
# Less scatter than this, over that stated, narrows an interval by under an eighth.
_WIDER = 1.3
_COUNTRY_SERIES = {"prevalence", "new_infections", "deaths"}


def percent(misfit: float) -> str:
    if not 0.001 <= misfit <= 10:
        return "under 0.1%" if misfit < 1 else "over 1000%"
    return f"{misfit:.{int(misfit < 0.0995)}%}"


def poor_fit(
    plan: Specification, series: Sequence[Comparison], misfit: Mapping[str, float]
) -> list[Notice]:
    shares = [(one, misfit.get(one.name, 0.0)) for one in series]
    missed = {one.name: share for one, share in shares if _is_poor(one, share, len(series) == 1)}
    if not missed:
        return []
    remedy = "Try another model, or estimate more of its parameters or initial values."
    if plan.dataset.is_dated and _COUNTRY_SERIES.intersection(missed):
        remedy += (
            " For a country's HIV epidemic use the country analysis, whose model has treatment "
            "and changing transmission."
        )
    gaps = ", ".join(f"{name} by {percent(share)}" for name, share in missed.items())
    return [Warn.poor_fit(f"The fit misses {gaps}, so do not quote its estimates. {remedy}")]


def _is_poor(one: Comparison, misfit: float, is_alone: bool) -> bool:
    if misfit <= CLOSE or (one.is_stated and not _is_overdispersed(one)):
        return False
    if misfit <= _FAR:
        return one.pattern < 2 * _IMPLAUSIBLE
    if len(one.time) >= _SHORT:
        return one.pattern < _UNLIKELY
    # A short series gives little evidence, so its misfit alone may have to do. Noise that grows
    # with the value, or a larger series that sets the sd, can account for more of one.
    own, plain = one.against_the_mean
    is_plain = is_alone and one.distribution == "normal"
    limit = (1 / 3 if own > 0.4 * plain else 1 / 2) if is_plain else 2 / 3
    return one.pattern < 5 * _UNLIKELY or misfit > limit


def overdispersed(plan: Specification, series: Sequence[Comparison]) -> list[Notice]:
    if not (wide := [one for one in series if one.is_stated and _is_overdispersed(one)]):
        return []
    noise = '"negative-binomial"'
    if not isinstance(plan.request.noise, str):
        noise = f'{{"{wide[0].name}": {noise}}}'
    remedies = {
        "poisson": f'Use "noise": {noise}.',
        "negative-binomial": "Leave its size out, so that it is estimated.",
        "binomial": "Divide the trials by that factor, as by a survey's design effect.",
    }
    known = "Leave out sd_from_bounds" if plan.request.sd_from_bounds else "Leave its sd out"
    remedy = remedies.get(wide[0].distribution, f"{known}, so that the sd is estimated.")
    factors = ", ".join(f"{one.name} ({one.dispersion[0]:.3g} times the variance)" for one in wide)
    message = (
        f"There is more scatter than the stated noise allows in {factors}. Intervals are then "
        f"too narrow, and AICc favours needless parameters. {remedy}"
    )
    return [Warn.overdispersed(message)]


def _is_overdispersed(one: Comparison) -> bool:
    ratio, chance = one.dispersion
    return ratio > _WIDER and chance < _IMPLAUSIBLE


def no_better_than_mean(
    series: Sequence[Comparison], misfit: Mapping[str, float], used: float
) -> list[Notice]:
    """`used` is the number of parameters. A model of one level is meant to be the mean."""
    varied = [one for one in series if one.times > 2 and one.against_the_mean[1] > 0]
    varied = [one for one in varied if misfit.get(one.name, 0) > 0.01]
    idle = [one for one in varied if _misses_a_trend(one)]
    extra = used - len(series)
    is_level = extra <= 0 and all(map(_is_flat, series))
    if not is_level and sum(_gains_nothing(one, extra) for one in varied) == len(series):
        idle = varied
    message = (
        f"The curve is no closer to {', '.join(one.name for one in idle)} than a flat line at the "
        "data's mean, so those data do not support the model's dynamics. Check the first "
        "guesses, the initial values and the units, or try another model."
    )
    return [Warn.no_better_than_mean(message)] if idle else []


def _is_flat(one: Comparison) -> bool:
    curve = one.fitted / one.spread if one.distribution == "binomial" else one.fitted
    return bool(np.ptp(curve) <= 1e-6 * np.abs(curve).max())


def _misses_a_trend(one: Comparison) -> bool:
    own, plain = one.against_the_mean
    far_worse = own > plain * (2 + 100 / (len(one.time) - 1) ** 2)
    return far_worse or (own > 0.95 * plain and one.pattern < 2 * _IMPLAUSIBLE)


def _gains_nothing(one: Comparison, extra: float) -> bool:
    """The parameters beyond a level gain no more than they would on noise."""
    own, plain = one.against_the_mean
    return bool(own > plain * max(np.exp(-4 * max(extra, 0) / len(one.time)), 0.5))


def initial_contradicted(
    plan: Specification, system: System, series: Sequence[Comparison]
) -> list[Notice]:
    initial = dict(zip(map(symbol, system.states), system.initial, strict=True))
    clashes = []
    for one in series:
        begin, end = system.spans(one.name, one.time[:1])
        if begin[0] != plan.t0 or end[0] != plan.t0:
            continue
        first = one.time == one.time[0]
        people = -one.spread[first].sum() if one.distribution == "binomial" else first.sum()
        seen, model = one.observed[first].sum() / people, one.fitted[first].sum() / people
        used = symbols_in(substitute([system.observables[one.name]], initial))
        if (model == 0 or used.isdisjoint(system.estimated)) and _is_contradicted(one):
            clashes.append(f"{one.name} is {model:.6g} in the model and {seen:.6g} in the data")
    if not clashes:
        return []
    calendar = plan.model.calendar
    start = calendar.moment(plan.t0).date() if calendar and calendar.origin else f"{plan.t0:g}"
    message = (
        f"At t0 = {start}, {'; '.join(clashes)}. The estimates are bent to make up for that. "
        "If the initial values hold earlier, set t0 to that time; if not, change or estimate them."
    )
    return [Warn.initial_contradicted(message)]


def _is_contradicted(one: Comparison) -> bool:
    first = one.time == one.time[0]
    seen, model = one.observed[first].mean(), one.fitted[first].mean()
    gap, size, largest = abs(seen - model), max(abs(seen), abs(model)), np.abs(one.observed).max()
    if gap <= CLOSE * size or gap < 1e-6 * largest:
        return False
    # A wrong start also pulls the next value to the same side, which noise does only half the time.
    is_gross = gap > _FAR * size and gap > CLOSE * largest and not one.is_stated
    if not is_gross or (one.residuals[~first][:1] * (seen - model) < 0).any():
        return one.first_gap < _IMPLAUSIBLE
    return one.first_gap < (_UNLIKELY if one.times >= _SHORT else 0.05 if one.times > 5 else 0.15)
