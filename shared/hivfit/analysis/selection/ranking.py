"""From the candidates' fits to their ranking."""

from hivfit.analysis.fit.result import FitResult
from hivfit.analysis.members import warnings_of
from hivfit.analysis.protocol import Ended
from hivfit.analysis.selection.request import Prepared, SelectionPlan
from hivfit.analysis.selection.result import Candidate, SelectionResult
from hivfit.errors import AnalysisError
from hivfit.inference.criteria import akaike_weights
from hivfit.schema import Notice
from hivfit.warning_codes import Warn
from hivfit.warning_order import in_order

# Burnham and Anderson's bound for "substantial support".
_CLOSE = 2.0


def rank(plan: SelectionPlan, fits: list[Ended]) -> SelectionResult:
    rows = [_row(fit, candidate) for fit, candidate in zip(fits, plan.candidates, strict=True)]
    if all(row.error for row in rows):
        reasons = " ".join(f"{row.model}: {row.error.detail}" for row in rows[:3] if row.error)
        raise AnalysisError("all_candidates_failed", f"No model could be fitted. {reasons}")
    rows.sort(key=lambda row: (bool(row.error), row.aicc is None, row.aicc or 0.0, row.sse or 0))
    scores = [row.aicc for row in rows if row.aicc is not None]
    for index, weight in enumerate(akaike_weights(scores)):
        update = {"delta": scores[index] - scores[0], "weight": weight}
        rows[index] = rows[index].model_copy(update=update)
    results = {fit.id: fit.result for fit in fits if fit.result is not None}
    best = results[rows[0].fit] if scores else None
    warnings, verdict = in_order(_warnings(rows, results)), best.verdict if best else None
    if verdict and len(rows) > 1:
        how = verdict.removeprefix(rows[0].model)
        verdict = f"Of {len(rows)} models the best is {rows[0].model}, which{how}"
    return SelectionResult(ranking=rows, best=best, warnings=warnings, verdict=verdict)


def _row(fit: Ended, candidate: Prepared) -> Candidate:
    scores = {}
    if fit.result is not None:
        keys = ("sse", "n", "k", "k_effective", "aic", "aicc", "bic")
        scores = {key: getattr(fit.result, key) for key in keys}
    return Candidate(model=candidate.model.name or "", fit=fit.id, error=fit.error, **scores)


def _warnings(rows: list[Candidate], results: dict[str, FitResult]) -> list[Notice]:
    warnings = [
        Warn.candidate_failed(f"{row.model} is not ranked: {row.error.detail}")
        for row in rows
        if row.error
    ]
    close = [row.model for row in rows[1:] if row.delta is not None and row.delta < _CLOSE]
    if close:
        message = (
            f"The data support {', '.join(close)} nearly as well as {rows[0].model} "
            f"(AICc within {_CLOSE:g}), so the choice between them is open."
        )
        warnings.append(Warn.close_ranking(message))
    fits = [results[row.fit] for row in rows if row.fit in results]
    # With no winner, every model's warnings may say why.
    leading = fits[:1] if rows[0].aicc is not None else fits
    return warnings + warnings_of(fits, {fit.model for fit in leading})
