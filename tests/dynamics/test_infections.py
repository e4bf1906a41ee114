"""R0 of models written as equations, against closed forms and the same models as flows."""

import itertools
import math
import random
import time

import numpy as np
import pytest

from hivfit.dynamics.infections import flows_of, total_infections
from hivfit.dynamics.reproduction import reproduction_number
from hivfit.models.build import build_system
from hivfit.models.catalogue import catalogue
from hivfit.models.document import ModelDocument
from hivfit.models.evaluate import evaluate
from hivfit.models.flows import net_rates
from hivfit.models.printing import to_text

VALUES = {"b": 0.6, "g": 0.2, "m": 0.02, "s": 0.3, "p": 0.25, "w": 0.05, "d": 0.1, "k": 0.004}
VALUES |= {"c": 3, "L": 40, "K": 1000}
b, g, m, s, p, w, d, k, c, L, K = VALUES.values()


def written(text, **fields):
    """From `S=990: -b*S*I; I=10: ...`, in which `N: S + I` is a definition."""
    model = {"parameters": VALUES, "states": {}, "equations": {}, "define": {}}
    for line in text.split(";"):
        head, rate = line.split(":")
        name, _, start = head.strip().partition("=")
        model["equations" if start else "define"][name] = rate
        if start:
            model["states"][name] = start
    return build_system(ModelDocument.model_validate(model | fields))


def r0_of(system, asked=False):
    r0, warnings = reproduction_number(system, system.values, 0.0, asked)
    return r0, {one.code: one.message for one in warnings}


def radius(matrix):
    return max(abs(np.linalg.eigvals(matrix)))


