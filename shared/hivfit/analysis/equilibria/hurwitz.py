"""The characteristic polynomial and the Routh-Hurwitz test, in exact arithmetic.

They never use the eigenvalues, so each checks the other.
"""

from typing import Any

from sympy import ZZ
from sympy.polys.matrices import DomainMatrix

from hivfit.analysis.equilibria.result import RouthHurwitzTest
from hivfit.models.evaluate import Array

MOST_STATES = 16


def routh_hurwitz(jacobian: Array) -> tuple[list[float | None], RouthHurwitzTest]:
    """The polynomial's coefficients, highest power first, and the test on them."""
    count = len(jacobian)
    ratios = [[value.as_integer_ratio() for value in row] for row in jacobian.tolist()]
    unit = max((below for row in ratios for _, below in row), default=1)
    whole = [[ZZ(above * (unit // below)) for above, below in row] for row in ratios]
    terms = DomainMatrix(whole, (count, count), ZZ).charpoly()

    def minor(size: int) -> Any:
        places = [[2 * column - row + 1 for column in range(size)] for row in range(size)]
        rows = [[terms[at] if 0 <= at <= count else ZZ(0) for at in row] for row in places]
        return DomainMatrix(rows, (size, size), ZZ).det()

    minors = [minor(size) for size in range(1, count + 1)]
    stable = False if min([*terms, *minors]) < 0 else all(minors) or None
    determinants = [
        _ratio(value, unit ** (size * (size + 1) // 2)) for size, value in enumerate(minors, 1)
    ]
    coefficients = [_ratio(term, unit**power) for power, term in enumerate(terms)]
    return coefficients, RouthHurwitzTest(determinants=determinants, stable=stable)


def _ratio(above: int, below: int) -> float | None:
    try:
        return int(above) / below
    except OverflowError:
        return None
