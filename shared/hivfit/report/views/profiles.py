"""Profile-likelihood intervals and their curves."""

from collections.abc import Iterator, Sequence

from hivfit.analysis.profiles.request import ProfilesPlan
from hivfit.analysis.profiles.result import ProfilesResult
from hivfit.data.dataset import Dataset
from hivfit.models.document import ModelDocument
from hivfit.report.canvas import GREY, RED, SKY, Canvas
from hivfit.report.table import Cell, Table
from hivfit.report.view import Plot, View
from hivfit.report.wording import number, percent


def interval_in_words(name: str, value: float, interval: Sequence[float | None]) -> str:
    low, high = (None if end is None else number(end) for end in interval)
    if low and high:
        reach = f"from {low} to {high}"
    elif low or high:
        reach = f"from {low}, with no upper end" if low else f"up to {high}, with no lower end"
    else:
        reach = "with neither end"
    return f"{name} is {number(value)}, in an interval {reach}."


class ProfilesView(View[ProfilesPlan, ProfilesResult]):
    def tables(self) -> Iterator[Table]:
        result = self.result
        title = f"{percent(result.confidence)} profile-likelihood intervals of {result.model}"
        columns = ["parameter", "value", "low", "high", "low_open", "high_open", "regions"]
        rows: list[list[Cell]] = [
            [name, one.value, *one.interval, *one.open, len(one.regions)]
            for name, one in result.parameters.items()
        ]
        yield Table("intervals", title, columns, rows, summary=True)
        title = "The rise in -2 log likelihood along each parameter"
        yield Table("profiles", title, ["parameter", "value", "rise", "threshold"], self._points())

    def plots(self) -> Iterator[Plot]:
        yield Plot("profiles", f"Profile likelihoods of {self.result.model}", self._draw)

    def findings(self) -> Iterator[str]:
        yield f"These are {percent(self.result.confidence)} profile-likelihood intervals."
        for name, one in self.result.parameters.items():
            yield interval_in_words(name, one.value, one.interval)

    def models(self) -> list[ModelDocument]:
        return [self.plan.fit.model]

    def dataset(self) -> Dataset:
        return self.plan.fit.dataset

    def _points(self) -> Iterator[list[Cell]]:
        for name, one in self.result.parameters.items():
            for value, rise in zip(one.curve.value, one.curve.rise, strict=True):
                yield [name, value, rise, self.result.threshold]

    def _draw(self, canvas: Canvas) -> None:
        result = self.result
        for name, axes in canvas.named_panels(list(result.parameters), "parameters"):
            one = result.parameters[name]
            values = one.curve.value
            canvas.line(axes, values, one.curve.rise, "profile")
            canvas.dots(axes, [one.value], [0], "estimate", clip_on=False)
            canvas.key("threshold", axes.axhline(result.threshold, color=GREY, ls="--", lw=1.2))
            for low, high in one.regions:
                ends = values[0] if low is None else low, values[-1] if high is None else high
                band = axes.axvspan(*ends, color=SKY, alpha=0.2, linewidth=0)
                canvas.key(f"{percent(result.confidence)} interval", band)
            for why, edge, mark in zip(one.open, (values[0], values[-1]), "<>", strict=True):
                if why:
                    style = {"marker": mark, "markersize": 7, "color": RED}
                    canvas.dots(axes, [edge], [result.threshold / 2], "open end", **style)
            if values[0] > 0 and values[-1] > 100 * values[0]:
                axes.set_xscale("log")
            elif values[-1] - values[0] > 1e3 * abs(one.value) > 0:
                axes.set_xscale("symlog", linthresh=abs(one.value))
                axes.locator_params(axis="x", numticks=5)
            else:
                axes.locator_params(axis="x", nbins=4)
                axes.ticklabel_format(axis="x", useOffset=False)
            axes.set_ylim(0, 2.4 * result.threshold)
            canvas.label(axes, None, "rise in -2 log L")
