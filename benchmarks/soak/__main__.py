"""Run real jobs while killing the servers at random; exit with 1 if any promise is broken."""

import argparse
import shutil
import signal
import sys
from dataclasses import replace

from benchmarks.soak.databases import is_local_postgresql
from benchmarks.soak.run import Outcome, Plan, run
from benchmarks.soak.verdict import faults
from hivfit_cli.stack.broker import private_folder


def _plan() -> Plan:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--kill-seconds", type=float, default=3, help="mean time between kills")
    parser.add_argument("--max-seconds", type=float, default=900, help="for each of the two runs")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument(
        "--database-url",
        dest="server",
        metavar="URL",
        help="a PostgreSQL on loopback, where databases are made and dropped (default: SQLite)",
    )
    given = parser.parse_args()
    if min(given.jobs, given.clients, given.kill_seconds, given.max_seconds) <= 0:
        parser.error("counts and times must be above zero")
    if given.server is not None and not is_local_postgresql(given.server):
        parser.error("--database-url must be postgresql://USER@127.0.0.1:PORT/NAME")
    return Plan(**vars(given))


def _show(title: str, outcome: Outcome) -> None:
    traffic = outcome.traffic
    time = "out of time" if outcome.timed_out else f"in {outcome.seconds:.0f} s"
    print(f"{title}: {len(traffic.ended)} jobs ended, {time}")
    print(f"  kills: {outcome.kills.total()} {dict(outcome.kills)}")
    print(f"  answers: {traffic.statuses.total()} {dict(sorted(traffic.statuses.items()))}")
    print(f"  connections refused or cut: {traffic.broken_connections}")
    print(f"  rows: {outcome.rows}", flush=True)
    errors = [f"{job['id']}: {job['error']}" for job in traffic.ended.values() if job["error"]]
    for line in [*outcome.crashes, *traffic.refusals, *errors][:10]:
        print(f"  {line}")


def main() -> None:
    plan = _plan()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = private_folder()
    print(f"Logs are in {folder}, which is removed if all goes well.", flush=True)
    calm = run(replace(plan, kill_seconds=None), folder / "calm")
    _show("undisturbed", calm)
    disturbed = run(plan, folder / "kills")
    _show("with kills", disturbed)
    found = faults(plan.jobs, calm, disturbed)
    for name, count in found.items():
        print(f"{count:6} {name}")
    if any(found.values()):
        sys.exit("The soak failed.")
    if not disturbed.kills:
        sys.exit("The jobs ended before the first kill, which shows nothing. Ask for more.")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
