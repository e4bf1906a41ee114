"""Checks that the data are what the model takes them for. A close fit says nothing of these."""

import re
from collections.abc import Sequence

import numpy as np

from hivfit.dynamics.counters import is_head_count
from hivfit.inference.judgement.comparison import Comparison
from hivfit.inference.settings import Specification
from hivfit.models.calendar import DAYS
from hivfit.models.document import TotalObservable
from hivfit.models.evaluate import Array
from hivfit.models.expression import symbols_in
from hivfit.models.parameters import in_full
from hivfit.models.system import System
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

_UNLIKELY = 0.005
# A week is within this share of 1/52 of a year.
_SAME = 0.02
_FEW_YEARS = 5
_CUMULATIVE = re.compile(r"(^|[\W_])a?cum", re.IGNORECASE)
_SHORTER_UNIT = re.compile(r"\b(day|week|month)s?\b", re.IGNORECASE)


def running_totals(
    plan: Specification, system: System, series: Sequence[Comparison]
) -> list[Notice]:
    """A state such as the recovered may also be measured afresh each time, so its data decide."""
    sure: list[str] = []
    likely: list[str] = []
    for one in series:
        if one.name in system.totals:
            sure += [one.name] * (one.name not in system.periodic and len(np.unique(one.time)) > 1)
        elif _only_rises(one) and _counts_people(system, one.name):
            is_named = _CUMULATIVE.search(f"{one.name} {plan.observe[one.name]}")
            is_plain = is_named or min(one.pattern, one.steady_rise) < _UNLIKELY
            (sure if is_plain else likely).append(one.name)
    harm = (
        "each holds all the errors before it, so intervals and bands are far too narrow. Fit the "
        'differences between rows to an observable with "total": "period".'
    )
    found = (
        (Warn.running_total, sure, "Running totals ({}) are fitted as if independent, but"),
        (Warn.possible_running_total, likely, "If the data of {} are running totals,"),
    )
    return [
        code(f"{words.format(', '.join(names))} {harm}") for code, names, words in found if names
    ]


def _counts_people(system: System, observable: str) -> bool:
    """Not a plain trend, as x' = b is."""
    used = symbols_in([system.observables[observable]])
    rates = [rate for name, rate in zip(system.states, system.rates, strict=True) if name in used]
    return not symbols_in(rates).isdisjoint(system.states) and is_head_count(system, observable)


def _only_rises(one: Comparison) -> bool:
    """And has errors to accumulate."""
    rises = np.diff(one.observed)
    if np.allclose(one.fitted, one.observed, rtol=0, atol=1e-6 * np.abs(one.observed).max()):
        return False
    return bool(
        len(rises) > 1 and rises.min() >= 0 < rises.max() and one.fitted[-1] > one.fitted[0]
    )


def periods(plan: Specification) -> list[Notice]:
    warnings = []
    for observable, name in plan.observe.items():
        total, gaps = plan.model.observables.get(observable), _gaps(plan, name)
        if not (isinstance(total, TotalObservable) and total.total == "period" and len(gaps)):
            continue
        lengths, usual = gaps / total.period, float(np.median(gaps))
        is_even = np.ptp(gaps) <= _SAME * usual
        is_whole = (np.abs(lengths / np.maximum(np.rint(lengths), 1) - 1) <= _SAME).all()
        # Some rows are missing, or these are the years of surveys.
        if is_whole and (lengths.min() < 1.5 or (plan.dataset.is_dated and not is_even)):
            continue
        is_assumed = total.period_assumed and total.period == 1
        is_sample = lengths.min() >= 1 - _SAME and usual >= 1.5 * total.period and not is_assumed
        apart = f"{usual:.4g}" if is_even else f"{gaps.min():.4g} to {gaps.max():.4g}"
        message = (
            f"{observable} is a total over a period of {total.period:.4g}"
            f"{', the default' if is_assumed else ''}, but the rows of {name} are {apart} apart. "
            "If each covers the time between rows, the estimates are wrong: write "
            '"period": "spacing" in that observable of the model.'
        )
        if is_assumed:
            message += ' If not, write "period": 1.'
        if not is_sample or is_even:
            warnings.append((Warn.periods_apart if is_sample else Warn.period_mismatch)(message))
    return warnings


def time_unit(plan: Specification, estimates: dict[str, float]) -> list[Notice]:
    """Dates are years unless the model says otherwise, which a model of days may have left out."""
    gaps = np.concatenate([_gaps(plan, name) for name in plan.observe.values()])
    if plan.model.time_unit or not plan.dataset.is_dated or not len(gaps):
        return []
    days, entries = round(float(np.median(gaps)) * DAYS["year"], 1), plan.model.parameters
    units = " ".join(in_full(entry).unit or "" for entry in entries.values())
    guesses = {name: in_full(entries[name]).value for name in estimates}
    # A rate a month, taken for one a year, must grow twelvefold to fit.
    has_grown = any(
        isinstance(guess, float | int) and abs(estimates[name]) > 6 * abs(guess) > 0
        for name, guess in guesses.items()
    )
    if stated := _SHORTER_UNIT.search(units):
        unit, sign = stated[1].lower(), f"a parameter's unit is in {stated[1].lower()}s"
    elif (days < 20 and gaps.sum() < _FEW_YEARS * len(plan.observe)) or (days < 100 and has_grown):
        unit = "day" if days < 5 else "week" if days < 20 else "month"
        sign = f"the rows are {days:.3g} day{'s' * (days != 1)} apart"
    else:
        return []
    message = (
        f"The data's times are calendar years, so every rate was taken as per year, but {sign}. If "
        f'the rates are per {unit}, the estimates and R0 are wrong: set "time_unit": "{unit}". If '
        'they are per year, set "time_unit": "year".'
    )
    return [Warn.time_unit_mismatch(message)]


def _gaps(plan: Specification, series: str) -> Array:
    """Rows without a value count too."""
    return np.diff(np.unique(plan.dataset.series[series].time))