SIR = "S=990: -b*S*I/N; I=10: b*S*I/N - g*I; R=0: g*I; N: S + I + R"
VERTICAL = "S=990: m*(S + R) + (1 - p)*m*I - k*S*I - m*S; I=10: k*S*I + p*m*I - (g + m)*I;"
VERTICAL += "R=0: g*I - m*R"
TIV = "T=10: L - m*T - k*T*V; I=0: k*T*V - d*I; V=1: 50*I - c*V"
EPIDEMICS = {
    "standard incidence": (SIR, b / g),
    "mass action, with some recovered": (
        "S=700: -k*S*I; I=100: k*I*S - g*I; R=200: g*I",
        k * 1000 / g,
    ),
    "numbers for rates": ("S=990: 20-5e-5*S*I-.02*S; I=10: 5e-5*S*I-.1*I; R=0: .08*I-.02*R", 0.5),
    "durations": ("S=990: -c*S*I/K/7; I=10: c/7*I*S/K - I/7; R=0: I/7", c),
    "totals in another order": ("S=9: -b*S*I/(S+I+R); I=1: b*I/(R+I+S)*S - g*I; R=0: g*I", b / g),
    "factored": ("S=990: L - (k*I + m)*S; I=10: (k*S - g - m)*I", k * L / m / (g + m)),
    "factored twice": ("S=990: -S*(k*I); I=10: g*I*(k/g*S - 1); R=0: g*I", k * 1000 / g),
    "without units": ("x=0.9: -c*x*y; y=0.1: (c*x - 1)*y; z=0: y", c),
    "births as a difference": ("S=9: m*(K - S) - b*S*I/K; I=1: b*S*I/K - (g + m)*I", b / (g + m)),
    "saturating": (
        "S=9: L - F - m*S; I=1: F - (g + m)*I; F: k*S*I/(1 + s*S + w*I)",
        k * L / (m + s * L) / (g + m),
    ),
    "escape from risk": ("S=990: -F; I=10: F - g*I; F: S*(1 - exp(-b*I/(S + I)))", b / g),
    "escape from two risks": (
        "S=990: -F; I=10: F - g*I; A=0: g*I - d*A; F: S*(1 - (1 - p)^((I + s*A)/(S + I + A)))",
        -math.log(1 - p) * (1 / g + s / d),
    ),
    "kept above zero": ("S=990: -F; I=10: F - g*I; F: max(0, b*S*I/K)", b / g),
    "guarded against 0/0": ("S=99: -F; I=1: F - g*I; F: if(S + I > 0, b*S*I/(S + I), 0)", b / g),
    "two regimes": (
        "S=990: if(p > 0, -k*S*I, 0); I=10: if(p > 0, k*S*I - g*I, -d*I)",
        k * 1000 / g,
    ),
    "a logarithm": ("S=990: -F; I=10: F - g*I; F: -S*log(1 - p*I/K)", p / g),
    "a group at no risk": (
        "Z=990: L - m*Z - F; X=100: c - m*X; Y=1: F - (m + d)*Y; F: b*Y*Z/(X + Y + Z)",
        b * L / (L + c) / (m + d),
    ),
    "children who grow up": (
        "J=5: L - s*J; S=9: g*J - k*S*I - m*S; I=1: k*S*I - d*I",
        k * g * L / s / m / d,
    ),
    "media": ("S=990: -F; I=10: F - g*I; F: (b - s*I/(c + I))*S*I/K", b / g),
    "a control multiplied out": (
        "S=990: -k*S*I + p*k*S*I; I=10: k*S*I - p*k*S*I - g*I",
        (1 - p) * k * 1000 / g,
    ),
    "SEIR": (
        "S=990: m*N - b*S*I/N - m*S; E=5: b*S*I/N - (s + m)*E; I=5: s*E - (g + m)*I;"
        "R=0: g*I - m*R; N: S + E + I + R",
        b * s / (s + m) / (g + m),
    ),
    "SIRS without R": ("S=900: w*(K - S - I) - k*S*I; I=10: k*S*I - g*I", k * K / g),
    "SIS": ("I=10: b*(K - I)*I/K - g*I", b / g),
    "SIS with S defined": ("I=10: k*S*I - g*I; S: K - I", k * K / g),
    "SIS factored": ("I=10: I*(b*(1 - I/K) - g)", b / g),
    "SIS multiplied out": ("I=10: b*I - b*I^2/K - g*I", b / g),
    "SEIR without S": ("E=0: b*(1 - E - I - R)*I - s*E; I=0.1: s*E - g*I; R=0: g*I", b / g),
    "SIR by its cases": ("I=1: b*I*(1 - C/K) - g*I; C=1: b*I*(1 - C/K)", b / g),
    "a total with its own equation": (
        "S=990: L - b*S*I/N - m*S; I=10: b*S*I/N - (m + d)*I; N=1000: L - m*N - d*I",
        b / (m + d),
    ),
    "a closed total with its own equation": (
        "S=990: -b*S*I/N; I=10: b*S*I/N - (g + d)*I; N=1000: -d*I",
        b / (g + d),
    ),
    "the total and the infected": (
        "N=1000: L - m*N - d*I; I=10: k*(N - I)*I - (m + d)*I",
        k * L / m / (m + d),
    ),
    "fast and slow, with reinfection": (
        "S=9: L - k*S*I - m*S; E=0: (1 - p)*k*S*I - s*k*E*I - (w + m)*E;"
        "I=1: p*k*S*I + s*k*E*I + w*E - (d + m)*I",
        k * L / m * (p + (1 - p) * w / (w + m)) / (d + m),
    ),
    "asymptomatic": (
        "S=990: -F*S; E=10: F*S - s*E; I=0: p*s*E - g*I; A=0: (1 - p)*s*E - d*A;"
        "R=0: g*I + d*A; F: k*(I + w*A)",
        k * 1000 * (p / g + (1 - p) * w / d),
    ),
    "vaccinated": (
        "S=9: L - k*S*I - (m + w)*S; V=0: w*S - (1 - p)*k*V*I - m*V;"
        "I=1: k*(S + (1 - p)*V)*I - (g + m)*I",
        k * L / (m + w) * (1 + (1 - p) * w / m) / (g + m),
    ),
    "vaccinated, without S": (
        "I=1: b*(K - I - (1 - p)*V)*I/K - g*I; V=0: w*(K - I - V) - p*b*V*I/K - d*V",
        b / g * (d + p * w) / (d + w),
    ),
    "vaccinated, with S defined": (
        "I=1: b*(S + p*V)*I/K - g*I; V=0: w*S - p*b*V*I/K - d*V; S: K - I - V",
        b / g * (d + p * w) / (d + w),
    ),
    "two groups": (
        "S=99: -S*(b*I + s*J)/100; I=1: S*(b*I + s*J)/100 - g*I;"
        "U=200: -U*(w*I + d*J)/100; J=0: U*(w*I + d*J)/100 - s*J",
        radius([[b / g, 1], [2 * w / g, 2 * d / s]]),
    ),
    "two strains": (
        "S=990: L - m*S - S*(k*I + 2*k*J); I=5: k*S*I - g*I - k*I*J; J=5: 2*k*S*J + k*I*J - s*J",
        2 * k * L / m / s,
    ),
    "host and vector": (
        "S=99: -b*S*Y/N; I=1: b*S*Y/N - g*I; R=0: g*I; N: S + I + R;"
        "X=5: L - s*X*I/N - d*X; Y=0: s*X*I/N - d*Y",
        math.sqrt(b * s * L / d / 100 / (g * d)),
    ),
    "Ross and Macdonald": (
        "x=0.1: c*b*y*(1 - x) - g*x; y=0: s*x*(1 - y) - d*y",
        math.sqrt(c * b * s / (g * d)),
    ),
    "within a host": (TIV, k * L / m * 50 / (d * c)),
    "burst size and a drug": (
        "T=10: L - m*T - k*T*V; I=0: (1 - p)*k*T*V - d*I; V=1: K*d*I - c*V",
        (1 - p) * k * L / m * K / c,
    ),
    "virus that is used up": (
        "T=100: -k*T*V; I=0: k*T*V - d*I; V=1e5: L*I - c*V - k*T*V",
        k * 100 * L / (d * (c + k * 100)),
    ),
    "target cells that infection does not deplete": (
        "T=10: L - m*T; I=0: k*T*V - d*I; V=1: 50*I - c*V",
        k * L / m * 50 / (d * c),
    ),
    "killer cells": (
        "x=10: L - m*x - k*x*v; y=1: k*x*v - d*y - s*y*z; v=1: L*y - c*v; z=50: w*y*z - g*z",
        k * L / m * L / (d * c),
    ),
    "logistic hosts": (
        "S=10: b*S*(1 - (S + I)/K) - m*S - k*S*I; I=1: k*S*I - d*I",
        k * K * (1 - m / b) / d,
    ),
    "relapse": (
        "S=9: L - k*S*I - m*S; I=1: k*S*I - (g + m)*I + w*R; R=0: g*I - (w + m)*R",
        k * L / m / (g + m - g * w / (w + m)),
    ),
    "treatment": (
        "S=990: -F*S; I=10: F*S - (s + d)*I + p*w*T; T=0: s*I - (w + m)*T; F: k*(I + g*T)",
        k * 1000 * (1 + g * s / (w + m)) / (s + d - p * w * s / (w + m)),
    ),
    "treatment in limited places": (
        "S=990: -k*S*I; I=10: k*S*I - d*I - F + w*T; T=0: F - (w + m)*T; F: s*I*(1 - T/L)",
        k * 1000 / (s + d - w * s / (w + m)),
    ),
    "counters": (
        "C=10: k*S*I; D=7: s*E; S=990: -k*S*I; E=0: k*S*I - s*E; I=10: s*E - g*I; R=0: g*I",
        k * 1000 / g,
    ),
    "water": (
        "S=990: -F; I=10: F - g*I; R=0: g*I; W=500: s*I - d*W; F: k*S*I + w*S*W/(K + W)",
        k * 1000 / g + w * s / (g * d),
    ),
    "quarantine of contacts": (
        "S=990: -(b + p*(1 - b))*k*S*I + w*Q; Q=0: p*(1 - b)*k*S*I - w*Q;"
        "I=10: (1 - p)*b*k*S*I - g*I; H=0: p*b*k*S*I - g*H; R=0: g*(I + H)",
        (1 - p) * b * k * 1000 / g,
    ),
    "awareness": (
        "S=9: L - k*S*I - w*S*I - m*S; A=0: w*S*I - p*k*A*I - m*A; I=1: k*(S + p*A)*I - d*I",
        k * L / m / d,
    ),
    # The published model and R0 of Silva and Torres, arXiv:1703.06446.
    "SICA": (
        "S=338923: 10724 - F*S - u*S; I=61: F*S - (0.1 + 1 + u)*I + 0.33*A + 0.09*C;"
        "C=0: I - (0.09 + u)*C; A=0: 0.1*I - (0.33 + u + 1)*A; u: 1/69.54;"
        "F: 0.752*(I + 0.015*C + 1.3*A)/(S + I + C + A)",
        4.098326,
    ),
    "shares of a growing population": (
        "x=0.9: w - w*x - b*x*y + d*x*y; y=0.1: b*x*y - (w + d)*y + d*y^2",
        b / (w + d),
    ),
}
NO_EPIDEMICS = {
    "growth": "x=1: b*x",
    "births and deaths": "x=1: b*x - g*x",
    "growth with a count of deaths": "x=1: (b - g)*x; y=0: g*x",
    "decay chain": "x=1: -b*x; y=0: b*x - g*y; z=0: g*y",
    "logistic": "x=1: b*x*(1 - x/K)",
    "logistic, multiplied out": "x=1: b*x - k*x^2",
    "Richards": "x=1: b*x*(1 - (x/K)^s)",
    "Gompertz": "x=1: b*x*log(K/x)",
    "Gompertz by its rate": "x=1: r*x - m*x; r=1: -g*r",
    "Bertalanffy": "x=1: b*x^(2/3) - g*x",
    "Bass": "x=0: (m + b*x/K)*(K - x)",
    "catalytic": "P=0: b*(1 - P)",
    "reversible catalytic": "P=0: b*(1 - P) - w*P",
    "a curve of time": "y=0: b*g*exp(-g*t)",
    "two compartments": "x=1: -(d + b)*x + g*y; y=0: b*x - g*y",
    "two compartments by concentration": "x=1: -(d + b)*x + g*y*c; y=0: b*x/c - g*y",
    "binding": "A=2: -b*A*B + g*C; B=1: -b*A*B + g*C; C=0: b*A*B - g*C",
    "enzyme": "S=9: -b*E*S + g*C; E=1: -b*E*S + (g + d)*C; C=0: b*E*S - (g + d)*C; P=0: d*C",
    "Robertson": "x=1: -0.04*x + 1e4*y*z; y=0: 0.04*x - 1e4*y*z - 3e7*y^2; z=0: 3e7*y^2",
    "Brusselator": "x=1: 1 + x^2*y - (c + 1)*x; y=1: c*x - x^2*y",
    "Monod": "S=9: -b*S*X/(c + S)/p; X=1: b*S*X/(c + S) - m*X",
    "predators": "x=1: 1.1*x - 0.4*x*y; y=1: 0.1*x*y - 0.4*y",
    "predators with a yield": "x=1: b*x*(1 - x/K) - k*x*y; y=1: p*k*x*y - g*y",
    "a tumour under a drug": "x=1: b*x*(1 - x/K) - k*x*y; y=1: -d*y",
    "competitors": "x=1: b*x*(1 - (x + s*y)/K); y=1: g*y*(1 - (y + p*x)/K)",
    "Lorenz": "x=1: 10*(y - x); y=1: x*(28 - z) - y; z=1: x*y - 8/3*z",
    "van der Pol": "x=1: y; y=0: c*(1 - x^2)*y - x",
    "a spring": "x=1: y; y=0: -b*x - g*y",
}


