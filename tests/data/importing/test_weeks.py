"""Weeks, seasons, fiscal years and other eras. The dates were read off a calendar."""

import pytest

from tests.data.importing.files import advised, doubts, on, only, read, refusal, values


def table(heading, *cells):
    return f"{heading};cases\n" + "".join(f"{cell};{n}\n" for n, cell in enumerate(cells, 1))


@pytest.mark.parametrize(
    ("heading", "cells", "times"),
    [
        ("Week", [51, 52, 1, 2], [51, 52, 53, 54]),
        ("Semana", [52, 53, 1], [52, 53, 54]),
        ("KW", ["KW 50", "KW 51", "KW 2"], [50, 51, 54]),
        ("time", [51, 52, 1], [51, 52, 53]),
        ("Surveillance week", [52, 1], [52, 53]),
        ("Month", [11, 12, 1], [11, 12, 13]),
        ("Month", ["Nov", "Dec", "Jan"], [11, 12, 13]),
        ("Week", [52, *range(1, 53), 1], list(range(52, 106))),
    ],
)
def test_periods_of_no_year_are_counted_on(heading, cells, times):
    dataset, reading = read(table(heading, *cells))
    series = dataset.series["cases"]
    assert (series.time, series.value) == (times, list(range(1, len(cells) + 1)))
    assert [warning.code for warning in reading.warnings] == ["year_inferred"]
    assert dataset.dated is None


def test_weeks_that_run_backwards_or_across():
    assert values(table("week", 2, 1, 52, 51))["cases"] == {51: 4, 52: 3, 53: 2, 54: 1}
    assert only("Week,51,52,1\nCases,7,8,9").value == [7, 8, 9]


def test_an_area_that_starts_after_new_year_keeps_step():
    content = "Region,Week,Cases\nA,52,1\nA,1,2\nA,2,3\nB,1,4\nB,2,5\n"
    assert only(content, area="B").time == [53, 54]


@pytest.mark.parametrize("cells", [(12, 24, 4, 48, 8), (52, 30, 2), (0, 52, 1), (1, 52)])
def test_weeks_that_are_merely_out_of_order_are_sorted(cells):
    assert only(table("week", *cells)).time == sorted(cells)
    assert doubts(table("week", *cells)) == []


def test_the_visits_of_a_second_patient_are_no_second_year():
    visits = table("week", *[4, 16, 28, 40, 52] * 2)
    assert refusal(visits).code == "repeated_time"
    assert set(only(visits, repeats="replicates").time) == {4, 16, 28, 40, 52}


def test_the_months_of_a_second_patient_are_no_second_year():
    rows = [f"{who},{month},{who + month}" for who in (1, 2) for month in range(1, 13)]
    assert refusal("\n".join(["id,month,load", *rows])).code == "repeated_time"
    bare = table("month", *[*range(1, 13)] * 2)
    assert max(only(bare, **advised(bare, "year_inferred")).time) == 12


def test_a_heading_tells_weeks_from_months():
    assert only(table("week", 202103, 202104)).time == [on(2021, 1, 18), on(2021, 1, 25)]
    assert only(table("SE", 202103, 202104)).time == [on(2021, 1, 18), on(2021, 1, 25)]
    assert only(table("month", 202103, 202104)).time == [on(2021, 3), on(2021, 4)]
    assert only(table("period", 202152, 202201)).time == [on(2021, 12, 27), on(2022, 1, 3)]
    assert refusal(table("period", 202111, 202112, 202113, 202201)).code == "unreadable_time"


def test_a_week_that_names_its_year_is_not_given_that_of_another_column():
    content = "Year,Week,Cases\n2019,201952,1\n2019,202001,2\n"
    assert only(content).time == [on(2019, 12, 23), on(2019, 12, 30)]


@pytest.mark.parametrize(
    ("year", "options", "starts", "codes"),
    [
        (2015, {}, [(2015, 12, 28), (2016, 1, 4)], []),
        (2008, {}, [(2008, 12, 28), (2009, 1, 4)], ["weeks_assumed"]),
        (2019, {}, [(2019, 12, 31), (2020, 1, 1)], ["weeks_assumed"]),
        (2020, {"weeks": "mmwr"}, [(2020, 12, 27), (2021, 1, 3)], []),
    ],
)
def test_week_53_tells_the_calendar(year, options, starts, codes):
    content = f"Year,Week,Cases\n{year},53,1\n{year + 1},1,2\n"
    assert only(content, **options).time == [on(*start) for start in starts]
    assert doubts(content, **options) == codes


