"""A forecast's bands, its scenarios, and what they avert."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from hivfit.analysis.forecast.request import ForecastPlan
from hivfit.analysis.forecast.result import ForecastBand, ForecastResult, ForecastSeries
from hivfit.data.dataset import Dataset
from hivfit.models.document import ModelDocument
from hivfit.report import marks
from hivfit.report.canvas import BLUE, COLOURS, GREY, Canvas
from hivfit.report.table import Cell, Table
from hivfit.report.view import Plot, View
from hivfit.report.wording import number

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def level_label(level: float) -> str:
    """In percent: 95 for 0.95."""
    return f"{100 * level:.10g}"


class ForecastView(View[ForecastPlan, ForecastResult]):
    def tables(self) -> Iterator[Table]:
        result, levels = self.result, self.plan.request.levels
        ends = [f"{side}_{level_label(one)}" for one in levels for side in ("lower", "upper")]
        columns, every = ["time", "point", "median", *ends], range(len(result.time))
        last, brief = self.when(result.time[-1]), ["point", *ends[-2:]]
        yield Table(
            "summary",
            f"The baseline at {last}",
            ["series", "band", *brief],
            ([*row[:2], row[3], *row[-2:]] for row in self._baseline(every[-1:])),
            summary=True,
        )
        if self._averted():
            yield Table(
                "averted",
                f"Averted by {last}, against the baseline",
                ["scenario", "averted", *brief],
                ([*row[:2], row[3], *row[-2:]] for row in self._gains(every[-1:])),
                summary=True,
            )
            title = "Averted up to each time"
            yield Table(
                "averted-by-time", title, ["scenario", "averted", *columns], self._gains(every)
            )
        yield Table("forecast", "The baseline", ["series", "band", *columns], self._baseline(every))
        if result.scenarios:
            rows = (
                [scenario, name, *self._cells(series, place)]
                for scenario, outcome in result.scenarios.items()
                for name, series in outcome.series.items()
                for place in every
            )
            yield Table("scenarios", "Each scenario", ["scenario", "series", *columns], rows)
        yield Table(
            "members",
            "The models behind the forecast",
            ["model", "weight", "replicates", "fit"],
            ([one.model, one.weight, one.replicates, one.fit] for one in result.members),
            summary=len(result.members) > 1,
        )

    def plots(self) -> Iterator[Plot]:
        first, *others = self.result.members
        who = f"{len(others) + 1} models, averaged" if others else first.model
        yield Plot("forecast", f"Forecast of {who}", self._draw_baseline)
        if self.result.scenarios:
            yield Plot("scenarios", "Scenarios beside the baseline", self._draw_scenarios)
        if self._averted():
            yield Plot("averted", "Averted in total, against the baseline", self._draw_averted)

    def findings(self) -> Iterator[str]:
        last = self.when(self.result.time[-1])
        for name, series in list(self.result.series.items())[:6]:
            yield f"At {last}, {name} is forecast to be {_in_words(series)}."
        for scenario, tally, series in self._averted()[:8]:
            yield f"By {last}, {tally} averted in {scenario} come to {_in_words(series)}."

    def models(self) -> list[ModelDocument]:
        return [source.plan.model for source in self.plan.sources]

    def dataset(self) -> Dataset:
        return self.plan.sources[0].plan.dataset

    def _averted(self) -> list[tuple[str, str, ForecastSeries]]:
        return [
            (scenario, tally, series)
            for scenario, one in self.result.scenarios.items()
            for tally, series in (
                ("infections", one.infections_averted),
                ("deaths", one.deaths_averted),
            )
            if series
        ]

    def _cells(self, series: ForecastSeries, place: int, band: str = "curve") -> list[Cell]:
        spread = getattr(series, band)
        ends = [side[place] for one in spread.bands for side in (one.lower, one.upper)]
        return [self.result.time[place], series.point[place], spread.median[place], *ends]

    def _baseline(self, places: range) -> Iterator[list[Cell]]:
        for name, series in self.result.series.items():
            for band in ("curve", "observation") if series.observation else ("curve",):
                for place in places:
                    yield [name, band, *self._cells(series, place, band)]

    def _gains(self, places: range) -> Iterator[list[Cell]]:
        for scenario, tally, series in self._averted():
            for place in places:
                yield [scenario, tally, *self._cells(series, place)]

    def _draw_baseline(self, canvas: Canvas) -> None:
        fit, time = self.plan.sources[0].plan, self.result.time
        widest = level_label(self.plan.request.levels[-1])
        shown = ", ".join(f"{level_label(level)}%" for level in self.plan.request.levels)
        canvas.note(f"Shading is where the curve may lie ({shown}), if the model is right.")
        for name, axes in canvas.named_panels(list(self.result.series), "series"):
            series, unit = self.result.series[name], None
            if name in fit.observe:
                data = fit.dataset.series[fit.observe[name]]
                marks.observations(canvas, axes, data, fit.request.window)
                unit = data.unit
            self._curve(canvas, axes, series, "forecast", BLUE, series.curve.bands)
            if series.observation:
                band, key = series.observation.bands[-1], f"a new observation ({widest}%)"
                mark = "_" if len(time) < marks.FEW_TIMES else ""
                for side in (band.lower, band.upper):
                    canvas.line(axes, time, side, key, linewidth=1, linestyle="--", marker=mark)
            canvas.over_time(axes, unit)

    def _draw_scenarios(self, canvas: Canvas) -> None:
        colours = self._colours(canvas)
        for name, axes in canvas.named_panels(list(self.result.series), "series"):
            baseline = self.result.series[name]
            self._curve(canvas, axes, baseline, "baseline (no change)", GREY)
            for scenario, colour in colours.items():
                series = self.result.scenarios[scenario].series[name]
                self._curve(canvas, axes, series, scenario, colour)
            canvas.over_time(axes)

    def _draw_averted(self, canvas: Canvas) -> None:
        colours = self._colours(canvas)
        for name, axes in canvas.named_panels(self.plan.tallies, "totals"):
            axes.axhline(0, color=GREY, linewidth=1)
            for scenario, tally, series in self._averted():
                if tally == name and scenario in colours:
                    self._curve(canvas, axes, series, scenario, colours[scenario])
            canvas.over_time(axes)

    def _colours(self, canvas: Canvas) -> dict[str, str]:
        canvas.note(f"Shading is the {level_label(self.plan.request.levels[-1])}% band.")
        shown = canvas.first(list(self.result.scenarios), len(COLOURS), "scenarios")
        return dict(zip(shown, COLOURS, strict=False))

    def _curve(
        self,
        canvas: Canvas,
        axes: "Axes",
        series: ForecastSeries,
        key: str,
        colour: str,
        bands: list[ForecastBand] | None = None,
    ) -> None:
        """With the widest band, unless others are given."""
        time = self.result.time
        few = len(time) < marks.FEW_TIMES
        for band in bands or series.curve.bands[-1:]:
            marks.band(canvas, axes, time, (band.lower, band.upper), colour)
        canvas.line(axes, time, series.point, key, color=colour, marker="o" if few else "")


def _in_words(series: ForecastSeries) -> str:
    band = series.curve.bands[-1]
    point, low, high = series.point[-1], band.lower[-1], band.upper[-1]
    if point is None:
        return "undefined"
    if low is None or high is None:
        return f"{number(point)}, without a band"
    return f"{number(point)} ({level_label(band.level)}% band {number(low)} to {number(high)})"
