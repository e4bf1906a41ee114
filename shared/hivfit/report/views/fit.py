"""A fit."""

from collections.abc import Iterator

from hivfit.analysis.fit.request import FitPlan
from hivfit.analysis.fit.result import FitResult
from hivfit.inference.estimation import Estimate
from hivfit.inference.observations import usable_rows
from hivfit.models.parameters import in_full
from hivfit.report import marks
from hivfit.report.canvas import BLUE, GREY, Canvas, amounts
from hivfit.report.table import Cell, Table, by_time, one_row
from hivfit.report.view import Plot, View
from hivfit.report.wording import listed, number, percent


class FitView(View[FitPlan, FitResult]):
    def tables(self) -> Iterator[Table]:
        result, starts = self.result, self.result.starts
        columns = ["value", "se", "lower", "upper", "estimated", "at_bound", "determined", "unit"]
        title = f"Parameters of {result.model}, with 95% intervals"
        yield Table("parameters", title, ["parameter", *columns], self._parameters(), summary=True)
        scores: tuple[str, ...] = ("model", "sse", "n", "k", "aic", "aicc", "bic", "r0")
        scores += ("log_likelihood",) if result.noise else ()
        scores += () if result.k_effective is None else ("k_effective",)
        yield one_row("criteria", "Goodness of fit", {key: getattr(result, key) for key in scores})
        if result.r0_interval:
            row = [result.r0, *result.r0_interval]
            title = "R0, with its 95% interval"
            yield Table("r0", title, ["r0", "lower", "upper"], [row], summary=True)
        title = "Misfit of each series, as a share of its size"
        yield Table("misfit", title, ["observable", "misfit"], result.misfit.items(), summary=True)
        if result.noise:
            rows = ([name, *one.model_dump().values()] for name, one in result.noise.items())
            columns = [
                "observable",
                "distribution",
                "estimated",
                "sd",
                "size",
                "degrees_of_freedom",
            ]
            yield Table("noise", "Noise around the model", columns, rows, summary=True)
        yield from self.prior_tables()
        columns = ["observable", "series", "time", "observed", "lower", "upper"]
        columns += ["fitted", "residual", "below"]
        columns += ["above"] * self._has_above
        yield Table("fit", "Data, published bounds and fit", columns, self._observations())
        curves = result.curves
        yield by_time(
            "curves", "States and observables at the estimates", curves.time, curves.values
        )
        if starts.total:
            counts = starts.model_dump(exclude={"costs"})
            yield one_row("search", "How the starts ended", counts, summary=False)
            yield Table(
                "starts",
                "Where each start ended",
                ["rank", starts.objective],
                enumerate(starts.costs, 1),
            )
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

    def prior_tables(self) -> Iterator[Table]:
        effects = [
            [name, one.value, one.prior.centre, one.prior.shift, one.prior.learned]
            for name, one in self.result.parameters.items()
            if one.prior
        ]
        if effects:
            title = "How far the data moved each estimate from its prior"
            columns = ["parameter", "value", "prior", "shift_in_sds", "learned"]
            yield Table("priors", title, columns, effects, summary=True)
        if curves := self.result.estimated_curves:
            rows = (
                [name, *row]
                for name, one in curves.items()
                for row in zip(one.time, one.value, one.lower, one.upper, strict=True)
            )
            title = "Estimated curves at their knots, with 95% bands"
            yield Table(
                "estimated-curves", title, ["curve", "time", "value", "lower", "upper"], rows
            )

    def curve_plots(self) -> Iterator[Plot]:
        if self.result.estimated_curves:
            yield Plot("estimated-curves", "Estimated curves, with 95% bands", self._draw_curves)

    def plots(self) -> Iterator[Plot]:
        model, match = self.result.model, self.result.integral
        yield Plot("fit", f"Data and fit of {model}", self._draw_fit)
        yield from self.curve_plots()
        yield Plot("residuals", f"Residuals of {model}", self._draw_residuals)
        yield Plot("states", f"States and observables of {model}", self._draw_states)
        if self.result.starts.costs:
            yield Plot("starts", f"How the starts of {model} ended", self._draw_starts)
        if match and any(match.states.values()):
            yield Plot("restored-states", "States restored from the data", self._draw_restored)

    def findings(self) -> Iterator[str]:
        result = self.result
        times = [time for one in result.series.values() for time in one.time]
        series = listed([one.series for one in result.series.values()])
        yield (
            f"{result.model} was fitted to {len(times):,} observations of {series}, "
            f"from {self.when(min(times))} to {self.when(max(times))}. "
            f"Its initial values hold at {self.when(self.plan.t0)}."
        )
        if unit := self.plan.model.time_unit:
            yield f"Its rates are per {unit}."
        misfits = [f"{name} by {percent(one)}" for name, one in result.misfit.items()]
        if misfits and not result.verdict:
            yield f"On average the curve misses {listed(misfits)}."
        estimates = [
            f"{name} = {number(one.value)}{_caveat(one)}"
            for name, one in result.parameters.items()
            if one.estimated
        ]
        if estimates:
            yield f"It estimates {listed(estimates)}."
        if curves := list(result.estimated_curves):
            yield f"It estimates {listed(curves)} through time; see the plot of estimated curves."
        if result.r0 is not None:
            ends = " to ".join(map(number, result.r0_interval or ()))
            ends = ends and f" (95% interval {ends})"
            yield f"At these values the basic reproduction number R0 is {number(result.r0)}{ends}."

    @property
    def _has_above(self) -> bool:
        return any(one.above for one in self.result.series.values())

    def _parameters(self) -> Iterator[list[Cell]]:
        ordered = sorted(self.result.parameters.items(), key=lambda item: not item[1].estimated)
        for name, one in ordered:
            lower, upper = one.interval or (None, None)
            flags = one.estimated, one.at_bound, one.determined
            unit = in_full(self.plan.model.parameters[name]).unit
            yield [name, one.value, one.se, lower, upper, *flags, unit]

    def _observations(self) -> Iterator[list[Cell]]:
        with_limits = self.plan.estimator.uses_limits
        for name, one in self.result.series.items():
            data = self.plan.dataset.series[one.series]
            rows = usable_rows(data, self.plan.request, with_limits).nonzero()[0].tolist()
            for row, time, observed, fitted, residual in zip(
                rows, one.time, one.observed, one.fitted, one.residual, strict=True
            ):
                sides = (data.below, data.above)[: 1 + self._has_above]
                limits = [bool(side and side[row]) for side in sides]
                bounds = [side[row] if side else None for side in (data.lower, data.upper)]
                yield [name, one.series, time, observed, *bounds, fitted, residual, *limits]

    def _draw_fit(self, canvas: Canvas) -> None:
        curves = self.result.curves
        for name, axes in canvas.named_panels(list(self.result.series), "series"):
            source = self.result.series[name].series
            data = self.plan.dataset.series[source]
            if source != name:
                canvas.heading(axes, f"{source} as {name}")
            marks.observations(canvas, axes, data, self.plan.request.window)
            canvas.line(axes, curves.time, curves.values[name], "fit")
            canvas.over_time(axes, data.unit)

    def _draw_curves(self, canvas: Canvas) -> None:
        canvas.note("Dots mark the knots. Where a band is wide, the data say little.")
        curves, documents = self.result.estimated_curves, self.plan.model.curves or {}
        for name, axes in canvas.named_panels(list(curves), "curves"):
            one, document = curves[name], documents[name]
            if document.description:
                canvas.heading(axes, f"{name}: {document.description}", 110 // min(len(curves), 3))
            marks.band(canvas, axes, one.time, (one.lower, one.upper), BLUE)
            canvas.line(axes, one.time, one.value, marker="o", markersize=3)
            canvas.over_time(axes, document.unit)
            if document.scale == "log":
                axes.set_yscale("log")
                axes.yaxis.set_major_formatter("{x:g}")

    def _draw_residuals(self, canvas: Canvas) -> None:
        series = self.result.series
        marks.residuals(canvas, {name: (one.time, one.residual) for name, one in series.items()})

    def _draw_states(self, canvas: Canvas) -> None:
        curves = self.result.curves
        marks.trajectories(canvas, self.plan.model, curves.time, curves.values)

    def _draw_restored(self, canvas: Canvas) -> None:
        match, curves = self.result.integral, self.result.curves
        assert match is not None
        restored = {name: values for name, values in match.states.items() if values}
        if lost := [name for name in match.states if name not in restored]:
            canvas.note(f"The data do not restore {listed(lost)}.")
        for name, axes in canvas.named_panels(list(restored), "states"):
            canvas.dots(axes, match.time, restored[name], "restored", markersize=2.5)
            canvas.line(axes, curves.time, curves.values[name], "model at the estimates")
            canvas.over_time(axes)

    def _draw_starts(self, canvas: Canvas) -> None:
        starts = self.result.starts
        sse, best, ranks = starts.costs, starts.at_best, range(1, len(starts.costs) + 1)
        objective = starts.objective.replace("sse", "SSE")
        [axes] = canvas.panels(1, height=2.8)
        canvas.dots(axes, ranks[:best], sse[:best], "at the lowest", color=BLUE)
        canvas.dots(axes, ranks[best:], sse[best:], "higher", color=GREY, markerfacecolor="white")
        if starts.objective != "sse":
            axes.set_ylim(
                sse[0] - 1 - 0.05 * (sse[-1] - sse[0]), sse[-1] + 4 + 0.1 * (sse[-1] - sse[0])
            )
        elif 0 < 100 * sse[0] < sse[-1]:
            axes.set_yscale("log")
        else:
            # From zero, or differences in the last digits would look like separate optima.
            axes.set_ylim(0, 1.15 * sse[-1] or 1)
            amounts(axes.yaxis)
        axes.set_xlim(0, len(sse) + 1)
        axes.locator_params(axis="x", integer=True)
        canvas.label(axes, "starts, best first", objective)
        canvas.note(
            f"{best} of {starts.total} reached the lowest. {starts.converged} converged, "
            f"{starts.iteration_limit} hit the iteration limit and {starts.failed} failed."
        )


def _caveat(estimate: Estimate) -> str:
    if estimate.at_bound:
        return " (held by a bound)"
    if estimate.prior and estimate.prior.is_mostly_prior:
        return " (mostly its prior)"
    return " (not determined by the data)" if estimate.determined is False else ""
