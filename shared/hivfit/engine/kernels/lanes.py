"""The SIMD types of the kernels, as the type checker and the reader see them.

These classes only declare operations. `lowering` gives each its machine instructions.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar, overload

import numpy as np

from hivfit.engine import WIDTH

F = TypeVar("F", bound=Callable[..., object])

KERNELS: dict[Callable[..., object], bool] = {}
"""The functions that kernels may call, and whether each is always inlined."""


def kernel(function: F) -> F:
    """Let other kernels call this function, with positional arguments."""
    KERNELS[function] = False
    return function


def inlined(function: F) -> F:
    """The same for the innermost loops, where passing the structures costs more than a step."""
    KERNELS[function] = True
    return function


class Mask:
    """A truth value for each lane."""

    if TYPE_CHECKING:

        def __and__(self, other: "Mask") -> "Mask": ...
        def __or__(self, other: "Mask") -> "Mask": ...
        def __invert__(self) -> "Mask": ...
        def __getitem__(self, lane: int) -> bool: ...


class Lanes:
    """A double for each lane. A plain number beside one stands for itself in every lane."""

    if TYPE_CHECKING:

        def __add__(self, other: "Lanes | float") -> "Lanes": ...
        def __radd__(self, other: float) -> "Lanes": ...
        def __sub__(self, other: "Lanes | float") -> "Lanes": ...
        def __rsub__(self, other: float) -> "Lanes": ...
        def __mul__(self, other: "Lanes | float") -> "Lanes": ...
        def __rmul__(self, other: float) -> "Lanes": ...
        def __truediv__(self, other: "Lanes | float") -> "Lanes": ...
        def __rtruediv__(self, other: float) -> "Lanes": ...
        def __neg__(self) -> "Lanes": ...
        def __abs__(self) -> "Lanes": ...
        def __lt__(self, other: "Lanes | float") -> Mask: ...
        def __le__(self, other: "Lanes | float") -> Mask: ...
        def __gt__(self, other: "Lanes | float") -> Mask: ...
        def __ge__(self, other: "Lanes | float") -> Mask: ...
        def __getitem__(self, lane: int) -> float: ...


class Rows:
    """Consecutive `Lanes` in memory; in a kernel, a bare pointer.

    `rows[i]` is a row, `rows[i, lane]` one number, and `rows + n` the rows from the n-th on.
    Python sees the same memory as `array`.
    """

    def __init__(self, count: int) -> None:
        memory = np.zeros((count + 2) * WIDTH)
        start = memory.__array_interface__["data"][0]
        skip = -start % (8 * WIDTH)
        self.array = memory[skip // 8 : skip // 8 + count * WIDTH].reshape(count, WIDTH)
        self.address = start + skip

    if TYPE_CHECKING:

        @overload
        def __getitem__(self, index: int) -> Lanes: ...
        @overload
        def __getitem__(self, index: tuple[int, int]) -> float: ...
        def __getitem__(self, index: int | tuple[int, int]) -> Lanes | float: ...
        def __setitem__(self, index: int | tuple[int, int], value: Lanes | float) -> None: ...
        def __add__(self, offset: int) -> "Rows": ...


def _only_in_kernels() -> TypeError:
    return TypeError("lanes exist only inside compiled kernels")


def splat(value: float) -> Lanes:
    """`value` in every lane."""
    raise _only_in_kernels()


def where(mask: Mask, yes: Lanes | float, no: Lanes | float) -> Lanes:
    raise _only_in_kernels()


def greater(x: Lanes | float, y: Lanes | float) -> Lanes:
    """The larger; `y` if either is NaN."""
    raise _only_in_kernels()


def lesser(x: Lanes | float, y: Lanes | float) -> Lanes:
    """The smaller; `y` if either is NaN."""
    raise _only_in_kernels()


def root(x: Lanes) -> Lanes:
    raise _only_in_kernels()


def rounded_down(x: Lanes) -> Lanes:
    raise _only_in_kernels()


def is_finite(x: Lanes) -> Mask:
    raise _only_in_kernels()


def some(mask: Mask) -> bool:
    """Whether any lane is true."""
    raise _only_in_kernels()


def call(function: int, t: Lanes, y: Rows, constants: Rows, out: Rows, directions: int) -> None:
    """Run the model function at the address `function`; see `hivfit.engine.program`."""
    raise _only_in_kernels()
