"""Each kind of unsound fit gets its serious warning, and sound fits get none."""

import numpy as np
import pytest
from scipy import stats

from hivfit import Workspace
from hivfit.analysis.fit.job import judged
from hivfit.analysis.fit.result import FitResult
from hivfit.analysis.protocol import Ended
from tests.inference.judgement.sound_fits import sound_request
from tests.specimens import SIR, codes, constant, fit, free, one_state, run, serious, table

GROWTH = one_state("r*x", "a", r=free(0.1), a=free(10))
TIME = np.arange(20.0)
WIDE = np.random.default_rng(1).negative_binomial(5, 5 / (5 + 40 * np.exp(0.15 * TIME))).tolist()
LEVELLING = 100 / (1 + np.exp(4 - TIME / 2))


def draining(total):
    """1,000 people leave at the rate k, and a share rho of them is reported."""
    return {
        "parameters": {"k": free(0.05), "rho": free(0.5)},
        "states": {"I": 1000, "gone": 0},
        "flows": [{"from": "I", "to": "gone", "rate": "k*I", "name": "out"}],
        "observables": {"x": {"rate": "rho*out", **total}},
    }


def reported(edges):
    return -np.diff(400 * np.exp(-0.03 * np.array(edges, float)))


def test_at_most_one_in_fifty_sound_fits_gets_a_serious_warning():
    flagged = [seed for seed in range(200) if serious(run("fit", **sound_request(seed)))]
    assert len(flagged) <= 4, flagged


@pytest.mark.parametrize("noise", ["normal", "log-normal", "poisson", "negative-binomial"])
@pytest.mark.parametrize(("step", "rate"), [(1, "r*x"), (4, "-r*x")])
def test_a_model_of_the_wrong_shape_fits_poorly(noise, step, rate):
    data = table(TIME[::step], np.round(10 * LEVELLING[::step]))
    result = fit(GROWTH | {"equations": {"x": rate}}, data, noise=noise)
    assert "poor_fit" in serious(result)
    assert " fits poorly: on average it misses x by " in result.verdict


def test_a_poor_fit_makes_notes_of_the_caveats_that_it_covers():
    found = {one.code: one.severity for one in fit(GROWTH, table(TIME, LEVELLING)).warnings}
    assert (found["poor_fit"], found["autocorrelated_residuals"]) == ("serious", "note")


def test_wide_scatter_is_not_a_poor_fit_but_may_exceed_the_stated_noise():
    poisson = fit(GROWTH, table(TIME, WIDE), noise="poisson")
    assert serious(poisson) == {"overdispersed"}
    assert poisson.verdict.endswith("Read the serious warning before you use it.")
    assert '"noise": "negative-binomial"' in poisson.warnings[0].message
    advised = fit(GROWTH, table(TIME, WIDE), noise="negative-binomial")
    assert serious(advised) == set()
    assert advised.misfit["x"] > 0.1


@pytest.mark.parametrize(("chance", "expected"), [(0.0005, {"overdispersed"}), (0.002, set())])
def test_a_known_sd_gets_pearsons_test(chance, expected):
    errors = np.tile([1.0, -1.0, -1.0, 1.0], 3) * np.sqrt(stats.chi2.isf(chance, 12) / 12)
    result = fit(constant(), table(range(12), 100 + errors), noise={"x": {"sd": 1}})
    assert serious(result) == expected


def test_shares_that_scatter_more_than_their_trials_allow():
    rng = np.random.default_rng(2)
    data = table(TIME, rng.binomial(400, rng.beta(6, 14, 20)) / 400, trials=[400] * 20)
    assert serious(fit(constant(free(0.5)), data, noise="binomial")) == {"overdispersed"}


def test_a_fit_that_gains_nothing_on_the_mean():
    level = table(TIME, 100 + 5 * np.tile([1, -1, -1, 1], 5))
    result = fit(GROWTH, level)
    assert serious(result) == {"no_better_than_mean"}
    assert "no better than the data's mean" in result.verdict
    assert serious(fit(constant(), level)) == set()
    assert serious(fit(constant(), table(TIME, 100 + TIME))) == {"no_better_than_mean"}


