"""Models and data sets: those that ship with hivfit and those that users store."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Generic, TypeVar

from sqlalchemy import ColumnElement, Connection, Table, delete, func, select
from sqlalchemy.dialects import postgresql, sqlite

from hivfit.data.dataset import Dataset
from hivfit.errors import InputError, suggest
from hivfit.models.document import ModelDocument
from hivfit_store.database import Database
from hivfit_store.errors import ConflictError, NotFoundError
from hivfit_store.idempotency import Ticket
from hivfit_store.ids import is_id, new_id

DocumentT = TypeVar("DocumentT", ModelDocument, Dataset)

_LABEL_BYTES = 100
_MOST_COMPARED = 100
"""How many of the newest names are searched for one like an unknown name."""


@dataclass(frozen=True)
class Label:
    """What a list shows. A built-in document has no id."""

    id: str | None
    name: str
    description: str | None


@dataclass(frozen=True)
class Documents(Generic[DocumentT]):
    """Named documents of one type. Once stored, a document never changes."""

    database: Database
    table: Table
    schema: type[DocumentT]
    built_in: Mapping[str, DocumentT]
    noun: str

    def labels(self, owner: str) -> list[Label]:
        columns = self.table.c
        query = select(columns.id, columns.name, columns.description).where(columns.owner == owner)
        with self.database.read() as connection:
            stored = [Label(*row) for row in connection.execute(query.order_by(columns.id))]
        shipped = [Label(None, name, found.description) for name, found in self.built_in.items()]
        own = {label.name for label in stored}
        return [label for label in shipped if label.name not in own] + stored

    def size_of_labels(self, owner: str) -> int:
        """About the bytes of the list, without reading it."""
        columns = self.table.c
        each = func.length(columns.name) + func.length(func.coalesce(columns.description, ""))
        query = select(func.sum(each + _LABEL_BYTES)).where(columns.owner == owner)
        with self.database.read() as connection:
            return int(connection.scalar(query) or 0)

    def get(self, owner: str, reference: str) -> tuple[str | None, DocumentT]:
        """The id and the document that go by this name or id."""
        with self.database.read() as connection:
            if stored := self._held(connection, owner, reference):
                return stored
        raise self._unknown(owner, reference)

    def size(self, owner: str, reference: str) -> int:
        """The bytes of a stored document, without reading it; 0 for any other."""
        query = select(self.table.c.size).where(self._named(owner, reference))
        with self.database.read() as connection:
            return connection.scalar(query) or 0

    def add(self, owner: str, document: DocumentT, ticket: Ticket | None = None) -> str | None:
        """Store a checked document and return its id. The same one again changes nothing.

        If `ticket` has stored a document before, the id is that one's, and a deletion stays done.
        """
        name = document.name
        if name is None:
            raise InputError(
                "name_required", f"Give the {self.noun} a name to store it.", ("name",)
            )
        if is_id(name):
            raise InputError(
                "invalid_name", f"The name {name!r} could be taken for an id; change it.", ("name",)
            )
        text = document.model_dump_json()
        row = {
            "id": new_id(),
            "owner": owner,
            "name": name,
            "description": document.description,
            "created_at": datetime.now(UTC),
            "size": len(text.encode()),
            "document": text,
        }
        with self.database.write() as connection:
            # The ticket holds the name, since the id may turn out to be an earlier document's.
            if ticket and (earlier := ticket.claim(connection, name)):
                return self._stored_before(connection, owner, earlier, document)
            dialect = sqlite if self.database.is_sqlite else postgresql
            insert = dialect.insert(self.table).on_conflict_do_nothing().returning(self.table.c.id)
            found = None
            # Again only if what was in the way has been deleted this very moment.
            while found is None:
                if name not in self.built_in and (made := connection.scalar(insert, row)):
                    return str(made)
                found = self._held(connection, owner, name)
            held_id, held = found
            if _content(held) != _content(document):
                raise ConflictError(
                    "name_taken",
                    f"Another {self.noun} is called {name!r}, and it cannot be changed. "
                    "Choose a new name.",
                    ("name",),
                )
            return held_id

    def remove(self, owner: str, reference: str) -> None:
        """Free its name. Jobs keep their own copy."""
        with self.database.removing() as connection:
            if connection.execute(delete(self.table).where(self._named(owner, reference))).rowcount:
                return
        if reference in self.built_in:
            raise ConflictError(
                "built_in",
                f"The {self.noun} {reference!r} ships with hivfit and cannot be deleted.",
            )
        raise self._unknown(owner, reference)

    def _named(self, owner: str, reference: str) -> ColumnElement[bool]:
        columns = self.table.c
        key = columns.id if is_id(reference) else columns.name
        return (columns.owner == owner) & (key == reference)

    def _stored_before(
        self, connection: Connection, owner: str, name: str, document: DocumentT
    ) -> str | None:
        """After a deletion, the name may have passed to another document."""
        found = self._held(connection, owner, name)
        if found is None or _content(found[1]) != _content(document):
            raise ConflictError(
                f"{self._code}_deleted",
                f"This request stored the {self.noun} {name!r}, which has been deleted. "
                "To store it again, send it with a new Idempotency-Key.",
            )
        return found[0]

    def _unknown(self, owner: str, reference: str) -> NotFoundError:
        columns = self.table.c
        newest = select(columns.name).where(columns.owner == owner).order_by(columns.id.desc())
        with self.database.read() as connection:
            stored: list[str] = list(connection.scalars(newest.limit(_MOST_COMPARED)))
        names = dict.fromkeys([*self.built_in, *reversed(stored)])
        return NotFoundError(
            f"unknown_{self._code}",
            f"There is no {self.noun} {reference[:200]!r}; {suggest(reference, names)}",
        )

    @property
    def _code(self) -> str:
        return self.noun.replace(" ", "")

    def _held(
        self, connection: Connection, owner: str, reference: str
    ) -> tuple[str | None, DocumentT] | None:
        """One that was stored before hivfit shipped another of its name keeps that name."""
        columns = self.table.c
        query = select(columns.id, columns.document).where(self._named(owner, reference))
        if row := connection.execute(query).first():
            return row.id, self.schema.model_validate_json(row.document)
        return (None, self.built_in[reference]) if reference in self.built_in else None


def _content(document: ModelDocument | Dataset) -> dict[str, Any]:
    """Without hivfit's own remarks, which the version that stored it may not have made."""
    if isinstance(document, Dataset):
        return document.model_dump(exclude={"doubts"}) | {"dated": document.is_dated}
    return document.model_dump(exclude={"observables": {"__all__": {"period_assumed"}}})
