"""The operations page agrees with the code."""

import re

from sqlalchemy import text

from hivfit_store.settings import Settings
from hivfit_store.tables import metadata
from tests.deployment.compose import EXAMPLE
from tests.support.processes import ROOT

PAGE = (ROOT / "docs" / "operations.md").read_text()
API = (ROOT / "docs" / "api.md").read_text()


def section(page, title):
    return page.split(f"\n## {title}\n")[1].split("\n## ")[0]


def test_every_setting_is_listed_with_its_default():
    tables = section(PAGE, "Settings") + section(API, "Limits")
    listed = re.findall(r"^\| `HIVFIT_(\w+)` \| `?(.+?)`? \|", tables, re.M)
    assert {name.lower(): shown.replace(",", "") for name, shown in listed} == {
        name: "none" if field.is_required() else str(field.default) or "empty"
        for name, field in Settings.model_fields.items()
    }


def test_every_variable_of_the_example_is_explained():
    assert [name for name in EXAMPLE if f"`{name}`" not in PAGE] == []


def test_the_columns_exist():
    rows = re.findall(r"^\| `(\w+)` \|.+\| (.+) \|$", section(PAGE, "Tables for dashboards"), re.M)
    assert rows
    for table, columns in rows:
        assert set(re.findall(r"\w+", columns)) <= set(metadata.tables[table].c.keys())


def test_the_query_gives_a_studys_ranking(service):
    study = {"models": ["erlang-m1", "erlang-m5"], "dataset": "world-1990-2008", "replicates": 4}
    ranking = service.result("studies", study)["ranking"]
    [query] = re.findall(r"```sql\n(.+?)```", PAGE, re.S)
    with service.database.read() as connection:
        rows = connection.execute(text(query)).all()[:2]
    assert [(row.model, row.aicc) for row in rows] == [(r["model"], r["aicc"]) for r in ranking]


def test_the_metrics_are_those_served(service):
    served = set(re.findall(r"^# TYPE (hivfit_\w+)", service.http.get("/metrics").text, re.M))
    listed = set(re.findall(r"^\| `(hivfit_\w+)` \|", PAGE, re.M))
    assert listed == {name for name in served if not name.endswith("_created")}
