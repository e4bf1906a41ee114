"""Estimated curves: where their knots go, and the parameters and priors that they stand for.

A curve is an input with a parameter at each knot. Its slopes s, which are h apart, follow
s[j] - persistence^h s[j-1] ~ N(0, roughness^2 h).
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hivfit.limits import Limits
from hivfit.models.document import EstimatedCurve, Input, ModelDocument
from hivfit.models.evaluate import Array
from hivfit.models.expression import TIME, Node, apply, number, substitute, symbol
from hivfit.models.inputs import interpolant
from hivfit.models.priors import PriorTerm, terms_of
from hivfit.models.system import Constant, Knots

_DEFAULT_KNOTS = 10
# How far a curve may leave a straight line over the data, by default: in its logarithm, or in
# multiples of its first guess.
_DEFAULT_BEND = 2.0
# Knots nearer than this share of the spacing are one.
_SAME = 1e-6


@dataclass(frozen=True)
class WrittenOut:
    node: Node
    knots: Knots
    parameters: dict[str, Constant]
    priors: list[PriorTerm]


def write_out(name: str, curve: EstimatedCurve) -> WrittenOut:
    """Fits to many areas have the same curves, which take as long to build as all the rest."""
    return _written_out(name, curve.model_dump_json())


@lru_cache(maxsize=32)
def _written_out(name: str, text: str) -> WrittenOut:
    curve = EstimatedCurve.model_validate_json(text)
    times = _knots(curve)
    # The brackets keep these apart from any name in a model.
    names = tuple(f"{name}[{index}]" for index in range(len(times)))
    heights = [symbol(one) for one in names]
    line = interpolant(times.tolist(), heights)
    node = apply("exp", line) if curve.scale == "log" else line
    guesses, size = _heights(curve, times).tolist(), _size(curve)
    slopes = [
        (after - before) * number(1 / width)
        for before, after, width in zip(heights, heights[1:], np.diff(times), strict=False)
    ]
    gaps = (times[2:] - times[:-2]) / 2
    roughness = _at(curve.roughness or _roughness(curve, times), times[1:-1])
    priors = [
        PriorTerm(after - number(curve.persistence**gap) * before, 0.0, sd * math.sqrt(gap))
        for before, after, gap, sd in zip(slopes, slopes[1:], gaps, roughness, strict=False)
    ]
    if curve.slope and slopes:
        priors += terms_of(curve.slope, slopes[0])
    if curve.level:
        [level] = substitute([node], {TIME: number(curve.level.time)})
        priors += terms_of(curve.level.prior, level)
    return WrittenOut(
        node,
        Knots(tuple(times.tolist()), names, curve.scale == "log"),
        {one: Constant(guess, True, size=size) for one, guess in zip(names, guesses, strict=True)},
        priors,
    )


def with_knots(document: ModelDocument, t0: float, end: float, limits: Limits) -> ModelDocument:
    """Each curve gets its knots: one at `end`, and more only to reach the time of its `level`."""
    placed = {}
    for name, curve in (document.curves or {}).items():
        given = np.unique(curve.knots or [t0])
        spacing = curve.spacing or (end - given[0] if end > given[0] else 1.0) / _DEFAULT_KNOTS
        count = _count(end - given[-1], spacing, limits, name)
        # A first gap of under half the spacing joins the next.
        count -= count > 1 and end - (count - 1) * spacing - given[-1] < (0.5 - _SAME) * spacing
        times = np.append(given, end - spacing * np.arange(count)[::-1])
        roughness = curve.roughness or _roughness(curve, times)
        more = _count(curve.level.time - times[-1], spacing, limits, name) if curve.level else 0
        times = np.append(times, times[-1] + spacing * np.arange(1, more + 1))
        curve = curve.model_copy(update={"spacing": float(spacing), "roughness": roughness})
        placed[name] = _through(curve, times, _heights(curve, times))
    return _with(document, placed)


def continued(document: ModelDocument, end: float, limits: Limits) -> ModelDocument:
    """Each curve of a fit gets more knots until `end`, at the heights that its prior expects."""
    longer = {}
    for name, curve in (document.curves or {}).items():
        assert curve.spacing is not None
        times = _knots(curve)
        heights = _heights(curve, times)
        count = _count(end - times[-1], curve.spacing, limits, name)
        if len(times) > 1:
            width = times[-1] - times[-2]
            slope = (heights[-1] - heights[-2]) / width
            gaps = (width + curve.spacing) / 2 + curve.spacing * np.arange(count)
        else:
            slope = (curve.slope and curve.slope.mean) or 0.0
            gaps = curve.spacing * np.arange(count)
        rises = np.cumsum(slope * curve.persistence**gaps) * curve.spacing
        later = times[-1] + curve.spacing * np.arange(1, count + 1)
        longer[name] = _through(
            curve, np.append(times, later), np.append(heights, heights[-1] + rises)
        )
    return _with(document, longer)


def with_values(document: ModelDocument, values: Mapping[str, Sequence[float]]) -> ModelDocument:
    """Each curve of a fit, with these values at its knots."""
    changed = {
        name: curve.model_copy(update={"value": Input(time=curve.knots, value=[*values[name]])})
        for name, curve in (document.curves or {}).items()
    }
    return _with(document, changed)


def as_symbols(document: ModelDocument) -> ModelDocument:
    """For printing: each curve keeps its name in the equations, in place of a sum over knots."""
    parameters = {**document.parameters, **dict.fromkeys(document.curves or (), 1.0)}
    return document.model_copy(update={"parameters": parameters, "curves": None})


def _with(document: ModelDocument, curves: dict[str, EstimatedCurve]) -> ModelDocument:
    return document.model_copy(update={"curves": curves}) if curves else document


def _count(length: float, spacing: float, limits: Limits, name: str) -> int:
    count = max(0, math.ceil(min(length / spacing, 1e18) - _SAME))
    limits.check("max_estimated_parameters", count, f"knots of {name}", ("curves", name, "spacing"))
    return count


def _knots(curve: EstimatedCurve) -> Array:
    """Until they are placed, the times of its first guess are among them."""
    times = np.union1d(curve.knots, curve.value.time if isinstance(curve.value, Input) else [])
    return times if len(times) else np.zeros(1)


def _through(curve: EstimatedCurve, times: Array, heights: Array) -> EstimatedCurve:
    values = np.exp(np.clip(heights, -600, 600)) if curve.scale == "log" else heights
    table = Input.model_construct(time=times.tolist(), value=values.tolist())
    return curve.model_copy(update={"knots": table.time, "value": table})


def _heights(curve: EstimatedCurve, times: Array) -> Array:
    """The first guess, on the curve's scale."""
    return _at(curve.value, times, curve.scale == "log")


def _at(given: float | Input, times: Array, as_logs: bool = False) -> Array:
    table = given if isinstance(given, Input) else Input(time=[0], value=[given])
    order = np.argsort(table.time)
    known, values = np.array(table.time)[order], np.array(table.value, float)[order]
    if table.interpolation == "step":
        times = known[np.maximum(np.searchsorted(known, times, side="right") - 1, 0)]
    return np.asarray(np.interp(times, known, np.log(values) if as_logs else values))


def _size(curve: EstimatedCurve) -> float:
    """A change in height that is large, and not absurd."""
    if curve.scale == "log":
        return 1.0
    guesses = curve.value.value if isinstance(curve.value, Input) else [curve.value]
    return float(np.abs(np.array(guesses, float)).max()) or 1.0


def _roughness(curve: EstimatedCurve, times: Array) -> float:
    """After a time T, a slope that walks at random has moved the curve by roughness sqrt(T^3/3)."""
    span = float(times[-1] - times[0]) or 1.0
    return min(max(_DEFAULT_BEND * _size(curve) * math.sqrt(3 / span) / span, 1e-100), 1e100)
