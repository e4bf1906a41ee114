"""Find every local maximum of a smooth curve through a series."""

from typing import TYPE_CHECKING, Any, ClassVar

from hivfit.analysis.inputs import find_dataset
from hivfit.analysis.peaks.request import PeaksPlan, PeaksRequest, measurements
from hivfit.analysis.peaks.result import PeaksResult
from hivfit.analysis.protocol import Lookup, SingleStep
from hivfit.lazy import lazy_import

if TYPE_CHECKING:
    from hivfit.analysis.peaks import maxima
else:
    maxima = lazy_import("hivfit.analysis.peaks.maxima")


class Peaks(SingleStep[PeaksRequest, PeaksPlan, PeaksResult]):
    kind = "peaks"
    path = "peaks"
    summary = "Find the peaks of a series"
    example: ClassVar[dict[str, Any]] = {"dataset": "world-1990-2024", "series": "deaths"}
    request_type = PeaksRequest
    plan_type = PeaksPlan
    result_type = PeaksResult

    def resolve(self, request: PeaksRequest, lookup: Lookup) -> PeaksPlan:
        points = request.curve_points
        lookup.limits.check("max_output_times", points, "curve points", ("curve_points",))
        dataset = find_dataset(request.dataset, lookup)
        name = measurements(request, dataset).name
        return PeaksPlan(request=request.model_copy(update={"dataset": dataset, "series": name}))

    def compute(self, plan: PeaksPlan) -> PeaksResult:
        return maxima.find_peaks(plan.request, measurements(plan.request, plan.dataset))
