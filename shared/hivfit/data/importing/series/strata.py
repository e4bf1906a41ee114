"""One observation for each time, from rows that may be split by age, sex or the like."""

import re
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from operator import attrgetter
from typing import NamedTuple

from hivfit.data.importing.cells.figures import Figure, added, is_missing, with_bounds
from hivfit.data.importing.cells.grid import Row, fold, listed, quoted, texts_of
from hivfit.data.importing.cells.roles import split_role
from hivfit.data.importing.cells.vocabulary import (
    is_rate,
    is_subgroup,
    is_total,
    multiple_in,
    quantity_in,
    words,
)
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.data.importing.tables.columns import Label
from hivfit.errors import Choice, InputError
from hivfit.warning_codes import Warn

_BY_PERSON = re.compile(r"\b(?:ages?|sex[eo]?|gender|geschlecht|edad|alter|race|ethnicity)\b")


class Point(NamedTuple):
    time: float
    figure: Figure
    row: Row


time_of = attrgetter("time")


@dataclass
class Strata:
    """The columns that may split a series, and those of them that the user has added up."""

    rows: list[Row]
    cells: int
    """How many points the rows give before any is left out."""
    labels: list[Label]
    summed: list[Label]
    options: ImportOptions

    def resolve(self, points: list[Point], heading: str, log: Log) -> list[Point]:
        addable = not is_rate(heading) and not any(point.figure.percent for point in points)
        counted = addable and quantity_in(heading) is not None
        repeated = []
        if len(set(map(time_of, points))) < len(points):
            for label in self._varied:
                points = self._with_bounds_in_rows(points, label, log)
            repeated = self._repeated(points)
            for label in self._varied:
                if label not in self.summed and self._splits(repeated, label):
                    points = _total_only(points, label, addable, counted, log)
                    repeated = self._repeated(points)
        points = self._without_repeats(points, repeated, heading, log)
        if self.summed or self.options.repeats == "sum":
            if not addable and any(len(group) > 1 for group in _by_time(points)):
                detail = f"{quoted(heading)} is a rate, and rates do not add up. "
                raise InputError("invalid_sum", detail + "Give column, or filter.", ("sum",))
            return self._added(points, log)
        for label in self.labels:
            _remark_on(self._values(points, label), label, self.options, log)
        return sorted(points, key=time_of)

    @cached_property
    def _texts(self) -> dict[Label, set[str]]:
        return {label: set(texts_of(self.rows, label.column)) for label in self.labels}

    @cached_property
    def _varied(self) -> list[Label]:
        return [label for label in self.labels if len(self._texts[label]) > 1]

    @cached_property
    def _all_values(self) -> dict[Label, list[str]]:
        return {label: _values(self.rows, label) for label in (*self.labels, *self.summed)}

    def _values(self, points: list[Point], label: Label) -> list[str]:
        if len(points) == self.cells:
            return self._all_values[label]
        return _values(_rows(points), label)

    def _with_bounds_in_rows(self, points: list[Point], label: Label, log: Log) -> list[Point]:
        """Rows such as `All ages lower estimate` bound another row, and are not strata."""
        is_whole = len(points) == self.cells
        texts = self._texts[label] if is_whole else set(texts_of(_rows(points), label.column))
        roles = {text: split_role(text) for text in texts}
        # "Low" alone may be a level of risk, unless "Estimate" stands beside it.
        estimate = any(
            text and role == "value" and not base for text, (base, role) in roles.items()
        )
        lows = [text for text, (base, role) in roles.items() if role == "lower"]
        if not any(estimate or roles[text][0] or " " in text for text in lows):
            return points
        others = [other.column for other in self.labels if other != label]
        found: dict[tuple[object, ...], dict[str, Point]] = defaultdict(dict)
        for point in points:
            base, role = roles[point.row.text(label.column)]
            parts = found[point.time, base, *map(point.row.at, others)]
            if role in parts:
                return points
            parts[role] = point
        if not all("value" in parts for parts in found.values()):
            return points
        log.note(f"Bounds come from the rows that {quoted(label.heading)} marks lower and upper.")
        joined = []
        for parts in found.values():
            low, high = (parts[r].figure if r in parts else Figure() for r in ("lower", "upper"))
            point = parts["value"]
            joined.append(point._replace(figure=with_bounds(point.figure, low, high)))
        return joined

    @cached_property
    def _keys(self) -> dict[int, tuple[str, ...]]:
        """By line, which of the strata that are added a row is of."""
        columns = [map(str.casefold, texts_of(self.rows, one.column)) for one in self.summed]
        keys = zip(*columns, strict=True) if columns else [()] * len(self.rows)
        shared: dict[tuple[str, ...], tuple[str, ...]] = {}
        return {r.line: shared.setdefault(k, k) for r, k in zip(self.rows, keys, strict=True)}

    def _repeated(self, points: list[Point]) -> list[list[Point]]:
        """The groups of several that share a time, and are not to be added."""
        found, keys = [], self._keys
        for at_time in _by_time(points):
            if len({keys[point.row.line] for point in at_time}) < len(at_time):
                groups = defaultdict(list)
                for point in at_time:
                    groups[keys[point.row.line]].append(point)
                found += [group for group in groups.values() if len(group) > 1]
        return found

    def _splits(self, repeated: list[list[Point]], label: Label) -> bool:
        if self.options.repeats == "replicates" and fold(label.heading) == "replicate":
            return False
        return any(len(_values(_rows(group), label)) > 1 for group in repeated)

    def _without_repeats(
        self, points: list[Point], repeated: list[list[Point]], heading: str, log: Log
    ) -> list[Point]:
        if self.options.repeats == "replicates" and not self.summed:
            log.note("Rows of one time are kept as replicates.")
        if self.options.repeats == "sum" or (self.options.repeats and not self.summed):
            return points
        if not repeated:
            return points
        by_first = {id(group[0]): group for group in repeated}
        for first, *others in filter(None, map(by_first.get, map(id, points))):
            if differing := [point for point in others if point.figure != first.figure]:
                lines = first.row.line, differing[0].row.line
                where = "Rows {} and {}" if lines[0] != lines[1] else "Two columns of row {}"
                raise InputError(
                    "repeated_time",
                    f"{where.format(*lines)} give {quoted(heading)} "
                    f"different figures at {first.time:g}. Remove one, or give filter or repeats.",
                    ("repeats",),
                    [
                        Choice("repeats", "replicates", "They are repeated measurements"),
                        Choice("repeats", "sum", "They are parts to be added up"),
                    ][bool(self.summed) :],
                )
        log.warn(
            Warn.repeated_rows,
            "Rows that repeat a time and its figure were read once. "
            "Give repeats to keep or to add them.",
        )
        copies = {id(point) for group in repeated for point in group[1:]}
        return [point for point in points if id(point) not in copies]

    def _added(self, points: list[Point], log: Log) -> list[Point]:
        keys = self._keys
        for label in self.summed:
            values = self._values(points, label)
            _refuse_overlap(values, label)
            log.note(f"The strata of {quoted(label.heading)} are added: {listed(values, 12)}.")
        expected = {keys[point.row.line] for point in points}
        sums, partial = [], []
        for group in _by_time(points):
            parts = [point.figure for point in group]
            is_whole = {keys[point.row.line] for point in group} == expected
            figure = added(parts) if is_whole else Figure()
            if figure.value is None:
                partial += [f"{group[0].time:g}"] * any(part.value is not None for part in parts)
            elif len(parts) > 1 and any(part.lower or part.upper or part.sd for part in parts):
                log.note("The bounds of strata do not add up, so sums have none.")
            sums.append(group[0]._replace(figure=figure))
        if partial:
            log.warn(
                Warn.incomplete_sum,
                f"A stratum is missing at {listed(partial)}, so the sum is too.",
            )
        return sums


