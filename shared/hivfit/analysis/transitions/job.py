"""Estimate the matrix that carries a vector of series from one time to the next."""

from typing import TYPE_CHECKING, Any, ClassVar

from hivfit.analysis.inputs import find_dataset
from hivfit.analysis.protocol import Lookup, SingleStep
from hivfit.analysis.transitions.planning import check_fields, check_solvable
from hivfit.analysis.transitions.request import TransitionsPlan, TransitionsRequest
from hivfit.analysis.transitions.result import TransitionsResult
from hivfit.analysis.transitions.table import line_up
from hivfit.lazy import lazy_import

if TYPE_CHECKING:
    from hivfit.analysis.transitions import estimation
else:
    estimation = lazy_import("hivfit.analysis.transitions.estimation")


class Transitions(SingleStep[TransitionsRequest, TransitionsPlan, TransitionsResult]):
    kind = "transitions"
    path = "transitions"
    summary = "Estimate a transition matrix from series"
    example: ClassVar[dict[str, Any]] = {
        "dataset": "us-diagnosis-2007-2013",
        "states": ["diagnosed", "undiagnosed"],
        "method": "least-squares",
    }
    request_type = TransitionsRequest
    plan_type = TransitionsPlan
    result_type = TransitionsResult

    def resolve(self, request: TransitionsRequest, lookup: Lookup) -> TransitionsPlan:
        lookup.limits.check("max_states", len(request.states), "states", ("states",))
        check_fields(request)
        dataset = find_dataset(request.dataset, lookup)
        check_solvable(request, line_up(request, dataset), lookup.limits)
        return TransitionsPlan(request=request.model_copy(update={"dataset": dataset}))

    def compute(self, plan: TransitionsPlan) -> TransitionsResult:
        return estimation.estimate(plan.request, line_up(plan.request, plan.dataset))
