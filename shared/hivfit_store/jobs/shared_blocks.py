"""The blocks that a tree's documents refer to, as `hivfit.analysis.sharing` makes them."""

from collections.abc import Mapping
from functools import partial

from sqlalchemy import Connection, bindparam, select
from sqlalchemy.dialects import postgresql, sqlite

from hivfit.analysis.sharing import Reader
from hivfit_store.database import Database
from hivfit_store.jobs.lineage import unknown_job
from hivfit_store.tables import shared_documents

_DIGESTS_AT_ONCE = 1_000

_COLUMNS = shared_documents.c
_OF_THE_TREE = _COLUMNS.root_id == bindparam("root")
_ANY = select(_COLUMNS.digest).where(_OF_THE_TREE).limit(1)
_SOME = select(_COLUMNS.digest, _COLUMNS.document).where(
    _OF_THE_TREE, _COLUMNS.digest.in_(bindparam("digests", expanding=True))
)
_INSERT = {
    "postgresql": postgresql.insert(shared_documents).on_conflict_do_nothing(),
    "sqlite": sqlite.insert(shared_documents).on_conflict_do_nothing(),
}


def insert(connection: Connection, root_id: str, blocks: Mapping[str, str]) -> None:
    """Those that the tree has already are skipped."""
    rows = [{"root_id": root_id, "digest": key, "document": text} for key, text in blocks.items()]
    if rows:
        connection.execute(_INSERT[connection.dialect.name], rows)


def exist(database: Database, root_id: str) -> bool:
    with database.read() as connection:
        return connection.scalar(_ANY, {"root": root_id}) is not None


def reader(database: Database, root_id: str) -> Reader:
    return Reader(partial(_load, database, root_id))


def _load(database: Database, root_id: str, digests: list[str]) -> dict[str, str]:
    blocks: dict[str, str] = {}
    with database.read() as connection:
        for start in range(0, len(digests), _DIGESTS_AT_ONCE):
            some = {"root": root_id, "digests": digests[start : start + _DIGESTS_AT_ONCE]}
            blocks.update((row.digest, row.document) for row in connection.execute(_SOME, some))
    if len(blocks) < len(digests):
        # The tree was deleted after its document had been read.
        raise unknown_job(root_id)
    return blocks
