"""The analysis of a country, on an epidemic whose truth is known."""

import html

import numpy as np
import pytest
from scipy import optimize, stats

from hivfit import InputError, Workspace
from tests.analysis.country.epidemic import F, L, dataset, truth
from tests.specimens import codes, run

NAMES = ["prevalence", "new_infections", "deaths", "on_art"]


def true(name, years, art_start=1.0):
    return np.array([truth(art_start)[name][year] for year in years])


@pytest.fixture(scope="module")
def job():
    return Workspace().run("country", dataset=dataset(), origins=[2019])


def test_the_fit_and_forecast_follow_the_truth_at_its_own_year_labels(job):
    result = job.result
    assert list(result.series) == list(result.forecast) == NAMES
    assert result.warnings == []
    assert max(result.misfit.values()) < 0.02
    for name in NAMES:
        series, ahead = result.series[name], result.forecast[name]
        assert (series.time, ahead.time) == (list(range(1990, 2025)), list(range(2025, 2030)))
        assert series.fitted[-15:] == pytest.approx(true(name, series.time[-15:]), rel=0.03)
        assert ahead.value == pytest.approx(true(name, ahead.time), rel=0.04)
        assert (ahead.lower < true(name, ahead.time)).all()
        assert (ahead.upper > true(name, ahead.time)).all()
    # Prevalence grew by 17% in that year, so one read at the year's start would show.
    assert result.series["prevalence"].fitted[0] == pytest.approx(
        truth()["prevalence"][1990], rel=0.02
    )
    assert result.series["on_art"].observed[:21] == [None] * 20 + [truth()["on_art"][2010]]
    assert {row.series for row in result.backtest} == set(NAMES)


def test_survival_is_the_median_of_the_stages_and_the_fast_progressors():
    def alive(years):
        return (1 - F) * stats.gamma.sf(years, 4, scale=L / 4) + F * np.exp(-4 * years / L)

    result = run("country", dataset=dataset(), parameters={"L": L, "f": F}, scenarios={})
    assert result.survival == pytest.approx(
        optimize.brentq(lambda t: alive(t) - 0.5, 1, 30), rel=1e-4
    )


def test_the_ready_scenario_halves_treatment_starts(job):
    [scenario] = job.result.scenarios.values()
    for name, averted in (
        ("new_infections", scenario.infections_averted),
        ("deaths", scenario.deaths_averted),
    ):
        exact = np.cumsum(true(name, averted.time) - true(name, averted.time, 0.5))
        assert averted.value == pytest.approx(exact, rel=0.2)
        assert averted.lower[-1] < exact[-1] < averted.upper[-1]
        gaps = np.subtract(job.result.forecast[name].value, scenario.forecast[name].value)
        assert averted.value == pytest.approx(np.cumsum(gaps), rel=1e-6)


def test_a_scenarios_band_covers_what_treatment_may_do_to_transmission(job):
    [scenario] = job.result.scenarios.values()
    for cut in (0.7, 0.95):
        [other] = run("country", dataset=dataset(), parameters={"e": cut}).scenarios.values()
        band = scenario.infections_averted
        assert band.lower[-1] < other.infections_averted.value[-1] < band.upper[-1]


def test_a_held_out_series_is_what_a_run_without_it_predicts(job):
    result = run("country", dataset=dataset("prevalence", "new_infections", "on_art"), scenarios={})
    deaths = result.series["deaths"]
    exact = true("deaths", deaths.time)
    assert (deaths.observed, codes(result)) == (None, {"series_inferred"})
    assert job.result.held_out["deaths"] == pytest.approx(
        np.linalg.norm(deaths.fitted - exact) / np.linalg.norm(exact), abs=1e-4
    )


def test_the_unit_changes_nothing():
    people, millions = (
        run("country", dataset=dataset(*NAMES[:3], scale=one), scenarios={}) for one in (1, 1e-6)
    )
    assert np.array(millions.forecast["deaths"].upper) * 1e6 == pytest.approx(
        people.forecast["deaths"].upper, rel=1e-3
    )


def test_prevalence_alone_in_a_window():
    result = run("country", dataset=dataset("prevalence"), window=[None, 2008], horizon=2)
    assert result.forecast["deaths"].time == [2009, 2010]
    for name, ahead in result.forecast.items():
        assert ahead.lower[0] < truth()[name][2009] < ahead.upper[0]
    assert (result.held_out, codes(result)) == ({}, {"series_inferred"})


@pytest.mark.parametrize("population", [3e6, {"time": [1990, 2020], "value": [3e6, 3e6]}])
def test_a_population_limits_a_scenario(population):
    request = {
        "dataset": dataset(),
        "scenarios": {"up": [{"parameter": "transmission", "since": 2025, "factor": 10}]},
    }
    free, limited = run("country", **request), run("country", **request, population=population)
    assert codes(free) - codes(limited) == {"no_population"}
    assert (
        limited.scenarios["up"].infections_averted.value[-1]
        > 0.9 * free.scenarios["up"].infections_averted.value[-1]
    )


