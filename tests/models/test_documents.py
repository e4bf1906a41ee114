import math

import pytest
from scipy import stats

import hivfit
from hivfit import InputError
from hivfit.limits import Limits
from hivfit.models.catalogue import catalogue
from hivfit.models.check import check_model
from hivfit.models.document import ModelDocument
from tests.specimens import SIR, decay, free, one_state, simulate

STAGED = {
    "parameters": {"g": 0.7, "mu": 0.1},
    "states": {"I": {"initial": 1, "stages": 3}, "D": 0},
    "flows": [
        {"name": "leaving", "from": "I", "to": "D", "rate": "g*I", "progression": True},
        {"from": "I", "rate": "mu*I"},
    ],
    "observables": {"deaths": "leaving"},
}


def check(document):
    return check_model(ModelDocument.model_validate(document), Limits())


def test_the_public_names_are_these():
    names = ["AnalysisError", "HivfitError", "InputError", "Job", "Workspace", "__version__"]
    names.append("read_dataset")
    assert sorted(hivfit.__all__) == names
    assert all(getattr(hivfit, name) for name in names)


@pytest.mark.parametrize("name", catalogue())
def test_catalogue_entries_are_valid_and_described(name):
    document = catalogue()[name]
    assert check_model(document, Limits()).warnings == []
    assert document.name == name
    assert document.source
    assert all(entry.description and entry.unit for entry in document.parameters.values())


def test_stages_give_an_erlang_waiting_time():
    series, erlang = simulate(STAGED, [2.5], t0=0), stats.gamma(3, scale=1 / 0.7)
    assert series["I"][0] == pytest.approx(erlang.sf(2.5) * math.exp(-0.25), rel=1e-9)
    assert series["deaths"][0] == pytest.approx(erlang.pdf(2.5) * math.exp(-0.25), rel=1e-9)


def test_initial_overrides_a_single_stage():
    series = simulate(STAGED, [0], initial={"I_3": 5, "I": 2})
    assert [series[name][0] for name in ("I_1", "I_2", "I_3", "I")] == [2, 0, 5, 7]


def test_names_that_mean_something_elsewhere_are_plain_names():
    model = {
        "parameters": {"beta": 0.5, "gamma": 0.25},
        "states": {"S": 990, "I": 10, "E": 0},
        "define": {"N": "S + I + E"},
        "equations": {"S": "-beta*S*I/N", "I": "beta*S*I/N - gamma*I", "E": "gamma*I"},
    }
    assert simulate(model, [0, 10])["I"][1] == pytest.approx(86.0394, abs=5e-5)


@pytest.mark.parametrize("name", ["lambda", "β", "exp", "None", "mode"])
def test_any_identifier_can_be_a_parameter_or_a_state(name):
    as_parameter = simulate(one_state(f"-{name}*x", 100, **{name: 0.5}), [0, 2])["x"]
    as_state = simulate({"states": {name: 100}, "equations": {name: f"-{name}/2"}}, [0, 2])[name]
    assert as_parameter == pytest.approx([100, 100 / math.e])
    assert as_state == pytest.approx([100, 100 / math.e])


def test_derived_parameters_follow_an_override_in_any_order():
    model = one_state("-k*x", 100, k="log(2)/half_life", half_life="2*week", week=1)
    assert simulate(model, [0, 6], parameters={"week": 3})["x"][1] == pytest.approx(50)


def flow(**fields):
    return {**SIR, "flows": [fields]}


@pytest.mark.parametrize(
    ("document", "loc", "said"),
    [
        (flow(to="I", rate="bta*S*I"), ("flows", 0, "rate"), "did you mean beta"),
        (flow(to="i", rate=1), ("flows", 0, "to"), "did you mean I"),
        (flow(rate=1), ("flows", 0), "neither from nor to"),
        ({**SIR, "equations": {"S": 0}}, (), "either flows or equations"),
        ({**SIR, "define": {"N": "M", "M": "N + 1"}}, ("define", "N"), "N -> M -> N"),
        ({**SIR, "define": {"N": 1, "S": 1}}, ("define", "S"), "already stands for states.S"),
        ({**SIR, "observables": {"I": "2*I"}}, ("observables", "I"), "already observable"),
        ({**SIR, "states": {"S": -1, "I": 1, "R": 0}}, ("initial",), "S would start negative"),
        ({**SIR, "states": {"S": "9 - I", "I": 1, "R": 0}}, ("states", "S"), "uses the state I"),
        ({**decay(), "states": {"x": 1, "y": 1}}, ("equations",), "y has no equation"),
        (one_state("x", 1, t=1), ("parameters", "t"), "stands for time"),
        (one_state("x", 1, **{"a b": 1}), ("parameters", "a b"), "cannot be a name"),
        (decay("2*x"), ("parameters", "k"), "not a parameter"),
        (decay(free(7, [0, 1])), ("parameters", "k"), "outside its bounds"),
        (decay({"estimate": True}), ("parameters", "k"), "needs a value"),
        ({**STAGED, "flows": [{"from": "I", "rate": "g*I^2"}]}, ("flows", 0, "rate"), "per person"),
        ({**STAGED, "flows": STAGED["flows"][1:]}, ("states", "I", "stages"), "progression"),
        ({**STAGED, "states": {"I": {"initial": 1, "stages": 10**9}}}, ("states",), "limit of 200"),
    ],
)
def test_mistakes_are_placed_and_explained(document, loc, said):
    with pytest.raises(InputError) as caught:
        check(document)
    assert said in caught.value.detail
    assert caught.value.loc == loc


def test_an_error_in_an_override_points_at_the_override():
    with pytest.raises(InputError, match="did you mean gamma") as caught:
        simulate(SIR, [1], initial={"I": "2*gama"})
    assert caught.value.loc == ("initial", "I")


def test_definitions_that_double_at_each_step_stay_small():
    define = {"d0": "x", **{f"d{i + 1}": f"(d{i} + d{i})/2" for i in range(100)}}
    model = {**one_state("-d100", 1), "define": define}
    assert len(check(model).equations["x"]) <= 4000
    assert simulate(model, [0, 1])["x"][1] == pytest.approx(1 / math.e)
