"""Many countries: the checks over all of them, and a row for each area."""

from collections.abc import Iterator

from hivfit.analysis.country.request import EPIDEMIC, SERIES
from hivfit.analysis.country.result import PLAUSIBLE_SURVIVAL, POOR_FIT
from hivfit.analysis.country_batch.request import CountryBatchPlan
from hivfit.analysis.country_batch.result import CountryBatchResult, CountryOutcome, Outlook
from hivfit.report.canvas import BLUE, RED, Canvas
from hivfit.report.table import Cell, Table
from hivfit.report.view import Plot, View
from hivfit.report.views import backtest_batch
from hivfit.report.wording import percent, rounded

_LEVEL = 0.95
_OUTLOOK = ("fitted", "forecast", "lower", "upper")


class CountryBatchView(View[CountryBatchPlan, CountryBatchResult]):
    def tables(self) -> Iterator[Table]:
        result = self.result
        columns = ["area", "misfit", "infections", "deaths", "doubt"]
        years = self.plan.request.horizon
        title = f"Each area's worst misfit in percent, and its forecast {years} years on"
        yield Table("overview", title, columns, map(_brief, result.areas), summary=True)
        title = "Checks over all countries"
        yield Table("totals", title, ["check", "result"], self._totals(), summary=True)
        if result.backtest:
            yield backtest_batch.pooled_table(result.backtest, _LEVEL)
        columns = ["area", "code", "is_country", "misfit", "inside_bounds", "figures_with_bounds"]
        columns += [*(f"held_out_{name}" for name in SERIES), "survival", "year", "forecast_year"]
        columns += [f"{name}_{part}" for name in SERIES for part in _OUTLOOK]
        columns += ["warnings", "job", "error", "reason"]
        yield Table("areas", "Checks and forecast of each area", columns, map(_row, result.areas))
        yield from backtest_batch.area_tables(result.areas)

    def plots(self) -> Iterator[Plot]:
        if self.result.totals.countries:
            yield Plot("checks", "Misfit and untreated survival of each country", self._draw_checks)
        yield from backtest_batch.pooled_plots(self.result.backtest)

    def findings(self) -> Iterator[str]:
        areas, totals = self.result.areas, self.result.totals
        yield f"Areas with a result: {sum(not one.error for one in areas)} of {len(areas)}."
        if totals.median_misfit is not None:
            yield (
                f"The model fits {totals.fitted_within_10_percent} of {totals.countries} countries "
                f"to within {POOR_FIT:.0%}; the median misfit is {percent(totals.median_misfit)}."
            )
        yield from backtest_batch.pooled_findings(self.result.backtest, _LEVEL)

    def _totals(self) -> Iterator[list[Cell]]:
        totals, bounds = self.result.totals, self.result.totals.inside_bounds
        of_all, (low, high) = f" of {totals.countries}", PLAUSIBLE_SURVIVAL
        yield [f"misfit within {POOR_FIT:.0%}", f"{totals.fitted_within_10_percent}{of_all}"]
        if totals.median_misfit is not None:
            yield ["median misfit", percent(totals.median_misfit)]
        if bounds.figures:
            share = percent(bounds.inside / bounds.figures)
            yield ["inside the published bounds", f"{share} of {bounds.figures:,}"]
        for name, error in totals.median_held_out.items():
            yield [f"median held out: {name}", percent(error)]
        yield [f"survival of {low:g} to {high:g} years", f"{totals.plausible_survival}{of_all}"]

    def _draw_checks(self, canvas: Canvas) -> None:
        canvas.note("A dot for each country. The shaded years are plausible.")
        [axes] = canvas.panels(1)
        axes.axhspan(*PLAUSIBLE_SURVIVAL, color=BLUE, alpha=0.07, linewidth=0)
        drawn = [one for one in self.result.areas if one.is_country and one.misfit is not None]
        for is_poor, key, colour in ((False, "fitted", BLUE), (True, "not to be quoted", RED)):
            own = [one for one in drawn if ((one.misfit or 0) > POOR_FIT) == is_poor]
            misfits = [100 * (one.misfit or 0) for one in own]
            canvas.dots(axes, misfits, [one.survival for one in own], key, color=colour)
        axes.set_xlim(left=0)
        canvas.label(axes, f"misfit of the worst of {', '.join(EPIDEMIC)}, %", "survival, years")


def _brief(area: CountryOutcome) -> list[Cell]:
    """It ends with the gravest doubt, or with the reason why there is no result."""
    if area.error:
        return [area.name, None, None, None, area.error.code]
    ahead = [rounded(area.outlook[name].forecast) for name in ("new_infections", "deaths")]
    doubt = next((one.code for one in area.warnings if one.severity != "note"), None)
    return [area.name, round(100 * (area.misfit or 0), 1), *ahead, doubt]


def _row(area: CountryOutcome) -> list[Cell]:
    bounds, first = area.inside_bounds, area.outlook.get(EPIDEMIC[0])
    outlooks: list[Outlook | None] = [area.outlook.get(name) for name in SERIES]
    return [
        *(area.name, area.code, area.is_country, area.misfit),
        *((bounds.inside, bounds.figures) if bounds else (None, None)),
        *(area.held_out.get(name) for name in SERIES),
        area.survival,
        *((first.year, first.forecast_year) if first else (None, None)),
        *(getattr(one, part, None) for one in outlooks for part in _OUTLOOK),
        " ".join(dict.fromkeys(one.code for one in area.warnings)) or None,
        area.job,
        *((area.error.code, area.error.detail) if area.error else (None, None)),
    ]
