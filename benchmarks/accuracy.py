"""The accuracy that every contender must reach, and the loosest tolerances at which a peer does."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import least_squares

from benchmarks.peers import Peer
from benchmarks.workloads import Workload
from hivfit.models.evaluate import Array

TRAJECTORY = 1e-6
"""The error allowed in a series, as a share of its largest value."""
OPTIMUM = 1e-4
"""The relative error allowed in an estimate."""
AVERAGE = 1e-3
"""The relative error allowed in an average of 1,000 refits, whose sampling error is over 2e-2."""
_TOLERANCES = tuple(10 ** (-half / 2) for half in range(4, 25))


def require(error: float, allowed: float, what: str) -> None:
    if not error <= allowed:
        raise SystemExit(f"{what} is off by {error:.1e}, where {allowed:.0e} is allowed.")


def relative_error(found: Array, exact: Array) -> float:
    return float(np.abs(found / exact - 1).max())


class Reference:
    """A workload's right answers, which are scipy's at tolerances near rounding."""

    def __init__(self, workload: Workload) -> None:
        self.workload = workload
        self._loosest: dict[str, int] = {}

    def optimum(self, row: Array) -> Array:
        def residuals(logs: Array) -> Array:
            return self.workload.solve(np.exp(logs), 1e-12) - row

        exact = {"ftol": 1e-13, "xtol": 1e-10, "diff_step": 1e-4, "max_nfev": 60}
        found = least_squares(residuals, np.log(self.workload.truth), "3-point", **exact)
        return np.asarray(np.exp(found.x))

    def sse(self, values: Array, row: Array) -> float:
        return float(np.sum((self.workload.solve(values, 1e-12) - row) ** 2))

    def trajectory_error(self, outputs: Array) -> float:
        exact = self.workload.exact.reshape(len(self.workload.outputs), -1)
        return float((np.abs(outputs.reshape(exact.shape) - exact).T / exact.max(axis=1)).max())

    def tolerances(self, peer: Peer) -> Iterator[float]:
        """Configure the peer at up to five tolerances whose trajectory passes, loosest first."""
        index, passed = self._loosest.get(peer.solver, 0), 0
        while index < len(_TOLERANCES) and passed < 5:
            peer.configure(_TOLERANCES[index])
            if self.trajectory_error(peer.solve()) <= TRAJECTORY:
                self._loosest.setdefault(peer.solver, index)
                passed += 1
                yield _TOLERANCES[index]
            index += 1 if passed < 3 else 2

    def settings(self, peer: Peer) -> Iterator[tuple[float, float]]:
        """Each of those tolerances with each of its optimiser's."""
        return ((tolerance, stop) for tolerance in self.tolerances(peer) for stop in peer.stops)
