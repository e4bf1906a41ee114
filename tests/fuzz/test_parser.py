"""Random and damaged expressions: each is refused with an `InputError`, or works everywhere."""

import random
from contextlib import suppress

import numpy as np
import pytest

from hivfit import InputError
from hivfit.deadline import within
from hivfit.engine.emit import emit_module
from hivfit.engine.program import Program
from hivfit.limits import Limits
from hivfit.models.build import build_system
from hivfit.models.calculus import jacobian
from hivfit.models.check import check_model
from hivfit.models.document import ModelDocument
from hivfit.models.evaluate import evaluate
from hivfit.models.moments import compared_with_time, recurring_moments
from hivfit.models.parser import FUNCTIONS, parse
from hivfit.models.printing import to_text

VALUES = {"a": 1.5, "floor": 0.0, "x": -2.0, "I": 3.0, "t": np.array([0.0, 7.25])}
NUMBERS = ["0", "1", "2", "0.5", "7", "1e308", "1e-320", "365", "1e15"]
SIGNS = ["+", "-", "*", "/", "^", "%", "<", "<=", ">", ">=", "==", "!=", " and ", " or "]
DEBRIS = [
    *SIGNS,
    *FUNCTIONS,
    *"(),.=!&|?:'\"\\\n\0e_ ",
    "not ",
    "2021-03-15",
    "\u2264",
    "\u00b2",
    "\u0663",
]
SECONDS_EACH = 5


def expression(source, depth):
    kind = source.random()
    if depth == 0 or kind < 0.15:
        return source.choice([*VALUES, *VALUES, *NUMBERS])
    parts = [expression(source, depth - 1) for _ in range(3)]
    if kind < 0.6:
        return f"({parts[0]}{source.choice(SIGNS)}{parts[1]})"
    if kind < 0.65:
        return f"({source.choice(['-', 'not '])}{parts[0]})"
    name = source.choice([*FUNCTIONS, "if", "if", "mod"])
    count = {"if": 3, "mod": 2, "min": 2, "max": 3}.get(name, 1)
    return f"{name}({', '.join(parts[:count])})"


def damaged(source, text):
    for _ in range(source.randrange(3)):
        at = source.randrange(len(text) + 1)
        debris = source.choice(DEBRIS) * source.choice([0, 1, 1, 1, 2, 60, 1_500])
        text = text[:at] + debris + text[at + source.randrange(3) :]
    return text


def read(text):
    node = parse(text, VALUES, Limits())
    evaluate([node, *jacobian([node], list(VALUES))[0]], VALUES)
    [printed] = to_text([node], 10**6)
    if np.isfinite(evaluate([node], VALUES)).all():
        try:
            parse(printed, VALUES, Limits(max_expression_length=10**6, max_expression_depth=150))
        except InputError as error:
            # Only a constant that is undefined, as 1/0 in a branch not taken, cannot be read back.
            if "undefined" not in error.detail:
                pytest.fail(f"{text} was printed as {printed}")


def build(text, place):
    slots = dict.fromkeys(["rate", "seen", "start", "new", "time", "every"], "a") | {place: text}
    event = {"time": slots["time"], "every": slots["every"], "set": {"I": slots["new"]}}
    model = {
        "parameters": {"a": {"value": 1.5, "estimate": True}, "floor": 0},
        "states": {"x": slots["start"], "I": {"initial": 3, "stages": 2}},
        "equations": {"x": slots["rate"], "I_1": "-a*I_1", "I_2": "x"},
        "observables": {"y": slots["seen"]},
        "events": [event],
        "t0": 0,
    }
    document = ModelDocument.model_validate(model)
    check_model(document, Limits())
    system = build_system(document)
    compared_with_time(system)
    recurring_moments(system, 0, 10)
    program = Program(system, ["y"], ["a"])
    emit_module(program, {**program.explicit(), **program.implicit()})


def survives(work, *args):
    """Whether it was accepted."""

    def attempt():
        with suppress(InputError):
            work(*args)
            return "accepted"
        return "refused"

    outcome = within(SECONDS_EACH, attempt)
    assert outcome, f"no end to {args!r}"
    return outcome == "accepted"


@pytest.mark.parametrize("seed", range(4))
def test_any_text_is_read_or_refused(seed):
    source = random.Random(seed)
    texts = [damaged(source, expression(source, source.randrange(5))) for _ in range(2_000)]
    assert 400 < sum(survives(read, text) for text in texts) < 1_600


@pytest.mark.parametrize("place", ["rate", "seen", "start", "new", "time", "every"])
def test_any_expression_is_built_or_refused(place):
    source = random.Random(place)
    texts = [expression(source, source.randrange(1, 5)) for _ in range(200)]
    assert sum(survives(build, text, place) for text in texts) > 10


@pytest.mark.parametrize(
    "opening", ["(", "if(a, 1, ", "not (", "a or a and a < a + a*-a^(", "mod(a, "]
)
def test_the_deepest_nesting_stays_within_the_interpreters_stack(opening):
    limits = Limits(max_expression_depth=10**6, max_expression_length=10**6)
    with pytest.raises(InputError, match="levels of nesting"):
        parse(opening * 2_000 + "a" + ")" * 2_000, VALUES, limits)
