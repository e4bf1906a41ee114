"""The columns of a series as arrays. Making one costs far more than most of what is done to it."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hivfit.data.dataset import Series
from hivfit.models.evaluate import Array

# By the list's `id`, and with the list, or that could pass to another.
_made: ContextVar[dict[int, tuple[list[Any], NDArray[Any]]]] = ContextVar("columns")


@contextmanager
def converted_once() -> Iterator[None]:
    """Within this, each column is made once. No longer, since a user may change a series' lists."""
    token = _made.set(_made.get({}))
    try:
        yield
    finally:
        _made.reset(token)


def numbers(
    series: Series, column: Literal["time", "value", "lower", "upper", "sd", "trials"]
) -> Array:
    """Read-only, and NaN where missing."""
    cells = getattr(series, column)
    return _array(cells, float) if cells else np.full(len(series.time), math.nan)


def marks(series: Series, column: Literal["below", "above"]) -> NDArray[np.bool_]:
    cells = getattr(series, column)
    return _array(cells, bool) if cells else np.zeros(len(series.time), bool)


def censored(series: Series) -> NDArray[np.bool_]:
    return marks(series, "below") | marks(series, "above")


def _array(cells: list[Any], dtype: type) -> NDArray[Any]:
    made = _made.get({})
    if id(cells) not in made:
        array: NDArray[Any] = np.array(cells, dtype)
        array.flags.writeable = False
        made[id(cells)] = cells, array
    return made[id(cells)][1]
