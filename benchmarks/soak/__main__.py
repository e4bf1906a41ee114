"""Run real jobs while servers are killed or refuse writes; exit with 1 if any promise is broken."""

import argparse
import shutil
import signal
import sys

from benchmarks.soak.databases import is_local_postgresql
from benchmarks.soak.run import Outcome, Plan, run
from benchmarks.soak.verdict import NEVER_STRUCK, faults
from hivfit_cli.stack.broker import private_folder


def _plan() -> Plan:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.soak", description=__doc__)
    parser.add_argument("--jobs", type=int, default=1000)
    parser.add_argument("--clients", type=int, default=50)
    parser.add_argument("--kill-seconds", type=float, default=3, help="mean time between kills")
    parser.add_argument(
        "--spell-seconds", type=float, default=10, help="mean time between spells of refused writes"
    )
    parser.add_argument(
        "--max-seconds", type=float, help="for each of the two runs (default: 600, and 1 a job)"
    )
    parser.add_argument("--seed", type=int, default=1)
    database = parser.add_mutually_exclusive_group()
    database.add_argument(
        "--postgresql",
        dest="own_server",
        action="store_true",
        help="start a PostgreSQL server for the soak (default: SQLite)",
    )
    database.add_argument(
        "--database-url",
        dest="server",
        metavar="URL",
        help="a PostgreSQL on loopback, where databases are made and dropped",
    )
    given = parser.parse_args()
    if given.max_seconds is None:
        given.max_seconds = 600 + given.jobs
    times = (given.kill_seconds, given.spell_seconds, given.max_seconds)
    if min(given.jobs, given.clients, *times) <= 0:
        parser.error("counts and times must be above zero")
    if given.server is not None and not is_local_postgresql(given.server):
        parser.error("--database-url must be postgresql://USER@127.0.0.1:PORT/NAME")
    return Plan(**vars(given))


def _show(title: str, outcome: Outcome) -> None:
    traffic = outcome.traffic
    time = "out of time" if outcome.timed_out else f"in {outcome.seconds:.0f} s"
    print(f"{title}: {len(traffic.ended)} jobs ended, {time}")
    print(f"  kills: {outcome.kills.total()} {dict(outcome.kills)}")
    print(f"  spells: {sum(outcome.spells.values())} {outcome.spells}")
    print(f"  answers: {traffic.statuses.total()} {dict(sorted(traffic.statuses.items()))}")
    print(f"  connections refused or cut: {traffic.broken_connections}")
    print(f"  rows: {outcome.rows}", flush=True)
    errors = [f"{job['id']}: {job['error']}" for job in traffic.ended.values() if job["error"]]
    for line in [*outcome.crashes, *traffic.server_errors, *traffic.refusals, *errors][:10]:
        print(f"  {line}")


def main() -> None:
    plan = _plan()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    folder = private_folder()
    print(f"Logs are in {folder}, which is removed if all goes well.", flush=True)
    calm = run(plan, folder / "calm", disturbed=False)
    _show("undisturbed", calm)
    disturbed = run(plan, folder / "faults", disturbed=True)
    _show("with faults", disturbed)
    found = faults(plan.jobs, calm, disturbed)
    for name, count in found.items():
        print(f"{count:6} {name}")
    if found[NEVER_STRUCK] and not disturbed.timed_out:
        print("The jobs ended too soon to show anything of those. Ask for more.")
    if any(found.values()):
        sys.exit("The soak failed.")
    shutil.rmtree(folder)


if __name__ == "__main__":
    main()
