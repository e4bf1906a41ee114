"""Stored documents beside those that ship with hivfit."""

from dataclasses import replace

from hivfit.models.catalogue import catalogue
from hivfit.models.document import ModelDocument
from tests.support.documents import DECAY


def test_a_model_stored_before_the_catalogue_took_its_name_is_still_found(store):
    own = ModelDocument(name="country", **DECAY)
    stored = replace(store.models, built_in={}).add("ana", own)
    assert store.models.get("ana", "country") == (stored, own)
    assert [one.id for one in store.models.labels("ana") if one.name == "country"] == [stored]
    assert store.models.get("ben", "country") == (None, catalogue()["country"])
