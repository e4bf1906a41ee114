"""The troubles that users of other tools have reported, each with its right result.

The requests and the sources of the values are in the reference folder; without it, these skip.
"""

import pytest

from hivfit import Workspace, read_dataset
from hivfit.analysis.registry import ANALYSES
from tests.specimens import codes, serious
from tests.support.reported import case

KINDS = {analysis.path: kind for kind, analysis in ANALYSES.items()}


def result_of(name, **changes):
    found = case(name)
    return Workspace().run(KINDS[found["route"]], **found["request"] | changes).result


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("zimbabwe", "poor_fit"),
        ("overdispersed-counts", "overdispersed"),
        ("overdispersed-ranking", "overdispersed"),
        ("weekly-totals", "period_mismatch"),
        ("cumulative-least-squares", "running_total"),
        ("catalytic-first-age", "initial_contradicted"),
        ("stage-reset", "stage_restarted"),
        ("optimum-at-edge-of-blow-up", "edge_of_solvable"),
    ],
)
def test_a_wrong_number_gets_the_serious_warning_that_names_it(name, code):
    assert code in serious(result_of(name))


@pytest.mark.parametrize(
    ("name", "changes", "expected"),
    [
        ("late-case", {}, {"beta": 0.59553, "gamma": 0.24470, "log_likelihood": -262.04}),
        ("late-case-refused", {}, {"k": 0.959180, "log_likelihood": -70.494}),
        ("overdispersed-counts", {"noise": "negative-binomial"}, {"r": 0.1508}),
        ("shares-sum-to-one", {}, {"a": 0.67398, "b": 0.32602, "c": 0}),
        ("catalytic-first-age", {"t0": 0}, {"lam": 0.1008}),
        ("mass-action-bounds", {}, {"beta": 1e-9, "gamma": 0.5}),
        ("seeding-date", {}, {"ts": -7.622, "b": 0.60059}),
        ("calendar-months", {}, {"a": 365_000}),
        ("binomial-noise", {}, {"lam": 0.120765}),
        ("estimated-knots", {}, {"k0": 0.1, "k1": 0.3}),
        ("optimum-at-edge-of-blow-up", {}, {"r": 0.1, "sse": 0.13230042}),
        ("crauste-one-start-finishes", {}, {"log_likelihood": -291.755}),
        ("nist-mgh17-ode-start1", {}, {"sse": 5.4648946975e-05}),
    ],
)
def test_a_fit_reaches_the_right_values(name, changes, expected):
    result = result_of(name, **changes)
    found = dict(result) | {key: one.value for key, one in result.parameters.items()}
    for key, value in expected.items():
        # The coarsest are given to four digits.
        assert found[key] == pytest.approx(value, rel=5e-4, abs=0 if value else 1e-8), key


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("pulse", {"S": 4.5369, "I": 30.0243}),
        ("school-terms", {"x": 10}),
        ("stage-reset", {"A_1": 63.212, "A_2": 0}),
        ("doses-with-waning", {"S": 0}),
        ("bachmann-one-condition-simulation", {"y12": 0.9548720539878, "y17": 0.8764418621837}),
    ],
)
def test_a_simulation_ends_at_the_right_values(name, expected):
    series = result_of(name).series
    assert {key: series[key].final for key in expected} == pytest.approx(expected, 1e-5, 1e-6)


def test_the_misfits_of_zimbabwe():
    misfit = result_of("zimbabwe").misfit
    assert (misfit["deaths"], misfit["new_infections"]) == pytest.approx((0.593, 0.473), abs=5e-4)


def test_daily_dates(tmp_path):
    request = case("daily-dates")["request"]
    (tmp_path / "days.csv").write_text(request["csv"])
    fields = request["fit"] | {"dataset": read_dataset(tmp_path / "days.csv")}
    assert serious(Workspace().run("fit", **fields).result) == {"time_unit_mismatch"}
    result = Workspace().run("fit", **fields, time_unit="day").result
    assert (result.parameters["beta"].value, result.r0) == pytest.approx((0.4001, 2.0004), abs=5e-5)


def test_r0_of_a_rate_that_is_a_state_and_of_equations():
    assert "r0_state_moved" in codes(result_of("beta-as-state"))
    result = result_of("equations-sir")
    assert result.r0 == pytest.approx(0.5)
    assert [one.negative for one in result.equilibria] == [False, True]
