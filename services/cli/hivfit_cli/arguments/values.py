"""Readers of a flag's text. Each raises ValueError with what it expected."""

import math
import re
from collections.abc import Callable
from datetime import date, timedelta
from decimal import Decimal
from typing import Any

from hivfit_cli.arguments.documents import parse_json

Reader = Callable[[str], Any]

_MOST_GRID_POINTS = 1_000_000
_DATE = re.compile(r"\s*\d{4}-\d\d-")
_GROUPED = re.compile(r"\d+([,. ']\d+)+")


def number(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{text!r} is not a number, such as 0.5 or 23e6.")
    return value


def moment(text: str) -> float | str:
    """A number, or a date for the service to put into the model's unit."""
    try:
        return date.fromisoformat(text.strip()).isoformat() if _DATE.match(text) else number(text)
    except ValueError:
        raise ValueError(f"{text!r} is not a number, or a date such as 2021-03-15.") from None


def whole(text: str) -> int:
    if not number(text).is_integer():
        raise ValueError(f"{text!r} is not a whole number.")
    return int(Decimal(text))


def quantity(text: str) -> float | str:
    """A number, or else an expression for the service to parse."""
    try:
        return number(text)
    except ValueError:
        if not text.strip():
            raise ValueError("a value must follow the =.") from None
        if _GROUPED.fullmatch(text.strip()):
            raise ValueError(
                f"{text!r} is not a number. Leave out the marks between thousands, "
                "and use a point for decimals: 23000000, 23e6 or 0.5."
            ) from None
        return text


def fraction(text: str) -> float:
    """0.05, or 5%."""
    value = number(text.removesuffix("%"))
    return float(Decimal(str(value)) / 100) if text.endswith("%") else value


def span(text: str, read: Reader = number) -> list[Any]:
    ends = text.split(":")
    if len(ends) != 2:
        raise ValueError(f"{text!r} is not FROM:TO, such as 1990:2008 or 1990: for an open end.")
    first, last = (read(end) if end.strip() else None for end in ends)
    if first is not None and last is not None and type(first) is type(last) and first > last:
        raise ValueError(f"{text!r} runs backwards; put the smaller number first.")
    return [first, last]


def window(text: str) -> list[Any]:
    return span(text, moment)


def times(text: str) -> list[Any]:
    """As `grid`, or of dates, with a step in days."""
    if not _DATE.match(text):
        return grid(text)
    if ":" not in text:
        return [moment(part) for part in text.split(",")]
    first, last, *step = text.split(":")
    start, end = (date.fromisoformat(str(moment(one))) for one in (first, last))
    days = grid(":".join(["0", str((end - start).days), *step]))
    return [(start + timedelta(days=day)).isoformat() for day in days]


def grid(text: str) -> list[float]:
    """Numbers between commas, or FROM:TO[:STEP] with both ends included."""
    if ":" not in text:
        return [number(part) for part in text.split(",")]
    # In decimal, so that 0:1:0.1 holds 0.3 and ends at 1.
    parts = [Decimal(str(number(part))) for part in text.split(":")]
    first, last, step = [*parts, Decimal(1)][:3]
    if len(parts) > 3 or step <= 0 or last < first:
        raise ValueError(f"{text!r} is not a rising FROM:TO or FROM:TO:STEP, such as 0:50:0.5.")
    count = int((last - first) / step) + 1
    if count > _MOST_GRID_POINTS:
        raise ValueError(f"{text!r} has over {_MOST_GRID_POINTS:,} points; take a longer step.")
    return [float(first + index * step) for index in range(count)]


def listed(read: Reader = str) -> Reader:
    return lambda text: [read(part.strip()) for part in text.split(",")]


def assignment(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not sign or not name.strip():
        raise ValueError(f"{text!r} is not NAME=VALUE.")
    return name.strip(), value


def named(read: Reader) -> Reader:
    def read_pair(text: str) -> dict[str, Any]:
        name, value = assignment(text)
        return {name: read(value)}

    return read_pair


def guess(text: str) -> dict[str, Any]:
    return {"value": number(text)}


def estimated(text: str) -> dict[str, Any]:
    if "=" not in text:
        return {text: {"estimate": True}}
    name, bounds = assignment(text)
    return {name: {"estimate": True, "bounds": span(bounds)}}


def plane(text: str) -> dict[str, str]:
    states = listed()(text)
    if len(states) != 2:
        raise ValueError(f"{text!r} is not two states, such as S,I.")
    return {"x": states[0], "y": states[1]}


def sweep(text: str) -> dict[str, Any]:
    name, values = assignment(text)
    return {"parameter": name, "values": grid(values)}


def matrix(text: str) -> list[list[float]]:
    return [listed(number)(row) for row in text.split(";")]


def option(text: str) -> dict[str, Any]:
    """`a.b=JSON` as {"a": {"b": ...}}. A bare word stands for that text."""
    key, given = assignment(text)
    try:
        value = parse_json(given)
    except ValueError as error:
        if given.lstrip().startswith(("{", "[", '"')):
            raise ValueError(f"the value of {key} is not JSON: {error}") from None
        value = given
    return nested(key, value)


def nested(path: str, value: Any) -> dict[str, Any]:
    first, dot, rest = path.partition(".")
    return {first: nested(rest, value) if dot else value}
