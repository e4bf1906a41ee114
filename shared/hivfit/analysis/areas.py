"""What the analyses of many areas share: the areas, their checks, and their warnings as a few."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Protocol, Self, TypeVar

from pydantic import Field, model_validator

from hivfit.analysis.inputs import find_dataset
from hivfit.analysis.protocol import (
    Analysis,
    AnyAnalysis,
    Chunk,
    Ended,
    Lookup,
    Output,
    Part,
    Plan,
    PlanT,
    RequestT,
    ResultT,
    Subjob,
    chunk_outputs,
    even_chunks,
    subjob_outputs,
)
from hivfit.analysis.sharing import pack, unpack
from hivfit.data.dataset import Dataset, DatasetReference
from hivfit.data.importing.reading import AreaReading
from hivfit.errors import InputError, located
from hivfit.limits import Limits
from hivfit.models.document import ModelDocument
from hivfit.schema import Failure, Name, Notice, Schema, Warnings, gravest_first
from hivfit.warning_codes import Warn

_NAMED = 3
# Planning an area takes a few milliseconds.
_AREAS_PER_CHUNK = 20


class Area(Schema):
    """A country or region: its data, or why it has none."""

    name: Name
    """What the result calls it."""
    code: Name | None = None
    """Such as its ISO code."""
    dataset: DatasetReference | None = None
    """A name, an id or a data set document."""
    error: Failure | None = None
    """Why the area is not to be studied. It is passed on to the result."""
    warnings: list[Notice] = Field(default_factory=list, max_length=200)
    """Doubts about its figures, which are passed on to the result."""

    @model_validator(mode="after")
    def _has_data_or_a_reason(self) -> Self:
        if (self.dataset is None) == (self.error is None):
            raise ValueError("give an area either a dataset or an error")
        return self


class AreaRun(Schema):
    """One area's job, or in `error` the reason why it has no result."""

    name: str
    code: str | None
    job: str | None
    """Its id. Null if none could be planned."""
    warnings: Warnings
    error: Failure | None


class _Outcome(Protocol):
    @property
    def name(self) -> str: ...
    @property
    def warnings(self) -> list[Notice]: ...
    @property
    def error(self) -> Failure | None: ...


class _Planned(Schema, Generic[PlanT]):
    """An area's plan, or why there can be none."""

    plan: PlanT | None = None
    refusal: Failure | None = None


class AreasPlan(Plan):
    request: Any
    limits: Limits
    """Those in force at submission, since workers plan each area's job."""


AreaT = TypeVar("AreaT", bound=Area)
AreasPlanT = TypeVar("AreasPlanT", bound=AreasPlan)


@dataclass(frozen=True)
class Resolved:
    """The lookup for a request that holds documents only."""

    limits: Limits

    def model(self, reference: str) -> ModelDocument:
        raise LookupError(reference)

    def dataset(self, reference: str) -> Dataset:
        raise LookupError(reference)

    def succeeded(self, kind: str, job_id: str) -> Ended:
        raise LookupError(job_id)


