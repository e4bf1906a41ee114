"""Peaks against closed forms, scipy's smoothing spline and New York's AIDS diagnoses."""

import numpy as np
import pytest
from scipy.interpolate import PPoly, make_smoothing_spline

from hivfit import InputError
from tests.specimens import codes, run, table
from tests.support.processes import ROOT

NEW_YORK = ROOT.parent / "shared/data/newyork_msa_aids_diagnoses_1988-2018.csv"


def peaks(time, value, columns=None, **request):
    dataset = table(np.asarray(time, float).tolist(), np.array(value).tolist(), **(columns or {}))
    return run("peaks", dataset=dataset, **request)


def times(result):
    return [peak.time for peak in result.peaks]


def noisy(count, seed=0):
    rng = np.random.default_rng(seed)
    t = np.sort(rng.uniform(0, 10, count))
    return t, np.sin(t) + rng.normal(0, 0.2, count)


@pytest.mark.skipif(not NEW_YORK.exists(), reason="the New York series is not distributed")
def test_new_york():
    result = peaks(*np.loadtxt(NEW_YORK, delimiter=",", skiprows=1).T)
    found = [(round(peak.time), peak.highest, peak.minor) for peak in result.peaks]
    assert found == [
        (1993, True, False),
        (2000, False, False),
        (2003, False, False),
        (2016, False, True),
    ]
    assert result.end_maxima == []


def test_a_damped_wave():
    """exp(-t/5) sin t turns at atan 5 + k pi."""
    t = np.linspace(0, 18, 361)
    result = peaks(t, np.exp(-t / 5) * np.sin(t))
    turns = np.arctan(5) + np.pi * np.arange(6)
    heights = np.exp(-turns / 5) * np.sin(turns)
    assert times(result) == pytest.approx(turns[::2], abs=1e-5)
    assert [peak.value for peak in result.peaks] == pytest.approx(heights[::2], abs=1e-6)
    # Each one's base is the higher of the lowest points on its two sides.
    bases = [0, heights[3], heights[5]]
    assert [peak.prominence for peak in result.peaks] == pytest.approx(
        heights[::2] - bases, abs=1e-6
    )
    curvatures = [peak.curvature for peak in result.peaks]
    assert curvatures == pytest.approx(-1.04 * heights[::2], rel=1e-3)
    assert all(peak.iterations <= 8 for peak in result.peaks)
    assert [(end.end, end.highest) for end in result.end_maxima] == [("last", False)]


@pytest.mark.parametrize("smoothing", [0, 1e-4, 0.3, 50])
def test_the_curve_and_all_its_maxima_are_scipys(smoothing):
    t, y = noisy(60)
    sd = np.linspace(1, 3, 60)
    result = peaks(t, y, {"sd": sd.tolist()}, smoothing=smoothing, weighted=True)
    oracle = make_smoothing_spline(t, y, w=sd**-2 / np.mean(sd**-2), lam=smoothing)
    roots = PPoly.from_spline(oracle.derivative()).roots(extrapolate=False)
    assert result.curve.value == pytest.approx(oracle(result.curve.time), abs=1e-6)
    assert times(result) == pytest.approx(roots[oracle(roots, 2) < 0], abs=1e-6)


def test_the_default_minimises_the_cross_validation_score():
    t, y = noisy(25)

    def freedom_and_score(smoothing):
        hat = np.array([make_smoothing_spline(t, e, lam=smoothing)(t) for e in np.eye(25)]).T
        return np.trace(hat), np.square(y - hat @ y).sum() / (25 - np.trace(hat)) ** 2

    result = peaks(t, y)
    freedom, score = freedom_and_score(result.smoothing)
    assert result.degrees_of_freedom == pytest.approx(freedom)
    assert all(score < freedom_and_score(result.smoothing * k)[1] for k in (0.01, 0.95, 1.05, 100))
    assert peaks(t, y, degrees_of_freedom=freedom).smoothing == pytest.approx(result.smoothing)


def test_units_and_the_order_of_rows_do_not_matter():
    t, y = noisy(40)
    moved = peaks(1e9 + 86_400 * t[::-1], 1e-9 * y[::-1])
    assert (np.array(times(moved)) - 1e9) / 86_400 == pytest.approx(times(peaks(t, y)), abs=1e-5)


def test_replicates_count_as_their_mean_with_their_weight():
    t, y = noisy(30)
    doubled = peaks(np.tile(t, 2), np.concatenate([y - 1, y + 1]), smoothing=0.2)
    assert doubled.curve.value == pytest.approx(
        make_smoothing_spline(t, y, lam=0.1)(doubled.curve.time)
    )


