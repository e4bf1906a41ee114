"""Subjobs refer to their data, and read back as if they held it."""

import json
import re
from contextlib import closing

import numpy as np
import pytest
from sqlalchemy import event, func, select

from hivfit.analysis import sharing
from hivfit.analysis.protocol import Subjob
from hivfit.analysis.registry import ANALYSES
from hivfit.data.dataset import Dataset
from hivfit.models.document import ModelDocument
from hivfit_store import tables
from hivfit_store.errors import NotFoundError
from hivfit_store.ids import DEFAULT_OWNER
from hivfit_store.jobs import shared_blocks
from hivfit_store.life_cycle.commands import remove, submit
from hivfit_store.lookup import StoreLookup
from hivfit_store.store import Store
from tests.support.documents import DECAY, one_series
from tests.support.manual import count_rows, drain, job, result, subjobs

MODELS = [{**DECAY, "name": f"decay-{number}"} for number in range(8)]
BACKTEST = {"models": MODELS[:1], "horizon": 0.01, "replicates": 40}


@pytest.fixture
def store(settings):
    with closing(Store(settings, ANALYSES)) as opened:
        yield opened


@pytest.fixture
def always_sharing(monkeypatch):
    monkeypatch.setattr(sharing, "PLAIN_BYTES", 0)


@pytest.fixture
def small_blocks(monkeypatch, always_sharing):
    monkeypatch.setattr(sharing, "BLOCK_BYTES", 50)


def decay(rows):
    time = np.linspace(0, 10, rows)
    value = 100 * np.exp(-time / 2) + np.random.default_rng(0).normal(size=rows)
    return one_series("x", time.tolist(), value.tolist())


def planned(store, kind, **fields):
    analysis = ANALYSES[kind]
    return analysis.resolve(analysis.request_type(**fields), StoreLookup(store, DEFAULT_OWNER))


def started(store, kind, **fields):
    return submit(store, DEFAULT_OWNER, kind, planned(store, kind, starts=1, **fields))


def stored_bytes(store):
    documents = tables.job_documents.c
    columns = documents.request, documents.plan, tables.shared_documents.c.document
    with store.database.read() as connection:
        return sum(connection.scalar(select(func.sum(func.length(one)))) or 0 for one in columns)


def check_tree(store, job_id, kind, plan):
    request, whole = plan.request.model_dump_json(), plan.model_dump_json()
    record = store.jobs.full(DEFAULT_OWNER, job_id)
    assert record.request == request
    assert record.job.size == len(f"{request}{whole}".encode())
    assert store.jobs.plan(kind, job_id) == type(plan).model_validate_json(whole)
    parts = [part for part in ANALYSES[kind].split(plan) if isinstance(part, Subjob)]
    for part, subjob in zip(parts, subjobs(store, job_id), strict=True):
        check_tree(store, subjob.id, part.kind, part.plan)


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("selection", {"models": MODELS}),
        ("study", {"models": MODELS, "replicates": 8}),
        ("backtest", {**BACKTEST, "models": MODELS[:4], "origins": [8, 9]}),
        ("backtest", {**BACKTEST, "origins": np.linspace(5, 9, 8).tolist()}),
    ],
)
def test_data_are_stored_for_the_request_and_once_more(store, kind, fields):
    data = decay(30_000)
    plan = planned(store, kind, dataset=data, **fields)
    check_tree(store, submit(store, DEFAULT_OWNER, kind, plan), kind, plan)
    # Each origin's last block is its own.
    assert stored_bytes(store) < 2.8 * len(json.dumps(data))


def test_a_batch_hands_on_each_areas_data_once(store):
    data, analysis = decay(30_000), ANALYSES["backtest-batch"]
    fields = {**BACKTEST, "models": MODELS[:4], "origins": [8, 9]}
    plan = planned(store, analysis.kind, areas=[{"name": "A", "dataset": data}], **fields)
    outputs = [analysis.run(plan, chunk) for chunk in analysis.split(plan)]
    assert sum(map(len, outputs)) < 1.3 * len(json.dumps(data))
    [subjob] = analysis.combine(plan, outputs)
    alone = planned(store, "backtest", dataset=data, **fields)
    assert subjob.plan == type(alone).model_validate_json(alone.model_dump_json())


