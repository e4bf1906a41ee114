"""`openapi.json` has lost nothing against any release, and the check would notice if it had."""

import json
from functools import reduce
from operator import getitem

import pytest

from tests.compatibility.description import losses
from tests.compatibility.snapshot import DESCRIPTION, released
from tests.support.processes import ROOT

CURRENT = ROOT / "openapi" / "openapi.json"
GONE = object()


@pytest.mark.parametrize("folder", released(), ids=lambda folder: folder.name)
def test_nothing_is_lost_against_a_release(folder):
    old = json.loads((folder / DESCRIPTION).read_text())
    assert losses(old, json.loads(CURRENT.read_text())) == []


def test_a_loss_deep_in_the_real_description_is_found():
    old, new = json.loads(CURRENT.read_text()), json.loads(CURRENT.read_text())
    assert losses(old, new) == []
    for schema in new["components"]["schemas"].values():
        for name in ("rate", "aicc"):
            schema.get("properties", {}).pop(name, None)
    found = losses(old, new)
    assert "POST /v1/fits body.model.flows[items].rate: is gone" in found
    assert "GET /v1/fits/{id} 200.result.aicc: is gone" in found


def small():
    def content(name):
        return {"content": {"json": {"schema": {"$ref": f"#/components/schemas/{name}"}}}}

    asked = {
        "model": {"anyOf": [{"type": "string"}, {"$ref": "#/components/schemas/In"}]},
        "method": {"type": "string", "enum": ["a", "b"]},
        "starts": {"type": "integer", "minimum": 1, "maximum": 10},
        "times": {"type": "array", "items": {"type": "number", "exclusiveMinimum": 0}},
        "name": {"type": "string"},
    }
    given = {"sse": {"type": "number"}, "status": {"type": "string", "enum": ["x", "y"]}}
    operation = {
        "operationId": "create",
        "parameters": [{"in": "query", "name": "wait", "schema": {"type": "number", "maximum": 9}}],
        "requestBody": content("In"),
        "responses": {"202": {**content("Out"), "headers": {"Location": {}}}},
    }
    schemas = {
        "In": {"type": "object", "properties": asked, "required": ["model"]},
        "Out": {"type": "object", "properties": given, "required": ["sse"]},
    }
    return {"paths": {"fits": {"post": operation}}, "components": {"schemas": schemas}}


def after_change(pointer, value):
    new = small()
    *way, last = (int(key) if key == "0" else key for key in pointer.split("/"))
    holder = reduce(getitem, way, new)
    if value is GONE:
        del holder[last]
    else:
        holder[last] = value
    return losses(small(), new)


POST, IN, OUT = "paths/fits/post", "components/schemas/In", "components/schemas/Out"


@pytest.mark.parametrize(
    ("pointer", "value", "told"),
    [
        ("paths/fits", GONE, "the route is gone"),
        (POST, GONE, "the method is gone"),
        (f"{POST}/operationId", "make", "operationId"),
        (f"{POST}/parameters/0", GONE, "query wait: is gone"),
        (f"{POST}/parameters/0/required", True, "query wait: is now required"),
        (f"{POST}/parameters/0/schema/maximum", 8, "query wait: maximum is tightened"),
        (f"{POST}/requestBody/required", True, "body: is now required"),
        (f"{POST}/requestBody/content/json", GONE, "body json: is gone"),
        (f"{IN}/properties/name", GONE, ".name: is gone"),
        (f"{IN}/required", ["model", "name"], ".name: is now required"),
        (f"{IN}/additionalProperties", False, "no longer takes any value"),
        (f"{IN}/properties/method/enum", ["a"], "lost the value 'b'"),
        (f"{IN}/properties/name/enum", ["a"], "now takes only"),
        (f"{IN}/properties/name/pattern", "^a", "pattern is tightened"),
        (f"{IN}/properties/name/maxLength", 5, "maxLength is tightened"),
        (f"{IN}/properties/starts/minimum", 2, "minimum is tightened"),
        (f"{IN}/properties/starts/exclusiveMaximum", 10, "exclusiveMaximum is tightened"),
        (f"{IN}/properties/times/minItems", 1, "minItems is tightened"),
        (f"{IN}/properties/times/items/type", "integer", "no longer takes number"),
        (f"{IN}/properties/model/anyOf/0", GONE, "body.model: no longer takes string"),
        (f"{POST}/responses/202", GONE, "202: is gone"),
        (f"{POST}/responses/202/headers", {}, "header Location: is gone"),
        (f"{OUT}/properties/sse", GONE, "202.sse: is gone"),
        (f"{OUT}/required", [], "202.sse: may now be absent"),
        (f"{OUT}/properties/sse/type", ["number", "null"], "202.sse: may now be null"),
        (f"{OUT}/properties/sse/type", "string", "202.sse: may now be string"),
        (f"{OUT}/properties/status/enum", ["x"], "lost the value 'y'"),
    ],
)
def test_each_kind_of_loss_is_caught(pointer, value, told):
    found = after_change(pointer, value)
    assert found
    assert all(told in line for line in found), found


@pytest.mark.parametrize(
    ("pointer", "value"),
    [
        ("paths/more", {"get": {"responses": {}}}),
        (f"{POST}/responses/429", {}),
        (f"{IN}/properties/seed", {"type": "integer"}),
        (f"{IN}/required", []),
        (f"{IN}/properties/method/enum", ["a", "b", "c"]),
        (f"{IN}/properties/starts", {"type": ["number", "null"], "maximum": 20}),
        (f"{IN}/properties/times/items", {"type": "number", "minimum": 0}),
        (f"{OUT}/properties/aic", {"type": "number"}),
        (f"{OUT}/required", ["sse", "status"]),
    ],
)
def test_additions_and_looser_requests_pass(pointer, value):
    assert after_change(pointer, value) == []
