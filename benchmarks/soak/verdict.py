"""What must hold of a run, each as a count that must be zero."""

import json
import re

from benchmarks.soak.clients import Job
from benchmarks.soak.run import Outcome

NEVER_STRUCK = "kinds of fault that never struck"

_ID = re.compile(r"\b[0-9a-f]{32}\b")


def faults(jobs: int, calm: Outcome, disturbed: Outcome) -> dict[str, int]:
    runs = (calm, disturbed)
    expected = calm.traffic.ended
    ended = [job for run in runs for job in run.traffic.ended.values()]
    return {
        "runs out of time": sum(run.timed_out for run in runs),
        "servers that ended by themselves": sum(len(run.crashes) for run in runs),
        "jobs lost": 2 * jobs - len(ended),
        "jobs that did not succeed": sum(job["status"] != "succeeded" for job in ended),
        "orders answered with another's job": len(ended) - len({job["id"] for job in ended}),
        "rows doubled or missing": sum(
            abs(disturbed.rows[table] - count) for table, count in calm.rows.items()
        ),
        "chunks left over": sum(run.rows["chunks"] for run in runs),
        "jobs changed after their end": sum(
            job != run.traffic.ended[number] for run in runs for number, job in run.reread.items()
        ),
        "jobs with other numbers": sum(
            _numbers(job) != _numbers(expected[number])
            for number, job in disturbed.traffic.ended.items()
            if number in expected
        ),
        "answers of 500 and above": sum(len(run.traffic.server_errors) for run in runs),
        "read-only spells that /readyz missed": disturbed.traffic.spells_unnoticed,
        NEVER_STRUCK: [
            disturbed.kills.total(),
            *disturbed.spells.values(),
        ].count(0),
    }


def _numbers(job: Job) -> str:
    """The result and the work counted, to the last digit, without the ids of other jobs."""
    return _ID.sub("", json.dumps([job["result"], job["progress"]], sort_keys=True))
