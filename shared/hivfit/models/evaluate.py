"""Expression graphs on NumPy values, for the small jobs that do not merit compilation."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hivfit.models.expression import Node, fold

Array = NDArray[np.float64]
Values = Mapping[str, float | Array]

_UFUNCS: Mapping[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "pow": np.power,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "min": np.minimum,
    "max": np.maximum,
    "sin": np.sin,
    "cos": np.cos,
    "tanh": np.tanh,
    "step": lambda x: np.heaviside(x, 1.0),
    "floor": np.floor,
    "if": lambda test, yes, no: np.where(np.isnan(test), np.nan, np.where(test, yes, no)),
    "finite": lambda x: np.where(np.isfinite(x), x, 0.0),
}


def evaluate(roots: Sequence[Node], values: Values) -> Array:
    """One row per root, broadcast over any arrays in `values`. Undefined entries are NaN or inf."""

    def visit(node: Node, args: list[Any]) -> Any:
        if args:
            return _UFUNCS[node.op](*args)
        return node.value if node.op == "number" else values[node.name]

    shapes = {value.shape for value in values.values() if isinstance(value, np.ndarray)}
    result = np.empty((len(roots), *np.broadcast_shapes(*shapes)))
    with np.errstate(all="ignore"):
        for index, row in enumerate(fold(roots, visit)):
            result[index] = row
    return result
