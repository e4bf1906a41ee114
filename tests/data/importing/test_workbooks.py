"""Workbooks, and the limits on them."""

from datetime import date
from pathlib import Path

import pytest

from tests.data.importing.files import read, refusal, values, workbook

PLAIN = [["Year", "Deaths"], [1990, 1.046], [1991, "1 200"]]
DEATHS = {"deaths": {1990: 1.046, 1991: 1200}}


def test_estimates_under_two_header_rows():
    groups = [
        "Adults (15-49) prevalence (%)",
        "AIDS-related deaths among adults and children",
        "Estimated adults (15+) living with HIV",
        "Estimated adults and children living with HIV",
    ]
    rows = [
        ["HIV estimates"],
        ["1990-2024"],
        [],
        [None] * 3 + [cell for group in groups for cell in (group, None, None)],
        [None] * 3 + ["Estimate", "Low", "High"] * 4,
        [
            1990,
            "KEN",
            "Kenya",
            6,
            5,
            7,
            "95 000",
            6600,
            "140 000",
            3,
            2,
            4,
            "1.5 m",
            "1.3 m",
            "2 m",
        ],
        [1990, "MLI", "Mali", *["..."] * 12],
    ]
    other = [["Year", "Country", "Tested"], [1990, "Kenya", 5]]
    content = workbook(Notes=[["Read me"]], Testing=other, Estimates=rows)
    dataset, reading = read(content, area="KEN")
    assert {name: (*s.value, *s.lower, *s.upper) for name, s in dataset.series.items()} == {
        "deaths": (95_000, 6_600, 140_000),
        "prevalence": (1_500_000, 1_300_000, 2_000_000),
    }
    assert (reading.sheet, reading.header_rows, reading.warnings) == ("Estimates", [4, 5], [])


def test_sheets_that_differ_are_asked_about():
    content = workbook(Old=[PLAIN[0], [1990, 7]], New=PLAIN)
    assert [choice.value for choice in refusal(content).choices] == ["Old", "New"]
    assert values(content, sheet="new") == DEATHS
    assert values(workbook(Up=PLAIN, Down=[PLAIN[0], *PLAIN[:0:-1]])) == DEATHS


def test_dates_and_merged_labels():
    rows = [
        ["Date", "Country", "Deaths"],
        [date(1990, 1, 1), "Mali", 1],
        [date(1991, 1, 1), None, 2],
    ]
    dataset, reading = read(workbook(lambda sheet: sheet.merge_cells("B2:B3"), Data=rows))
    assert (dataset.series["deaths"].time, reading.warnings) == ([1990, 1991], [])


def test_an_xls_workbook():
    """Written with xlwt: notes, then a sheet with a title, a merged name and dates."""
    content = Path(__file__).with_name("excel97.xls").read_bytes()
    dataset, reading = read(content, area="CIV")
    deaths = dataset.series["deaths"]
    assert (deaths.time, deaths.value) == ([1990, 1991, 1992], [100, 1046.5, 1200])
    assert deaths.below == [True, False, False]
    assert (reading.sheets, reading.header_rows, reading.warnings) == (["Notes", "Data"], [3], [])
    assert refusal(content[:1000]).code == "unreadable_file"


def test_a_far_cell_is_refused_without_the_memory_being_spent():
    content = workbook(lambda sheet: sheet.cell(1_048_576, 16_384, 1), Data=PLAIN)
    assert "HIVFIT_MAX_FILE_CELLS" in refusal(content).detail


def test_limits_and_damage():
    content = workbook(Data=PLAIN)
    assert "MAX_FILE_CELLS" in refusal(content, limits={"max_file_cells": 5}).detail
    assert "MAX_UNPACKED" in refusal(content, limits={"max_unpacked_bytes": len(content)}).detail
    assert refusal(content[:-100]).code == "unreadable_file"
    assert refusal(b"\xd0\xcf\x11\xe0" + bytes(600)).code == "unreadable_file"


@pytest.mark.parametrize("code", ["KEN", "ke"])
def test_an_iso_code_finds_a_country_that_the_file_only_names(code):
    rows = [["Country", "Year", "AIDS deaths"], ["Chad", 1990, 1], ["Kenya", 1990, 7]]
    dataset, _ = read(workbook(Data=rows), area=code)
    assert dataset.series["deaths"].value == [7]