def test_a_week_53_that_the_year_lacks():
    assert only("MMWR year,MMWR week,Cases\n2021,1,5").time == [on(2021, 1, 3)]
    assert refusal("Year,Week,Cases\n2019,53,1", weeks="iso").code == "unreadable_time"
    for filler in ("", 0):
        assert only(f"Week,2014,2015\n1,1,3\n52,2,4\n53,{filler},5\n").value == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    "content",
    [
        "Week,2021/22,2022/23\n51,1,4\n52,2,5\n1,3,6\n",
        "Season,51,52,1\n2021-2022,1,2,3\n2022-2023,4,5,6\n",
        "Season,Week,Cases\n2021-22,51,1\n2021-22,52,2\n2021-22,1,3\n"
        "2022-23,51,4\n2022-23,52,5\n2022-23,1,6\n",
        "Season,Week,Cases\n2022,1,6\n2022,52,5\n2022,51,4\n2021,1,3\n2021,52,2\n2021,51,1\n",
    ],
)
def test_a_season_passes_new_year(content):
    series = only(content)
    assert series.value == [1, 2, 3, 4, 5, 6]
    assert series.time[1:3] == [on(2021, 12, 27), on(2022, 1, 3)]
    assert doubts(content) == ["year_inferred"]


def test_a_stratum_that_lacks_the_first_months_makes_no_season():
    rows = [("F", m) for m in (11, 12)] + [("M", m) for m in range(1, 13)]
    content = "Year,Sex,Month,Cases\n" + "".join(f"2005,{sex},{m},1\n" for sex, m in rows)
    assert only(content, filter="Sex=M").time == [on(2005, month) for month in range(1, 13)]


def test_the_last_week_of_the_year_before():
    content = "Year,Week,Cases\n2021,53,1\n2021,1,2\n2021,2,3\n"
    assert only(content).time == [on(2020, 12, 28), on(2021, 1, 4), on(2021, 1, 11)]


@pytest.mark.parametrize("cells", [("FY19Q1", "FY19Q2"), ("Q1 FY2019", "Q2 FY2019")])
def test_fiscal_quarters(cells):
    content = table("period", *cells)
    assert (only(content).time, doubts(content)) == ([2018.75, 2019], ["fiscal_year"])
    assert only(content, year_start="2019-04").time == [2019.25, 2019.5]
    assert doubts(content, year_start="2019-04") == []
    assert refusal(content, year_start="2010-04").loc == ("year_start",)


@pytest.mark.parametrize(
    ("content", "times"),
    [
        ("Fiscal year,Quarter,Cases\n2019,1,1\n2019,4,2\n", [2018.5, 2019.25]),
        ("Year,Quarter,Cases\n2018/19,Q1,1\n2018/19,Q3,2\n", [2018.5, 2019]),
        ("Fiscal year,Month,Cases\n2019,1,2\n2019,8,1\n", [on(2018, 8), 2019]),
    ],
)
def test_the_start_of_a_fiscal_year_is_asked_for(content, times):
    [warning] = read(content).reading.warnings
    assert (warning.code, "Give year_start" in warning.message) == ("fiscal_year", True)
    series = only(content, year_start="2018-07")
    assert (series.time, series.value) == (times, [1, 2])


def test_whole_fiscal_years():
    assert only(table("FY", "FY19", "FY20")).time == [2019, 2020]
    assert only(table("FY", "FY19", "FY20"), year_start="2018-10").time == [2018.75, 2019.75]


@pytest.mark.parametrize(
    "content",
    [
        table("Year", 2561, 2562, 2563),
        table("ปี พ.ศ.", 2561, 2562, 2563),
        table("年", "平成30年", "令和元年", "令和2年"),
        table("年", "民國107年", "民國108年", "民國109年"),
        "จังหวัด,2561,2562,2563\nน่าน,1,2,3",
    ],
)
def test_other_eras_are_converted(content):
    assert (only(content).time, doubts(content)) == ([2018, 2019, 2020], ["calendar_converted"])


def test_what_is_not_converted():
    assert only(table("day", 2561, 2562)).time == [2561, 2562]
    assert values("year,deaths\n2000,2561\n2001,2562") == {"deaths": {2000: 2561, 2001: 2562}}
    assert doubts(table("Year (EC)", 2010, 2011)) == ["times_not_years"]
    assert doubts(table("سال", 1398, 1399), time_column="سال") == ["times_not_years"]


