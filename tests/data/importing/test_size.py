"""The limit on observations: what it refuses, how soon, and what it must let through."""

import json
from datetime import date, timedelta

import pytest

from hivfit import InputError, Workspace, read_dataset
from hivfit.data.importing.cells import times
from hivfit.data.importing.extraction.extractor import Extractor
from hivfit.data.importing.options import FileLimits, ImportOptions
from hivfit.data.importing.series.number_format import Spelling
from hivfit.limits import Limits
from hivfit.running.lookup import MemoryLookup
from hivfit_api.batch_files import EveryArea, areas_of_file, plan_from_files
from hivfit_api.documents import imported
from hivfit_cli.backends.local import Local
from hivfit_cli.client import RefusalError
from tests.data.importing.files import calls_of, table, workbook

YEARS = range(1990, 2020)
DAYS = [date(2001, 1, 1) + timedelta(days=n) for n in range(730)]
BY_SEX = [(year, sex, 300 + year) for year in YEARS for sex in ("Men", "Women")]
BY_AREA = [(f"Land {n}", year, 300 + year) for n in range(40) for year in YEARS]


def preview(content, most, **options):
    limits = Limits(max_observations=most)
    return imported("table", content, ImportOptions(**options), FileLimits(), limits)


def every_area(content, most):
    limits = Limits(max_observations=most)
    return areas_of_file(("table", content), EveryArea(), FileLimits(), limits).areas


def refused(work, *arguments, **options):
    with pytest.raises(InputError) as caught:
        work(*arguments, **options)
    return caught.value


def yearly(figure):
    return table("Year,Cases", [(year, figure(year)) for year in YEARS])


SIZES = {
    "plain": (yearly(lambda year: 5), {}, 30),
    "gaps after the first figure": (yearly(lambda year: 5 if year == 1990 else ""), {}, 30),
    "gaps before the first figure": (yearly(lambda year: 5 if year >= 2010 else "..."), {}, 10),
    "codes before it": (yearly(lambda year: 5 if year >= 2010 else 99999), {}, 10),
    "gaps that are named": (yearly(lambda year: 5 if year >= 2010 else 4), {"missing": "4"}, 10),
    "an empty column": (table("Year,a,b", [(y, 5, "-") for y in YEARS]), {}, 30),
    "a later column that starts sooner": (
        table("Year,a,b", [(y, 5 if y >= 2010 else "...", 6 if y >= 2000 else "") for y in YEARS]),
        {},
        40,
    ),
    "one column": (table("Year,a,b", [(y, 5, 6) for y in YEARS]), {"column": "b"}, 30),
    "bounds": (table("Year,a,Low,High", [(y, 5, 4, 6) for y in YEARS]), {}, 30),
    "one area": (table("Country,Year,Cases", BY_AREA), {"area": "Land 7"}, 30),
    "a filter": (table("Year,Sex,Cases", BY_SEX), {"filter": "Sex=Men"}, 30),
    "a sum": (table("Year,Sex,Cases", BY_SEX), {"sum": "Sex"}, 30),
    "a total": (table("Year,Sex,Cases", [*BY_SEX, (2000, "Total", 4600)]), {}, 1),
    "per": (table("Date,Cases", [(day, 5) for day in DAYS]), {"per": "year"}, 2),
    "a line list": (table("id,Date", enumerate(DAYS)), {"per": "quarter"}, 8),
    "copied rows": (table("Year,Cases", [(y, 5) for y in YEARS] * 2), {}, 30),
    "replicates": (table("Year,a", [(y, 5) for y in YEARS] * 2), {"repeats": "replicates"}, 60),
    "parts": (table("Year,Cases", [(y, 5) for y in YEARS] * 2), {"repeats": "sum"}, 30),
    "a number spelt twice": (
        table("t,a", [(f"{n}{z}", 5) for n in range(9) for z in ("", ".0")]),
        {},
        9,
    ),
    "a date spelt twice": (
        table("Date,a", [(f"{day:{form}}", 5) for day in DAYS for form in ("%F", "%d/%m/%Y")]),
        {},
        730,
    ),
    "an empty week 53": (
        table("Week,a", [(201900 + n, int(n < 53)) for n in range(1, 54)]),
        {},
        52,
    ),
    "years across": (table("Indicator,2001,2002,2003", [("a", 1, 2, 3), ("b", 4, 5, 6)]), {}, 6),
    "a workbook": (workbook(data=[["Year", "a", "b"], *([y, 5, 6] for y in YEARS)]), {}, 60),
}


@pytest.mark.parametrize(("content", "options", "size"), SIZES.values(), ids=SIZES)
def test_the_limit_is_on_the_observations_that_the_data_set_has(content, options, size):
    series = preview(content, size, **options).series
    assert sum(len(one.time) for one in series.values()) == size
    if size > 1:
        error = refused(preview, content, size - 1, **options)
        assert error.code == "limit_exceeded"
        assert "HIVFIT_MAX_OBSERVATIONS" in error.detail


