"""Dated data in a model's own unit. The truth is 10 exp(0.1 d) on day d."""

from datetime import date, timedelta

import numpy as np
import pytest

from hivfit import InputError, Workspace, read_dataset
from hivfit.dates import as_year
from hivfit.models.calendar import Calendar
from tests.specimens import fit, free, one_state, run, serious, table

FIRST = date(2019, 12, 15)
DAYS = np.arange(0, 91, 3)
DATES = [(FIRST + timedelta(days=int(day))).isoformat() for day in DAYS]
SEEN = 10 * np.exp(0.1 * DAYS) * (1 + 1e-6 * (-1) ** DAYS)
GROWTH = one_state("r*x", 10, r=free(0.2))
DAILY = GROWTH | {"time_unit": "day"}
DATA = table(DATES, SEEN)


def rate(result):
    return result.parameters["r"].value


@pytest.mark.parametrize(("unit", "days"), [("day", 1), ("week", 7)])
def test_a_file_of_dates_is_converted_across_new_year_and_a_leap_day(unit, days, tmp_path):
    file = tmp_path / "cases.csv"
    file.write_text(
        "date,x\n" + "".join(f"{d},{x:.6f}\n" for d, x in zip(DATES, SEEN, strict=True))
    )
    data = read_dataset(file)
    result = fit(GROWTH | {"time_unit": unit}, data)
    assert result.series["x"].time == pytest.approx(DAYS / days, abs=1e-12)
    assert rate(result) == pytest.approx(0.1 * days, rel=1e-6)
    assert (result.calendar.time_unit, result.calendar.origin) == (unit, FIRST)
    assert serious(result) == set()


def test_a_unit_that_was_left_out_is_warned_of_and_the_advice_works():
    [warning, *_] = fit(GROWTH, DATA).warnings
    assert (warning.code, warning.severity) == ("time_unit_mismatch", "serious")
    assert '"time_unit": "day"' in warning.message
    assert rate(fit(GROWTH, DATA, time_unit="day")) == pytest.approx(0.1, rel=1e-6)
    assert "time_unit_mismatch" not in serious(fit(GROWTH, DATA, time_unit="year"))


