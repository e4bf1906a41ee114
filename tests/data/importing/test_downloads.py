"""Publishers' own files, if they lie beside the checkout. The figures were read off the files."""

import pytest

from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reader import read_areas
from tests.data.importing.files import read
from tests.support.processes import ROOT

FOLDER = ROOT.parent / "shared" / "data"
CHILDREN = "Enfants (0-14) vivant avec le VIH"

pytestmark = pytest.mark.skipif(not FOLDER.is_dir(), reason="the downloads are not here")


def download(start):
    [path] = FOLDER.rglob(f"{start}*")
    return path.read_bytes(), path.name


def at(series, time):
    index = series.time.index(time)
    return {part: cells[index] for part, cells in series if isinstance(cells, list)}


def test_the_unaids_workbook():
    areas = {area.name: area.outcome for area in read_areas(*download("unaids"), ImportOptions())}
    kenya, world = areas["Kenya"].series, areas["Global"].series
    assert len(areas) == 190
    assert {getattr(outcome, "code", "read") for outcome in areas.values()} == {
        "read",
        "no_figures",
    }
    assert set(kenya) == {"prevalence", "deaths", "new_infections"}
    assert at(kenya["deaths"], 2007) == {"time": 2007, "value": 95e3, "lower": 66e3, "upper": 14e4}
    assert at(kenya["prevalence"], 2007)["value"] == 1_500_000
    assert [at(world[name], 1990)["value"] for name in ("prevalence", "deaths")] == [101e5, 43e4]


@pytest.mark.parametrize(
    ("start", "options", "name", "time", "expected"),
    [
        ("aidsinfo", {"area": "Global"}, "new_infections", 1990, {"value": 2_400_000}),
        (
            "aidsinfo",
            {"area": "Afghanistan"},
            "new_infections",
            1990,
            {"value": 200, "below": True},
        ),
        (
            "who_gho_pl",
            {"area": "Global"},
            "prevalence",
            2020,
            {"value": 377e5, "lower": 302e5, "upper": 451e5},
        ),
        (
            "who_gho_d",
            {"area": "Kenya"},
            "deaths",
            2017,
            {"value": 28e3, "lower": 19e3, "upper": 43e3},
        ),
        ("who_gho_d", {"area": "Albania"}, "deaths", 2017, {"value": 100, "below": True}),
        ("worldbank_API", {"area": "WLD"}, CHILDREN, 1990, {"value": 540_000}),
        ("worldbank_API", {"area": "ZAF"}, CHILDREN, 2021, {"value": 270_000}),
        ("worldbank_API", {"area": "COD"}, CHILDREN, 1990, {"value": 36_000}),
        ("worldbank_pop", {"area": "KEN"}, "population", 1960, {"value": 7_695_307}),
        ("owid", {"area": "World"}, "deaths", 1990, {"value": 336_387}),
        ("owid", {"area": "KEN", "scale": "prevalence=10"}, "prevalence", 1990, {"value": 602_500}),
        ("cdc", {"filter": "Age Group=13-24"}, "new_diagnoses", 2008, {"value": 211}),
        ("cdc", {"sum": "Age Group"}, "new_diagnoses", 2020, {"value": 121 + 193 + 83 + 73 + 49}),
        ("newyork", {}, "aids_diagnoses", 1988, {"value": 7165}),
    ],
)
def test_a_reading(start, options, name, time, expected):
    series = read(*download(start), **options).dataset.series[name]
    assert expected.items() <= at(series, time).items()


@pytest.mark.parametrize("start", ["aidsinfo", "owid", "who_gho_d", "who_gho_pl", "worldbank_API"])
def test_no_sound_figure_is_taken_for_a_code_or_a_bound(start):
    areas = read_areas(*download(start), ImportOptions())
    codes = {warning.code for area in areas for warning in area.warnings}
    assert codes.isdisjoint({"possible_codes", "bounds_not_read", "dash_as_gap", "dash_as_zero"})
    assert {getattr(area.outcome, "dated", True) for area in areas} == {True}


def test_the_world_bank_passes_limits_on_without_their_sign():
    areas = read_areas(*download("worldbank_API"), ImportOptions())
    flagged = {a.code for a in areas if "possible_limits" in [w.code for w in a.warnings]}
    assert "AFG" in flagged
    assert flagged.isdisjoint({"AGO", "ZAF", "WLD"})
