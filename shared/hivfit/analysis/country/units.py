"""Whether a country's series can all be numbers of people, in one unit."""

from collections.abc import Iterator, Mapping
from statistics import fmean

from hivfit.analysis.country.request import EPIDEMIC
from hivfit.data.dataset import Series
from hivfit.errors import InputError

Known = Mapping[str, Mapping[float, float]]
"""By series and year, the measured values."""

# How far one series' sum may be from another's over the same years, in any real epidemic.
_RATIOS = {
    ("new_infections", "prevalence"): (0.003, 0.9),
    ("deaths", "prevalence"): (0.0005, 0.4),
    ("on_art", "prevalence"): (0.001, 1.5),
    ("deaths", "new_infections"): (0.003, 20.0),
}
# Infections less deaths, added up, as a multiple of the most people ever living with HIV.
_MOST_GAINED = 3.0
_LIKELIEST_SLIPS = (1e3, 1e6, 10.0, 100.0, 1e-3)


def check_units(series: Mapping[str, Series], known: Known) -> None:
    small = [name for name, own in known.items() if own and max(own.values()) <= 100]
    for name, one in series.items():
        if "%" in (one.unit or "") or (name in small and "%" in (one.description or "")):
            detail = f"{name} is a percentage, and the model needs numbers of people."
            raise InputError("clashing_units", detail, ("dataset", "series", name))
    if seen := next(_clashes(known), None):
        detail = f"{seen}, so the series cannot all be in the same unit. {_remedy(known, small)}"
        raise InputError("clashing_units", detail, ("dataset",))


def _clashes(known: Known) -> Iterator[str]:
    for (name, other), (least, most) in _RATIOS.items():
        own, its = known.get(name, {}), known.get(other, {})
        if years := sorted(own.keys() & its.keys()):
            ours, theirs = (fmean(values[year] for year in years) for values in (own, its))
            if not least <= ours / theirs <= most:
                yield f"{_over(years)}, {name} averages {_short(ours)} and {other} {_short(theirs)}"
    living, infected, died = (known.get(name, {}) for name in EPIDEMIC)
    if years := sorted(living.keys() & infected.keys() & died.keys()):
        gained, peak = sum(infected[y] - died[y] for y in years), max(living[y] for y in years)
        if abs(gained) > _MOST_GAINED * peak:
            yield (
                f"{_over(years)}, new_infections less deaths come to {_short(gained)} and "
                f"prevalence peaks at {_short(peak)}"
            )


def _remedy(known: Known, small: list[str]) -> str:
    """The likeliest change to one series that ends every clash."""
    for factor in _LIKELIEST_SLIPS:
        for name, own in known.items():
            scaled = {year: factor * value for year, value in own.items()}
            if not any(_clashes({**known, name: scaled})):
                share = " If it is a percentage, turn it into people." if name in small else ""
                return f"If {name} is at fault, give scale, as in {name}={factor:.7g}.{share}"
    return "Find those at fault, and give scale for each."


def _over(years: list[float]) -> str:
    return f"From {years[0]:g} to {years[-1]:g}"


def _short(value: float) -> str:
    return f"{float(f'{value:.3g}'):,.12g}"
