"""From a chunk's id to its outcome in the database."""

import logging
from functools import lru_cache

from sqlalchemy.exc import OperationalError

from hivfit.errors import HivfitError
from hivfit.schema import Failure, Result
from hivfit_store.jobs.leases import Lease, Leases
from hivfit_store.store import Store
from hivfit_worker.heartbeat import Heartbeat

logger = logging.getLogger(__name__)


class Runner:
    def __init__(self, store: Store, heartbeat: Heartbeat) -> None:
        self._store = store
        self._leases = Leases(store)
        self._heartbeat = heartbeat
        self._plan = lru_cache(maxsize=4)(store.jobs.plan)

    def run(self, chunk_id: str) -> None:
        """Run a chunk, then each `combine` step that this makes due."""
        try:
            lease = self._leases.claim(chunk_id)
            while lease is not None:
                lease = self._attempt(lease)
        except OperationalError as error:
            logger.warning("Chunk %s is left to the reconciler: %s", chunk_id, error)

    def _attempt(self, lease: Lease) -> Lease | None:
        try:
            return self._work(lease)
        except OperationalError:
            # The database is at fault, not the job.
            raise
        except HivfitError as error:
            failure = Failure(code=error.code, detail=str(error))
        except MemoryError:
            failure = Failure(
                code="out_of_memory", detail="The worker ran out of memory. Ask for less."
            )
        except Exception as error:
            logger.exception("Job %s met a fault in hivfit.", lease.job.id)
            failure = Failure(
                code="internal_error",
                detail=f"hivfit met a fault of its own ({type(error).__name__}). "
                "Please report it, with this job's request and the worker's log.",
            )
        return self._leases.fail(lease, failure)

    def _work(self, lease: Lease) -> Lease | None:
        # Handing in ends the lease, so it happens outside the heartbeat's watch.
        analysis = self._store.analyses[lease.kind]
        plan = self._plan(lease.kind, lease.job.id)
        if lease.chunk is not None:
            with self._heartbeat.keeping(lease):
                output = analysis.run(plan, lease.chunk)
            return self._leases.keep_output(lease, lease.chunk, output)
        with self._heartbeat.keeping(lease):
            outputs = self._store.jobs.outputs(lease.job.id)
            outcome = analysis.combine(plan, outputs)
        if isinstance(outcome, Result):
            return self._leases.succeed(lease, outcome)
        self._leases.add_parts(lease, outcome, first_position=len(outputs))
        return None
