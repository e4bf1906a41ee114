"""Short periods added into long ones, and line lists counted."""

from datetime import date, timedelta

import pytest

from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reader import read_areas
from tests.data.importing.files import advised, chosen, doubts, on, only, read, refusal, values


def months(count, heading="Deaths"):
    rows = (f"{2019 + n // 12}-{n % 12 + 1:02},{n + 1}\n" for n in range(count))
    return f"Date,{heading}\n" + "".join(rows)


def days(first, count, step=1):
    return "Date,Cases\n" + "".join(f"{first + timedelta(n * step)},1\n" for n in range(count))


def test_the_advice_on_monthly_counts_gives_years():
    options = advised(months(24), "counts_within_year")
    assert values(months(24), **options) == {"deaths": {2019: 78, 2020: 222}}
    assert doubts(months(24), **options) == []
    assert values(months(24), sum="Date") == values(months(24), **options)


def test_months_across_are_added_or_their_total_is_read():
    content = "Year,Jan,Feb,Mar,Apr,May,Jun,Jul,Aug,Sep,Oct,Nov,Dec,Total\n2019" + ",2" * 12 + ",24"
    for options in ({"per": "year"}, {"sum": "Month"}, {"column": "Total"}):
        assert (only(content, **options).time, only(content, **options).value) == ([2019], [24])


@pytest.mark.parametrize(
    "content",
    [months(23), months(24).replace(",20\n", ",\n"), months(24).replace("2020-05,17\n", "")],
)
def test_a_year_that_lacks_a_month_has_no_sum(content):
    assert values(content, per="year") == {"deaths": {2019: 78, 2020: None}}
    assert doubts(content, per="year") == ["incomplete_year"]


@pytest.mark.parametrize(
    ("content", "per", "expected"),
    [
        (days(date(2019, 1, 1), 731), "year", [365, 366]),
        (days(date(2020, 1, 1), 60), "month", [31, 29]),
        (days(date(2021, 1, 4), 16), "week", [7, 7, None]),
        # ISO's 2020 runs for 53 weeks from 30 December 2019.
        (days(date(2019, 12, 30), 105, step=7), "year", [53, 52]),
        (months(6), "quarter", [6, 15]),
        ("Period,Cases\n2019S1,1\n2019S2,2\n2020S1,4\n", "year", [3, None]),
        ("Year,Cases\n2019,1\n2020,2\n", "year", [1, 2]),
    ],
)
def test_other_periods(content, per, expected):
    assert only(content, per=per).value == expected


def test_fiscal_quarters_add_into_their_own_year():
    content = "period,TX_NEW\n" + "".join(f"FY19Q{n},{n}\n" for n in (1, 2, 3, 4))
    assert values(content, per="year") == {"TX_NEW": {2018.75: 10}}


@pytest.mark.parametrize("heading", ["PLHIV", "TX_CURR", "art_current", "Cumulative cases"])
def test_a_stock_is_not_added_up(heading):
    assert only(months(30, heading), per="year").value == [12, 24, None]


@pytest.mark.parametrize(
    ("content", "per", "code"),
    [
        (months(12, "Positivity (%)"), "year", "invalid_sum"),
        (months(12), "week", "invalid_sum"),
        (days(date(2021, 1, 4), 20, step=7), "month", "invalid_sum"),
        ("t,cases\n0,1\n1,2\n", "year", "invalid_sum"),
        (months(5), "year", "no_figures"),
    ],
)
def test_what_cannot_be_added_up(content, per, code):
    error = refusal(content, per=per)
    assert (error.code, error.loc) == (code, ("per",))


def test_rates_and_averages_beside_counts_are_left_out():
    rows = "".join(f"2019,{month},5,1.5,350\n" for month in range(1, 13))
    content = f"Year,Month,Cases,Rate,Mean CD4\n{rows}"
    assert values(content, per="year") == {"Cases": {2019: 60}}
    assert refusal(content, per="year", column="Mean CD4").code == "invalid_sum"


CASES = "case_id,year,sex,age\n7,2012,F,30\n8,2010,M,41\n9,2010,F,28\n10,2013,M,52\n"


def test_a_line_list_is_counted():
    assert values(CASES) == {"cases": {2010: 2, 2011: 0, 2012: 1, 2013: 1}}
    assert doubts(CASES) == ["rows_counted"]
    assert only(CASES, filter="sex=F").value == [1, 0, 1, 0]
    assert refusal(CASES, per="month").code == "invalid_sum"