def test_months_are_whole_however_their_years_are_written():
    firsts = [as_year(date(2020 + month // 12, month % 12 + 1, 1)) for month in range(14)]
    for times in (firsts, np.round(firsts, 4), 2020 + np.arange(14) / 12):
        data = table(times, 10 * np.exp(0.3 * np.arange(14)))
        assert fit(GROWTH, data, time_unit="month").series["x"].time == [*range(14)]
    assert "time_unit_mismatch" in serious(fit(GROWTH, data))


def test_a_parameters_unit_gives_a_mismatch_away():
    model = one_state("r*x", 10, r=free(0.2) | {"unit": "1/month"})
    assert "time_unit_mismatch" in serious(
        fit(model, table(range(2001, 2006), [10, 12, 15, 18, 22]))
    )


@pytest.mark.parametrize("written", [str, lambda text: as_year(date.fromisoformat(text))])
def test_t0_and_the_window_may_be_dates_or_years(written):
    model = DAILY | {"states": {"x": 10 * np.exp(-0.5)}}
    window = [written("2020-01-02"), written("2020-01-14")]
    job = Workspace().run("fit", model=model, dataset=DATA, t0=written("2019-12-10"), window=window)
    assert job.result.series["x"].time == [23, 26, 29, 32, 35]
    assert rate(job.result) == pytest.approx(0.1, rel=1e-5)
    assert run("fit", **job.request.model_dump(mode="json")) == job.result


def test_a_scenario_and_a_forecast_by_date():
    space = Workspace()
    own = space.run("fit", model=DAILY, dataset=DATA, noise={"x": {"sd": 1}})
    halved = {"half": [{"parameter": "r", "since": "2020-03-20", "factor": 0.5}]}
    job = space.run("forecast", fit=own.id, times=["2020-03-30"], scenarios=halved, replicates=200)
    assert job.result.time == [106]
    expected = 10 * np.exp(0.1 * 96 + 0.05 * 10)
    assert job.result.scenarios["half"].series["x"].point == pytest.approx([expected], rel=1e-5)
    assert "At 2020-03-30, x is forecast" in job.report()
    labels = [one.get_text() for one in own.plot("fit").axes[0].get_xticklabels()]
    assert any("Feb" in label for label in labels)
    assert own.table("fit").records()[-1]["date"] == DATES[-1]


def test_a_backtest_and_a_ranking_of_dated_data():
    other = one_state("b", 10, b=free(1))
    settings = {"models": [GROWTH, other], "dataset": DATA, "time_unit": "day"}
    assert rate(run("selection", **settings).best) == pytest.approx(0.1, rel=1e-6)
    job = Workspace().run("backtest", **settings, horizon=6, origins=["2020-02-13"], replicates=40)
    assert job.request.origins == [60]
    with pytest.raises(InputError, match="differ in their time_unit"):
        run("selection", models=[DAILY, other], dataset=DATA)


def test_dates_inside_a_model_and_in_a_simulation():
    inputs = {"k": {"time": ["2021-03-01", date(2021, 3, 11)], "value": [0, 1]}}
    model = one_state("k", 0) | {"inputs": inputs, "time_unit": "day", "t0": "2021-03-01"}
    result = run("simulation", model=model, times=["2021-03-11", "2021-03-21"])
    assert result.series["x"].time == [10, 20]
    assert result.series["x"].value == pytest.approx([5, 15])
    with pytest.raises(InputError, match="origin"):
        run("simulation", model=model | {"t0": 0}, times=[1])


@pytest.mark.parametrize(
    ("kind", "request_", "words"),
    [
        ("simulation", {"model": GROWTH, "times": ["2021-03-01"]}, "time_unit"),
        (
            "fit",
            {"model": GROWTH, "dataset": table([1, 2], [1, 2]), "t0": "2021-03-01"},
            "time_unit",
        ),
        ("fit", {"model": DAILY, "dataset": DATA, "t0": "2021-02-30"}, "not a date"),
        ("fit", {"model": DAILY, "dataset": table([DATES[0], 3], [1, 2])}, "every time alike"),
    ],
)
def test_a_date_that_has_no_place_is_refused(kind, request_, words):
    with pytest.raises(InputError, match=words):
        run(kind, **request_)


@pytest.mark.parametrize("unit", ["day", "week", "month", "year"])
def test_every_day_comes_back_from_its_time(unit):
    calendar = Calendar(time_unit=unit, origin=date(2019, 1, 31))
    for day in (date(2018, 11, 1) + timedelta(days=days) for days in range(800)):
        assert calendar.moment(calendar.time_of(as_year(day))).isoformat() == f"{day}T00:00:00"


def test_a_simulation_is_a_data_set():
    space = Workspace()
    job = space.run("simulation", model=GROWTH, parameters={"r": 0.3}, times=[0, 1, 2, 3])
    plain = job.result.model_dump(mode="json")
    for dataset in (job.result, plain, {"kind": "simulation", "result": plain}, job.id):
        assert rate(space.run("fit", model=GROWTH, dataset=dataset).result) == pytest.approx(0.3)


def test_a_simulation_keeps_its_calendar_as_a_data_set():
    model = DAILY | {"origin": "2021-03-01"}
    data = run("simulation", model=model, parameters={"r": 0.1}, times=[0, 7, 14, 21])
    assert rate(fit(GROWTH, data, time_unit="week")) == pytest.approx(0.7)
    days = run("simulation", model=DAILY, parameters={"r": 0.1}, times=[1950, 1960, 1970])
    assert rate(fit(DAILY, days)) == pytest.approx(0.1)


def test_a_models_own_unit_is_not_relabelled():
    saved = Workspace().run("fit", model=GROWTH, dataset=DATA, time_unit="day").request
    with pytest.raises(InputError, match="are in days"):
        run("fit", **saved.model_dump() | {"time_unit": "week"})


def test_dated_times_that_are_no_years_are_refused():
    with pytest.raises(InputError, match="no calendar year"):
        fit(DAILY, table([2001, 39001], [1, 2]) | {"dated": True})
