"""Where the searches begin."""

import math
from dataclasses import replace

import numpy as np

from hivfit.dynamics.reproduction import next_generation
from hivfit.errors import AnalysisError
from hivfit.inference.dates import Span, estimated_dates, likely_range
from hivfit.inference.priors import quantiles
from hivfit.models.evaluate import Array
from hivfit.models.system import Constant, System

# Where a side has no bound, starts reach this factor from the first guess.
_REACH = 30.0
_MULTIPLES = np.array([1.0, 1 / _REACH, _REACH])


def draw_starts(system: System, span: Span, seed: int, first: int, stop: int) -> Array:
    """Starts number `first` to `stop`, one to a row. Start 0 is the model's own values.

    A start depends on the seed and its number alone.
    """
    parameters = [system.parameters[name] for name in system.estimated]
    if stop == 1:
        return np.array([[parameter.value for parameter in parameters]])
    draws = np.random.default_rng([seed, 0]).random((stop, len(parameters) + 1))[first:]
    starts = np.empty((stop - first, len(parameters)))
    dates = estimated_dates(system, span)
    columns: dict[str, int] = {}
    for column, (name, parameter) in enumerate(zip(system.estimated, parameters, strict=True)):
        if name in dates and not (parameter.start or parameter.prior):
            parameter = replace(parameter, start=likely_range(system, name, span))
        # The knots of a curve move together.
        own = columns.setdefault(system.label(name), column)
        starts[:, column] = _spread(parameter, draws[:, own])
    if system.starts and system.starts.solve_for in system.estimated:
        low, high = system.starts.r0
        _solve_for_r0(system, span[0], starts, low + (high - low) * draws[:, -1])
    if first == 0:
        starts[0] = [parameter.value for parameter in parameters]
    return starts


def _spread(parameter: Constant, draws: Array) -> Array:
    """Map uniform draws onto the parameter's range, evenly in the logarithm if it is positive."""
    value, lower, upper = parameter.value, parameter.lower, parameter.upper
    if parameter.start:
        low, high = parameter.start
        return low + (high - low) * draws
    if parameter.size:
        return value + parameter.size * (2 * draws - 1)
    if parameter.prior:
        return quantiles(parameter, 0.005 + 0.99 * draws)
    if lower >= 0 and (value > 0 or math.isfinite(upper)):
        value = value or upper / _REACH
        low = lower if lower > 1e-14 * value else value / _REACH
        high = upper if math.isfinite(upper) else value * _REACH
        return np.exp(math.log(low) + (math.log(high) - math.log(low)) * draws)
    reach = 3 * (abs(value) or 1.0)
    low = lower if math.isfinite(lower) else value - reach
    high = upper if math.isfinite(upper) else value + reach
    return low * (1 - draws) + high * draws


def _solve_for_r0(system: System, t0: float, starts: Array, wanted: Array) -> None:
    """Adjust one column by the secant method on logarithms; one step if R0 is proportional to it.

    A row for which that fails keeps its plain random draw.
    """
    assert system.starts is not None
    name = system.starts.solve_for
    column, parameter = system.estimated.index(name), system.parameters[name]
    try:
        method = next_generation(system)
    except AnalysisError:
        return
    # The model's own values come last, three times over, to show whether it is proportional.
    rows = np.vstack([starts, np.tile(system.vector({}), (len(_MULTIPLES), 1))])
    rows[len(starts) :, column] *= _MULTIPLES
    with np.errstate(all="ignore"):
        found = method.at(system.values | dict(zip(system.estimated, rows.T, strict=True)), t0).r0
        r0, own = found[: len(starts)], found[len(starts) :] / _MULTIPLES
        is_proportional = np.ptp(own) < 1e-9 * own[0]
        values = {**system.values, **dict(zip(system.estimated, starts.T, strict=True))}
        x, slope, previous = np.log(starts[:, column]), np.ones(len(starts)), None
        for _ in range(12):
            miss = np.log(r0 / wanted)
            open_rows = np.abs(miss) > 1e-9
            if not open_rows.any():
                break
            if previous is not None:
                slope = (miss - previous[1]) / (x - previous[0])
            previous = x, miss
            x = np.where(open_rows, x - np.clip(miss / slope, -20, 20), x)
            if is_proportional:
                r0 = r0 * np.exp(x - previous[0])
            else:
                r0 = method.at({**values, name: np.exp(x)}, t0).r0
        solved = np.clip(np.exp(x), parameter.lower, parameter.upper)
        starts[:, column] = np.where(np.abs(miss) < 1e-3, solved, starts[:, column])
