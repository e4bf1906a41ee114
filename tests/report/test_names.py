"""A name stays text, whatever it would mean to a browser, a spreadsheet or TeX."""

import base64
import csv
import io
import re
from xml.etree import ElementTree

import pytest

from hivfit import Workspace, read_dataset
from hivfit.report.canvas import Canvas
from hivfit.report.table import Table
from tests.support.documents import DECAY, one_series

NAMES = ["<b>x</b>", "=1+1", "$x^$", "_hidden", "肯尼亚", "Кения", r"a\$b$"]


def svg_texts(page):
    """For each plot in a report, the text that it shows."""
    drawings = map(base64.b64decode, re.findall('base64,(.+?)"', page))
    return [
        {text.text for text in ElementTree.fromstring(svg).iterfind(".//{*}text")}
        for svg in drawings
    ]


@pytest.fixture(scope="module")
def selection():
    exploding = {**DECAY, "name": "<b>fails</b>", "equations": {"x": "x^2 + k"}}
    data = one_series("<b>x</b>", [0, 1, 2, 3, 4], [100, 74, 55, 41, 31])
    data["series"]["<b>x</b>"] |= {"unit": "$x^$", "description": "<b>x</b>"}
    return Workspace().run(
        "selection",
        models=[*({**DECAY, "name": name, "source": name} for name in NAMES), exploding],
        dataset={**data, "name": "<b>x</b>", "source": "</pre><b>x</b>"},
        observe={"x": "<b>x</b>"},
        starts=2,
    )


def test_names_are_text_in_the_report_and_its_plots(selection):
    page = selection.report()
    assert "<b>" not in page
    assert "<title>Selection: &lt;b&gt;x&lt;/b&gt;</title>" in page
    plots = dict(zip(selection.plots(), svg_texts(page), strict=True))
    assert {*NAMES, "<b>fails</b>", "could not be fitted"} <= plots["weights"]
    assert set(NAMES) <= {text.partition(". ")[2] for text in plots["candidates"]}
    assert {"$x^$", "<b>x</b> as x"} <= plots["fit"]


def test_no_character_is_an_empty_box_in_a_png(selection):
    # A missing glyph is a warning, and so an error here.
    figure = selection.plot("weights")
    figure.savefig(io.BytesIO(), format="png")
    labels = {label.get_text() for label in figure.axes[0].get_yticklabels()}
    assert "Кения" in labels
    assert labels & {"肯尼亚", "[80AF][5C3C][4E9A]"}


def test_a_leading_underscore_stays_in_a_legend():
    model = {"states": {"x": 1, "y": 1}, "equations": {"x": "-x", "y": "-y"}}
    figure = Workspace().run("simulation", model=model, times=[0, 1]).plot("series")
    canvas = Canvas(figure, str)
    canvas.line(figure.axes[0], [0, 1], [0, 1], "_hidden")
    canvas.finish("title")
    assert [text.get_text() for text in figure.legends[0].get_texts()] == ["_hidden"]


def test_csv_disarms_text_but_not_negative_numbers():
    rows = [["=1+1", -1.5e-7], ["-x", -2], [" @a", None], ['a,"b"', True], ["+1", 0.1 + 0.2]]
    assert list(csv.reader(io.StringIO(Table("t", "T", ["=A1", "n"], rows).csv()))) == [
        ["'=A1", "n"],
        ["'=1+1", "-1.5e-07"],
        ["'-x", "-2"],
        ["' @a", ""],
        ['a,"b"', "true"],
        ["'+1", "0.30000000000000004"],
    ]


def test_csv_is_marked_as_utf8_only_where_that_matters():
    assert Table("t", "T", ["Кения"], []).csv() == "\ufeffКения\r\n"  # noqa: RUF001
    assert Table("t", "T", ["Kenya"], []).csv() == "Kenya\r\n"


def test_a_state_named_like_a_column_keeps_its_own():
    job = Workspace().run(
        "markov-chain", states=["step"], matrix=[[1]], initial={"step": 7}, steps=1
    )
    assert job.table("projection").records()[1] == {"step": 1, "step (2)": 7}


@pytest.mark.parametrize(
    ("header", "row", "options", "title"),
    [
        ("country,year,x", "<b>Chad</b>,", {}, "&lt;b&gt;Chad&lt;/b&gt;"),
        ("year,x", "", {}, "a&amp;b.csv"),
        ("country,year,x", "Chad,", {"name": "mine"}, "mine"),
    ],
)
def test_the_title_gives_an_area_or_a_file_in_place_of_a_made_up_name(
    tmp_path, header, row, options, title
):
    file = tmp_path / "a&b.csv"
    file.write_text("\n".join([header, *(f"{row}{2000 + i},{90 - i}" for i in range(4))]))
    page = Workspace().run("fit", model=DECAY, dataset=read_dataset(file, **options)).report()
    assert f"<h1>Fit: {title}</h1>" in page
    assert ("Data from a&amp;b.csv" in page) == ("Chad" in title)
