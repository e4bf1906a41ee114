"""Text to expression graph, by recursive descent. The text is never evaluated.

logic   = test {("and" | "or") test}
test    = {"not"} sum {("<" | "<=" | ">" | ">=" | "==" | "!=") sum}
sum     = product {("+" | "-") product}
product = signed {("*" | "/" | "%") signed}
signed  = {"+" | "-"} atom [("^" | "**") signed]
atom    = number | name | name "(" logic {"," logic} ")" | "(" logic ")"

No word is reserved: its place tells a function or an operator from a name.
"""

import math
import re
from collections.abc import Callable, Collection, Mapping
from functools import reduce
from typing import NamedTuple

from hivfit.errors import InputError, suggest
from hivfit.limits import Limits
from hivfit.models.expression import (
    ONE,
    ZERO,
    Node,
    apply,
    at_least,
    ceiling,
    choose,
    negation,
    number,
    remainder,
    symbol,
)

FUNCTIONS = (
    *("exp", "log", "log10", "sqrt", "abs", "min", "max"),
    *("sin", "cos", "tanh", "step", "logistic"),
    *("floor", "ceil", "mod", "if"),
)
NAME = re.compile(r"[^\W\d]\w*")
DATE = re.compile(r"(?<![\w.])[0-9]{4}-[0-9]{1,2}-[0-9]{1,2}(?![\w.])")
"""A date, which an expression would take for a subtraction."""
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    rf"|(?P<name>{NAME.pattern})|(?P<sign>\*\*|[<>=!]=|\S)"
)
_OPERATORS = {"+": "add", "-": "sub", "*": "mul", "/": "div"}
_COMPARISONS: Mapping[str, Callable[[Node, Node], Node]] = {
    **dict.fromkeys((">=", "\u2265"), at_least),
    **dict.fromkeys(("<=", "\u2264"), lambda x, y: at_least(y, x)),
    "<": lambda x, y: negation(at_least(x, y)),
    ">": lambda x, y: negation(at_least(y, x)),
    "==": lambda x, y: negation(x - y),
    **dict.fromkeys(("!=", "\u2260"), lambda x, y: choose(x - y, ONE, ZERO)),
}
_ARGUMENTS = {"mod": (2, "write mod(x, period)."), "if": (3, "write if(condition, then, else).")}
_MISTAKES = {
    ",": "use a point for decimals.",
    "=": "compare with ==, <= or >=.",
    "&": "write and.",
    "|": "write or.",
    **dict.fromkeys(("?", "if"), "write if(condition, then, else)."),
}
# What a formula pasted from a paper has in place of - and *.
_TYPESET = {0x2212: "-", 0x2013: "-", 0xD7: "*", 0xB7: "*", 0x22C5: "*"}
# Five Python frames a level must stay inside the interpreter's own limit, whatever the setting.
_DEEPEST = 150


class _Token(NamedTuple):
    kind: str
    text: str
    column: int


def parse(source: float | str, known: Collection[str], limits: Limits) -> Node:
    """The graph of `source`, which may use only the `known` names."""
    if not isinstance(source, str):
        return number(source)
    limits.check("max_expression_length", len(source), "characters in an expression")
    return _Parser(source, known, limits).whole()


def _both(first: Node, second: Node) -> Node:
    """The second may be undefined where the first settles it, as in `x > 0 and log(x) > 1`."""
    return choose(first, choose(second, ONE, ZERO), ZERO)


def _either(first: Node, second: Node) -> Node:
    return choose(first, ONE, choose(second, ONE, ZERO))


