"""Series from several sheets of a workbook, and the column of people on treatment."""

import pytest

from tests.data.importing.files import doubts, read, refusal, values, workbook

ESTIMATES = [
    ["Year", "Code", "Country", "People living with HIV", "AIDS-related deaths"],
    *(
        [year, code, name, 9000 + year, 640]
        for year in (2009, 2010, 2011)
        for code, name in (("KEN", "Kenya"), ("PER", "Peru"))
    ),
]
TREATED = {2010: 3000, 2011: 3500, 2012: 4000}


def cascade(*header, order=(2, 1, 0.5)):
    rows = [
        [year, "KEN", "Kenya", 40, *(count * f for f in order)] for year, count in TREATED.items()
    ]
    return [*header, *rows]


UNHEADED = ["Years", "Code", "Country", "(All ages)", "All ages", "(All ages)", "All ages"]
HEADED = [
    [
        "Year",
        "Code",
        "Country",
        "Among people living with HIV, the percent on ART",
        "Number who know their HIV status",
        "Reported number of people receiving ART",
        "Number with suppressed viral load",
    ],
    [None, None, None, *["(All ages)"] * 4],
]


@pytest.mark.parametrize("header", [HEADED, [UNHEADED]])
def test_treatment_is_joined_from_another_sheet(header):
    content = workbook(Estimates=ESTIMATES, **{"Test-&-Treat": cascade(*header)})
    joined = values(content, area="KEN", join_sheets=True)
    assert joined.pop("on_art") == TREATED
    assert joined == values(content, area="KEN")
    assert doubts(content, area="KEN", join_sheets=True) == []
    assert set(values(content, area="Peru", join_sheets=True)) == {"prevalence", "deaths"}
    named = values(content, area="KEN", sheet="Estimates", join_sheets=True, scale=["on_art=2"])
    assert named["on_art"][2010] == 6000


def test_a_guess_without_headings_is_told_and_needs_nested_counts():
    content = workbook(Estimates=ESTIMATES, Treat=cascade(UNHEADED))
    notes = read(content, area="KEN", join_sheets=True).reading.notes
    assert any("middle one of three nested counts" in note for note in notes)
    for sheets in ({"Treat": cascade(UNHEADED, order=(1, 2, 0.5))}, {"Other": cascade(UNHEADED)}):
        assert "on_art" not in values(
            workbook(Estimates=ESTIMATES, **sheets), area="KEN", join_sheets=True
        )


@pytest.mark.parametrize(
    ("heading", "is_it"),
    [
        ("on_art", True),
        ("Number on ART", True),
        ("People living with HIV receiving antiretroviral therapy (ART)", True),
        ("People on treatment", True),
        ("TX_CURR", True),
        ("ART clients", True),
        ("Active on ART", True),
        ("ART", True),
        ("TX_NEW", False),
        ("ART coverage", False),
        ("Children on ART", False),
        ("Deaths on ART", False),
        ("People not on ART", False),
        ("People newly on ART", False),
        ("Pregnant women receiving ART", False),
    ],
)
def test_headings_of_people_on_treatment(heading, is_it):
    content = f"year,prevalence,{heading}\n2010,9000,3000\n2011,9100,3500\n"
    assert ("on_art" in values(content, join_sheets=True)) == is_it
    assert ("on_art" in values(content)) == (heading == "on_art")


def test_a_sheet_for_each_series_needs_no_choice():
    sheets = {
        name: [["year", name], [2010, size], [2011, size]]
        for name, size in (("deaths", 600), ("prevalence", 9000))
    }
    assert refusal(workbook(**sheets)).code == "ambiguous_sheet"
    assert values(workbook(**sheets), join_sheets=True) == {
        "deaths": {2010: 600, 2011: 600},
        "prevalence": {2010: 9000, 2011: 9000},
    }


def test_sheets_that_rival_each_other_are_not_joined_silently():
    men, women = ([["year", "deaths"], [2010, count], [2011, count]] for count in (600, 700))
    assert refusal(workbook(A=men, B=women), join_sheets=True).code == "ambiguous_sheet"
    other = cascade(*HEADED, order=(2, 1.1, 0.5))
    content = workbook(Estimates=ESTIMATES, A=cascade(*HEADED), B=other)
    assert doubts(content, area="KEN", join_sheets=True) == ["sheets_disagree"]


def test_a_sheet_of_another_place_gives_nothing():
    def place(living, *more):
        return [["year", "prevalence", *more], *([y, living, *[3000] * len(more)] for y in TREATED)]

    content = workbook(Kenya=place(9000), Uganda=place(8000, "On ART"))
    assert list(values(content, sheet="Kenya", join_sheets=True)) == ["prevalence"]
    assert doubts(content, sheet="Kenya", join_sheets=True) == ["sheet_unreadable"]
    content = workbook(Kenya=place(9000), Again=place(9000, "On ART"))
    assert "on_art" in values(content, sheet="Kenya", join_sheets=True)


def test_a_treatment_sheet_that_is_for_some_or_cannot_be_read_is_told():
    rows = cascade(*HEADED)
    for sheets, code in (
        ({"Children": [["Year", "Country", "On ART"], [2010, "Kenya", 300]]}, "part_of_population"),
        ({"Treatment": [row[1:] for row in rows]}, "sheet_unreadable"),
    ):
        assert doubts(workbook(E=ESTIMATES, **sheets), area="Kenya", join_sheets=True) == [code]


def test_an_unreadable_treatment_sheet_is_named_when_another_is_asked_for():
    content = workbook(E=ESTIMATES, Treatment=[row[1:] for row in cascade(*HEADED)], Notes=[["x"]])
    [warning] = read(content, area="Kenya", sheet="E", join_sheets=True).reading.warnings
    assert (warning.code, "'Treatment'" in warning.message) == ("sheet_unreadable", True)


def test_years_without_a_heading_under_a_header_whose_last_row_is_short():
    header = [
        [None] * 3 + ["Percent on ART", "Know their status", "Number on ART", "Suppressed"],
        [None] * 3 + ["All ages"] * 4,
        [None, "Code", "Country", "Estimate"],
    ]
    content = workbook(Estimates=ESTIMATES, Other=cascade(*header))
    assert values(content, area="KEN", join_sheets=True)["on_art"] == TREATED
