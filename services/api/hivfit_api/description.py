"""Finishing touches to the OpenAPI description."""

from functools import cache
from typing import Any

from fastapi import FastAPI

from hivfit_api.problems import MEDIA_TYPE


def example(value: dict[str, Any], summary: str) -> dict[str, Any]:
    """An `openapi_extra` that fills in the request body on the docs page."""
    examples = {"example": {"summary": summary, "value": value}}
    return {"requestBody": {"content": {"application/json": {"examples": examples}}}}


def describe(app: FastAPI) -> None:
    """Give errors their true media type: FastAPI lists every response under the route's own."""
    generate = app.openapi

    @cache
    def openapi() -> dict[str, Any]:
        description = generate()
        for operations in description["paths"].values():
            for operation in operations.values():
                for status, response in operation["responses"].items():
                    if status >= "400":
                        response["content"] = {MEDIA_TYPE: response["content"]["application/json"]}
        return description

    app.openapi = openapi  # type: ignore[method-assign]
