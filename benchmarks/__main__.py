"""`make bench`: print the tables of docs/performance.md, and fail if a claim is untrue."""

import argparse
import os
import sys
import warnings
from pathlib import Path

# One core means one: BLAS reads this as numpy loads.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

from scipy.integrate import ODEintWarning

from benchmarks import calls, claims, tables
from benchmarks.countries import time_countries
from benchmarks.peers.with_scipy import ONE_AT_A_TIME
from benchmarks.refits import time_refits
from benchmarks.service import time_service
from benchmarks.workloads import workloads


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="time a refit, fits and a simulation of M5"
    )
    parser.add_argument(
        "--workbook", type=Path, help="time the country model on every area of this UNAIDS workbook"
    )
    arguments = parser.parse_args()
    quick = arguments.quick
    # Peers are tried at tolerances that are too loose, and judged by their answers.
    for category in (ODEintWarning, RuntimeWarning):
        warnings.simplefilter("ignore", category)

    every = workloads()
    m5 = every[0]
    refits = {one.name: time_refits(one) for one in ([m5] if quick else every)}
    print(tables.refit_table(refits), flush=True)
    untrue = list(claims.of_refits(refits))

    countries = time_countries(refits[m5.name][ONE_AT_A_TIME], arguments.workbook)
    print(tables.country_table(countries), flush=True)
    untrue += claims.of_countries(countries)

    single = {
        "a simulation": calls.simulation(m5),
        "a fit from one start": calls.fit(m5, starts=1),
    }
    many = {"a default fit, from 30 starts": calls.fit(m5)}
    if not quick:
        many["1,000 refits at 30% noise"] = calls.noisy_refits(m5, 0.3)
        many["a ranking of the demo's nine models"] = calls.ranking(m5)
    print(tables.call_table(single | many), flush=True)
    untrue += claims.of_calls(many)

    if not quick:
        served = time_service()
        print(tables.service_table(served), flush=True)
        untrue += claims.of_service(served)
    if untrue:
        sys.exit("\n".join(f"Not true in this run: {claim}" for claim in untrue))


if __name__ == "__main__":
    main()
