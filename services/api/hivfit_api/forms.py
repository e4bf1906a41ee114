"""Multipart bodies."""

import io
import zipfile

import fastapi
from fastapi import Request
from pydantic import BaseModel
from starlette.datastructures import FormData, UploadFile
from starlette.exceptions import HTTPException

from hivfit.errors import InputError
from hivfit_api import parameters
from hivfit_api.problems import TooLargeError
from hivfit_api.spool import naming_a_full_disk

FIELD_BYTES = 65_536
"""Room in a body for the text fields and the boundaries, beside the file."""


def upload_too_large(allowed: int) -> TooLargeError:
    return TooLargeError(
        "body_too_large",
        f"The upload is over the limit of {allowed:,} bytes. "
        "Send less, or raise max_upload_bytes (HIVFIT_MAX_UPLOAD_BYTES).",
    )


def unpacked_size(body: bytes) -> int:
    """Of a workbook inside a form, by its table of contents; 0 if there is none.

    A workbook can be a thousand times smaller than what has to be read in it.
    """
    try:
        with zipfile.ZipFile(io.BytesIO(body)) as archive:
            return sum(part.file_size for part in archive.infolist())
    except Exception:
        # What is wrong with the file is for the importer to say.
        return 0


async def parse(request: Request, schema: type[BaseModel], allowed: int) -> FormData:
    files = sum(field.annotation is fastapi.UploadFile for field in schema.model_fields.values())
    try:
        with naming_a_full_disk():
            form = await request.form(max_files=files, max_part_size=FIELD_BYTES)
    except (HTTPException, ValueError) as error:
        cause = str(getattr(error, "detail", error))[:200].rstrip(".")
        wanted = "one file" if files == 1 else f"{files} files"
        raise InputError(
            "invalid_form", f"The form cannot be read: {cause}. Send {wanted}, and text fields."
        ) from None
    try:
        if any(isinstance(v, UploadFile) and (v.size or 0) > allowed for v in form.values()):
            raise upload_too_large(allowed)
        parameters.refuse_repeats("body", form, [schema])
    except Exception:
        await form.close()
        raise
    return form
