"""LLVM IR for a program's functions, on vectors of `WIDTH` doubles.

No name that a user wrote reaches the IR: symbols become memory offsets.
"""

import math
import struct
from collections.abc import Mapping, Sequence

from hivfit.engine import WIDTH
from hivfit.engine.program import Function, Program
from hivfit.models.expression import TIME, Node, dependents, walk

VECTOR = f"<{WIDTH} x double>"
_BITS = f"<{WIDTH} x i64>"
_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_INTRINSICS = {"abs": "fabs"} | {
    op: op for op in ("sqrt", "log", "sin", "cos", "tanh", "pow", "floor")
}
_LONGEST_BLOCK = 400
# Adding this rounds a double to an integer, which is left in its low bits.
_ROUNDER = 1.5 * 2.0**52
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10


def emit_module(program: Program, functions: Mapping[str, Function]) -> str:
    return "\n".join(
        _Writer().function(name, program, function) for name, function in functions.items()
    )


def _literal(value: float) -> str:
    return f"splat (double 0x{struct.pack('>d', value).hex()})"


class _Writer:
    def __init__(self) -> None:
        self.lines: list[str] = []
        self.block_start = 0
        self.registers: dict[Node, str] = {}
        self.slots: dict[Node, tuple[str, int]] = {TIME: ("%t", 0)}

    def function(self, name: str, program: Program, function: Function) -> str:
        self.lines.append(
            f"define void @{name}(ptr noalias %t, ptr noalias %y, ptr noalias %constants, "
            "ptr noalias %out, i64 %directions) nounwind {\nentry:"
        )
        self._place(program.states, "%y")
        self._place(program.constants, "%constants")
        self._store(function.values, "%out")
        if function.tangents:
            self._loop_over_directions(program, function)
        self.lines.append("br label %done\ndone:\nret void\n}")
        return "\n".join(self.lines)

    def _loop_over_directions(self, program: Program, function: Function) -> None:
        """One loop body serves every direction, so code size does not grow with their number."""
        self.lines.append(
            "%none = icmp eq i64 %directions, 0\nbr i1 %none, label %done, label %shared\nshared:"
        )
        varying = dependents(function.tangents, [*program.state_tangents, *program.seeds])
        self._compute([node for node in walk(function.tangents) if node not in varying])
        self.lines.append(
            "br label %before\nbefore:\nbr label %loop\n"
            "loop:\n%j = phi i64 [0, %before], [%next, %again]\n"
            "%next = add i64 %j, 1"
        )
        self._place(program.state_tangents, self._block("%y", "%next", len(program.states)))
        seeds = self._address("%constants", len(program.constants))
        self._place(program.seeds, self._block(seeds, "%j", len(program.seeds)))
        self._store(function.tangents, self._block("%out", "%next", len(function.values)))
        self.lines.append(
            "br label %again\nagain:\n%more = icmp slt i64 %next, %directions\n"
            "br i1 %more, label %loop, label %after\nafter:"
        )

    def _place(self, symbols: Sequence[Node], base: str) -> None:
        self.slots.update({node: (base, offset) for offset, node in enumerate(symbols)})

    def _store(self, roots: Sequence[Node], base: str) -> None:
        """Each as soon as it is known, so that it gives up its register."""
        offsets: dict[Node, list[int]] = {}
        for offset, root in enumerate(roots):
            offsets.setdefault(root, []).append(offset)
        for node in walk(roots):
            self._compute([node])
            for offset in offsets.get(node, ()):
                address = self._address(base, offset)
                self.lines.append(f"store {VECTOR} {self._value(node)}, ptr {address}, align 8")

    def _compute(self, nodes: Sequence[Node]) -> None:
        for node in nodes:
            if node.args and node not in self.registers:
                self.registers[node] = self._operation(node, [*map(self._value, node.args)])
                self._cut_long_block()

    def _cut_long_block(self) -> None:
        """LLVM selects instructions in time quadratic in a block's length."""
        if len(self.lines) > self.block_start + _LONGEST_BLOCK:
            self.block_start = len(self.lines)
            self.lines.append(f"br label %block{self.block_start}\nblock{self.block_start}:")

    def _value(self, node: Node) -> str:
        if node.op == "number":
            return _literal(node.value)
        if node.op == "symbol":
            # Loaded where it is used, so that it need not hold a register meanwhile.
            return self._new(f"load {VECTOR}, ptr {self._address(*self.slots[node])}, align 8")
        return self.registers[node]

    def _new(self, instruction: str) -> str:
        register = f"%v{len(self.lines)}"
        self.lines.append(f"{register} = {instruction}")
        return register

    def _address(self, base: str, offset: int | str) -> str:
        return self._new(f"getelementptr {VECTOR}, ptr {base}, i64 {offset}") if offset else base

    def _block(self, base: str, index: str, size: int) -> str:
        return self._address(base, self._new(f"mul i64 {index}, {size}"))

    def _math(self, op: str, x: str, y: str) -> str:
        return self._new(f"{_ARITHMETIC[op]} contract {VECTOR} {x}, {y}")

    def _multiply_add(self, x: str, y: str, z: str) -> str:
        return self._math("add", self._math("mul", x, y), z)

    def _choose(self, test: str, x: str, y: str, yes: str, no: str) -> str:
        mask = self._new(f"fcmp {test} {VECTOR} {x}, {y}")
        return self._new(f"select <{WIDTH} x i1> {mask}, {VECTOR} {yes}, {VECTOR} {no}")

    def _intrinsic(self, op: str, *args: str) -> str:
        typed = ", ".join(f"{VECTOR} {arg}" for arg in args)
        return self._new(f"call {VECTOR} @llvm.{_INTRINSICS[op]}.v{WIDTH}f64({typed})")

    def _operation(self, node: Node, args: list[str]) -> str:
        x, y, zero = args[0], args[-1], _literal(0.0)
        match node.op:
            case "add" | "sub" | "mul" | "div":
                return self._math(node.op, x, y)
            case "neg":
                return self._new(f"fneg {VECTOR} {x}")
            case "exp":
                return self._exp(x)
            case "min" | "max":
                # NaN must survive, or a guard such as max(0, x) would hide an undefined rate.
                chosen = self._choose("olt" if node.op == "min" else "ogt", x, y, x, y)
                return self._choose("uno", x, x, x, chosen)
            case "step":
                return self._choose("uno", x, x, x, self._choose("oge", x, zero, _literal(1), zero))
            case "if":
                return self._choose("uno", x, x, x, self._choose("one", x, zero, args[1], y))
            case "finite":
                return self._choose("olt", self._intrinsic("abs", x), _literal(math.inf), x, zero)
            case "pow" if node.args[1].op == "number":
                return self._fixed_power(x, node.args[1].value)
            case _:
                return self._intrinsic(node.op, *args)

    def _fixed_power(self, x: str, exponent: float) -> str:
        if exponent == 0.5:
            return self._intrinsic("sqrt", x)
        if not exponent.is_integer() or abs(exponent) > 64:
            return self._intrinsic("pow", x, _literal(exponent))
        power = x
        for bit in f"{int(abs(exponent)):b}"[1:]:
            power = self._math("mul", power, power)
            if bit == "1":
                power = self._math("mul", power, x)
        return power if exponent > 0 else self._math("div", _literal(1), power)

    def _exp(self, x: str) -> str:
        """exp(x) = 2^k exp(r), |r| <= ln(2)/2 (Cody and Waite), by Estrin's scheme in r."""
        low, high, rounder = _literal(-750), _literal(710), _literal(_ROUNDER)
        x = self._choose("olt", x, low, low, x)
        x = self._choose("ogt", x, high, high, x)
        k = self._math("sub", self._multiply_add(x, _literal(1 / math.log(2)), rounder), rounder)
        r = self._multiply_add(k, _literal(-_LN2_HIGH), x)
        r = self._multiply_add(k, _literal(-_LN2_LOW), r)
        terms = [_literal(1 / math.factorial(order)) for order in range(14)]
        while len(terms) > 1:
            terms = [
                self._multiply_add(terms[i + 1], r, terms[i]) if i + 1 < len(terms) else terms[i]
                for i in range(0, len(terms), 2)
            ]
            r = self._math("mul", r, r)
        # 2^k in two halves, each a normal double, so that overflow and underflow come out right.
        half = self._math("sub", self._multiply_add(k, _literal(0.5), rounder), rounder)
        scaled = self._math("mul", terms[0], self._power_of_two(half))
        return self._math("mul", scaled, self._power_of_two(self._math("sub", k, half)))

    def _power_of_two(self, k: str) -> str:
        biased = self._math("add", k, _literal(_ROUNDER + 1023))
        bits = self._new(f"bitcast {VECTOR} {biased} to {_BITS}")
        shifted = self._new(f"shl {_BITS} {bits}, splat (i64 52)")
        return self._new(f"bitcast {_BITS} {shifted} to {VECTOR}")
