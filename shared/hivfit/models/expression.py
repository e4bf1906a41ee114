"""Expressions as a graph in which equal subexpressions are one object.

Sharing keeps derivatives linear in size. Nothing here recurses, since `a + b + c + ...` is as
deep as it is long.
"""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar
from weakref import WeakValueDictionary

T = TypeVar("T")


class Node:
    """`op` is "number", "symbol" or a key of `OPERATIONS`. Build nodes with the functions below."""

    __slots__ = ("__weakref__", "args", "name", "op", "value")

    def __init__(self, op: str, args: tuple["Node", ...], name: str, value: float) -> None:
        self.op = op
        self.args = args
        self.name = name
        self.value = value

    def __add__(self, other: "Node") -> "Node":
        return apply("add", self, other)

    def __sub__(self, other: "Node") -> "Node":
        return apply("sub", self, other)

    def __mul__(self, other: "Node") -> "Node":
        return apply("mul", self, other)

    def __truediv__(self, other: "Node") -> "Node":
        return apply("div", self, other)

    def __pow__(self, other: "Node") -> "Node":
        return apply("pow", self, other)

    def __neg__(self) -> "Node":
        return apply("neg", self)


OPERATIONS: Mapping[str, Callable[..., float]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": math.pow,
    "exp": math.exp,
    "log": math.log,
    "sqrt": math.sqrt,
    "abs": abs,
    "min": min,
    "max": max,
    "sin": math.sin,
    "cos": math.cos,
    "tanh": math.tanh,
    "step": lambda x: float(x >= 0),
    "floor": math.floor,
    # The branch that is not taken may be undefined.
    "if": lambda condition, yes, no: yes if condition else no,
    # Only derivatives use this one: x where x is finite, else 0.
    "finite": lambda x: x if math.isfinite(x) else 0.0,
}

_interned: WeakValueDictionary[Any, Node] = WeakValueDictionary()


def _intern(op: str, args: tuple[Node, ...] = (), name: str = "", value: float = 0.0) -> Node:
    key = (op, args, name, value)
    node = _interned.get(key)
    if node is None:
        node = _interned[key] = Node(op, args, name, value)
    return node


def number(value: float) -> Node:
    return _intern("number", value=float(value) + 0.0)


def symbol(name: str) -> Node:
    return _intern("symbol", name=name)


ZERO, ONE, TWO = number(0), number(1), number(2)
TIME = symbol("t")


def apply(op: str, *args: Node) -> Node:
    """The node for `op(*args)`, with finite constants folded and zeros and ones dropped."""
    if op == "if":
        return choose(*args)
    if args[0].op == "number" and args[-1].op == "number":
        try:
            value = OPERATIONS[op](*(arg.value for arg in args))
        except (ArithmeticError, ValueError):
            value = math.nan
        return number(value) if math.isfinite(value) else _intern(op, args)
    return _shortcut(op, args[0], args[-1]) or _intern(op, args)


def _shortcut(op: str, left: Node, right: Node) -> Node | None:
    if op in ("add", "sub") and right is ZERO:
        return left
    if op in ("add", "sub") and left is ZERO:
        return right if op == "add" else -right
    if op in ("mul", "div") and left is ZERO:
        return ZERO
    if op in ("mul", "div", "pow") and right is ONE:
        return left
    if op == "mul" and (left is ONE or right is ZERO):
        return right
    if op == "pow" and right is ZERO:
        return ONE
    if op == "neg" and left.op == "neg":
        return left.args[0]
    return None


def choose(condition: Node, yes: Node, no: Node) -> Node:
    """`yes` where the condition is not 0, and `no` where it is."""
    if condition.op == "number" or yes is no:
        return no if condition is ZERO else yes
    is_truth = condition.op == "step" or (
        condition.op == "if" and {*condition.args[1:]} == {ZERO, ONE}
    )
    if is_truth and yes is ONE and no is ZERO:
        return condition
    return _intern("if", (condition, yes, no))


def at_least(x: Node, y: Node) -> Node:
    return apply("step", x - y)


def negation(condition: Node) -> Node:
    return choose(condition, ZERO, ONE)


def ceiling(x: Node) -> Node:
    return -apply("floor", -x)


def remainder(x: Node, divisor: Node) -> Node:
    """It has the sign of the divisor."""
    return x - divisor * apply("floor", x / divisor)


def as_remainder(node: Node) -> tuple[Node, Node] | None:
    """What `remainder` made it from, unless the divisor is 1."""
    match node:
        case Node(op="sub", args=(x, Node(op="mul", args=(y, Node(op="floor", args=(ratio,)))))):
            return (x, y) if ratio.op == "div" and ratio.args == (x, y) else None
    return None


def total(terms: Iterable[Node]) -> Node:
    """Added in pairs, which a processor can do side by side."""
    parts = list(terms)
    while len(parts) > 1:
        parts = [sum(parts[index : index + 2], ZERO) for index in range(0, len(parts), 2)]
    return parts[0] if parts else ZERO


def walk(roots: Iterable[Node]) -> list[Node]:
    """Every node under `roots` once, arguments before their users."""
    order: dict[Node, None] = {}
    stack = list(roots)[::-1]
    while stack:
        node = stack[-1]
        waiting = False
        for arg in reversed(node.args):
            if arg not in order:
                stack.append(arg)
                waiting = True
        if not waiting:
            order[stack.pop()] = None
    return list(order)


def fold(roots: Sequence[Node], visit: Callable[[Node, list[T]], T]) -> list[T]:
    """Translate `roots` bottom-up: `visit` gets each node once, with its translated arguments."""
    done: dict[Node, T] = {}
    for node in walk(roots):
        done[node] = visit(node, [done[arg] for arg in node.args])
    return [done[root] for root in roots]


def substitute(roots: Sequence[Node], replacements: Mapping[Node, Node]) -> list[Node]:
    def visit(node: Node, args: list[Node]) -> Node:
        if node in replacements:
            return replacements[node]
        return node if tuple(args) == node.args else apply(node.op, *args)

    return fold(roots, visit)


def symbols_in(roots: Iterable[Node]) -> set[str]:
    return {node.name for node in walk(roots) if node.op == "symbol"}


def dependents(roots: Iterable[Node], sources: Iterable[Node]) -> set[Node]:
    """`sources`, and the nodes under `roots` that use any of them."""
    found = set(sources)
    for node in walk(roots):
        if not found.isdisjoint(node.args):
            found.add(node)
    return found
