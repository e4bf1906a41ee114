"""One study for each of several areas."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import TypeAdapter

from hivfit.analysis.batch.planning import PlannedArea, plan_area, plan_batch, searches_per_area
from hivfit.analysis.batch.request import BatchPlan, BatchRequest
from hivfit.analysis.batch.result import BatchResult
from hivfit.analysis.protocol import (
    Analysis,
    Chunk,
    Lookup,
    Output,
    Part,
    Subjob,
    chunk_outputs,
    even_chunks,
    subjob_outputs,
)
from hivfit.analysis.study.job import Study
from hivfit.lazy import lazy_import

if TYPE_CHECKING:
    from hivfit.analysis.batch import summary
else:
    summary = lazy_import("hivfit.analysis.batch.summary")

_PLANNED = TypeAdapter(list[PlannedArea])
# Planning a fit takes a few milliseconds.
_FITS_PER_CHUNK = 100


class Batch(Analysis[BatchRequest, BatchPlan, BatchResult]):
    """Chunks plan the studies, which would take too long in a request; then these run."""

    kind = "batch"
    path = "batches"
    summary = "Run one study for each of several areas"
    example: ClassVar[dict[str, Any]] = {
        "models": ["erlang-m2", "erlang-m4"],
        "areas": [{"name": "World", "dataset": "world-1990-2008", "population": 7000}],
        "noise_levels": [0.05],
        "replicates": 100,
    }
    request_type = BatchRequest
    plan_type = BatchPlan
    result_type = BatchResult

    def resolve(self, request: BatchRequest, lookup: Lookup) -> BatchPlan:
        return plan_batch(request, lookup)

    def size(self, plan: BatchPlan) -> int:
        areas = plan.request.areas
        return len(areas) + sum(one.is_complete for one in areas) * searches_per_area(plan.request)

    def split(self, plan: BatchPlan) -> Sequence[Part]:
        most = max(1, _FITS_PER_CHUNK // len(plan.request.models))
        return even_chunks(0, len(plan.request.areas), most)

    def run(self, plan: BatchPlan, chunk: Chunk) -> bytes:
        areas = plan.request.areas[chunk.start : chunk.stop]
        return _PLANNED.dump_json([plan_area(plan, area) for area in areas])

    def combine(self, plan: BatchPlan, outputs: Sequence[Output]) -> BatchResult | Sequence[Part]:
        planned = [one for part in chunk_outputs(outputs) for one in _PLANNED.validate_json(part)]
        studies, ended = [one.study for one in planned if one.study], subjob_outputs(outputs)
        if studies and not ended:
            return [Subjob(Study.kind, study) for study in studies]
        in_turn = iter(ended)
        return summary.summarise(
            [
                summary.outcome_of(area, one, next(in_turn) if one.study else None)
                for area, one in zip(plan.request.areas, planned, strict=True)
            ]
        )