def test_a_running_total_is_warned_of_however_well_it_fits():
    counts = np.random.default_rng(3).poisson(reported(range(61)))
    totals = table(range(1, 61), np.cumsum(counts).tolist())
    for noise in ("normal", "poisson"):
        result = fit(draining({"total": "running"}), totals, t0=0, noise=noise)
        assert serious(result) == {"running_total"}
    as_state = draining({}) | {"observables": {"x": "rho*gone"}}
    assert serious(fit(as_state, totals, t0=0)) == {"running_total"}
    assert "possible_running_total" in codes(fit(as_state, totals, t0=0, window=[1, 5]))
    advised = table(range(1, 61), counts.tolist())
    assert serious(fit(draining({"total": "period"}), advised, t0=0, noise="poisson")) == set()


WEEKS = table(range(7, 57, 7), reported(range(0, 57, 7)))


@pytest.mark.parametrize(
    ("period", "code"),
    [
        ({}, "period_mismatch"),
        ({"period": 14}, "period_mismatch"),
        ({"period": 6}, "period_mismatch"),
        ({"period": 1}, "periods_apart"),
    ],
)
def test_a_period_that_is_not_the_spacing(period, code):
    assert code in codes(fit(draining({"total": "period", **period}), WEEKS, t0=-7))


@pytest.mark.parametrize("period", [7, "spacing"])
def test_the_advice_on_a_period_leads_to_the_truth(period):
    result = fit(draining({"total": "period", "period": period}), WEEKS, t0=0)
    assert result.parameters["rho"].value == pytest.approx(0.4)
    assert codes(result) <= {"exact_fit"}


def test_a_period_that_was_left_out_is_remembered_by_a_saved_request():
    first = Workspace().run("fit", model=draining({"total": "period"}), dataset=WEEKS, t0=0)
    assert "period_mismatch" in serious(run("fit", **first.request.model_dump()))


def test_rows_that_are_missing_are_no_mismatch():
    times = np.array([1, 2, 3, 6, 7, 9])
    data = table(times, reported(range(10))[times - 1])
    assert codes(fit(draining({"total": "period"}), data, t0=0)) <= {"exact_fit"}


def test_initial_values_that_the_first_observation_contradicts():
    ages = np.array([3.0, 5, 7, 10, 14, 20, 25, 30])
    seen = table(ages, 1 - np.exp(-0.07 * ages) + 0.01 * np.tile([1, -1], 4))
    model = one_state("k*(1 - x)", 0, k=free(0.1))
    [warning] = [one for one in fit(model, seen).warnings if one.code == "initial_contradicted"]
    assert warning.severity == "serious"
    assert "set t0" in warning.message
    advised = fit(model, seen, t0=0)
    assert advised.parameters["k"].value == pytest.approx(0.07, rel=0.02)
    assert advised.warnings == []


BEND = one_state("(r + z*t)*x", "a", r=free(0.1), a=free(10), z=free(0, [-1, 1]))


def test_whatever_builds_on_a_fit_carries_its_judgement_on():
    space, data = Workspace(), {"dataset": table(TIME, WIDE), "noise": "poisson", "starts": 4}
    own = space.run("fit", model=GROWTH, **data)
    ranked = space.run("selection", models=[GROWTH, BEND], **data)
    jobs = [
        ranked,
        space.run("study", models=[GROWTH, BEND], replicates=8, **data),
        space.run("equilibria", fit=own.id, symbolic=False),
        space.run("profiles", fit=own.id),
        space.run("bootstrap", fit=own.id, replicates=40),
        space.run("monte-carlo", fit=own.id, replicates=8),
        space.run("forecast", fit=own.id, horizon=2, replicates=40),
        space.run("forecast", selection=ranked.id, horizon=2, replicates=40),
    ]
    for job in jobs:
        assert (job.result.warnings[0].code, job.result.warnings[0].severity) == (
            "overdispersed",
            "serious",
        ), job.kind
        assert "follows the data only roughly" in job.result.verdict
        report = job.report()
        assert report.index('id="verdict"') < report.index('id="serious"') < report.index("<table")


