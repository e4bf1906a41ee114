"""What an expression really depends on, and its form if it is linear.

`X + (N - X)` names X but does not depend on it. Evaluating at random points of a large prime
field shows that without rounding, and errs with a chance near degree/2^61 (Schwartz-Zippel lemma).
"""

import hashlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from fractions import Fraction

from hivfit.models.calculus import tangents
from hivfit.models.expression import ONE, ZERO, Node, fold, substitute, symbol, symbols_in

_PRIME = 2**61 - 1


def depends(node: Node, names: Collection[str]) -> bool:
    moved = symbols_in([node]).intersection(names)
    return bool(moved) and _fingerprint(node, ()) != _fingerprint(node, moved)


def used(node: Node, names: Iterable[str]) -> Iterator[str]:
    """Those of `names` on which `node` depends."""
    named, reference = symbols_in([node]), _fingerprint(node, ())
    return (name for name in names if name in named and _fingerprint(node, {name}) != reference)


def at_zero(node: Node, names: Iterable[str]) -> Node:
    return substitute([node], {symbol(name): ZERO for name in names})[0]


def linear_form(node: Node, names: Sequence[str]) -> list[Node] | None:
    """The constant term and then the factor of each name; None if `node` is not linear in them."""
    # Judged on the node itself: a derivative rounds its constants, as in x/3.
    named = symbols_in([node]).intersection(names)
    first, second, third = (_fingerprint(node, named, steps) for steps in range(3))
    if (first - 2 * second + third) % _PRIME:
        return None
    slopes = {name: tangents([node], {symbol(name): ONE})[0] for name in used(node, names)}
    return [at_zero(term, named) for term in (node, *(slopes.get(name, ZERO) for name in names))]


def _fingerprint(root: Node, moved: Collection[str], steps: int = 1) -> int:
    """The value at a fixed point, with `moved` some steps along a line. Functions act as hashes."""

    def visit(node: Node, args: list[int]) -> int:
        match node.op:
            case "number":
                exact = Fraction(repr(node.value))
                value = exact.numerator * pow(exact.denominator, -1, _PRIME)
            case "symbol":
                value = _hash(node.name) + (
                    steps * _hash(node.name, 1) if node.name in moved else 0
                )
            case "add":
                value = args[0] + args[1]
            case "sub":
                value = args[0] - args[1]
            case "mul":
                value = args[0] * args[1]
            case "neg":
                value = -args[0]
            case "finite":
                value = args[0]
            case "if":
                value = args[2] + _hash("if", args[0]) * (args[1] - args[2])
            case "div" if args[1]:
                value = args[0] * pow(args[1], -1, _PRIME)
            case "pow" if args[0] and node.args[1].op == "number" and node.args[1].value % 1 == 0:
                value = pow(args[0], int(node.args[1].value), _PRIME)
            case _:
                value = _hash(node.op, *args)
        return value % _PRIME

    return fold([root], visit)[0]


def _hash(*parts: object) -> int:
    return int.from_bytes(hashlib.blake2b(repr(parts).encode(), digest_size=8).digest())
