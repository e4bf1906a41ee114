"""Codes that stand for gaps, and dashes that stand for 0."""

import pytest

from tests.data.importing.files import advised, doubts, only, read, values


def yearly(*cells):
    return "Year,Cases\n" + "".join(f"{2000 + n},{cell}\n" for n, cell in enumerate(cells))


@pytest.mark.parametrize("code", [9999, 99999, 999999999, 888888, 99998, 77777, 9999.9, -99, -999])
@pytest.mark.parametrize("place", [0, 1, 3])
def test_a_plain_code_is_a_gap(code, place):
    cells = [310, 290, 250]
    content = yearly(*cells[:place], code, *cells[place:])
    expected = [*cells[:place], None, *cells[place:]] if place else cells
    assert (only(content).value, doubts(content)) == (expected, ["possible_codes"])
    confirmed = advised(content, "possible_codes")
    assert (only(content, **confirmed).value, doubts(content, **confirmed)) == (expected, [])
    assert only(content, missing="none").value[place] == code


@pytest.mark.parametrize(
    "cells", [(3100, 9999, 2900), (120, 999, 140), (4, 99, 6), (250000, 9999, 260000)]
)
def test_a_likely_code_is_kept_until_the_advice_is_followed(cells):
    content = yearly(*cells)
    assert only(content).value == list(cells)
    assert only(content, **advised(content, "possible_codes")).value == [cells[0], None, cells[2]]


@pytest.mark.parametrize(
    "cells",
    [
        (9500, 9999, 10400),
        (99, 400, 1600, 6400),
        (10, 100, 1000, 9999),
        (60, 99, 70, 88),
        (700, 888, 999, 800),
    ],
)
def test_figures_that_only_look_like_codes(cells):
    assert (only(yearly(*cells)).value, doubts(yearly(*cells))) == (list(cells), [])


def test_a_series_of_nothing_but_a_code_is_doubted():
    assert doubts(yearly(99999, 99999)) == ["possible_codes"]


def test_naming_one_code_does_not_bring_another_back():
    assert only(yearly(30, 99999, 28, "NR", 27), missing="NR").value == [30, None, 28, None, 27]


def test_a_code_is_not_hidden_in_a_sum_or_a_bound():
    rows = [(2000, 40, 9e4), (2001, 9999, 91e3), (2002, 44, 92e3)]
    content = "Year,Sex,Cases\n" + "".join(f"{y},F,{f}\n{y},M,{m}\n" for y, f, m in rows)
    assert only(content, sum="Sex").value == [90040, None, 92044]
    series = only("Year,Cases,Lower,Upper\n2000,50,40,60\n2001,55,-99,99999\n")
    assert (series.lower, series.upper) == ([40, None], [60, None])


@pytest.mark.parametrize(
    "content",
    [
        "Sex,Total,2000,2001\nM,90,40,50\nF,20,-,20\n",
        "Sex,2000,2001,Total\nM,40,50,90\nF,-,20,20\n",
        "Sex,2000,2001\nM,40,50\nF,\u2013,20\nTotal,40,70\n",
        "Year,Sex,Cases\n2000,M,40\n2000,F,-\n2000,All,40\n2001,M,50\n2001,F,20\n2001,All,70\n",
        'Sex;2000;2001\nM;40;50\nF;-;20\n\nLegend\n"-";"Zero"\n"X";"Withheld"\n',
        "Sex,2000,2001\nM,40,50\nF,-,20\nNote: - = nil\n",
    ],
)
def test_totals_or_a_legend_prove_a_dash_to_be_zero(content):
    assert only(content, filter="Sex=F").value == [0, 20]
    assert doubts(content, filter="Sex=F") == ["dash_as_zero"]
    assert only(content, **advised(content, "dash_as_zero", filter="Sex=F")).time == [2001]
    assert only(content, filter="Sex=F", missing="-" if "-" in content else "\u2013").time == [2001]


def test_one_total_with_room_for_a_figure_disproves_it():
    content = "Sex,2000,2001,Total\nM,40,-,40\nF,30,-,55\n"
    assert only(content, filter="Sex=M").value == [40, None]


def test_without_proof_a_dash_is_a_gap():
    content = yearly(3, "-", 1)
    assert only(content).value == [3, None, 1]
    assert only(content, **advised(content, "dash_as_gap")).value == [3, 0, 1]
    assert doubts(content, dash="missing") == doubts(content, dash="zero") == []
    assert doubts(yearly(3, "-", 0)) == doubts(yearly(300, "-", 100)) == []


def test_a_dash_that_spoils_a_sum_is_asked_about():
    content = "Sex,2000,2001\nM,40,50\nF,30,-\n"
    assert only(content, sum="Sex").value == [70, None]
    assert only(content, **advised(content, "dash_as_gap", sum="Sex")).value == [70, 50]


def test_a_dash_for_a_bound_is_never_zero():
    content = "Year,Cases,Lower,Upper\n2000,5,-,-\n2001,-,-,-\n"
    assert (values(content, dash="zero"), doubts(content, dash="zero")) == (
        {"Cases": {2000: 5, 2001: 0}},
        [],
    )


def test_a_long_code_is_doubted_when_it_is_only_a_little_out_of_step():
    assert doubts(yearly(81000, 83000, 99999, 86000, 88000)) == ["possible_codes"]
    assert doubts(yearly(91000, 95000, 99999, 104000)) == []


def test_the_advice_names_every_code():
    [warning] = read(yearly(310, 99998, 290, 99999, 250)).reading.warnings
    assert "missing=99998 and give missing=99999" in warning.message
