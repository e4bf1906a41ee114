"""The projection of a Markov chain, and its long run."""

from collections.abc import Iterator

from hivfit.analysis.markov_chain.request import MarkovChainPlan
from hivfit.analysis.markov_chain.result import MarkovChainResult
from hivfit.report.canvas import BLUE, GREY, MOST_ROWS, RED, Canvas, amounts
from hivfit.report.table import Cell, Table
from hivfit.report.view import Plot, View
from hivfit.report.wording import listed, number, percent


class MarkovChainView(View[MarkovChainPlan, MarkovChainResult]):
    def tables(self) -> Iterator[Table]:
        result, request = self.result, self.plan.request
        yield Table(
            "summary",
            f"Expected counts at the start and at step {request.steps}",
            ["state", "initial", "final"],
            ((name, one.value[0], one.value[-1]) for name, one in result.series.items()),
            summary=True,
        )
        yield Table(
            "closed-classes",
            "Classes of states that are never left",
            ["class", "state", "stationary", "period", "class_share"],
            (
                (number, name, one.stationary[name], one.period, one.share)
                for number, one in enumerate(result.closed_classes, 1)
                for name in one.states
            ),
            summary=True,
        )
        if result.absorption:
            ends = [f"ends_in_class_{n}" for n in range(1, len(result.closed_classes) + 1)]
            yield Table(
                "absorption",
                "Steps until a closed class is entered, and the chance of each",
                ["from", "mean_steps", "sd_steps", *ends],
                (
                    (name, one.mean_steps, one.sd_steps, *one.probabilities)
                    for name, one in result.absorption.items()
                ),
                summary=True,
            )
            yield Table(
                "visits",
                "Mean steps spent in each transient state",
                ["from", *result.absorption],
                (
                    (name, *(one.visits[other] for other in result.absorption))
                    for name, one in result.absorption.items()
                ),
            )
        expected = (one.value for one in result.series.values())
        rows = zip(range(request.steps + 1), *expected, strict=True)
        yield Table("projection", "Expected counts", ["step", *result.series], rows)
        if paths := request.paths:
            columns = ["state", "step", "mean", *(f"quantile_{q:.15g}" for q in paths.quantiles)]
            yield Table("bands", "Mean and quantiles of the random paths", columns, self._bands())
            if paths.keep:
                columns = ["state", "path", "step", "count"]
                yield Table("paths", "Random paths", columns, self._paths())

    def plots(self) -> Iterator[Plot]:
        yield Plot("projection", "Projection of the chain", self._draw_projection)
        if self.result.absorption:
            yield Plot("absorption", "Steps until a closed class is entered", self._draw_absorption)

    def findings(self) -> Iterator[str]:
        yield f"The chain was projected to step {self.plan.request.steps:,}."
        ends = [
            f"{percent(one.share)} in {listed(one.states, 3)}"
            for one in self.result.closed_classes
            if one.share
        ]
        if ends:
            yield f"In the long run the population ends up as follows: {listed(ends)}."

    def _bands(self) -> Iterator[list[Cell]]:
        for name, one in self.result.series.items():
            if one.paths:
                bands = (band.value for band in one.paths.bands)
                for row in zip(one.time, one.paths.mean, *bands, strict=True):
                    yield [name, *row]

    def _paths(self) -> Iterator[list[Cell]]:
        for name, one in self.result.series.items():
            for index, path in enumerate(one.paths.kept if one.paths else [], 1):
                for step, count in enumerate(path):
                    yield [name, index, step, count]

    def _draw_projection(self, canvas: Canvas) -> None:
        for name, axes in canvas.named_panels(list(self.result.series), "states"):
            one = self.result.series[name]
            canvas.line(axes, one.time, one.value, "expected", zorder=3)
            if one.paths:
                canvas.note("Quantiles of the random paths hold at each step, not for whole paths.")
                bands = sorted(one.paths.bands, key=lambda band: band.quantile)
                for index in range(len(bands) // 2):
                    low, high = bands[index], bands[-1 - index]
                    area = axes.fill_between(one.time, low.value, high.value, color=BLUE, lw=0)
                    area.set(alpha=0.18, rasterized=len(one.time) > 2_000)
                    canvas.key(f"{100 * low.quantile:g}% to {100 * high.quantile:g}%", area)
                if len(bands) % 2:
                    middle = bands[len(bands) // 2]
                    key = f"{100 * middle.quantile:g}% quantile"
                    canvas.line(
                        axes, one.time, middle.value, key, color=RED, linestyle=":", zorder=4
                    )
                for path in one.paths.kept[:10]:
                    canvas.line(axes, one.time, path, "a random path", color=GREY, linewidth=0.5)
            canvas.over_time(axes, time="step")

    def _draw_absorption(self, canvas: Canvas) -> None:
        names = canvas.first(list(self.result.absorption), MOST_ROWS, "transient states")
        axes = canvas.rows(names)
        for place, name in enumerate(names):
            one = self.result.absorption[name]
            mean, sd = (
                "too large" if value is None else number(value)
                for value in (one.mean_steps, one.sd_steps)
            )
            axes.barh(place, one.mean_steps or 0, height=0.62, color=BLUE)
            axes.text(one.mean_steps or 0, place, f"  {mean} (sd {sd})", va="center", size=8.5)
        axes.margins(x=0.28)
        amounts(axes.xaxis)
        canvas.label(axes, "mean number of steps, by starting state")