def test_limits_and_zeros_are_not_values_and_bounds_are_counted():
    data = dataset()
    deaths = data["series"]["deaths"]
    deaths["lower"], deaths["upper"] = (
        [factor * one for one in deaths["value"]] for factor in (0.8, 1.25)
    )
    deaths["below"] = [True] + [False] * 34
    deaths["value"][0] *= 2
    data["series"]["on_art"]["time"].append(1996)
    data["series"]["on_art"]["value"].append(0)
    result = run("country", dataset=data, scenarios={})
    series = result.series["deaths"]
    assert (series.observed[0], series.limit[:2]) == (None, [deaths["value"][0], None])
    assert (result.inside_bounds.inside, result.inside_bounds.figures) == (34, 34)
    assert codes(result) == {"zeros_as_limits"}


def test_data_that_no_epidemic_gives_draw_a_serious_warning_first():
    data = dataset()
    data["series"]["deaths"]["value"][10:30:2] = [
        2 * one for one in data["series"]["deaths"]["value"][10:30:2]
    ]
    job = Workspace().run("country", dataset=data, scenarios={})
    assert (job.result.warnings[0].code, job.result.warnings[0].severity) == ("poor_fit", "serious")
    assert job.result.summary[0].startswith("The model fits badly")
    assert job.report().index('id="serious"') < job.report().index("<img")


def starts(factor, since):
    return {"parameter": "art_start", "since": since, "factor": factor}


def changed(name, **columns):
    data = dataset()
    data["series"][name] |= columns
    return data


def scaled(name, factor):
    return changed(name, value=[factor * one for one in dataset()["series"][name]["value"]])


@pytest.mark.parametrize(
    ("request_", "code", "words"),
    [
        ({"window": [2020, None]}, "too_few_years", "5 year.s. of figures in the window"),
        ({"window": [2030, None]}, "too_few_years", "0 year"),
        ({"dataset": dataset("on_art")}, "nothing_to_fit", "prevalence, new_infections or deaths"),
        ({"dataset": scaled("prevalence", 0.1)}, "clashing_units", "as in prevalence=10\\."),
        ({"dataset": scaled("deaths", 0.001)}, "clashing_units", "as in deaths=1000"),
        ({"dataset": scaled("on_art", 1000)}, "clashing_units", "as in on_art=0.001"),
        ({"dataset": changed("on_art", unit="%")}, "clashing_units", "numbers of people"),
        ({"parameters": {"e": 90}}, "invalid_parameter", "e must be a share"),
        ({"parameters": {"mu": -1}}, "invalid_parameter", "mu must be 0 or more"),
        ({"scenarios": {"x": [starts(2, 26)]}}, "invalid_scenario", "year of four digits"),
        ({"population": 50}, "clashing_units", "population must be above"),
        ({"dataset": changed("deaths", time=list(range(35)))}, "invalid_dataset", "calendar years"),
        ({"dataset": changed("deaths", time=[2000] * 35)}, "invalid_dataset", "several figures"),
        ({"dataset": scaled("deaths", -1)}, "invalid_dataset", "marks a gap"),
        (
            {"scenarios": {"x": [{"parameter": "r", "since": 2025, "factor": 2}]}},
            "unknown_name",
            "a curve",
        ),
    ],
)
def test_what_cannot_be_fitted_is_refused_with_its_cause(request_, code, words):
    with pytest.raises(InputError, match=words) as caught:
        run("country", **{"dataset": dataset(), **request_})
    assert caught.value.code == code


def test_the_report_opens_with_the_picture_and_then_plain_words(job):
    page = html.unescape(job.report())
    places = [
        page.index(text)
        for text in (
            "<img",
            "The model fits well",
            "New infections: ",
            "From 2010 to 2024",
            "cannot tell",
            "dU1/dt",
        )
    ]
    assert places == sorted(places)
    fall = 1 - truth()["deaths"][2024] / truth()["deaths"][2010]
    [trend] = [sentence for sentence in job.result.summary if sentence.startswith("From 2010")]
    assert int(trend.rpartition("deaths fell by ")[2].rstrip("%.")) == pytest.approx(
        100 * fall, abs=2
    )


def test_faster_treatment_saves_lives_and_treats_no_more_than_have_hiv():
    treated = dataset()["series"]["on_art"]["value"]
    data = changed("on_art", value=[*treated[:-1], 1.15 * treated[-1]])
    [fast] = run("country", dataset=data, scenarios={"x": [starts(1000, 2025)]}).scenarios.values()
    assert min(fast.deaths_averted.lower) > 0
    assert fast.forecast["on_art"].value[-1] == fast.forecast["prevalence"].value[-1]


def test_figures_that_the_model_cannot_give_are_left_out_and_told():
    data = changed("deaths", value=[0] * 35)
    data["series"]["on_art"]["time"].append(1994)
    data["series"]["on_art"]["value"].append(5)
    result = run("country", dataset=data, scenarios={})
    assert [one.code for one in result.warnings].count("figures_left_out") == 2
    assert result.series["deaths"].observed is None
    assert max(result.misfit.values()) < 0.02
    assert any("AIDS deaths fell" in line and "a guess" in line for line in result.summary)


def test_the_summary_tells_what_was_asked_for(job):
    result = run("country", dataset=dataset(), parameters={"e": 0.9}, horizon=8, origins=[1992])
    told, usual = " ".join(result.summary), " ".join(job.result.summary)
    assert "the ranges take it as known" in told
    assert "its uncertainty is in the ranges" in usual
    assert told.count(" in 2029 ") == told.count(" in 2032 ") == 3
    assert (result.backtest, codes(result)) == ([], {"no_backtest", "long_horizon"})
