"""What an OpenAPI description has lost against an earlier one. Additions are free."""

from collections.abc import Iterator

from tests.compatibility.schemas import Comparison, Schema, resolved

_METHODS = ("get", "put", "post", "delete", "options", "head", "patch")


def losses(old: Schema, new: Schema) -> list[str]:
    found = []
    for path, item in old["paths"].items():
        if path not in new["paths"]:
            found.append(f"{path}: the route is gone")
            continue
        for method in filter(item.__contains__, _METHODS):
            place = f"{method.upper()} {path}"
            if method not in new["paths"][path]:
                found.append(f"{place}: the method is gone")
                continue
            before, after = _operation(old, path, method), _operation(new, path, method)
            if before.get("operationId") != after.get("operationId"):
                found.append(f"{place}: the operationId, an SDK's name for it, has changed")
            found += _request(before, after, Comparison(old, new, is_request=True), place)
            found += _responses(before, after, Comparison(old, new, is_request=False), place)
    return found


def _operation(document: Schema, path: str, method: str) -> Schema:
    """With references followed, and parameters, its path's included, by place and name."""
    item = document["paths"][path]
    operation = item[method]
    listed = [*item.get("parameters", []), *operation.get("parameters", [])]
    parameters = [resolved(one, document) for one in listed]
    return {
        **operation,
        "parameters": {f"{one['in']} {one['name']}": one for one in parameters},
        "requestBody": resolved(operation.get("requestBody", {}), document),
        "responses": {key: resolved(one, document) for key, one in operation["responses"].items()},
    }


def _request(old: Schema, new: Schema, compare: Comparison, place: str) -> Iterator[str]:
    before = {**old["parameters"], "body": old["requestBody"]}
    after = {**new["parameters"], "body": new["requestBody"]}
    for name, part in after.items():
        if part.get("required") and not before.get(name, {}).get("required"):
            yield f"{place} {name}: is now required"
    for name, part in before.items():
        if name not in after:
            yield f"{place} {name}: is gone"
            continue
        where = f"{place} {name}"
        yield from compare.losses(part.get("schema", True), after[name].get("schema", True), where)
        yield from _content(part, after[name], compare, where)


def _responses(old: Schema, new: Schema, compare: Comparison, place: str) -> Iterator[str]:
    for status, before in old["responses"].items():
        if (after := new["responses"].get(status)) is None:
            yield f"{place} {status}: is gone"
            continue
        for header in before.get("headers", {}).keys() - after.get("headers", {}).keys():
            yield f"{place} {status} header {header}: is gone"
        yield from _content(before, after, compare, f"{place} {status}")


def _content(old: Schema, new: Schema, compare: Comparison, place: str) -> Iterator[str]:
    for media_type, before in old.get("content", {}).items():
        if (after := new.get("content", {}).get(media_type)) is None:
            yield f"{place} {media_type}: is gone"
        else:
            yield from compare.losses(before.get("schema", True), after.get("schema", True), place)
