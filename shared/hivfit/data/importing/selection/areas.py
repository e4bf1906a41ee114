"""The countries or regions in a table, and the choice of one."""

import difflib
import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import groupby
from typing import TYPE_CHECKING

from hivfit.data.importing.cells.grid import Row, column_of, fold, listed, quoted, texts_of
from hivfit.data.importing.cells.memory import remembered
from hivfit.data.importing.cells.vocabulary import words
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.tables.columns import Label
from hivfit.data.importing.tables.sdmx import CODED
from hivfit.data.importing.tables.table import Table
from hivfit.errors import Choice, InputError
from hivfit.lazy import lazy_import

if TYPE_CHECKING:
    import pycountry
else:
    pycountry = lazy_import("pycountry")

_WORLD = {"world", "global", "monde", "mundo", "wld"}
_MOST_CHOICES = 1_000
_LONGEST_NAME = 200


@dataclass
class Area:
    name: str
    """Empty where the table names no area."""
    code: str | None
    rows: list[Row] = field(default_factory=list)
    columns: tuple[int, ...] = ()
    """Those that name it."""
    heading: str | None = None
    """Where each area has a column of figures, this one's."""
    inherited: bool = False
    """Whether rows that name no area were taken to continue it."""


def find_areas(table: Table, options: ImportOptions) -> list[Area]:
    names = _name_column(table, options)
    codes = _finest(table, [label for label in table.labels if label.kind == "code"])
    if names and codes and options.area_column and _count(table, codes) != _count(table, names):
        codes = None
    if names is None and codes is None:
        return [_only_area(table, options.area)]
    columns = tuple(label.column for label in (names, codes) if label)
    areas: dict[tuple[str, str], Area] = {}
    area = None
    written = (texts_of(table.rows, label.column if label else None) for label in (names, codes))
    end = 0
    for (name, code), run in groupby(zip(*written, strict=True)):
        start, end = end, end + len(list(run))
        if not code and (coded := CODED.fullmatch(name)):
            code, name = coded.groups()
        if area is not None and not name and (not code or code == area.code):
            area.inherited |= not code
        else:
            key = letters(name), code.casefold()
            if key not in areas:
                areas[key] = Area(name or code or "(blank)", code or None, [], columns)
            area = areas[key]
            area.inherited |= not name and not code and end - start > 1
        area.rows += table.rows[start:end]
    return list(areas.values())


@remembered()
def letters(name: str) -> str:
    """The same for `Viet Nam`, `VIETNAM` and `Vietnam*`."""
    return re.sub(r"</?[a-z]+ ?/?>|\W", "", fold(name)) or name


def _count(table: Table, label: Label) -> int:
    return len(set(column_of(table.rows, label.column)) - {""})


def _finest(table: Table, labels: list[Label]) -> Label | None:
    """Of a region and a country, the country."""
    counts = {label: count for label in labels if (count := _count(table, label))}
    return max(
        counts,
        key=lambda label: (counts[label], "region" not in fold(label.heading)),
        default=None,
    )


def _name_column(table: Table, options: ImportOptions) -> Label | None:
    if options.area_column:
        return table.label(options.area_column, "area_column")
    known = [label for label in table.labels if label.kind == "area"]
    if not known and options.area:
        wanted = fold(options.area)
        known = [
            label
            for label in table.labels
            if label.kind is None
            and any(wanted in _names(text) for text in set(texts_of(table.rows, label.column)))
        ]
    return _finest(table, known)


def _names(text: str) -> set[str]:
    """`261160 Recife` also goes by its number and by its name."""
    numbered = re.fullmatch(r"(\d{2,})[ -]+(\D+)", text)
    return set(map(fold, (text, *(numbered.groups() if numbered else ()))))


def _only_area(table: Table, wanted: str | None) -> Area:
    if wanted is None:
        return Area("", None, table.rows)
    for slot in table.slots:
        if fold(slot.heading) == fold(wanted):
            return Area(slot.heading, None, table.rows, heading=slot.heading)
    mentions = " ".join(map(words, [*table.titles, table.grid.sheet or ""]))
    if words(wanted) and f" {words(wanted)} " in f" {mentions} ":
        return Area(wanted, None, table.rows)
    raise InputError(
        "unknown_area",
        f"The table has no column of areas, and does not mention {quoted(wanted)}. "
        "Leave area out, or give area_column.",
        ("area",),
    )


def choose_area(areas: list[Area], wanted: str | None) -> Area:
    if wanted is None:
        if len(areas) == 1:
            return areas[0]
        detail = f"The file has {len(areas):,} areas: {listed(a.name for a in areas)}. Give area."
        raise InputError("ambiguous_area", detail, ("area",), _choices(areas, areas))
    text = fold(wanted)
    found = (
        [area for area in areas if wanted == _full_name(area) and area.code]
        or [area for area in areas if letters(wanted) == letters(area.name)]
        or [area for area in areas if text == fold(area.code or "")]
        or [area for area in areas if text in _names(area.name)]
        or [area for area in areas if text in _WORLD and fold(area.name) in _WORLD]
        or _by_iso_code(areas, wanted)
    )
    if len(found) == 1:
        return found[0]
    if found:
        detail = f"{quoted(wanted)} could be {listed(map(_full_name, found))}. Give one as area."
        raise InputError("ambiguous_area", detail, ("area",), _choices(found, areas))
    near = _near(text, areas)
    hint = f"did you mean {listed((a.name for a in near), 3)}?" if near else "choose one of them."
    if re.fullmatch("[A-Za-z]{2,3}", wanted) and not any(area.code for area in areas):
        hint = f"it has names and no codes; {hint}"
    detail = f"{quoted(wanted)} is not among the file's {len(areas):,} areas; {hint}"
    raise InputError("unknown_area", detail, ("area",), _choices(near or areas, areas))


def _by_iso_code(areas: list[Area], code: str) -> list[Area]:
    """For a file that has only names, or the other length of code."""
    country = pycountry.countries.get(alpha_2=code) or pycountry.countries.get(alpha_3=code)
    if country is None:
        return []
    names = {letters(getattr(country, key, "")) for key in ("name", "common_name", "official_name")}
    codes = {country.alpha_2, country.alpha_3}
    return [area for area in areas if letters(area.name) in names - {""} or area.code in codes]


def _near(text: str, areas: list[Area]) -> list[Area]:
    names = [fold(area.name) for area in areas[:10_000]]
    close = difflib.get_close_matches(text, names, n=5, cutoff=0.7)
    return [area for area, name in zip(areas, names, strict=False) if text in name or name in close]


def _full_name(area: Area) -> str:
    return f"{area.name} ({area.code})" if area.code and area.code != area.name else area.name


def _choices(offered: list[Area], areas: list[Area]) -> list[Choice]:
    names = Counter(area.name.casefold() for area in areas)
    choices = [
        Choice(
            "area",
            area.name if names[area.name.casefold()] == 1 else _full_name(area),
            _full_name(area),
        )
        for area in offered[:_MOST_CHOICES]
    ]
    return [choice for choice in choices if len(choice.value) <= _LONGEST_NAME]
