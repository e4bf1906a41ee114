"""Inputs that break fitting tools, sent over HTTP to real workers."""

import math

import pytest

from tests.support.documents import CONST, DECAY, SIR, WORLD_FIT, one_series
from tests.support.service import running_service

BLOW_UP = {"states": {"x": 1}, "equations": {"x": "x^2"}}


def growth(bounds):
    """x' = k x^2 has x = 1 / (1 - k t); the data are for k = 0.1."""
    k = {"value": bounds[1], "estimate": True, "bounds": bounds}
    return {
        "model": {"parameters": {"k": k}, "states": {"x": 1}, "equations": {"x": "k*x^2"}},
        "dataset": one_series("x", [1, 2, 5], [1 / 0.9, 1.25, 2]),
        "t0": 0,
    }


def test_names_come_back_as_they_were_sent(service):
    model = {
        "parameters": {"β": 0.5},
        "states": {"lambda": 100},
        "equations": {"lambda": "-β*lambda"},
    }
    result = service.result("simulations", {"model": model, "times": [0, 2]})
    assert result["series"]["lambda"]["value"] == pytest.approx([100, 100 / math.e], rel=1e-6)


def test_a_typing_error_is_refused_with_its_place_and_a_near_match(service):
    model = {**SIR, "flows": [{"from": "S", "to": "I", "rate": "bta*S*I"}]}
    problem = service.refusal("simulations", {"model": model, "times": [0, 1]})
    assert problem["errors"][0]["loc"] == ["body", "model", "flows", 0, "rate"]
    assert "did you mean beta" in problem["detail"]


def test_a_late_first_time_counts_from_t0_and_an_early_one_is_refused(service):
    request = {"model": DECAY, "parameters": {"k": 0.5}, "t0": 2000}
    result = service.result("simulations", {**request, "times": [2001, 2002]})
    expected = [100 * math.exp(-0.5), 100 * math.exp(-1)]
    assert result["series"]["x"]["value"] == pytest.approx(expected, rel=1e-6)
    assert "1999" in service.refusal("simulations", {**request, "times": [1999]})["detail"]


def test_data_in_persons_against_a_population_in_millions_is_refused(service):
    dataset = one_series(
        "prevalence", list(range(1990, 1996)), [7.3e6, 9e6, 11e6, 13e6, 16e6, 18e6]
    )
    detail = service.refusal("fits", {"model": "erlang-m5", "dataset": dataset})["detail"]
    assert "S would start negative" in detail
    assert "N0" in detail


@pytest.mark.parametrize(
    "body",
    [
        '{"model": "erlang-m5", "times": [NaN]}',
        '{"model": "erlang-m5", "times": [Infinity]}',
        '{"model": "erlang-m5", "times": [1], "parameters": {"beta": 1e999}}',
        r'{"model": "erlang\u0000m5", "times": [1]}',
    ],
)
def test_what_is_not_a_number_or_not_text_is_refused(service, body):
    headers = {"content-type": "application/json"}
    assert service.http.post("/v1/simulations", content=body, headers=headers).status_code == 422


def test_jobs_without_a_solution_fail_with_a_reason_and_free_their_workers(service):
    for _ in range(5):  # More than there are workers.
        job = service.run("simulations", {"model": BLOW_UP, "times": [0, 2]})
        assert (job["status"], job["result"]) == ("failed", None)
        assert "t = 1" in job["error"]["detail"] or "t = 0.99" in job["error"]["detail"]
    result = service.result("simulations", {"model": BLOW_UP, "times": [0, 0.5]})
    assert result["series"]["x"]["value"][1] == pytest.approx(2, rel=1e-6)


def test_failed_starts_are_survived_unless_all_fail(service):
    assert service.result("fits", growth([0.01, 1]))["parameters"]["k"]["value"] == pytest.approx(
        0.1
    )
    assert service.run("fits", growth([0.5, 1]))["status"] == "failed"


def test_stored_documents_are_used_by_name_and_by_id(service):
    model = service.http.post("/v1/models", json={"name": "constant", **CONST}).json()
    rows = one_series("y", [1, 1, 2, 3], [10, 20, 30, None])
    service.http.post("/v1/datasets", json={"name": "replicates and a gap", **rows})
    fit = service.result("fits", {"model": model["id"], "dataset": "replicates and a gap"})
    assert (fit["parameters"]["a"]["value"], fit["n"], fit["sse"]) == pytest.approx((20, 3, 200))


def test_too_few_points_give_null_and_a_warning(service):
    fit = service.result("fits", {"model": CONST, "dataset": one_series("y", [1, 2], [7, 9])})
    assert fit["aicc"] is None
    assert any("AICc" in warning["message"] for warning in fit["warnings"])


def test_one_bad_candidate_leaves_the_others_ranked(service):
    good, bad = growth([0.01, 1]), growth([0.5, 1])
    request = {
        "models": [{**bad["model"], "name": "bad"}, {**good["model"], "name": "good"}],
        "dataset": one_series("x", [1, 2, 3, 4, 5], [1.1, 1.26, 1.42, 1.68, 2]),
        "t0": 0,
    }
    first, last = service.result("selections", request)["ranking"]
    assert (first["model"], first["weight"], first["error"]) == ("good", 1, None)
    assert (last["model"], last["weight"]) == ("bad", None)
    assert service.http.get(f"/v1/fits/{last['fit']}").json()["error"] == last["error"]


def test_candidates_that_would_use_different_observations_are_refused(service):
    models = [
        "erlang-m5",
        {
            **SIR,
            "parameters": {"beta": {"value": 0.5, "estimate": True}, "gamma": 0.25},
            "observables": {"prevalence": "I"},
        },
    ]
    problem = service.refusal("selections", {"models": models, "dataset": "world-1990-2008"})
    assert "deaths" in problem["detail"]


def test_one_seed_gives_the_same_numbers_on_one_worker_and_on_four(service, tmp_path):
    def numbers(running):
        fit = running.run("fits", {**WORLD_FIT, "starts": 600, "seed": 11})
        request = {"fit": fit["id"], "noise_levels": [0.05, 0.2], "replicates": 2500, "seed": 12}
        return fit["result"], running.result("identifiability/monte-carlo", request)["levels"]

    with running_service(tmp_path, workers=1) as alone:
        assert numbers(alone) == numbers(service)


def test_a_jobs_request_sent_again_gives_the_same_result(service):
    overrides = {"parameters": {"beta": {"value": 0.3}, "kappa": 280}, "window": [None, 2005]}
    first = service.run("fits", {**WORLD_FIT, **overrides})
    assert first["result"]["k"] == 2
    assert service.result("fits", first["request"]) == first["result"]


def test_a_large_job_shows_progress_and_can_be_cancelled(service):
    # The slowest method, so that the job is far from its end when it is cancelled.
    fit = service.run("fits", {**WORLD_FIT, "method": "nelder-mead"})
    request = {"fit": fit["id"], "noise_levels": [0.1, 0.2, 0.3, 0.4], "replicates": 100_000}
    job = service.http.post("/v1/identifiability/monte-carlo", json=request).json()
    while job["progress"]["done"] == 0 and job["error"] is None:
        job = service.http.get(job["url"], params={"wait": 0.02}).json()
    cancelled = service.http.post(f"/v1/jobs/{job['id']}/cancel").json()
    assert (cancelled["status"], cancelled["result"]) == ("cancelled", None)
    assert 0 < cancelled["progress"]["done"] < cancelled["progress"]["total"] == 400_000
    assert service.run("fits", WORLD_FIT)["status"] == "succeeded"
    assert service.http.get(job["url"]).json() == cancelled
