"""Every error as an RFC 9457 problem."""

import logging
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import Field
from sqlalchemy import exc
from starlette.exceptions import HTTPException

from hivfit.errors import HivfitError
from hivfit.schema import Schema
from hivfit_api import wrong_routes
from hivfit_api.mistakes import Mistake, explain, mistakes_of, summarise
from hivfit_store.database_faults import DATABASE_ERRORS, WriteRefusedError, cause
from hivfit_store.errors import BusyError, ConflictError, KeyReusedError, NotFoundError, SetupError

MEDIA_TYPE = "application/problem+json"

logger = logging.getLogger(__name__)


class Choice(Schema):
    """One answer to a question that a file raises."""

    field: str
    """The form field to add to the request."""
    value: str
    label: str
    """The answer in words, to show to the user."""


class Problem(Schema):
    """Why a request was refused."""

    type: str = "about:blank"
    title: str
    status: int
    code: str
    """Stable identifier, for programs."""
    detail: str
    """The offending value and the remedy."""
    errors: list[Mistake]
    """The places in the request that are at fault."""
    choices: list[Choice] = Field(default=[], exclude_if=lambda choices: not choices)
    """Present when a file can be read in several ways: each one settles the question."""


class UnauthorizedError(HivfitError):
    """The request has no key that is in force."""


class ForeignError(HivfitError):
    """A service without keys is called under another name, or by another site's page."""


class TooLargeError(HivfitError):
    """The body is over the limit."""


class MediaTypeError(HivfitError):
    """The body is not of the media type that the route takes."""


# The phrases are spelt out because Python's own differ between its versions.
_STATUSES = {
    401: ("Unauthorized", "The API key is missing, unknown or revoked."),
    403: ("Forbidden", "The service has no keys, and the request is forwarded or foreign."),
    404: ("Not Found", "There is no such resource."),
    409: ("Conflict", "The request clashes with what is stored."),
    413: ("Content Too Large", "The body is over a size limit."),
    415: ("Unsupported Media Type", "The body is not of the type that the route takes."),
    422: ("Unprocessable Content", "The request is wrong; `errors` says where."),
    429: ("Too Many Requests", "Too many jobs or uploads are waiting."),
    503: ("Service Unavailable", "A part of the service is down."),
}
_STATUS_OF_ERROR: Mapping[type[HivfitError], int] = {
    UnauthorizedError: 401,
    ForeignError: 403,
    NotFoundError: 404,
    ConflictError: 409,
    TooLargeError: 413,
    MediaTypeError: 415,
    BusyError: 429,
    SetupError: 503,
}
_RETRY = {"Retry-After": "5"}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: _RETRY, 503: _RETRY}


def documented(*statuses: int) -> dict[int | str, dict[str, Any]]:
    """A route's `responses`, for these errors."""
    return {status: {"model": Problem, "description": _STATUSES[status][1]} for status in statuses}


def install(app: FastAPI) -> None:
    app.exception_handler(HivfitError)(_on_hivfit_error)
    app.exception_handler(RequestValidationError)(_on_invalid_request)
    app.exception_handler(HTTPException)(_on_http_error)
    for trouble in (*DATABASE_ERRORS, exc.ProgrammingError):
        app.exception_handler(trouble)(_on_database_error)


def _answer(
    status: int,
    code: str,
    detail: str,
    errors: Sequence[Mistake] = (),
    choices: Sequence[Choice] = (),
) -> Response:
    title = _STATUSES[status][0] if status in _STATUSES else HTTPStatus(status).phrase
    problem = Problem(
        title=title,
        status=status,
        code=code,
        detail=detail,
        errors=list(errors),
        choices=list(choices),
    )
    return as_response(problem)


def as_response(problem: Problem) -> Response:
    status = problem.status
    return Response(problem.model_dump_json(), status, _HEADERS.get(status), MEDIA_TYPE)


async def _on_hivfit_error(request: Request, error: HivfitError) -> Response:
    return refusal(error)


def refusal(error: HivfitError) -> Response:
    errors = mistakes_of(error)
    if isinstance(error, KeyReusedError):
        errors = [Mistake(loc=["header", "Idempotency-Key"], msg=error.detail)]
    choices = [Choice(**choice._asdict()) for choice in error.choices]
    return _answer(_STATUS_OF_ERROR.get(type(error), 422), error.code, str(error), errors, choices)


async def _on_invalid_request(request: Request, error: RequestValidationError) -> Response:
    problems = error.errors()
    taken = request.scope["route"].schemas
    schemas = {"body": [taken.get("body") or taken.get("form")], "query": [taken.get("query")]}
    mistakes = explain(problems, schemas)
    return _answer(422, "invalid_request", summarise(mistakes, len(problems)), mistakes)


async def _on_http_error(request: Request, error: HTTPException) -> Response:
    path = request.scope["path"][:200]
    if error.status_code == 404:
        hint = wrong_routes.nearest_route(path, request.app.openapi()["paths"])
        return _answer(404, "unknown_route", f"There is no route {path!r}; {hint}")
    if error.status_code == 405:
        return _wrong_method(request, path, (error.headers or {}).get("Allow", "GET"))
    return _answer(error.status_code, "bad_request", error.detail)


def _wrong_method(request: Request, path: str, of_first_route: str) -> Response:
    described = wrong_routes.allowed_methods(path, request.app.openapi()["paths"])
    allowed = ", ".join(described) or of_first_route
    kinds = {one.path: one.kind for one in request.app.state.store.analyses.values()}
    hint = wrong_routes.other_way(request.method, path, kinds)
    detail = f"{path!r} takes {allowed}, not {request.method}. {hint}"
    answer = _answer(405, "method_not_allowed", detail)
    answer.headers["Allow"] = allowed
    return answer


def _on_database_error(request: Request, error: exc.SQLAlchemyError) -> Response:
    return database_failure(request.app, error)


def database_failure(app: FastAPI, error: exc.SQLAlchemyError) -> Response:
    """The cause goes to the log alone, as it may name hosts and users."""
    logger.error("The database failed a request: %s", cause(error))
    if isinstance(error, WriteRefusedError):
        return refusal(error.for_users())
    # With every connection in use, a check would wait as long again.
    if not isinstance(error, exc.TimeoutError):
        try:
            app.state.store.database.check()
        except SetupError as found:
            if found.code != "database_unavailable":
                return refusal(found)
    return _answer(503, "database_unavailable", "The database failed. Try again shortly.")


def fault() -> Response:
    detail = "hivfit met a fault of its own. Please report it, with this answer's X-Request-ID."
    return _answer(500, "internal_error", detail)
