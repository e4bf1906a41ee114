"""What it costs to read a file, and to refuse one. Run `python -m benchmarks.importing`."""

import io
import os
import statistics
import time
import zipfile
from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime, timedelta
from functools import partial
from typing import Any

from hivfit.data.importing.cells.memory import while_reading
from hivfit.data.importing.files.delimited import read_text
from hivfit.data.importing.files.workbook import is_workbook, read_workbook
from hivfit.data.importing.options import FileLimits, ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.errors import InputError
from hivfit.limits import Limits
from hivfit_api.batch_files import EveryArea, areas_of_file
from hivfit_api.documents import imported

Rows = list[list[Any]]
Fields = dict[str, Any]

_SIZES, _LIMITS = FileLimits(), Limits()
_FIRST_DAY = date(1801, 1, 1)
_EVERY_AREA = {"area": "*"}
_ODD_CELLS = ["", "...", "<100", "1 200", "n/a", "28 000 [19 000-43 000]", "-", "99999", "1.5 m"]


def _csv(rows: Rows) -> bytes:
    return "".join(",".join(map(str, row)) + "\n" for row in rows).encode()


def _workbook(*sheets: Iterable[list[Any]]) -> bytes:
    """Written as XML, since openpyxl takes a minute over five million cells."""
    schemas = "http://schemas.openxmlformats.org"
    links = f"{schemas}/officeDocument/2006/relationships"
    main = f'xmlns="{schemas}/spreadsheetml/2006/main"'

    def related(kind: str, targets: list[str]) -> str:
        each = (f'<Relationship Id="{t}" Type="{links}/{kind}" Target="{t}"/>' for t in targets)
        package = f"{schemas}/package/2006/relationships"
        return f'<Relationships xmlns="{package}">{"".join(each)}</Relationships>'

    def cell(value: Any) -> str:
        if isinstance(value, str):
            return f'<c t="inlineStr"><is><t>{value}</t></is></c>'
        return f"<c><v>{value}</v></c>"

    parts = [f"worksheets/sheet{n}.xml" for n in range(1, len(sheets) + 1)]
    listed = (f'<sheet name="S{n}" sheetId="{n}" r:id="{p}"/>' for n, p in enumerate(parts, 1))
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("_rels/.rels", related("officeDocument", ["xl/workbook.xml"]))
        archive.writestr("xl/_rels/workbook.xml.rels", related("worksheet", parts))
        archive.writestr(
            "xl/workbook.xml",
            f'<workbook {main} xmlns:r="{links}"><sheets>{"".join(listed)}</sheets></workbook>',
        )
        for part, rows in zip(parts, sheets, strict=True):
            data = "".join(f"<row>{''.join(map(cell, row))}</row>" for row in rows)
            archive.writestr(
                f"xl/{part}", f"<worksheet {main}><sheetData>{data}</sheetData></worksheet>"
            )
    return saved.getvalue()


def _figures(row: int, count: int = 1) -> list[int]:
    return [1001 + (row * 37 + column * 101) % 4999 for column in range(count)]


def _headings(count: int) -> list[str]:
    return [f"marker {column}" for column in range(count)]


def _day(n: int) -> date:
    return _FIRST_DAY + timedelta(days=n)


def _minute(n: int) -> str:
    return f"{datetime(2000, 1, 1) + timedelta(minutes=n):%Y-%m-%d %H:%M}"


def _timed(heading: str, spell: Callable[[int], Any], rows: int, columns: int = 1) -> Rows:
    body = ([spell(n), *_figures(n, columns)] for n in range(rows))
    return [[heading, *_headings(columns)], *body]


def _split(heading: str, spell: Callable[[int], Any], times: int, rows: int) -> Rows:
    """Each area or stratum has `times` rows."""
    body = ([f"Place {n // times}", spell(n % times), *_figures(n)] for n in range(rows))
    return [[heading, "Year", "Deaths"], *body]


def _across(heading: str, rows: int) -> Rows:
    return [[heading, *range(1975, 2025)], *([f"Place {n}", *_figures(n, 50)] for n in range(rows))]


def _year(n: int) -> int:
    return 1975 + n