@pytest.mark.parametrize("name", EPIDEMICS)
def test_textbook_models(name):
    text, expected = EPIDEMICS[name]
    r0, warnings = r0_of(written(text))
    assert (r0, list(warnings)) == (pytest.approx(expected, rel=1e-6), ["infection_terms_taken"])


@pytest.mark.parametrize("name", EPIDEMICS)
def test_the_terms_found_can_be_named(name):
    text, expected = EPIDEMICS[name]
    terms = flows_of(written(text)).terms
    named = dict(zip(terms, to_text(list(terms.values())), strict=True))
    assert r0_of(written(text, infections=named)) == (pytest.approx(expected, rel=1e-6), {})


@pytest.mark.parametrize("name", EPIDEMICS)
def test_the_flows_found_add_up_to_the_equations(name):
    system = written(EPIDEMICS[name][0])
    draw = random.Random(1).random
    point = {name: draw() for name in (*system.states, *system.parameters)}
    rates = net_rates(system.states, flows_of(system).transfers)
    assert evaluate(rates, point) == pytest.approx(evaluate(system.rates, point))


@pytest.mark.parametrize("name", NO_EPIDEMICS)
def test_what_is_no_epidemic_has_no_r0(name):
    system = written(NO_EPIDEMICS[name])
    assert r0_of(system) == (None, {})
    assert total_infections(system) is None
    assert '"infections"' in r0_of(system, asked=True)[1]["no_r0"]


