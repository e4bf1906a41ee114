"""A study: its selection, then its Monte Carlo run."""

from collections.abc import Iterator
from functools import cached_property

from hivfit.analysis.selection.result import SelectionResult
from hivfit.analysis.study.request import StudyPlan
from hivfit.analysis.study.result import StudyResult
from hivfit.models.document import ModelDocument
from hivfit.report.table import Table
from hivfit.report.view import AnyView, Plot, View
from hivfit.report.views.monte_carlo import MonteCarloView
from hivfit.report.views.selection import SelectionView


class StudyView(View[StudyPlan, StudyResult]):
    @cached_property
    def _parts(self) -> list[AnyView]:
        result = self.result
        ranked = SelectionResult(ranking=result.ranking, best=result.best, warnings=[])
        parts: list[AnyView] = [SelectionView(self.plan.selection(), ranked, self.subjob)]
        if result.levels and result.monte_carlo:
            run = self.subjob(result.monte_carlo)
            parts.append(MonteCarloView(run.plan, run.result, self.subjob))
        return parts

    def tables(self) -> Iterator[Table]:
        tables = [table for part in self._parts for table in part.tables()]
        yield from sorted(tables, key=lambda table: not table.summary)

    def plots(self) -> Iterator[Plot]:
        plots = [plot for part in self._parts for plot in part.plots()]
        yield from sorted(plots, key=lambda plot: plot.name in ("residuals", "states", "starts"))

    def findings(self) -> Iterator[str]:
        for part in self._parts:
            yield from part.findings()

    def models(self) -> list[ModelDocument]:
        return self._parts[0].models()
