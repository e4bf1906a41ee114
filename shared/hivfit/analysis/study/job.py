"""A selection, then Monte Carlo identifiability of its winner."""

from collections.abc import Sequence
from typing import Any, ClassVar

from hivfit.analysis.fit.result import FitResult
from hivfit.analysis.monte_carlo.job import MonteCarlo
from hivfit.analysis.monte_carlo.request import (
    MonteCarloRequest,
    MonteCarloSettings,
    check_settings,
    plan_monte_carlo,
)
from hivfit.analysis.protocol import Analysis, Lookup, Output, Part, Subjob, subjob_outputs
from hivfit.analysis.selection.job import Selection
from hivfit.analysis.selection.request import fit_plan
from hivfit.analysis.selection.result import Candidate, SelectionResult
from hivfit.analysis.study.request import StudyPlan, StudyRequest
from hivfit.analysis.study.result import StudyResult
from hivfit.errors import AnalysisError
from hivfit.models.parameters import count_estimated
from hivfit.warning_codes import Warn
from hivfit.warning_order import in_order


class Study(Analysis[StudyRequest, StudyPlan, StudyResult]):
    kind = "study"
    path = "studies"
    summary = "Rank models, then check the winner's identifiability"
    example: ClassVar[dict[str, Any]] = {
        "models": [f"erlang-m{number}" for number in range(1, 10)],
        "dataset": "world-1990-2008",
        "noise_levels": [0, 0.05, 0.3],
        "replicates": 1000,
    }
    request_type = StudyRequest
    plan_type = StudyPlan
    result_type = StudyResult

    def resolve(self, request: StudyRequest, lookup: Lookup) -> StudyPlan:
        check_settings(request, 1, lookup.limits)
        selection = Selection().resolve(request, lookup)
        estimated = max(count_estimated(candidate.model) for candidate in selection.candidates)
        check_settings(request, estimated, lookup.limits)
        assert isinstance(selection.request, StudyRequest)
        return StudyPlan(request=selection.request, candidates=selection.candidates)

    def size(self, plan: StudyPlan) -> int:
        request = plan.request
        return (
            len(plan.candidates) * request.starts + len(request.noise_levels) * request.replicates
        )

    def split(self, plan: StudyPlan) -> Sequence[Part]:
        return [Subjob(Selection.kind, plan.selection())]

    def combine(self, plan: StudyPlan, outputs: Sequence[Output]) -> StudyResult | Sequence[Part]:
        selection, *later = subjob_outputs(outputs)
        if selection.error:
            raise AnalysisError(selection.error.code, selection.error.detail)
        ranked: SelectionResult = selection.result
        winner, best = ranked.ranking[0], ranked.best
        warnings, levels = list(ranked.warnings), []
        if best is None or not best.estimates:
            why = "No model has an AICc" if best is None else "The winner estimates no parameter"
            warnings.append(Warn.no_monte_carlo(f"{why}, so none was checked."))
        elif not later:
            return [_monte_carlo(plan, winner, best)]
        elif later[0].error:
            message = f"The Monte Carlo run has no result: {later[0].error.detail}"
            warnings.append(Warn.no_monte_carlo(message))
        else:
            levels = later[0].result.levels
            warnings += later[0].result.warnings
        return StudyResult(
            ranking=ranked.ranking,
            best=best,
            levels=levels,
            selection=selection.id,
            fit=winner.fit if best else None,
            monte_carlo=later[0].id if later else None,
            warnings=in_order(warnings),
            verdict=ranked.verdict,
        )


def _monte_carlo(plan: StudyPlan, winner: Candidate, best: FitResult) -> Subjob:
    candidate = next(one for one in plan.candidates if one.model.name == winner.model)
    settings = {name: getattr(plan.request, name) for name in MonteCarloSettings.model_fields}
    request = MonteCarloRequest(fit=winner.fit, seed=plan.request.seed, **settings)
    fit = fit_plan(plan.selection(), candidate).with_curves_of(best)
    return Subjob(MonteCarlo.kind, plan_monte_carlo(request, fit, best))
