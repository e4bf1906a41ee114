"""A country: its fit and forecast in one picture, and then its checks and scenarios."""

from collections.abc import Iterator, Sequence
from functools import cached_property

from hivfit.analysis.country.request import SERIES, CountryPlan
from hivfit.analysis.country.result import CountryForecast, CountryResult
from hivfit.models.document import ModelDocument
from hivfit.report import marks
from hivfit.report.canvas import BLUE, COLOURS, RED, Canvas
from hivfit.report.table import Cell, Table
from hivfit.report.view import Plot, View
from hivfit.report.views.fit import FitView
from hivfit.report.wording import rounded

# Years of the data that a plot of scenarios shows before them.
_RECENT = 10
# An imported data set is described by its area; a longer description is no name.
_LONGEST_NAME = 40


class CountryView(View[CountryPlan, CountryResult]):
    opens_with_plot = True

    @cached_property
    def _fit(self) -> FitView:
        return FitView(self.plan.fit, self.subjob(self.result.fit).result, self.subjob)

    def tables(self) -> Iterator[Table]:
        result, band = self.result, ["value", "lower", "upper"]
        years = result.forecast["deaths"].time
        rows = (
            [int(year), *(rounded(result.forecast[name].value[at]) for name in SERIES)]
            for at, year in enumerate(years)
        )
        yield Table(
            "outlook", "The forecast, to three digits", ["year", *SERIES], rows, summary=True
        )
        title = "Error of the fit, and of a fit that did not see the series"
        columns = ["series", "misfit_percent", "held_out_percent"]
        yield Table("checks", title, columns, self._checks(), summary=True)
        if result.backtest:
            title = "Mean absolute error of past forecasts, and the share inside their 95% bands"
            columns = ["series", "n", "model", "line", "log_linear", "last_value", "coverage"]
            yield Table("backtest", title, columns, self._backtest(), summary=True)
        columns = ["series", "year", "observed", "limit", "fitted"]
        yield Table("fit", "Data and fit", columns, self._observations())
        ahead = ([name, *row] for name, one in result.forecast.items() for row in _rows(one))
        yield Table("forecast", "The forecast, with 95% bands", ["series", "year", *band], ahead)
        if result.scenarios:
            title = "Each scenario, and what it averts up to the end of each year"
            yield Table(
                "scenarios", title, ["scenario", "series", "year", *band], self._scenarios()
            )
        for table in self._fit.tables():
            if table.name in ("parameters", "priors", "estimated-curves"):
                yield Table(table.name, table.title, table.columns, table.rows)

    def plots(self) -> Iterator[Plot]:
        last = self.result.forecast["deaths"].time[-1]
        area = self.plan.dataset.description or ""
        of = f" in {area}" if 0 < len(area) <= _LONGEST_NAME else ""
        title = f"The epidemic{of}, and its forecast to {last:g}"
        yield Plot("epidemic", title, self._draw_epidemic)
        if self.result.scenarios:
            yield Plot("scenarios", f"Scenarios beside the forecast{of}", self._draw_scenarios)
        yield from self._fit.curve_plots()

    def findings(self) -> Iterator[str]:
        yield from self.result.summary

    def models(self) -> list[ModelDocument]:
        return [self.plan.fit.model]

    def _checks(self) -> Iterator[list[Cell]]:
        for name, misfit in self.result.misfit.items():
            apart = self.result.held_out.get(name)
            yield [name, round(100 * misfit, 1), None if apart is None else round(100 * apart, 1)]

    def _backtest(self) -> Iterator[list[Cell]]:
        for row in self.result.backtest:
            yield [row.series, row.n, *map(rounded, row.errors), rounded(row.forecast.coverage[-1])]

    def _observations(self) -> Iterator[list[Cell]]:
        for name, one in self.result.series.items():
            given = (cells or [None] * len(one.time) for cells in (one.observed, one.limit))
            yield from (
                [name, *row] for row in zip(map(int, one.time), *given, one.fitted, strict=True)
            )

    def _scenarios(self) -> Iterator[list[Cell]]:
        for scenario, one in self.result.scenarios.items():
            gains = {
                "infections_averted": one.infections_averted,
                "deaths_averted": one.deaths_averted,
            }
            for name, ahead in (one.forecast | gains).items():
                yield from ([scenario, name, *row] for row in _rows(ahead))

    def _draw_epidemic(self, canvas: Canvas) -> None:
        if not all(one.observed or one.limit for one in self.result.series.values()):
            canvas.note("A dashed curve has no data of its own, and follows from the model.")
        self._draw(canvas, self.plan.years[0], [])

    def _draw_scenarios(self, canvas: Canvas) -> None:
        canvas.note(
            "Shading is the 95% band of the forecast. Those of the scenarios are in their table."
        )
        names = canvas.first(list(self.result.scenarios), len(COLOURS) - 2, "scenarios")
        self._draw(canvas, max(self.plan.years[0], self.plan.years[-1] - _RECENT), names)

    def _draw(self, canvas: Canvas, since: float, scenarios: Sequence[str]) -> None:
        """A panel for each series: its data, fit and forecast, and these scenarios."""
        for (name, text), axes in zip(SERIES.items(), canvas.panels(len(SERIES)), strict=True):
            one, data = self.result.series[name], self.plan.given(name)
            canvas.heading(axes, text[0].upper() + text[1:])
            if data:
                marks.observations(canvas, axes, data, (since, self.plan.years[-1]))
            first, is_given = one.time.index(since), one.observed or one.limit
            key, dashes = ("fit", "-") if is_given else (None, "--")
            canvas.line(axes, one.time[first:], one.fitted[first:], key, color=BLUE, ls=dashes)
            ahead = self.result.forecast[name]
            dots = {"marker": "o"} if len(ahead.time) < marks.FEW_TIMES else {}
            canvas.line(axes, ahead.time, ahead.value, "forecast", color=RED, **dots)
            marks.band(canvas, axes, ahead.time, (ahead.lower, ahead.upper), RED, "95% band")
            for scenario, colour in zip(scenarios, COLOURS[2:], strict=False):
                values = self.result.scenarios[scenario].forecast[name].value
                canvas.line(axes, ahead.time, values, scenario, color=colour, **dots)
            axes.set_ylim(bottom=0)
            canvas.over_time(axes, data.unit if data else None, "")


def _rows(ahead: CountryForecast) -> Iterator[tuple[Cell, ...]]:
    return zip(map(int, ahead.time), ahead.value, ahead.lower, ahead.upper, strict=True)