def _by_time(points: list[Point]) -> list[list[Point]]:
    groups = defaultdict(list)
    for point in points:
        groups[point.time].append(point)
    return [groups[time] for time in sorted(groups)]


def _rows(points: list[Point]) -> list[Row]:
    return list({point.row.line: point.row for point in points}.values())


def _values(rows: list[Row], label: Label) -> list[str]:
    return list({text.casefold(): text for text in texts_of(rows, label.column)}.values())


def _filters(values: list[str], label: Label) -> list[Choice]:
    return [
        Choice("filter", f"{label.heading}={value}", f"Only {label.heading} {value or '(blank)'}")
        for value in values[:1000]
    ]


def _totals(values: list[str]) -> list[str]:
    """`T` is a total among Eurostat's codes for the sexes, and could be anything elsewhere."""
    sexes = set(values) <= {"T", "M", "F", "UNK"}
    return [value for value in values if is_total(value) or (sexes and value == "T")]


def _total_only(
    points: list[Point], label: Label, addable: bool, counted: bool, log: Log
) -> list[Point]:
    values = _values(_rows(points), label)
    totals = [value.casefold() for value in _totals(values)]
    kept = [point for point in points if point.row.text(label.column).casefold() in totals]
    if len(totals) == 1 and not (counted and _is_exceeded(kept, points)):
        total = quoted(kept[0].row.text(label.column))
        log.note(f"Of the strata of {quoted(label.heading)}, the total {total} is read.")
        return kept
    choices = _filters(values, label)
    if addable and not _overlap(values):
        choices.append(Choice("sum", label.heading, f"Add up every {label.heading}"))
    if fold(label.heading) == "replicate":
        choices.append(Choice("repeats", "replicates", "Keep them all, as replicates"))
    raise InputError(
        "ambiguous_strata",
        f"Each time has several rows, split by {quoted(label.heading)}: {listed(values)}. "
        "Choose one with filter, or add them up with sum.",
        ("filter",),
        choices,
    )


