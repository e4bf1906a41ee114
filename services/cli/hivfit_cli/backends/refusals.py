"""The answers with which the service would refuse a request, made without it."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from hivfit.errors import HivfitError
from hivfit.schema import Failure
from hivfit_api import strict_json
from hivfit_api.mistakes import explain_body, mistakes_of, summarise
from hivfit_cli.client import Json, RefusalError
from hivfit_cli.exits import CommandError

ModelT = TypeVar("ModelT", bound=BaseModel)


@contextmanager
def refusing() -> Iterator[None]:
    try:
        yield
    except CommandError:
        raise
    except HivfitError as error:
        problem = {
            "code": error.code,
            "detail": str(error),
            "errors": [one.model_dump() for one in mistakes_of(error)],
            "choices": [one._asdict() for one in error.choices],
        }
        raise RefusalError(422, problem) from None
    except Exception as error:
        raise RefusalError(500, Failure.of(error).model_dump()) from None


@refusing()
def checked(schema: type[ModelT], body: Json) -> ModelT:
    try:
        return schema.model_validate(strict_json.parse(json.dumps(body).encode()))
    except ValidationError as error:
        mistakes = explain_body(error, schema)
        problem = {
            "code": "invalid_request",
            "detail": summarise(mistakes, error.error_count()),
            "errors": [one.model_dump() for one in mistakes],
        }
        raise RefusalError(422, problem) from None
