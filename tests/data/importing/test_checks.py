"""Files that can be read as written, and should not be believed without a look."""

import pytest

from tests.data.importing.files import doubts, refusal, values


def yearly(*cells, heading="Deaths"):
    return f"Year,{heading}\n" + "".join(f"{1990 + n},{cell}\n" for n, cell in enumerate(cells))


def test_limits_without_their_sign_are_flagged_and_kept():
    written = [100, 100, 100, 200, 500, 500, 1000, 1100]
    assert doubts(yearly(*written)) == ["possible_limits"]
    assert list(values(yearly(*written))["deaths"].values()) == written


def test_other_areas_show_that_one_round_figure_is_a_limit():
    table = "Country,Indicator,1990,1991,1992\nA,Deaths,100,100,100\nB,Deaths,200,500,500\n"
    table += "C,Deaths,500,560,640\nD,Deaths,1000,1100,1300\nC,Tests,30,40,350\n"
    assert doubts(table, area="C") == ["possible_limits"]
    assert doubts(table, area="D") == []


@pytest.mark.parametrize(
    "table",
    [
        yearly(80, 100, 100, 100, 110),
        yearly(100, 200, 500, 1000, 2000),
        yearly(100, 100, 100, 200, 300, 400, 500),
        yearly("<100", 100, 100, 100),
        yearly(1000, 1000, 1000),
        yearly(100, 100, 100, heading="Coverage (%)"),
    ],
)
def test_round_figures_are_not_always_limits(table):
    assert doubts(table) == []


@pytest.mark.parametrize(
    ("table", "code"),
    [
        (yearly(900, 912000, 910), "sudden_jump"),
        (yearly("980 000", 1.1, 1.2), "sudden_jump"),
        (yearly(900, 910, 0), "sudden_jump"),
        (yearly(1.234, 1.456), "count_or_rate"),
        (yearly(37.7, 38.4, heading="PLHIV"), "count_or_rate"),
        ("Cumulative since 1981\n" + yearly(5, 9), "cumulative"),
        ("Year,Type,Deaths\n1990,Cumulative,5", "cumulative"),
        ("Children (0-14)\n" + yearly(5, 9), "part_of_population"),
        ("Year,Deaths\nMales,\n1990,5\nFemales,\n1991,9", "part_of_population"),
        ("Year,Sex,Deaths\n1990,M,5", "part_of_population"),
        ("Year,Population,Deaths\n1990,Sex workers,5", "part_of_population"),
        ("Year,Variant,Deaths\n1990,Lower bound,5", "bounds_as_values"),
        ("Year,Deaths\n2022,90\n2023 (Jan-Jun),45", "uneven_period"),
        ("Indicator,1990 (and earlier),1991\nDeaths,90,45", "uneven_period"),
    ],
)
def test_a_doubt(table, code):
    assert doubts(table) == [code]


@pytest.mark.parametrize(
    "table",
    [
        yearly(0, 2, 150, 2400),
        yearly(0.51234, 1.98765),
        "Table 2-1. Adults and children, 1990-2024\n" + yearly(5, 9),
        "Year,Sex,Deaths\n1990,Both sexes,5",
        "Year,Deaths\n2019,90\n2020 (COVID-19 Pandemic),45",
    ],
)
def test_no_doubt(table):
    assert doubts(table) == []


@pytest.mark.parametrize(
    "rows",
    [
        "1990,MSM,9\n1990,All other,90",
        "1990,HIV,9\n1990,All causes,90",
        "1990,C,9\n1990,T,90",
        "1990,Urban,90\n1990,All rural,9",
    ],
)
def test_what_only_sounds_like_a_total_is_asked_about(rows):
    assert refusal(f"Year,Kind,Deaths\n{rows}").code == "ambiguous_strata"


@pytest.mark.parametrize("name", ["<b>Mali</b>", "\x1b[32mMali\x1b[0m"])
def test_markup_does_not_part_a_row_from_its_area(name):
    table = f"Country,Year,Deaths\n{name},1990,1\nMali,1991,2"
    assert values(table, area="Mali") == {"deaths": {1990: 1, 1991: 2}}


def test_a_row_whose_area_has_a_remark_is_not_lost_in_silence():
    table = "Country,Year,Deaths\nMali (revised later),1990,1\nMali,1991,2"
    assert doubts(table, area="Mali") == ["similar_area"]