def test_fewer_knots_than_times_give_the_same_curve():
    t = np.linspace(0, 10, 3000)
    y = np.sin(t) + np.random.default_rng(0).normal(0, 0.2, len(t))
    result = peaks(t, y)
    oracle = make_smoothing_spline(t, y, lam=result.smoothing)
    assert result.observations.fitted == pytest.approx(oracle(t), abs=1e-4)
    assert len(result.peaks) == 2
    assert result.warnings == []


def test_times_too_close_for_knots_are_reported():
    t = np.array([0, 1, 2, 3, 3 + 1e-9, 3 + 2e-9, 4, 5, 6])
    result = peaks(t, -((t - 3) ** 2))
    assert times(result) == pytest.approx([3], abs=1e-6)
    assert "limited_resolution" in codes(result)


@pytest.mark.parametrize(
    ("values", "ends"),
    [([1, 2, 3, 4, 5], ["last"]), ([4, 1, 0, 1, 4], ["first", "last"]), ([7] * 5, [])],
)
def test_an_end_is_no_peak(values, ends):
    result = peaks(range(5), values)
    assert (result.peaks, [end.end for end in result.end_maxima]) == ([], ends)
    assert "no_peak" in codes(result)
    assert ("highest_at_end" in codes(result)) == bool(ends)


def test_a_peak_exactly_on_a_knot_is_found_once():
    assert times(peaks(range(5), [0, 3, 4, 3, 0], smoothing=0)) == pytest.approx([2])


def test_min_prominence_sets_what_is_minor():
    result = peaks(range(7), [0, 5, 0, 1, 0, 9, 0], smoothing=0, min_prominence=3)
    assert [peak.minor for peak in result.peaks] == [False, True, False]


def test_a_peak_in_pure_noise_is_doubted():
    result = peaks(range(200), np.random.default_rng(0).normal(size=200), degrees_of_freedom=12)
    assert "peak_within_noise" in codes(result)


def test_limits_are_left_out_and_a_peak_in_their_gap_is_doubted():
    t = np.arange(13)
    below = (abs(t - 6) < 2).tolist()
    result = peaks(t, np.where(below, 1000, 36 - (t - 6) ** 2), {"below": below})
    assert times(result) == pytest.approx([6])
    assert result.peaks[0].value == pytest.approx(36, abs=0.1)
    assert {"limits_left_out", "peak_in_gap"} <= codes(result)


@pytest.mark.parametrize(
    ("change", "code"),
    [
        ({"series": None}, "series_required"),
        ({"series": "death"}, "unknown_series"),
        ({"window": [2000, 2002]}, "too_few_times"),
        ({"window": [2002, 2000]}, "invalid_window"),
        ({"smoothing": 1, "degrees_of_freedom": 5}, "invalid_smoothing"),
        ({"degrees_of_freedom": 36}, "invalid_smoothing"),
        ({"weighted": True}, "missing_sd"),
        ({"curve_points": 100_001}, "limit_exceeded"),
    ],
)
def test_mistakes_are_known_before_queueing(change, code):
    with pytest.raises(InputError) as caught:
        run("peaks", **{"dataset": "world-1990-2024", "series": "deaths", **change})
    assert caught.value.code == code


YEARS = np.arange(21.0)


@pytest.mark.parametrize("smoothing", [None, 0])
@pytest.mark.parametrize(
    ("value", "code"),
    [
        (np.minimum(np.minimum(YEARS, 20 - YEARS), 5), "flat_top"),
        (np.minimum(YEARS, 8), "flat_top"),
        (np.minimum(YEARS, 8) + YEARS / 1e4, "peak_not_in_values"),
    ],
)
def test_ringing_at_a_corner_is_not_passed_off_as_a_peak(value, code, smoothing):
    assert code in codes(peaks(YEARS, value, smoothing=smoothing))


def test_a_swing_far_above_the_values_is_reported():
    time, value = [0, 1, 1.001, 2, 3, 4, 5, 6], [0, 1, 1.2, 2, 1.5, 1, 0.5, 0]
    assert "peak_not_in_values" in codes(peaks(time, value, smoothing=0))


def test_a_peak_between_two_equal_values_is_a_true_one():
    result = peaks(YEARS, np.exp(-((YEARS - 9.5) ** 2) / 8), smoothing=0)
    assert [peak.time for peak in result.peaks if not peak.minor] == pytest.approx([9.5], abs=1e-4)
    assert not result.warnings
