"""Pair the areas of a table with those of a table of populations."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence

from hivfit.analysis.areas import area_of
from hivfit.analysis.batch.request import BatchArea
from hivfit.data.dataset import Dataset
from hivfit.data.importing.cells.grid import fold, listed
from hivfit.data.importing.reading import AreaReading
from hivfit.errors import InputError
from hivfit.schema import Failure
from hivfit.warning_codes import Warn

_SERIES = "population"


def check_populations(table: Sequence[AreaReading]) -> None:
    """Refuse a table in which no area has a population."""
    read = [one.outcome for one in table if isinstance(one.outcome, Dataset)]
    if any(_SERIES in dataset.series for dataset in read):
        return
    if table and not read:
        assert isinstance(table[0].outcome, InputError)
        raise table[0].outcome
    names = listed(dict.fromkeys(name for dataset in read for name in dataset.series))
    detail = f"It has no series called population, only {names}. Give rename=OLD=population."
    raise InputError("no_population", detail)


def with_populations(areas: Sequence[AreaReading], table: Sequence[AreaReading]) -> list[BatchArea]:
    """By ISO code, and failing that by name. Whatever is in doubt stays unmatched."""
    index = _Index(areas, table)
    return [_paired(area, index) for area in areas]


def _iso(area: AreaReading) -> str | None:
    """Shorter codes and numbers mean different places to different publishers."""
    return area.code.upper() if area.code and re.fullmatch("[A-Za-z]{3}", area.code) else None


def _spelling(area: AreaReading) -> str:
    return re.sub(r"\W", "", fold(area.name))


class _Index:
    def __init__(self, areas: Sequence[AreaReading], table: Sequence[AreaReading]) -> None:
        self._codes = Counter(map(_iso, areas))
        self._names = Counter(map(_spelling, areas))
        self._by_code: dict[str | None, list[AreaReading]] = defaultdict(list)
        self._by_name: dict[str, list[AreaReading]] = defaultdict(list)
        for one in table:
            self._by_code[_iso(one)].append(one)
            self._by_name[_spelling(one)].append(one)

    def find(self, area: AreaReading) -> AreaReading:
        code, name = _iso(area), _spelling(area)
        found = self._by_code[code] if code else []
        # Provinces may all carry their country's code.
        if len(found) == 1 and self._codes[code] == 1:
            return found[0]
        named = self._by_name[name] if name else []
        named = [one for one in named if not code or _iso(one) in (None, code)]
        if len(named) == 1 and self._names[name] == 1:
            return named[0]
        if found or named:
            detail = "Several areas share this code or name. Give each its own, in both tables."
            raise InputError("ambiguous_population", detail)
        detail = "The table of populations has no area of this code or name. Add it there."
        raise InputError("no_population", detail)


def _paired(area: AreaReading, index: _Index) -> BatchArea:
    plain = area_of(area)
    name, code, warnings = plain.name, plain.code, list(plain.warnings)
    try:
        if isinstance(area.outcome, InputError):
            raise area.outcome
        match = index.find(area)
        if isinstance(match.outcome, InputError):
            raise InputError("no_population", f"In the populations: {match.outcome.detail}")
        if _SERIES not in match.outcome.series:
            raise InputError("no_population", "The table of populations has no figure for it.")
    except InputError as error:
        failure = Failure(code=error.code, detail=error.detail)
        return BatchArea(name=name, code=code, error=failure, warnings=warnings)
    if area.code and match.code and area.code.upper() != match.code.upper():
        message = (
            f"The population is that of {match.name} ({match.code}), matched by name though the "
            "codes differ. Check that it is the same place."
        )
        warnings.append(Warn.population_by_name(message))
    warnings += [one.about("In the populations") for one in match.warnings]
    population = match.outcome.series[_SERIES]
    return BatchArea(
        name=name, code=code, dataset=area.outcome, population=population, warnings=warnings
    )
