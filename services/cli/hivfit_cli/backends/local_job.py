"""One job in the command's own process.

It computes in a thread, so that Ctrl-C and the time limit need not wait for a long solve.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from datetime import UTC, datetime

from pydantic_core import to_jsonable_python

from hivfit import __version__
from hivfit.analysis.protocol import Ended, Plan
from hivfit.analysis.registry import ANALYSES
from hivfit.engine.compiling import on_compiling
from hivfit.limits import TimeLimit
from hivfit.running.jobs import Runner
from hivfit.running.lookup import MemoryLookup
from hivfit.running.pool import Pool, Stopped
from hivfit.running.progress import COMPILING, shown_progress
from hivfit.schema import Failure
from hivfit_cli.backends.protocol import JOB_THREAD
from hivfit_cli.client import Json
from hivfit_cli.terminal import note, plain_console

_POLL_SECONDS = 0.2


class LocalJob:
    def __init__(self, kind: str, plan: Plan, memory: MemoryLookup) -> None:
        self._kind, self._plan, self._memory = kind, plan, memory
        self._progress = 0, 0
        self._ended: Future[Ended] = Future()

    def run(self, workers: int, limit: TimeLimit) -> Json:
        """The job as the API gives it, once it has ended."""
        began = datetime.now(UTC)
        try:
            with (
                shown_progress(self._kind, plain_console(stderr=True)) as show,
                on_compiling(lambda: note(COMPILING)),
                Pool(workers) as pool,
            ):
                thread = threading.Thread(None, self._work, JOB_THREAD, [pool], daemon=True)
                thread.start()
                if self._follow(show, time.monotonic() + limit.max_job_seconds):
                    thread.join()
                    return self._as_json(self._ended.result(), began)
        except KeyboardInterrupt:
            note(f"Interrupted. The {self._kind} is cancelled.")
            raise
        return self._as_json(self._failed(limit.overrun()), began)

    def _work(self, pool: Pool) -> None:
        def record(done: int, total: int) -> None:
            self._progress = done, total

        runner = Runner(ANALYSES, self._memory, pool, record, absorbs=Exception)
        try:
            self._ended.set_result(runner.run(self._kind, self._plan))
        except Stopped:
            pass
        except BaseException as error:  # A panic in a library's Rust is not an Exception.
            self._ended.set_result(self._failed(Failure.of(error)))

    def _follow(self, show: Callable[[int, int], None], deadline: float) -> bool:
        """Whether it ended in time."""
        while (left := deadline - time.monotonic()) > 0:
            has_ended = wait([self._ended], min(left, _POLL_SECONDS)).done
            show(*self._progress)
            if has_ended:
                return True
        return False

    def _failed(self, failure: Failure) -> Ended:
        return Ended(self._memory.new_id(self._kind), self._plan, None, failure)

    def _as_json(self, ended: Ended, began: datetime) -> Json:
        job = {
            "id": ended.id,
            "kind": self._kind,
            "status": "failed" if ended.error else "succeeded",
            "progress": dict(zip(("done", "total"), self._progress, strict=True)),
            "error": ended.error,
            "parent": None,
            "url": f"/v1/{ANALYSES[self._kind].path}/{ended.id}",
            "version": __version__,
            "created_at": began,
            "started_at": began,
            "ended_at": datetime.now(UTC),
            "result": ended.result,
            "request": self._plan.request,
        }
        return dict(to_jsonable_python(job, inf_nan_mode="null"))
