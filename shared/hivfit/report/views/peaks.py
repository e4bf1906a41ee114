"""The peaks of a smoothed series."""

from collections.abc import Iterator

from hivfit.analysis.peaks import PeaksPlan
from hivfit.analysis.smoothing.result import PeaksResult
from hivfit.report.table import Table, by_time, one_row
from hivfit.report.view import View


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
