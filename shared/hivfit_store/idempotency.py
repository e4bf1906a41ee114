"""Idempotency keys: a request that is sent again makes nothing new."""

from dataclasses import dataclass

from sqlalchemy import Connection, bindparam, delete, select, tuple_
from sqlalchemy.dialects import postgresql, sqlite

from hivfit_store.columns import Clock
from hivfit_store.database import Database
from hivfit_store.errors import KeyReusedError
from hivfit_store.tables import idempotency_keys

KEPT_SECONDS = 24 * 3_600

_COLUMNS = idempotency_keys.c
_THE_KEY = (_COLUMNS.owner == bindparam("owner")) & (_COLUMNS.key == bindparam("key"))
_EARLIER = select(_COLUMNS.fingerprint, _COLUMNS.resource).where(_THE_KEY)
_UNEXPIRED = _EARLIER.where(_COLUMNS.expires >= Clock())
_FORGET_IF_EXPIRED = delete(idempotency_keys).where(_THE_KEY, _COLUMNS.expires < Clock())
# As a subquery the clock is read once, and PostgreSQL can then use the index.
_EXPIRED = select(_COLUMNS.owner, _COLUMNS.key).where(
    _COLUMNS.expires < select(Clock()).scalar_subquery()
)
_ANY_EXPIRED = _EXPIRED.order_by(_COLUMNS.expires).limit(1)
_FORGET_SOME = delete(idempotency_keys).where(
    tuple_(_COLUMNS.owner, _COLUMNS.key).in_(
        _ANY_EXPIRED.limit(1_000).with_for_update(skip_locked=True).correlate(None)
    )
)
_CLAIM = {
    name: insert.values(expires=Clock() + KEPT_SECONDS)
    .on_conflict_do_nothing()
    .returning(_COLUMNS.key)
    for name, insert in (
        ("postgresql", postgresql.insert(idempotency_keys)),
        ("sqlite", sqlite.insert(idempotency_keys)),
    )
}


def forget_expired(database: Database) -> int:
    """Remove some of the keys that have expired, whoever owns them, and count them."""
    with database.read() as connection:
        if connection.execute(_ANY_EXPIRED).first() is None:
            return 0
    with database.removing() as connection:
        return connection.execute(_FORGET_SOME).rowcount


@dataclass(frozen=True)
class Ticket:
    """One owner's key, with a digest of the request that it came with.

    Both methods return the resource that the same request made before, or else None. They raise
    `KeyReusedError` if the key was used for another request.
    """

    owner: str
    key: str
    fingerprint: str

    def recall(self, database: Database) -> str | None:
        """A look ahead, to spare a repeat the work. Only `claim` settles who is first."""
        with database.read() as connection:
            row = connection.execute(_UNEXPIRED, {"owner": self.owner, "key": self.key}).first()
        return None if row is None else self._if_same(row.fingerprint, row.resource)

    def claim(self, connection: Connection, resource: str) -> str | None:
        """Tie the key to `resource`, in the transaction that makes it.

        A concurrent repeat waits here, on the primary key, until the first commits or rolls back.
        """
        claim = _CLAIM[connection.dialect.name]
        while True:
            connection.execute(_FORGET_IF_EXPIRED, {"owner": self.owner, "key": self.key})
            if connection.execute(claim, {**vars(self), "resource": resource}).first():
                return None
            row = connection.execute(_EARLIER, {"owner": self.owner, "key": self.key}).first()
            # Or else it expired this very moment, and another transaction has removed it.
            if row is not None:
                return self._if_same(row.fingerprint, row.resource)

    def _if_same(self, fingerprint: str, resource: str) -> str:
        if fingerprint != self.fingerprint:
            raise KeyReusedError(
                "idempotency_key_reused",
                f"The Idempotency-Key {self.key!r} was used for another request. "
                "Send the same route and body again, or choose a new key.",
            )
        return resource
