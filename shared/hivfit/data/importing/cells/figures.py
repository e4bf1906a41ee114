"""Figures as publishers write them: `1 200`, `10.1 m`, `<100`, `28 000 [19 000-43 000]`."""

import math
import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import NamedTuple

from hivfit.data.importing.cells.grid import Cell, as_text, fold
from hivfit.data.importing.cells.memory import remembered

_MISSING = re.compile(
    r"[-.:?*/\u2212 ]*|#?n[./]? ?[ad]\.?|nan|null|none|missing|unknown|unavailable|suppressed"
    r"|no (data|estimates?)( available)?|(data )?(not (available|applicable|reported)|suppressed)"
    r"|non disponible|pas de donnees|sin datos|s/d|k\. ?a\."
    r"|#(div/0!|value!|ref!|num!|name\?|null!|valeur!|wert!|nv)|unreliable"
)
_POWERS = {
    **dict.fromkeys(("k", "thousand", "thousands"), 3),
    **dict.fromkeys(("m", "mn", "mio", "million", "millions", "millones"), 6),
    **dict.fromkeys(("bn", "billion"), 9),
}
_AMOUNT = re.compile(
    r"(?P<limit>[<>]=?|[≤≥]|(?:less|fewer|more|greater) than)? ?(?P<sign>[-+]?)"
    r"(?P<digits>\d(?:[\d.,' ]*\d)?\.?|[.,]\d+)(?:e(?P<power>[-+]?\d{1,3}))?"
    rf" ?(?P<unit>%|{'|'.join(_POWERS)})?"
)
_ENDS = r"(.+?) ?(?:(?<!e)-|;|, | to ) ?(.+?)"
_RANGE = re.compile(rf"(.+?) ?[\[(] ?{_ENDS} ?[\])]")
_MARKS = re.compile(r"^'|^=\"|\"$|^~ ?| ?(?:[*†‡ᵃᵇᶜᵈᵉ]+|[\[(][a-z][\])])$")
_SPELLING = str.maketrans(
    dict.fromkeys("\u2010\u2011\u2012\u2013\u2014\u2212", "-") | {"\u2019": "'"}
)
# Only the full-width forms: NFKC would also turn a footnote's raised 2 into a digit.
_SPELLING |= {wide: chr(wide - 0xFEE0) for wide in range(0xFF01, 0xFF5F)}
_HYPHENS = ["-", *(chr(letter) for letter, plain in _SPELLING.items() if plain == "-")]
DASHES = frozenset(first + second for first in _HYPHENS for second in ("", *_HYPHENS))
_LONGEST = 120
_PLAIN = re.compile(r"-?[0-9]{1,40}(?:\.([0-9]{1,40}))?")
_ALIKE = str.maketrans("23456789", "11111111")


def _grammar(mark: str, group: str) -> re.Pattern[str]:
    # UNAIDS rounds 999 600 to "1000 000".
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|1000(?: 000)+"
    grouped += rf"|[1-9]\d?(?:[{group} ]\d\d)+[{group} ]\d{{3}}"
    return re.compile(rf"(\d*|{grouped})(?:[{mark}](\d*))?")


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}


class Figure(NamedTuple):
    """A cell's meaning. The default is a missing value."""

    value: float | None = None
    lower: float | None = None
    upper: float | None = None
    sd: float | None = None
    trials: float | None = None
    below: bool = False
    above: bool = False
    percent: bool = False


def is_missing(cell: Cell, codes: Collection[str] = ()) -> bool:
    if isinstance(cell, str) and not cell[:1].isdigit() and _is_usual_gap(cell[:_LONGEST]):
        return True
    if not codes:
        return False
    text = as_text(cell).casefold()
    return any(code.strip().casefold() == text or _same_number(code, text) for code in codes)


def is_dash(cell: Cell) -> bool:
    return cell in DASHES


@remembered()
def _is_usual_gap(text: str) -> bool:
    return bool(_MISSING.fullmatch(fold(text)))


def _same_number(left: str, right: str) -> bool:
    try:
        return float(left) == float(right)
    except ValueError:
        return False


def is_figure(cell: Cell) -> bool:
    if not isinstance(cell, str):
        return math.isfinite(cell)
    return bool(_PLAIN.fullmatch(cell) or parse(cell, ".") or parse(cell, ","))


