"""Products and sums that are identifiable though their parts are not.

A function of the unknowns is locally identifiable if its gradient is orthogonal to the Jacobian's
kernel everywhere. For a sum of multiples, and for the logarithm of a product of powers, that is a
linear condition on constants; small fractions that meet it at several random points are no chance.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from hivfit.analysis.structural.echelon import Echelon
from hivfit.analysis.structural.local import LocalVerdicts
from hivfit.analysis.structural.series import Ball, ball, nonzero, use_precision

Weights = dict[str, int]


def identifiable_combinations(local: LocalVerdicts) -> list[str]:
    use_precision(local.bits)
    products = map(_product, _weights(local, logarithmic=True))
    return [*products, *map(_sum, _weights(local, logarithmic=False))]


def _weights(local: LocalVerdicts, logarithmic: bool) -> Iterator[Weights]:
    # Reversed, so that each combination in the kernel's basis begins with its own early unknown.
    names = list(local.probes[0].point)[::-1]
    conditions = Echelon(len(names))
    for probe in local.probes:
        scales = [probe.point[name] if logarithmic else 1 for name in names]
        for direction in probe.echelon.kernel():
            conditions.add([x / scale for x, scale in zip(direction[::-1], scales, strict=True)])
    for vector in reversed(conditions.kernel()):
        whole = _whole_numbers(vector) or []
        weights = {name: weight for name, weight in zip(names, whole, strict=False) if weight}
        if len(weights) > 1:
            yield dict(reversed(weights.items()))


def _whole_numbers(vector: Sequence[Ball]) -> list[int] | None:
    if not all(entry.rad() < 2.0**-100 and abs(entry) < 1e12 for entry in vector):
        return None
    fractions = [Fraction(float(entry)).limit_denominator(10**4) for entry in vector]
    if any(nonzero(x - ball(simple)) for x, simple in zip(vector, fractions, strict=True)):
        return None
    common = math.lcm(*(fraction.denominator for fraction in fractions))
    return [int(fraction * common) for fraction in fractions]


def _product(weights: Weights) -> str:
    text = ""
    for name, power in weights.items():
        text += ("*" if power > 0 else "/") + name + (f"^{abs(power)}" if abs(power) > 1 else "")
    return text.removeprefix("*")


def _sum(weights: Weights) -> str:
    text = ""
    for name, factor in weights.items():
        text += (" + " if factor > 0 else " - ") + (f"{abs(factor)}*" if abs(factor) > 1 else "")
        text += name
    return text.removeprefix(" + ")
