"""A backtest's scores, and its forecasts beside what happened."""

from collections.abc import Iterator
from itertools import groupby

from hivfit.analysis.backtest.request import BacktestPlan
from hivfit.analysis.backtest.result import (
    BASELINES,
    BacktestResult,
    BacktestRow,
    BacktestScores,
    Prediction,
)
from hivfit.models.document import ModelDocument
from hivfit.report import marks
from hivfit.report.canvas import COLOURS, GREY, Canvas
from hivfit.report.table import Cell, Table
from hivfit.report.view import Plot, View
from hivfit.report.views.forecast import level_label
from hivfit.report.wording import number, percent

_LINE = "straight line"
_OTHER_ERRORS = ("log_linear_mae", "last_value_mae")


class BacktestView(View[BacktestPlan, BacktestResult]):
    def tables(self) -> Iterator[Table]:
        result, labels = self.result, [level_label(level) for level in self.result.levels]
        scores = ["mae", "wis", *(f"coverage_{label}" for label in labels)]
        brief = [*scores[:2], scores[-1]]
        yield Table(
            "scores",
            "Scores over all leads, beside those of a straight line and other baselines",
            ["series", "model", "n", *brief, *(f"line_{name}" for name in brief), *_OTHER_ERRORS],
            (
                [
                    row.series,
                    row.model,
                    row.n,
                    *_brief(row.forecast),
                    *_brief(row.baseline),
                    *row.errors[2:],
                ]
                for row in result.overall
            ),
            summary=True,
        )
        yield Table(
            "scores-by-lead",
            "Scores at each lead",
            [
                "series",
                "model",
                "lead",
                "n",
                *scores,
                *(f"line_{name}" for name in scores),
                *_OTHER_ERRORS,
            ],
            (
                [row.series, row.model, row.lead, row.n, *_scores(row), *row.errors[2:]]
                for row in result.by_lead
            ),
        )
        own = ["point", "median", *(f"{s}_{label}" for label in labels for s in ("lower", "upper"))]
        keys = ["series", "model", "origin", "time", "lead", "observed"]
        yield Table(
            "forecasts",
            "Each observation beside its forecasts",
            [*keys, *own, *(f"line_{name}" for name in own), "log_linear", "last_value"],
            (
                [
                    *(getattr(one, key) for key in keys),
                    *_cells(one.forecast),
                    *_cells(one.baseline),
                    *(other.point if other else None for other in (one.log_linear, one.last_value)),
                ]
                for one in result.targets
            ),
        )
        yield Table(
            "runs",
            "Each model at each origin",
            ["model", "origin", "fit", "forecast", "error"],
            (
                [
                    run.model,
                    run.origin,
                    run.fit,
                    run.forecast,
                    run.error.detail if run.error else None,
                ]
                for run in result.runs
            ),
        )

    def plots(self) -> Iterator[Plot]:
        yield Plot("scores", "Weighted interval score by lead", self._draw_scores)
        yield Plot("forecasts", "Past forecasts beside what was observed", self._draw_forecasts)

    def findings(self) -> Iterator[str]:
        level = level_label(self.result.levels[-1])
        for row in self.result.overall[:12]:
            ours, line = row.forecast, row.baseline
            verdict = "beats" if ours.wis < line.wis else "does not beat"
            yield (
                f"On {row.series}, {row.model} {verdict} a straight line (weighted interval score "
                f"{number(ours.wis, 3)} against {number(line.wis, 3)}); its {level}% bands held "
                f"{percent(ours.coverage[-1])} of {row.n} observations."
            )
            for field in ("log_linear", "last_value"):
                if (other := getattr(row, field)) and other.wis < min(ours.wis, line.wis):
                    yield f"The {BASELINES[field]} baseline beats both ({number(other.wis, 3)})."

    def models(self) -> list[ModelDocument]:
        latest = {trial.model: trial.fit.model for trial in self.plan.trials if trial.fit}
        return list(latest.values())

    def _colours(self, canvas: Canvas) -> dict[str, str]:
        models = list(dict.fromkeys(one.model for one in self.result.targets))
        return dict(zip(canvas.first(models, len(COLOURS), "models"), COLOURS, strict=False))

    def _series(self) -> list[str]:
        return list(dict.fromkeys(one.series for one in self.result.targets))

    def _draw_scores(self, canvas: Canvas) -> None:
        canvas.note("Lower is better. The score is in the unit of the series.")
        colours = self._colours(canvas)
        for name, axes in canvas.named_panels(self._series(), "series"):
            for model, colour in colours.items():
                rows = [r for r in self.result.by_lead if (r.series, r.model) == (name, model)]
                leads, dots = [row.lead for row in rows], {"marker": "o", "markersize": 3.5}
                ours, line = [r.forecast.wis for r in rows], [r.baseline.wis for r in rows]
                canvas.line(axes, leads, line, _LINE, color=GREY, linestyle="--", **dots)
                canvas.line(axes, leads, ours, model, color=colour, **dots)
            axes.set_ylim(bottom=0)
            canvas.over_time(axes, time="lead")

    def _draw_forecasts(self, canvas: Canvas) -> None:
        canvas.note("Each line is the point forecast from one origin.")
        colours, whole = self._colours(canvas), self.plan.whole
        style = {"linewidth": 1.1, "marker": "o", "markersize": 1.8}
        for name, axes in canvas.named_panels(self._series(), "series"):
            data = whole.dataset.series[name]
            marks.observations(canvas, axes, data, whole.request.window)
            own = [t for t in self.result.targets if t.series == name and t.model in colours]
            for (model, _), group in groupby(own, lambda one: (one.model, one.origin)):
                run = sorted(group, key=lambda one: one.time)
                time = [one.time for one in run]
                ours, line = [t.forecast.point for t in run], [t.baseline.point for t in run]
                canvas.line(axes, time, line, _LINE, color=GREY, linestyle="--", **style)
                canvas.line(axes, time, ours, model, color=colours[model], zorder=2.5, **style)
            canvas.over_time(axes, data.unit)


def _brief(scores: BacktestScores) -> list[Cell]:
    return [scores.mae, scores.wis, scores.coverage[-1]]


def _scores(row: BacktestRow) -> list[Cell]:
    both = (row.forecast, row.baseline)
    return [cell for one in both for cell in (one.mae, one.wis, *one.coverage)]


def _cells(one: Prediction) -> list[Cell]:
    ends = [end for pair in zip(one.lower, one.upper, strict=True) for end in pair]
    return [one.point, one.median, *ends]
