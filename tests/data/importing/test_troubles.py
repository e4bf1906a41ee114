"""One small file for each way that a reading has gone wrong, if they lie beside the checkout."""

import pytest

from tests.data.importing.files import on, read, refusal
from tests.support.processes import ROOT

FOLDER = ROOT.parent / "shared" / "failing" / "files"

pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the files are not here")


def file(number):
    [path] = FOLDER.glob(f"{number}_*")
    return path.read_bytes()


@pytest.mark.parametrize(
    ("number", "options", "time", "expected"),
    [
        ("01", {}, 2013, {"value": None}),
        ("02", {}, 53, {"value": 850}),
        ("03a", {}, on(2020, 1, 20), {"value": 260}),
        ("03b", {}, on(2019, 3, 11), {"value": 310, "lower": 260, "upper": 360}),
        ("04a", {}, 2019, {"value": 21000, "lower": 16000, "upper": 29000}),
        ("04b", {}, 2002, {"value": 17.1, "lower": 12.5, "upper": 22.1}),
        ("05", {}, 0, {"value": 120}),
        ("06", {}, 2018, {"value": 13}),
        ("07a", {"per": "year"}, 2020, {"value": 240}),
        ("07b", {"per": "year"}, 2019, {"value": 120}),
        ("08a", {}, 2011.75, {"value": 1900}),
        ("08b", {}, 2017.75, {"value": 6100}),
        ("08c", {}, 2018, {"value": 940}),
        ("08d", {}, 2023.25, {"value": 131}),
        ("08e", {}, on(2014, 12, 28), {"value": 560}),
        ("09", {}, on(2020, 4, 8), {"value": 31}),
        ("10", {"area": "Brasil"}, 2010, {"value": 20.1}),
        ("11", {"area": "261160 Recife"}, 2023, {"value": 580}),
        ("12", {"sum": "Sexo"}, 2020, {"value": 38}),
        ("13a", {}, 1983, {"value": 5}),
        ("13b", {}, 2000, {"value": 1200}),
        ("13c", {}, 2010, {"value": 3}),
        ("14a", {}, 2019, {"value": 350}),
        ("14b", {}, 2017, {"value": 6400}),
    ],
)
def test_a_reading(number, options, time, expected):
    series, *_ = read(file(number), **options).dataset.series.values()
    index = series.time.index(time)
    assert {part: getattr(series, part)[index] for part in expected} == expected


def test_unquoted_commas():
    error = refusal(file("15"))
    assert (error.code, error.detail[:6]) == ("long_row", "Line 4")
