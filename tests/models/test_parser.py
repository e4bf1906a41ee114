import math

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from hivfit import InputError
from hivfit.limits import Limits
from hivfit.models.evaluate import evaluate
from hivfit.models.parser import parse
from hivfit.models.printing import to_text

VALUES = {"a": 1.5, "beta": 0.25, "S": 3.0, "I": -2.0}
SEEDED = settings(
    derandomize=True,
    max_examples=300,
    deadline=None,
    database=None,
    suppress_health_check=[HealthCheck.too_slow],
)


def value_of(text):
    return evaluate([parse(text, VALUES, Limits())], VALUES)[0]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-2^4", -16),
        ("2^2^3", 256),
        ("2**-1", 0.5),
        ("8/4/2", 1),
        ("8-4-2", 2),
        ("2*-S", -6),
        ("--S", 3),
        ("1e3 + .5 + 2.", 1002.5),
        ("log10(1000)", 3),
        ("max(a, S, I) - min(a, I)", 5),
        ("step(0) + step(-1e-300)", 1),
        ("S \u2212 2\u00b7a \u00d7 2", -3),
        ("floor(-a) + 10*ceil(a)", 18),
        ("mod(I, S) + 10*(7 % -S)", -19),
        ("2*7 % 4 + 1", 3),
        ("(S < 3) + 2*(S <= 3) + 4*(S > 3) + 8*(S >= 3) + 16*(S == 3) + 32*(S != 3)", 26),
        ("S \u2265 3", 1),
        ("1 + 1 < S", 1),
        ("(I < a < S) + 2*(I < S < a)", 1),
        ("S > 0 or S < 0 and I > 0", 1),
        ("not S > 4 and a", 1),
        ("not not a", 1),
        ("if(I > 0, log(I), 7)", 7),
        ("I > 0 and log(I) > 1", 0),
        ("if(a, 2, 3) + if(a - 1.5, 20, 30)", 32),
        ("a+" * 1999 + "a", 3000),
    ],
)
def test_values(text, expected):
    assert value_of(text) == pytest.approx(expected, rel=1e-15)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("S*bta*I", ["'bta' at column 3", "did you mean beta"]),
        ("2S", ["column 2", "write * to multiply"]),
        ("beta(S+I)", ["beta*(...)"]),
        ("ln(S)", ["did you mean log?"]),
        ("(S + I", ["still open"]),
        ("S +", ["ends at column 4"]),
        ("", ["ends at column 1"]),
        ("0,5*S", ["point for decimals"]),
        ("1e999", ["too large"]),
        ("1/0", ["undefined"]),
        ("exp(1, 2)", ["2 arguments"]),
        ("if(S > 1, 2)", ["2 arguments", "if(condition, then, else)"]),
        ("1 if S > 1 else 2", ["if(condition, then, else)"]),
        ("mod(S)", ["mod(x, period)"]),
        ("S % 0", ["undefined"]),
        ("S = 1", ["compare with =="]),
        ("S > 1 && a > 1", ["write and"]),
        ("S > 2021-03-15", ["subtraction, not a date"]),
        ("2*pi", ["add it to the parameters"]),
        ("__import__('os')", ["Unknown function"]),
        ("S.real", ["Unexpected '.'"]),
        ("(" * 51 + "S" + ")" * 51, ["limit of 50"]),
        ("S^" * 60 + "S", ["limit of 50"]),
        ("S+" * 2000 + "S", ["limit of 4,000"]),
    ],
)
def test_errors_give_the_place_and_a_remedy(text, said):
    with pytest.raises(InputError) as caught:
        value_of(text)
    for part in said:
        assert part in caught.value.detail


def test_nesting_up_to_the_limit_is_accepted():
    assert value_of("(" * 50 + "S" + ")" * 50) == 3


@pytest.mark.parametrize("name", ["floor", "ceil", "mod", "if", "and", "or", "not"])
def test_no_word_is_reserved(name):
    node = parse(f"{name} - floor({name}) + mod(5, 3)*{name}", [name], Limits())
    assert evaluate([node], {name: 1.5})[0] == 3.5


@pytest.mark.parametrize(
    "text",
    ["if(mod(S, 365) < 100, a, beta)", "ceil(a)*(I > 0)", "if(S <= 2, 0, a == I)", "a + (S != 1)"],
)
def test_conditions_are_printed_as_they_were_written(text):
    assert to_text([parse(text, VALUES, Limits())]) == [text]


def _binary(parts):
    (left, x), sign, (right, y) = parts
    value = {"+": x + y, "-": x - y, "*": x * y, "/": x / y if y else math.nan}[sign]
    return f"({left}) {sign} ({right})", value


TREES = st.recursive(
    st.sampled_from([*VALUES.items(), ("2", 2.0), ("0.5", 0.5)]),
    lambda inner: (
        st.tuples(inner, st.sampled_from("+-*/"), inner).map(_binary)
        | inner.map(lambda one: (f"-({one[0]})", -one[1]))
        | inner.map(lambda one: (f"({one[0]})^2", one[1] ** 2))
        | inner.map(lambda one: (f"tanh({one[0]})", np.tanh(one[1])))
    ),
    max_leaves=12,
).filter(lambda tree: math.isfinite(tree[1]))


@SEEDED
@given(TREES)
def test_random_expressions_keep_their_value_through_parsing_and_printing(tree):
    text, expected = tree
    (printed,) = to_text([parse(text, VALUES, Limits())])
    assert value_of(text) == pytest.approx(expected, rel=1e-12, abs=1e-12)
    assert value_of(printed) == pytest.approx(expected, rel=1e-9, abs=1e-9)


FORMS = {
    "({}) - ({})": lambda x, y, _: x - y,
    "({}) * ({})": lambda x, y, _: x * y,
    "({}) % (1 + abs({}))": lambda x, y, _: x % (1 + abs(y)),
    "({}) < ({})": lambda x, y, _: x < y,
    "({}) <= ({})": lambda x, y, _: x <= y,
    "({}) > ({}) >= ({})": lambda x, y, z: x > y >= z,
    "({}) == ({})": lambda x, y, _: x == y,
    "({}) != ({})": lambda x, y, _: x != y,
    "({}) or ({}) and ({})": lambda x, y, z: bool(x or (y and z)),
    "not ({})": lambda x, *_: not x,
    "-floor({})": lambda x, *_: -math.floor(x),
    "ceil({})": lambda x, *_: math.ceil(x),
    "if({}, {}, {})": lambda x, y, z: y if x else z,
}


def _compound(form, *parts):
    texts, values = zip(*parts, strict=True)
    return form.format(*texts), float(FORMS[form](*values))


CONDITIONS = st.recursive(
    st.sampled_from([*VALUES.items(), ("0", 0.0), ("1", 1.0), ("2", 2.0)]),
    lambda inner: st.builds(_compound, st.sampled_from(list(FORMS)), inner, inner, inner),
    max_leaves=12,
)


@SEEDED
@given(CONDITIONS)
def test_random_conditions_keep_their_value_through_parsing_and_printing(tree):
    text, expected = tree
    (printed,) = to_text([parse(text, VALUES, Limits())])
    assert value_of(text) == value_of(printed) == expected


@SEEDED
@given(st.text("aSI0123.e+-*/^(), %<>=!", max_size=25) | st.text(max_size=15))
def test_any_text_is_parsed_or_refused_with_its_column(text):
    try:
        outcome = to_text([parse(text, VALUES, Limits())])[0]
    except InputError as error:
        outcome = error.detail if "column" in error.detail else ""
    assert outcome
