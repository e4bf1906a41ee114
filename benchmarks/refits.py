"""Each workload refitted by hivfit and by every peer, at one accuracy."""

import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial
from importlib import import_module

import numpy as np

from benchmarks.accuracy import OPTIMUM, TRAJECTORY, Reference, relative_error, require
from benchmarks.internals import MonteCarloChunk
from benchmarks.peers import Peer, with_scipy
from benchmarks.timing import timed
from benchmarks.workloads import Workload
from hivfit import Workspace
from hivfit.models.evaluate import Array

Refit = Callable[[int], tuple[Array, float]]
"""Refits this many data sets; returns their estimates and the CPU seconds."""

HIVFIT = "hivfit"
_CHECKED = 8
# Seconds: a timed run is at least this long, and is repeated this often unless it is slow.
_LONG_ENOUGH, _ROUNDS, _SLOW = 0.2, 5, 1.5


@dataclass
class Timing:
    seconds: float
    """CPU time of one refit, in the quickest run so far."""
    error: float
    """The worst among the checked optima."""
    data_sets: int
    setup: str
    refit: Refit

    def repeat(self) -> None:
        if self.seconds * self.data_sets < _SLOW:
            self.seconds = min(self.seconds, self.refit(self.data_sets)[1] / self.data_sets)


def lead(timings: dict[str, Timing], tool: str = "") -> float:
    """hivfit's speed-up over the quickest peer whose name begins with `tool`; NaN without one."""
    peers = [one for name, one in timings.items() if name != HIVFIT and name.startswith(tool)]
    return min((one.seconds for one in peers), default=np.nan) / timings[HIVFIT].seconds


def time_refits(workload: Workload) -> dict[str, Timing]:
    """By contender, each in its quickest set-up. Every set-up is logged to standard error."""
    contest = Contest(workload)
    entries = [(HIVFIT, contest.hivfit())]
    for peer in (peer for setups in _installed() for peer in setups(workload)):
        rivals = (one.seconds for name, one in entries if name == peer.name)
        if timing := contest.peer(peer, to_beat=min(rivals, default=np.inf)):
            entries.append((peer.name, timing))
        else:
            _log(workload, peer.name, f"{peer.setup} is too inaccurate or too slow")
    # In turn, so that a busy spell of the machine falls on every contender alike.
    for _ in range(_ROUNDS):
        for _name, timing in entries:
            timing.repeat()
    for name, timing in entries:
        figures = f"{1e3 * timing.seconds:.3g} ms on {timing.data_sets} data sets"
        _log(workload, name, f"{figures}, error {timing.error:.0e}; {timing.setup}")
    return dict(sorted(entries, key=lambda entry: -entry[1].seconds))


class Contest:
    def __init__(self, workload: Workload) -> None:
        self.workload, self.reference = workload, Reference(workload)
        self.data = workload.data(_CHECKED)
        self.optima = np.array([self.reference.optimum(row) for row in self.data])
        self.lowest = self._sse(self.optima)

    def hivfit(self) -> Timing:
        """The time includes the set-up, the choice of tolerance and drawing the noise."""
        workload = self.workload
        rows = workload.exact.reshape(len(workload.outputs), -1)
        series = {
            name: {"time": workload.times.tolist(), "value": row.tolist()}
            for name, row in zip(workload.outputs, rows, strict=True)
        }
        fit = Workspace().run("fit", model=workload.document, dataset={"series": series}, starts=1)
        chunk = MonteCarloChunk(fit, workload.truth)
        error = self.reference.trajectory_error(chunk.solve(TRAJECTORY))
        require(error, TRAJECTORY, f"hivfit's trajectory of {workload.name}")
        chunk.refit(workload.noise, _CHECKED)
        timing = self._time(
            lambda count: timed(lambda: chunk.refit(workload.noise, count)),
            256,
            "as a worker runs it",
        )
        require(timing.error, OPTIMUM, f"hivfit's refit of {workload.name}")
        return timing

    def peer(self, peer: Peer, to_beat: float) -> Timing | None:
        """At the loosest tolerances that pass. None if none do, or it is beaten before they do."""

        def refit(stop: float, count: int) -> tuple[Array, float]:
            return peer.refit(self.workload.data(count), stop)

        for tolerance, stop in self.reference.settings(peer):
            if all(self._error(refit(stop, count)[0]) <= OPTIMUM for count in (2, _CHECKED)):
                setup = f"{peer.setup}, tolerances {tolerance:.0e} and {stop:.0e}"
                timing = self._time(partial(refit, stop), peer.fewest, setup)
                if timing.error <= OPTIMUM:
                    return timing
                if timing.seconds > to_beat:
                    break
        return None

    def _time(self, refit: Refit, count: int, setup: str) -> Timing:
        """On more and more data sets, until set-up and the luck of the draw count for little."""
        while (run := refit(count))[1] < _LONG_ENOUGH:
            count *= 2
        return Timing(run[1] / count, self._error(run[0]), count, setup, refit)

    def _error(self, found: Array) -> float:
        if not np.isfinite(found).all():
            return np.inf
        count = min(len(found), _CHECKED)
        if self.workload.determined:
            return relative_error(found[:count], self.optima[:count])
        return float((self._sse(found[:count]) / self.lowest[:count] - 1).max())

    def _sse(self, found: Array) -> Array:
        return np.array([self.reference.sse(*pair) for pair in zip(found, self.data, strict=False)])


@cache
def _installed() -> list[Callable[[Workload], Sequence[Peer]]]:
    tools: list[Callable[[Workload], Sequence[Peer]]] = [with_scipy.setups]
    for module in ("with_heyoka", "with_copasi"):
        try:
            tools.append(import_module(f"benchmarks.peers.{module}").setups)
        except ImportError as error:
            print(f"{error.name} is not installed, and is left out.", file=sys.stderr)
    return tools


def _log(workload: Workload, name: str, outcome: str) -> None:
    print(f"{workload.name}: {name}: {outcome}", file=sys.stderr)
