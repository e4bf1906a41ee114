"""A Groebner basis that grows with each equation, by Buchberger's algorithm on FLINT polynomials.

SymPy's is in pure Python and FLINT's cannot be interrupted. This one also counts its work, so that
it gives up at the same point on every machine.
"""

import heapq
from typing import Any

Polynomial = Any
Monomial = tuple[int, ...]

_MOST_TERMS = 5_000
_MOST_DEGREE = 80
_COST_OF_A_CALL = 20


class TooLarge(Exception):
    """The algebra has outgrown its allowance."""


class Ideal:
    """The polynomials that vanish wherever all that were added do."""

    def __init__(self, ring: Any, allowance: int) -> None:
        self._ring = ring
        self._allowance = allowance
        self._members: list[tuple[Monomial, Polynomial]] = []
        self._basis: list[int] = []
        self._pairs: list[tuple[int, Monomial, int, int]] = []

    def spend(self, terms: int) -> None:
        self._allowance -= terms + _COST_OF_A_CALL
        if self._allowance < 0:
            raise TooLarge

    def reduce(self, polynomial: Polynomial) -> Polynomial:
        """The normal form, which is a constant if the equations leave it only one value."""
        while not polynomial.is_constant():
            if polynomial.total_degree() > _MOST_DEGREE:
                raise TooLarge
            before = polynomial
            for index in self._basis:
                if len(polynomial) > _MOST_TERMS:
                    raise TooLarge
                divisor = self._members[index][1]
                quotient, polynomial = divmod(polynomial, divisor)
                self.spend(len(polynomial) + len(quotient) * len(divisor) // 8)
            if polynomial == before:
                break
        return polynomial

    def add(self, polynomials: list[Polynomial]) -> None:
        for polynomial in polynomials:
            self._insert(polynomial)
        while self._pairs:
            _, multiple, first, second = heapq.heappop(self._pairs)
            self._insert(self._raised(first, multiple) - self._raised(second, multiple))

    def _raised(self, index: int, multiple: Monomial) -> Polynomial:
        lead, polynomial = self._members[index]
        factor = tuple(a - b for a, b in zip(multiple, lead, strict=True))
        return polynomial * self._ring.from_dict({factor: 1})

    def _insert(self, polynomial: Polynomial) -> None:
        """Add the remainder, with the pairs that Gebauer and Moeller's criteria leave."""
        polynomial = self.reduce(polynomial)
        if polynomial.is_zero():
            return
        lead, new = tuple(map(int, polynomial.monomial(0))), len(self._members)
        self._members.append((lead, polynomial / polynomial.leading_coefficient()))
        leads = [member[0] for member in self._members]
        self.spend(_COST_OF_A_CALL * (len(self._pairs) + len(self._basis) ** 2))
        self._pairs = [
            (degree, multiple, i, j)
            for degree, multiple, i, j in self._pairs
            if not _divides(lead, multiple)
            or multiple in (_lcm(leads[i], lead), _lcm(leads[j], lead))
        ]
        partners = {_lcm(leads[index], lead): index for index in self._basis}
        for multiple, index in partners.items():
            coprime = sum(multiple) == sum(lead) + sum(leads[index])
            if not coprime and not any(o != multiple and _divides(o, multiple) for o in partners):
                self._pairs.append((sum(multiple), multiple, index, new))
        heapq.heapify(self._pairs)
        self._basis = [new, *(index for index in self._basis if not _divides(lead, leads[index]))]


def _lcm(first: Monomial, second: Monomial) -> Monomial:
    return tuple(map(max, first, second))


def _divides(first: Monomial, second: Monomial) -> bool:
    return all(a <= b for a, b in zip(first, second, strict=True))
