"""Teaches Numba the types and operations that `lanes` declares. Importing it registers them.

Numba's own vectoriser cannot be relied on for loops this short, so each operation maps to one
LLVM vector instruction.
"""

import math
import operator
from collections.abc import Callable
from itertools import product
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import BaseTuple, UniTuple
from numba.core.types.misc import unliteral
from numba.core.typing.templates import AbstractTemplate, infer_global, signature
from numba.extending import lower_builtin, models, register_model

from hivfit.engine import WIDTH
from hivfit.engine.kernels import lanes

_INDEX, _WORD = ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
_POINTER = _VECTOR.as_pointer()


class LanesType(types.Type):
    representation = _VECTOR


class MaskType(types.Type):
    representation = ir.VectorType(ir.IntType(1), WIDTH)


class RowsType(types.Type):
    representation = _POINTER


LANES, MASK, ROWS = LanesType("Lanes"), MaskType("Mask"), RowsType("Rows")
REAL, WHOLE, CELL = types.float64, types.int64, UniTuple(types.int64, 2)


def _model(manager: Any, kind: Any) -> Any:
    return models.PrimitiveModel(manager, kind, kind.representation)


for _class in (LanesType, MaskType, RowsType):
    register_model(_class)(_model)


def _widen(kind: Any) -> Any:
    kind = unliteral(kind)
    if isinstance(kind, BaseTuple) and len(kind) == 2:
        return CELL
    return WHOLE if isinstance(kind, types.Integer | types.IntEnumMember) else kind


def _define(function: Any, result: Any, accepted: list[Any], build: Callable[..., Any]) -> None:
    """Let kernels call `function` on each tuple of `accepted` types; `build` emits its IR."""

    def generic(_self: Any, args: tuple[Any, ...], _keywords: Any) -> Any:
        widened = tuple(map(_widen, args))
        return signature(result, *widened) if widened in accepted else None

    def lower(context: Any, builder: Any, called: Any, args: list[Any]) -> Any:
        # One number stays a number when it is written to one cell; elsewhere it fills the lanes.
        values = [
            _splat(builder, arg) if kind == REAL and CELL not in called.args else arg
            for arg, kind in zip(args, called.args, strict=True)
        ]
        value = build(builder, *values)
        return context.get_dummy_value() if result == types.none else value

    infer_global(function)(type("LanesTemplate", (AbstractTemplate,), {"generic": generic}))
    for kinds in accepted:
        lower_builtin(function, *kinds)(lower)


def _splat(builder: Any, value: Any) -> Any:
    blank = ir.Constant(_VECTOR, None)
    first = builder.insert_element(blank, value, _INDEX(0))
    return builder.shuffle_vector(first, blank, ir.Constant(ir.VectorType(_INDEX, WIDTH), None))


def _intrinsic(name: str) -> Callable[..., Any]:
    def build(builder: Any, x: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        full_name = f"llvm.{name}.v{WIDTH}f64"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full_name), [x])

    return build


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, x, y: getattr(builder, name)(x, y, flags=("contract",))


def _comparison(sign: str) -> Callable[..., Any]:
    return lambda builder, x, y: builder.fcmp_ordered(sign, x, y)


def _extreme(sign: str) -> Callable[..., Any]:
    return lambda builder, x, y: builder.select(builder.fcmp_ordered(sign, x, y), x, y)


def _is_finite(builder: Any, x: Any) -> Any:
    infinity = _splat(builder, ir.DoubleType()(math.inf))
    return builder.fcmp_ordered("<", _intrinsic("fabs")(builder, x), infinity)


def _some(builder: Any, mask: Any) -> Any:
    bits = ir.IntType(WIDTH)
    return builder.icmp_unsigned("!=", builder.bitcast(mask, bits), bits(0))


def _cell(builder: Any, rows: Any, index: Any) -> Any:
    row = builder.gep(rows, [builder.extract_value(index, 0)])
    numbers = builder.bitcast(row, ir.DoubleType().as_pointer())
    return builder.gep(numbers, [builder.extract_value(index, 1)])


def _call(builder: Any, address: Any, t: Any, *rest: Any) -> None:
    kind = ir.FunctionType(ir.VoidType(), [_POINTER] * 4 + [_WORD])
    time = cgutils.alloca_once_value(builder, t)
    builder.call(builder.inttoptr(address, kind.as_pointer()), [time, *rest])


_MIXED = [(LANES, LANES), (LANES, REAL), (REAL, LANES)]
_MASKS = [(MASK, MASK)]
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _prefix in ("", "i"):
        _define(getattr(operator, _prefix + _name), LANES, _MIXED, _arithmetic(_instruction))
for _name, _sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}.items():
    _define(getattr(operator, _name), MASK, _MIXED, _comparison(_sign))
for _function in (operator.and_, operator.iand):
    _define(_function, MASK, _MASKS, lambda builder, x, y: builder.and_(x, y))
for _function in (operator.or_, operator.ior):
    _define(_function, MASK, _MASKS, lambda builder, x, y: builder.or_(x, y))
_define(operator.invert, MASK, [(MASK,)], lambda builder, x: builder.not_(x))
_define(operator.neg, LANES, [(LANES,)], lambda builder, x: builder.fneg(x))
_define(abs, LANES, [(LANES,)], _intrinsic("fabs"))
_define(lanes.root, LANES, [(LANES,)], _intrinsic("sqrt"))
_define(lanes.rounded_down, LANES, [(LANES,)], _intrinsic("floor"))
_define(lanes.splat, LANES, [(REAL,)], lambda _builder, x: x)
_define(lanes.greater, LANES, _MIXED, _extreme(">"))
_define(lanes.lesser, LANES, _MIXED, _extreme("<"))
_define(lanes.is_finite, MASK, [(LANES,)], _is_finite)
_define(lanes.some, types.boolean, [(MASK,)], _some)
_define(
    lanes.where,
    LANES,
    list(product([MASK], [LANES, REAL], [LANES, REAL])),
    lambda builder, mask, yes, no: builder.select(mask, yes, no),
)
_define(lanes.call, types.none, [(WHOLE, LANES, ROWS, ROWS, ROWS, WHOLE)], _call)
_define(operator.add, ROWS, [(ROWS, WHOLE)], lambda builder, rows, i: builder.gep(rows, [i]))
for _kind, _item in ((LANES, REAL), (MASK, types.boolean)):
    _define(
        operator.getitem,
        _item,
        [(_kind, WHOLE)],
        lambda builder, x, i: builder.extract_element(x, i),
    )
_define(
    operator.getitem,
    LANES,
    [(ROWS, WHOLE)],
    lambda builder, rows, i: builder.load(builder.gep(rows, [i]), align=8),
)
_define(
    operator.getitem,
    REAL,
    [(ROWS, CELL)],
    lambda builder, rows, index: builder.load(_cell(builder, rows, index)),
)
_define(
    operator.setitem,
    types.none,
    [(ROWS, WHOLE, LANES), (ROWS, WHOLE, REAL)],
    lambda builder, rows, i, x: builder.store(x, builder.gep(rows, [i]), align=8),
)
_define(
    operator.setitem,
    types.none,
    [(ROWS, CELL, REAL)],
    lambda builder, rows, index, x: builder.store(x, _cell(builder, rows, index)),
)
