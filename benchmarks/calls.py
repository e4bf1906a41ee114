"""Whole calls of `Workspace().run` on the world data, beside scipy scripts with the same answer."""

import math
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from benchmarks.accuracy import AVERAGE, OPTIMUM, TRAJECTORY, Reference, relative_error, require
from benchmarks.internals import random_starts
from benchmarks.peers.with_scipy import Leastsq, Scipy, Stacked, setups
from benchmarks.timing import least, timed
from benchmarks.workloads import Workload, erlang_family
from hivfit import Workspace
from hivfit.models.evaluate import Array

WORLD, YEARS = "world-1990-2008", (1990, 2008)
REPLICATES = 1000
_SCREENED = 50
_TURNS_SECONDS = 4.0
Work = Callable[[], object]
Script = Callable[[Scipy, float], float]
"""Does the work with a peer at a stopping tolerance; returns its error over the error allowed."""


@dataclass(frozen=True)
class Call:
    """CPU seconds."""

    hivfit: float
    scipy: dict[str, float]
    """By the name of the peer, in its quickest set-up."""

    @property
    def ratio(self) -> float:
        return min(self.scipy.values()) / self.hivfit


def estimates(fit: Any) -> Array:
    return np.array([one.value for one in fit.parameters.values() if one.estimated])


def observations(fit: Any) -> Array:
    return np.concatenate([fit.series[name].observed for name in ("prevalence", "deaths")])


def simulation(m5: Workload) -> Call:
    parameters = dict(zip(m5.system.estimated, m5.truth.tolist(), strict=True))
    request = {"model": "erlang-m5", "parameters": parameters, "times": m5.times.tolist()}
    ours = partial(Workspace().run, "simulation", **request)
    job = ours()
    outputs = np.concatenate([job.result.series[name].value for name in m5.outputs])
    reference, peer = Reference(m5), Leastsq(m5)
    require(reference.trajectory_error(outputs), TRAJECTORY, "hivfit's simulation")
    next(reference.tolerances(peer))
    return in_turn(ours, {peer.name: (timed(peer.solve)[1], peer.solve)})


def fit(m5: Workload, **request: Any) -> Call:
    """scipy gets the very starts that hivfit draws."""
    ours = partial(Workspace().run, "fit", model="erlang-m5", dataset=WORLD, **request)
    job = ours()
    observed, starts = observations(job.result), random_starts(m5.system, YEARS, job.request.starts)
    optimum = Reference(m5).optimum(observed)
    require(relative_error(estimates(job.result), optimum), OPTIMUM, "hivfit's fit")

    def script(peer: Scipy, stop: float) -> float:
        return relative_error(peer.search(starts, observed, stop)[0], optimum) / OPTIMUM

    return beside_scipy(f"a fit with starts={len(starts)}", ours, setups(m5), script)


def ranking(m5: Workload) -> Call:
    """The two sides must agree on the SSE of every model, since some leave parameters open."""
    family = erlang_family(m5)
    names = [one.name for one in family]
    ours = partial(Workspace().run, "selection", models=names, dataset=WORLD)
    job = ours()
    observed = observations(job.result.best)
    lowest = {candidate.model: candidate.sse for candidate in job.result.ranking}
    starts = {one.name: random_starts(one.system, YEARS, job.request.starts) for one in family}

    def script(like: Scipy, stop: float) -> float:
        worst = 0.0
        for workload in family:
            peer = next(one for one in setups(workload) if one.setup == like.setup)
            peer.configure(like.tolerance)
            best, _ = peer.search(starts[workload.name], observed, stop)
            sse = Reference(workload).sse(best, observed)
            worst = max(abs(sse / lowest[workload.name] - 1) / OPTIMUM, worst)
            if not worst <= 1:
                break
        return worst

    # Some starts lead to fast rates, at which a stack under an explicit method crawls.
    return beside_scipy("a ranking", ours, [Leastsq(m5), Stacked(m5, "odeint")], script)


def noisy_refits(m5: Workload, noise: float) -> Call:
    """What is compared is the answer that the user gets: each parameter's average error."""
    workspace = Workspace()
    fitted = workspace.run("fit", model="erlang-m5", dataset=WORLD)
    request = {"fit": fitted.id, "noise_levels": [noise], "replicates": REPLICATES}
    ours = partial(workspace.run, "monte-carlo", **request)
    job = ours()
    workload = replace(m5, truth=estimates(fitted.result), noise=noise)
    data = workload.data(REPLICATES)
    exact, _ = Stacked(workload, "DOP853").refit(data, 1e-12)

    def are(found: Array) -> Array:
        return np.asarray(100 * np.abs(found / workload.truth - 1).mean(axis=0))

    reported = np.array([job.result.levels[0].are[name] for name in m5.system.estimated])
    require(relative_error(reported, are(exact)), AVERAGE, "hivfit's average relative error")

    def script(peer: Scipy, stop: float, count: int = REPLICATES) -> float:
        return relative_error(are(peer.refit(data[:count], stop)[0]), are(exact[:count])) / AVERAGE

    return beside_scipy("refits", ours, setups(workload), script, partial(script, count=_SCREENED))


def beside_scipy(
    work: str, ours: Work, peers: Sequence[Scipy], script: Script, sample: Script | None = None
) -> Call:
    """Time `script` with each peer, at the loosest tolerances that pass.

    A long script has a `sample` of its work, to rule out tolerances that are far too loose.
    """
    reference = Reference(peers[0].workload)
    quickest: dict[str, tuple[float, Work]] = {}

    def once(peer: Scipy, stop: float) -> float:
        return timed(partial(script, peer, stop))[1]

    for peer in peers:
        for tolerance, stop in reference.settings(peer):
            if sample and not sample(peer, stop) <= 3:
                continue
            error, first = timed(partial(script, peer, stop))
            if error <= 1:
                seconds = least(first, partial(once, peer, stop))
                if peer.name not in quickest or seconds < quickest[peer.name][0]:
                    quickest[peer.name] = seconds, partial(script, peer, stop)
                outcome = f"{1e3 * seconds:.4g} ms, {error:.0%} of the error allowed"
                setup = f"{peer.setup}, tolerances {tolerance:.0e} and {stop:.0e}"
                print(f"{work}: {peer.name}: {outcome}; {setup}", file=sys.stderr)
                break
        else:
            raise SystemExit(f"{work}: {peer.name} is not accurate enough at any tolerance.")
    return in_turn(ours, quickest)


def in_turn(ours: Work, peers: dict[str, tuple[float, Work]]) -> Call:
    """Time each side by turns, as a shared machine changes speed from one second to the next.

    Each peer comes with its time so far, which stands if it is too long to repeat.
    """
    best, theirs = math.inf, {name: seconds for name, (seconds, _) in peers.items()}
    end = time.process_time() + _TURNS_SECONDS
    while time.process_time() < end:
        best = min(best, timed(ours)[1])
        for name, (seconds, work) in peers.items():
            if seconds < _TURNS_SECONDS / 4:
                theirs[name] = min(theirs[name], timed(work)[1])
    return Call(best, theirs)