WIDE = "Day," + ",".join(f"marker {n}" for n in range(49))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (table(WIDE, [(n, *[7] * 49) for n in range(200)]), {}),
        (table("Day,a", [(n, 7) for n in range(2_000)]), {}),
        (table("Day,a", [(n % 9, 7) for n in range(2_000)]), {"repeats": "replicates"}),
        (table("Date,Sex,a", [(day, sex, 7) for day in DAYS for sex in ("Men", "All")]), {}),
    ],
    ids=["wide", "tall", "replicates", "strata"],
)
def test_a_long_table_is_refused_before_a_figure_is_read(monkeypatch, content, options):
    read = calls_of(monkeypatch, Spelling, "observation")
    assert refused(preview, content, 500, **options).code == "limit_exceeded"
    assert not read


def test_a_tall_table_is_refused_before_most_of_its_times_are_parsed(monkeypatch):
    parsed = calls_of(monkeypatch, times, "_as_number")
    content = table("Day,a", [(n, 7) for n in range(60_000)])
    assert refused(preview, content, 50_000).code == "limit_exceeded"
    assert 0 < len(parsed) < 21_000


def test_reading_stops_at_the_series_that_passes_the_limit(monkeypatch):
    read = calls_of(monkeypatch, Spelling, "observation")
    content = table(WIDE, [(n, *[0] * 49) for n in range(200)])
    assert refused(preview, content, 500).code == "limit_exceeded"
    assert len(read) == 600


@pytest.mark.parametrize(
    "content",
    [
        table("Country,Year,Cases", BY_AREA),
        table(
            f"Country,{','.join(map(str, YEARS))}", [(f"Land {n}", *[7] * 30) for n in range(40)]
        ),
    ],
    ids=["long", "years across"],
)
def test_reading_stops_at_the_area_that_passes_the_limit(monkeypatch, content):
    assert len(every_area(content, 1_200)) == 40
    read = calls_of(monkeypatch, Spelling, "observation")
    finished = calls_of(monkeypatch, Extractor, "finish")
    error = refused(every_area, content, 100)
    assert (error.code, error.loc) == ("limit_exceeded", ("file",))
    assert (len(read), len(finished)) == (120, 0)


def test_an_area_that_cannot_be_read_does_not_count():
    content = table("Country,Year,Cases", [*BY_AREA[:60], ("Land 0", 2020, "many")])
    assert [bool(area.error) for area in every_area(content, 30)] == [True, False]


def test_in_a_batch_only_areas_with_a_population_count(monkeypatch):
    deaths = "deaths.csv", table("Country,Year,Deaths", BY_AREA)
    people = (
        "people.csv",
        table("Country,Year,Population", [(*row[:2], 10**7) for row in BY_AREA[:60]]),
    )
    request = json.dumps({"models": ["erlang-m2", "erlang-m4"]})

    def plan(most):
        lookup = MemoryLookup(Limits(max_observations=most))
        return plan_from_files(deaths, people, EveryArea(), [], request, FileLimits(), lookup)

    assert sum(not area.error for area in plan(60).request.areas) == 2
    drafted = calls_of(monkeypatch, Extractor, "draft")
    assert "HIVFIT_MAX_OBSERVATIONS" in refused(plan, 59).detail
    assert len(drafted) == 2 + 2


@pytest.mark.parametrize(
    ("header", "code"),
    [("Country,Year,a,b", "ambiguous_area"), ("Note,Year,Deaths,AIDS deaths", "ambiguous_column")],
)
def test_a_question_comes_before_the_limit_and_before_any_figure(monkeypatch, header, code):
    read = calls_of(monkeypatch, Spelling, "observation")
    assert refused(preview, table(header, [(*row, 5) for row in BY_AREA]), 5).code == code
    assert not read


def test_strata_are_still_a_question_in_a_file_past_the_limit():
    assert refused(preview, table("Year,Sex,Cases", BY_SEX), 5).code == "ambiguous_strata"


@pytest.mark.parametrize("limit", ["upload_bytes", "unpacked_bytes", "file_cells", "observations"])
def test_the_library_and_the_command_obey_the_variable_that_they_name(monkeypatch, tmp_path, limit):
    file, variable = tmp_path / "cases.xlsx", f"HIVFIT_MAX_{limit.upper()}"
    file.write_bytes(SIZES["a workbook"][0])
    monkeypatch.setenv(variable, "20")
    assert variable in refused(read_dataset, file).detail
    with pytest.raises(RefusalError, match=variable):
        Local(1).preview((file.name, file.read_bytes()), {})
    monkeypatch.setenv(variable, str(10**18))
    assert len(read_dataset(file).series) == 2
    assert len(Local(1).preview((file.name, file.read_bytes()), {})["series"]) == 2


def test_unless_it_is_set_the_limit_on_observations_is_left_to_the_workspace(tmp_path):
    file = tmp_path / "long.csv"
    file.write_bytes(table(WIDE, [(n, *[7] * 49) for n in range(2_050)]))
    dataset = read_dataset(file)
    assert sum(len(one.time) for one in dataset.series.values()) == 100_450
    fit = {"model": "erlang-m2", "dataset": dataset}
    assert "HIVFIT_MAX_OBSERVATIONS" in refused(Workspace().run, "fit", **fit).detail
    roomy = Workspace(limits={"max_observations": 100_450})
    assert refused(roomy.run, "fit", **fit).code != "limit_exceeded"
