"""Linear equality constraints, from text to a matrix."""

from collections.abc import Sequence

import numpy as np

from hivfit.errors import InputError, located
from hivfit.inference.integral.algebra import linear_form
from hivfit.inference.integral.regression import Solutions
from hivfit.limits import Limits
from hivfit.models.evaluate import Array, evaluate
from hivfit.models.expression import substitute, symbol
from hivfit.models.parser import parse
from hivfit.models.system import System

_LOC = ("integral", "constraints")


def allowed_values(texts: Sequence[str], system: System, limits: Limits) -> Solutions:
    """The values of the estimated parameters that satisfy every equation in `texts`."""
    allowed = Solutions.everything(len(system.estimated))
    for index, text in enumerate(texts):
        with located(*_LOC, index):
            row = _read(text, system, limits)
            allowed = allowed.narrowed(row[None, :])
            terms = row * allowed.extended
            if abs(terms.sum()) > 1e-9 * np.abs(terms).sum():
                detail = f"{text!r} contradicts the constraints before it; correct or remove one."
                raise InputError("invalid_constraint", detail)
    return allowed


def _read(text: str, system: System, limits: Limits) -> Array:
    sides = text.split("=")
    if len(sides) != 2 or "<" in text or ">" in text:
        detail = f'{text!r} is not an equation with one =, such as "p1 + p2 = 2000".'
        raise InputError("invalid_constraint", detail)
    left, right = (parse(side, [*system.parameters, *system.derived], limits) for side in sides)
    derived = {symbol(name): node for name, node in system.derived.items()}
    form = linear_form(substitute([left - right], derived)[0], system.estimated)
    row = None if form is None else evaluate(form, system.values)
    if row is None or not np.isfinite(row).all():
        detail = f"{text!r} is not linear in the estimated parameters; write a/b = 2 as a = 2*b."
        raise InputError("invalid_constraint", detail)
    if not row[1:].any():
        detail = f"{text!r} constrains no estimated parameter; remove it, or estimate one."
        raise InputError("invalid_constraint", detail)
    return row