def as_equations(document):
    system = build_system(document)
    model = {
        "parameters": system.values,
        "states": dict(zip(system.states, to_text(system.initial), strict=True)),
        "equations": dict(zip(system.states, to_text(system.rates), strict=True)),
    }
    return system, build_system(ModelDocument.model_validate(model))


# `si` is the logistic curve and `country` marks no infection, so neither has an R0.
@pytest.mark.parametrize("name", sorted(set(catalogue()) - {"si", "country"}))
def test_a_catalogue_model_is_the_same_as_equations(name):
    flows, equations = as_equations(catalogue()[name])
    expected, doubts = r0_of(flows, asked=True)
    r0, warnings = r0_of(equations, asked=True)
    assert r0 == pytest.approx(expected, rel=1e-9)
    assert set(warnings) == {*doubts, "infection_terms_taken"}
    point = flows.values | {name: 3.0 + at for at, name in enumerate(("t", *flows.states))}
    first, second = evaluate([total_infections(flows), total_infections(equations)], point)
    assert second == pytest.approx(first)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("counters", k * 2 * 3),
        ("asymptomatic", k * 2 * (3 + w * 5)),
        ("quarantine of contacts", b * k * 2 * 3),
        ("awareness", k * (2 + p * 5) * 3),
        ("fast and slow, with reinfection", k * 2 * 3),
        ("SIS multiplied out", b * 3 * (1 - 3 / K)),
        ("SIR by its cases", b * 3 * (1 - 7 / K)),
    ],
)
def test_each_new_infection_is_counted_once(name, expected):
    system = written(EPIDEMICS[name][0])
    point = dict.fromkeys(system.states, 7.0) | VALUES | {"S": 2, "I": 3, "A": 5}
    assert evaluate([total_infections(system)], point)[0] == pytest.approx(expected)


