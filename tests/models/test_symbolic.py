import itertools

import pytest
import sympy

from hivfit.deadline import within
from hivfit.limits import Limits
from hivfit.models.evaluate import evaluate
from hivfit.models.parser import parse
from hivfit.models.symbolic import exact, formula, to_sympy

VALUES = {"I": 0.7, "lambda": 1.9, "E": 0.2}


@pytest.mark.parametrize(
    "text",
    [
        "I/(lambda + E)^2 - 3*E/7",
        "-exp(-lambda*I)/sqrt(E)",
        "max(I, E, 0.5) - min(I, E)*step(I - E)",
        "-(I - E)*(E - lambda)/3 + I^-E + abs(cos(I) - tanh(E))*log(I)",
    ],
)
def test_expressions_keep_their_value_through_sympy(text):
    node = parse(text, VALUES, Limits())
    (expression,) = to_sympy([node], {name: sympy.Symbol(name, real=True) for name in VALUES})
    back = parse(formula(expression), VALUES, Limits())
    assert evaluate([back], VALUES) == pytest.approx(evaluate([node], VALUES))


def test_numbers_become_the_fractions_they_stand_for():
    expected = [sympy.Rational(1, 10), sympy.Rational(1, 70), sympy.Rational(3, 10**9)]
    assert [exact(value) for value in (0.1, 1 / 70, 3e-9)] == expected


def test_endless_work_is_interrupted_and_other_work_is_not():
    assert within(0.05, lambda: sum(1 for _ in itertools.count())) is None
    assert within(60, lambda: 7) == 7
    with pytest.raises(ZeroDivisionError):
        within(60, lambda: 1 / 0)
