"""Reasons not to trust an integral estimate."""

from collections.abc import Mapping

import numpy as np

from hivfit.inference.integral.matching import CheckedMatch, Match
from hivfit.inference.integral.setup import Setup
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

# Shares of an estimate beyond which the quadrature, or anything else, has moved it too far.
_QUADRATURE_TOLERATED = 1e-3
TOLERATED = 1e-2


def match_doubts(setup: Setup, checked: CheckedMatch) -> list[Notice]:
    found = checked.match
    return [
        *_undetermined(setup, found),
        *_quadrature(setup, checked),
        *_outside_bounds(setup, found),
        *_not_restored(setup, checked),
        *_negative(setup, found),
    ]


def distance_doubts(setup: Setup, found: Match, step: Array) -> list[Notice]:
    """`step` leads to least squares, to first order: the estimates, then the restored start."""
    count = len(found.values)
    shares = _shares(setup, found, step[:count])
    restored = [name for name in setup.system.states if name in found.states]
    for name, change in zip(restored, step[count:], strict=True):
        path = np.abs(found.states[name])
        if path.any() and not found.undetermined.any():
            shares[f"the start of {name}"] = abs(change) / max(path[0], 0.1 * path.max())
    if not (worst := _worst(shares, TOLERATED)):
        return []
    message = (
        f"Least squares on the solved model would move {worst}. Noise, sparse times or a model "
        'that does not fit bias integral estimates; refine them with "start_from": "integral" '
        "and levenberg-marquardt."
    )
    return [Warn.far_from_least_squares(message)]


def _shares(setup: Setup, found: Match, changes: Array) -> dict[str, float]:
    sizes = np.maximum(np.abs(found.values), 1e-3 * np.abs(changes))
    rows = zip(setup.system.estimated, changes, sizes, found.undetermined, strict=True)
    return {name: abs(change) / size for name, change, size, open_ in rows if size and not open_}


def _worst(shares: Mapping[str, float], tolerated: float) -> str:
    over = sorted((name for name in shares if shares[name] > tolerated), key=lambda n: -shares[n])
    return ", ".join(
        f"{name} by "
        + (f"about {100 * shares[name]:.2g}%" if shares[name] < 0.99 else "100% or more")
        for name in over[:6]
    )


def _undetermined(setup: Setup, found: Match) -> list[Notice]:
    if not found.undetermined.any():
        return []
    message = (
        "The regression is rank-deficient, and does not determine "
        f"{', '.join(np.array(setup.system.estimated)[found.undetermined])}. The values shown, and "
        "any hidden state restored with them, are one solution of several. Fix one of them, add a "
        "constraint, or observe another series."
    )
    return [Warn.undetermined(message)]


def _quadrature(setup: Setup, checked: CheckedMatch) -> list[Notice]:
    found, check = checked.match, checked.check
    shares = _shares(setup, found, found.values - check.values)
    for name, path in found.states.items():
        if name in check.states and path.any() and not found.undetermined.any():
            shares[name] = np.abs(path - check.states[name]).max() / np.abs(path).max()
    if not (worst := _worst(shares, _QUADRATURE_TOLERATED)):
        return []
    better = ' or "quadrature": "simpson"' if setup.settings.quadrature == "trapezoid" else ""
    message = (
        f"Another quadrature rule changes {worst}, so the data are too sparse or too rough for "
        f"their integrals. Use closer times{better}, or refine by an ordinary fit."
    )
    return [Warn.quadrature_error(message)]


def _outside_bounds(setup: Setup, found: Match) -> list[Notice]:
    outside = []
    for name, value in zip(setup.system.estimated, found.values, strict=True):
        own = setup.system.parameters[name]
        # A positive guess without bounds has a floor just above 0.
        lower = 0.0 if 0 < own.lower < 1e-14 * own.value else own.lower
        if not lower <= value <= own.upper:
            outside.append(f"{name} = {value:.6g} is outside [{lower:g}, {own.upper:g}]")
    if not outside:
        return []
    message = (
        f"{'; '.join(outside)}. The regression ignores bounds, so such a value may be impossible. "
        "Fix it, or use an ordinary fit, which keeps to them."
    )
    return [Warn.outside_bounds(message)]


def _not_restored(setup: Setup, checked: CheckedMatch) -> list[Notice]:
    structure, warnings = setup.structure, []
    lost = [name for name in setup.system.states if name not in checked.match.states]
    unmoved = [balance.shares for balance in structure.closed] + [
        pair.balance.shares for pair in structure.pairs if pair.hidden in checked.uncoupled
    ]
    for shares in unmoved:
        if len(shares) == 2 and set(shares) <= set(lost):
            message = (
                f"{' and '.join(shares)} leave their sum at rates that are equal, or too close to "
                "tell apart at these times, so the data say nothing of how it is split."
            )
            warnings.append(Warn.equal_rates(message))
    if lost:
        message = (
            f"{', '.join(lost[:12])} cannot be restored from these series. The estimates do not "
            "need them, but their curves, and any fitted value or R0 that they affect, rest on the "
            "model's own initial values."
        )
        warnings.append(Warn.states_not_restored(message))
    return warnings


def _negative(setup: Setup, found: Match) -> list[Notice]:
    negative = [
        f"{name} at t = {setup.time[path.argmin()]:g} is {path.min():.3g}"
        for name, path in found.states.items()
        if path.min() < -_QUADRATURE_TOLERATED * np.abs(path).max()
    ]
    if not negative or not setup.system.transfers:
        return []
    message = (
        f"A restored state is negative, which is impossible: {'; '.join(negative[:12])}. The data "
        "are too noisy for the method, or do not come from this model."
    )
    return [Warn.negative_restored_state(message)]
