"""Columns that belong to another: bounds, limits and numbers tested."""

import pytest

from tests.data.importing.files import doubts, only, read


@pytest.mark.parametrize(
    "headings",
    [
        "inc_low,inc_up",
        "lwr,upr",
        "conf.low,conf.high",
        "CILow,CIHigh",
        "LL,UL",
        "L95,U95",
        "2.5%,97.5%",
        "inc_q025,inc_q975",
        "Lower 95% CI,Upper 95% CI",
        "IC95% inf,IC95% sup",
        "lower_confidence_limit,upper_confidence_limit",
        "Límite inferior,Límite superior",
        "untere Grenze,obere Grenze",
        "下限,上限",
    ],
)
def test_spellings_of_bounds(headings):
    content = f"year,inc,{headings}\n2000,50,40,70\n2001,60,45,80\n"
    series = only(content)
    assert (series.value, series.lower, series.upper) == ([50, 60], [40, 45], [70, 80])
    assert doubts(content) == []


@pytest.mark.parametrize(
    "content",
    [
        "year,deaths,std_err,method,lower_bound,upper_bound\n2000,50,,,40,70",
        "year,deaths,sample,low,high\n2000,50,2100,40,70",
        "year,sample,low,high,deaths\n2000,2100,40,70,50",
        "year,AIDS deaths,tests,deaths_lo,deaths_hi\n2000,50,60,40,70",
        "year,deaths,tests,95% CI\n2000,50,900,40-70",
        'year,deaths,Uncertainty interval\n2000,50,"(40, 70)"',
    ],
)
def test_bounds_go_with_the_column_that_they_enclose(content):
    dataset, reading = read(content)
    bounded = {name: (s.lower, s.upper) for name, s in dataset.series.items() if s.lower or s.upper}
    assert (bounded, reading.warnings) == ({"deaths": ([40], [70])}, [])


@pytest.mark.parametrize(
    "content",
    [
        "year,deaths,cost_lower,cost_upper\n2000,50,400,700",
        "year,deaths,cost range\n2000,50,400-700",
        "year,deaths,95% CI\n2000,50,40-70\n2001,50,40-70\n2002,50,wide",
    ],
)
def test_bounds_that_are_not_read_are_told_of(content):
    assert doubts(content) == ["bounds_not_read"]


@pytest.mark.parametrize(
    "headings", ["tests,Lost to follow-up,x", "Low income,Middle income,High income", "l,m,x"]
)
def test_headings_that_only_look_like_bounds(headings):
    dataset, reading = read(f"year,{headings}\n2000,1,2,3\n")
    assert (list(dataset.series), reading.warnings) == (headings.split(","), [])


def test_numbers_tested_are_the_trials_of_a_share():
    series = read(
        "year,tested,positive,share positive\n2000,200,20,0.1\n2001,300,60,0.2"
    ).dataset.series
    assert {name: one.trials for name, one in series.items()} == {
        "tested": None,
        "positive": None,
        "share positive": [200, 300],
    }


def test_a_percentage_has_trials_only_once_it_is_a_share():
    content = "year,Positive (%),Sample size\n2000,0.5,200\n2001,0.8,n/a\n"
    assert only(content, column="Positive (%)").trials is None
    series = only(content, column="Positive (%)", scale="Positive (%)=0.01")
    assert (series.value, series.trials) == ([0.005, 0.008], [200, None])


def test_the_parts_of_a_series_as_columns():
    content = (
        "series,time,value,sd,below,above,trials\n"
        "p,0,0.1,,false,false,50\np,1,0.9,,false,true,60\nq,0,100,3,true,,\n"
    )
    found = read(content).dataset.series
    assert {name: one.model_dump(exclude_none=True) for name, one in found.items()} == {
        "p": {"time": [0, 1], "value": [0.1, 0.9], "above": [False, True], "trials": [50, 60]},
        "q": {"time": [0], "value": [100], "sd": [3], "below": [True]},
    }


@pytest.mark.parametrize(
    ("headings", "cells"),
    [
        ("Credible limits", '"(8, 12)"'),
        ("95% confidence limits", "8-12"),
        ("Lower uncertainty bound of estimate,Upper uncertainty bound of estimate", "8,12"),
    ],
)
def test_bounds_under_wordy_headings(headings, cells):
    series = only(f"Year,AIDS deaths,{headings}\n2010,10,{cells}\n")
    assert (series.lower, series.value, series.upper) == ([8], [10], [12])
