"""The reference folder's requests, which stand for troubles that users have reported."""

import json

import pytest

from tests.support.processes import ROOT

FILE = ROOT.parent / "shared" / "failing" / "requests.jsonl"


def case(name):
    if not FILE.exists():
        pytest.skip("the reference folder is absent")
    return next(
        one for one in map(json.loads, FILE.read_text().splitlines()) if one["name"] == name
    )
