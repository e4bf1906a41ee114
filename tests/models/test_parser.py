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


@SEEDED
@given(st.text("aSI0123.e+-*/^(), ", max_size=25) | st.text(max_size=15))
def test_any_text_is_parsed_or_refused_with_its_column(text):
    try:
        outcome = to_text([parse(text, VALUES, Limits())])[0]
    except InputError as error:
        outcome = error.detail if "column" in error.detail else ""
    assert outcome
