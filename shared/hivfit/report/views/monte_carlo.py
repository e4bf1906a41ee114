"""The average relative errors of a Monte Carlo run."""

from collections.abc import Iterator

import numpy as np

from hivfit.analysis.monte_carlo.request import MonteCarloPlan
from hivfit.analysis.monte_carlo.result import MonteCarloResult
from hivfit.data.dataset import Dataset
from hivfit.models.document import ModelDocument
from hivfit.report.canvas import BLUE, GREY, INK, RED, Canvas, amounts
from hivfit.report.table import Cell, Table
from hivfit.report.view import Plot, View
from hivfit.report.wording import listed, number


class MonteCarloView(View[MonteCarloPlan, MonteCarloResult]):
    def tables(self) -> Iterator[Table]:
        columns = ["parameter", "noise_level", "are", "are_se", "threshold", "identifiable"]
        title = f"Average relative error (ARE, %) of the parameters of {self.result.model}"
        yield Table("are", title, [*columns, "replicates", "failed"], self._rows(), summary=True)

    def plots(self) -> Iterator[Plot]:
        yield Plot("are", f"Average relative error of {self.result.model} under noise", self._draw)

    def findings(self) -> Iterator[str]:
        for level in self.result.levels:
            lost = [name for name, kept in level.identifiable.items() if not kept]
            verdict = "every estimated parameter is identifiable"
            if lost:
                verdict = f"{listed(lost)} {'are' if lost[1:] else 'is'} not identifiable"
            yield f"At a noise level of {self._noise(level.noise_level)}, {verdict}."

    def models(self) -> list[ModelDocument]:
        return [self.plan.fit.model]

    def dataset(self) -> Dataset:
        return self.plan.fit.dataset

    def _rows(self) -> Iterator[list[Cell]]:
        for name in self.plan.truth:
            for level in self.result.levels:
                errors = level.are[name], level.are_se[name], level.threshold
                counts = level.replicates, level.failed
                yield [name, level.noise_level, *errors, level.identifiable[name], *counts]

    def _noise(self, level: float) -> str:
        absolute = self.plan.request.perturbation == "absolute"
        return number(level) if absolute else f"{number(100 * level)}%"

    def _draw(self, canvas: Canvas) -> None:
        levels = sorted(self.result.levels, key=lambda level: level.noise_level)
        places = np.arange(len(levels))
        canvas.note("Whiskers are two Monte Carlo standard errors.")
        for name, axes in canvas.named_panels(list(self.plan.truth), "parameters"):
            for place, level in enumerate(levels):
                are, error = level.are[name], 2 * (level.are_se[name] or 0)
                kept = level.identifiable[name]
                if are is not None:
                    [bar] = axes.bar(place, are, 0.55, color=BLUE if kept else RED)
                    bar.set(hatch=None if kept else "//", edgecolor="white", linewidth=0)
                    canvas.key("identifiable" if kept else "not identifiable", bar)
                    axes.vlines(place, max(are - error, 0), are + error, color=INK, linewidth=1)
                if len(levels) <= 6:
                    words = "none" if are is None else number(round(are, 2), 3)
                    axes.annotate(
                        words,
                        (place, (are or 0) + error),
                        (0, 3),
                        textcoords="offset points",
                        ha="center",
                        size=8.5,
                        color=INK if kept else RED,
                        bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.5},
                    )
            limits = [level.threshold for level in levels]
            lines = axes.hlines(limits, places - 0.42, places + 0.42, GREY, "dashed", lw=1.2)
            canvas.key("threshold", lines)
            labels = [self._noise(level.noise_level) for level in levels]
            axes.set_xticks(places, labels, rotation=90 if len(levels) > 6 else 0)
            axes.grid(False, axis="x")
            axes.set_ylim(0, 1.12 * axes.get_ylim()[1])
            amounts(axes.yaxis)
            canvas.label(axes, "noise level", "ARE (%)")
