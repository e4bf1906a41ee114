"""Multipart bodies, parsed away from the event loop."""

import asyncio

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


def parse(request: Request, allowed: int) -> FormData:
    """Parse a body that is already in memory. Call this in a thread."""

    async def parsed() -> FormData:
        form = await request.form(max_files=1, max_part_size=FIELD_BYTES)
        if any(isinstance(v, UploadFile) and (v.size or 0) > allowed for v in form.values()):
            await form.close()
            raise upload_too_large(allowed)
        return form

    try:
        return asyncio.run(parsed())
    except (HTTPException, ValueError) as error:
        cause = str(getattr(error, "detail", error))[:200].rstrip(".")
        raise InputError(
            "invalid_form", f"The form cannot be read: {cause}. Send one file, and text fields."
        ) from None