@pytest.mark.parametrize("heading", ["date", "Fecha", "data"])
def test_a_day_that_is_headed_date(heading):
    assert only(f"year,month,{heading},cases\n2021,3,9,5\n").time == [on(2021, 3, 9)]


@pytest.mark.parametrize(
    ("content", "dated"),
    [
        (table("year", 2000, 2001), True),
        (table("time", "2000.5", 2001), True),
        (table("date", 38426, 38427), True),
        (table("year", 99, "00"), True),
        (table("t", 0, 1), None),
        (table("year", 1, 2), None),
        (table("day", 1990, 1991), None),
    ],
)
def test_only_calendar_times_are_dated(content, dated):
    assert read(content).dataset.dated is dated


def test_close_dates_bring_a_note_on_the_time_unit():
    def notes(*cells):
        return " ".join(read(table("date", *cells)).reading.notes)

    assert "time_unit" in notes("2020-03-01", "2020-03-08")
    assert "time_unit" not in notes("2020-03-01", "2021-03-01")


@pytest.mark.parametrize(
    ("heading", "cells", "times"),
    [
        ("Quarter", ["2019-3", "2019-4", "2020-1"], [2019.5, 2019.75, 2020]),
        ("Quarter", ["2019.1", "2019.2"], [2019, 2019.25]),
        ("Quarter", ["201901", "201902"], [2019, 2019.25]),
        ("Quarter", ["1/2019", "2/2019"], [2019, 2019.25]),
        ("Trimestre", ["20191", "20192"], [2019, 2019.25]),
        ("Semestre", ["2019-1", "2019-2"], [2019, 2019.5]),
        ("Month", ["2019.09", "2019.1", "2019.11"], [on(2019, 9), on(2019, 10), on(2019, 11)]),
        ("Quarter", ["2019-03", "2019-06"], [on(2019, 3), on(2019, 6)]),
        ("Quarter", ["2019-01", "2019-04"], [2019, on(2019, 4)]),
        ("Quarter", ["2019.25", "2019.5"], [2019.25, 2019.5]),
        ("weeknr", ["202002", "202003"], [on(2020, 1, 6), on(2020, 1, 13)]),
    ],
)
def test_the_heading_says_which_parts_of_a_year_are_numbered(heading, cells, times):
    assert only(table(heading, *cells)).time == times
    assert doubts(table(heading, *cells)) == []


@pytest.mark.parametrize("mark", ".-")
def test_numbers_that_start_again_each_year_are_doubted(mark):
    cells = [f"{year}{mark}{n}" for year in (2019, 2020) for n in range(1, 5)]
    assert doubts(table("period", *cells)) == ["times_not_years"]
    assert only(table("quarter", *cells), per="year").value == [10, 26]


def test_naming_a_calendar_of_weeks_says_that_the_times_are_weeks():
    content = table("time", 202002, 202003)
    assert only(content).time == [on(2020, 2), on(2020, 3)]
    assert any("give weeks=iso" in note for note in read(content).reading.notes)
    assert only(content, weeks="iso").time == [on(2020, 1, 6), on(2020, 1, 13)]


def test_weeks_pass_new_year_over_a_winter_without_reports():
    assert only(table("Week", 45, 46, 47, 10, 11)).time == [45, 46, 47, 62, 63]


def test_a_season_may_be_named_after_its_years():
    content = "Week,2017-2018 season,2018-2019 season\n52,1,3\n1,2,4\n"
    assert only(content).time[:2] == [on(2017, 12, 25), on(2018)]


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Year,Month,Day of month", "2020,4,{}"),
        ("Year,Month,Date", "2020,April,{}th"),
        ("month,day", "2020-04,{}"),
        ("date,month", "{},April 2020"),
        ("year,date", "2020,{} April"),
        ("year,date", "2020,Apr-{}"),
    ],
)
def test_a_day_that_stands_apart_is_part_of_the_date(headings, cells):
    content = f"{headings},cases\n{cells.format(8)},1\n{cells.format(9)},2\n"
    assert only(content).time == [on(2020, 4, 8), on(2020, 4, 9)]


def test_days_beside_their_month_can_be_added():
    content = "month,day,cases\n2020-04,8,1\n2020-04,9,2\n"
    assert only(content, sum="day").value == [3]


def test_the_length_of_a_month_is_not_its_day():
    assert only("month,days,cases\n2020-04,30,1\n2020-05,31,2\n").time == [on(2020, 4), on(2020, 5)]
