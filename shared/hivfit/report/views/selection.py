"""A ranking of models, followed by the winner's fit."""

from collections.abc import Iterator
from functools import cached_property

from hivfit.analysis.fit.result import FitResult
from hivfit.analysis.selection.request import SelectionPlan, fit_plan
from hivfit.analysis.selection.result import SelectionResult
from hivfit.models.document import ModelDocument
from hivfit.report import marks
from hivfit.report.canvas import BLUE, GREY, INK, MOST_PANELS, MOST_ROWS, SKY, Canvas, nth_style
from hivfit.report.table import Cell, Table
from hivfit.report.view import Plot, View
from hivfit.report.views.fit import FitView
from hivfit.report.wording import percent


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

    def plots(self) -> Iterator[Plot]:
        winners = list(self.winner.plots()) if self.winner else []
        yield from winners[:1]
        yield Plot("candidates", "Data and fit of every model", self._draw_candidates)
        if self.winner:
            yield Plot("weights", "AICc weights", self._draw_weights)
        yield from winners[1:]

    def findings(self) -> Iterator[str]:
        ranked = [row for row in self.result.ranking if row.weight is not None]
        if not self.winner:
            yield "No model has an AICc, so none is ranked first."
            return
        best, *others = ranked
        if others:
            yield (
                f"Of {len(ranked)} models ranked, {best.model} has the lowest AICc, with "
                f"{percent(best.weight or 0)} of the weight; {others[0].model} is next, with "
                f"{percent(others[0].weight or 0)}. Weights compare these models with each other, "
                "and do not show that any of them fits well."
            )
        else:
            yield f"Only {best.model} could be ranked, so it was compared with no other model."
        yield from self.winner.findings()

    def models(self) -> list[ModelDocument]:
        documents = {one.model.name: one.model for one in self.plan.candidates}
        return [documents[row.model] for row in self.result.ranking]

    def _ranking(self) -> Iterator[list[Cell]]:
        for rank, row in enumerate(self.result.ranking, 1):
            scores = (
                row.k if row.k_effective is None else row.k_effective,
                row.n,
                row.sse,
                row.aicc,
                row.delta,
                row.weight,
            )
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

    def _draw_candidates(self, canvas: Canvas) -> None:
        dataset, models = self.dataset(), canvas.first(list(self.fits), MOST_PANELS, "models")
        assert dataset is not None
        if failed := len(self.result.ranking) - len(self.fits):
            canvas.note(f"{failed} of {len(self.result.ranking)} models could not be fitted.")
        sources = dict.fromkeys(one.series for one in self.fits[models[0]].series.values())
        for source, axes in canvas.named_panels(list(sources), "series"):
            marks.observations(canvas, axes, dataset.series[source], self.plan.request.window)
            for index, model in enumerate(models):
                fit = self.fits[model]
                style = nth_style(index) | {"linewidth": 1.1 if index else 2.4}
                style["zorder"] = 2 if index else 2.5
                for name, one in fit.series.items():
                    if one.series == source:
                        curve = fit.curves.values[name]
                        canvas.line(axes, fit.curves.time, curve, f"{index + 1}. {model}", **style)
            canvas.over_time(axes, dataset.series[source].unit)

    def _draw_weights(self, canvas: Canvas) -> None:
        ranking = self.result.ranking
        axes = canvas.rows(canvas.first([row.model for row in ranking], MOST_ROWS, "models"))
        for place, row in enumerate(ranking[:MOST_ROWS]):
            if row.weight is None:
                words, colour = "could not be fitted" if row.error else "has no AICc", GREY
            else:
                axes.barh(place, row.weight, height=0.62, color=SKY if place else BLUE)
                words, colour = f"{percent(row.weight)}   \u0394 {row.delta:.1f}", INK
            axes.text((row.weight or 0) + 0.012, place, words, va="center", size=8.5, color=colour)
        axes.set_xlim(0, 1.22)
        shares = (0, 0.25, 0.5, 0.75, 1)
        axes.set_xticks(shares, [percent(share) for share in shares])
        canvas.label(axes, "Akaike weight; \u0394 is the AICc above the lowest")
