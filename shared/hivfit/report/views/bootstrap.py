"""Bootstrap intervals and the spread of the replicates."""

from collections.abc import Iterator

from hivfit.analysis.bootstrap.request import BootstrapPlan
from hivfit.analysis.bootstrap.result import BootstrapInterval, BootstrapResult
from hivfit.data.dataset import Dataset
from hivfit.models.document import ModelDocument
from hivfit.report.canvas import GREY, INK, RED, SKY, Canvas
from hivfit.report.table import Cell, Table, one_row
from hivfit.report.view import Plot, View
from hivfit.report.views.profiles import interval_in_words
from hivfit.report.wording import percent


class BootstrapView(View[BootstrapPlan, BootstrapResult]):
    def tables(self) -> Iterator[Table]:
        result = self.result
        title = f"{percent(result.confidence)} bootstrap intervals of {result.model}"
        columns = ["quantity", "value", "low", "high", "low_open", "high_open", "median", "se"]
        rows: list[list[Cell]] = [
            [name, one.value, *one.interval, *one.open, one.median, one.se]
            for name, one in self._quantities().items()
        ]
        yield Table("intervals", title, columns, rows, summary=True)
        drawn = result.model_dump(include={"resample", "block_length", "replicates", "failed"})
        yield one_row("resampling", "How the replicates were drawn", drawn)
        columns = ["quantity", "from", "to", "replicates"]
        yield Table("histograms", "The spread of the replicates", columns, self._bins())

    def plots(self) -> Iterator[Plot]:
        yield Plot("histograms", f"Bootstrap replicates of {self.result.model}", self._draw)

    def findings(self) -> Iterator[str]:
        result = self.result
        yield (
            f"These are {percent(result.confidence)} bootstrap intervals from "
            f"{result.replicates - result.failed:,} refits."
        )
        for name, one in self._quantities().items():
            yield interval_in_words(name, one.value, one.interval)

    def models(self) -> list[ModelDocument]:
        return [self.plan.fit.model]

    def dataset(self) -> Dataset:
        return self.plan.fit.dataset

    def _quantities(self) -> dict[str, BootstrapInterval]:
        """A parameter may itself be called R0."""
        parameters, r0 = self.result.parameters, self.result.r0
        label = "R0 (derived)" if "R0" in parameters else "R0"
        return ({label: r0} if r0 else {}) | parameters

    def _bins(self) -> Iterator[list[Cell]]:
        for name, one in self._quantities().items():
            if one.histogram:
                edges = one.histogram.edges
                for index, count in enumerate(one.histogram.counts):
                    yield [name, edges[index], edges[index + 1], count]

    def _draw(self, canvas: Canvas) -> None:
        quantities = self._quantities()
        for name, axes in canvas.named_panels(list(quantities), "quantities"):
            one = quantities[name]
            if one.histogram is None:
                words = f"no interval: {str(one.open[0]).replace('_', ' ')}"
                axes.text(0.5, 0.5, words, ha="center", color=GREY, size=9)
                axes.set(xticks=[], yticks=[])
                continue
            axes.stairs(one.histogram.counts, one.histogram.edges, fill=True, color=SKY)
            canvas.key("estimate", axes.axvline(one.value, color=INK, lw=1.4))
            for end in one.interval:
                if end is not None:
                    line = axes.axvline(end, color=RED, ls="--", lw=1.2)
                    canvas.key(f"{percent(self.result.confidence)} interval", line)
            axes.locator_params(axis="x", nbins=4)
            axes.ticklabel_format(axis="x", useOffset=False)
            canvas.label(axes, None, "replicates")
