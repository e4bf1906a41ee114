"""Standard errors from the Jacobian, and which parameters the data leave open."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from hivfit.engine.coordinates import Coordinates
from hivfit.inference.estimation import Estimate
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

Flags = NDArray[np.bool_]
# Sensitivities are good to about 1e-10, so a singular value below this share is no evidence.
_RANK_TOLERANCE = 1e-8
# A parameter is open if a direction that changes no output moves it by more than this share.
_INVOLVED = 1e-4


@dataclass(frozen=True)
class Scatter:
    """What is known of the noise in one group of observations."""

    rows: Flags
    variance: float
    """Of a weighted residual."""
    freedom: float
    """The degrees of freedom of `variance`; infinite if it is known."""


@dataclass(frozen=True)
class Linearisation:
    """A fit near its optimum. Residuals are observed minus fitted, and weighted."""

    names: tuple[str, ...]
    values: Array
    origins: Array
    """What the size of each value is measured from."""
    first_guess: Array
    axes: Coordinates
    jacobian: Array
    residuals: Array
    size: float
    """Length of the weighted vector of model values."""
    scatters: list[Scatter]


def estimates(fit: Linearisation, ambiguous: Flags) -> tuple[dict[str, Estimate], list[Notice]]:
    """`ambiguous` marks parameters for which another start found an equally good value."""
    jacobian = np.nan_to_num(fit.jacobian, posinf=0.0, neginf=0.0)
    at_bound = _on_bounds(fit, jacobian)
    ambiguous = ambiguous & ~at_bound
    idle = ~at_bound & ~_is_felt(fit, jacobian)
    # Judged with every parameter free: a bound that happens to stop a ridge determines nothing.
    open_, _ = _decompose(fit, jacobian, np.ones_like(at_bound))
    open_ &= ~at_bound | (open_.sum() > 1)
    errors, freedom = _errors(fit, _decompose(fit, jacobian, ~at_bound)[1])
    has_freedom = all(scatter.freedom > 0 for scatter in fit.scatters)
    has_error = ~at_bound & ~open_ & has_freedom
    reach = stdtrit(np.maximum(freedom, 1), 0.975) * errors
    has_error &= np.isfinite(reach)
    lowest = np.where(np.abs(fit.axes.lowest) < 1e-12 * np.abs(fit.values), 0.0, fit.axes.lowest)
    low, high = fit.values - reach, fit.values + reach
    sizes = np.abs(fit.values - fit.origins)
    vague = has_error & ((reach > sizes) | (low < lowest) | (high > fit.axes.highest))
    intervals = np.stack([np.maximum(low, lowest), np.minimum(high, fit.axes.highest)], axis=1)
    found = {
        name: Estimate(
            value=fit.values[j],
            estimated=True,
            se=errors[j] if has_error[j] else None,
            interval=intervals[j].tolist() if has_error[j] else None,
            at_bound=bool(at_bound[j]),
            determined=not (open_[j] or ambiguous[j]),
        )
        for j, name in enumerate(fit.names)
    }
    flagged = {
        Warn.at_bound: at_bound,
        Warn.no_effect: idle,
        Warn.undetermined: open_ & ~idle,
        Warn.several_optima: ambiguous & ~open_,
        Warn.poorly_determined: vague,
        Warn.no_degrees_of_freedom: ~at_bound & ~open_ & (not has_freedom),
    }
    return found, [
        code(_MESSAGES[code].format(", ".join(np.array(fit.names)[flags])))
        for code, flags in flagged.items()
        if flags.any()
    ]


_MESSAGES = {
    Warn.at_bound: "Held by a bound, not by the data: {}. There is no interval there, and the "
    "other intervals take that value as known. Widen the bounds, or fix it and simplify the "
    "model.",
    Warn.no_effect: "Where the search ended, {} has no effect on the fitted series. Either it "
    "never has, or the search is stuck on a plateau: try another first guess, or bounds.",
    Warn.undetermined: "The data do not determine {}: to first order, other values fit exactly as "
    "well, so those shown may be arbitrary. Fix one of them, or observe another series.",
    Warn.several_optima: "Another start fitted as well with a clearly different {}, so the values "
    "shown are one solution of several.",
    Warn.poorly_determined: "The interval of {} reaches a bound or spans more than the estimate "
    "itself. The data say little here, and such an interval is only a rough guide.",
    Warn.no_degrees_of_freedom: "There are no more observations than parameters, so there is no "
    "standard error for {}.",
}


def _errors(fit: Linearisation, influence: Array) -> tuple[Array, Array]:
    """Each parameter's standard error, and its degrees of freedom (Satterthwaite, 1946)."""
    with np.errstate(all="ignore"):
        parts = np.array(
            [one.variance * (influence[one.rows] ** 2).sum(axis=0) for one in fit.scatters]
        )
        variances = parts.sum(axis=0)
        shares = np.where(variances > 0, parts / variances, 1.0)
        freedoms = np.array([[one.freedom] for one in fit.scatters])
        return np.sqrt(variances), 1 / (shares**2 / freedoms).sum(axis=0)


def _on_bounds(fit: Linearisation, jacobian: Array) -> Flags:
    """On a bound, or so near that its best step would cross it: a log scale only creeps there."""
    curvature = (jacobian**2).sum(axis=0)
    step = jacobian.T @ fit.residuals / np.where(curvature > 0, curvature, np.inf)
    near = 1e-4 * np.abs(fit.first_guess)
    furthest = np.stack([fit.values, fit.values + np.clip(step, -near, near)])
    beyond = (furthest <= fit.axes.lowest) | (furthest >= fit.axes.highest)
    return np.asarray(beyond.any(axis=0))


def _is_felt(fit: Linearisation, jacobian: Array) -> Flags:
    effect = np.linalg.norm(jacobian, axis=0) * fit.axes.slopes(fit.values)
    return np.asarray(effect > 1e-11 * fit.size)


def _decompose(fit: Linearisation, jacobian: Array, free: Flags) -> tuple[Flags, Array]:
    """Which of the free parameters are open, and each row's influence on each estimate."""
    lengths = np.linalg.norm(jacobian, axis=0)
    felt = free & _is_felt(fit, jacobian)
    open_, influence = free & ~felt, np.zeros(jacobian.shape)
    if felt.any():
        count = int(felt.sum())
        # Rows of zeros give the decomposition a full set of directions even if data are few.
        scaled = np.vstack([jacobian[:, felt] / lengths[felt], np.zeros((count, count))])
        rows, singular, directions = np.linalg.svd(scaled, full_matrices=False)
        seen = singular > _RANK_TOLERANCE * singular[0]
        open_[felt] = np.linalg.norm(directions[~seen], axis=0) > _INVOLVED
        inverse = rows[:-count, seen] @ (directions[seen] / singular[seen, None])
        influence[:, felt] = inverse / lengths[felt]
    return open_, influence
