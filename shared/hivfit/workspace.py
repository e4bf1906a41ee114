"""Analyses run in this process, by the same steps as in the service."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Integral
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from hivfit import __version__
from hivfit.analysis.protocol import AnyAnalysis
from hivfit.analysis.registry import ANALYSES
from hivfit.engine.compiling import on_compiling
from hivfit.errors import AnalysisError, InputError, suggest
from hivfit.lazy import lazy_import
from hivfit.limits import Limits
from hivfit.report.outputs import Outputs
from hivfit.report.table import Table
from hivfit.running.jobs import Runner
from hivfit.running.lookup import MemoryLookup, named
from hivfit.running.machine import cores
from hivfit.running.pool import Pool
from hivfit.unions import TAGS

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hivfit.running import progress
else:
    progress = lazy_import("hivfit.running.progress")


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

    def __init__(
        self,
        *,
        workers: int | None = 1,
        progress: bool | Callable[[int, int], None] = False,
        limits: Mapping[str, int] | None = None,
    ) -> None:
        """`workers` is the most processes that share a large job; None is one for each core.

        `progress` shows a bar, or is called with the units done and their total. `limits`, such as
        `{"max_states": 500}`, take the place of the variables `HIVFIT_MAX_*` and of the defaults.
        """
        if workers is not None and (not isinstance(workers, Integral) or workers < 1):
            detail = f"must be a whole number from 1, or None for one a core (got {workers!r})."
            raise InputError("invalid_settings", detail, ("workers",))
        self._workers = workers or cores()
        self._progress = progress
        self._memory = MemoryLookup(Limits.from_environment(limits))

    def run(self, kind: str, /, **request: Any) -> Job:
        """Run an analysis, such as "fit" or "study", with the fields of its HTTP request.

        Raises `InputError` where the service answers 422, and `AnalysisError` where the job fails.
        """
        analysis = named("analysis", kind, ANALYSES)
        try:
            checked = analysis.request_type.model_validate(request)
        except ValidationError as invalid:
            raise _refusal(invalid, analysis) from None
        plan = analysis.resolve(checked, self._memory)
        with self._reporting(kind) as on_progress, Pool(self._workers) as pool:
            ended = Runner(ANALYSES, self._memory, pool, on_progress).run(kind, plan)
        return self.job(ended.id)

    def job(self, job_id: str) -> Job:
        """An earlier job or a part of one, such as a fit in a ranking; or its error, raised."""
        kind, ended = named("job", job_id, self._memory.jobs)
        if ended.error:
            raise AnalysisError(ended.error.code, ended.error.detail)
        outputs = Outputs(kind, ended, self._memory.ended)
        return Job(ended.id, kind, ended.plan.request, ended.result, outputs)

    @contextmanager
    def _reporting(self, kind: str) -> Iterator[Callable[[int, int], None]]:
        if callable(self._progress):
            yield self._progress
        elif not self._progress:
            yield lambda done, total: None
        else:
            console = progress.plain_console(stderr=True)
            with (
                progress.shown_progress(kind, console) as show,
                on_compiling(lambda: console.print(progress.COMPILING)),
            ):
                yield show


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
