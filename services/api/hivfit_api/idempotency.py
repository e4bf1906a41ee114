"""The `Idempotency-Key` header. A POST takes a `Repeatable` and hands it to the store."""

import hashlib
import json
from typing import Annotated, Any

from fastapi import Depends, Header, Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import FormData, UploadFile

from hivfit_api.bodies import ReadRequest
from hivfit_store.database import Database
from hivfit_store.idempotency import Ticket

_Key = Annotated[
    str | None,
    Header(
        alias="Idempotency-Key",
        pattern="^[!-~]([ -~]*[!-~])?$",
        max_length=255,
        description="Any text of your choice, such as a UUID. For 24 hours, the same request "
        "with the same key makes nothing new and answers with what the first one made.",
    ),
]


def fingerprint(path: str, content: Any) -> str:
    """A digest of what is asked, whatever the spacing, the order of fields or a form's boundary."""
    if isinstance(content, FormData):
        content = {name: list(map(_described, content.getlist(name))) for name in content}
    return hashlib.sha256(json.dumps([path, content], sort_keys=True).encode()).hexdigest()


def _described(field: UploadFile | str) -> str | list[str | None]:
    if isinstance(field, str):
        return field
    digest = hashlib.sha256()
    while block := field.file.read(1 << 20):
        digest.update(block)
    field.file.seek(0)
    return [field.filename, digest.hexdigest()]


def use_up(ticket: Ticket | None, database: Database) -> None:
    """For a route that stores nothing, and so has no other write that would claim the key."""
    if ticket:
        with database.write() as connection:
            ticket.claim(connection, resource="")


async def _ticket(request: Request, key: _Key = None) -> Ticket | None:
    if key is None:
        return None
    content = request.content if isinstance(request, ReadRequest) else None
    digest = await run_in_threadpool(fingerprint, request.scope["path"], content)
    return Ticket(request.state.owner, key, digest)


Repeatable = Annotated[Ticket | None, Depends(_ticket)]
