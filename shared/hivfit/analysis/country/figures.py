"""A country's figures: whether the model can use them, and how exact each is taken to be."""

import math
from collections.abc import Mapping, Sequence
from itertools import compress

import numpy as np

from hivfit.analysis.country.request import EPIDEMIC, SERIES
from hivfit.analysis.country.units import check_units
from hivfit.data.dataset import Dataset, Series
from hivfit.errors import InputError
from hivfit.inference.observations import rows_in_window
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

_FIRST_YEAR, _LAST_YEAR = 1976, 2100
FEWEST_YEARS, _FEWEST_VALUES = 8, 4
# Relative sds. Published bounds are mostly an error that all years share, so a quarter counts.
_OF_BOUNDS, _WITH_BOUNDS, _WITHOUT_BOUNDS, _TREATED, _LIMIT = 0.25 / 3.92, 0.015, 0.03, 0.05, 0.1
# The model has no treatment before this year.
_FIRST_TREATED = 1996


def usable_series(
    dataset: Dataset, window: Sequence[float | None] | None
) -> tuple[dict[str, Series], list[Notice]]:
    """The model's series inside the window, with an sd for each figure. Raises `InputError`."""
    given = {
        name: _inside(dataset.series[name], window) for name in SERIES if name in dataset.series
    }
    series = {name: one for name, one in given.items() if one}
    for name, one in series.items():
        _check_series(name, one)
    warnings = _leave_out(series)
    _check_years(series, dataset, bool(window))
    check_units(series, {name: measured(one) for name, one in series.items()})
    if unused := [name for name in dataset.series if name not in SERIES]:
        message = (
            f"Not fitted, as the model has only {', '.join(SERIES)}: {', '.join(unused[:12])}. "
            "If it is one of those, give rename, as OLD=NEW."
        )
        warnings.append(Warn.unused_series(message))
    if zeros := [name for name, one in series.items() if 0 in one.value]:
        message = f"A 0 in {', '.join(zeros)} is fitted as less than its smallest other figure."
        warnings.append(Warn.zeros_as_limits(message))
    return {name: _with_sd(name, one) for name, one in series.items()}, warnings


def measured(series: Series) -> dict[float, float]:
    """By year, the values above 0 that are not limits."""
    rows = zip(series.time, series.value, series.censored, strict=True)
    return {time: value for time, value, is_limit in rows if value and not is_limit}


def _inside(series: Series, window: Sequence[float | None] | None) -> Series | None:
    kept = rows_in_window(series, window) & ~np.isnan(np.array(series.value, float))
    columns = {key: [*compress(cells, kept)] for key, cells in series if isinstance(cells, list)}
    return series.model_copy(update=columns) if any(kept) else None


def _leave_out(series: dict[str, Series]) -> list[Notice]:
    """Remove the figures that no parameters could give."""
    reasons = []
    if treated := series.pop("on_art", None):
        if min(measured(treated), default=_FIRST_TREATED) < _FIRST_TREATED:
            reasons.append(f"on_art before {_FIRST_TREATED}, when the model's treatment begins")
        if later := _inside(treated, (_FIRST_TREATED, None)):
            series["on_art"] = later
    for name in [name for name, one in series.items() if not any(one.value)]:
        reasons.append(f"{name}, which is 0 in every year and so taken as not known")
        del series[name]
    return [Warn.figures_left_out(f"Not fitted: {reason}.") for reason in reasons]


def _check_series(name: str, series: Series) -> None:
    loc = ("dataset", "series", name)
    for time, value in zip(series.time, series.value, strict=True):
        if time % 1 or not _FIRST_YEAR <= time <= _LAST_YEAR:
            detail = (
                f"{name} has a figure at {time:g}. The country model needs whole calendar years, "
                f"from {_FIRST_YEAR} on."
            )
            raise InputError("invalid_dataset", detail, loc)
        if value and value < 0:
            detail = f"{name} is {value:g} in {time:g}. If that marks a gap, leave it out."
            raise InputError("invalid_dataset", detail, loc)
    if len(set(series.time)) < len(series.time):
        twice = next(time for time in series.time if series.time.count(time) > 1)
        detail = f"{name} has several figures for {twice:g}. Give one total for each year."
        raise InputError("invalid_dataset", detail, loc)


def _check_years(series: Mapping[str, Series], dataset: Dataset, has_window: bool) -> None:
    if not dataset.series.keys() & EPIDEMIC:
        detail = (
            "The country model needs a series called prevalence, new_infections or deaths, "
            f"and has found only: {', '.join(list(dataset.series)[:12])}. If that is one of them, "
            "as a number of people and not a percentage or a rate, give rename, as OLD=NEW."
        )
        raise InputError("nothing_to_fit", detail, ("dataset",))
    own = [series[name] for name in EPIDEMIC if name in series]
    years = len({time for one in own for time in one.time})
    values = max((len(measured(one)) for one in own), default=0)
    if years < FEWEST_YEARS or values < _FEWEST_VALUES:
        within = " in the window" if has_window else ""
        problem = (
            f"{years} year(s) of figures{within}, and the model needs at least {FEWEST_YEARS}"
            if years < FEWEST_YEARS
            else f"{values} figure(s) in the best series{within} that are neither 0 nor a limit "
            f"such as <500, and the model needs {_FEWEST_VALUES}"
        )
        loc = ("window",) if has_window else ("dataset",)
        raise InputError("too_few_years", f"Too few years: there are {problem}.", loc)


def _with_sd(name: str, series: Series) -> Series:
    """Its own sd is kept where it has one. A 0 becomes a limit."""
    value, lower, upper, own = (
        np.array(column or [None] * len(series.time), float)
        for column in (series.value, series.lower, series.upper, series.sd)
    )
    below = np.array(series.below or False) | (value == 0)
    value[value == 0] = value[value > 0].min()
    with np.errstate(all="ignore"):
        spread = np.hypot(_OF_BOUNDS * np.log(upper / lower), _WITH_BOUNDS)
    spread = np.where(np.isfinite(spread), spread, _WITHOUT_BOUNDS)
    if name == "on_art":
        # Few people come and go by chance. In a larger unit the figures have fractions.
        spread = np.sqrt(_TREATED**2 + (not (value % 1).any()) / value)
    spread = np.where(
        below | series.censored, _LIMIT, np.hypot(spread, _rounding(value) / value / math.sqrt(12))
    )
    sd = np.where(np.isnan(own), value * np.sqrt(np.expm1(spread**2)), own)
    columns = {"value": value.tolist(), "sd": sd.tolist(), "below": below.tolist()}
    return series.model_copy(update=columns)


def _rounding(values: Array) -> Array:
    """The unit of each value's last digit, of which it is taken to have at least two."""
    written = [f"{value:.11e}".partition("e") for value in values]
    digits = [max(len(mantissa.rstrip("0")) - 1, 2) for mantissa, _, _ in written]
    return np.asarray(
        10.0 ** (np.array([int(power) for *_, power in written]) + 1 - np.array(digits))
    )