def test_a_forecast_of_several_fits_holds_their_data_once(store, always_sharing):
    data = decay(4_000)
    selection = started(store, "selection", dataset=data, models=MODELS[:3])
    drain(store)
    plan = planned(store, "forecast", selection=selection, horizon=1, step=1, replicates=40)
    remove(store, DEFAULT_OWNER, selection)
    check_tree(store, submit(store, DEFAULT_OWNER, "forecast", plan), "forecast", plan)
    assert len(plan.sources) == 3
    assert stored_bytes(store) < 1.2 * len(json.dumps(data))


def test_many_short_series_are_shared_too(store):
    [series] = decay(100)["series"].values()
    data = {"series": dict.fromkeys(["x", *map("é{}".format, range(200))], series)}
    plan = planned(store, "selection", dataset=data, models=MODELS)
    check_tree(store, submit(store, DEFAULT_OWNER, "selection", plan), "selection", plan)
    assert stored_bytes(store) < 2.2 * len(json.dumps(data))


@pytest.mark.parametrize(
    "kind", [kind for kind, one in ANALYSES.items() if "FIT_ID" not in one.example.values()]
)
@pytest.mark.parametrize("block_bytes", [1, 200])
def test_any_plan_reads_back_as_it_was_written(store, monkeypatch, kind, block_bytes):
    monkeypatch.setattr(sharing, "BLOCK_BYTES", block_bytes)
    plan, writer = planned(store, kind, **ANALYSES[kind].example), sharing.Writer()
    written, whole = writer.write_large(plan), plan.model_dump_json()
    reader = sharing.Reader(lambda _: writer.blocks)
    assert (reader.text(written.text), written.size) == (whole, len(whole.encode()))
    assert reader.model(type(plan), written.text) == type(plan).model_validate_json(whole)


def test_results_and_later_subjobs_refer_to_the_same_data(store, always_sharing):
    data = decay(7_000)
    job_id = started(
        store, "study", dataset=data, models=MODELS[:2], replicates=8, noise_levels=[0.1]
    )
    blocks = count_rows(store, tables.shared_documents)
    drain(store)
    assert result(store, job_id)["best"]["parameters"]["k"]["value"] == pytest.approx(0.5, rel=0.01)
    assert [one.kind for one in subjobs(store, job_id)] == ["selection", "monte-carlo"]
    # Both models' fitted values and residuals are the same here, so they too are kept once.
    assert count_rows(store, tables.shared_documents) == 2 * blocks > 0
    with store.database.read() as connection:
        parts = select(tables.job_documents).where(tables.job_documents.c.job_id != job_id)
        texts = [text for row in connection.execute(parts) for text in row]
    assert max(map(len, texts)) < 0.1 * len(json.dumps(data))
    fit = store.jobs.full(DEFAULT_OWNER, result(store, job_id)["fit"])
    assert json.loads(fit.result) == result(store, job_id)["best"]
    plan = store.jobs.plan("fit", fit.job.id).model_dump_json()
    assert fit.job.size == len(f"{fit.request}{plan}{fit.result}".encode())


@pytest.mark.parametrize("kind", ["backtest", "batch"])
def test_sharing_changes_no_result(store, monkeypatch, always_sharing, kind):
    fields = {
        "backtest": {**BACKTEST, "horizon": 2, "origins": [6, 8], "dataset": decay(20)},
        "batch": {
            "models": [{**one, "parameters": {**one["parameters"], "N0": 1}} for one in MODELS[:2]],
            "areas": [{"name": "A", "dataset": decay(20), "population": 10}],
            "replicates": 8,
        },
    }[kind]
    results = []
    for block_bytes in (10**9, 50):
        monkeypatch.setattr(sharing, "BLOCK_BYTES", block_bytes)
        job_id = started(store, kind, **fields)
        drain(store)
        results.append(re.sub("[0-9a-f]{32}", "", json.dumps(result(store, job_id))))
    assert count_rows(store, tables.shared_documents) > 0
    assert results[0] == results[1]


