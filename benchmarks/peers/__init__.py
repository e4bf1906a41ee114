"""Other tools, each set up as its own expert would."""

from collections.abc import Sequence
from typing import Protocol

from hivfit.models.evaluate import Array

TOLERANCES = tuple(10 ** (-half / 2) for half in range(8, 25))


class Peer(Protocol):
    """Made from a workload. Compiling happens before the clock starts."""

    name: str
    at_once: int
    """How many refits it needs to show its best speed."""
    stops: Sequence[float]
    """Stopping tolerances for its optimiser, loosest first."""

    def configure(self, tolerance: float) -> None: ...

    def solve(self) -> Array:
        """The outputs at the true parameters."""

    def refit(self, data: Array, stop: float) -> tuple[Array, float]:
        """The estimates for each row of data, from the truth, and the CPU seconds that count."""
