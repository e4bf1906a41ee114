import tracemalloc

import pytest

from benchmarks.limits import past_each_limit
from hivfit import InputError
from hivfit.analysis.registry import ANALYSES
from hivfit.limits import Limits
from tests.specimens import run

KINDS = {analysis.path: kind for kind, analysis in ANALYSES.items()}
CASES = {limit: (KINDS[path], request) for limit, path, request in past_each_limit()}


def test_every_limit_on_size_has_a_case():
    assert set(Limits.model_fields) - set(CASES) == {"max_symbolic_seconds"}


@pytest.mark.parametrize("limit", CASES)
def test_input_past_a_limit_is_refused_by_name_before_memory_is_spent(limit):
    kind, request = CASES[limit]
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=limit):
            run(kind, **request)
        assert tracemalloc.get_traced_memory()[1] < 20_000_000
    finally:
        tracemalloc.stop()


def test_stages_count_towards_a_models_length():
    flow = {"from": "I", "rate": "I" + "*t" * 1000, "progression": True}
    model = {"states": {"I": {"initial": 1, "stages": 200}}, "flows": [flow]}
    with pytest.raises(InputError, match="max_model_length"):
        run("simulation", model=model, times=[0])
