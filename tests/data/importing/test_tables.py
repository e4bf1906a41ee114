"""Shapes of text files."""

import pytest

from tests.data.importing.files import doubts, read, refusal, values

CLEAN = "Country,Year,Deaths\nCôte d'Ivoire,1990,1950\nCôte d'Ivoire,1991,2010\nMali,1990,70\n"
WIDE = "Country,1991,1990\nCôte d'Ivoire,2010,1950\nMali,80,70\n"
DEATHS = {"deaths": {1990: 1950, 1991: 2010}}
CHANGES = {
    **{
        e: lambda t, e=e: t.encode(e)
        for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{f"separator {s!r}": lambda t, s=s: t.replace(",", s) for s in (";", "\t", "|", " , ")},
    "declared separator": lambda t: "sep=:\n" + t.replace(",", ":"),
    "old line ends": lambda t: t.replace("\n", "\r"),
    "capitals": str.upper,
    "blank rows": lambda t: t.replace("\n", "\n\n,,\n"),
    "titles": lambda t: f"Estimates, by country\nUpdated,2022-09-16\n\n{t}",
    "footers": lambda t: f"{t}\nSource: UNAIDS, 2023\n* provisional\n",
    "trailing separators": lambda t: t.replace("\n", ",\n"),
    "empty first column": lambda t: "," + t.replace("\n", "\n,"),
    "header again": lambda t: t.replace("Mali", t.partition("\n")[0] + "\nMali"),
}


@pytest.mark.parametrize("table", [CLEAN, WIDE], ids=["long", "wide"])
@pytest.mark.parametrize("change", CHANGES)
def test_a_variant_gives_the_clean_result(table, change):
    assert values(CHANGES[change](table), filename="deaths.csv", area="cote d'ivoire") == DEATHS


@pytest.mark.parametrize(
    "table",
    [
        "year,deaths,deaths_lower,deaths_upper\n1990,5,4,7\n1991,6,5,8",
        "Year,upper,lower,Deaths\n1990,7,4,5\n1991,8,5,6",
        "Year,Deaths (high estimate),Deaths,Deaths (low estimate)\n1990,7,5,4\n1991,8,6,5",
        "Title\n,Deaths,,\n,Estimate,Low,High\n1990,5,4,7\n1991,6,5,8",
        "Year,Deaths,,\n,Estimate,Low,High\n1990,5,4,7\n1991,6,5,8",
        "measure,metric,year,val,upper,lower\nDeaths,Number,1990,5,7,4\nDeaths,Rate,1990,1,2,0\n"
        "Deaths,Number,1991,6,8,5",
        "Deaths\nArea,1990,1990_lower,1990_upper,1990_Footnote,1991,1991_lower,1991_upper\n"
        'X,5,4,7,"a, b",6,5,8',
        "Subgroup,Year,Deaths\nAll ages estimate,1990,5\nAll ages estimate,1991,6\n"
        "All ages lower estimate,1990,4\nAll ages lower estimate,1991,5\n"
        "All ages upper estimate,1990,7\nAll ages upper estimate,1991,8",
        ",1990,,,1991,,\n,Estimate,Low,High,Estimate,Low,High\nDeaths,5,4,7,6,5,8",
        ",Deaths,Deaths\nCountry,1991,1990\nX,6 [5-8],5 [4-7]",
    ],
)
def test_bounds_find_their_values(table):
    [(name, series)] = read(table).dataset.series.items()
    assert (name, series.time) == ("deaths", [1990, 1991])
    assert (series.value, series.lower, series.upper) == ([5, 6], [4, 5], [7, 8])


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("Year,1990,1991\nDeaths,1950,2010", {}),
        ("Series Name,1990 [YR1990],1991 [YR1991]\nDeaths,1950,2010", {}),
        ("Country,deaths_1990,deaths_1991\nX,1950,2010", {}),
        (",Deaths,\nCountry,1990 (revised),1991\nX,1950,2010", {}),
        (",year,deaths\n0,1990,1950\n1,1991,2010", {}),
        ("rok,deaths\n1990,1950\n1991,2010\nTotal,3960", {}),
        ("year  deaths\n1990  1950\n1991  2010\n", {}),
        ("AIDS deaths\nYear,Mali,Chad\n1990,1950,1\n1991,2010,2", {"area": "Mali"}),
        ("Site,Year,Deaths\nA,1990,1950\nA,1991,2010\nB,1990,3", {"area": "A"}),
        ("Year,Date,Deaths\n1990,2020-01-01,1950\n1991,2020-01-01,2010", {"time_column": "year"}),
    ],
)
def test_other_shapes(table, options):
    assert values(table, **options) == DEATHS


CODED = "Name,Code,Indicator,1990,1991,\nChad,TCD,Deaths,1,2,\nMali,MLI,Deaths,3,4,\n"


def test_a_name_that_has_run_into_its_code_is_not_read_shifted():
    table = CODED + "Congo COD,Deaths,1950,2010,\n"
    assert values(table, area="COD") == DEATHS
    assert doubts(table, area="COD") == ["row_mended"]


def test_a_row_that_does_not_line_up_stops_only_its_own_area():
    table = CODED + "Togo,TGO,Deaths,5\n"
    assert refusal(table, area="Togo").code == "short_row"
    assert values(table, area="Togo", short_rows="pad") == {"deaths": {1990: 5, 1991: None}}
    assert values(table, area="Mali") == {"deaths": {1990: 3, 1991: 4}}


@pytest.mark.parametrize(
    ("content", "code"),
    [
        ("", "unreadable_file"),
        ("<!DOCTYPE html><p>Sign in", "unreadable_file"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "unreadable_file"),
        ('year,deaths,note\n1990,1,"a\n1991,2,b\n', "unreadable_file"),
        ("year,deaths\n", "no_table"),
        ("0,5\n1,6\n2,7\n", "no_header"),
        ("1990,1950\n1991,2010\n1992,2020\n", "no_header"),
        ("visit,load\n1,5\n2,6\n", "no_time_column"),
        ("year,deaths\n1990,950\n1991,1,046\n1992,900\n", "long_row"),
        ("year,deaths\n1990,1\n\nyear,births\n1991,2\n", "several_tables"),
        ("year,date,deaths\n1990,2020-01-01,1\n", "ambiguous_time"),
        ("year,deaths\n1990,...\n", "no_figures"),
    ],
)
def test_refusals(content, code):
    assert refusal(content).code == code


def test_encodings_that_are_guessed_or_wrong():
    assert doubts(CLEAN.encode("cp1252"), area="Mali") == ["encoding_guessed"]
    assert refusal(CLEAN.encode("cp1252"), encoding="utf-8").detail.startswith("Line 2")
    assert refusal(CLEAN, encoding="zlib").code == "wrong_encoding"


def test_cells_are_counted_before_they_are_parsed():
    assert "HIVFIT_MAX_FILE_CELLS" in refusal(CLEAN, limits={"max_file_cells": 11}).detail
