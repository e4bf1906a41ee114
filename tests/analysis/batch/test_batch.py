"""Batches over HTTP and from the command, on tables written here."""

import csv
import io
import json

import pytest

from hivfit.data.bundled import bundled_datasets
from hivfit_cli.main import main
from tests.support.processes import PATIENCE

WORLD = bundled_datasets()["world-1990-2008"].series["prevalence"]
STUDY = {
    "models": ["erlang-m2", "erlang-m4"],
    "starts": 8,
    "noise_levels": [0.01],
    "replicates": 20,
}
# The name, the code, and the first year with a figure.
AREAS = [
    ("Northland", "NOR", 1990),
    ("Côte Sud", "", 1993),
    ("Blankland", "BLA", 3000),
    ("Nowhere", "NOW", 1990),
    ("Georgia", "USG", 1990),
    ("Lateland", "LAT", 1990),
    ("Shortland", "SHO", 2007),
    ("Tinyland", "TIN", 1990),
]
PLACES = [
    ("Kingdom of the North", "NOR", 1980, 7_000_000),
    ("COTE SUD", "SUD", 1980, 6_000_000),
    ("Blankland", "BLA", 1980, 7_000_000),
    ("Georgia", "GEO", 1980, 7_000_000),
    ("Lateland", "LAT", 1995, 7_000_000),
    ("Shortland", "SHO", 1980, 7_000_000),
    ("Tinyland", "TIN", 1980, 10),
]
CASES = "Country,Code,Year,People living with HIV\n" + "".join(
    f"{name},{code},{year:.0f},{round(1000 * value) if year >= first else ''}\n"
    for name, code, first in AREAS
    for year, value in zip(WORLD.time, WORLD.value, strict=True)
)
PEOPLE = "Country,Code,Year,Population\n" + "".join(
    f"{name},{code},{year},{size + year}\n"
    for name, code, first, size in PLACES
    for year in range(first, 2010)
)


def upload(service, request=STUDY, people=PEOPLE, headers=None, wait=0, **fields):
    return service.http.post(
        "/v1/batches/import",
        params={"wait": wait},
        files={"file": ("a.csv", CASES.encode()), "population_file": ("b.csv", people.encode())},
        data={"request": json.dumps(request), **fields},
        headers=headers,
    )


@pytest.fixture(scope="module")
def job(service):
    response = upload(service, wait=PATIENCE, headers={"Idempotency-Key": "batch"})
    assert response.status_code == 200, response.text
    assert response.json()["status"] == "succeeded", response.json()["error"]
    return response.json()


def test_every_area_has_a_result_or_a_reason(job):
    result = job["result"]
    assert [(one["name"], one["error"] and one["error"]["code"]) for one in result["areas"]] == [
        ("Northland", None),
        ("Côte Sud", None),
        ("Blankland", "no_figures"),
        ("Nowhere", "no_population"),
        ("Georgia", "no_population"),
        ("Lateland", "no_population"),
        ("Shortland", "no_ranking"),
        ("Tinyland", "invalid_initial_value"),
    ]
    assert (result["fitted"], result["unfitted"]) == (2, 6)
    assert result["warnings"][0]["code"] == "areas_without_result"


def test_the_population_is_that_of_the_first_fitted_year(job):
    found = [(one["t0"], one["population"]) for one in job["result"]["areas"][:2]]
    assert found == [(1990, 7_001_990), (1993, 6_001_993)]


def test_an_area_gets_the_numbers_of_a_study_on_its_own(service, job):
    area = job["result"]["areas"][1]
    dataset = job["request"]["areas"][1]["dataset"]
    alone = service.result("studies", STUDY | {"dataset": dataset, "parameters": {"N0": 6_001_993}})
    best = alone["best"]
    assert [area[key] for key in ("model", "sse", "r0")] == [best["model"], best["sse"], best["r0"]]
    assert area["levels"] == alone["levels"]
    assert service.http.get(f"/v1/studies/{area['study']}").json()["result"]["best"] == best


def test_the_table_has_a_row_for_each_area(service, job):
    text = service.http.get(f"/v1/jobs/{job['id']}/tables/ranking.csv").content.decode("utf-8-sig")
    rows = {row["area"]: row for row in csv.DictReader(io.StringIO(text))}
    assert rows.keys() == {name for name, *_ in AREAS}
    beta = job["result"]["areas"][0]["estimates"]["beta"]["value"]
    assert float(rows["Northland"]["beta"]) == beta
    assert "1990" in rows["Lateland"]["reason"]


def test_a_repeat_gets_the_same_job_unless_the_populations_differ(service, job):
    key = {"Idempotency-Key": "batch"}
    again = upload(service, headers=key)
    assert (again.status_code, again.json()["id"]) == (202, job["id"])
    assert upload(service, people=PEOPLE + "\n", headers=key).is_client_error


def test_two_places_of_one_name_are_not_guessed_between(service):
    people = "Country,Code,Year,Population\nCote Sud,AAA,1993,7000000\nCote Sud,BBB,1993,9000000\n"
    result = upload(service, people=people, wait=PATIENCE).json()["result"]
    assert result["fitted"] == 0
    assert result["areas"][1]["error"]["code"] == "ambiguous_population"


@pytest.mark.parametrize(
    ("change", "code", "field"),
    [
        ({"dataset": "world-1990-2008"}, "invalid_request", "dataset"),
        ({"parameters": {"N0": 5}}, "invalid_request", "parameters"),
        ({"parameters": {"betta": 5}}, "unknown_name", "parameters"),
        ({"population_parameter": "M"}, "unknown_name", "population_parameter"),
        ({"method": "integral"}, "unfair_ranking", "method"),
    ],
)
def test_what_would_fail_in_every_area_is_refused(service, change, code, field):
    problem = upload(service, STUDY | change).json()
    assert (problem["code"], problem["errors"][0]["loc"][1:3]) == (code, ["request", field])


def test_the_limits_count_all_areas_together(service):
    area = {"name": "World", "dataset": "world-1990-2008", "population": 7000}
    problem = service.refusal("batches", STUDY | {"areas": [area] * 100, "replicates": 100_000})
    assert "max_refit_values" in problem["detail"]


def test_a_column_of_another_name_is_a_population_only_if_said_to_be(service):
    people = "Country,Code,Year,Heads\nAway,AWA,1990,5\n"
    assert upload(service, people=people).json()["errors"][0]["loc"] == ["body", "population_file"]
    assert upload(service, people=people, population_option="rename=Heads=population").is_success
    assert upload(service, area="Northland").status_code == 422


def test_the_command_gives_the_same_result(service, job, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a.csv").write_text(CASES, encoding="utf-8")
    (tmp_path / "b.csv").write_text(PEOPLE, encoding="utf-8")
    line = (
        "batch a.csv --populations b.csv --model erlang-m2,erlang-m4 --starts 8 "
        f"--noise-levels 1% --replicates 20 --json --url {service.http.base_url}"
    )
    with pytest.raises(SystemExit) as ended:
        main(line.split())
    assert ended.value.code == 0
    areas = json.loads(capsys.readouterr().out)["result"]["areas"]
    assert [one["sse"] for one in areas] == [one["sse"] for one in job["result"]["areas"]]
