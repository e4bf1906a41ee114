"""From a chunk's id to its outcome in the database."""

import logging
import math
import time
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

from hivfit.schema import Failure, Result
from hivfit_store.database_faults import DATABASE_ERRORS, StorageFullError, cause
from hivfit_store.life_cycle import outages
from hivfit_store.life_cycle.leases import Lease, Leases
from hivfit_store.logs import log_context
from hivfit_store.store import Store
from hivfit_worker.heartbeat import Heartbeat

T = TypeVar("T")

_CLAIM_SECONDS = 60

logger = logging.getLogger(__name__)


def _patiently(step: Callable[[], T], seconds: float = math.inf, *, needs_room: bool = True) -> T:
    """Repeat a step until the database takes it, so that no outage costs work or counts as a loss.

    A write that did commit before a cut does nothing the second time: its lease has ended. If the
    job ends meanwhile, or another worker is given the chunk, the watchdog stops this process.
    """
    give_up = time.monotonic() + seconds
    pause = 0.05
    while True:
        try:
            return step()
        except DATABASE_ERRORS as error:
            if time.monotonic() > give_up or (needs_room and isinstance(error, StorageFullError)):
                raise
        time.sleep(pause)
        pause = min(1.0, 2 * pause)


class Runner:
    def __init__(self, store: Store, heartbeat: Heartbeat) -> None:
        self._store = store
        self._leases = Leases(store, heartbeat.hold)
        self._heartbeat = heartbeat
        self._plan = lru_cache(maxsize=4)(store.jobs.plan)

    def run(self, chunk_id: str) -> None:
        """Run a chunk, then each `combine` step that this makes due."""
        try:
            lease = _patiently(lambda: self._claim(chunk_id), _CLAIM_SECONDS)
            while lease is not None:
                job = lease.job
                with log_context(job_id=job.id, root_job_id=job.root_id, chunk_id=lease.chunk_id):
                    lease = self._attempt(lease)
        except DATABASE_ERRORS as error:
            extra = {"chunk_id": chunk_id}
            logger.warning("The chunk is left to the reconciler: %s", cause(error), extra=extra)
        finally:
            self._heartbeat.hold(None)

    def _claim(self, chunk_id: str) -> Lease | None:
        if outages.waits_for_room(self._store, chunk_id):
            return None
        return self._leases.claim(chunk_id)

    def _attempt(self, lease: Lease) -> Lease | None:
        try:
            return self._work(lease)
        except StorageFullError as error:
            logger.error("The job's output cannot be stored: %s", cause(error))
            _patiently(
                lambda: outages.fail_for_lack_of_room(self._store, lease.job), needs_room=False
            )
            return None
        except DATABASE_ERRORS:
            # The database is at fault, not the job.
            raise
        except Exception as error:
            failure = Failure.of(error)
        logger.info("Handing in a failure.", extra={"kind": lease.kind, "code": failure.code})
        return _patiently(lambda: self._leases.fail(lease, failure), needs_room=False)

    def _work(self, lease: Lease) -> Lease | None:
        analysis = self._store.analyses[lease.kind]
        plan = _patiently(lambda: self._plan(lease.kind, lease.job.id))
        if (chunk := lease.chunk) is not None:
            logger.debug("Running a chunk.", extra={"kind": lease.kind, "attempt": lease.attempt})
            output = analysis.run(plan, chunk)
            return _patiently(lambda: self._leases.keep_output(lease, chunk, output))
        outputs = _patiently(lambda: self._store.jobs.outputs(lease.job.id))
        outcome = analysis.combine(plan, outputs)
        if isinstance(outcome, Result):
            logger.info("Handing in the result.", extra={"kind": lease.kind})
            return _patiently(lambda: self._leases.succeed(lease, outcome))
        _patiently(lambda: self._leases.add_parts(lease, outcome, first_position=len(outputs)))
        return None