class ForEachArea(Analysis[RequestT, AreasPlanT, ResultT]):
    """Its request has `areas`, and the fields of `each` but for the data set.

    Chunks plan the areas' jobs, which would take too long in a request; then these run.
    """

    each: ClassVar[AnyAnalysis]

    @abstractmethod
    def size_of_one(self, plan: AreasPlanT) -> int: ...

    @abstractmethod
    def summarise(self, plan: AreasPlanT, runs: list[tuple[AreaRun, Any]]) -> ResultT:
        """Each area comes with its job's result, or None."""

    def size(self, plan: AreasPlanT) -> int:
        areas = plan.request.areas
        return len(areas) + sum(not one.error for one in areas) * self.size_of_one(plan)

    def split(self, plan: AreasPlanT) -> Sequence[Part]:
        return even_chunks(0, len(plan.request.areas), _AREAS_PER_CHUNK)

    def run(self, plan: AreasPlanT, chunk: Chunk) -> bytes:
        areas = plan.request.areas[chunk.start : chunk.stop]
        return pack(self._plan_area(plan, area) for area in areas)

    def combine(self, plan: AreasPlanT, outputs: Sequence[Output]) -> ResultT | Sequence[Part]:
        schema, ended = self._planned(), subjob_outputs(outputs)
        planned = [one for part in chunk_outputs(outputs) for one in unpack(schema, part)]
        if not ended and (
            jobs := [Subjob(self.each.kind, one.plan) for one in planned if one.plan]
        ):
            return jobs
        in_turn, runs = iter(ended), []
        for area, one in zip(plan.request.areas, planned, strict=True):
            job = next(in_turn) if one.plan else None
            result = job.result if job else None
            run = AreaRun(
                name=area.name,
                code=area.code,
                job=job.id if job else None,
                warnings=area.warnings + (result.warnings if result else []),
                error=job.error if job else one.refusal,
            )
            runs.append((run, result))
        return self.summarise(plan, runs)

    def _planned(self) -> type[_Planned[Any]]:
        plan_type: Any = self.each.plan_type
        return _Planned[plan_type]

    def _plan_area(self, plan: AreasPlanT, area: Area) -> _Planned[Any]:
        planned = self._planned()
        if area.error:
            return planned(refusal=area.error)
        fields = {name: value for name, value in plan.request if name != "areas"}
        try:
            request = self.each.request_type(**fields, dataset=area.dataset)
            return planned(plan=self.each.resolve(request, Resolved(plan.limits)))
        except InputError as error:
            return planned(refusal=Failure(code=error.code, detail=error.detail))


def area_of(reading: AreaReading) -> Area:
    """A cell may hold line breaks, and be of any length."""
    name, code = (
        " ".join("".join(c if c.isprintable() else " " for c in text).split())[:200]
        for text in (reading.name, reading.code or "")
    )
    read = reading.outcome
    return Area(
        name=name or "(unnamed)",
        code=code or None,
        dataset=read if isinstance(read, Dataset) else None,
        error=None if isinstance(read, Dataset) else Failure(code=read.code, detail=read.detail),
        warnings=reading.warnings[:200],
    )


def with_documents(areas: Sequence[AreaT], copies: int, lookup: Lookup) -> list[AreaT]:
    """Each area's data are to be used by `copies` fits.

    A data set that contradicts itself is the failure of its own area.
    """
    found, rows, limits = [], 0, lookup.limits
    limits.check("max_starts", len(areas) * copies, "fits over all areas", ("areas",))
    for index, area in enumerate(areas):
        dataset = area.dataset
        if isinstance(dataset, str):
            with located("areas", index):
                dataset = find_dataset(dataset, lookup)
        if dataset is not None:
            rows += sum(len(series.time) for series in dataset.series.values())
            limits.check("max_observations", rows, "observations over all areas", ("areas",))
        found.append(area.model_copy(update={"dataset": dataset}))
    limits.check("max_output_values", rows * copies, "observations over all fits", ("areas",))
    return found


def pooled_warnings(areas: Sequence[_Outcome]) -> list[Notice]:
    """One warning for each code, so that a doubt about any area shows at the top."""
    warnings = []
    if unfitted := [area.name for area in areas if area.error]:
        message = f"No result for {_some(unfitted, len(areas))}. Each has its reason."
        warnings.append(Warn.areas_without_result(message))
    sharing: dict[str, list[tuple[str, Notice]]] = defaultdict(list)
    for area in areas:
        for code, one in {one.code: one for one in area.warnings[::-1] if not area.error}.items():
            sharing[code].append((area.name, one))
    for code, found in sharing.items():
        # In some areas it may be only a note, about a model that lost.
        gravest = gravest_first([one for _, one in found])[0]
        where = _some([name for name, one in found if one.severity == gravest.severity], len(areas))
        message = f"{code} in {where}. Each area's warnings have the details."
        warnings.append(gravest.reworded(message))
    return warnings


def _some(names: list[str], total: int) -> str:
    more = f" and {len(names) - _NAMED} more" if len(names) > _NAMED else ""
    return f"{len(names)} of {total} areas: {', '.join(names[:_NAMED])}{more}"