def test_the_note_gives_the_terms():
    assert "b*S*I/(S + I + R) in I" in r0_of(written(SIR))[1]["infection_terms_taken"]


@pytest.mark.parametrize(
    ("text", "taken", "other"),
    [
        (VERTICAL, (k * 1000 + p * m) / (g + m), k * 1000 / (g + m - p * m)),
        (
            "S=990: m - p*m*I - b*S*I - m*S; E=0: b*S*I + p*m*I - (s + m)*E; I=1: s*E - (g + m)*I",
            (b + p * m) * s / (s + m) / (g + m),
            b * s / ((s + m) * (g + m) - s * p * m),
        ),
        (
            "T=9: L - m*T - k*T*I; I=1: k*T*I + w*I*(1 - (T + I)/4000) - d*I",
            (k * 2000 + w / 2) / d,
            k * 2000 / (d - w / 2),
        ),
    ],
    ids=["births", "latent births", "cells that divide"],
)
def test_births_to_the_infected_are_taken_with_a_doubt(text, taken, other):
    r0, warnings = r0_of(written(text))
    assert r0 == pytest.approx(taken)
    assert f"would be {other:.4g}" in warnings["infection_terms_in_doubt"]


@pytest.mark.parametrize(
    ("text", "named", "expected"),
    [
        (VERTICAL, {"I": "k*S*I"}, k * 1000 / (g + m - p * m)),
        (VERTICAL, {"I": "(k*S + m*p)*I"}, (k * 1000 + p * m) / (g + m)),
        (TIV, {"I": "k*T*V", "V": "50*I"}, math.sqrt(k * L / m * 50 / (d * c))),
        ("I=1: (b - g)*I", {"I": "b*I"}, b / g),
        ("I=1: b*(K - I)*I/K - g*I", {"I": "b*I*(1 - I/K)"}, b / g),
        (SIR, {"I": "b*S*I/N", "R": 0}, b / g),
    ],
)
def test_named_terms_settle_it(text, named, expected):
    assert r0_of(written(text, infections=named)) == (pytest.approx(expected), {})