def _layouts(n: int) -> Iterator[tuple[str, bytes, Fields]]:
    """With `n` rows, or with fewer where the calendar or the limits leave no room for them."""

    def dated(heading: str, spell: Callable[[int], Any], rows: int = n) -> bytes:
        return _csv(_timed(heading, spell, rows))

    yield "years", dated("Year", lambda k: 1800 + k, n // 100), {}
    yield "numbered days", dated("Day", int), {}
    yield "decimal times", dated("Time", lambda k: f"{1900 + k / 500:.3f}"), {}
    yield "ISO dates", dated("Date", _day), {}
    yield "day-first dates", dated("Date", lambda k: f"{_day(k):%d/%m/%Y}"), {}
    yield "dates in words", dated("Date", lambda k: f"{_day(k):%d %B %Y}"), {}
    yield "months", dated("Month", lambda k: f"{1801 + k // 12}-{k % 12 + 1:02}", n // 10), {}
    yield "weeks", dated("Week", lambda k: f"{_day(7 * k):%G-W%V}", n // 2), {}
    weekly = ([1801 + k // 52, k % 52 + 1, *_figures(k)] for k in range(n // 2))
    yield "years beside weeks", _csv([["Year", "Week", "Cases"], *weekly]), {}
    yield "days added into years", dated("Date", _day), {"per": "year"}
    yield "repeated times", dated("Day", lambda k: k % 20), {"repeats": "replicates"}
    cases = ([k, _day(k // 2), "MF"[k % 2]] for k in range(n))
    yield "a line list", _csv([["id", "Date", "Sex"], *cases]), {}
    areas = _csv(_split("Country", _year, 25, n))
    yield "one of many areas", areas, {"area": "Place 1"}
    yield "every area", areas, _EVERY_AREA
    yield "many strata, added", _csv(_split("Group", _year, 25, n)), {"sum": "Group"}
    yield "many indicators", _csv(_split("Indicator", _year, 100, n)), {}
    yield "50 columns", _csv(_timed("Day", int, n // 20, 50)), {}
    yield "ten times the columns", _csv(_timed("Day", int, 100, n // 100)), {}
    yield "years across, every area", _csv(_across("Country", n // 50)), _EVERY_AREA
    yield "years across, added", _csv(_across("Group", n // 20)), {"sum": "Group"}
    odd = ([k, _ODD_CELLS[k % 9], k, k + 1, k + 2] for k in range(n))
    yield "odd cells and bounds", _csv([["Day", "Cases", "Deaths", "Low", "High"], *odd]), {}
    yield "a workbook", _workbook(_timed("Day", int, n // 2, 5)), {}
    others = [_timed("Year", _year, 50)] * (n // 100)
    yield "many sheets", _workbook(_split("Country", _year, 50, 50), *others), {}


def _read(content: bytes, fields: Fields) -> None:
    if fields == _EVERY_AREA:
        areas_of_file(("table", content), EveryArea(), _SIZES, _LIMITS)
    else:
        imported("table", content, ImportOptions(**fields), _SIZES, _LIMITS)


def _seconds(work: Callable[[], object]) -> float:
    """Of the processor, with those of the process that unpacks a workbook."""

    def clock() -> float:
        spent = os.times()
        return time.process_time() + spent.children_user + spent.children_system

    begin = clock()
    work()
    return clock() - begin


def growth() -> Iterator[tuple[str, float]]:
    """For each layout, the cost of ten times the rows over the cost of one."""
    for (layout, small, fields), (_, large, _) in zip(
        _layouts(3_000), _layouts(30_000), strict=True
    ):
        one, ten = partial(_read, small, fields), partial(_read, large, fields)
        one()
        # The machine's speed drifts, so each large file is read between small ones.
        rounds = ([_seconds(work) for work in (one, one, ten, one, one)] for _ in range(3))
        yield layout, statistics.median(4 * run[2] / (sum(run) - run[2]) for run in rounds)


def _oversized() -> Iterator[tuple[str, bytes, Fields, str]]:
    over = "limit_exceeded"
    yield "workbook, 10,000 rows of 50", _workbook(_timed("Day", int, 10_000, 49)), {}, over
    yield "workbook, 100,000 rows of 50", _workbook(_timed("Day", int, 99_999, 49)), {}, over
    yield "workbook, years across", _workbook(_across("Country", 10_000)), _EVERY_AREA, over
    yield "CSV, 10,000 dates by 50", _csv(_timed("Date", _day, 10_000, 49)), {}, over
    yield "CSV, 500,000 times", _csv(_timed("Day", int, 500_000)), {}, over
    yield "CSV, 500,000 dates and hours", _csv(_timed("Date", _minute, 500_000)), {}, over
    areas = _csv(_split("Country", _year, 50, 500_000))
    yield "CSV, 10,000 areas", areas, _EVERY_AREA, over
    yield "CSV, 10,000 areas and none chosen", areas, {}, "ambiguous_area"
    yield "CSV, years across", _csv(_across("Country", 20_000)), _EVERY_AREA, over
    rivals = _timed("Day", int, 10_000, 49)
    rivals[0][1:3] = "Deaths", "AIDS deaths"
    yield "CSV, two columns of deaths", _csv(rivals), {}, "ambiguous_column"


def _open(content: bytes) -> None:
    with while_reading:
        if is_workbook(content):
            read_workbook(content, _SIZES)
        else:
            read_text(content, ImportOptions(), _SIZES, Log())


def _refuse(content: bytes, fields: Fields, code: str) -> None:
    try:
        _read(content, fields)
    except InputError as error:
        if error.code == code:
            return
        raise
    raise AssertionError(f"The file was read, and not refused with {code}.")


def refusals() -> Iterator[tuple[str, float, float]]:
    """For each file, the seconds to turn it into cells, and those from its bytes to its refusal."""
    for name, content, fields, code in _oversized():
        works = partial(_open, content), partial(_refuse, content, fields, code)
        runs = [[*map(_seconds, works)]]
        if sum(runs[0]) < 5:
            runs += [[*map(_seconds, works)] for _ in range(2)]
        opening, refusing = map(min, zip(*runs, strict=True))
        yield name, opening, refusing


def largest_files() -> Iterator[tuple[str, bytes, dict[str, str]]]:
    """Each has nearly 5 million cells, and all are read: 50 strata add up to 95,952 figures."""
    figures = [_figures(n, 48) for n in range(500)]
    body = ([f"g{n % 50}", n // 50, *figures[n % 499]] for n in range(99_950))
    rows: Rows = [["Group", "Day", *_headings(48)], *body]
    yield "largest.csv", _csv(rows), {"sum": "Group"}
    yield "largest.xlsx", _workbook(rows), {"sum": "Group"}


def main() -> None:
    for layout, ratio in growth():
        print(f"{layout:36} ten times the rows cost {ratio:4.1f} times as much", flush=True)
    for name, opening, refusing in refusals():
        print(f"{name:36} opened in {opening:5.2f} s, refused in {refusing:5.2f} s", flush=True)
    for name, content, fields in largest_files():
        seconds = _seconds(partial(_read, content, fields))
        print(f"{name:36} {len(content) / 1e6:.1f} MB read in {seconds:.1f} s", flush=True)


if __name__ == "__main__":
    main()
