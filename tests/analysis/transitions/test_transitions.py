"""Transition matrices from series whose matrix is known, and from series that have none."""

import numpy as np
import pytest
from scipy.linalg import block_diag, expm

from hivfit import HivfitError, InputError
from tests.specimens import codes, run

THREE = np.array([[0.9, 0.05, 0.0], [0.15, 0.6, 0.1], [0.0, 0.3, 0.8]])
TWO = np.array([[0.9, 0.3], [0.2, 0.6]])
DISCRETE = [
    "least-squares",
    "consecutive-pair",
    "arithmetic-mean",
    "geometric-mean",
    "distant-pair",
    "root",
    "all-lags",
]


def orbit(matrix, count, start=(100, 10, 40)):
    return np.array(
        [np.linalg.matrix_power(matrix, k) @ start[: len(matrix)] for k in range(count)]
    )


def flow(rates, times, start=(100, 10, 40, 70)):
    return np.array([expm(np.array(rates) * t) @ start[: len(rates)] for t in times])


def request(rows, times=None):
    times = [float(t) for t in (range(len(rows)) if times is None else times)]
    columns = np.transpose(rows).tolist()
    series = {f"s{k}": {"time": times, "value": column} for k, column in enumerate(columns)}
    return {"dataset": {"series": series}, "states": list(series)}


def estimate(rows, times=None, **settings):
    return run("transitions", **{**request(rows, times), **settings})


def refusal(rows, times=None, **settings):
    with pytest.raises(InputError) as caught:
        estimate(rows, times, **settings)
    return caught.value


@pytest.mark.parametrize("method", [*DISCRETE, "continuous-real"])
@pytest.mark.parametrize("matrix", [np.array([[1.1]]), THREE], ids=["one", "three"])
def test_each_method_recovers_a_matrix_from_shuffled_rows(method, matrix):
    order = np.random.default_rng(0).permutation(9)
    result = estimate(orbit(matrix, 9)[order], 2000 + order, method=method)
    assert np.array(result.matrix) == pytest.approx(matrix, abs=1e-7)
    assert [z.re for z in result.eigenvalues] == pytest.approx(
        sorted(np.linalg.eigvals(matrix))[::-1]
    )
    assert result.sse == pytest.approx(0, abs=1e-10)
    assert result.constants is None


def test_fitted_values_are_one_step_predictions():
    series = estimate([[1], [2], [3]]).series["s0"]  # T = (1*2 + 2*3) / (1 + 4)
    assert series.fitted == [None, pytest.approx(1.6), pytest.approx(3.2)]
    assert series.residual == [None, pytest.approx(0.4), pytest.approx(-0.2)]


def test_the_geometric_mean_of_numbers_is_the_usual_one():
    assert estimate([[1], [2], [16]], method="geometric-mean").matrix == [[pytest.approx(4)]]


def test_units_of_very_different_size_are_not_ill_conditioned():
    result = estimate(orbit(TWO, 6) * [1e9, 1e-9])
    assert np.array(result.matrix) == pytest.approx(TWO * [[1, 1e18], [1e-18, 1]], rel=1e-9, abs=0)
    assert "ill_conditioned" not in codes(result)


@pytest.mark.parametrize(
    "rates",
    [
        [[-0.1, 2.0], [-2.0, -0.05]],
        [[-0.2, 0.0], [0.7, -0.2]],
        [[-0.1, 1.0, 0.0], [-1.0, -0.1, 0.2], [0.1, 0.0, -0.4]],
        block_diag([[-0.1, 1.3], [-1.3, -0.1]], [[0.05, 0.4], [-0.4, 0.05]]),
    ],
    ids=["spiral", "double", "three", "two-spirals"],
)
def test_continuous_fits_take_uneven_times(rates):
    times = np.sort(np.random.default_rng(1).uniform(0, 12, 25))
    result = estimate(flow(rates, times), times, method="continuous")
    assert np.array(result.rates) == pytest.approx(np.array(rates), abs=1e-6)
    assert ("double_root" in codes(result)) == (rates[0][1] == 0)


@pytest.mark.parametrize("seed", range(3))
def test_no_point_of_a_fine_grid_beats_the_search(seed):
    """Random walks fit many oscillations about equally badly, which traps a local search."""
    t, data = np.arange(12), np.random.default_rng(seed).normal(size=(12, 2)).cumsum(axis=0)
    roots = np.add.outer(np.linspace(-1, 1, 81), 1j * np.linspace(0.001, 3.1, 200)).ravel()
    waves = np.exp(np.outer(roots, t))
    bases = np.linalg.qr(np.stack([waves.real, waves.imag], axis=2))[0]
    best = np.square(data).sum() - np.square(bases.swapaxes(1, 2) @ data).sum(axis=(1, 2)).max()
    assert estimate(data, method="continuous-complex").sse <= best


