"""Analyses run in this process, by the same steps as in the service."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, TypeVar

from pydantic import ValidationError

from hivfit import __version__
from hivfit.analysis.protocol import AnyAnalysis, Chunk, Ended, Output, Plan
from hivfit.analysis.registry import ANALYSES
from hivfit.data.bundled import bundled_datasets
from hivfit.data.dataset import Dataset
from hivfit.errors import AnalysisError, InputError, suggest
from hivfit.limits import Limits
from hivfit.models.catalogue import catalogue
from hivfit.models.document import ModelDocument
from hivfit.report.outputs import Outputs
from hivfit.report.table import Table
from hivfit.schema import Failure, Result
from hivfit.unions import TAGS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

T = TypeVar("T")


@dataclass(frozen=True)
class Job:
    """An analysis that has run."""

    id: str
    """For requests that refer to it, such as the `fit` of a Monte Carlo run."""
    kind: str
    request: Any
    """With documents in place of names."""
    result: Any
    """Has the fields of the HTTP result as attributes, and `model_dump()` for plain data."""
    _outputs: Outputs = field(repr=False, compare=False)

    def tables(self) -> dict[str, str]:
        """The title of each table, by name."""
        return {table.name: table.title for table in self._outputs.tables()}

    def table(self, name: str) -> Table:
        """Has `columns` and `rows`, `records()` for a data frame, and `csv()`."""
        return self._outputs.table(name)

    def plots(self) -> dict[str, str]:
        """The title of each plot, by name."""
        return {plot.name: plot.title for plot in self._outputs.plots()}

    def plot(self, name: str) -> "Figure":
        """A new matplotlib figure, to show, change or save."""
        return self._outputs.figure(name)

    def report(self) -> str:
        """A page of HTML that needs no other file. Save it as UTF-8."""
        return self._outputs.report(__version__)


class Workspace:
    """Runs analyses and remembers them, so that one can refer to another by id."""

    def __init__(self) -> None:
        self._memory = _Memory()

    def run(self, kind: str, /, **request: Any) -> Job:
        """Run an analysis, such as "fit" or "study", with the fields of its HTTP request.

        Raises `InputError` where the service answers 422, and `AnalysisError` where the job fails.
        """
        analysis = _named("analysis", kind, ANALYSES)
        try:
            checked = analysis.request_type.model_validate(request)
        except ValidationError as invalid:
            raise _refusal(invalid, analysis) from None
        return self.job(self._execute(analysis, analysis.resolve(checked, self._memory)).id)

    def job(self, job_id: str) -> Job:
        """An earlier job or a part of one, such as a fit in a ranking; or its error, raised."""
        kind, ended = _named("job", job_id, self._memory.jobs)
        if ended.error:
            raise AnalysisError(ended.error.code, ended.error.detail)
        outputs = Outputs(kind, ended, self._memory.ended)
        return Job(ended.id, kind, ended.plan.request, ended.result, outputs)

    def _execute(self, analysis: AnyAnalysis, plan: Plan) -> Ended:
        outputs: list[Output] = []
        result, failure = None, None
        try:
            step = analysis.split(plan)
            while not isinstance(step, Result):
                outputs += [
                    analysis.run(plan, part)
                    if isinstance(part, Chunk)
                    else self._execute(ANALYSES[part.kind], part.plan)
                    for part in step
                ]
                step = analysis.combine(plan, outputs)
            result = step
        except AnalysisError as error:
            failure = Failure(code=error.code, detail=error.detail)
        ended = Ended(f"{analysis.kind}-{len(self._memory.jobs) + 1}", plan, result, failure)
        self._memory.jobs[ended.id] = (analysis.kind, ended)
        return ended


class _Memory:
    """The `Lookup` of a workspace."""

    def __init__(self) -> None:
        self.limits = Limits()
        self.jobs: dict[str, tuple[str, Ended]] = {}

    def model(self, reference: str) -> ModelDocument:
        return _named("model", reference, catalogue())

    def dataset(self, reference: str) -> Dataset:
        return _named("dataset", reference, bundled_datasets())

    def ended(self, job_id: str) -> Ended:
        return self.jobs[job_id][1]

    def succeeded(self, kind: str, job_id: str) -> Ended:
        usable = {key: job for key, (its, job) in self.jobs.items() if its == kind and job.result}
        return _named(kind, job_id, usable)


def _refusal(invalid: ValidationError, analysis: AnyAnalysis) -> InputError:
    # A misspelt field is also a missing one, and the spelling is the news.
    error = min(invalid.errors(), key=lambda one: one["type"] != "extra_forbidden")
    loc = tuple(part for part in error["loc"] if part not in TAGS)
    detail = error["msg"].removeprefix("Value error, ")
    if error["type"] == "extra_forbidden":
        hint = suggest(str(loc[0]), analysis.request_type.model_fields)
        detail = f"is not a known field; {hint}" if len(loc) == 1 else "is not a known field."
    elif error["type"] == "finite_number" and "series" in loc:
        detail = f"{detail}; give None for a gap."
    return InputError("invalid_request", detail, loc)


def _named(what: str, name: str, known: Mapping[str, T]) -> T:
    if name not in known:
        raise InputError(f"unknown_{what}", f"There is no {what} {name!r}; {suggest(name, known)}")
    return known[name]
