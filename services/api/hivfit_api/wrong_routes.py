"""Where to send a request that matched no route, or none with its method."""

import re
from collections.abc import Collection, Mapping

from hivfit.errors import suggest

Routes = Mapping[str, Collection[str]]
"""The methods of each path template, as the OpenAPI description lists them."""

_ID = re.compile("[0-9a-f]{32}")
_OUTPUT = re.compile(r"(?<=/plots/)[^/.]+|(?<=/tables/)[^/.]+")


def nearest_route(path: str, routes: Routes) -> str:
    """The end of a message. The path's own id and name stand in the templates, to compare like
    with like."""
    values = {"{id}": _ID.search(path), "{name}": _OUTPUT.search(path)}
    filled = []
    for template in routes:
        parts = [values.get(part) or [part] for part in re.split(r"(\{\w+\})", template)]
        filled.append("".join(part[0] for part in parts))
    return suggest(path, filled)


def allowed_methods(path: str, routes: Routes) -> list[str]:
    """Those of every route that `path` fits. The name of a model or data set may hold a slash."""
    found: set[str] = set()
    for template, methods in routes.items():
        pattern = re.escape(template).replace(r"\{id\}", "[^/]+").replace(r"\{name\}", ".+")
        if re.fullmatch(pattern, path):
            found.update(method.upper() for method in methods)
    return sorted(found)


def other_way(method: str, path: str, kinds: Mapping[str, str]) -> str:
    """How to do what `method` most likely meant. `kinds` has each analysis's kind by its path."""
    resource = path.removeprefix("/v1/")
    parent, _, last = resource.rpartition("/")
    if method == "GET" and resource in kinds:
        return f"GET /v1/jobs?kind={kinds[resource]} lists its jobs."
    if method == "DELETE" and parent in kinds:
        return f"DELETE /v1/jobs/{last} deletes the job."
    if method == "DELETE" and resource in kinds:
        return f"DELETE /v1/jobs?kind={kinds[resource]}&ended_before=DATE deletes its old jobs."
    if method == "DELETE" and resource in {"models", "datasets"}:
        return f"DELETE /v1/{resource}/NAME deletes one."
    if method in {"PUT", "PATCH"} and resource.startswith(("models/", "datasets/")):
        return "What is stored never changes; delete it first, or store a copy under a new name."
    return "/docs lists the routes."
