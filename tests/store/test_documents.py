"""Stored documents beside those that ship with hivfit."""

from dataclasses import replace

import pytest

from hivfit.data.dataset import Dataset
from hivfit.models.catalogue import catalogue
from hivfit.models.document import ModelDocument
from hivfit_store.errors import ConflictError
from tests.support.documents import DECAY


def test_a_model_stored_before_the_catalogue_took_its_name_is_still_found(store):
    own = ModelDocument(name="country", **DECAY)
    stored = replace(store.models, built_in={}).add("ana", own)
    assert store.models.get("ana", "country") == (stored, own)
    assert [one.id for one in store.models.labels("ana") if one.name == "country"] == [stored]
    assert store.models.get("ben", "country") == (None, catalogue()["country"])


def test_what_was_stored_without_hivfits_remarks_can_be_sent_again(store):
    def model(**period):
        total = {"total": "period", "rate": "y", **period}
        return ModelDocument(name="m", **DECAY | {"observables": {"c": total, "d": "2*y"}})

    assert store.models.add("ana", model(period=1)) == store.models.add("ana", model())
    data = {"name": "d", "series": {"x": {"time": [2001, 2002], "value": [1, 2]}}}
    stored = store.datasets.add("ana", Dataset(**data))
    assert store.datasets.add("ana", Dataset(**data, dated=True, doubts=["Why?"])) == stored
    with pytest.raises(ConflictError):
        store.datasets.add("ana", Dataset(**data, dated=False))
