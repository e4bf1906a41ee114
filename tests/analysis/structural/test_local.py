"""Local verdicts, against closed forms."""

import pytest

from hivfit.analysis.structural.job import Structural
from hivfit.analysis.structural.request import StructuralPlan, StructuralRequest
from hivfit.errors import AnalysisError, InputError
from tests.specimens import SIR, codes, free, one_state, run


def structural(model, **request):
    return run("structural", model=model, **request)


def identifiable(result):
    return {name for name, verdict in result.parameters.items() if verdict.identifiable}


def chain(length, inflow, **parameters):
    """Empty stages in a row, of which only the last is seen."""
    equations = {f"x{k}": f"x{k - 1} - x{k}" for k in range(1, length)}
    return {
        "parameters": parameters,
        "states": {f"x{k}": 0 for k in range(length)},
        "equations": {"x0": inflow, **equations},
        "observables": {"y": f"x{length - 1}"},
    }


def test_a_reporting_rate_needs_a_known_start():
    model = {**one_state("-k*x", 100, k=free(0.5), rho=free(0.3)), "observables": {"y": "rho*x"}}
    known, unknown = (structural(model, initial_known=flag) for flag in (True, False))
    assert (identifiable(known), known.initial, known.warnings) == ({"k", "rho"}, {}, [])
    assert identifiable(unknown) == {"k"}
    assert unknown.initial["x"].identifiable is False
    assert unknown.combinations == ["rho*x(0)"]


@pytest.mark.parametrize(
    ("rate", "combinations"),
    [
        ("a*b", ["a*b"]),
        ("a^2/b", ["a^2/b"]),
        ("a - 3*b", ["a - 3*b"]),
        ("exp(a)*exp(b)", ["a + b"]),
        ("log(a) + log(b)", ["a*b"]),
        ("sqrt(a)*b^0.25", ["a^2*b"]),
        ("(x^a)^b", ["a*b"]),
        ("x^a*x^b", ["a + b"]),
        ("sin(a*t)*cos(b*t) + cos(a*t)*sin(b*t)", ["a + b"]),
        ("a*tanh(x) + b*(exp(2*x) - 1)/(exp(2*x) + 1)", ["a + b"]),
        ("a*(x + 1 - 0.7) + b*(x + 0.3) + a*(1 - 0.7) - 0.3*a", ["a + b"]),
        ("a + b^2", []),
    ],
)
def test_two_parameters_that_act_as_one(rate, combinations):
    result = structural(one_state(f"-({rate})*x", 3, a=free(0.5), b=free(2)))
    assert [(one.identifiable, one.globally) for one in result.parameters.values()] == [
        (False, False)
    ] * 2
    assert (result.rank, result.combinations) == (1, combinations)


@pytest.mark.parametrize(
    "rate", ["a*exp(b*x)", "a*x^b", "a*sin(b*t)", "log(a + b*x)", "a + b*t^30", "a + 1e-300*b*x"]
)
def test_two_parameters_that_act_differently(rate):
    assert identifiable(structural(one_state(rate, 3, a=free(0.5), b=free(2)))) == {"a", "b"}


def test_a_term_far_below_the_range_of_floats_still_counts():
    model = one_state("-k*(1 - drop/(1 + exp(2010 - t)))*x", 1e9, k=free(1e-9), drop=free(0.5))
    assert identifiable(structural(model)) == {"k", "drop"}


def test_a_term_beyond_any_precision_is_an_error():
    with pytest.raises(AnalysisError, match="t0") as raised:
        structural(one_state("a + b*exp(t - 1e9)", 1, a=free(1), b=free(1)))
    assert raised.value.code == "precision_exhausted"


def test_empty_stages_delay_information_beyond_the_generic_bound():
    """x1 = t^6/6 and x2 = a t + b t^31/(31 6^5), where a generic start needs 5 terms."""
    model = {
        "parameters": {"a": free(1), "b": free(1)},
        "states": {"x0": 0, "x1": 0, "x2": 0},
        "equations": {"x0": 1, "x1": "x0^5", "x2": "a + b*x1^5"},
    }
    assert identifiable(structural(model, observables=["x2"])) == {"a", "b"}


def test_twenty_states():
    result = structural(chain(20, "a*b - k*x0", a=free(1), b=free(2), k=free(3)))
    assert (identifiable(result), result.combinations) == ({"k"}, ["a*b"])
    assert result.input_output_equations is None
    assert "too large" in result.input_output_note


def test_a_start_without_infection_shows_nothing_and_is_named_as_the_cause():
    result = structural(SIR, initial={"I": 0})
    assert identifiable(result) == set()
    assert codes(result) == {"all_parameters_unknown", "special_values", "finite_order"}


def test_fixed_parameters_hold_at_their_own_values():
    model = one_state("-(a + c*b)*x - c*b", 1, a=free(1), b=free(1), c=0)
    result = structural(model)
    assert (identifiable(result), result.known_parameters) == ({"a"}, {"c": 0})
    assert "special_values" in codes(result)
    assert identifiable(structural(model, parameters={"c": 0.1})) == {"a", "b"}


def test_a_guess_is_not_a_special_value():
    model = one_state("a*b*x + a", 1, a=free(0, [-1, 1]), b=free(1))
    assert identifiable(structural(model)) == {"a", "b"}


def test_a_known_start_may_depend_on_unknowns():
    model = {**one_state("-x", "a*b", a=free(1), b=free(2)), "observables": {"y": "x"}}
    assert structural(model).combinations == ["a*b"]
    assert identifiable(structural(model, parameters={"b": 2})) == {"a"}


def test_what_only_a_later_switch_reveals_is_undecided():
    model = one_state("-(a + b*step(t - 5))*x", 1, a=free(1), b=free(1))
    result = structural(model)
    assert [one.identifiable for one in result.parameters.values()] == [True, None]
    assert [one.globally for one in result.parameters.values()] == [None, None]
    assert "not_smooth" in codes(result)
    assert structural(model, t0=5).combinations == ["a + b"]


@pytest.mark.parametrize(
    ("rate", "seen"), [("min(a, b*x)", {"a"}), ("max(a, b*x)", {"b"}), ("abs(a - b*x)", {"a", "b"})]
)
def test_a_kink_is_held_on_the_side_of_the_start(rate, seen):
    assert identifiable(structural(one_state(rate, 10, a=free(1), b=free(1)))) == seen


def test_a_start_without_a_series_is_an_error():
    model = one_state("1 + a*sqrt(x)", 0, a=free(1))
    with pytest.raises(AnalysisError, match=r"sqrt\(x\)"):
        structural(model)
    assert identifiable(structural(model, initial_known=False)) == {"a"}


def test_a_fixed_whole_exponent_is_smooth_at_zero():
    assert identifiable(structural(one_state("1 + a*x^n", 0, a=free(1), n=2))) == {"a"}


def test_requests_that_cannot_be_answered_are_refused():
    with pytest.raises(InputError, match="did you mean prevalence"):
        structural("erlang-m1", observables=["prevalance"])
    with pytest.raises(InputError, match="no parameters"):
        structural(one_state("-x", 1))


# The interruption may first land in a finaliser, where Python only reports it.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_rank_test_that_runs_too_long_names_the_limit():
    """The term in b begins after a billion others, so no machine reaches it."""
    request = StructuralRequest(model=one_state("a + b*t^1e9", 1, a=free(1), b=free(1)))
    plan = StructuralPlan(
        request=request, model=request.model, observables=["x"], max_symbolic_seconds=0.05
    )
    with pytest.raises(AnalysisError, match="max_symbolic_seconds"):
        Structural().compute(plan)
