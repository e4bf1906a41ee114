"""The whole fit of a country, from its request, in units of one scipy refit of M5."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.refits import Timing
from benchmarks.timing import timed
from hivfit import InputError, Workspace
from hivfit.analysis.areas import Resolved
from hivfit.analysis.country.job import Country
from hivfit.analysis.country.request import CountryRequest
from hivfit.data.bundled import bundled_datasets
from hivfit.data.dataset import Dataset
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reader import read_areas
from hivfit.limits import Limits
from hivfit.models import build

_FEWEST_FITS = 9
# The machine's speed drifts, so scipy is timed again after this many fits.
_FITS_A_TURN = 20


@dataclass(frozen=True)
class CountryFits:
    seconds: list[float]
    refits: list[float]
    """Each fit's time over that of a scipy refit."""


def time_countries(scipy: Timing, workbook: Path | None) -> CountryFits:
    """Each area is fitted once. Only the machine code is kept from the fits before it."""
    requests = [request for one in _datasets(workbook) if (request := _fit_request(one))]
    build._kept.cache_clear()
    Workspace().run("fit", **requests[0])
    seconds: list[float] = []
    refits: list[float] = []
    for first in range(1, len(requests), _FITS_A_TURN):
        own = requests[first : first + _FITS_A_TURN]
        times = [timed(partial(Workspace().run, "fit", **request))[1] for request in own]
        unit = min(scipy.refit(scipy.data_sets)[1] for _ in range(3)) / scipy.data_sets
        seconds += times
        refits += [one / unit for one in times]
    return CountryFits(seconds, refits)


def _datasets(workbook: Path | None) -> list[Dataset]:
    """The first only warms up. Without a workbook, the world's figures in several units."""
    world = bundled_datasets()["world-1990-2024"]
    if workbook is None:
        return [_scaled(world, 10.0**power) for power in range(_FEWEST_FITS + 1)]
    read = read_areas(workbook.read_bytes(), workbook.name, ImportOptions(join_sheets=True))
    found = [one.outcome for one in read if isinstance(one.outcome, Dataset)]
    return [_scaled(found[0], 10.0), *found]


def _scaled(dataset: Dataset, factor: float) -> Dataset:
    series = {
        name: one.model_copy(update={"value": (factor * np.array(one.value, float)).tolist()})
        for name, one in dataset.series.items()
    }
    return dataset.model_copy(update={"series": series})


def _fit_request(dataset: Dataset) -> dict[str, object] | None:
    """As the analysis of a country makes it; None if that refuses the data."""
    try:
        plan = Country().resolve(CountryRequest(dataset=dataset), Resolved(Limits()))
    except InputError:
        return None
    return plan.fit.request.model_dump()
