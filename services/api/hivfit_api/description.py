"""Finishing touches to the OpenAPI description, and the page that shows it."""

from functools import cache
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.openapi.docs import get_swagger_ui_html

from hivfit_api.access import needs_key
from hivfit_api.problems import MEDIA_TYPE

_BEARER = {
    "type": "http",
    "scheme": "bearer",
    "description": "A key from `hivfit keys create`. Needed from the moment the first is made.",
}
_RETRY_AFTER = {"description": "Seconds to let pass first.", "schema": {"type": "integer"}}


def example(value: dict[str, Any], summary: str) -> dict[str, Any]:
    """An `openapi_extra` that fills in the request body on the docs page."""
    examples = {"example": {"summary": summary, "value": value}}
    return {"requestBody": {"content": {"application/json": {"examples": examples}}}}


def describe(app: FastAPI) -> None:
    """Declare the key, and errors' true media type: FastAPI lists them under the route's own."""
    generate = app.openapi

    @cache
    def finished() -> dict[str, Any]:
        description = generate()
        description["components"]["securitySchemes"] = {"apiKey": _BEARER}
        for path, operations in description["paths"].items():
            for operation in operations.values():
                if needs_key(path):
                    # The empty alternative is the service that has no keys yet.
                    operation["security"] = [{"apiKey": []}, {}]
                for status, response in operation["responses"].items():
                    if status >= "400":
                        [content] = response["content"].values()
                        response["content"] = {MEDIA_TYPE: content}
                    if status in {"429", "503"}:
                        response["headers"] = {"Retry-After": _RETRY_AFTER}
        return description

    def openapi() -> dict[str, Any]:
        root = app.state.store.settings.root_path
        return {**finished(), "servers": [{"url": root}]} if root else finished()

    app.openapi = openapi  # type: ignore[method-assign]
    app.add_route("/docs", _docs_page, include_in_schema=False)


async def _docs_page(request: Request) -> Response:
    """Its addresses are relative, so it works under any prefix."""
    return get_swagger_ui_html(
        openapi_url="openapi.json",
        title=f"{request.app.title} - Swagger UI",
        swagger_js_url="static-offline-docs/swagger-ui-bundle.js",
        swagger_css_url="static-offline-docs/swagger-ui.css",
        swagger_favicon_url="static-offline-docs/favicon.png",
        swagger_ui_parameters=request.app.swagger_ui_parameters,
    )
