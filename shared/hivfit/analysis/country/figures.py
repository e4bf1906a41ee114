"""A country's figures: whether the model can use them, and how exact each is taken to be."""

import math
from collections.abc import Mapping, Sequence
from itertools import compress
from statistics import fmean

import numpy as np

from hivfit.analysis.country.request import EPIDEMIC, SERIES
from hivfit.data.dataset import Dataset, Series
from hivfit.errors import InputError
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

_FIRST_YEAR, _LAST_YEAR = 1976, 2100
_FEWEST_YEARS, _FEWEST_VALUES = 8, 4
# Relative sds. Published bounds are mostly an error that all years share, so a quarter of it counts.
_OF_BOUNDS, _WITH_BOUNDS, _WITHOUT_BOUNDS, _TREATED, _LIMIT = 0.25 / 3.92, 0.015, 0.03, 0.05, 0.1
# How far one series' sum may be from another's over the same years, in any real epidemic.
_RATIOS = {
    ("new_infections", "prevalence"): (0.003, 0.9),
    ("deaths", "prevalence"): (0.0005, 0.4),
    ("on_art", "prevalence"): (0.001, 1.5),
    ("deaths", "new_infections"): (0.003, 20.0),
}
# Infections less deaths, added up, as a multiple of the most people ever living with HIV.
_MOST_GAINED = 3.0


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
    _check_years(series, dataset, bool(window))
    _check_units(series)
    warnings = []
    if unused := [name for name in dataset.series if name not in SERIES]:
        message = (
            f"Not fitted, as the model has only {', '.join(SERIES)}: {', '.join(unused[:12])}."
        )
        warnings.append(Warn.unused_series(message))
    if zeros := [name for name, one in series.items() if 0 in one.value]:
        message = f"A 0 in {', '.join(zeros)} is fitted as less than its smallest other figure."
        warnings.append(Warn.zeros_as_limits(message))
    fitted = {name: _with_sd(name, one) for name, one in series.items() if any(one.value)}
    return fitted, warnings


def measured(series: Series) -> dict[float, float]:
    """By year, the values above 0 that are not limits."""
    rows = zip(series.time, series.value, series.below or [False] * len(series.time), strict=True)
    return {time: value for time, value, below in rows if value and not below}


def _inside(series: Series, window: Sequence[float | None] | None) -> Series | None:
    first, last = window or (None, None)
    kept = [
        value is not None and (first is None or time >= first) and (last is None or time <= last)
        for time, value in zip(series.time, series.value, strict=True)
    ]
    columns = {key: [*compress(cells, kept)] for key, cells in series if isinstance(cells, list)}
    return series.model_copy(update=columns) if any(kept) else None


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
            f"The country model needs a series called {', '.join(EPIDEMIC[:-1])} or {EPIDEMIC[-1]}, "
            f"and the data have {', '.join(list(dataset.series)[:12])}. Give rename, as OLD=NEW."
        )
        raise InputError("nothing_to_fit", detail, ("dataset",))
    own = [series[name] for name in EPIDEMIC if name in series]
    years = len({time for one in own for time in one.time})
    values = max((len(measured(one)) for one in own), default=0)
    if years < _FEWEST_YEARS or values < _FEWEST_VALUES:
        within = " in the window" if has_window else ""
        problem = (
            f"{years} year(s) of figures{within}, and the model needs at least {_FEWEST_YEARS}"
            if years < _FEWEST_YEARS
            else f"at most {values} measured value(s) in a series{within}, and the model needs "
            f"{_FEWEST_VALUES}; the other figures are limits such as <500"
        )
        loc = ("window",) if has_window else ("dataset",)
        raise InputError("too_few_years", f"Too few years: there are {problem}.", loc)


def _check_units(series: Mapping[str, Series]) -> None:
    for name, one in series.items():
        if "%" in (one.unit or ""):
            detail = f"{name} is in {one.unit}, and the model needs numbers of people."
            raise InputError("clashing_units", detail, ("dataset", "series", name))
    known = {name: measured(one) for name, one in series.items()}
    for (name, other), (least, most) in _RATIOS.items():
        own, its = known.get(name, {}), known.get(other, {})
        if years := sorted(own.keys() & its.keys()):
            ours, theirs = (fmean(values[year] for year in years) for values in (own, its))
            if not least <= ours / theirs <= most:
                raise _clash(f"{name} averages {ours:,.7g} and {other} {theirs:,.7g}", years, other)
    living, infected, died = (known.get(name, {}) for name in EPIDEMIC)
    if years := sorted(living.keys() & infected.keys() & died.keys()):
        gained, peak = sum(infected[y] - died[y] for y in years), max(living[y] for y in years)
        if abs(gained) > _MOST_GAINED * peak:
            seen = f"new_infections less deaths come to {gained:,.7g} and prevalence peaks at {peak:,.7g}"
            raise _clash(seen, years, "prevalence")


def _clash(seen: str, years: list[float], suspect: str) -> InputError:
    return InputError(
        "clashing_units",
        f"From {years[0]:g} to {years[-1]:g}, {seen}, so the series cannot all be in the same unit. "
        f"Find the one that is out, and give scale when the file is read, as in {suspect}=10.",
        ("dataset",),
    )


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
    spread = np.where(below, _LIMIT, np.hypot(spread, _rounding(value) / value / math.sqrt(12)))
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
