"""Which column of figures a column of bounds, of sds or of numbers tested belongs to."""

from bisect import bisect_left
from collections import defaultdict
from typing import NamedTuple

from hivfit.data.importing.cells import figures, roles, vocabulary
from hivfit.data.importing.cells.grid import Cell, Row, fold
from hivfit.data.importing.cells.roles import Role
from hivfit.data.importing.cells.vocabulary import words

_SAMPLED = 200
_MOST_TRIED = 20


class Part(NamedTuple):
    """One column of figures."""

    column: int
    heading: str
    role: Role
    time: Cell | None
    written: str


def with_likely_bounds(parts: list[Part], body: list[Row]) -> list[Part]:
    """Headings such as `inc_up` mark bounds if they come as a pair that encloses some column."""
    groups: dict[tuple[str, Cell | None], list[Part]] = defaultdict(list)
    for part in parts:
        base, role = roles.possible_role(part.heading) if part.role == "value" else part[1:3]
        if role in ("lower", "upper"):
            groups[fold(base), part.time].append(part._replace(heading=base, role=role))
    changed: dict[int, Part] = {}
    originals = set(parts)
    values = [part for part in parts if part.role == "value"]
    for group in groups.values():
        if sorted(part.role for part in group) == ["lower", "upper"] and set(group) - originals:
            own = {part.column for part in group}
            near = [part for part in nearest(values, group[0]) if part.column not in own]
            if enclosed(group, near, body):
                changed |= {part.column: part for part in group}
    return [changed.get(part.column, part) for part in parts]


def nearest(values: list[Part], bound: Part) -> list[Part]:
    """Those before it from right to left, then those after it."""
    at = bisect_left(values, bound)
    return values[max(0, at - _MOST_TRIED) : at][::-1] + values[at : at + _MOST_TRIED]


def enclosed(bounds: list[Part], values: list[Part], body: list[Row]) -> Part | None:
    """The first of `values` that the headings allow, and whose figures lie within the bounds."""
    first = bounds[0]
    said = set(words(first.heading).split())
    # In `Low income` the rest of the heading does not name another column.
    shortened = first.written.startswith(first.heading)
    allowed = [
        one
        for one in values
        if one.time == first.time
        and (
            vocabulary.is_generic(first.heading)
            or fold(one.heading) == fold(first.heading)
            or (shortened and _overlaps(said, set(words(one.heading).split())))
        )
    ]
    rows = body[:: max(1, len(body) // _SAMPLED)]
    return next((one for one in allowed if _encloses(bounds, one, rows)), None)


def _overlaps(left: set[str], right: set[str]) -> bool:
    """Whether two headings start from the same name, as `inc_low` and `inc_mean` do."""
    return bool(left & right) and (left <= right or right <= left)


def _encloses(bounds: list[Part], part: Part, rows: list[Row]) -> bool:
    checks = []
    for row in rows:
        if (value := figures.value_of(row.at(part.column))) is None:
            continue
        ends = {one.role: row.at(one.column) for one in bounds}
        low, high = figures.value_of(ends.get("lower", "")), figures.value_of(ends.get("upper", ""))
        for mark in ".," if "range" in ends else "":
            if both := figures.parse_range(ends["range"], mark):
                low, high = (end.value for end in both)
                if (low or 0) <= value <= (high or 0):
                    break
        if low is not None or high is not None:
            checks.append((low is None or low <= value) and (high is None or value <= high))
    return 2 * sum(checks) > len(checks)


def tested_for(values: list[Part], body: list[Row]) -> tuple[Part, Part] | None:
    """The one column of shares and the one of numbers tested, if the table has just those."""
    tested = [part for part in values if roles.is_tested(part.heading)]
    if len(tested) != 1 or tested[0].time is not None:
        return None
    shares = [
        part
        for part in values
        if part not in tested
        and (
            roles.may_be_share(part.heading)
            or vocabulary.is_rate(part.heading)
            or vocabulary.is_generic(part.heading)
        )
    ]
    rows = [row for row in body if (figures.value_of(row.at(tested[0].column)) or 0) > 0]
    sizes = {part: [figures.value_of(row.at(part.column)) or 0 for row in rows] for part in shares}
    # Beside a share there may be the number who were positive.
    shares = [part for part in shares if 0 < max(sizes[part], default=0) <= 100]
    shares = [part for part in shares if any(size % 1 for size in sizes[part])] or shares
    return (shares[0], tested[0]) if len(shares) == 1 else None
