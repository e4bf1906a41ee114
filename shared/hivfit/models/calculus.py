"""Symbolic derivatives of expression graphs, in forward mode."""

from collections.abc import Mapping, Sequence

from hivfit.models.expression import ONE, TWO, ZERO, Node, apply, choose, fold, number, symbol


def tangents(roots: Sequence[Node], seeds: Mapping[Node, Node]) -> list[Node]:
    """The derivative of each root along the direction that changes each seed by its value.

    A `step`, a `floor` and a condition count as constant: jumps are the integrator's business.
    """

    def visit(node: Node, changes: list[Node]) -> Node:
        if node in seeds:
            return seeds[node]
        if all(change is ZERO for change in changes):
            return ZERO
        if node.op in ("neg", "finite"):
            return apply(node.op, changes[0])
        if node.op in ("step", "floor"):
            return ZERO
        if node.op == "if":
            return choose(node.args[0], *changes[1:])
        if len(changes) == 1:
            return _slope(node) * changes[0]
        return _binary_tangent(node, *changes)

    return fold(roots, visit)


def jacobian(roots: Sequence[Node], names: Sequence[str]) -> list[list[Node]]:
    """Partial derivatives: one row per root, one column per name."""
    columns = [tangents(roots, {symbol(name): ONE}) for name in names]
    return [[column[row] for column in columns] for row in range(len(roots))]


def _slope(node: Node) -> Node:
    (x,) = node.args
    match node.op:
        case "exp":
            return node
        case "log":
            return ONE / x
        case "sqrt":
            # An empty compartment has an infinite slope but no tangent; their product is 0.
            return apply("finite", number(0.5) / node)
        case "abs":
            return TWO * apply("step", x) - ONE
        case "sin":
            return apply("cos", x)
        case "cos":
            return -apply("sin", x)
        case _:
            return ONE - node * node


def _binary_tangent(node: Node, dx: Node, dy: Node) -> Node:
    x, y = node.args
    match node.op:
        case "add":
            return dx + dy
        case "sub":
            return dx - dy
        case "mul":
            return dx * y + x * dy
        case "div":
            # 1/(1 + exp(800)) is 0 with slope 0, though the denominator's tangent has overflowed.
            overflows = y.op != "symbol" and any(arg.op in ("exp", "pow") for arg in (y, *y.args))
            lost = apply("finite", node * dy) if overflows else node * dy
            return (dx - lost) * (ONE / y)
        case "pow":
            by_base = y * x ** (y - ONE)
            if y.op != "number" or y.value < 1:
                by_base = apply("finite", by_base)
            return by_base * dx + apply("finite", node * apply("log", x)) * dy
        case _:
            first = apply("step", x - y if node.op == "max" else y - x)
            return first * dx + (ONE - first) * dy
