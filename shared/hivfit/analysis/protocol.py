"""All that the job machinery knows of an analysis: split it, run a chunk, combine."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, Protocol, TypeVar

from pydantic import SerializeAsAny

from hivfit.data.dataset import Dataset
from hivfit.limits import Limits
from hivfit.models.document import ModelDocument
from hivfit.schema import Failure, Result, Schema


class Plan(Schema):
    """A checked request with all that it refers to copied in, so that it can run anywhere."""

    request: SerializeAsAny[Schema]
    """The request with documents in place of names. Sent again, it gives the same numbers."""


RequestT = TypeVar("RequestT", bound=Schema)
PlanT = TypeVar("PlanT", bound=Plan)
ResultT = TypeVar("ResultT", bound=Result)


@dataclass(frozen=True)
class Chunk:
    """Units `start` to `stop` (exclusive) of a job: starts, replicates or the like."""

    start: int
    stop: int


@dataclass(frozen=True)
class Subjob:
    """Another analysis to run as a job of its own, with an id that users can refer to."""

    kind: str
    plan: Plan


@dataclass(frozen=True)
class Ended:
    """How a job ended: with a result or with an error."""

    id: str
    plan: Any
    result: Any
    error: Failure | None


Part = Chunk | Subjob
Output = bytes | Ended


class Lookup(Protocol):
    """What a request may refer to. An unknown reference raises `InputError`."""

    @property
    def limits(self) -> Limits:
        """Ask afresh for each of many fits: this is where the API hands long planning on."""

    def model(self, reference: str) -> ModelDocument:
        """A catalogue or stored model, by name or id."""

    def dataset(self, reference: str) -> Dataset:
        """A bundled or stored data set, by name or id."""

    def succeeded(self, kind: str, job_id: str) -> Ended:
        """A job of this kind that ended with a result."""


class Analysis(ABC, Generic[RequestT, PlanT, ResultT]):
    """`resolve`, `size` and `split` run in the API, so they neither compile nor solve."""

    kind: ClassVar[str]
    """The job's `kind`, such as "fit"."""
    path: ClassVar[str]
    """The resource under /v1, such as "fits"."""
    summary: ClassVar[str]
    example: ClassVar[dict[str, Any]]
    """A request that runs as written, once any job id in it is a real one."""
    request_type: type[RequestT]
    plan_type: type[PlanT]
    result_type: type[ResultT]

    @abstractmethod
    def resolve(self, request: RequestT, lookup: Lookup) -> PlanT:
        """Check all that can be known before queueing; raises `InputError`."""

    def size(self, plan: PlanT) -> int:
        """Units of progress in the whole job, those of its subjobs included."""
        return 1

    def split(self, plan: PlanT) -> Sequence[Part]:
        """The first parts to run, in any order and on any workers. Never empty."""
        return [Chunk(0, self.size(plan))]

    def run(self, plan: PlanT, chunk: Chunk) -> bytes:
        """Compute one chunk. An `AnalysisError` here fails the whole job."""
        raise TypeError(f"a {self.kind} has subjobs only")

    @abstractmethod
    def combine(self, plan: PlanT, outputs: Sequence[Output]) -> ResultT | Sequence[Part]:
        """The result, or more parts to run first; raises `AnalysisError`.

        `outputs` has one entry for every part so far, in the order they were asked for.
        A subjob that failed is an entry with an error: the analysis decides what follows.
        """


class SingleStep(Analysis[RequestT, PlanT, ResultT]):
    """An analysis too small to split."""

    @abstractmethod
    def compute(self, plan: PlanT) -> ResultT: ...

    def run(self, plan: PlanT, chunk: Chunk) -> bytes:
        return self.compute(plan).model_dump_json().encode()

    def combine(self, plan: PlanT, outputs: Sequence[Output]) -> ResultT:
        return self.result_type.model_validate_json(chunk_outputs(outputs)[0])


def chunk_outputs(outputs: Sequence[Output]) -> list[bytes]:
    return [output for output in outputs if isinstance(output, bytes)]


def subjob_outputs(outputs: Sequence[Output]) -> list[Ended]:
    return [output for output in outputs if isinstance(output, Ended)]


def even_chunks(start: int, stop: int, most: int) -> list[Chunk]:
    """The fewest chunks of at most `most` units that cover the range, all of about one size."""
    total = stop - start
    count = -(-total // most)
    edges = [start + total * index // count for index in range(count + 1)]
    return [Chunk(edges[index], edges[index + 1]) for index in range(count)]


AnyAnalysis = Analysis[Any, Any, Any]
