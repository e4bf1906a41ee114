"""Damaged tables and odd options: the importer reads them or refuses them, and does so promptly.

HIVFIT_FUZZ_ROUNDS makes the run longer.
"""

import os
import random
import signal
from contextlib import suppress

import pytest

from hivfit import InputError
from hivfit.data.dataset import Dataset
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reader import read_areas, read_file
from tests.data.importing import test_round_trip as tables

ROUNDS = int(os.environ.get("HIVFIT_FUZZ_ROUNDS", "400"))
SECONDS = 5
SHAPES = [
    "Week,Cases\n51,9\n52,11\n53,4\n1,8\n2,5",
    "Week,2018/19,2017/18\n51,21,11\n52,22,12\n53,0,\n1,23,13",
    "Season,51,52,1\n2021/22,1,2,3\n2022/23,4,5,6",
    "Year,Oct,Nov,Dec,Jan,Total\n2019,1,-,3,4,8\n2020,5,6,7,99999,18",
    "Fiscal year,Quarter,Month,Week,Day,Deaths\n2019,4,12,52,27,1\n2019,1,1,1,3,2",
    "id,date,district,sex,age\n1,2010-03-04,A,M,34\n2,2010-03-04,B,F,28\n3,2012-11-30,A,M,41",
    "date\n2010-03-04\n2010-03-04\n2011-01-01",
    "Title\nSexo,2019,2020,Total\nM,30,28,58\nF,1,-,1\nTotal,31,28,59\nFonte: X\n\n-,Zero",
    "#,t,cases\n0,120\n1,180\n2,260",
    "year,deaths\n1,2000,12\n2,2001,13",
    "1983,5,60\n1984,8,190\n1985,30,360",
    "ปี,x\n2560,6400\n2561,6100",
    "series,time,value,sd,below,above,trials,95% CI\np,0,0.1,1,true,false,50,0-1\np,1,1,,,1,6,0-2",
    "REF_AREA,INDICATOR,TIME_PERIOD,OBS_VALUE,UNIT_MULT\nMLI,DEATHS,2000,5,3\nMLI,DEATHS,2001,6,3",
    "Year,Replicate,PLHIV,New infections\n2000,1,900,50\n2000,2,<100,>98\n2001,1,1.1 m,60",
]
CELLS = [
    *[
        "0",
        "-1",
        "1",
        "12",
        "13",
        "53",
        "54",
        "366",
        "-99",
        "999",
        "99999",
        "1e308",
        "-1e308",
        "1e-320",
        "1e15",
        "1800",
        "2199",
        "2199.999",
        "1799",
        "2560",
        "2649",
        "0.5",
        "1,046",
        "1.046",
        "-",
        "...",
        "<5",
        ">98",
        "<",
        "#",
        "%",
        '"',
        "5%",
        "2019",
        "2019/20",
        "2019-13",
        "2019W53",
        "219953",
        "180001",
        "FY18Q1",
        "FY99/00Q4",
        "2019S2",
        "Q4",
        "W53",
        "Jan",
        "Dec-Feb",
        "2020-02-29",
        "1800-01-01",
        "2199-12-31",
        "31/12/99",
        "38426",
        "20000",
        "令和元年",
        "民國999年",
        "2020年13月",
        "Total",
        "year",
        "date",
        "week",
        "month",
        "quarter",
        "day",
        "season",
        "value",
        "lower",
        "upper",
        "up",
        "sd",
        "trials",
        "tested",
        "below",
        "id",
        "country",
        "code",
        "sex",
        "²",
        "٣",
        "1-2",
        "nan",
        "inf",
        "true",
    ],
    *("", "", " ", "95% CI", "Oct 2022 - Sep 2023", "5 [4-6]", "9" * 400, "a " * 300, "1 " * 50),
]
OPTIONS = {
    "per": ["year", "quarter", "month", "week", "day"],
    "count_rows": [True],
    "header": ["none", "year,deaths", "week,a,b", ",,"],
    "dash": ["zero", "missing"],
    "weeks": ["iso", "mmwr", "january"],
    "year_start": ["2018-10", "2019-04", "0000-01", "1799-12"],
    "dates": ["day-first", "month-first", "year-first"],
    "decimal": [".", ","],
    "repeats": ["sum", "replicates"],
    "short_rows": ["pad"],
    "time_column": ["#1", "#2", "#9", "year"],
    "area_column": ["#1", "#3"],
    "area": ["A", "Mali"],
    "column": ["*", "#2", "Total"],
    "filter": ["sex=M", "#1=Total"],
    "sum": ["Month", "Sexo", "#1", "date"],
    "scale": ["#2=1e300", "#2=0.01"],
    "missing": ["none", "0", "2019"],
    "separator": [" ", ","],
}


def sound_rows(rng):
    if rng.random() < 0.6:
        return [line.split(",") for line in rng.choice(SHAPES).split("\n")]
    number = rng.choice(list(tables.NUMBERS.values()))
    return rng.choice(tables.LAYOUTS)(tables.Sample(rng, *rng.choice(tables.SPELLINGS), number))


def damage(rng, rows):
    row = rng.choice(rows)
    at = rng.randrange(len(row) + 1)
    match rng.randrange(9):
        case 0:
            del row[at : at + 1]
        case 1:
            row.insert(at, rng.choice(CELLS))
        case 2:
            rows.insert(rng.randrange(len(rows) + 1), list(row))
        case 3 if len(rows) > 1:
            rows.remove(row)
        case 4:
            cell = rng.choice(CELLS)
            for other in rows[1:]:
                other[at : at + 1] = [cell]
        case 5:
            rows[:] = [list(cells) for cells in zip(*filter(None, rows), strict=False)] or rows
        case _:
            row[at : at + 1] = [rng.choice(CELLS)]


def case(seed):
    rng = random.Random(seed)
    rows = sound_rows(rng)
    for _ in range(rng.randrange(4)):
        damage(rng, rows)
    content = bytearray(tables.as_text(rng, rows))
    if content and rng.random() < 0.1:
        content[rng.randrange(len(content))] = rng.randrange(256)
    names = rng.sample(list(OPTIONS), rng.choice([0, 1, 1, 2, 3]))
    names += ["per"] * (rng.random() < 0.2)
    return bytes(content), {name: rng.choice(OPTIONS[name]) for name in names}


def attempt(content, options):
    """Reads the file, answering up to three questions with their first choice."""
    with suppress(InputError):
        read_areas(content, "table.csv", ImportOptions(**options))
    for _ in range(4):
        try:
            dataset, _ = read_file(content, "table.csv", ImportOptions(**options))
        except InputError as error:
            if not error.choices:
                return
            options = options | {error.choices[0].field: error.choices[0].value}
        else:
            assert Dataset.model_validate_json(dataset.model_dump_json()) == dataset
            return


@pytest.fixture
def limit_time():
    """In seconds of this process's own work, so that a busy machine does not fail the test."""

    def give_up(*_):
        raise TimeoutError

    before = signal.signal(signal.SIGVTALRM, give_up)
    yield lambda: signal.setitimer(signal.ITIMER_VIRTUAL, SECONDS)
    signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    signal.signal(signal.SIGVTALRM, before)


@pytest.mark.parametrize("batch", range(10))
def test_a_damaged_table_is_read_or_refused(batch, limit_time):
    for number in range(ROUNDS):
        content, options = case(f"{batch} {number}")
        limit_time()
        try:
            attempt(content, options)
        except Exception as error:
            error.add_note(f"{content!r} with {options}")
            raise
