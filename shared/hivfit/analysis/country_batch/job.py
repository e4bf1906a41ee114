"""The analysis of a country for each area of a file, in one table."""

from typing import Any, ClassVar

from hivfit.analysis.areas import AreaRun, ForEachArea, with_documents
from hivfit.analysis.country.job import Country, check_settings, units_of
from hivfit.analysis.country_batch import table
from hivfit.analysis.country_batch.request import CountryBatchPlan, CountryBatchRequest
from hivfit.analysis.country_batch.result import CountryBatchResult
from hivfit.analysis.protocol import Lookup


class CountryBatch(ForEachArea[CountryBatchRequest, CountryBatchPlan, CountryBatchResult]):
    kind = "country-batch"
    path = "country-batches"
    summary = "Fit, check and forecast each of several countries"
    example: ClassVar[dict[str, Any]] = {"areas": [{"name": "World", "dataset": "world-1990-2024"}]}
    request_type = CountryBatchRequest
    plan_type = CountryBatchPlan
    result_type = CountryBatchResult
    each = Country()

    def resolve(self, request: CountryBatchRequest, lookup: Lookup) -> CountryBatchPlan:
        check_settings(request, lookup.limits)
        areas = with_documents(request.areas, 1 + len(request.origins or ()), lookup)
        request = request.model_copy(update={"areas": areas, "scenarios": request.scenarios or {}})
        return CountryBatchPlan(request=request, limits=lookup.limits)

    def size_of_one(self, plan: CountryBatchPlan) -> int:
        return units_of(plan.request)

    def summarise(
        self, plan: CountryBatchPlan, runs: list[tuple[AreaRun, Any]]
    ) -> CountryBatchResult:
        return table.summarise(runs)
