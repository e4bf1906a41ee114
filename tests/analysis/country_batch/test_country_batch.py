"""Every area at once: made-up ones, and the UNAIDS workbook if it lies beside the checkout."""

import pytest

from hivfit import InputError, Workspace
from hivfit.analysis.areas import area_of
from hivfit.data.importing.options import ImportOptions
from hivfit.data.importing.reader import read_areas
from tests.analysis.country.epidemic import dataset
from tests.data.importing.test_downloads import FOLDER, download
from tests.specimens import codes, run


def test_each_area_has_its_own_result_or_a_reason():
    short = {"series": {"prevalence": {"time": [2020, 2021], "value": [5, 6]}}}
    areas = [
        {"name": "Here", "code": "HER", "dataset": dataset()},
        {"name": "World", "code": "03M49WLD", "dataset": "world-1990-2024"},
        {"name": "Short", "code": "SHO", "dataset": short},
        {"name": "Unread", "error": {"code": "no_figures", "detail": "None."}},
    ]
    workspace = Workspace()
    job = workspace.run("country-batch", areas=areas, horizon=3)
    here, world, *failed = job.result.areas
    alone = run("country", dataset=dataset(), horizon=3, scenarios={})
    assert workspace.job(here.job).result.forecast == alone.forecast
    assert here.outlook["deaths"].forecast == alone.forecast["deaths"].value[-1]
    assert [one.error.code for one in failed] == ["too_few_years", "no_figures"]
    assert (world.is_country, job.result.totals.countries) == (False, 1)
    assert job.result.totals.median_misfit == here.misfit
    assert [row["area"] for row in job.table("areas").records()] == [one["name"] for one in areas]


def test_a_clash_of_units_in_many_areas_is_the_files():
    data = dataset()
    data["series"]["deaths"]["value"] = [1000 * one for one in data["series"]["deaths"]["value"]]
    result = run("country-batch", areas=[{"name": name, "dataset": data} for name in "AB"])
    assert (result.warnings[0].code, result.totals.countries) == ("implausible_scale", 0)
    assert "areas_without_result" in codes(result)


def test_a_mistake_that_all_areas_share_is_refused_at_once():
    with pytest.raises(InputError, match="no parameter 'beta'"):
        run("country-batch", areas=[{"name": "A", "dataset": dataset()}], parameters={"beta": 1})


@pytest.mark.skipif(not FOLDER.is_dir(), reason="the downloads are not here")
def test_five_areas_agree_with_a_separate_implementation():
    """The figures are those of a trial with fixed Runge-Kutta steps, and with populations."""
    expected = {
        "Kenya": (10.0, [1.31e6, 19_900, 19_800], [1.25e6, 16_900, 16_200]),
        "South Africa": (10.0, [7.81e6, 169_000, 53_000], [8.30e6, 161_000, 51_200]),
        "Brazil": (7.7, [1.14e6, 55_100, 12_200], [1.26e6, 46_300, 12_200]),
        "Philippines": (12.1, [216_000, 31_100, 2_280], [431_000, 59_400, 4_790]),
        "Global": (10.5, [40.8e6, 1.32e6, 620_000], [43.0e6, 1.20e6, 544_000]),
    }
    read = read_areas(*download("unaids"), ImportOptions(join_sheets=True))
    areas = [area_of(one) for one in read if one.name in expected]
    for area in run("country-batch", areas=areas).areas:
        survival, fitted, forecast = expected[area.name]
        outlooks = list(area.outlook.values())[:3]
        assert area.survival == pytest.approx(survival, abs=0.4)
        assert [one.fitted for one in outlooks] == pytest.approx(fitted, rel=0.03)
        assert [one.forecast for one in outlooks] == pytest.approx(forecast, rel=0.05)
