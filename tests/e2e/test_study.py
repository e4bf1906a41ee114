"""Swanson's study. The expected values were computed apart from hivfit, with scipy."""

import pytest
from sqlalchemy import select

from hivfit_store import tables

SSE = {
    "erlang-m1": 678.735,
    "erlang-m2": 2.64927,
    "erlang-m3": 1.71079,
    "erlang-m4": 1.68053,
    "erlang-m5": 1.98051,
    "erlang-m6": 2.43336,
    "erlang-m7": 1.68523,
    "erlang-m9": 333.649,
}
STUDY = {
    "models": [f"erlang-m{number}" for number in range(1, 10)],
    "dataset": "world-1990-2008",
    "starts": 30,
    "noise_levels": [0, 0.05],
    "replicates": 200,
    "seed": 1,
}


@pytest.fixture(scope="module")
def study(service):
    return service.run("studies", STUDY)


def rows(service, table, job_id, *columns):
    query = select(*(table.c[name] for name in columns)).where(table.c.job_id == job_id)
    with service.database.read() as connection:
        return {tuple(row) for row in connection.execute(query)}


def test_the_ranking(study):
    ranking = study["result"]["ranking"]
    assert (ranking[0]["model"], round(ranking[0]["aicc"], 3)) == ("erlang-m4", -111.796)
    found = {row["model"]: float(f"{row['sse']:.6g}") for row in ranking}
    assert found.pop("erlang-m8") <= 1.6846
    assert found == SSE
    assert study["progress"] == {"done": 9 * 30 + 2 * 200, "total": 9 * 30 + 2 * 200}


def test_each_part_is_a_job_at_its_own_resource(service, study):
    result = study["result"]
    selection = service.http.get(f"/v1/selections/{result['selection']}").json()
    fit = service.http.get(f"/v1/fits/{result['fit']}").json()
    refits = service.http.get(f"/v1/identifiability/monte-carlo/{result['monte_carlo']}").json()
    assert (selection["parent"], refits["parent"]) == (study["id"], study["id"])
    assert (fit["parent"], fit["result"]) == (selection["id"], result["best"])
    assert refits["result"]["levels"] == result["levels"]


def test_the_figures_are_ordinary_rows(service, study):
    result, best = study["result"], study["result"]["best"]
    assert rows(service, tables.studies, study["id"], "fit_id") == {(result["fit"],)}
    assert rows(service, tables.fits, result["fit"], "model", "sse", "aicc", "r0") == {
        (best["model"], best["sse"], best["aicc"], best["r0"])
    }
    assert rows(service, tables.fit_parameters, result["fit"], "name", "value", "se") == {
        (name, found["value"], found["se"]) for name, found in best["parameters"].items()
    }
    assert rows(service, tables.rankings, result["selection"], "rank", "fit_id", "weight") == {
        (rank, row["fit"], row["weight"]) for rank, row in enumerate(result["ranking"], 1)
    }
    columns = ("fit_id", "noise_level", "parameter", "are")
    assert rows(service, tables.relative_errors, result["monte_carlo"], *columns) == {
        (result["fit"], level["noise_level"], name, are)
        for level in result["levels"]
        for name, are in level["are"].items()
    }


def test_deleting_a_study_removes_its_rows(service):
    study = service.run("studies", {**STUDY, "models": ["erlang-m2", "erlang-m3"]})
    fit = study["result"]["fit"]
    assert rows(service, tables.fit_parameters, fit, "name")
    service.http.delete(f"/v1/jobs/{study['id']}")
    assert not rows(service, tables.fit_parameters, fit, "name")
