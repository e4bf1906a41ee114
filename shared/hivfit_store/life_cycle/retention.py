"""Removing what has outlived its time. Any number of processes may do so at once."""

import logging
from datetime import UTC, datetime, timedelta

from hivfit_store import idempotency
from hivfit_store.jobs import removal
from hivfit_store.store import Store

_STEPS_PER_CALL = 2

logger = logging.getLogger(__name__)


def remove_expired(store: Store) -> None:
    """A bounded amount, so call it again and again. With nothing due, it only reads an index."""
    if (days := store.settings.retention_days) is not None:
        before = datetime.now(UTC) - timedelta(days=days)
        for job_id in removal.remove_ended(store.database, before, steps=_STEPS_PER_CALL).roots:
            message = "Removed the job, which ended over %g days ago (retention_days)."
            logger.info(message, days, extra={"job_id": job_id})
    if count := idempotency.forget_expired(store.database):
        logger.info("Removed %d idempotency keys that had expired.", count)
