"""Numbers and lists as they read in a sentence, a label or a cell."""

from collections.abc import Sequence

from hivfit.report.table import Cell


def number(value: float, digits: int = 4) -> str:
    """A count of people keeps every digit, and a year has no separator."""
    if 10_000 <= abs(value) < 1e11:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{max(digits, 4 if abs(value) >= 100 else 1)}g}"


def rounded(value: float | None, digits: int = 3) -> float | None:
    """For a table that is to be read at a glance; another has every digit."""
    return None if value is None else float(f"{value:.{digits}g}")


def moment(time: float) -> str:
    return f"{time:.2f}".rstrip("0").rstrip(".") if abs(time) >= 100 else f"{time:.5g}"


def percent(share: float) -> str:
    """Never rounds a doubt away to 0% or 100%."""
    if 0 < share < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < share < 1 else f"{number(100 * share, 3)}%"


def cell(value: Cell) -> str:
    if value is None:
        return "\u2013"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else number(value, 6)


def listed(names: Sequence[str], most: int = 8) -> str:
    shown = [*names[:most], f"{len(names) - most} more"] if len(names) > most else list(names)
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))