class _Parser:
    def __init__(self, source: str, known: Collection[str], limits: Limits) -> None:
        self.source = source
        self.known = known
        self.limits = limits.model_copy(
            update={"max_expression_depth": min(limits.max_expression_depth, _DEEPEST)}
        )
        self.depth = -1
        self.tokens = [
            _Token(match.lastgroup or "", match.group(), match.start() + 1)
            for match in _TOKEN.finditer(source.translate(_TYPESET))
        ]
        self.tokens.append(_Token("end", "", len(source) + 1))
        self.tokens.reverse()

    def whole(self) -> Node:
        node = self._logic()
        self._expect("")
        return node

    def _take(self, *texts: str) -> _Token | None:
        return self.tokens.pop() if self.tokens[-1].text in texts else None

    def _expect(self, text: str) -> None:
        if self._take(text):
            return
        found = self.tokens[-1]
        if found.text not in _MISTAKES and (found.kind in ("name", "number") or found.text == "("):
            raise self._error(found, f"No operator before {found.text!r}", "write * to multiply.")
        if found.kind == "end":
            raise self._error(found, "A bracket is still open", "add a ).")
        hint = _MISTAKES.get(found.text, "operators are + - * / ^ % < <= > >= == != and or not.")
        raise self._error(found, f"Unexpected {found.text!r}", hint)

    def _logic(self) -> Node:
        """`and` binds tighter than `or`, and `a < x < b` is `a < x and x < b`."""
        alternatives: list[list[Node]] = [[]]
        while True:
            negations = 0
            while "not" not in self.known and self._take("not"):
                negations += 1
            left, tests = self._sum(), []
            while sign := self._take(*_COMPARISONS):
                self._check_no_date(sign)
                right = self._sum()
                tests.append(_COMPARISONS[sign.text](left, right))
                left = right
            node = reduce(_both, tests) if tests else left
            for _ in range(negations):
                node = negation(node)
            alternatives[-1].append(node)
            if self._take("or"):
                alternatives.append([])
            elif not self._take("and"):
                return reduce(_either, (reduce(_both, tests) for tests in alternatives))

    def _check_no_date(self, sign: _Token) -> None:
        if date := DATE.search(self.source):
            problem = f"{date.group()} would be a subtraction, not a date, in the comparison"
            raise self._error(sign, problem, "write it as a number on the model's time axis.")

    def _sum(self) -> Node:
        node = self._product()
        while sign := self._take("+", "-"):
            node = self._apply(sign, _OPERATORS[sign.text], node, self._product())
        return node

    def _product(self) -> Node:
        node = self._signed()
        while sign := self._take("*", "/", "%"):
            if sign.text == "%":
                node = self._remainder(sign, node, self._signed())
            else:
                node = self._apply(sign, _OPERATORS[sign.text], node, self._signed())
        return node

    def _signed(self) -> Node:
        self.depth += 1
        self.limits.check("max_expression_depth", self.depth, "levels of nesting")
        negative = False
        while sign := self._take("+", "-"):
            negative ^= sign.text == "-"
        node = self._atom()
        if sign := self._take("^", "**"):
            node = self._apply(sign, "pow", node, self._signed())
        self.depth -= 1
        return -node if negative else node

    def _atom(self) -> Node:
        token = self.tokens.pop()
        if token.kind == "number":
            if math.isinf(float(token.text)):
                raise self._error(token, f"{token.text[:30]} is too large", "stay below 1e308.")
            return number(float(token.text))
        if token.kind == "name" and self._take("("):
            self._check_function(token)
            args = [self._logic()]
            while self._take(","):
                args.append(self._logic())
            self._expect(")")
            return self._call(token, args)
        if token.kind == "name":
            return self._symbol(token)
        if token.text == "(":
            node = self._logic()
            self._expect(")")
            return node
        found = "The expression ends" if token.kind == "end" else f"Unexpected {token.text!r}"
        raise self._error(token, found, "a number, a name or a bracket belongs here.")

    def _symbol(self, token: _Token) -> Node:
        if token.text in self.known:
            return symbol(token.text)
        hint = suggest(token.text, self.known)
        if token.text in ("pi", "e"):
            hint = "no constants are built in, so add it to the parameters."
        raise self._error(token, f"Unknown name {token.text!r}", hint, "unknown_name")

    def _check_function(self, token: _Token) -> None:
        if token.text in FUNCTIONS:
            return
        meant = {"ln": "log", "ifelse": "if", "piecewise": "if"}.get(token.text, token.text)
        hint = suggest(meant, FUNCTIONS)
        if token.text in self.known:
            hint = f"write {token.text} alone for its value, or {token.text}*(...) to multiply."
        raise self._error(token, f"Unknown function {token.text!r}", hint, "unknown_function")

    def _call(self, token: _Token, args: list[Node]) -> Node:
        if token.text in ("min", "max"):
            if len(args) < 2:
                raise self._error(token, f"{token.text} has one argument", "give two or more.")
            return reduce(lambda left, right: apply(token.text, left, right), args)
        count, remedy = _ARGUMENTS.get(token.text, (1, "give one."))
        if len(args) != count:
            given = f"{len(args)} arguments" if args[1:] else "one argument"
            raise self._error(token, f"{token.text} has {given}", remedy)
        if token.text == "if":
            return choose(*args)
        if token.text == "mod":
            return self._remainder(token, *args)
        if token.text == "ceil":
            return ceiling(args[0])
        if token.text == "logistic":
            return ONE / (ONE + self._apply(token, "exp", -args[0]))
        if token.text == "log10":
            return self._apply(token, "log", args[0]) / number(math.log(10))
        return self._apply(token, token.text, args[0])

    def _remainder(self, token: _Token, x: Node, divisor: Node) -> Node:
        if divisor is ZERO:
            raise self._error(token, "A remainder on division by 0 is undefined", "correct it.")
        return remainder(x, divisor)

    def _apply(self, token: _Token, op: str, *args: Node) -> Node:
        node = apply(op, *args)
        if node.op != "number" and all(arg.op == "number" for arg in args):
            values = " and ".join(f"{arg.value:g}" for arg in args)
            raise self._error(token, f"{token.text} of {values} is undefined", "correct it.")
        return node

    def _error(
        self, token: _Token, problem: str, remedy: str, code: str = "invalid_expression"
    ) -> InputError:
        first = max(0, token.column - 41)
        excerpt = self.source[first : first + 80]
        return InputError(code, f"{problem} at column {token.column} of {excerpt!r}; {remedy}")
