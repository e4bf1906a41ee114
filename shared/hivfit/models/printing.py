"""Expression graphs back to text that the parser reads."""

from collections.abc import Mapping, Sequence

from hivfit.models.expression import ONE, ZERO, Node, as_remainder, walk

_COMPARISON, _SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(6)
# Operator, its own precedence, and the precedence that its left and right sides need.
_INFIX = {
    "add": (" + ", _SUM, _SUM, _SUM),
    "sub": (" - ", _SUM, _SUM, _PRODUCT),
    "mul": ("*", _PRODUCT, _PRODUCT, _PRODUCT),
    "div": ("/", _PRODUCT, _PRODUCT, _POWER),
    "pow": ("^", _POWER, _ATOM, _POWER),
}
_MIRRORED = {"<": ">", ">=": "<=", "==": "==", "!=": "!="}

_Text = tuple[str, int]
"""With its precedence."""


def to_text(roots: Sequence[Node], longest: int = 4_000) -> list[str]:
    """Parts over `longest` characters become "...": written out, a graph can grow exponentially."""
    written: dict[Node, _Text] = {ZERO: ("0", _ATOM)}
    for node in walk(roots):
        text = _shorthand(node, written) or _write(node, [written[arg] for arg in node.args])
        written[node] = text if len(text[0]) <= longest else ("...", _ATOM)
    return [written[root][0] for root in roots]


def _write(node: Node, args: list[_Text]) -> _Text:
    if node.op == "symbol":
        return node.name, _ATOM
    if node.op == "number":
        return repr(node.value).removesuffix(".0"), _SIGNED if node.value < 0 else _ATOM
    if node.op == "finite":
        return args[0]
    if node.op == "neg":
        return "-" + _bracket(args[0], _PRODUCT), _PRODUCT
    if node.op in _INFIX:
        sign, own, left, right = _INFIX[node.op]
        return _bracket(args[0], left) + sign + _bracket(args[1], right), own
    return _call(node.op, *args)


def _shorthand(node: Node, written: Mapping[Node, _Text]) -> _Text | None:
    """What the parser writes out in terms of `floor`, `step` and `if`, as users would write it."""
    if parts := as_remainder(node):
        return _call("mod", *(written[part] for part in parts))
    match node:
        case Node(op="neg", args=(Node(op="floor", args=(Node(op="neg", args=(x,)),)),)):
            return _call("ceil", written[x])
        case Node(op="if", args=(Node(op="step", args=(difference,)), yes, no)):
            if (yes, no) == (ZERO, ONE):
                return _compared(difference, "<", written)
            return _call("if", _compared(difference, ">=", written), written[yes], written[no])
        case Node(op="if", args=(difference, yes, no)) if difference.op != "if":
            if {yes, no} == {ZERO, ONE}:
                return _compared(difference, "==" if yes is ZERO else "!=", written)
    return None


def _compared(difference: Node, sign: str, written: Mapping[Node, _Text]) -> _Text:
    """With any bare number on the right."""
    left, right = difference.args if difference.op == "sub" else (difference, ZERO)
    if difference.op == "neg":
        left, right = ZERO, difference.args[0]
    if left.op == "number":
        left, sign, right = right, _MIRRORED[sign], left
    return f"{_bracket(written[left], _SUM)} {sign} {_bracket(written[right], _SUM)}", _COMPARISON


def _call(function: str, *args: _Text) -> _Text:
    return f"{function}({', '.join(text for text, _ in args)})", _ATOM


def _bracket(arg: _Text, needed: int) -> str:
    return arg[0] if arg[1] >= needed else f"({arg[0]})"
