"""Other tools, each set up as its own expert would."""

from collections.abc import Sequence
from typing import Protocol

from hivfit.models.evaluate import Array


class Peer(Protocol):
    """One way to set a tool up for one workload. Compiling happens before the clock starts."""

    name: str
    """Its row in the table, which shows the quickest of the peers with this name."""
    setup: str
    """What tells it from those others."""
    solver: str
    """Peers with the same solver need the same tolerance for a trajectory."""
    fewest: int
    """How many refits it needs to show a steady speed."""
    stops: Sequence[float]
    """Stopping tolerances for its optimiser, loosest first."""

    def configure(self, tolerance: float) -> None: ...

    def solve(self) -> Array:
        """The outputs at the true parameters."""

    def refit(self, data: Array, stop: float) -> tuple[Array, float]:
        """The estimates for each row of data, from the truth, and the CPU seconds that count."""
