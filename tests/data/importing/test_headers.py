"""Headers that are absent, short or in other languages, and what stands around a table."""

import pytest

from tests.data.importing.files import chosen, doubts, only, read, refusal, values, workbook

RISING = {"cases": {0: 12, 1: 18}, "deaths": {0: 1, 1: 2}}


@pytest.mark.parametrize(
    "content",
    [
        "# t cases deaths\n0 12 1\n1 18 2\n",
        "#t cases deaths\n0 12 1\n1 18 2\n",
        "# written by a script\n# t cases deaths\n0.0e+00,1.2e+01,1\n1.0e+00,1.8e+01,2\n",
        "%\tt\tcases\tdeaths\n0\t12\t1\n1\t18\t2\n",
        '"t" "cases" "deaths"\n"1" 0 12 1\n"2" 1 18 2\n',
    ],
)
def test_headers_as_programs_write_them(content):
    assert values(content) == RISING


@pytest.mark.parametrize("separator", [" ", "\t", ",", ";"])
def test_rows_that_r_has_named(separator):
    content = "year deaths\n4 2000 12\n7 2001 13\n".replace(" ", separator)
    assert values(content) == {"deaths": {2000: 12, 2001: 13}}


@pytest.mark.parametrize("content", ["t,x\n1,2,5\n2,3,7\n", "year,x\n2000,1,046\n2001,1,100\n"])
def test_a_comma_in_every_figure_is_not_a_name_for_the_row(content):
    assert refusal(content).code == "long_row"


@pytest.mark.parametrize("gaps", ["1990,\n", "1989,\n1990,\n"])
@pytest.mark.parametrize("options", [{}, {"header": "year,deaths"}])
def test_a_first_row_without_a_figure_does_not_hide_the_header(gaps, options):
    content = f"year,deaths\n{gaps}1991,5\n1992,7\n1993,9\n"
    assert values(content, **options) == {"deaths": {1991: 5, 1992: 7, 1993: 9}}


def test_years_with_no_header():
    content = "1990,7,80\n1991,9,95\n1992,14,120\n"
    dataset, reading = read(content)
    assert [series.value for series in dataset.series.values()] == [[7, 9, 14], [80, 95, 120]]
    assert ([w.code for w in reading.warnings], reading.header_rows) == (["header_assumed"], [])
    assert list(values(content, header="year,deaths,PLHIV")) == ["deaths", "prevalence"]
    for faulty in ("year,deaths", ",,"):
        assert refusal(content, header=faulty).loc == ("header",)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("0 1950\n1 2010\n", {0: 1950, 1: 2010}),
        ("1990,1950\n1991,2010\n", {1990: 1950, 1991: 2010}),
        ("Mali,5,1990\nMali,6,1991\nMali,8,1992\n", {1990: 5, 1991: 6, 1992: 8}),
    ],
)
def test_the_choice_for_a_table_with_no_header(content, expected):
    assert list(values(content, **chosen(content)).values()) == [expected]


def test_given_headings_replace_the_files():
    assert values("a,b,c\n0,12,1\n1,18,2\n", header="t,cases,deaths") == RISING


def test_loose_figures_on_another_sheet_raise_no_question():
    content = workbook(A=[["year", "x"], [2000, 1]], B=[[1990, 5], [1991, 6], [1992, 7]])
    assert values(content) == {"x": {2000: 1}}


@pytest.mark.parametrize("heading", ["tahun", "Год", "năm", "ปี", "연도", "SurveyYear", "zzz"])
def test_years_after_the_figures_under_any_heading(heading):
    content = f"place,count,{heading}\nA,35,2019\nA,38,2020\nA,41,2021\n"
    assert only(content).time == [2019, 2020, 2021]


def test_a_word_for_the_year_tells_it_from_counts_of_that_size():
    series = only("kasus,bulan,tahun\n1950,1,2019\n2010,2,2019\n")
    assert (series.value, series.time[0]) == ([1950, 2010], 2019)
    assert refusal("place,a,b\nA,35,1950\nA,38,2010\nA,41,2090\n").code == "no_time_column"


def test_a_label_for_the_year_is_no_series():
    content = "Value,SurveyYear,SurveyYearLabel\n17,2004,2003-04\n16,2010,2010\n"
    assert values(content) == {"Value": {2004: 17, 2010: 16}}


@pytest.mark.parametrize("area", ["355030 São Paulo", "Sao Paulo", "355030"])
def test_a_single_year_across(area):
    content = 'Casos\n"Município (Res)";"2022";"Total"\n"355030 São Paulo";90;90\n"Total";99;99\n'
    assert values(content, area=area) == {"value": {2022: 90}}


@pytest.mark.parametrize(
    "content",
    [
        "Area;2010;2011\nPeru;5;6\nFuente: INEI\nSigno;Significado\n0;Menos de la mitad\n",
        "Year;Area;Value\n2010;Peru;5\n2011;Peru;6\n\nSymbol;Meaning;Since\n0;Rounded;always\n",
    ],
)
def test_a_legend_below_the_table(content):
    assert (only(content).value, doubts(content)) == ([5, 6], [])


def test_a_sign_by_itself_below_the_table():
    assert only("year,sign,x\n2000,<,5\n2001,,6\n,<,\n").below == [True, False]


def test_an_area_without_figures_after_a_blank_line_is_no_legend():
    assert refusal("Area,2010,2011\nPeru,5,6\n\nChad,..,..\n", area="Chad").code == "no_figures"


@pytest.mark.parametrize("name", ["a, b", "a, b, c"])
def test_commas_in_most_names_are_reported_at_the_first(name):
    rows = "".join(f"{name},Total,{year},2011\n" for year in (2018, 2019, 2020))
    content = f"Cause,Sex,Period,Total\nAIDS,Total,2020,37\n{rows}"
    error = refusal(content)
    assert (error.code, error.detail[:6]) == ("long_row", "Line 3")
    assert only(content, filter="Cause=AIDS").value == [37]
    assert doubts(content, filter="Cause=AIDS") == ["faulty_row"]


@pytest.mark.parametrize(
    "comments",
    [
        "## t cases deaths\n# units: people",
        "# t cases deaths\n# ---- ----- ------",
        "# t cases deaths\n# d people people",
        "# Columns: t cases deaths",
        "# t, cases, deaths",
    ],
)
def test_the_header_is_found_among_comments(comments):
    assert values(f"{comments}\n0 12 1\n1 18 2\n") == RISING


def test_a_short_row_under_a_commented_header_is_padded_in_place():
    content = "# t cases deaths\n0 12 1\n1 18\n2 20 3\n"
    assert values(content, **chosen(content))["cases"] == {0: 12, 1: 18, 2: 20}


def test_a_comment_that_does_not_line_up_is_never_padded():
    content = "# day  new cases  deaths\n0 12 1\n1 18 2\n"
    assert refusal(content, short_rows="pad").code == "no_header"
    assert list(values(content, **chosen(content)).values()) == list(RISING.values())
    assert values(content, header="day,cases,deaths") == RISING


def test_a_comment_under_the_header_is_still_heeded():
    content = "# year deaths\n# in thousands of people\n2000 12\n2001 18\n"
    assert doubts(content) == ["unit_in_title"]


def test_a_sentence_in_a_comment_is_no_header():
    content = "# deaths by year\n1983,5,60\n1984,8,190\n1985,30,360\n"
    assert values(content)["column 2"] == {1983: 5, 1984: 8, 1985: 30}
