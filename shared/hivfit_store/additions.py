"""On a full disk the reserve is for ending and deleting jobs. Nothing else may eat it up."""

from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, Insert, event

from hivfit_store.database_faults import StorageFullError

# Ending or cancelling a job may add a row to the first two, and the operator must get in.
_BOOKKEEPING = {"chunks", "idempotency_keys", "api_keys"}
_OUTPUTS = {"output", "result"}


def no_room() -> StorageFullError:
    return StorageFullError(None, None, OSError("no room is left on the database's disk"))


def refuse_additions(connection: Connection) -> None:
    """Until `connection` is closed, new rows and jobs' outputs fail with `StorageFullError`."""

    @event.listens_for(connection, "before_execute")
    def refuse(
        connection: Connection, statement: Any, rows: Any, values: Mapping[str, Any], options: Any
    ) -> None:
        is_row = isinstance(statement, Insert) and statement.table.description not in _BOOKKEEPING
        if is_row or any(values.get(column) for column in _OUTPUTS):
            raise no_room()