@pytest.mark.parametrize(
    "content",
    [
        "year,sex\n2010,M\n2010,F\n2012,F\n",
        "id,year,cd4\n1,2010,350\n2,2010,200\n3,2012,410\n",
        "patient,year,sex,weight\nA,2010,M,70\nB,2010,F,60\nC,2012,F,65\n",
        "year\n2010\n2010\n2012\n",
        "id,day,cd4\n1,3,350\n2,3,200\n3,5,410\n",
    ],
)
def test_the_first_choice_for_a_likely_line_list_counts_it(content):
    assert only(content, **chosen(content)).value == [2, 0, 1]


def test_faulty_figures_are_not_counted_as_rows():
    content = "id,year,sex,result\n1,2010,M,900 ± 12\n2,2010,F,800 ± 9\n"
    assert refusal(content).code == "no_figures"


@pytest.mark.parametrize(
    ("last", "starts"),
    [
        ("2021-01-08", [(2021, 1, 6), (2021, 1, 7)]),
        ("2021-03-08", [(2021, 1, 4), (2021, 1, 11)]),
        ("2021-11-08", [(2021, 1, 1), (2021, 2, 1)]),
        ("2023-11-08", [(2021, 1, 1), (2022, 1, 1)]),
    ],
)
def test_the_period_suits_the_dates(last, starts):
    series = only(f"id,date of diagnosis\n1,2021-01-06\n2,2021-01-06\n3,{last}\n")
    assert series.time[:2] == [on(*start) for start in starts]
    assert (series.value[:2], series.value[-1], sum(series.value)) == ([2, 0], 1, 3)


def test_cases_without_a_date_are_told_of():
    content = CASES + "11,,M,33\n12,NA,F,35\n"
    assert sum(only(content).value) == 4
    assert read(content).reading.warnings[0].message.startswith("2 of the cases have no time")


def test_every_area_is_counted_over_the_same_years():
    content = b"id,district,year\n1,North,2010\n2,North,2010\n3,South,2012\n"
    found = read_areas(content, "cases.csv", ImportOptions())
    assert [area.outcome.series["cases"].value for area in found] == [[2, 0, 0], [0, 0, 1]]
    assert all(area.outcome.dated for area in found)


def growing(heading):
    return f"Date,{heading}\n" + "".join(f"2019-{n:02},{1000 + n}\n" for n in range(1, 13))


@pytest.mark.parametrize(
    "heading",
    [
        "Cases to date",
        "Active infections",
        "cum_cases",
        "Cases YTD",
        "Ever enrolled",
        "Pacientes em tratamento",
    ],
)
def test_running_totals_and_people_in_care_keep_their_last_figure(heading):
    assert only(growing(heading), per="year").value == [1012]


@pytest.mark.parametrize(
    "heading", ["Cases among key population", "Active TB cases", "Visits by people in care"]
)
def test_events_among_a_group_are_added(heading):
    assert only(months(12, heading), per="year").value == [78]


def test_a_sum_of_figures_that_build_up_is_doubted():
    assert doubts(growing("Cohort"), per="year") == ["cumulative"]
    assert only(growing("Cohort current"), per="year").value == [1012]
    assert doubts(growing("Tests"), per="year") == []
    assert doubts(growing("Cohort").replace("1005", "990"), per="year") == []


def test_a_stock_summed_over_months_is_doubted():
    content = "Year,Month,PLHIV\n" + "".join(f"2019,{n},{1000 + n}\n" for n in range(1, 13))
    assert doubts(content, sum="Month") == ["cumulative"]
    assert values(content, per="year") == {"prevalence": {2019: 1012}}


def test_a_week_that_is_dated_by_its_end_belongs_to_the_year_of_its_middle():
    content = days(date(2018, 12, 29), 53, 7).replace("2018-12-29,1", "2018-12-29,1000")
    assert only(content, per="year").value == [1052]
    assert values(content.replace("Date", "Week ending"), per="year") == {"Cases": {2019: 52}}


@pytest.mark.parametrize(
    "headings", ["No,Year,Sex,Viral load", "Nr,Diagnosejahr,Geschlecht,Alter bei Diagnose"]
)
def test_a_count_is_offered_where_the_figures_describe_people(headings):
    content = f"{headings}\n1,2010,M,34\n2,2010,F,28\n3,2011,M,41\n4,2012,M,30\n"
    assert values(content, **chosen(content)) == {"cases": {2010: 2, 2011: 1, 2012: 1}}


def test_a_series_of_different_people_is_doubted():
    content = "patient_id,date,cd4\nP1,2010-03-01,350\nP2,2011-05-01,200\nP3,2012-01-04,120\n"
    assert doubts(content) == ["mixed_strata"]
    assert only(content, count_rows=True).value == [1, 1, 1]
    assert doubts(content.replace("P2", "P1").replace("P3", "P1")) == []
