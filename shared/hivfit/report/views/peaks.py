"""The peaks of a smoothed series."""

from collections.abc import Iterator

from hivfit.analysis.peaks.request import PeaksPlan
from hivfit.analysis.peaks.result import PeaksResult
from hivfit.report import marks
from hivfit.report.canvas import AMBER, RED, Canvas
from hivfit.report.table import Table, by_time, one_row
from hivfit.report.view import Plot, View
from hivfit.report.wording import moment, number


class PeaksView(View[PeaksPlan, PeaksResult]):
    def tables(self) -> Iterator[Table]:
        result, seen = self.result, self.result.observations
        columns = ["time", "value", "prominence", "highest", "minor", "within_noise"]
        rows = ([getattr(peak, column) for column in columns] for peak in result.peaks)
        yield Table("peaks", f"Peaks of {result.series}", columns, rows, summary=True)
        if result.end_maxima:
            yield Table(
                "end-maxima",
                "Ends of the data towards which the curve rises",
                ["end", "time", "value", "highest"],
                ((one.end, one.time, one.value, one.highest) for one in result.end_maxima),
                summary=True,
            )
        settings = ("smoothing", "degrees_of_freedom", "min_prominence", "standard_error", "sse")
        yield one_row("smoothing", "The spline", {key: getattr(result, key) for key in settings})
        yield Table(
            "fit",
            "Data and spline",
            ["time", "observed", "fitted", "residual"],
            (
                (time, observed, fitted, observed - fitted)
                for time, observed, fitted in zip(
                    seen.time, seen.observed, seen.fitted, strict=True
                )
            ),
        )
        yield by_time("curve", "The smooth curve", result.curve.time, {"value": result.curve.value})

    def plots(self) -> Iterator[Plot]:
        yield Plot("peaks", f"Peaks of {self.result.series}", self._draw_peaks)
        yield Plot("residuals", "Residuals of the spline", self._draw_residuals)

    def findings(self) -> Iterator[str]:
        result = self.result
        yield f"Peaks of {result.series} inside the span of the data: {len(result.peaks)}."
        for peak in result.peaks:
            if peak.highest:
                yield f"The curve is highest at time {moment(peak.time)}, at {number(peak.value)}."
        for end in result.end_maxima:
            if end.highest:
                yield f"The curve is highest at the {end.end} time; the true peak may lie beyond."

    def _draw_peaks(self, canvas: Canvas) -> None:
        result, data = self.result, self.plan.dataset.series[self.result.series]
        [axes] = canvas.panels(1)
        marks.observations(canvas, axes, data, self.plan.request.window)
        canvas.line(axes, result.curve.time, result.curve.value, "smoothing spline")
        clear = [peak for peak in result.peaks if not (peak.minor or peak.within_noise)]
        faint = [peak for peak in result.peaks if peak.minor or peak.within_noise]
        for key, points, colour, fill in (
            ("peak", clear, RED, RED),
            ("minor, or within noise", faint, RED, "white"),
            ("rising at the end of the data", result.end_maxima, AMBER, AMBER),
        ):
            x, y = [one.time for one in points], [one.value for one in points]
            canvas.dots(axes, x, y, key, marker="D", markersize=7, color=colour, mfc=fill)
        for peak in sorted(clear, key=lambda peak: -peak.prominence)[:5]:
            words, place = f"{number(peak.value)} at {moment(peak.time)}", (peak.time, peak.value)
            axes.annotate(words, place, (0, 11), textcoords="offset points", ha="center", size=9)
        axes.margins(y=0.12)
        canvas.over_time(axes, data.unit)

    def _draw_residuals(self, canvas: Canvas) -> None:
        seen = self.result.observations
        left = [value - fitted for value, fitted in zip(seen.observed, seen.fitted, strict=True)]
        marks.residuals(canvas, {self.result.series: (seen.time, left)})
