"""Expression graphs back to text that the parser reads."""

from collections.abc import Sequence

from hivfit.models.expression import Node, fold

_SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(5)
# Operator, its own precedence, and the precedence that its left and right sides need.
_INFIX = {
    "add": (" + ", _SUM, _SUM, _SUM),
    "sub": (" - ", _SUM, _SUM, _PRODUCT),
    "mul": ("*", _PRODUCT, _PRODUCT, _PRODUCT),
    "div": ("/", _PRODUCT, _PRODUCT, _POWER),
    "pow": ("^", _POWER, _ATOM, _POWER),
}


def to_text(roots: Sequence[Node], longest: int = 4_000) -> list[str]:
    """Parts over `longest` characters become "...": written out, a graph can grow exponentially."""

    def visit(node: Node, args: list[tuple[str, int]]) -> tuple[str, int]:
        text, precedence = _write(node, args)
        return (text, precedence) if len(text) <= longest else ("...", _ATOM)

    return [text for text, _ in fold(roots, visit)]


def _write(node: Node, args: list[tuple[str, int]]) -> tuple[str, int]:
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
    return f"{node.op}({', '.join(text for text, _ in args)})", _ATOM


def _bracket(arg: tuple[str, int], needed: int) -> str:
    return arg[0] if arg[1] >= needed else f"({arg[0]})"
