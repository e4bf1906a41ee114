"""Dates in other languages, with short years, and in several columns."""

import pytest

from tests.data.importing.files import doubts, read, refusal, values

# Days before each month of a common year.
JAN, FEB, MAR, APR, MAY, JUN, JUL, AUG, SEP, OCT, NOV, DEC = (
    days / 365 for days in (0, 31, 59, 90, 120, 151, 181, 212, 243, 273, 304, 334)
)
DAY = 1 / 365


def dated(*cells):
    return "date;cases\n" + "".join(f"{cell};5\n" for cell in cells)


def times(table, **options):
    [series] = read(table, **options).dataset.series.values()
    return pytest.approx(series.time, abs=1e-9, rel=0)


@pytest.mark.parametrize(
    "months",
    [
        "janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc.",
        "enero febrero marzo abril mayo junio julio agosto setiembre octubre noviembre diciembre",
        "jan fev mar abr mai jun jul ago set out nov dez",
        "Jänner Februar Mrz April Mai Juni Juli August September Oktober November Dezember",
    ],
)
@pytest.mark.parametrize("form", ["{} 2005", "{}-05", "1 {} 2005"])
def test_the_months_of_a_language(months, form):
    year = (JAN, FEB, MAR, APR, MAY, JUN, JUL, AUG, SEP, OCT, NOV, DEC)
    table = dated(*map(form.format, months.split()))
    assert times(table) == [2005 + month for month in year]
    assert doubts(table) == []


@pytest.mark.parametrize(
    ("cell", "time"),
    [
        ("1er mars 2005", 2005 + MAR),
        ("15 de março de 2005", 2005 + MAR + 14 * DAY),
        ("15. März 2005", 2005 + MAR + 14 * DAY),
        ("15-Mar-05", 2005 + MAR + 14 * DAY),
        ("15mar2005", 2005 + MAR + 14 * DAY),
        ("3/15/99 0:00", 1999 + MAR + 14 * DAY),
        ("99-03-15", 1999 + MAR + 14 * DAY),
        ("Mar-50", 1950 + MAR),
        ("Mar-49", 2049 + MAR),
        ("200503", 2005 + MAR),
        ("T3 2005", 2005.5),
        ("3. Quartal 2005", 2005.5),
        ("Q3-05", 2005.5),
        ("2005\xb9", 2005),
    ],
)
def test_a_date(cell, time):
    assert times(dated(cell)) == [time]


@pytest.mark.parametrize("cell", ["jui 2005", "05-Jan", "07/05"])
def test_what_names_no_one_time_is_refused(cell):
    assert refusal(dated("Jan-05", "Feb-05", cell)).code == "unreadable_time"


def test_the_century_is_stated():
    dataset, reading = read(dated("Dec-99", "Jan-00"))
    assert dataset.series["cases"].time == pytest.approx([1999 + DEC, 2000])
    assert "1950 to 2049" in " ".join(reading.notes)
    assert reading.warnings == []


def test_short_years_that_could_be_days_are_flagged():
    assert times(dated("Jan-05", "Jan-06")) == [2005, 2006]
    assert doubts(dated("Jan-05", "Jan-06")) == ["two_digit_years"]
    assert doubts(dated("Nov-05", "Dec-05", "Jan-06")) == []


def test_each_order_of_a_short_date_is_offered():
    table = dated("01/07/05", "01/07/06")
    found = {choice.value: times(table, dates=choice.value) for choice in refusal(table).choices}
    assert found == {
        "day-first": [2005 + JUL, 2006 + JUL],
        "month-first": [2005 + 6 * DAY, 2006 + 6 * DAY],
    }
    assert times(dated("31/12/05", "31/12/06")) == [2006 - DAY, 2007 - DAY]


def test_a_year_that_may_come_first_is_asked_about():
    table = dated("13-01-01", "14-01-01", "15-01-01")
    assert [choice.value for choice in refusal(table).choices] == ["day-first", "year-first"]
    assert times(table, dates="year-first") == [2013, 2014, 2015]


def test_how_a_short_date_is_written_tells_where_its_year_is():
    assert refusal(dated("15-01-01", "15-02-01")).code == "ambiguous_date"
    assert times(dated("15/01/01", "15/02/01")) == [2001 + 14 * DAY, 2001 + FEB + 14 * DAY]
    assert times(dated("01-Jan-05", "02-Jan-05")) == [2005, 2005 + DAY]


