"""From the studies of a batch to its result."""

from hivfit.analysis.areas import pooled_warnings
from hivfit.analysis.batch.planning import PlannedArea
from hivfit.analysis.batch.request import BatchArea
from hivfit.analysis.batch.result import AreaOutcome, BatchResult
from hivfit.analysis.fit.result import FitResult
from hivfit.analysis.protocol import Ended
from hivfit.analysis.study.result import StudyResult
from hivfit.schema import Failure, Notice, gravest_first
from hivfit.warning_codes import Warn

_NO_RANKING = Failure(
    code="no_ranking",
    detail="No model has an AICc, so none is best. The area's warnings say why.",
)


def outcome_of(area: BatchArea, planned: PlannedArea, ended: Ended | None) -> AreaOutcome:
    outcome = AreaOutcome(
        name=area.name,
        code=area.code,
        population=planned.population,
        t0=planned.study.request.t0 if planned.study else None,
        study=ended.id if ended else None,
        warnings=area.warnings,
        error=ended.error if ended else planned.error,
    )
    if ended is None or ended.error:
        return outcome
    study: StudyResult = ended.result
    warnings, best = gravest_first(area.warnings + study.warnings), study.best
    outcome = outcome.model_copy(update={"ranking": study.ranking, "warnings": warnings})
    if best is None:
        return outcome.model_copy(update={"error": _NO_RANKING})
    identifiable = {
        name: all(level.identifiable[name] for level in study.levels)
        for name in (study.levels[0].identifiable if study.levels else ())
    }
    figures = {
        "model": study.ranking[0].model,
        "weight": study.ranking[0].weight,
        "sse": best.sse,
        "aicc": best.aicc,
        "misfit": max(best.misfit.values(), default=None),
        "r0": best.r0,
        "estimates": best.estimates,
        "identifiable": identifiable,
        "levels": study.levels,
        "warnings": gravest_first(warnings + _doubts(best, planned.population)),
    }
    return outcome.model_copy(update=figures)


def _doubts(fit: FitResult, population: float | None) -> list[Notice]:
    largest = max(value for one in fit.series.values() for value in one.observed)
    if not population or largest <= population:
        return []
    message = (
        f"The data reach {largest:g}, above the population of {population:g}. "
        "Check that both are in the same unit."
    )
    return [Warn.population_below_data(message)]


def summarise(areas: list[AreaOutcome]) -> BatchResult:
    unfitted = sum(bool(area.error) for area in areas)
    return BatchResult(
        areas=areas,
        fitted=len(areas) - unfitted,
        unfitted=unfitted,
        warnings=pooled_warnings(areas),
    )