def test_no_text_of_a_user_is_taken_for_a_reference(store, small_blocks):
    first = started(store, "selection", dataset=decay(20), models=MODELS[:2])
    with store.database.read() as connection:
        digest = connection.scalar(select(tables.shared_documents.c.digest))
    lookalike = f'\n{{"shared": ["{digest}"]}}\n'
    data = {"description": lookalike, "doubts": [lookalike, "NaN", "\r\u2028"]}
    data["series"] = {"shared": decay(20)["series"]["x"]}
    plan = planned(store, "selection", dataset=data, models=MODELS[:2], observe={"x": "shared"})
    check_tree(store, submit(store, DEFAULT_OWNER, "selection", plan), "selection", plan)
    assert job(store, first).status == "queued"


def test_dashboards_find_json_and_a_top_level_request_whole(store, always_sharing):
    data = decay(7_000)
    job_id = started(store, "selection", dataset=data, models=MODELS[:2])
    query = select(tables.job_documents.c.job_id, tables.job_documents.c.request)
    with store.database.read() as connection:
        requests = {row.job_id: json.loads(row.request) for row in connection.execute(query)}
    assert requests.pop(job_id)["dataset"]["series"]["x"]["value"] == data["series"]["x"]["value"]
    assert sorted(one["model"]["name"] for one in requests.values()) == ["decay-0", "decay-1"]


def test_a_job_that_shares_nothing_never_asks_for_it(store):
    statements = []
    event.listen(store.database.engine, "before_cursor_execute", lambda *a: statements.append(a[2]))
    started(store, "fit", dataset=decay(30_000), model=DECAY)
    submit(store, DEFAULT_OWNER, "study", planned(store, "study", **ANALYSES["study"].example))
    with store.database.read() as connection:
        for job_id, kind in connection.execute(select(tables.jobs.c.id, tables.jobs.c.kind)).all():
            store.jobs.full(DEFAULT_OWNER, job_id)
            store.jobs.plan(kind, job_id)
    assert statements
    assert [one for one in statements if "shared_documents" in one] == []


def test_shared_data_go_with_their_own_tree_only(store, small_blocks):
    plan = planned(store, "selection", dataset=decay(20), models=MODELS[:2])
    first, second = (submit(store, DEFAULT_OWNER, "selection", plan) for _ in range(2))
    query = select(tables.job_documents.c.plan).where(tables.job_documents.c.job_id == first)
    with store.database.read() as connection:
        read_just_before = connection.scalar(query)
    remove(store, DEFAULT_OWNER, first)
    with pytest.raises(NotFoundError, match=first):
        shared_blocks.reader(store.database, first).text(read_just_before)
    check_tree(store, second, "selection", plan)
    remove(store, DEFAULT_OWNER, second)
    assert count_rows(store, tables.shared_documents) == 0


def test_a_job_outlives_the_model_and_the_data_set_that_it_named(store, small_blocks):
    store.datasets.add(DEFAULT_OWNER, Dataset(name="d", **decay(20)))
    store.models.add(DEFAULT_OWNER, ModelDocument(**MODELS[0]))
    job_id = started(store, "selection", dataset="d", models=["decay-0"])
    store.datasets.remove(DEFAULT_OWNER, "d")
    store.models.remove(DEFAULT_OWNER, "decay-0")
    drain(store)
    assert result(store, job_id)["best"]["n"] == 20


def test_a_jobs_size_grows_by_its_result(store):
    job_id = started(store, "fit", dataset=decay(20), model={**DECAY, "name": "Côte"})
    before = job(store, job_id).size
    drain(store)
    record = store.jobs.full(DEFAULT_OWNER, job_id)
    assert record.job.size == before + len(record.result.encode()) > before + len(record.result)
