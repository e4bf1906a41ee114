"""Moves between staged compartments, by flows and by events."""

import math

import pytest

from hivfit import InputError
from hivfit.limits import Limits
from hivfit.models.catalogue import catalogue
from hivfit.models.check import check_model
from hivfit.models.document import ModelDocument
from tests.specimens import codes, fit, free, run, simulate, table

MOVED = 100 * (1 - math.exp(-1))


def staged(*flows, events=None, stages=3):
    still = [{"from": name, "rate": f"g*{name}", "progression": True} for name in "IA"]
    return {
        "parameters": {"g": 0, "tau": 1},
        "states": {
            "S": 8,
            "I": {"initial": [0, 100, 300], "stages": 3},
            "A": {"initial": 0, "stages": stages},
        },
        "define": {"half": "tau*I/2"},
        "flows": [*flows, *still],
        "events": events,
    }


def move(source="I", **more):
    return {"from": source, "to": "A", "rate": f"tau*{source}", **more}


def at_one(model, name):
    series = simulate(model, [0, 1])
    return [series[f"{name}_{stage}"][1] for stage in (1, 2, 3)]


def check(model):
    return check_model(ModelDocument.model_validate(model), Limits())


@pytest.mark.parametrize(
    ("flow", "expected"),
    [
        (move(), [4, 0, 0]),
        (move(stage="restart"), [4, 0, 0]),
        (move(stage="keep"), [0, 1, 3]),
        (move("I_2", stage="keep"), [0, 1, 0]),
        (move(stage="keep", rate="if(t < 9, tau*I, 0)"), [0, 1, 3]),
    ],
)
def test_where_a_flow_puts_people(flow, expected):
    assert at_one(staged(flow), "A") == pytest.approx([MOVED * share for share in expected])


@pytest.mark.parametrize(
    ("flows", "warns"),
    [
        ([move()], True),
        ([move("I_2")], True),
        ([move("I_1"), move("I_3")], True),
        ([move(stage="restart")], False),
        ([move(stage="keep")], False),
        ([move(progression=True)], False),
        ([move(infection=True)], False),
        ([move("I_1")], False),
        ([move("I_3")], False),
        ([move("S")], False),
        ([move(to="A_1")], False),
        ([move("I_3", to="I")], False),
    ],
)
def test_a_restart_warns_unless_it_is_plainly_meant(flows, warns):
    assert codes(check(staged(*flows))) == ({"stage_restarted"} if warns else set())


def test_simulations_and_fits_warn_too():
    model = staged(move())
    [warning] = run("simulation", model=model, times=[0, 1]).warnings
    assert (warning.code, warning.severity) == ("stage_restarted", "serious")
    assert "from I to A (flows.0)" in warning.message
    data = table(range(4), [400, 150, 53, 21], "I")
    assert "stage_restarted" in codes(fit(model, data, parameters={"tau": free(1)}, starts=1))


@pytest.mark.parametrize("name", catalogue())
def test_no_catalogue_model_restarts_unasked(name):
    assert "stage_restarted" not in codes(check_model(catalogue()[name], Limits()))


@pytest.mark.parametrize(
    ("changes", "stage", "infected", "treated"),
    [
        ({"I": "I/2"}, None, [0, 50, 150], [0, 0, 0]),
        ({"I": "2*I + S"}, None, [8, 200, 600], [0, 0, 0]),
        ({"I": "I - 40"}, None, [0, 90, 270], [0, 0, 0]),
        ({"I": "min(I, 40)", "A": "max(A, 5)"}, None, [0, 10, 30], [5, 0, 0]),
        ({"I": 7}, None, [7, 0, 0], [0, 0, 0]),
        ({"I_2": "I", "A_3": 1}, None, [0, 400, 300], [0, 0, 1]),
        ({"I": "I/2", "A": "A + I/2"}, "restart", [0, 50, 150], [200, 0, 0]),
        ({"I": "I/2", "A": "A + I/2 + S"}, "keep", [0, 50, 150], [8, 50, 150]),
        ({"I": "I/2", "A": "(2*A + I + S)/2"}, "keep", [0, 50, 150], [4, 50, 150]),
        ({"I": "I - half", "A": "A + half"}, "keep", [0, 50, 150], [0, 50, 150]),
        ({"I": "I - min(I, 40)", "A": "A + min(I, 40)"}, "keep", [0, 90, 270], [0, 10, 30]),
    ],
)
def test_where_an_event_puts_people(changes, stage, infected, treated):
    model = staged(events=[{"time": 1, "set": changes, "stage": stage}])
    assert at_one(model, "I") + at_one(model, "A") == pytest.approx(infected + treated)
    assert "stage_restarted" not in codes(check(model))


def test_an_event_that_restarts_unasked_warns():
    model = staged(events=[{"time": 1, "set": {"I": "I - half", "A": "A + half"}}])
    assert at_one(model, "A") == [200, 0, 0]
    [warning] = check(model).warnings
    assert "from I to A (events.0)" in warning.message


@pytest.mark.parametrize(
    ("model", "said"),
    [
        (staged(move(stage="keep"), stages=2), "I has 3 stage.* and A has 2"),
        (staged(move(stage="keep", to=None)), "both from and to"),
        (staged(events=[{"time": 1, "set": {"I": 0, "I_2": 1}}]), "and one of its stages"),
        (staged(events=[{"time": 1, "set": {"A": "min(9, S + I)"}, "stage": "keep"}]), "not clear"),
        (
            staged(events=[{"time": 1, "set": {"A": "A + I"}, "stage": "keep"}], stages=2),
            "differ in their number of stages",
        ),
    ],
)
def test_what_cannot_keep_the_stage_is_refused(model, said):
    with pytest.raises(InputError, match=said):
        check(model)


def test_granichs_test_and_treat_with_staged_compartments():
    """Lancet 373:48 (2009). The reference was solved with a flow for each stage."""
    model = {
        "parameters": {"p0": 0.014304},
        "states": {
            "S": "1 - p0",
            "I": {"initial": "p0", "stages": 4},
            "A": {"initial": 0, "stages": 4},
        },
        "define": {"N": "S + I + A", "P": "(I + A)/N"},
        "flows": [
            {"to": "S", "rate": "0.029*N"},
            {"from": "S", "to": "I", "rate": "0.574138*exp(-10.2744*P)*S*(I + 0.01*A)/N"},
            {"from": "I", "rate": "0.303*I", "progression": True},
            {"from": "A", "rate": "0.165*A", "progression": True},
            {"from": "I", "to": "A", "rate": "(t >= 2010)*I", "stage": "keep"},
            {"from": "A", "to": "I", "rate": "0.015*A", "stage": "keep"},
            *({"from": name, "rate": f"0.018*{name}"} for name in "SIA"),
        ],
        "observables": {"percent": "100*P"},
    }
    result = run("simulation", model=model, times=[1990, 2050])
    assert result.series["percent"].final == pytest.approx(0.876922, abs=2e-6)
    assert result.warnings == []
