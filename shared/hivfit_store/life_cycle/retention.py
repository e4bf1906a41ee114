"""Removing what has outlived its time. Any number of processes may do so at once."""

from hivfit_store import idempotency
from hivfit_store.store import Store


def remove_expired(store: Store) -> None:
    """One bounded step, to be taken again and again."""
    idempotency.forget_expired(store.database)
