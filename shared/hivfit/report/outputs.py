"""All that can be shown of one job."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Literal, TypeVar

from hivfit.analysis.protocol import Ended
from hivfit.errors import InputError, suggest
from hivfit.lazy import lazy_import
from hivfit.report.registry import VIEWS
from hivfit.report.table import Table
from hivfit.report.view import Plot, Subjobs

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from hivfit.report import page, render
else:
    page = lazy_import("hivfit.report.page")
    render = lazy_import("hivfit.report.render")

Named = TypeVar("Named", Table, Plot)


class Outputs:
    """`job` must have a result."""

    def __init__(self, kind: str, job: Ended, subjob: Subjobs) -> None:
        self.kind = kind
        self.job = job
        self.view = VIEWS[kind](job.plan, job.result, subjob)

    def tables(self) -> list[Table]:
        rows = ((one.code, one.message, one.severity) for one in self.job.result.warnings)
        warnings = Table("warnings", "Warnings", ["code", "message", "severity"], rows)
        return [*self.view.dated_tables(), warnings]

    def table(self, name: str) -> Table:
        return self._named("table", name, self.tables())

    def plots(self) -> list[Plot]:
        return list(self.view.dated_plots())

    def plot(self, name: str) -> Plot:
        return self._named("plot", name, self.plots())

    def image(self, name: str, form: Literal["svg", "png"]) -> bytes:
        return render.image(self.plot(name), form)

    def figure(self, name: str) -> "Figure":
        return render.figure(self.plot(name))

    def report(self, version: str) -> str:
        """`version` is that of the hivfit that ran the job."""
        return page.page(self.kind, self.job.id, self.view, version)

    def _named(self, what: str, name: str, items: Iterable[Named]) -> Named:
        known = {item.name: item for item in items}
        if name not in known:
            detail = f"There is no {what} {name[:200]!r} of this job; {suggest(name, known)}"
            raise InputError(f"unknown_{what}", detail)
        return known[name]
