"""Figures such as 99999 and -99, which registers write for a value that is not known."""

import re
from collections import Counter, defaultdict
from itertools import pairwise
from statistics import median

from hivfit.data.importing.cells.figures import Figure
from hivfit.data.importing.cells.grid import listed
from hivfit.data.importing.reading import Log
from hivfit.data.importing.series.strata import Point, time_of
from hivfit.data.importing.tables.columns import Label
from hivfit.warning_codes import Warn

_CODE = re.compile(r"-?(?:9+[6-9]|8+8|7{3,}|6{4,}|1{5,})(?:\.9+|\.8+)?")
_WHOLE_PARTS = {
    int(digit * count + last) - rounded_up
    for digit in "16789"
    for count in range(15)
    for last in "16789"
    for rounded_up in (0, 1)
}
"""Of every code, and of some other numbers."""
_LONG = 6666
_PLAIN = 10
"""A long code this many times the rest of its series is not a figure."""
_ODD = {2: 5.0, 3: 2.5, 4: 1.25}
"""By its digits, how far out of step a code must be to be doubted; 1.05 for longer ones."""


def without_codes(
    points: list[Point], labels: list[Label], is_count: bool, keep: bool, log: Log
) -> list[Point]:
    """Each stratum is judged by itself. With `keep`, even the plainest codes are only doubted."""
    codes = set(filter(is_code, {part for point in points for part in point.figure[:3]}))
    if not codes:
        return points
    plain: set[float] = set()
    doubted: set[float] = set()
    for run in _runs(points, labels):
        values = [p.figure.value for p in run if p.figure.value is not None and not p.figure.below]
        if not codes.isdisjoint(values):
            odd = _odd_codes(values, codes)
            plain |= _plain_codes(values, codes, odd, is_count)
            doubted |= odd
        # A bound is judged by the value beside it.
        for figure in (point.figure for point in run):
            for bound in figure[1:3]:
                if bound and bound in codes and figure.value and figure.value not in codes:
                    values = [figure.value, figure.value, bound]
                    plain |= _plain_codes(values, codes, _odd_codes(values, codes), is_count)
    gaps = set() if keep else plain
    if gaps:
        log.warn(
            Warn.possible_codes,
            f"{_shown(gaps)}, far from the other figures, was taken for a code for a gap. "
            f"Give {_as_missing(gaps)} to confirm that, or give missing=none to keep it.",
        )
    if kept := {code for code in (plain | doubted) - gaps if code > 0}:
        log.warn(
            Warn.possible_codes,
            f"{_shown(kept)} is out of step with the figures around it, and was kept as written. "
            f"If it is a code for a gap, give {_as_missing(kept)}.",
        )
    if not gaps:
        return points
    return [
        p if gaps.isdisjoint(p.figure[:3]) else p._replace(figure=_blanked(p.figure, gaps))
        for p in points
    ]


def _shown(codes: set[float]) -> str:
    return listed(f"{code:.15g}" for code in sorted(codes))


def _as_missing(codes: set[float]) -> str:
    return " and give ".join(f"missing={code:.15g}" for code in sorted(codes)[:6])


def is_code(value: float | None) -> bool:
    if value is None or int(abs(value)) not in _WHOLE_PARTS:
        return False
    if value > 0 and value < 100 and int(value) not in (88, 99):
        return False
    return bool(_CODE.fullmatch(f"{value:.15g}")) or value == -9


def _runs(points: list[Point], labels: list[Label]) -> list[list[Point]]:
    columns = [label.column for label in labels if label.kind != "subperiod"]
    columns = [c for c in columns if 2 * len({p.row.at(c) for p in points}) <= len(points)]
    runs = defaultdict(list)
    for point in sorted(points, key=time_of):
        runs[tuple(map(point.row.at, columns))].append(point)
    return list(runs.values())


def _plain_codes(
    values: list[float], codes: set[float | None], odd: set[float], is_count: bool
) -> set[float]:
    others = [value for value in values if value not in codes]
    if len(others) < 2 or min(others) < 0:
        return set()
    least = max(_LONG, _PLAIN * max(others))
    long = {code for code in odd if code >= least}
    return long | {v for v in values if v < 0 and v in codes and (is_count or v <= -88)}


def _odd_codes(values: list[float], codes: set[float | None]) -> set[float]:
    """Those that stand above both neighbours, or below both, by more than the series ever steps."""
    others = [(n, value) for n, value in enumerate(values) if value not in codes]
    sizes = [value for _, value in others if value > 0]
    steps = [max(a / b, b / a) for a, b in pairwise(sizes)]
    step = median(steps) if steps else 2
    # A long one that comes again, or has no figure beside it, needs no neighbours to be doubted.
    counts = Counter(value for value in values if value >= _LONG and value in codes)
    found = {code for code, count in counts.items() if count > 1 or not others}
    passed = 0
    for n, value in enumerate(values):
        if value not in codes:
            passed += 1
        elif value > 0 and (around := [v for _, v in others[max(0, passed - 1) : passed + 1]]):
            # At an end, a series that rises or falls may have gone on so for several steps.
            reach = 1 if len(around) > 1 else min(abs(n - m) for m, _ in (others[0], others[-1]))
            usual = step ** min(reach, 3)
            least = _ODD.get(len(str(int(value))), 1.05) * usual
            if value >= least * max(*around, 1e-300) or least * value <= min(around):
                found.add(value)
    return found


def _blanked(figure: Figure, codes: set[float]) -> Figure:
    if figure.value in codes:
        return Figure(percent=figure.percent)
    return figure._replace(
        lower=None if figure.lower in codes else figure.lower,
        upper=None if figure.upper in codes else figure.upper,
    )
