"""Run the chosen estimator and describe its matrix."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from hivfit.analysis.transitions.continuous import fit_curve
from hivfit.analysis.transitions.diagnosis_constants import diagnosis_constants
from hivfit.analysis.transitions.discrete import fit_all_lags, geometric_mean, real_root, regression
from hivfit.analysis.transitions.exact import Eigenvalues, condition, solve_exactly, state_scales
from hivfit.analysis.transitions.planning import longest_lag
from hivfit.analysis.transitions.request import DiagnosisAssumptions, TransitionsRequest
from hivfit.analysis.transitions.request import TransitionMethod as By
from hivfit.analysis.transitions.result import (
    DominantTerm,
    LocalTransition,
    TransitionEigenvalue,
    TransitionSeries,
    TransitionsResult,
)
from hivfit.analysis.transitions.table import Table
from hivfit.errors import AnalysisError
from hivfit.limits import UNLIMITED
from hivfit.models.evaluate import Array
from hivfit.schema import Notice, finite_list
from hivfit.warning_codes import Warn

_ILL_CONDITIONED = 100.0
_POOR_FIT = 10.0


@dataclass
class _Estimate:
    matrix: Array
    rates: Array
    exponents: Eigenvalues
    eigenvalues: Eigenvalues
    fitted: Array
    condition: float
    warnings: list[Notice]
    local: list[LocalTransition] = field(default_factory=list)
    all_lags_sse: float | None = None
    dominant: DominantTerm | None = None


def estimate(request: TransitionsRequest, table: Table) -> TransitionsResult:
    with np.errstate(all="ignore"):
        found = (_continuous if request.method.continuous else _discrete)(request, table)
        residuals = table.values - found.fitted
        sse = float(np.nansum(residuals**2))
    _check_finite(found.matrix, found.rates, found.eigenvalues, sse)
    warnings = [*table.warnings, *found.warnings, *_doubts(found, table)]
    constants = None
    if table.size == 2:
        assumed = request.diagnosis or DiagnosisAssumptions()
        constants, faults = diagnosis_constants(found.rates, request.states, assumed)
        warnings += faults
    return TransitionsResult(
        states=request.states,
        method=request.method,
        step=table.step,
        matrix=found.matrix.tolist(),
        eigenvalues=_descending(found.eigenvalues, np.abs(found.eigenvalues)),
        rates=found.rates.tolist(),
        exponents=_descending(found.exponents, found.exponents.real),
        sse=sse,
        all_lags_sse=found.all_lags_sse,
        condition=found.condition,
        series={
            name: TransitionSeries(
                time=table.times.tolist(),
                observed=table.values[:, index].tolist(),
                fitted=finite_list(found.fitted[:, index]),
                residual=finite_list(residuals[:, index]),
            )
            for index, name in enumerate(request.states)
        },
        local_estimates=found.local,
        dominant=found.dominant,
        constants=constants,
        warnings=warnings,
    )


def _discrete(request: TransitionsRequest, table: Table) -> _Estimate:
    method, (earlier, later) = request.method, table.pairs()
    local, warnings, all_lags_sse = [], [], None
    if method in (By.LEAST_SQUARES, By.ALL_LAGS):
        matrix, number = regression(table), float(condition(table.values[earlier]))
        if method == By.ALL_LAGS:
            fit = fit_all_lags(table, longest_lag(request, table))
            matrix, all_lags_sse = fit.matrix, fit.sse
            if not fit.converged:
                message = "The search stopped early, so a better fit may exist. Shorten lag."
                warnings.append(Warn.not_converged(message))
    else:
        solved = solve_exactly(request, table, UNLIMITED)
        matrices = np.array([real_root(power, solved.lag) for power in solved.powers])
        local = [
            LocalTransition(origins=origins.tolist(), matrix=each.tolist(), condition=number)
            for origins, each, number in zip(
                solved.origins, matrices, solved.conditions, strict=True
            )
        ]
        if method == By.ARITHMETIC_MEAN:
            matrix, number = matrices.mean(axis=0), solved.conditions.max()
        elif method == By.GEOMETRIC_MEAN:
            matrix, number = geometric_mean(matrices), solved.conditions.max()
        else:
            matrix, number = matrices[0], solved.conditions[0]
        warnings += _against_least_squares(matrix, table)
    _check_finite(matrix)
    fitted = np.full_like(table.values, np.nan)
    fitted[later] = table.values[earlier] @ matrix.T
    rates, eigenvalues = (matrix - np.eye(table.size)) / table.step, np.linalg.eigvals(matrix)
    exponents = (eigenvalues - 1) / table.step
    return _Estimate(
        matrix, rates, exponents, eigenvalues, fitted, float(number), warnings, local, all_lags_sse
    )


def _continuous(request: TransitionsRequest, table: Table) -> _Estimate:
    shape = {By.CONTINUOUS: "any", By.CONTINUOUS_COMPLEX: "complex"}.get(request.method, "real")
    held, dominant, warnings = request.exponent, None, []
    if request.method == By.CONTINUOUS_DOMINANT:
        norm = fit_curve(table.times, np.linalg.norm(table.values, axis=1)[:, None], "real")
        held, warnings = float(norm.exponents[0].real), norm.warnings
        t0 = float(table.times[0]) if request.t0 is None else request.t0
        amplitude = norm.fitted[0, 0] * np.exp(held * (t0 - table.times[0]))
        _check_finite(amplitude)
        dominant = DominantTerm(amplitude=float(amplitude), exponent=held, t0=t0)
    fit = fit_curve(table.times, table.values, shape, held)
    warnings += [notice for notice in fit.warnings if notice not in warnings]
    if dominant and fit.exponents.real.max() > dominant.exponent + 1e-9 * abs(dominant.exponent):
        message = (
            f"The norm's exponent, {dominant.exponent:.4g}, is not the largest of the fit, so it "
            'does not dominate. Use the method "continuous-real".'
        )
        warnings.append(Warn.not_dominant(message))
    matrix, eigenvalues = expm(fit.rates * table.step), np.exp(fit.exponents * table.step)
    return _Estimate(
        matrix,
        fit.rates,
        fit.exponents,
        eigenvalues,
        fit.fitted,
        fit.condition,
        warnings,
        dominant=dominant,
    )


def _check_finite(*numbers: NDArray[np.inexact[Any]] | float) -> None:
    if not all(np.isfinite(each).all() for each in numbers):
        raise AnalysisError(
            "overflow",
            "The estimate is too large to represent. Check that step and t0 are on the data's "
            "time axis, and that the states have comparable units.",
        )


def _against_least_squares(matrix: Array, table: Table) -> list[Notice]:
    """Catches an estimate that suits its own few times only, or a root on the wrong branch."""
    earlier, later = table.pairs()
    sources, targets = table.values[earlier], table.values[later]
    if not len(sources):
        message = "No two times are one step apart, so nothing tests this root, and sse is 0."
        return [Warn.untested(message)]
    own, least = (np.square(targets - sources @ t.T).sum() for t in (matrix, regression(table)))
    if own <= _POOR_FIT * least + 1e-16 * np.square(targets).sum():
        return []
    message = (
        f"This matrix predicts one step ahead with SSE {own:.4g}, where least squares reaches "
        f'{least:.4g}. Prefer the method "least-squares" or "all-lags".'
    )
    return [Warn.poor_fit(message)]


def _doubts(found: _Estimate, table: Table) -> list[Notice]:
    notices = []
    if found.condition > _ILL_CONDITIONED:
        message = (
            f"The state vectors are nearly dependent: relative errors in the data can grow "
            f"{found.condition:,.0f} times in the matrix. Use times further apart, or fewer states."
        )
        notices.append(Warn.ill_conditioned(message))
    predicted = int(np.isfinite(found.fitted[:, 0]).sum())
    if len(table.times) == table.size + 1 or 0 < predicted <= table.size:
        message = (
            "There are no more measurements than unknowns, so a small SSE is no evidence for the "
            "matrix. Give more times."
        )
        notices.append(Warn.exactly_determined(message))
    scales = state_scales(table.values)
    unitless = found.matrix * scales / scales.T
    if (table.values >= 0).all() and unitless.min() < -1e-8:
        row, column = np.unravel_index(unitless.argmin(), unitless.shape)
        message = (
            f"matrix[{row}][{column}] is {found.matrix[row, column]:.4g}. A negative entry is no "
            "flow of people, and projections with it can turn negative."
        )
        notices.append(Warn.negative_entry(message))
    return notices


def _descending(values: Eigenvalues, by: Eigenvalues) -> list[TransitionEigenvalue]:
    ordered = values[np.lexsort((-values.imag, -by))]
    return [TransitionEigenvalue(re=float(z.real), im=float(z.imag) + 0.0) for z in ordered]