def test_real_exponents_for_a_spiral_merge():
    data = flow([[-0.1, 0.3], [-0.3, -0.1]], range(8))
    assert "double_root" in codes(estimate(data, method="continuous-real"))


def test_a_term_seen_at_one_time_only_is_reported():
    data = flow([[-0.1, 0], [1, -30]], range(8))
    assert "exponent_undetermined" in codes(estimate(data, method="continuous"))


@pytest.mark.parametrize("method", [*DISCRETE, "continuous"])
@pytest.mark.parametrize("second", [0, 3])
def test_dependent_states_are_refused(method, second):
    assert (
        refusal(np.outer(1.1 ** np.arange(6), [1, second]), method=method).code == "singular_data"
    )


def test_a_negative_eigenvalue_has_no_even_root_or_logarithm_but_an_odd_root():
    flipping = np.array([[0.2, 0.9], [0.8, 0.1]])  # eigenvalues 1 and -0.7
    data = orbit(flipping, 8)
    error = refusal(data, method="geometric-mean")
    assert (error.code, "-0.7" in error.detail) == ("no_real_logarithm", True)
    assert np.array(estimate(data, method="root", lag=3).matrix) == pytest.approx(flipping)
    assert "poor_fit" in codes(estimate(data, method="root", lag=2))  # the other branch
    assert refusal([[1, 0], [0, 1], [1, 0], [0, -4]], method="root").code == "no_real_root"


def test_uneven_years_are_refused_or_skipped_on_request():
    years = [0, 1, 2, 4, 5, 6]
    data = orbit(TWO, 7)[years]
    error = refusal(data, years)
    assert (error.code, "Times 2 and 4" in error.detail) == ("uneven_times", True)
    for method in DISCRETE:
        result = estimate(data, years, skip_gaps=True, method=method)
        assert np.array(result.matrix) == pytest.approx(TWO)
        assert "gaps_skipped" in codes(result)
    assert refusal(data, [0, 1, 2, 3.5, 5, 6], skip_gaps=True).code == "uneven_times"
    assert np.array(estimate(data, years, window=[4, 6]).matrix) == pytest.approx(TWO)


@pytest.mark.parametrize("flaw", ["null", "below"])
def test_gaps_and_limits_are_never_used(flaw):
    asked = request(orbit(TWO, 7))
    series = asked["dataset"]["series"]["s1"]
    series["value"][3] = None if flaw == "null" else 1000
    series["below"] = [flaw == "below" and k == 3 for k in range(7)]
    with pytest.raises(InputError, match="s1 has no measurement at time 3"):
        run("transitions", **asked)
    result = run("transitions", **asked, skip_gaps=True)
    assert np.array(result.matrix) == pytest.approx(TWO)
    assert "times_skipped" in codes(result)


def test_a_step_other_than_one_is_pointed_out():
    result = estimate(orbit(TWO, 5), range(1990, 2015, 5))
    assert (result.step, "step_not_one" in codes(result)) == (5, True)
    assert np.array(result.rates) == pytest.approx((TWO - np.eye(2)) / 5)
    months = estimate(orbit(TWO, 13), np.round(2020 + np.arange(13) / 12, 3), step=1 / 12)
    assert np.array(months.matrix) == pytest.approx(TWO)
    assert "step_not_one" not in codes(months)


def test_a_perfect_fit_without_spare_data_is_pointed_out():
    assert "exactly_determined" in codes(estimate(orbit(TWO, 3)))


@pytest.mark.parametrize(
    ("settings", "code"),
    [
        ({"states": ["s0", "s2"]}, "unknown_series"),
        ({"states": ["s0", "s0"]}, "repeated_state"),
        ({"times": [0, 1, 1, 2, 3]}, "repeated_time"),
        ({"window": [0, 1]}, "too_few_times"),
        ({"window": [3, 1]}, "invalid_window"),
        ({"lag": 2}, "unused_field"),
        ({"method": "root", "lag": 4}, "too_few_times"),
        ({"method": "distant-pair", "origins": [0]}, "invalid_origins"),
        ({"method": "distant-pair", "origins": [0, 4]}, "invalid_origins"),
        ({"method": "continuous-real", "exponent": 1e3}, "exponent_too_large"),
        ({"method": "continuous-complex", "states": ["s0"]}, "too_few_states"),
        ({"diagnosis": {"diagnosed": "s3"}}, "unknown_state"),
        ({"states": [f"s{k}" for k in range(201)]}, "limit_exceeded"),
    ],
)
def test_mistakes_are_known_before_queueing(settings, code):
    assert refusal(orbit(TWO, 5), **settings).code == code


def test_the_work_of_all_lags_is_bounded():
    data = np.random.default_rng(0).normal(size=(1000, 2))
    assert refusal(data, method="all-lags").code == "limit_exceeded"


def test_a_matrix_too_large_to_hold_is_an_error():
    with pytest.raises(HivfitError, match="too large"):
        estimate([[1], [2], [4]], method="continuous", step=1e6)
