"""Chen, Dale, He and Le (2017) on their Table 1. Expected values were computed with scipy."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.optimize import least_squares, minimize_scalar

from tests.specimens import codes, run

STATES = ["diagnosed", "undiagnosed"]


def estimate(**request):
    return run("transitions", **{"dataset": "us-diagnosis-2007-2013", "states": STATES, **request})


def observed(result):
    return np.array([result.series[name].observed for name in STATES]).T


def exponents(result):
    return [complex(z.re, z.im) for z in result.exponents]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"method": "consecutive-pair"}, [0.97777, 0.26260, -0.03561, 1.14927]),
        ({"method": "arithmetic-mean"}, [0.99476, 0.18018, 0.02522, 0.81610]),
        ({}, [1.00131, 0.14040, 0.02457, 0.83461]),
        ({"method": "distant-pair"}, [0.99654, 0.16769, 0.02308, 0.85250]),
        ({"method": "root", "origins": [2007, 2010]}, [1.00385, 0.12729, 0.02290, 0.84355]),
        ({"method": "root", "lag": 4}, [1.00092, 0.14246, 0.02989, 0.80209]),
        ({"method": "geometric-mean"}, [0.99243, 0.19535, 0.02905, 0.79375]),
    ],
)
def test_discrete_estimates(settings, expected):
    assert np.ravel(estimate(**settings).matrix) == pytest.approx(expected, abs=5e-6)


def test_all_five_consecutive_pairs_are_shown():
    result = estimate(method="consecutive-pair")
    data = observed(result)
    assert [each.origins for each in result.local_estimates] == [
        [year, year + 1] for year in range(2007, 2012)
    ]
    for at, each in enumerate(result.local_estimates):
        assert data[at : at + 2] @ np.transpose(each.matrix) == pytest.approx(data[at + 1 : at + 3])
    assert {"poor_fit", "negative_entry"} <= codes(result)
    assert "ill_conditioned" in codes(estimate(method="arithmetic-mean"))


def test_the_distant_pair_gives_the_constants_of_equation_51():
    result = estimate(method="distant-pair")
    found = result.constants
    assert found.delta == pytest.approx(0.168, abs=5e-4)  # misprinted as 0.185
    assert found.gamma0 == pytest.approx(0.04, abs=5e-3)
    assert found.gamma1 == pytest.approx(0.99654 - 1 + 0.02308 + 0.019, abs=1e-5)
    assert found.beta == pytest.approx(0.4, abs=5e-3)
    assert found.impossible == []
    assert result.warnings == []


def test_impossible_constants_are_flagged():
    result = estimate()
    assert result.constants.gamma0 == pytest.approx(0.83461 - 1 + 0.14040 + 0.019, abs=1e-5)
    assert result.constants.impossible == ["gamma0"]
    assert codes(result) == {"impossible_constant"}
    assert estimate(diagnosis={"mortality_undiagnosed": 0.05}).constants.impossible == []


def test_the_constants_follow_the_names_and_not_the_order():
    usual, swapped = estimate(), estimate(states=STATES[::-1])
    assert np.flip(swapped.matrix) == pytest.approx(np.array(usual.matrix))
    assert swapped.constants.delta == pytest.approx(usual.constants.delta)
    assert swapped.constants.beta == pytest.approx(usual.constants.beta)


def test_all_lags_is_the_optimum_of_its_sum():
    result = estimate(method="all-lags")
    data = observed(result)

    def residuals(entries):
        step = entries.reshape(2, 2).T
        parts = [data[k:] - data[:-k] @ np.linalg.matrix_power(step, k) for k in range(1, 7)]
        return np.concatenate(parts).ravel()

    oracle = least_squares(residuals, np.eye(2).ravel(), jac="3-point", xtol=1e-14, ftol=1e-14)
    assert np.ravel(result.matrix) == pytest.approx(oracle.x, abs=1e-6)
    assert result.all_lags_sse == pytest.approx(2 * oracle.cost)
    one_lag = estimate(method="all-lags", lag=1)
    assert np.array(one_lag.matrix) == pytest.approx(np.array(estimate().matrix))


@pytest.mark.parametrize("method", ["continuous-real", "continuous"])
def test_two_real_exponents(method):
    result = estimate(method=method)
    assert exponents(result) == pytest.approx([0.0200, -0.2157], abs=5e-5)
    assert np.ravel(result.rates) == pytest.approx([0.00035, 0.14768, 0.02875, -0.19604], abs=5e-6)
    assert result.sse == pytest.approx(6.871, abs=5e-4)
    assert result.constants.delta == pytest.approx(0.148, abs=5e-4)


def test_the_dominant_term():
    result = estimate(method="continuous-dominant", t0=2006)
    assert result.dominant.amplitude == pytest.approx(927.748, abs=5e-4)
    assert result.dominant.exponent == pytest.approx(0.0236, abs=5e-5)
    assert result.exponents[0].re == pytest.approx(result.dominant.exponent)


def test_a_fixed_exponent():
    result = estimate(method="continuous-real", exponent=0.0236)
    assert exponents(result) == pytest.approx([0.0236, -0.2207], abs=5e-5)
    assert result.sse == pytest.approx(22.191, abs=5e-4)


def test_a_complex_pair_with_a_fixed_real_part():
    result = estimate(method="continuous-complex", exponent=0.0236)
    assert exponents(result) == pytest.approx([0.0236 + 0.0289j, 0.0236 - 0.0289j], abs=5e-5)
    assert result.sse == pytest.approx(89.768, abs=5e-4)
    assert "double_root" not in codes(result)


def test_a_free_complex_pair_degenerates():
    result = estimate(method="continuous-complex")
    t, data = np.arange(7), observed(result)

    def sse_of_double(root):
        return np.linalg.lstsq(np.exp(root * t)[:, None] * np.vander(t, 2), data)[1].sum()

    root = minimize_scalar(sse_of_double, bounds=(-0.05, 0.005), options={"xatol": 1e-10}).x
    assert root == pytest.approx(-0.01065, abs=5e-6)
    assert exponents(result) == pytest.approx([root, root], abs=1e-7)
    assert result.sse == pytest.approx(51.86, abs=5e-3)
    assert "double_root" in codes(result)
    curve = np.array([result.series[name].fitted for name in STATES]).T
    assert curve[:-1] @ np.transpose(result.matrix) == pytest.approx(curve[1:])


@pytest.mark.parametrize(
    ("first", "second", "basis", "sse", "digits"),
    [
        ((14.12, 79.86), (892.3, 115.57), (-0.1919, 0.0273), 124.96, 2),
        ((922.1, 115.9), (-20.4, 77.6), (0.0236, -0.172), 90.15, 2),
        ((904.12, 182.7), (-117, 420), 0.0236 - 0.017j, 342.28, 2),
        ((902.4, 184), (-476.3, 149.5), 0.0088 - 0.036j, 1679.2, 1),
    ],
)
def test_the_printed_curves_are_no_optima(first, second, basis, sse, digits):
    """Equations 17, 22, 25 and 29, against the bundled data."""
    t = np.arange(1, 8)
    if isinstance(basis, complex):
        terms = np.column_stack([np.exp(basis * t).real, np.exp(basis * t).imag])
    else:
        terms = np.exp(np.outer(t, basis))
    residuals = observed(estimate()) - terms @ np.array([first, second])
    assert round(np.square(residuals).sum(), digits) == sse


@pytest.mark.parametrize(
    ("beta", "growth"),
    [(0.8, [0.00965, -0.18351]), (1, [0.0078, -0.1763]), (0, [0.01587, -0.21117])],
)
def test_growth_rates_and_constants_come_back_from_system_3(beta, growth):
    gamma0, gamma1, delta, death = 0.0927, 0.0268, 0.25, 0.019
    rates = np.array(
        [[beta * gamma1 - death, delta], [(1 - beta) * gamma1, gamma0 - delta - death]]
    )
    data = np.array([expm(rates * t) @ [900, 200] for t in range(8)]).T
    series = {
        name: {"time": list(range(8)), "value": row.tolist()}
        for name, row in zip(STATES, data, strict=True)
    }
    result = estimate(dataset={"series": series}, method="continuous-real")
    found = result.constants
    assert exponents(result) == pytest.approx(growth, abs=5e-6)
    assert [found.beta, found.gamma0, found.gamma1, found.delta] == pytest.approx(
        [beta, gamma0, gamma1, delta], abs=1e-7
    )
    assert found.impossible == []
