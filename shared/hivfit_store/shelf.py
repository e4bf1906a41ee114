"""Models and data sets: those that ship with hivfit and those that users store."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Generic, TypeVar

from sqlalchemy import Table, insert, select
from sqlalchemy.exc import IntegrityError

from hivfit.data.dataset import Dataset
from hivfit.errors import InputError, suggest
from hivfit.models.document import ModelDocument
from hivfit_store.database import Database
from hivfit_store.errors import ConflictError, NotFoundError
from hivfit_store.ids import is_id, new_id

DocumentT = TypeVar("DocumentT", ModelDocument, Dataset)


@dataclass(frozen=True)
class Label:
    """What a list shows. A built-in document has no id."""

    id: str | None
    name: str
    description: str | None


@dataclass(frozen=True)
class Shelf(Generic[DocumentT]):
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
        return shipped + stored

    def get(self, owner: str, reference: str) -> tuple[str | None, DocumentT]:
        """The id and the document that go by this name or id."""
        if reference in self.built_in:
            return None, self.built_in[reference]
        if stored := self._stored(owner, reference):
            return stored
        names = [label.name for label in self.labels(owner)]
        raise NotFoundError(
            f"unknown_{self.noun.replace(' ', '')}",
            f"There is no {self.noun} {reference[:200]!r}; {suggest(reference, names)}",
        )

    def add(self, owner: str, document: DocumentT) -> str | None:
        """Store a checked document and return its id. The same one again changes nothing."""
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
        if name not in self.built_in:
            row = {
                "id": (made := new_id()),
                "owner": owner,
                "name": name,
                "description": document.description,
                "created_at": datetime.now(UTC),
                "document": text,
            }
            try:
                with self.database.write() as connection:
                    connection.execute(insert(self.table), row)
            except IntegrityError:
                pass
            else:
                return made
        held_id, held = self.get(owner, name)
        if held != document:
            raise ConflictError(
                "name_taken",
                f"Another {self.noun} is called {name!r}, and it cannot be changed. "
                "Choose a new name.",
                ("name",),
            )
        return held_id

    def _stored(self, owner: str, reference: str) -> tuple[str, DocumentT] | None:
        columns = self.table.c
        key = columns.id if is_id(reference) else columns.name
        query = select(columns.id, columns.document).where(columns.owner == owner, key == reference)
        with self.database.read() as connection:
            row = connection.execute(query).first()
        return None if row is None else (row.id, self.schema.model_validate_json(row.document))
