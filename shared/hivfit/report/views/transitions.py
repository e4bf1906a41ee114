"""An estimated transition matrix."""

from collections.abc import Iterator

import numpy as np

from hivfit.analysis.transitions.request import TransitionsPlan
from hivfit.analysis.transitions.result import TransitionsResult
from hivfit.report import marks
from hivfit.report.canvas import BLUE, GREY, INK, Canvas
from hivfit.report.table import Cell, Table, one_row
from hivfit.report.view import Plot, View
from hivfit.report.wording import listed, number


class TransitionsView(View[TransitionsPlan, TransitionsResult]):
    def tables(self) -> Iterator[Table]:
        result = self.result
        title = "T in N(t + step) = T N(t), from each column's state to each row's"
        yield self._matrix("matrix", title, result.matrix, summary=True)
        cells = {"step": result.step, "sse": result.sse, "condition": result.condition}
        extra = result.model_dump(include={"all_lags_sse"}, exclude_none=True)
        extra |= result.dominant.model_dump() if result.dominant else {}
        yield one_row(
            "summary", "Goodness of fit", {"method": result.method.value, **cells, **extra}
        )
        yield Table(
            "eigenvalues",
            "Eigenvalues of T and of the rate matrix M",
            ["matrix", "re", "im"],
            (
                (matrix, root.re, root.im)
                for matrix, roots in (("T", result.eigenvalues), ("M", result.exponents))
                for root in roots
            ),
            summary=True,
        )
        if constants := result.constants:
            yield Table(
                "constants",
                f"As a model of diagnosis, with N1 = {constants.diagnosed}",
                ["constant", "value", "possible"],
                (
                    (name, value, None if value is None else name not in constants.impossible)
                    for name, value in constants
                    if name in ("delta", "beta", "gamma0", "gamma1")
                ),
                summary=True,
            )
        yield self._matrix("rates", "The rate matrix M", result.rates, summary=False)
        yield Table(
            "fit",
            "Data and fit",
            ["state", "time", "observed", "fitted", "residual"],
            (
                (name, *row)
                for name, one in result.series.items()
                for row in zip(one.time, one.observed, one.fitted, one.residual, strict=True)
            ),
        )
        if result.local_estimates:
            yield Table(
                "local-estimates",
                "Exact solutions from a few times each",
                ["origins", "condition", "to", *result.states],
                (
                    (" ".join(f"{t:.15g}" for t in one.origins), one.condition, name, *row)
                    for one in result.local_estimates
                    for name, row in zip(result.states, one.matrix, strict=True)
                ),
            )

    def plots(self) -> Iterator[Plot]:
        yield Plot("fit", "Data and fit", self._draw_fit)
        yield Plot("matrix", "The transition matrix T", self._draw_matrix)
        yield Plot("eigenvalues", "Eigenvalues of T", self._draw_eigenvalues)
        yield Plot("residuals", "Residuals", self._draw_residuals)

    def findings(self) -> Iterator[str]:
        result, root = self.result, self.result.eigenvalues[0]
        yield (
            f"The matrix for {listed(result.states)} was estimated by {result.method.value}. "
            f"Its largest eigenvalue has modulus {number(abs(complex(root.re, root.im)), 6)}."
        )
        yield f"Relative errors in the data can grow {number(result.condition, 3)}-fold in it."

    def _matrix(self, name: str, title: str, matrix: list[list[float]], summary: bool) -> Table:
        states = self.result.states
        rows: Iterator[list[Cell]] = (
            [state, *row] for state, row in zip(states, matrix, strict=True)
        )
        return Table(name, title, ["to", *states], rows, summary=summary)

    def _draw_fit(self, canvas: Canvas) -> None:
        key = "fit" if self.result.method.continuous else "predicted from the step before"
        for name, axes in canvas.named_panels(self.result.states, "states"):
            one, data = self.result.series[name], self.plan.dataset.series[name]
            marks.observations(canvas, axes, data, self.plan.request.window)
            canvas.line(axes, one.time, one.fitted, key, marker="x", markersize=5)
            canvas.over_time(axes, data.unit)

    def _draw_residuals(self, canvas: Canvas) -> None:
        series = self.result.series
        marks.residuals(canvas, {name: (one.time, one.residual) for name, one in series.items()})

    def _draw_eigenvalues(self, canvas: Canvas) -> None:
        [axes] = canvas.panels(1)
        turn, roots = np.linspace(0, 2 * np.pi, 181), self.result.eigenvalues
        canvas.line(axes, np.cos(turn), np.sin(turn), "unit circle", color=GREY, linewidth=1)
        x, y = [root.re for root in roots], [root.im for root in roots]
        canvas.dots(axes, x, y, "eigenvalue", color=BLUE, markersize=7)
        marks.complex_plane(canvas, axes)
        axes.set_aspect("equal", adjustable="datalim")
        canvas.note("A mode grows from step to step if its eigenvalue lies outside the circle.")

    def _draw_matrix(self, canvas: Canvas) -> None:
        matrix, states = np.array(self.result.matrix), self.result.states
        [axes] = canvas.panels(1, height=min(2 + 0.4 * len(states), 7))
        reach = float(np.abs(matrix).max()) or 1.0
        cells = axes.imshow(matrix, cmap="RdBu", vmin=-reach, vmax=reach, aspect="auto")
        canvas.figure.colorbar(cells, ax=axes).ax.tick_params(labelsize=8.5)
        ticks = range(0, len(states), -(-len(states) // 25))
        names = [canvas.text(states[tick], 20) for tick in ticks]
        axes.set_xticks(ticks, names, rotation=90 if len(states) > 4 else 0)
        axes.set_yticks(ticks, names)
        axes.grid(False)
        canvas.label(axes, "from", "to")
        if len(states) <= 8:
            for (row, column), value in np.ndenumerate(matrix):
                colour = "white" if abs(value) > 0.6 * reach else INK
                axes.text(
                    column, row, number(value), ha="center", va="center", color=colour, size=9
                )
