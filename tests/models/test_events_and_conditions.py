"""Events and conditions in the model check, in scenarios, and where they cannot be taken."""

import numpy as np
import pytest
import sympy
from pydantic import ValidationError

from hivfit import InputError, Workspace
from hivfit.limits import Limits
from hivfit.models.build import build_system
from hivfit.models.check import check_model
from hivfit.models.document import ModelDocument
from hivfit.models.evaluate import evaluate
from hivfit.models.moments import compared_with_time, moments
from hivfit.models.parser import parse
from hivfit.models.symbolic import from_sympy, to_sympy
from hivfit.report.equations import equations
from tests.specimens import codes, fit, free, one_state, run, table


def dosed(rate="-k*x", **event):
    model = one_state(rate, 10, k=free(0.2), size=2, first=1, gap=4, last=20)
    usual = {"time": "first", "every": "gap", "until": "last", "set": {"x": "x + size"}}
    return model | {"events": [usual | event]}


def document(model):
    return ModelDocument.model_validate(model)


def test_events_are_printed_and_their_parameters_count_as_used():
    summary = check_model(document(dosed()), Limits())
    assert summary.events == ["at t = first, every gap, until last: x becomes x + size"]
    assert summary.warnings == []
    assert equations(document(dosed())).events == [
        ("at t = first, every gap, until last", [("x", "x + size")])
    ]


def test_an_events_time_is_a_date_and_a_length_of_term_is_not():
    system = build_system(document(dosed("if(mod(t, gap) < size, k, 0)")))
    assert compared_with_time(system) == {"first", "last"}
    assert moments(system).tolist() == [1, 20]


@pytest.mark.parametrize(
    ("model", "loc", "said"),
    [
        (dosed(time="x"), ("events", 0, "time"), "only parameters"),
        (dosed(time="2021-03-15 + gap"), ("events", 0, "time"), "subtraction"),
        (dosed(time="2021-3-5"), ("events", 0, "time"), "subtraction"),
        (dosed(time="log(-k)"), ("events", 0, "time"), "must be a number"),
        (dosed(every="gap - 4"), ("events", 0, "every"), "above 0"),
        (dosed(set={"k": 1}), ("events", 0, "set", "k"), "sets states"),
        (dosed(set={"X": 1}), ("events", 0, "set", "X"), "did you mean x"),
        (dosed(set={"x": "y"}), ("events", 0, "set", "x"), "Unknown name 'y'"),
        (dosed("if(t == 5, 1, 0)"), (), "only for an instant"),
        (dosed("size*(mod(t, 7) == 0)"), (), "only for an instant"),
    ],
)
def test_mistakes_are_named_with_their_place(model, loc, said):
    with pytest.raises(InputError, match=said) as caught:
        build_system(document(model))
    assert caught.value.loc == loc


@pytest.mark.parametrize(
    ("model", "said"),
    [
        (dosed(every=None), "needs every"),
        (dosed(every=0), "greater than"),
        (dosed(set={}), "at least 1"),
        (dosed(time="2021-03-15"), "time_unit"),
        (dosed(time="2021-02-30"), "not a date"),
    ],
)
def test_malformed_events(model, said):
    with pytest.raises(ValidationError, match=said):
        document(model)


@pytest.mark.parametrize(
    "text",
    [
        "if(x > 0, log(x), mod(x, 3))",
        "ceil(x) + floor(x/2)",
        "if(-2 < x <= 1 or x == 4, x, 2*x)",
        "if(not x >= 1, x != -4, 5)",
    ],
)
def test_conditions_go_to_sympy_and_back(text):
    x, points = sympy.Symbol("x", real=True), np.array([-4, -2, -0.5, 0, 1, 2.5, 4])
    node = parse(text, ["x"], Limits())
    [expression] = to_sympy([node], {"x": x})
    expected, back = evaluate([node, from_sympy(expression)], {"x": points})
    assert [float(expression.subs(x, one)) for one in points] == pytest.approx(expected)
    assert back == pytest.approx(expected)


@pytest.mark.parametrize(
    ("change", "doses"),
    [
        ({"parameter": "size", "value": 5}, {1: 2, 5: 2, 9: 5, 13: 5, 17: 5}),
        ({"parameter": "gap", "factor": 0.5}, dict.fromkeys([1, 5, 9, 11, 13, 15, 17, 19], 2)),
        ({"parameter": "first", "value": 12}, dict.fromkeys([1, 5, 12, 16, 20], 2)),
        ({"parameter": "last", "value": 3}, dict.fromkeys([1, 5], 2)),
    ],
)
def test_a_scenario_acts_on_events_from_its_date_on(change, doses):
    def exact(time, given):
        ages = [(time - when, size) for when, size in {0: 10, **given}.items() if when <= time]
        return sum(size * np.exp(-0.2 * age) for age, size in ages)

    space, seen = Workspace(), [0, 2, 4, 6, 8]
    data = table(seen, [exact(time, doses) for time in seen])
    fitted = space.run("fit", model=dosed(), dataset=data, starts=1)
    scenarios = {"other": [change | {"since": 9}]}
    result = space.run("forecast", fit=fitted.id, times=[21], scenarios=scenarios).result
    assert result.scenarios["other"].series["x"].point == pytest.approx([exact(21, doses)], 1e-6)


@pytest.mark.parametrize("asked", [{"method": "integral"}, {"start_from": "integral"}])
def test_integral_matching_refuses_events(asked):
    with pytest.raises(InputError, match="events"):
        fit(dosed(), table(range(5), [10, 9, 8, 7, 6]), **asked)


def test_structural_identifiability_says_that_it_leaves_events_out():
    result = run("structural", model=dosed(), parameters={"size": free(2)})
    assert codes(result) == {"events_ignored"}
    assert [result.parameters[name].identifiable for name in ("k", "size")] == [True, None]


@pytest.mark.parametrize(
    "rate",
    [
        "-x*if(mod(t, 365) < 100, a, b)",
        "if(t >= 0, -a*x, b*log(-x))",
        "-a*x*ceil(t) + b*floor(t)",
    ],
)
def test_structural_identifiability_holds_conditions_as_they_are_at_the_start(rate):
    result = run("structural", model=one_state(rate, 5, a=free(1), b=free(2)), t0=0.5)
    assert "not_smooth" in codes(result)
    assert [result.parameters[name].identifiable for name in "ab"] == [True, None]
