"""What a JSON schema has lost, for a client that was written against its older self."""

from collections.abc import Iterator
from typing import Any

Schema = dict[str, Any]

_FLOORS = ("minimum", "exclusiveMinimum", "minLength", "minItems", "minProperties")
_CEILINGS = ("maximum", "exclusiveMaximum", "maxLength", "maxItems", "maxProperties")
# Whether one of these is looser than another is hard to say, so any new one counts as tighter.
_OPAQUE = ("pattern", "format", "multipleOf", "uniqueItems", "not", "allOf", "if", "contains")


def resolved(node: Schema, document: Schema) -> Schema:
    if "$ref" not in node:
        return node
    target = document
    for key in node["$ref"].removeprefix("#/").split("/"):
        target = target[key]
    return {**resolved(target, document), **{k: v for k, v in node.items() if k != "$ref"}}


def _forms(node: Schema | bool, document: Schema) -> list[Schema]:
    """The alternatives that a schema allows, each of at most one type."""
    if isinstance(node, bool):
        return [{}] if node else []
    node = resolved(node, document)
    for union in ("anyOf", "oneOf"):
        if union in node:
            common = {key: value for key, value in node.items() if key != union}
            return [form for one in node[union] for form in _forms({**common, **one}, document)]
    if isinstance(node.get("type"), list):
        return [{**node, "type": name} for name in node["type"]]
    return [node]


def _covers(wide: Schema, narrow: Schema) -> bool:
    types = wide.get("type"), narrow.get("type")
    return types[0] in (None, types[1]) or types == ("number", "integer")


def _values(form: Schema) -> list[Any] | None:
    return [form["const"]] if "const" in form else form.get("enum")


class Comparison:
    """A request must allow all that it did; a response must hold all that it did."""

    def __init__(self, old: Schema, new: Schema, *, is_request: bool) -> None:
        self._old, self._new, self._is_request = old, new, is_request
        self._open: set[tuple[int, int]] = set()

    def losses(self, old: Schema | bool, new: Schema | bool, place: str) -> list[str]:
        before, after = _forms(old, self._old), _forms(new, self._new)
        found = []
        for form in before:
            heirs = [
                one
                for one in after
                if _covers(one, form) or (not self._is_request and _covers(form, one))
            ]
            if heirs:
                found += min((list(self._form(form, one, place)) for one in heirs), key=len)
            elif self._is_request:
                found.append(f"{place}: no longer takes {form.get('type', 'any value')}")
        if not self._is_request:
            found += [
                f"{place}: may now be {one.get('type', 'any value')}"
                for one in after
                if before and not any(_covers(form, one) for form in before)
            ]
            if {form.get("type") for form in after} == {"null"} and len(before) > 1:
                found.append(f"{place}: is now always null")
        return found

    def _form(self, old: Schema, new: Schema, place: str) -> Iterator[str]:
        before, after = _values(old), _values(new)
        if before is not None and after is not None:
            yield from (f"{place}: lost the value {one!r}" for one in before if one not in after)
        if self._is_request:
            if before is None and after is not None:
                yield f"{place}: now takes only {after}"
            yield from _tightened(old, new, place)
        yield from self._fields(old, new, place)
        for key in ("items", "additionalProperties", "propertyNames"):
            if key in old or key in new:
                yield from self.losses(old.get(key, True), new.get(key, True), f"{place}[{key}]")
        items = zip(old.get("prefixItems", []), new.get("prefixItems", []), strict=False)
        for index, pair in enumerate(items):
            yield from self.losses(*pair, f"{place}[{index}]")
        for pattern, schema in old.get("patternProperties", {}).items():
            heir = new.get("patternProperties", {}).get(pattern)
            rest = new.get("additionalProperties", True)
            yield from self.losses(schema, rest if heir is None else heir, f"{place}[{pattern}]")

    def _fields(self, old: Schema, new: Schema, place: str) -> Iterator[str]:
        before, after = old.get("properties", {}), new.get("properties", {})
        was, now = set(old.get("required", [])), set(new.get("required", []))
        if self._is_request:
            yield from (f"{place}.{name}: is now required" for name in sorted(now - was))
        else:
            optional = sorted((was - now) & after.keys())
            yield from (f"{place}.{name}: may now be absent" for name in optional)
        for name, schema in before.items():
            if name not in after:
                yield f"{place}.{name}: is gone"
            # A schema may refer to itself.
            elif (pair := (id(schema), id(after[name]))) not in self._open:
                self._open.add(pair)
                found = self.losses(schema, after[name], f"{place}.{name}")
                self._open.remove(pair)
                yield from found


def _tightened(old: Schema, new: Schema, place: str) -> Iterator[str]:
    for key in (*_FLOORS, *_CEILINGS, *_OPAQUE):
        if key not in new or new[key] == old.get(key):
            continue
        if key not in _OPAQUE:
            # An inclusive bound allows all that an exclusive one at the same value did.
            bound = old.get(key, old.get(f"exclusive{key.title()}"))
            if bound is not None and (new[key] <= bound if key in _FLOORS else new[key] >= bound):
                continue
        yield f"{place}: {key} is tightened to {new[key]}"
