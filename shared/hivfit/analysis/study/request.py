"""What a study is asked to do."""

from hivfit.analysis.monte_carlo.request import MonteCarloSettings
from hivfit.analysis.protocol import Plan
from hivfit.analysis.selection.request import Prepared, SelectionPlan, SelectionRequest
from hivfit.inference.settings import FitSettings


class StudyRequest(MonteCarloSettings, SelectionRequest):
    """Rank models on one data set, and check whether the winner's parameters can be trusted."""


class StudyPlan(Plan):
    request: StudyRequest
    candidates: list[Prepared]

    def selection(self) -> SelectionPlan:
        fields = {
            name: getattr(self.request, name) for name in (*FitSettings.model_fields, "models")
        }
        return SelectionPlan(request=SelectionRequest(**fields), candidates=self.candidates)
