"""The work of a reading, counted in calls."""

import cProfile
import gc
from datetime import date, timedelta

import pytest

from hivfit.data.importing.cells import times
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reader import read_areas
from hivfit.data.importing.selection import namesakes
from hivfit.data.importing.series.time_cells import TimeCells
from tests.data.importing.files import calls_of, read, refusal, table


def day(n):
    return date(1901, 1, 1) + timedelta(days=n)


SPELLINGS = {
    "t": str,
    "Time": lambda n: f"{1900 + n / 8}",
    "Date": lambda n: f"{day(n)}",
    "Fecha": lambda n: f"{day(n):%d/%m/%Y}",
    "Datum": lambda n: f"{day(n):%d %B %Y}",
    "Month": lambda n: f"{day(31 * n):%Y-%m}",
    "Period": lambda n: f"{day(7 * n):%G-W%V}",
}


@pytest.mark.parametrize(("heading", "spell"), SPELLINGS.items(), ids=SPELLINGS)
def test_a_time_is_parsed_once_for_all_columns_and_areas(monkeypatch, heading, spell):
    written = [spell(n) for n in range(300)]
    rows = [(area, time, 0.25, 0.75) for area in ("Mali", "Chad") for time in written]
    parsed = calls_of(monkeypatch, times, "_as_number")
    placed = calls_of(monkeypatch, TimeCells, "read")
    areas = read_areas(table(f"Country,{heading},a,b", rows), "table.csv", ImportOptions())
    assert [len(area.outcome.series["b"].time) for area in areas] == [300, 300]
    assert sorted(cell for cell, _ in parsed if cell in written) == sorted(written)
    # Weeks are gone through once more, to tell how they are numbered.
    assert len(placed) == (600 if heading == "Period" else 300)


@pytest.mark.parametrize(
    "cell",
    [
        *["0", "14", "2005", "2005.0", "2005.5", "2005.11", "1799", "20053", "1.046", "12.25"],
        *["2005-07-02", "2005-07-02 9:30", "2005-07-02T23:59:59", "1/2/2005", "13.02.2005"],
        *["02-13-2005", "1/2/2005 10:30", 14.0, 2005.0, 2005.11, 1 / 3],
    ],
)
def test_a_short_cut_agrees_with_the_full_parse(cell):
    text = times.as_text(cell)
    short = times._as_number(cell, text) or times._as_numeric_date(text)
    assert short == times._in_any_form(cell, text)


LAYOUTS = {
    "areas": lambda n: table("Country,Year,a", [(f"L{k // 2}", 2000 + k % 2, 5) for k in range(n)]),
    "indicators with limits": lambda n: table(
        "Indicator,Year,Value", [(f"i{k // 5}", 2000 + k % 5, 100) for k in range(n)]
    ),
    "bounds that miss": lambda n: table("t,a,a lower,a upper", [(k, 5, 6, 7) for k in range(n)]),
    "short rows": lambda n: table(
        "Country,Year,a,b", [(f"L{k // 2}", 2000 + k % 2, 5, 6)[: 3 + k % 2] for k in range(n)]
    ),
    "columns": lambda n: table(
        "Year," + ",".join(f"c{k}" for k in range(n // 4)),
        [(year, *[5] * (n // 4)) for year in (2000, 2001)],
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_ten_times_the_table_takes_at_most_twelve_times_the_calls(layout):
    def calls(size):
        profile = cProfile.Profile()
        profile.runcall(read_areas, layout(size), "table.csv", ImportOptions())
        return sum(entry.callcount for entry in profile.getstats())

    calls(100)
    assert calls(1_000) <= 12 * calls(100)


def test_among_very_many_areas_each_is_compared_with_its_neighbours(monkeypatch):
    monkeypatch.setattr(namesakes, "_MOST_PAIRS", 1_000)
    compared = calls_of(monkeypatch, namesakes, "_alike")
    names = ["Cote d'Ivoire", *(f"Zone {n}" for n in range(198)), "Cote d'Ivore"]
    content = table("Country,Year,a", [(name, 1900 + n, 5) for n, name in enumerate(names)])
    first = read_areas(content, "table.csv", ImportOptions())[0]
    assert "Ivore" in first.warnings[0].message
    assert len(compared) <= 20 * 200


@pytest.mark.parametrize("was_collecting", [True, False])
def test_nothing_of_a_file_is_kept_and_the_collector_is_left_as_it_was(was_collecting):
    (gc.enable if was_collecting else gc.disable)()
    try:
        read("Year,a\n2000,1\n2001,2")
        refusal("Year,a\n2000,1\n2001,2\n2002,many")
        assert gc.isenabled() == was_collecting
    finally:
        gc.enable()
    assert times.written.cache_info().currsize == 0
