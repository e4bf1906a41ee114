"""A fit."""

from collections.abc import Iterator

from hivfit.analysis.fit import FitPlan, FitResult
from hivfit.analysis.fitting.observations import usable_rows
from hivfit.models.parameters import in_full
from hivfit.report.table import Cell, Table, by_time, one_row
from hivfit.report.view import View


class FitView(View[FitPlan, FitResult]):
    def tables(self) -> Iterator[Table]:
        result, starts = self.result, self.result.starts
        columns = ["value", "se", "lower", "upper", "estimated", "at_bound", "determined", "unit"]
        title = f"Parameters of {result.model}, with 95% intervals"
        yield Table("parameters", title, ["parameter", *columns], self._parameters(), summary=True)
        scores = ("model", "sse", "n", "k", "aic", "aicc", "bic", "r0")
        yield one_row("criteria", "Goodness of fit", {key: getattr(result, key) for key in scores})
        columns = ["observable", "series", "time", "observed", "lower", "upper"]
        columns += ["fitted", "residual"]
        yield Table("fit", "Data, published bounds and fit", columns, self._observations())
        curves = result.curves
        yield by_time(
            "curves", "States and observables at the estimates", curves.time, curves.values
        )
        if self.plan.request.method != "integral":
            counts = starts.model_dump(exclude={"sse"})
            yield one_row("search", "How the starts ended", counts, summary=False)
            yield Table("starts", "SSE of each start", ["rank", "sse"], enumerate(starts.sse, 1))
        if match := result.integral:
            errors = match.quadrature_error
            yield Table(
                "integral",
                "Estimates by integral matching",
                ["parameter", "estimate", "quadrature_error"],
                ((name, value, errors.get(name)) for name, value in match.estimates.items()),
                summary=True,
            )
            blank = [None] * len(match.time)
            states = {name: values or blank for name, values in match.states.items()}
            yield by_time("restored-states", "States restored from the data", match.time, states)

    def _parameters(self) -> Iterator[list[Cell]]:
        ordered = sorted(self.result.parameters.items(), key=lambda item: not item[1].estimated)
        for name, one in ordered:
            lower, upper = one.interval or (None, None)
            flags = one.estimated, one.at_bound, one.determined
            unit = in_full(self.plan.model.parameters[name]).unit
            yield [name, one.value, one.se, lower, upper, *flags, unit]

    def _observations(self) -> Iterator[list[Cell]]:
        for name, one in self.result.series.items():
            data = self.plan.dataset.series[one.series]
            rows = usable_rows(data, self.plan.request).nonzero()[0].tolist()
            for row, time, observed, fitted, residual in zip(
                rows, one.time, one.observed, one.fitted, one.residual, strict=True
            ):
                bounds = [side[row] if side else None for side in (data.lower, data.upper)]
                yield [name, one.series, time, observed, *bounds, fitted, residual]
