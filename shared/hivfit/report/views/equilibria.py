"""Equilibria, their eigenvalues, a phase portrait and a sweep."""

from collections.abc import Iterable, Iterator
from functools import partial

from hivfit.analysis.equilibria.request import EquilibriaPlan
from hivfit.analysis.equilibria.result import (
    EquilibriaResult,
    EquilibriumPoint,
    ParameterSweep,
    PhasePortrait,
)
from hivfit.report import marks
from hivfit.report.canvas import BLUE, GREY, RED, Canvas
from hivfit.report.phase_plane import (
    STABILITY,
    draw_portrait,
    draw_sweep,
    is_negative,
    swept_states,
)
from hivfit.report.table import Cell, Table, one_row
from hivfit.report.view import Plot, View
from hivfit.report.wording import number


class EquilibriaView(View[EquilibriaPlan, EquilibriaResult]):
    def tables(self) -> Iterator[Table]:
        result = self.result
        found = list(enumerate(result.equilibria, 1))
        cells = {"r0": result.r0, "r0_formula": result.r0_formula}
        counts = {"equilibria": len(found), "complete": result.complete}
        yield one_row("summary", "R0 and the number of equilibria", {**cells, **counts})
        if result.infection_terms:
            yield Table(
                "infections",
                "Terms taken as new infections",
                ["state", "term"],
                result.infection_terms.items(),
            )
        mark = _negative_column(result.equilibria)
        yield Table(
            "equilibria",
            "Equilibria",
            ["equilibrium", "disease_free", "stable", "type", "largest_real_part", *mark],
            (
                (n, one.disease_free, one.stable, one.type, _leading(one), *_marked(one, mark))
                for n, one in found
            ),
            summary=True,
        )
        if found:
            yield Table(
                "states",
                "States at each equilibrium",
                ["state", *(f"equilibrium_{n}" for n, _ in found)],
                ([name, *(one.state[name] for _, one in found)] for name in found[0][1].state),
                summary=True,
            )
        roots = ((n, root.re, root.im) for n, one in found for root in one.eigenvalues)
        yield Table("eigenvalues", "Eigenvalues", ["equilibrium", "re", "im"], roots)
        if result.portrait:
            yield from _portrait_tables(result.portrait)
        if result.sweep:
            yield _sweep_table(result.sweep)

    def plots(self) -> Iterator[Plot]:
        result = self.result
        if result.portrait:
            draw = partial(draw_portrait, portrait=result.portrait, equilibria=result.equilibria)
            yield Plot("portrait", "Phase portrait", draw)
        if result.equilibria:
            yield Plot("eigenvalues", "Eigenvalues at each equilibrium", self._draw_eigenvalues)
        if result.sweep:
            title = f"Equilibria along {result.sweep.parameter}"
            yield Plot("sweep", title, partial(draw_sweep, sweep=result.sweep))

    def findings(self) -> Iterator[str]:
        result = self.result
        if result.r0 is not None:
            yield f"The basic reproduction number R0 is {number(result.r0)}."
        others = [one for one in result.equilibria if not is_negative(one)]
        stable = sum(one.stable is True for one in others)
        found = f"{len(others)}, of which {stable} shown to be stable"
        if negative := len(result.equilibria) - len(others):
            found += f", and {negative} more with a negative state"
        proof = "It is proven" if result.complete else "It is not proven"
        yield f"Equilibria found: {found}. {proof} that there are no others."

    def _draw_eigenvalues(self, canvas: Canvas) -> None:
        found = {f"{n}. {_verdict(one)}": one for n, one in enumerate(self.result.equilibria, 1)}
        canvas.note("Stable if all lie left of zero. One within rounding of zero decides nothing.")
        for title, axes in canvas.named_panels(list(found), "equilibria"):
            for sign, key, colour in (
                (-1, "negative real part", BLUE),
                (0, "zero", GREY),
                (1, "positive", RED),
            ):
                roots = [z for z in found[title].eigenvalues if (z.re > 0) - (z.re < 0) == sign]
                x, y = [z.re for z in roots], [z.im for z in roots]
                canvas.dots(axes, x, y, key, color=colour, markersize=7 if len(x) < 20 else 3)
            marks.complex_plane(canvas, axes)


def _verdict(point: EquilibriumPoint) -> str:
    verdict = f"{STABILITY[point.stable]} {point.type}"
    if is_negative(point):
        return f"negative state, {verdict}"
    return f"disease-free, {verdict}" if point.disease_free else verdict


def _negative_column(points: Iterable[EquilibriumPoint]) -> list[str]:
    """A table has it only if there is something to mark."""
    return ["negative_state"] if any(map(is_negative, points)) else []


def _marked(point: EquilibriumPoint, column: list[str]) -> list[Cell]:
    return [is_negative(point)] * len(column)


def _leading(point: EquilibriumPoint) -> float | None:
    return point.eigenvalues[0].re if point.eigenvalues else None


def _portrait_tables(portrait: PhasePortrait) -> Iterator[Table]:
    plane = [portrait.x_state, portrait.y_state]
    yield Table(
        "vector-field",
        "Vector field of the phase portrait",
        [*plane, *(f"d{name}/dt" for name in plane)],
        (
            (x, y, portrait.dx[row][column], portrait.dy[row][column])
            for row, y in enumerate(portrait.y)
            for column, x in enumerate(portrait.x)
        ),
    )
    yield Table(
        "nullclines",
        "Points at which a state's rate is zero",
        ["nullcline", *plane],
        (
            (name, *point)
            for name, line in portrait.nullclines.items()
            for point in zip(line.x, line.y, strict=True)
        ),
    )
    yield Table(
        "trajectories",
        "Trajectories of the phase portrait",
        ["trajectory", "time", *plane],
        (
            (number, *point)
            for number, path in enumerate(portrait.trajectories, 1)
            for point in zip(path.time, path.x, path.y, strict=True)
        ),
    )


def _sweep_table(sweep: ParameterSweep) -> Table:
    states = swept_states(sweep)
    mark = _negative_column(one for point in sweep.points for one in point.equilibria)
    columns = [sweep.parameter, "r0", "disease_free", "stable", "type", *states, *mark]

    def rows() -> Iterator[list[Cell]]:
        for point in sweep.points:
            if not point.equilibria:
                yield [point.value, point.r0, *[None] * (len(columns) - 2)]
            for one in point.equilibria:
                verdict = one.disease_free, one.stable, one.type
                values = [one.state.get(name) for name in states]
                yield [point.value, point.r0, *verdict, *values, *_marked(one, mark)]

    return Table("sweep", f"R0 and equilibria along {sweep.parameter}", columns, rows())
