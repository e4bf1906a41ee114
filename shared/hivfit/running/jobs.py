"""A tree of jobs, run by the steps that the service takes: split, run, combine.

Chunks are queued as soon as they are known, so that a pool can work ahead. Jobs still end in the
order of the tree, and so not even their ids depend on the number of workers.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

from hivfit.analysis.protocol import AnyAnalysis, Chunk, Ended, Output, Part, Plan
from hivfit.errors import AnalysisError
from hivfit.running.lookup import MemoryLookup
from hivfit.running.pool import Pool, Task
from hivfit.schema import Failure, Result

Step = Result | Sequence[Part]


@dataclass
class _Job:
    analysis: AnyAnalysis
    plan: Plan
    parent: "_Job | None"
    total: int
    done: int = 0
    parts: list["tuple[Chunk, Task] | _Job"] = field(default_factory=list)
    """Those that must end before it can combine again."""

    def tasks(self) -> Iterator[Task]:
        for part in self.parts:
            yield from part.tasks() if isinstance(part, _Job) else part[1:]


@dataclass
class Runner:
    analyses: Mapping[str, AnyAnalysis]
    memory: MemoryLookup
    pool: Pool
    on_progress: Callable[[int, int], None]
    """Called with the units done and their total."""
    absorbs: type[Exception] = AnalysisError
    """The errors that end a job with a failure. Any other is raised."""

    def run(self, kind: str, plan: Plan) -> Ended:
        """It and its subjobs are put in `memory` as they end."""
        job = self._split(kind, plan, None)
        self.on_progress(0, job.total)
        self.pool.add(list(job.tasks()))
        return self._finish(job)

    def _split(self, kind: str, plan: Plan, parent: _Job | None) -> _Job:
        analysis = self.analyses[kind]
        job = _Job(analysis, plan, parent, analysis.size(plan))
        parts = analysis.split(plan)
        self._prepare(job, parts, is_whole=len(parts) == 1)
        return job

    def _prepare(self, job: _Job, parts: Sequence[Part], is_whole: bool = False) -> None:
        job.parts = [
            (part, Task(partial(_run_chunk, job.analysis, job.plan, part, is_whole)))
            if isinstance(part, Chunk)
            else self._split(part.kind, part.plan, job)
            for part in parts
        ]

    def _finish(self, job: _Job) -> Ended:
        outputs: list[Output] = []
        result, failure = None, None
        try:
            while not isinstance(step := self._next_step(job, outputs), Result):
                self._prepare(job, step)
                self.pool.add(list(job.tasks()))
            result = step
        except self.absorbs as error:
            failure = Failure.of(error)
            self.pool.drop(list(job.tasks()))
        if result or job.parent:
            self._advance(job, job.total - job.done)
        job.parts = []
        ended = Ended(self.memory.new_id(job.analysis.kind), job.plan, result, failure)
        self.memory.jobs[ended.id] = (job.analysis.kind, ended)
        return ended

    def _next_step(self, job: _Job, outputs: list[Output]) -> Step:
        step: Step | None = None
        for part in job.parts:
            if isinstance(part, _Job):
                outputs.append(self._finish(part))
            else:
                chunk, task = part
                output, step = self.pool.result(task)
                outputs.append(output)
                self._advance(job, chunk.stop - chunk.start)
        return job.analysis.combine(job.plan, outputs) if step is None else step

    def _advance(self, job: _Job, units: int) -> None:
        before, job.done = job.done, min(job.done + units, job.total)
        if job.parent:
            self._advance(job.parent, job.done - before)
        elif job.done > before:
            self.on_progress(job.done, job.total)


def _run_chunk(
    analysis: AnyAnalysis, plan: Plan, chunk: Chunk, is_whole: bool
) -> tuple[bytes, Step | None]:
    """A job's only chunk is combined where it ran, as half of a small fit's work is in that."""
    output = analysis.run(plan, chunk)
    return output, analysis.combine(plan, [output]) if is_whole else None
