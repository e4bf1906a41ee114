"""Least-squares fits of dN/dt = M N: section 4 of Chen, Dale, He and Le (2017), for n states.

Given the exponents, the curve is linear in its coefficients, so only the exponents are searched
(variable projection: Golub and Pereyra, 1973).
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import TYPE_CHECKING

import numpy as np
from scipy.optimize import least_squares

from hivfit.analysis.transitions.exact import SINGULAR, condition, state_scales
from hivfit.analysis.transitions.spectrum import REACH, Family, family, solutions
from hivfit.errors import AnalysisError
from hivfit.lazy import lazy_import
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

if TYPE_CHECKING:
    from scipy import stats
else:
    stats = lazy_import("scipy.stats")

_SURVEY_PER_COORDINATE = 200
_STARTS_PER_COORDINATE = 4
_EXACT = 1e-13


@dataclass(frozen=True)
class CurveFit:
    rates: Array
    exponents: Array
    fitted: Array
    condition: float
    warnings: list[Notice]


def fit_curve(times: Array, values: Array, shape: str, held: float | None = None) -> CurveFit:
    """The best solution curve whose exponents have this `shape`; see `spectrum.family`."""
    span, scale = times[-1] - times[0], np.abs(values).max()
    clock, data = (times - times[0]) / span, values / scale
    allowed = family(values.shape[1], shape, None if held is None else held * span, clock)

    def project(point: Array) -> tuple[Array, Array]:
        basis = solutions(allowed.generator(point), clock)
        sizes = state_scales(basis)
        coefficients = np.linalg.lstsq(basis / sizes, data)[0].T / sizes
        return coefficients, basis @ coefficients.T

    def residuals(point: Array) -> Array:
        if allowed.exponents(point).real.max() > 1.01 * REACH:
            return np.asarray(data.ravel())  # as bad as no curve at all
        return np.asarray((data - project(point)[1]).ravel())

    point, converged = _search(residuals, allowed, _rough_exponents(clock, data))
    coefficients, fitted = project(point)
    number = float(condition(fitted))
    if not number < SINGULAR:
        raise AnalysisError(
            "singular_fit",
            "The best curve keeps the states in a fixed linear relation, so it determines no "
            'matrix. Drop a state, or use the method "continuous" or "least-squares".',
        )
    # N = C exp(J t) e1, so M C = C J.
    rates = np.linalg.solve(coefficients.T, (coefficients @ allowed.generator(point)).T).T
    exponents = allowed.exponents(point)
    warnings = _doubts(exponents, clock, span, shape)
    if not converged:
        message = "The search for the exponents stopped early, so a better fit may exist."
        warnings.append(Warn.not_converged(message))
    return CurveFit(rates / span, exponents / span, fitted * scale, number, warnings)


def _rough_exponents(clock: Array, data: Array) -> Array:
    """From a regression of slopes on midpoints; exact for even times without noise."""
    data, spacing = data / state_scales(data), np.diff(clock)
    middles, typical = (data[1:] + data[:-1]) / 2, np.median(spacing)
    rates = np.linalg.lstsq(middles * spacing[:, None], np.diff(data, axis=0))[0]
    half_steps = np.linalg.eigvals(rates).astype(complex) * typical / 2
    half_steps = np.where(half_steps.imag == 0, half_steps.real.clip(-0.999, 0.999), half_steps)
    return np.asarray(np.arctanh(half_steps) * 2 / typical)


def _search(
    residuals: Callable[[Array], Array], allowed: Family, rough: Array
) -> tuple[Array, bool]:
    """Survey the whole family, then descend from its best points and from the rough guess."""
    free, count = allowed.free, int(allowed.free.sum())
    if not count:
        return allowed.lower, True

    def sse(point: Array) -> float:
        return float(np.square(residuals(point)).sum())

    def whole(part: Array) -> Array:
        point = allowed.lower.copy()
        point[free] = part
        return point

    uniform = stats.qmc.Halton(allowed.size, scramble=False).random(_SURVEY_PER_COORDINATE * count)
    survey = sorted(allowed.scatter(uniform), key=sse)[: _STARTS_PER_COORDINATE * count]
    fits = []
    for start in (allowed.nearest(rough), *survey):
        fit = least_squares(
            lambda part: residuals(whole(part)),
            start[free],
            jac="3-point",
            bounds=(allowed.lower[free], allowed.upper[free]),
            x_scale="jac",
            ftol=1e-13,
            xtol=1e-12,
            gtol=1e-15,
        )
        fits.append(fit)
        # Nothing beats an exact fit, and further descents to a multiple root only crawl.
        if fit.success and np.abs(fit.fun).max() <= _EXACT:
            break
    best = min(fits, key=lambda fit: fit.cost)
    converged = any(fit.success and fit.cost <= best.cost * (1 + 1e-6) for fit in fits)
    # The descent stays strictly inside its bounds, so it only approaches a double root.
    point = whole(best.x)
    for at in range(1, 2 * allowed.pairs, 2):
        merged = np.where(np.arange(allowed.size) == at, 0.0, point)
        if abs(point[at]) < 1e-4 and sse(merged) <= sse(point) * (1 + 1e-9):
            point = merged
    return point, converged


def _doubts(exponents: Array, clock: Array, span: float, shape: str) -> list[Notice]:
    notices = []
    close = [(a + b).real / 2 for a, b in combinations(exponents, 2) if abs(a - b) < 2e-3]
    if close:
        message = (
            f"Two exponents merge into a double root at {close[0] / span:.4g}, so the curve has a "
            "term t exp(root t) in place of two separate ones. The matrix is that of this limit."
        )
        if shape != "any":
            message += f' No distinct {shape} pair fits better; compare the method "continuous".'
        notices.append(Warn.double_root(message))
    # Such a term is under a thousandth of its largest size at every time but one.
    fleeting = (exponents.real * clock[1] < -7) | (exponents.real * (1 - clock[-2]) > 7)
    aliased = np.abs(exponents.imag) * np.median(np.diff(clock)) > 0.99 * np.pi
    if (loose := fleeting | aliased | (exponents.real > 0.99 * REACH)).any():
        root = exponents[loose.argmax()] / span
        message = (
            f"The exponent {root if root.imag else root.real:.4g} is too fast for these times to "
            "measure. Do not rely on the matrix; use closer times or fewer states."
        )
        notices.append(Warn.exponent_undetermined(message))
    return notices
