"""Spellings of numbers and times."""

import pytest

from tests.data.importing.files import doubts, read, refusal, values


def column(*cells):
    return "year\tdeaths\n" + "".join(f"{1990 + n}\t{cell}\n" for n, cell in enumerate(cells))


def dated(*cells):
    return "date;cases\n" + "".join(f"{cell};5\n" for cell in cells)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1 200 000", 1_200_000),
        ("1\u202f200\xa0000", 1_200_000),
        ("1'200'000", 1_200_000),
        ("1000 000", 1_000_000),
        ("1,200,000", 1_200_000),
        ("1.200.000", 1_200_000),
        ("12,00,000", 1_200_000),
        ("1.200,5", 1200.5),
        ("0,125", 0.125),
        ("10.1 m", 10_100_000),
        ("8,2 million", 8_200_000),
        ("1.2E+03", 1200),
        ("\u22125", -5),
        ("\uff11\uff12\uff0e\uff15", 12.5),
        ("120*", 120),
        ("...", None),
        ("\u2026", None),
        ("No data", None),
        ("N/A", None),
    ],
)
def test_a_figure(cell, value):
    assert values(column(7, cell))["deaths"][1991] == value


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("28 000 [19 000-43 000]", (28_000, 19_000, 43_000)),
        ("28 000 (19 000 \u2013 43 000)", (28_000, 19_000, 43_000)),
        ("1.1 m [900 000-1.3 m]", (1_100_000, 900_000, 1_300_000)),
        ("37.7 million [30.2-45.1]", (37_700_000, 30_200_000, 45_100_000)),
        ("12,5 [10,5; 14]", (12.5, 10.5, 14)),
    ],
)
def test_a_figure_with_bounds(cell, expected):
    series = read(column(cell)).dataset.series["deaths"]
    assert (*series.value, *series.lower, *series.upper) == expected


@pytest.mark.parametrize("cell", [">98", "\u226598", "more than 98", ">98 [90->98]"])
def test_a_limit_from_above_is_kept(cell):
    dataset, reading = read(column(95, cell))
    series = dataset.series["deaths"]
    assert (series.value, series.above, series.below) == ([95, 98], [False, True], None)
    assert (series.upper, reading.warnings) == (None, [])


def test_limits_in_a_sum():
    table = "year,sex,deaths\n1990,M,>50\n1990,F,7\n1991,M,>50\n1991,F,<5\n"
    series = read(table, sum="sex").dataset.series["deaths"]
    assert (series.value, series.above) == ([57, None], [True, False])


def test_a_limit_is_not_a_value_or_a_lower_bound():
    series = read(column("&lt;200 [&lt;100-&lt;500]", "600 [550-700]")).dataset.series["deaths"]
    assert (series.value, series.below) == ([200, 600], [True, False])
    assert (series.lower, series.upper) == ([None, 550], [500, 700])


@pytest.mark.parametrize("cell", ["12 34", "1,2,3", "100\xb2", "1e999", "5-10", "=1+1", "1O0"])
def test_what_is_not_a_number_is_named(cell):
    error = refusal(column(7, cell, 8))
    assert error.code == "unreadable_number"
    assert f"Line 3 has {cell!r}" in error.detail


@pytest.mark.parametrize(
    ("cell", "point", "comma"), [("1,046", 1046, 1.046), ("1.046", 1.046, 1046)]
)
def test_an_ambiguous_mark_is_asked_about(cell, point, comma):
    choices = refusal(column(cell)).choices
    found = [values(column(cell), **{c.field: c.value})["deaths"][1990] for c in choices]
    assert found == [point, comma]


def test_other_figures_settle_the_mark_unless_they_disagree():
    assert values(column("1,046", "2.5"))["deaths"][1990] == 1046
    assert values(column("1,046", "2,5"))["deaths"][1990] == 1.046
    assert refusal(column("1,046", "2,5", "2.5")).code == "ambiguous_number"
    assert values("year,x\n1990,7.312\n") == {"x": {1990: 7.312}}
    assert refusal("year,x\n1990,950\n1991,1.046\n").code == "ambiguous_number"


def test_codes_for_gaps():
    assert doubts(column(7, -99)) == ["negative_values"]
    found = values(column(7, "-99.0", "NR"), missing=["-99", "nr"])
    assert found["deaths"] == {1990: 7, 1991: None, 1992: None}


@pytest.mark.parametrize(
    "cell",
    [
        "2005-03-15",
        "15/03/2005",
        "3/15/2005",
        "15.3.2005",
        "15 Mar 2005",
        "March 15, 2005",
        "20050315",
        "38426",
        "2005-03-15T00:00:00Z",
    ],
)
def test_a_date(cell):
    assert values(dated(cell))["cases"] == {2005 + 73 / 365: 5}


@pytest.mark.parametrize(
    ("cells", "times"),
    [
        (["2020 (COVID-19 Pandemic)", "2019*", "2,018"], [2018, 2019, 2020]),
        (["2005Q3", "2006 Q1"], [2005.5, 2006]),
        (["2005-01", "2005-06"], [2005, 2005 + 151 / 365]),
        (["2005-06", "2006-07"], [2005, 2006]),
        (["1990,5", "1991"], [1990.5, 1991]),
        (["0", "7", "1999"], [0, 7, 1999]),
    ],
)
def test_times(cells, times):
    assert list(values(dated(*cells))["cases"]) == times


def test_the_order_of_day_and_month():
    assert refusal(dated("01/02/2005")).code == "ambiguous_date"
    assert values(dated("01/02/2005"), dates="day-first")["cases"] == {2005 + 31 / 365: 5}
    assert 2005 + 1 / 365 in values(dated("01/02/2005", "01/13/2005"))["cases"]


@pytest.mark.parametrize("cell", ["199", "19x2", "", "31/02/1992"])
def test_a_faulty_time_is_not_skipped(cell):
    error = refusal(dated(1990, 1991, cell, 1993))
    assert (error.code, error.detail[:6]) == ("unreadable_time", "Line 4")
