"""Global verdicts and input-output equations, against closed forms and published results."""

from itertools import count
from random import Random

import flint
import pytest
import sympy

from hivfit.analysis.structural import assessment
from hivfit.analysis.structural.ideal import Ideal
from hivfit.analysis.structural.job import Structural
from hivfit.analysis.structural.request import StructuralPlan, StructuralRequest
from tests.specimens import SIR, codes, free, one_state, run, simulate

SEEN = ["prevalence", "deaths"]
RATES = ["gamma", "gamma2", "gamma3", "gamma4"]


def structural(model, **request):
    return run("structural", model=model, **request)


def globally(result):
    return {name: verdict.globally for name, verdict in result.parameters.items()}


def benchmark(parameters, observables, **equations):
    model = {
        "parameters": {name: 0.5 + k / 10 for k, name in enumerate(parameters.split())},
        "states": dict.fromkeys(equations, 1),
        "equations": equations,
    }
    return structural(model, observables=observables, initial_known=False)


@pytest.mark.parametrize("known", [True, False])
@pytest.mark.parametrize("number", [1, 2, 3, 4, 5, 6, 7, 9])
def test_swansons_models_are_globally_identifiable(number, known):
    result = structural(f"erlang-m{number}", observables=SEEN, initial_known=known)
    assert set(globally(result).values()) == {True}
    assert result.warnings == []


@pytest.mark.parametrize("known", [True, False])
def test_but_for_m8_whose_second_solutions_give_the_same_curves(known):
    result = structural("erlang-m8", observables=SEEN, initial_known=known)
    assert all(verdict.identifiable for verdict in result.parameters.values())
    assert globally(result) == {"beta": True, "kappa": True, **dict.fromkeys(RATES, False)}

    def curves(values):
        initial = {name[:-3]: value for name, value in values.items() if name.endswith("(0)")}
        parameters = {name: values[name] for name in result.parameters}
        series = simulate("erlang-m8", [0, 5, 20], parameters=parameters, initial=initial)
        return [value for name in SEEN for value in series[name]]

    assert result.second_solutions
    for pair in result.second_solutions:
        assert pair.first != pair.second
        assert curves(pair.second) == pytest.approx(curves(pair.first), rel=1e-6)


def test_the_hiv_model_of_structural_identifiability_jl():
    result = benchmark(
        "lm d beta a k u c q b h",
        ["w", "z"],
        x="lm - d*x - beta*x*v",
        y="beta*x*v - a*y",
        v="k*y - u*v",
        w="c*x*y*w - c*q*y*w - b*w",
        z="c*q*y*w - h*z",
    )
    assert {name: one.identifiable for name, one in result.parameters.items()} == {
        **dict.fromkeys(["a", "b", "d", "h", "u"], True),
        **dict.fromkeys(["beta", "c", "k", "lm", "q"], False),
    }


def test_goodwins_oscillator():
    """StructuralIdentifiability.jl's tests list sigma, b, c, beta + delta and beta*delta."""
    result = benchmark(
        "b c alpha beta gama delta sigma",
        ["x1"],
        x1="-b*x1 + 1/(c + x4)",
        x2="alpha*x1 - beta*x2",
        x3="gama*x2 - delta*x3",
        x4="sigma*x4*(gama*x2 - delta*x3)/x3",
    )
    hidden = {name for name, one in result.parameters.items() if not one.identifiable}
    assert hidden == {"alpha", "gama"}
    verdicts = globally(result)
    assert (verdicts["beta"], verdicts["delta"]) == (False, False)
    assert False not in (verdicts["sigma"], verdicts["b"], verdicts["c"])


def test_a_quadratic_pair():
    """The same tests list p1 + p4 and p2*p3 - p1*p4."""
    result = benchmark("p1 p2 p3 p4", ["x1"], x1="p1*x1^2 + p2*x1*x2", x2="p3*x1^2 + p4*x1*x2")
    assert not any(one.identifiable for one in result.parameters.values())
    assert "p1 + p4" in result.combinations


def test_a_second_value_counts_only_within_the_bounds():
    either = structural(one_state("-k^2*x", 1, k=free(1, [-5, 5])))
    assert globally(either) == {"k": False}
    [pair] = either.second_solutions
    assert pair.second["k"] == -pair.first["k"]
    positive = structural(one_state("-k^2*x", 1, k=free(1))).parameters["k"]
    assert (positive.globally, positive.reason) == (None, "no_proof")


def test_a_second_value_need_not_be_a_permutation():
    [pair] = structural(one_state("-k*(1 - k)*x", 1, k=free(0.3, [0, 1]))).second_solutions
    assert pair.second["k"] == pytest.approx(1 - pair.first["k"])


def test_coefficients_that_one_experiment_cannot_separate_prove_nothing():
    """y2 = a y1 + b has coefficients a and b, but y1 is constant: the Wronskian is singular."""
    model = {**one_state(0, 1, a=free(1), b=free(2)), "observables": {"y1": "x", "y2": "a*x + b"}}
    assert globally(structural(model, initial_known=False)) == {"a": False, "b": False}


def test_a_special_start_can_cost_uniqueness():
    """y = k z(0) + k^2 t shows the sign of k unless z(0) = 0."""
    model = {
        "parameters": {"k": free(1, [-5, 5])},
        "states": {"z": 0},
        "equations": {"z": "k"},
        "observables": {"y": "k*z"},
    }
    assert globally(structural(model)) == {"k": False}
    assert globally(structural(model, initial={"z": 1})) == {"k": True}


