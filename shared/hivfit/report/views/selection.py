"""A ranking of models, followed by the winner's fit."""

from collections.abc import Iterator
from functools import cached_property

from hivfit.analysis.fit import FitResult
from hivfit.analysis.selection import SelectionPlan, SelectionResult, fit_plan
from hivfit.report.table import Cell, Table
from hivfit.report.view import View
from hivfit.report.views.fit import FitView


class SelectionView(View[SelectionPlan, SelectionResult]):
    @cached_property
    def winner(self) -> FitView | None:
        if self.result.best is None:
            return None
        name = self.result.ranking[0].model
        candidate = next(one for one in self.plan.candidates if one.model.name == name)
        return FitView(fit_plan(self.plan, candidate), self.result.best, self.subjob)

    @cached_property
    def fits(self) -> dict[str, FitResult]:
        """Best first, without those that failed."""
        ranking = self.result.ranking
        return {row.model: self.subjob(row.fit).result for row in ranking if not row.error}

    def tables(self) -> Iterator[Table]:
        columns = ["rank", "model", "k", "n", "sse", "aicc", "delta", "weight", "error"]
        yield Table("ranking", "Models ranked by AICc", columns, self._ranking(), summary=True)
        if self.winner:
            yield from self.winner.tables()
        columns = ["model", "parameter", "value", "se", "at_bound", "determined"]
        yield Table("candidate-parameters", "Estimates of every model", columns, self._estimates())
        columns = ["model", "series", "time", "observed", "fitted", "residual"]
        yield Table("candidates", "Data and fit of every model", columns, self._observations())

    def _ranking(self) -> Iterator[list[Cell]]:
        for rank, row in enumerate(self.result.ranking, 1):
            scores = row.k, row.n, row.sse, row.aicc, row.delta, row.weight
            error = row.error.detail if row.error else None
            yield [None if row.aicc is None else rank, row.model, *scores, error]

    def _estimates(self) -> Iterator[list[Cell]]:
        for model, fit in self.fits.items():
            for name, one in fit.parameters.items():
                if one.estimated:
                    yield [model, name, one.value, one.se, one.at_bound, one.determined]

    def _observations(self) -> Iterator[list[Cell]]:
        for model, fit in self.fits.items():
            for one in fit.series.values():
                for row in zip(one.time, one.observed, one.fitted, one.residual, strict=True):
                    yield [model, one.series, *row]