def shapes_of(cells: Iterable[Cell]) -> set[str]:
    """The texts with 1 for each digit but 0, which are far fewer and allow the same marks."""
    texts = [cell for cell in set(cells) if isinstance(cell, str)]
    # Whether a power of ten is too large depends on its digits.
    powers = {text for text in texts if not text.isascii() or "e" in text or "E" in text}
    others = "\n".join(text for text in texts if text not in powers)
    return powers | set(others.translate(_ALIKE).split("\n"))


def marks_allowed(cell: Cell) -> list[str]:
    """The decimal marks with which the cell is a figure."""
    return [mark for mark in _GRAMMARS if parse(cell, mark)]


def parse(cell: Cell, mark: str) -> Figure | None:
    """The figure, given the decimal mark; None if the cell is not one."""
    if not isinstance(cell, str):
        return Figure(cell) if math.isfinite(cell) else None
    if plain := _PLAIN.fullmatch(cell):
        if mark == "." or not plain[1]:
            return Figure(float(cell))
        if len(plain[1]) != 3:
            return None
    return _parse(cell, mark) if len(cell) <= _LONGEST else None


@remembered()
def _parse(cell: str, mark: str) -> Figure | None:
    text = _MARKS.sub("", cell.lower().translate(_SPELLING))
    ranged = _RANGE.fullmatch(text)
    parts = ranged.groups() if ranged else [text]
    amounts = [_amount(_MARKS.sub("", part), mark) for part in parts]
    if None in amounts:
        return None
    (figure, power), *bounds = filter(None, amounts)
    if not bounds:
        return figure
    # In "37.7 million [30.2-45.1]" the unit is written once.
    low, high = (bound if own else _in_unit_of(bound, figure, power) for bound, own in bounds)
    return with_bounds(figure, low, high)


def parse_range(cell: Cell, mark: str) -> tuple[Figure, Figure] | None:
    """The ends of `800-1000` or `(800, 1000)`."""
    text = as_text(cell)[:_LONGEST].lower().translate(_SPELLING).strip("[]() ")
    if found := re.fullmatch(_ENDS, text):
        low, high = (parse(end, mark) for end in found.groups())
        if low and high:
            return low, high
    return None


def value_of(cell: Cell, mark: str | None = None) -> float | None:
    """For weighing evidence: what a cell most likely says, with no question asked."""
    figure = parse(cell, mark or ".") or parse(cell, ",")
    return figure.value if figure else None


def with_bounds(figure: Figure, low: Figure, high: Figure) -> Figure:
    """A lower bound of `<100` bounds nothing; an upper bound of `<500` still holds."""
    lower, upper = None if low.below else low.value, None if high.above else high.value
    return Figure(figure.value, lower, upper, *figure[3:])


def added(parts: list[Figure]) -> Figure:
    """Missing if a part is, or if limits pull both ways. Bounds do not add up, and are dropped."""
    if len(parts) == 1:
        return parts[0]
    known = [part.value for part in parts if part.value is not None]
    below, above = any(part.below for part in parts), any(part.above for part in parts)
    if len(known) < len(parts) or (below and above) or not math.isfinite(sum(map(abs, known))):
        return Figure()
    return Figure(math.fsum(known), below=below, above=above)


def _in_unit_of(bound: Figure, figure: Figure, power: int) -> Figure:
    if power and bound.value and figure.value and bound.value * 10 ** (power / 2) < figure.value:
        return bound._replace(value=multiplied(bound.value, 10**power))
    return bound


def multiplied(value: float, factor: float) -> float:
    """In decimal arithmetic, so that 10.1 million is 10100000 exactly."""
    return float(Decimal(repr(value)) * Decimal(repr(factor)))


def _amount(text: str, mark: str) -> tuple[Figure, int] | None:
    found = _AMOUNT.fullmatch(text)
    if not found or not (digits := _GRAMMARS[mark].fullmatch(found["digits"])):
        return None
    whole = re.sub(r"\D", "", digits[1])
    power = _POWERS.get(found["unit"], 0)
    value = float(f"{found['sign']}0{whole}.{digits[2] or 0}e{int(found['power'] or 0) + power}")
    if not math.isfinite(value):
        return None
    above = (found["limit"] or "").startswith((">", "≥", "more", "greater"))
    below = bool(found["limit"]) and not above
    return Figure(value, below=below, above=above, percent=found["unit"] == "%"), power