@pytest.mark.parametrize(
    ("text", "named", "words"),
    [
        (SIR, {"I": "b*S*I"}, "b*S*I in I, which is not a term"),
        (SIR, {"I": "2*b*S*I/N"}, "which is not a term"),
        (SIR, {"I": "b*S"}, "which is not a term"),
        (SIR, {"I": "-b*S*I/N"}, "are negative"),
        (SIR, {"S": "b*S*I/N"}, "S loses the term"),
        (SIR, {"I": "b*S*I/N - g*I"}, "the infected never leave"),
        (EPIDEMICS["SEIR"][0], {"I": "s*E"}, "leaves out b*S*I/(S + E + I + R) in E"),
        (EPIDEMICS["SEIR"][0], {"E": "b*S*I/N", "I": "s*E"}, "infected already"),
        (EPIDEMICS["vaccinated"][0], {"I": "k*S*I"}, "leaves out"),
        (EPIDEMICS["counters"][0], {"C": "k*S*I"}, "leaves out k*S*I in E"),
    ],
)
def test_named_terms_that_make_no_sense_are_reported(text, named, words):
    (message,) = r0_of(written(text, infections=named))[1].values()
    assert words in message


def test_an_empty_mapping_asks_for_silence():
    system = written(SIR, infections={})
    assert r0_of(system, asked=True) == (None, {})
    assert total_infections(system) is None


def test_imported_cases_leave_infections_to_count_but_no_r0():
    system = written("S=9: L - k*S*I - m*S; I=1: w + k*S*I - d*I")
    assert r0_of(system) == (None, {})
    assert "I fills even when nobody is infected" in r0_of(system, asked=True)[1]["no_r0"]
    assert to_text([total_infections(system)]) == ["k*S*I"]


def test_rates_from_a_table_are_followed_from_state_to_state():
    text = "S=990: -F*S*I; I=10: F*S*I - (d + u)*I + v*T; T=0: u*I - (v + m)*T"
    falling = {"time": [0, 5, 9], "value": [s, w, g]}
    inputs = {"F": falling, "u": falling, "v": {"time": [0, 4], "value": ["w", "m"]}}
    r0, warnings = r0_of(written(text, inputs=inputs))
    assert r0 == pytest.approx(s * 1000 / (d + s - s * w / (w + m)))
    assert set(warnings) == {"infection_terms_taken", "r0_at_start"}


@pytest.mark.parametrize("rate", ["if(t < 5, b, s)", "b*(1 - p*(mod(t, 7) >= 5))", "b + floor(t)"])
def test_rates_that_switch_are_taken_at_the_start(rate):
    r0, warnings = r0_of(written(f"S=990: -F; I=10: F - g*I; F: ({rate})*S*I/K"))
    assert (r0, set(warnings)) == (pytest.approx(b / g), {"infection_terms_taken", "r0_at_start"})


def test_events_are_said_to_be_left_out():
    system = written(SIR, events=[{"time": 2, "set": {"S": "S/2"}}])
    r0, warnings = reproduction_number(system, system.values, 0.0)
    assert r0 == pytest.approx(b / g)
    assert {one.code: one.severity for one in warnings}["r0_without_events"] == "caution"


