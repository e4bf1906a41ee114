"""Smooth the measurements, and describe the maxima of the curve."""

import numpy as np
from scipy.signal import peak_prominences

from hivfit.analysis.peaks.request import Measurements, PeaksRequest
from hivfit.analysis.peaks.result import (
    EndMaximum,
    LocalMaximum,
    PeaksResult,
    SmoothCurve,
    SmoothedObservations,
)
from hivfit.analysis.peaks.ringing import unsupported_peaks
from hivfit.analysis.peaks.spline import MOST_KNOTS, Spline, smooth
from hivfit.analysis.peaks.turning_points import turning_points
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

_LONG_GAP = 2.5


def find_peaks(request: PeaksRequest, data: Measurements) -> PeaksResult:
    start, span = float(data.times[0]), float(np.ptp(data.times))
    floor, height = float(data.values.min()), float(np.ptp(data.values)) or 1.0
    spline = smooth(
        (data.times - start) / span,
        (data.values - floor) / height,
        data.weights,
        None if request.smoothing is None else request.smoothing / span**3,
        request.degrees_of_freedom,
    )

    def curve(times: Array) -> Array:
        return np.asarray(floor + height * spline.curve((times - start) / span))

    fitted = curve(data.times)
    sse = float(data.weights @ (data.values - fitted) ** 2)
    turns = turning_points(spline.curve)
    levels = spline.curve(np.array([turn.time for turn in turns]))
    threshold = request.min_prominence
    if threshold is None:
        threshold = 0.01 * height * float(np.ptp(levels)) if turns else 0.0
    error = _standard_error(sse, len(fitted), spline.freedom)
    highest = levels >= levels.max(initial=-np.inf) - 1e-12
    inner = [
        at
        for at in range(1, len(turns) - 1)
        if turns[at].is_maximum and levels[at] > max(levels[at - 1], levels[at + 1])
    ]
    prominences = height * peak_prominences(levels, inner)[0] if inner else []
    peaks = [
        LocalMaximum(
            time=start + span * turns[at].time,
            value=floor + height * levels[at],
            prominence=prominence,
            minor=bool(prominence < threshold),
            within_noise=error is not None and bool(prominence < 2 * error),
            highest=bool(highest[at]),
            curvature=height * float(spline.curve(turns[at].time, 2)) / span**2,
            iterations=turns[at].iterations,
        )
        for at, prominence in zip(inner, prominences, strict=True)
    ]
    valleys = [
        (start + span * turns[at - 1].time, start + span * turns[at + 1].time) for at in inner
    ]
    ends = [
        EndMaximum(
            end="last" if at else "first",
            time=data.times[at],
            value=fitted[at],
            highest=bool(highest[at]),
        )
        for at in (0, -1)
        if turns and turns[at].is_maximum
    ]
    grid = np.linspace(data.times[0], data.times[-1], request.curve_points)
    return PeaksResult(
        series=data.name,
        peaks=peaks,
        end_maxima=ends,
        smoothing=spline.smoothing * span**3 if request.smoothing is None else request.smoothing,
        degrees_of_freedom=spline.freedom,
        min_prominence=threshold,
        standard_error=error,
        sse=sse,
        curve=SmoothCurve(time=grid.tolist(), value=curve(grid).tolist()),
        observations=SmoothedObservations(
            time=data.times.tolist(), observed=data.values.tolist(), fitted=fitted.tolist()
        ),
        warnings=[
            *data.warnings,
            *_curve_doubts(spline, data),
            *_peak_doubts(peaks, ends, data),
            *unsupported_peaks(list(zip(peaks, valleys, strict=True)), data),
        ],
    )


def _standard_error(sse: float, count: int, freedom: float) -> float | None:
    """Of the curve at a typical time; None where it interpolates and leaves no measure of noise."""
    return float(np.sqrt(sse / (count - freedom) * freedom / count)) if count > freedom else None


def _curve_doubts(spline: Spline, data: Measurements) -> list[Notice]:
    notices, distinct = [], len(np.unique(data.times))
    crowded = spline.knots < min(distinct, MOST_KNOTS)
    if spline.knots < distinct and (crowded or spline.freedom > spline.knots / 2):
        message = (
            f"The spline has {spline.knots:,} knots for {distinct:,} times, so narrow peaks may be "
            "missed or misplaced. Use a shorter window."
        )
        notices.append(Warn.limited_resolution(message))
    if spline.smoothing > 0 and len(data.times) - spline.freedom < 1:
        message = (
            "The curve all but passes through every value, so noise cannot be told from peaks. "
            "If the values are noisy, set degrees_of_freedom lower."
        )
        notices.append(Warn.nearly_interpolating(message))
    return notices


def _peak_doubts(
    peaks: list[LocalMaximum], ends: list[EndMaximum], data: Measurements
) -> list[Notice]:
    notices = [
        Warn.highest_at_end(
            f"The curve is highest at its {end.end} time, {end.time:.10g}. That is no "
            "peak: the true one may lie beyond the data.",
        )
        for end in ends
        if end.highest
    ]
    if not peaks:
        message = "The curve has no maximum between its ends."
        if data.values.max() > max(data.values[0], data.values[-1]):
            message += " The values do have one; raise degrees_of_freedom to follow them closer."
        notices.append(Warn.no_peak(message))
    if weak := [peak for peak in peaks if peak.within_noise and not peak.minor]:
        message = (
            f"The peak at {weak[0].time:.6g} rises by less than twice the curve's standard error, "
            f"so it may be noise ({len(weak)} such peaks in all)."
        )
        notices.append(Warn.peak_within_noise(message))
    times = np.unique(data.times)
    gaps = np.diff(times)
    long = gaps > _LONG_GAP * np.median(gaps)
    places = np.searchsorted(times, [peak.time for peak in peaks]).clip(1, len(gaps)) - 1
    unseen = [at for at, peak in zip(places, peaks, strict=True) if long[at] and not peak.minor]
    if unseen:
        message = (
            f"A peak lies in the gap between times {times[unseen[0]]:.10g} and "
            f"{times[unseen[0] + 1]:.10g}, so its time and height are the spline's guess "
            f"({len(unseen)} such peaks in all)."
        )
        notices.append(Warn.peak_in_gap(message))
    return notices
