"""R0, the equilibria of a model and their stability."""

from typing import TYPE_CHECKING, Any, ClassVar

from hivfit.analysis.equilibria.planning import plan_equilibria
from hivfit.analysis.equilibria.request import EquilibriaPlan, EquilibriaRequest
from hivfit.analysis.equilibria.result import EquilibriaResult
from hivfit.analysis.protocol import Lookup, SingleStep
from hivfit.lazy import lazy_import

if TYPE_CHECKING:
    from hivfit.analysis.equilibria import summary
else:
    summary = lazy_import("hivfit.analysis.equilibria.summary")


class Equilibria(SingleStep[EquilibriaRequest, EquilibriaPlan, EquilibriaResult]):
    kind = "equilibria"
    path = "equilibria"
    summary = "Find R0, the equilibria and their stability"
    example: ClassVar[dict[str, Any]] = {
        "model": "sia",
        "portrait": {"x": "I", "y": "A"},
        "sweep": {"parameter": "eta0", "values": [0.1, 0.2, 0.4]},
    }
    request_type = EquilibriaRequest
    plan_type = EquilibriaPlan
    result_type = EquilibriaResult

    def resolve(self, request: EquilibriaRequest, lookup: Lookup) -> EquilibriaPlan:
        return plan_equilibria(request, lookup)

    def compute(self, plan: EquilibriaPlan) -> EquilibriaResult:
        return summary.analyse(plan)
