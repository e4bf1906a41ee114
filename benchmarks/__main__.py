"""`make bench`: every ratio of docs/performance.md, from one run. `--quick` times M5 alone."""

import os
import sys

# One core means one: BLAS reads this as numpy loads.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from benchmarks.refits import OPTIMUM, Contest, Timing, installed_peers
from benchmarks.searches import scipy_study, thirty_starts
from benchmarks.service import service
from benchmarks.workloads import Workload, workloads

SCIPY, BATCH = "scipy least_squares", "heyoka, batch mode"


def refit_table(chosen: list[Workload]) -> dict[str, dict[str, Timing]]:
    timings, peers = {}, installed_peers()
    for workload in chosen:
        contest = Contest(workload)
        timings[workload.name] = found = {"hivfit": contest.hivfit()}
        print(
            f"\n{workload.name + ' refit':24} {'CPU ms':>10} {'/ hivfit':>9}  error of the optimum"
        )
        for make in (None, *peers):
            name = "hivfit"
            if make:
                peer = make(workload)
                name, found[peer.name] = peer.name, contest.peer(peer)
            one, ours = found[name], found["hivfit"].seconds
            missed = "" if one.error <= OPTIMUM else "  (its nearest; not accurate enough)"
            figures = f"{1e3 * one.seconds:10.4g} {one.seconds / ours:9.1f}  {one.error:.0e}"
            print(f"  {name:22} {figures}{missed}", flush=True)
    return timings


def verdict(work: str, value: float, target: float, detail: str, at_most: bool = False) -> None:
    met = value < target if at_most else value >= target
    goal = f"{'<' if at_most else '>='} {target:g}"
    print(f"{work:46} {value:7.1f}  {goal:7} {'met' if met else 'MISSED':6}  {detail}", flush=True)


def engine_targets(m5: Workload, timings: dict[str, dict[str, Timing]]) -> None:
    print(f"\n{'work':46} {'ratio':>7}  target")
    found = timings[m5.name]
    for name, target in ((SCIPY, 300), (BATCH, 2)):
        if name in found:
            verdict(f"M5 refit: {name}", found[name].seconds / found["hivfit"].seconds, target, "")
    theirs, search, whole = thirty_starts(m5, *found[SCIPY].settings)
    detail = f"{1e3 * search:.2f} ms against {1e3 * theirs:.0f}; a whole fit {1e3 * whole:.1f} ms"
    verdict("M5 from 30 starts: scipy", theirs / search, 150, detail)
    for name, (ours, *others) in ((name, list(one.items())) for name, one in timings.items()):
        rival, best = min(others, key=lambda item: item[1].seconds)
        verdict(f"{name}: the quickest peer", best.seconds / ours[1].seconds, 1, rival)


def service_targets(m5: Workload, scipy: Timing) -> None:
    script = scipy_study(m5, *scipy.settings)
    with service(workers=1, cores=1) as one:
        one.refits(1_000)
        before, large, after = one.largest_process(), one.refits(100_000), one.largest_process()
        study, new, small, bare = one.study(), one.new_model(), one.small_fit(), one.round_trip()
    with service(workers=1, cores=2) as roomy:
        single = roomy.refits(100_000)
    with service(workers=2, cores=2) as two:
        double = two.refits(100_000)
    verdict("100,000 refits by HTTP: scipy", 1e5 * scipy.seconds / large, 200, f"{large:.2f} s")
    verdict(
        "the demo study: a scipy script", script / study, 30, f"{study:.2f} s against {script:.1f}"
    )
    verdict("a new model, in scipy refits", new / scipy.seconds, 15, f"{1e3 * new:.0f} ms", True)
    verdict("two workers against one", single / double, 1.7, f"{double:.2f} s against {single:.2f}")
    detail = f"{1e3 * small:.1f} ms against {1e3 * bare:.2f}"
    verdict("a small fit, in Celery round trips", small / bare, 10, detail, True)
    detail = f"after 100,000 replicates; {before / 1e6:.0f} after 1,000"
    verdict("a worker's memory, in MB", after / 1e6, 400, detail, True)


def main() -> None:
    quick, every = "--quick" in sys.argv, workloads()
    timings = refit_table(every[:1] if quick else every)
    engine_targets(every[0], timings)
    if not quick:
        service_targets(every[0], timings["M5"][SCIPY])


if __name__ == "__main__":
    main()
