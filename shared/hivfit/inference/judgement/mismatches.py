"""Checks that the data are what the model takes them for. A close fit says nothing of these."""

import re
from collections.abc import Sequence

import numpy as np

from hivfit.dynamics.counters import only_grows
from hivfit.inference.judgement.comparison import Comparison
from hivfit.inference.settings import Specification
from hivfit.models.calendar import DAYS
from hivfit.models.document import TotalObservable
from hivfit.models.evaluate import Array
from hivfit.models.parameters import in_full
from hivfit.models.system import System
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

_UNLIKELY = 0.005
# A week is within this share of 1/52 of a year.
_SAME = 0.02
# Calendar months differ by this share.
_MONTHS = 0.12
_FEW_YEARS = 5
_CUMULATIVE = re.compile(r"^C$|(?i:(^|[\W_])(a?cum|so_far|to_date))")
_SHORTER_UNIT = re.compile(r"\b(day|week|month)s?\b", re.IGNORECASE)


def running_totals(
    plan: Specification, system: System, series: Sequence[Comparison]
) -> list[Notice]:
    """A state such as the recovered may also be measured afresh each time, so its data decide."""
    sure: list[str] = []
    likely: list[str] = []
    for one in series:
        if one.name in system.totals:
            sure += [one.name] * (one.name not in system.periodic and one.times > 1)
        elif _only_rises(one):
            names = one.name, plan.observe[one.name]
            is_whole, is_named = not (one.observed % 1).any(), any(map(_CUMULATIVE.search, names))
            if is_named and (is_whole or only_grows(system, one.name)):
                sure.append(one.name)
            elif is_whole and only_grows(system, one.name):
                is_plain = min(one.pattern, one.steady_rise) < _UNLIKELY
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


def _only_rises(one: Comparison) -> bool:
    """But for a rare and small revision; and it has errors to accumulate."""
    rises, largest = np.diff(one.observed), np.abs(one.observed).max()
    if len(rises) < 2 or np.allclose(one.fitted, one.observed, rtol=0, atol=1e-6 * largest):
        return False
    is_steady = (rises < 0).mean() <= 0.05 and rises.min() > -0.01 * largest
    return bool(is_steady and rises.sum() > 0 and one.fitted[-1] > one.fitted[0])


def periods(plan: Specification, series: Sequence[Comparison]) -> list[Notice]:
    warnings = []
    for one in series:
        name, total = plan.observe[one.name], plan.model.observables.get(one.name)
        gaps = _gaps(plan, name)
        if not (isinstance(total, TotalObservable) and total.total == "period" and len(gaps)):
            continue
        if code := _period_fault(plan, total, gaps / total.period, one):
            apart = dict.fromkeys(f"{gap:.3g}" for gap in (gaps.min(), gaps.max()))
            message = (
                f"{one.name} is a total over a period of {total.period:.3g}"
                f"{', the default' * _is_assumed(total)}, but the rows of {name} are "
                f"{' to '.join(apart)} apart. If each covers the time between rows, the estimates "
                'are wrong: write "period": "spacing" in that observable of the model.'
            )
            warnings.append(code(message + ' If not, write "period": 1.' * _is_assumed(total)))
    return warnings


def _period_fault(
    plan: Specification, total: TotalObservable, lengths: Array, one: Comparison
) -> Warn | None:
    """`lengths` are the gaps between rows, in periods."""
    usual = float(np.quantile(lengths, 0.5, method="lower"))
    is_whole = (np.abs(lengths / np.maximum(np.rint(lengths), 1) - 1) <= _SAME).all()
    if is_whole and usual < 1.5:
        return Warn.period_mismatch if _gaps_are_filled(plan, total, one) else None
    is_even, is_regular = (np.ptp(lengths) <= share * usual for share in (_SAME, _MONTHS))
    # Surveys of some years may each be about one year.
    are_surveys = plan.dataset.is_dated and not is_regular
    # Rows by the calendar month, or a fraction of a period apart, are no sample of whole periods.
    is_sample = (
        usual >= 1.5 and lengths.min() >= 1 - _SAME and ((is_even and is_whole) or not is_regular)
    )
    if is_sample and (are_surveys or not _is_assumed(total)):
        return Warn.periods_apart
    return Warn.period_mismatch


def _gaps_are_filled(plan: Specification, total: TotalObservable, one: Comparison) -> bool:
    """Whether a row beside missing ones holds their counts too, as Monday's may the weekend's."""
    rows = np.unique(plan.dataset.series[plan.observe[one.name]].time)
    lengths = np.rint(np.diff(rows) / total.period)
    lengths = np.insert(lengths, 0 if total.label == "end" else len(lengths), 1)
    lengths, usable = lengths[np.searchsorted(rows, one.time)], one.fitted > 0
    long, plain = usable & (lengths > 1), usable & (lengths == 1)
    if long.sum() < 3 or not plain.any():
        return False
    ratio = one.observed / one.fitted
    level = one.observed[plain].sum() / one.fitted[plain].sum()
    return bool((ratio[long] > level * (1 + lengths[long]) / 2).mean() >= 0.8)


def _is_assumed(total: TotalObservable) -> bool:
    return bool(total.period_assumed) and total.period == 1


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
    # Numbers that only look like dates need more to go on than those read as dates.
    is_brief = plan.dataset.dated or gaps.sum() < _FEW_YEARS * len(plan.observe)
    unit = "day" if days < 5 else "week" if days < 20 else "month"
    code, sign = Warn.time_unit_mismatch, f"the rows are {days:.3g} day{'s' * (days != 1)} apart"
    if stated := _SHORTER_UNIT.search(units):
        unit, sign = stated[1].lower(), f"a parameter's unit is in {stated[1].lower()}s"
    elif days >= 100:
        return []
    elif not (has_grown or (days < 20 and is_brief)):
        if not plan.dataset.dated:
            return []
        code = Warn.time_unit_assumed
    message = (
        f"The data's times are calendar years, so every rate was taken as per year, but {sign}. If "
        f'the rates are per {unit}, the estimates and R0 are wrong: set "time_unit": "{unit}". If '
        'they are per year, set "time_unit": "year".'
    )
    return [code(message)]


def _gaps(plan: Specification, series: str) -> Array:
    """Rows without a value count too."""
    return np.diff(np.unique(plan.dataset.series[series].time))