def test_bare_years_across_a_century():
    table = "year,cases\n98,1\n99,2\n00,3\n"
    assert values(table) == {"cases": {1998: 1, 1999: 2, 2000: 3}}
    assert doubts(table) == ["two_digit_years"]
    assert times("year,cases\n0,1\n50,2\n99,3\n") == [0, 50, 99]


@pytest.mark.parametrize(
    "table",
    [
        "Year,Month,Cases\n2005,1,1\n2005,2,2\n2005,3,3\n2006,1,4",
        "Mois,Année,Cases\njanvier,2005,1\nfévrier,2005,2\nmars,2005,3\njanvier,2006,4",
        "Year,Quarter,Month,Cases\n2005,1,01,1\n2005,1,02,2\n2005,1,03,3\n2006,1,01,4",
        "Year,Month,Cases\n2005,Jan-05,1\n2005,Feb-05,2\n2005,Mar-05,3\n2006,Jan-06,4",
        "Year,Month,Cases\n2005,Jan,1\n,Feb,2\n,Mar,3\n,Total,6\n2006,Jan,4\n,Total,4",
        "Year,Period,Cases\n2005,Jan,1\n2005,Feb,2\n2005,Mar,3\n2006,Jan,4",
        "Year,Jan,Feb,Mar,Total\n2005,1,2,3,6\n2006,4,,,4",
        "Month,2005,2006\nJan,1,4\nFeb,2,\nMar,3,\nTotal,6,4",
        "Country,2005,,,2006\n,Jan,Feb,Mar,Jan\nMali,1,2,3,4",
        "Country,Jan-05,Feb-05,Mar-05,Jan-06\nMali,1,2,3,4",
    ],
)
def test_a_year_and_a_month_are_one_time(table):
    [series] = values(table).values()
    known = {time: value for time, value in series.items() if value}
    assert list(known.values()) == [1, 2, 3, 4]
    assert list(known) == pytest.approx([2005, 2005 + FEB, 2005 + MAR, 2006], abs=1e-9, rel=0)


@pytest.mark.parametrize(
    ("table", "time"),
    [
        ("Year,Quarter,Cases\n2005,Q3,1", 2005.5),
        ("Año,Trimestre,Cases\n2005,III,1", 2005.5),
        ("Year,Month,Day,Cases\n2005,3,15,1", 2005 + MAR + 14 * DAY),
        # 4 January 2005 was a Tuesday.
        ("Year,Week,Cases\n2005,2,1", 2005 + 9 * DAY),
    ],
)
def test_other_parts_of_a_year(table, time):
    assert times(table) == [time]


@pytest.mark.parametrize(
    "table",
    [
        "Year,Month,Cases\n2005,1,1\n2005,13,2",
        "Year,Month,Cases\n2005,1,1\n2005,,2",
        "Year,Month,Week,Cases\n2005,1,1,1\n2005,6,1,2",
    ],
)
def test_a_faulty_month_or_week_is_named(table):
    error = refusal(table)
    assert (error.code, error.detail[:6]) == ("unreadable_time", "Line 3")


def test_monthly_counts_are_flagged_or_added_up():
    table = "Year,Month,Deaths\n2005,1,10\n2005,2,20\n2006,1,30\n2006,2,40\n"
    assert doubts(table) == ["counts_within_year"]
    assert doubts(table.replace("Deaths", "PLHIV")) == []
    assert values(table, sum="Month") == {"deaths": {2005: 30, 2006: 70}}
    assert values(table + "2005,Total,31\n", filter="Month=Total") == {"deaths": {2005: 31}}


@pytest.mark.parametrize(
    "table",
    [
        "Fiscal year,Quarter,Cases\n2005,1,1\n2005,2,2",
        "Year,Month,Cases\n2005,Nov,1\n2005,Dec,2\n2005,Jan,3",
        "Year,Oct,Nov,Dec,Jan\n2005,1,2,3,4",
    ],
)
def test_years_that_do_not_start_in_january_are_flagged(table):
    assert doubts(table) == ["fiscal_year"]


@pytest.mark.parametrize(
    "table",
    [
        "Year,AGO,MAR,KEN\n2005,1,2,3",
        "Year,Q1,Q2,Q3,Q4,Q5\n2005,1,2,3,4,5",
        "time,T1,T2,T3\n0,1,2,3\n1,1,2,3",
    ],
)
def test_headings_that_only_look_like_months_or_quarters(table):
    assert list(values(table)) == table.split()[0].split(",")[1:]


def test_labels_that_only_look_like_quarters():
    table = "Year,CD4 quartile,Cases\n2005,Q1,1\n2005,Q2,2"
    assert refusal(table).code == "ambiguous_strata"
