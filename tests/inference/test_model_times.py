"""A model's own `t0` and `offsets`, in each analysis that depends on them."""

import numpy as np
import pytest

from tests.specimens import free, one_state, run, table


def test_a_first_value_measured_after_t0_is_estimated():
    model = one_state("r*x", "x0", x0={"value": 1, "from_data": "y"}, r=free(0.1))
    time = np.arange(8.0)
    data = table(time, 100 * np.exp(0.2 * (time + 1)), "y")
    model |= {"observables": {"y": "x"}, "offsets": {"y": 1}}
    result = run("fit", model=model, dataset=data, starts=1)
    assert [result.parameters[name].value for name in ("x0", "r")] == pytest.approx([100, 0.2])


def test_equilibria_hold_the_rates_at_the_models_t0():
    model = {
        "t0": 2000,
        "states": {"S": 99, "I": 1},
        "flows": [
            {"from": "S", "to": "I", "rate": "0.3*exp(200 - t/10)*S*I/(S + I)", "infection": True},
            {"from": "I", "to": "S", "rate": "0.1*I"},
        ],
    }
    assert run("equilibria", model=model).r0 == pytest.approx(3)


def test_structural_identifiability_starts_at_the_models_t0():
    result = run("structural", model=one_state("-b*x/t", 1, b=free(1)) | {"t0": 3})
    assert result == run("structural", model=one_state("-b*x/t", 1, b=free(1)), t0=3)