def test_related_exponentials_are_not_taken_as_independent():
    verdict = structural(one_state("exp(2*k) - exp(k)", 1, k=free(1))).parameters["k"]
    assert (verdict.identifiable, verdict.globally, verdict.reason) == (True, None, "not_algebraic")


def test_sir_seen_through_its_infected():
    """Only beta/N appears in the equations of S and I, and R(0) is part of N."""
    assert globally(structural(SIR, observables=["I"])) == {"beta": True, "gamma": True}
    unknown = structural(SIR, observables=["I"], initial_known=False)
    assert globally(unknown) == {"beta": False, "gamma": True}


def test_the_input_output_equation_of_mass_action():
    """(I'/I)' = beta S' = -beta I (I'/I + gamma)."""
    model = {
        "parameters": {"beta": free(1), "gamma": free(1)},
        "states": {"S": 9, "I": 1},
        "equations": {"S": "-beta*S*I", "I": "beta*S*I - gamma*I"},
    }
    assert structural(model, observables=["I"]).input_output_equations == [
        "I*I'' - I'^2 + beta*I^2*I' + beta*gamma*I^3 = 0"
    ]


def test_the_input_output_equation_of_m1_is_swansons():
    """The printed equation, solved for I'' at one point, satisfies ours."""
    beta, gamma, mu, n0, i, di = 0.7, 0.2, 0.1, 9.0, 1.3, 0.4
    leave = gamma + mu
    above, below = di * i + leave * i**2, beta * i - di - leave * i
    ds = mu * n0 - (di + leave * i) - mu * above / below
    rest = below * (di**2 + 2 * i * di * leave) - above * (beta - leave) * di
    ddi = (ds * below**2 - rest) / (below * i + above)
    first, second = structural("erlang-m1", observables=SEEN).input_output_equations
    assert first == "-deaths + gamma*prevalence = 0"
    text = second.removesuffix(" = 0").replace("prevalence''", "ddi").replace("prevalence'", "di")
    values = {"beta": beta, "gamma": gamma, "mu": mu, "N0": n0, "di": di, "ddi": ddi}
    model = {**one_state(0, 0, prevalence=i, **values), "observables": {"residual": text}}
    assert simulate(model, [0])["residual"] == pytest.approx([0], abs=1e-12)


@pytest.mark.parametrize("seed", range(5))
def test_the_groebner_basis_agrees_with_sympys(seed):
    random, prime = Random(seed), 32003
    ring = flint.nmod_mpoly_ctx.get(("v", 3), ordering="degrevlex", modulus=prime)
    names = sympy.symbols("v0:3")
    systems = [
        {tuple(random.randrange(3) for _ in names): random.randrange(1, prime) for _ in range(3)}
        for _ in range(3)
    ]
    ideal = Ideal(ring, 10**8)
    ideal.add([ring.from_dict(terms) for terms in systems])
    polynomials = [sympy.Poly(terms, *names) for terms in systems]
    for member in sympy.groebner(polynomials, *names, modulus=prime, order="grevlex").polys:
        terms = {powers: int(factor) % prime for powers, factor in member.terms()}
        assert ideal.reduce(ring.from_dict(terms)).is_zero()


# The interruption may first land in a finaliser, where Python only reports it.
@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")
def test_a_proof_that_runs_too_long_leaves_the_local_verdicts(monkeypatch):
    def endless(*_):
        return (step for step in count() if step < 0)

    monkeypatch.setattr(assessment, "unique_unknowns", endless)
    request = StructuralRequest(model=one_state("-k*x", 1, k=free(1)))
    plan = StructuralPlan(
        request=request, model=request.model, observables=["x"], max_symbolic_seconds=2
    )
    result = Structural().compute(plan)
    verdict = result.parameters["k"]
    assert (verdict.identifiable, verdict.globally, verdict.reason) == (True, None, "time_limit")
    assert codes(result) == {"symbolic_time_limit"}


def test_unknowns_that_are_not_identifiable_do_not_block_the_proof_for_the_others():
    """Ross's model, seen as z = k x. With A = a m and C = a c, eliminating y gives

    (z'' + r z')(k - z) + (z' + r z) z' = C z (A (k - z) - z' - r z)(k - z)/k - u (z' + r z)(k - z),

    in which the terms in z'', z' z^2, z' z and z' give k, C, u and r in turn.
    """
    model = {
        "parameters": {name: 0.5 + k / 10 for k, name in enumerate("amrcuk")},
        "states": {"x": 0.1, "y": 0.2},
        "equations": {"x": "a*m*y*(1 - x) - r*x", "y": "a*c*x*(1 - y) - u*y"},
        "observables": {"z": "k*x"},
    }
    result = structural(model, initial_known=False)
    assert globally(result) == dict.fromkeys("ruk", True) | dict.fromkeys("amc", False)


def test_nor_do_they_hide_a_second_solution():
    """Virus alone shows the two rates of loss, but not which is which."""
    equations = {"T": "s - d*T - b*T*V", "I": "b*T*V - delta*I", "V": "p*I - c*V"}
    found = globally(benchmark("s d b delta p c", ["V"], **equations))
    assert {name for name, verdict in found.items() if verdict} == {"d", "b"}


def test_a_yearly_total_of_a_seasonal_rate_is_qualified():
    total = {"total": "period", "rate": "1 + a*cos(6.283185307179586*t)"}
    model = one_state("0", 1, a=free(0.3)) | {"observables": {"cases": total}}
    assert "total_read_as_rate" in codes(structural(model))
