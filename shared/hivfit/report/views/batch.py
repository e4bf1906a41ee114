"""A batch: a row for each area."""

from collections import Counter
from collections.abc import Iterator
from functools import cached_property

from hivfit.analysis.batch.request import BatchPlan
from hivfit.analysis.batch.result import AreaOutcome, BatchResult
from hivfit.report.canvas import AMBER, BLUE, GREY, INK, MOST_ROWS, RED, Canvas
from hivfit.report.table import Cell, Table
from hivfit.report.view import Plot, View

_SCORES = ("model", "weight", "sse", "aicc", "misfit", "r0")


class BatchView(View[BatchPlan, BatchResult]):
    @cached_property
    def _ranked(self) -> list[AreaOutcome]:
        """The closest fit first, as neither SSE nor AICc compares areas; failures last."""
        return sorted(
            self.result.areas,
            key=lambda area: (bool(area.error), area.misfit is None, area.misfit or 0.0),
        )

    def tables(self) -> Iterator[Table]:
        columns = ["area", "model", "misfit", "r0", "at_bound", "identifiable", "error"]
        yield Table("overview", "Areas, closest fit first", columns, self._brief(), summary=True)
        names = list(dict.fromkeys(name for area in self.result.areas for name in area.estimates))
        columns = ["area", "code", "population", "t0", *_SCORES, *names]
        columns += ["at_bound", "identifiable", "not_identifiable"]
        columns += ["warnings", "study", "error", "reason"]
        rows = (_row(area, names) for area in self._ranked)
        yield Table("ranking", "The best model of each area, closest fit first", columns, rows)
        columns = ["area", "code", "model", "k", "n", "sse", "aicc", "delta", "weight", "error"]
        yield Table("area-models", "Every model in every area", columns, self._candidates())
        columns = ["area", "code", "warning", "message"]
        yield Table("area-warnings", "Warnings of each area", columns, self._warnings())

    def plots(self) -> Iterator[Plot]:
        yield Plot("outcomes", "Areas by best model, or by reason for having none", self._outcomes)
        if any(area.r0 and area.misfit is not None for area in self.result.areas):
            yield Plot("r0", "R0 and misfit of each area's best model", self._draw_r0)

    def findings(self) -> Iterator[str]:
        areas = self.result.areas
        yield f"Areas with a result: {self.result.fitted} of {len(areas)}."
        if winners := Counter(area.model for area in areas if area.model):
            counts = ", ".join(f"{model} in {count}" for model, count in winners.most_common())
            yield f"The lowest AICc is that of {counts}. This does not show that it fits well."
            sound = sum(_identifiable(area) is True for area in areas)
            yield f"All the estimates are identifiable at every noise level in {sound} of them."

    def _brief(self) -> Iterator[list[Cell]]:
        for one in self._ranked:
            error = one.error.code if one.error else None
            yield [
                one.name,
                one.model,
                one.misfit,
                one.r0,
                _at_bound(one),
                _identifiable(one),
                error,
            ]

    def _candidates(self) -> Iterator[list[Cell]]:
        for area in self.result.areas:
            for row in area.ranking:
                scores = row.k, row.n, row.sse, row.aicc, row.delta, row.weight
                error = row.error.detail if row.error else None
                yield [area.name, area.code, row.model, *scores, error]

    def _warnings(self) -> Iterator[list[Cell]]:
        for area in self.result.areas:
            for one in area.warnings:
                yield [area.name, area.code, one.code, one.message]

    def _outcomes(self, canvas: Canvas) -> None:
        areas = self.result.areas
        winners = Counter(area.model for area in areas if area.model).most_common()
        reasons = Counter(area.error.code for area in areas if area.error).most_common()
        bars = [*winners, *reasons]
        axes = canvas.rows(canvas.first([name for name, _ in bars], MOST_ROWS, "outcomes"))
        for place, (_, count) in enumerate(bars[:MOST_ROWS]):
            key, colour = ("best model", BLUE) if place < len(winners) else ("no result", GREY)
            canvas.key(key, axes.barh(place, count, height=0.62, color=colour)[0])
            axes.text(count, place, f"  {count}", va="center", size=8.5, color=INK)
        axes.margins(x=0.08)
        axes.locator_params(axis="x", integer=True)
        canvas.label(axes, "areas")

    def _draw_r0(self, canvas: Canvas) -> None:
        canvas.note("A dot for each area. Distrust an R0 far to the right, or at a bound.")
        [axes] = canvas.panels(1)
        drawn = [area for area in self.result.areas if area.r0 and area.misfit is not None]
        for key, style in (
            ("all estimates identifiable", {"color": BLUE}),
            ("not shown to be identifiable", {"color": AMBER, "marker": "^"}),
            ("an estimate is at a bound", {"color": RED, "marker": "x"}),
        ):
            group = [area for area in drawn if _standing(area) == key]
            misfits = [100 * (area.misfit or 0) for area in group]
            canvas.dots(axes, misfits, [area.r0 for area in group], key, **style)
        axes.axhline(1, color=GREY, linewidth=1)
        axes.set_yscale("log")
        axes.set_xlim(left=0)
        canvas.label(axes, "misfit of the worst series, %", "R0")


def _identifiable(area: AreaOutcome) -> bool | None:
    return all(area.identifiable.values()) if area.identifiable else None


def _at_bound(area: AreaOutcome) -> str | None:
    return " ".join(name for name, one in area.estimates.items() if one.at_bound) or None


def _standing(area: AreaOutcome) -> str:
    if _at_bound(area):
        return "an estimate is at a bound"
    return "all estimates identifiable" if _identifiable(area) else "not shown to be identifiable"


def _row(area: AreaOutcome, parameters: list[str]) -> list[Cell]:
    return [
        *(area.name, area.code, area.population, area.t0),
        *(getattr(area, score) for score in _SCORES),
        *(area.estimates[name].value if name in area.estimates else None for name in parameters),
        _at_bound(area),
        _identifiable(area),
        " ".join(name for name, sound in area.identifiable.items() if not sound) or None,
        " ".join(dict.fromkeys(one.code for one in area.warnings)) or None,
        area.study,
        *((area.error.code, area.error.detail) if area.error else (None, None)),
    ]
