"""Multipart bodies, parsed away from the event loop."""

import asyncio

import fastapi
from fastapi import Request
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException

from hivfit.errors import InputError
from hivfit_api.problems import TooLargeError

FIELD_BYTES = 65_536
"""Room in a body for the text fields and the boundaries, beside the file."""


def upload_too_large(allowed: int) -> TooLargeError:
    return TooLargeError(
        "body_too_large",
        f"The upload is over the limit of {allowed:,} bytes. "
        "Send less, or raise max_upload_bytes (HIVFIT_MAX_UPLOAD_BYTES).",
    )


def _files_taken(request: Request) -> int:
    form = request.scope["route"].body_field.field_info.annotation
    return sum(field.annotation is fastapi.UploadFile for field in form.model_fields.values())


def parse(request: Request, allowed: int) -> FormData:
    """Parse a body that is already in memory. Call this in a thread."""
    files = _files_taken(request)

    async def parsed() -> FormData:
        form = await request.form(max_files=files, max_part_size=FIELD_BYTES)
        if any(isinstance(v, UploadFile) and (v.size or 0) > allowed for v in form.values()):
            await form.close()
            raise upload_too_large(allowed)
        return form

    try:
        return asyncio.run(parsed())
    except (HTTPException, ValueError) as error:
        cause = str(getattr(error, "detail", error))[:200].rstrip(".")
        wanted = "one file" if files == 1 else f"{files} files"
        raise InputError(
            "invalid_form", f"The form cannot be read: {cause}. Send {wanted}, and text fields."
        ) from None