def test_the_warnings_of_a_model_that_lost_are_notes():
    seen = table(TIME, 10 * np.exp(0.1 * TIME) + 0.3 * np.tile([1, -1, -1, 1], 5))
    space, models = Workspace(), [constant() | {"name": "flat"}, GROWTH | {"name": "growth"}]
    job = space.run("selection", models=models, dataset=seen)
    assert job.result.verdict.startswith("Of 2 models the best is growth, which fits well")
    assert {one.severity for one in job.result.warnings} == {"note"}
    assert "poor_fit" in codes(job.result)
    assert "poor_fit" in serious(space.job(job.result.ranking[1].fit).result)
    assert "<details><summary>Notes (" in job.report()


def test_a_fit_stored_without_a_verdict_is_read_and_then_judged():
    space = Workspace()
    job = space.run("fit", model=GROWTH, dataset=table(TIME, WIDE), noise="poisson")
    stored = job.result.model_dump(exclude={"verdict", "calendar"}) | {"warnings": []}
    old = FitResult.model_validate(stored)
    assert old.verdict is None
    plan = space._memory.ended(job.id).plan
    assert serious(judged(Ended(job.id, plan, old, None)).result) == {"overdispersed"}


@pytest.mark.parametrize(
    ("edges", "period"),
    [
        ([0, 31, 59, 90, 120, 151, 181], {"period": 7}),
        ([0, 31, 59, 90, 120, 151, 181], {"period": 1}),
        ([0, 7, 14, 21, 28, 35, 42, 43], {}),
        ([day for day in range(40) if day % 7 < 5], {}),
    ],
    ids=["months as weeks", "months as days", "one short week", "Monday holds the weekend"],
)
def test_uneven_rows_that_each_cover_their_gap(edges, period):
    data = table(edges[1:], reported(edges))
    assert "period_mismatch" in serious(fit(draining({"total": "period", **period}), data, t0=0))


def test_a_running_total_is_known_by_its_name_or_by_its_rate_despite_a_revision():
    time = np.arange(41.0)
    counts = np.random.default_rng(4).poisson(np.diff(5000 / (1 + 499 * np.exp(-0.3 * time))))
    totals = 10 + np.append(0.0, np.cumsum(counts))
    totals[-1] = totals[-2] - 1
    logistic = one_state("r*x*(1 - x/K)", 10, r=free(0.2), K=free(4000))
    named = fit(logistic, table(time, totals, "cum_cases"), observe={"x": "cum_cases"})
    assert serious(named) == {"running_total"}
    model = SIR | {"states": {"S": 6000, "I": 10, "R": 0}, "observables": {"x": "I + R"}}
    guesses = {"beta": free(0.6), "gamma": free(0.3)}
    assert "running_total" in serious(fit(model, table(time, totals), parameters=guesses))


def test_limits_count_in_the_checks_without_biasing_them():
    time, noise = np.arange(14.0), {"x": {"distribution": "log-normal", "sd": 0.1}}
    below = [False] * 12 + [True] * 2
    clash = table(time, np.where(below, 60, 10 * np.exp(0.2 * time)), below=below)
    assert "overdispersed" in serious(fit(GROWTH, clash, noise=noise))
    time = np.arange(60.0)
    seen = 100 * np.exp(-0.2 * time) + np.random.default_rng(1).normal(0, 8, 60)
    sound = table(time, np.maximum(seen, 8), below=(seen < 8).tolist())
    assert serious(fit(one_state("-k*x", "a", k=free(0.1), a=free(80)), sound)) == set()


def test_replicates_tell_noise_from_a_lack_of_fit():
    time, errors = np.repeat([0.0, 2, 5, 10], 4), np.tile([-1.5, -0.5, 0.5, 1.5], 4)
    model = one_state("-k*x", "a", k=free(0.1), a=free(80))
    assert serious(fit(model, table(time, 100 * np.exp(-0.3 * time) + 20 * errors))) == set()
    zigzag = np.repeat([100.0, 40, 60, 10], 4) + errors
    assert "poor_fit" in serious(fit(model, table(time, zigzag)))
