"""Backtests of many areas: their scores together, and each area's."""

from collections.abc import Iterator, Sequence

from hivfit.analysis.areas import AreaRun
from hivfit.analysis.backtest.result import BASELINES
from hivfit.analysis.backtest_batch.request import BacktestBatchPlan
from hivfit.analysis.backtest_batch.result import BacktestBatchResult, PooledScores
from hivfit.report.canvas import COLOURS, GREY, MOST_ROWS, Canvas
from hivfit.report.table import Cell, Table
from hivfit.report.view import Plot, View
from hivfit.report.views.forecast import level_label
from hivfit.report.wording import number, percent, rounded


class BacktestBatchView(View[BacktestBatchPlan, BacktestBatchResult]):
    def tables(self) -> Iterator[Table]:
        yield pooled_table(self.result.pooled, self.result.levels[-1])
        columns = ["area", "code", "series", "model", "n", "mae", "line_mae", "log_linear_mae"]
        columns += ["last_value_mae", f"coverage_{level_label(self.result.levels[-1])}", "job"]
        yield Table("areas", "Scores of each area", columns, self._scores())
        yield from area_tables(self.result.areas)

    def plots(self) -> Iterator[Plot]:
        yield from pooled_plots(self.result.pooled)

    def findings(self) -> Iterator[str]:
        scored = sum(not area.error for area in self.result.areas)
        yield f"Areas with a result: {scored} of {len(self.result.areas)}."
        yield from pooled_findings(self.result.pooled, self.result.levels[-1])

    def _scores(self) -> Iterator[list[Cell]]:
        for area in self.result.areas:
            for row in area.overall:
                scores = *row.errors, row.forecast.coverage[-1]
                yield [area.name, area.code, row.series, row.model, row.n, *scores, area.job]


def area_tables(areas: Sequence[AreaRun]) -> Iterator[Table]:
    if reasons := [[a.name, a.code, a.error.code, a.error.detail] for a in areas if a.error]:
        yield Table(
            "reasons", "Areas without a result", ["area", "code", "error", "reason"], reasons
        )
    if rows := [[a.name, a.code, w.code, w.severity, w.message] for a in areas for w in a.warnings]:
        columns = ["area", "code", "warning", "severity", "message"]
        yield Table("area-warnings", "Warnings of each area", columns, rows)


def pooled_table(pooled: Sequence[PooledScores], level: float) -> Table:
    columns = ["series", "model", "areas", "line", "log_linear", "last_value"]
    rows = (
        [
            *(one.series, one.model, one.areas),
            *(rounded(getattr(one, field)) for field in BASELINES),
            rounded(one.coverage[-1]),
        ]
        for one in pooled
    )
    title = "Error of past forecasts over each baseline's; below 1 the model is better"
    return Table(
        "backtest", title, [*columns, f"coverage_{level_label(level)}"], rows, summary=True
    )


def pooled_findings(pooled: Sequence[PooledScores], level: float) -> Iterator[str]:
    for one in pooled[:12]:
        winners = [name for field, name in BASELINES.items() if (getattr(one, field) or 0) > 1]
        yield (
            f"On {one.series}, in {one.areas} area(s), {one.model} has {number(one.baseline, 2)} "
            f"times the error of a straight line, and its {level_label(level)}% bands held "
            f"{percent(one.coverage[-1])}."
            + (f" Baselines that do better: {', '.join(winners)}." if winners else "")
        )


def pooled_plots(pooled: Sequence[PooledScores]) -> Iterator[Plot]:
    def draw(canvas: Canvas) -> None:
        canvas.note("Left of 1, the model's past forecasts were better than the baseline's.")
        names = canvas.first([f"{one.series}, {one.model}" for one in pooled], MOST_ROWS, "rows")
        axes = canvas.rows(names)
        axes.axvline(1, color=GREY, linewidth=1)
        for (field, name), colour, marker in zip(BASELINES.items(), COLOURS, "o^s", strict=False):
            ratios = [getattr(one, field) or float("nan") for one in pooled[: len(names)]]
            canvas.dots(axes, ratios, range(len(names)), name, color=colour, marker=marker)
        axes.set_xlim(left=0)
        canvas.label(axes, "mean absolute error, over the baseline's")

    if pooled:
        yield Plot("backtest", "Past forecasts beside three baselines", draw)