def random_flows(seed):
    """Groups at risk, infected classes with any moves between them, and perhaps births."""
    source = random.Random(seed)
    parameters = {"mu": 0.02}

    def rate():
        value = round(source.uniform(0.05, 0.9), 6)
        if seed % 3 == 0:
            return value
        parameters[name := f"k{len(parameters)}"] = value
        return name

    healthy = [f"S{n}" for n in range(source.randint(1, 3))]
    infected = [f"I{n}" for n in range(source.randint(1, 4))]
    names = [*healthy, *infected, "R"]
    whole = source.choice(["1000", f"({' + '.join(names)})"])
    force = " + ".join(f"{rate()}*{name}" for name in infected[source.randrange(len(infected)) :])
    moves = [*itertools.pairwise([*infected, "R"]), *itertools.permutations(healthy, 2)]
    moves += [(x, y) for x in infected for y in infected if x != y and source.random() < 0.3]
    moves += [("R", source.choice(names[:-1]))] * (source.random() < 0.5)
    flows = [{"from": x, "to": y, "rate": f"{rate()}*{x}"} for x, y in moves]
    flows += [{"from": infected[-1], "rate": f"{rate()}*{infected[-1]}"}]
    for name in healthy:
        new, share = f"{rate()}*({force})*{name}/{whole}", rate()
        for part, to in (share, infected[0]), (f"(1 - {share})", source.choice(infected)):
            flows.append({"from": name, "to": to, "rate": f"{part}*{new}", "infection": True})
    if source.random() < 0.5:
        flows += [{"from": name, "rate": f"mu*{name}"} for name in names]
        flows += [{"to": "S0", "rate": source.choice(["30", f"mu*{whole}"])}]
    source.shuffle(flows)
    states = {name: source.randint(1, 500) for name in source.sample(names, len(names))}
    return ModelDocument.model_validate(
        {"parameters": parameters, "states": states, "flows": flows}
    )


@pytest.mark.parametrize("seed", range(60))
def test_random_models_are_the_same_as_equations(seed):
    flows, equations = as_equations(random_flows(seed))
    r0, warnings = r0_of(equations)
    assert r0 == pytest.approx(r0_of(flows)[0], rel=1e-7)
    assert "infection_terms_in_doubt" not in warnings


def test_many_groups():
    mixing = np.random.default_rng(0).uniform(0, 1e-3, (40, 40)).round(6)
    lines = []
    for i, row in enumerate(mixing):
        force = " + ".join(f"{rate}*I{j}" for j, rate in enumerate(row))
        lines += [f"F{i}: {force}", f"S{i}=100: -F{i}*S{i}", f"I{i}=0: F{i}*S{i} - g*I{i}"]
    assert r0_of(written(";".join(lines)))[0] == pytest.approx(radius(100 * mixing / g))


@pytest.mark.parametrize("step", ["{0}*(1 + {0})", "{0} + {0}", "x*({0} - y) - {0}", "{0}^9 + x"])
def test_expressions_that_would_explode_are_left_alone(step):
    lines = [f"a{n + 1}: {step.format(f'a{n}')}" for n in range(60)]
    system = written(";".join(["a0: x + y", *lines, "x=1: -a60", "y=1: a60"]))
    begun = time.process_time()
    assert r0_of(system) == (None, {})
    assert time.process_time() - begun < 2


def test_strains_written_in_different_forms_both_count():
    text = "S=0.99: -b1*S*I + g*I; I=0.01: b1*S*I - g*I; J=0.01: b2*J*(1 - J) - g*J"
    system = written(text, parameters={"b1": 0.3, "b2": 0.9, "g": 0.2})
    assert reproduction_number(system, system.values, 0.0)[0] == pytest.approx(0.9 / 0.2)


def test_an_epidemic_that_has_not_begun_has_no_r0_of_0():
    system = written("S=0.99: -step(t - 5)*b*S*I; I=0.01: step(t - 5)*b*S*I - g*I")
    r0, warnings = reproduction_number(system, system.values, 0.0, asked=True)
    assert (r0, warnings[0].code) == (None, "no_r0")
    assert reproduction_number(system, system.values, 6.0)[0] == pytest.approx(3)