def _is_exceeded(totals: list[Point], points: list[Point]) -> bool:
    """What is called a total is none if a part is well over it at most times."""

    def largest(some: list[Point]) -> dict[float, float]:
        sure = [p for p in some if p.figure.value is not None and not p.figure.below]
        return {g[0].time: max(p.figure.value or 0 for p in g) for g in _by_time(sure)}

    whole, parts = largest(totals), largest(points)
    return 2 * sum(parts[time] > 1.1 * total for time, total in whole.items()) > len(whole)


def _overlap(values: list[str]) -> tuple[str, str] | None:
    """Two strata that count some people twice: a total and a part, or ages in common."""
    totals = _totals(values)
    if totals and len(values) > 1:
        return totals[0], next(value for value in values if value != totals[0])
    spans = []
    for value in values:
        text = fold(value)
        # "Men 15-24" and "Women 15-24" have ages in common and no people.
        sex = re.findall("women|female|men|male", text)
        if found := re.search(r"(\d+) ?(?:(?:-|to) ?(\d+)|\+|plus)", text):
            spans.append((sex, float(found[1]), float(found[2] or "inf"), value))
        elif found := re.search(r"(?:<|under) ?(\d+)", text):
            spans.append((sex, 0.0, float(found[1]), value))
    for (sex, _, end, left), (other, start, _, right) in pairwise(sorted(spans)):
        if sex == other and start < end:
            return left, right
    return None


def _refuse_overlap(values: list[str], label: Label) -> None:
    if pair := _overlap(values):
        raise InputError(
            "invalid_sum",
            f"{quoted(pair[0])} and {quoted(pair[1])} of {quoted(label.heading)} overlap, so a sum "
            "would count people twice. Give filter, once for each stratum to add"
            f"{', or leave sum out to read the total' * bool(_totals(values))}.",
            ("sum",),
            _filters(values, label),
        )


def _remark_on(values: list[str], label: Label, options: ImportOptions, log: Log) -> None:
    if len(values) > 1 and label.kind == "stratum" and not options.repeats:
        log.warn(
            Warn.mixed_strata,
            f"{quoted(label.heading)} changes from one time to another ({listed(values)}), "
            "so the figures may not be of the same people.",
        )
    if units := [value for value in values if is_rate(value) or multiple_in(value) > 1]:
        log.warn(
            Warn.count_or_rate,
            f"{quoted(label.heading)} says {quoted(units[0])}, and no figure was changed for it. "
            "If the series are not numbers of people, give scale or rename.",
        )
    chosen = any(fold(text).startswith(fold(label.heading)) for text in options.filter)
    if len(values) != 1 or chosen:
        return
    base, role = split_role(values[0])
    if role in ("lower", "upper") and (base or " " in values[0]):
        log.warn(
            Warn.bounds_as_values,
            f"{quoted(label.heading)} says {quoted(values[0])}, so the figures may be bounds and "
            "not estimates.",
        )
    by_person = label.kind == "stratum" and _BY_PERSON.search(words(label.heading))
    if is_subgroup(values[0]) or (by_person and not is_missing(base) and not _totals([base])):
        log.warn(
            Warn.part_of_population,
            f"The figures are only for {quoted(label.heading)} {quoted(values[0])}.",
        )
