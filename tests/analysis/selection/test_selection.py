import numpy as np
import pytest

from hivfit import AnalysisError, InputError
from hivfit.inference.criteria import akaike_weights, least_squares_criteria
from tests.specimens import codes, constant, decay, free, one_state, run, table

DATA = table(range(5), [100, 62, 36, 23, 13])
DECAY = {**decay(free(1)), "name": "decay"}
EXPLODING = {**one_state("k*x^2", 100, k=free(0.7, [0.5, 1])), "name": "exploding"}
QUADRATIC = {
    **one_state("b + c*t + d*t^2", "a", a=free(90), b=free(-9), c=free(0), d=free(0)),
    "name": "too-many",
}


def test_unscorable_models_come_last_and_failed_ones_show_their_error():
    result = run("selection", models=[EXPLODING, QUADRATIC, constant(), DECAY], dataset=DATA)
    best, flat, too_many, failed = result.ranking
    assert [row.model for row in result.ranking] == ["decay", "model-3", "too-many", "exploding"]
    assert (best.delta, flat.delta) == (0, flat.aicc - best.aicc)
    assert best.weight + flat.weight == pytest.approx(1)
    assert too_many.sse < best.sse
    assert (too_many.aicc, too_many.weight, failed.weight) == (None, None, None)
    assert failed.error.code == "all_starts_failed"
    assert {"candidate_failed", "too_few_points"} <= codes(result)


def test_a_selection_fails_if_every_model_does():
    with pytest.raises(AnalysisError, match=r"exploding: .*grows without bound"):
        run("selection", models=[EXPLODING], dataset=DATA)


def test_candidates_must_use_the_same_observations():
    dataset = {"series": {**DATA["series"], "y": DATA["series"]["x"]}}
    models = [DECAY, {**decay(free(1)), "observables": {"y": "x"}}]
    with pytest.raises(InputError, match="same observations") as caught:
        run("selection", models=models, dataset=dataset)
    assert caught.value.code == "unfair_ranking"
    assert len(run("selection", models=models, dataset=dataset, observe={"x": "x"}).ranking) == 2


def test_an_override_goes_to_the_models_that_have_the_name():
    request = {"models": [DECAY, constant()], "dataset": DATA}
    ranking = run("selection", **request, parameters={"k": 0.5}).ranking
    assert [(row.model, row.k) for row in ranking] == [("decay", 0), ("model-2", 1)]
    with pytest.raises(InputError, match="None of the models has 'kk'; did you mean k"):
        run("selection", **request, parameters={"kk": 0.5})


def test_swansons_printed_sses_give_his_aicc_and_the_corrected_weights():
    sses = [696.60, 5.888, 2.206, 1.607, 1.123, 1.180, 0.986, 0.944, 618.80]
    ks = [2, 3, 3, 3, 3, 3, 4, 6, 2]
    scores = [least_squares_criteria(sse, 19, k).aicc for sse, k in zip(sses, ks, strict=True)]
    printed = [73.184, -14.659, -33.312, -39.331, -46.140, -45.200, -45.355, -38.039, 70.934]
    assert scores == pytest.approx(printed, abs=5e-4)
    assert np.round(akaike_weights(scores)[4:7], 4).tolist() == [0.4251, 0.2656, 0.2871]


def test_a_study_without_a_winner_keeps_its_ranking():
    result = run("study", models=[QUADRATIC], dataset=DATA)
    assert (len(result.ranking), result.best, result.levels) == (1, None, [])
    assert "no_monte_carlo" in codes(result)
