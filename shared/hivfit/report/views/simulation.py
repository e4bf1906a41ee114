"""A simulation."""

from collections.abc import Iterator

from hivfit.analysis.simulation.request import SimulationPlan
from hivfit.analysis.simulation.result import SimulationResult
from hivfit.report import marks
from hivfit.report.canvas import Canvas
from hivfit.report.table import Table, by_time
from hivfit.report.view import Plot, View

_MOST_TIMES_AT_A_GLANCE = 50


class SimulationView(View[SimulationPlan, SimulationResult]):
    def tables(self) -> Iterator[Table]:
        series = self.result.series
        yield Table(
            "summary",
            "Peak and final value of each series",
            ["series", "peak_time", "peak", "final"],
            (
                (name, *((one.peak.time, one.peak.value) if one.peak else (None, None)), one.final)
                for name, one in series.items()
            ),
            summary=True,
        )
        values = {name: one.value for name, one in series.items()}
        times = self.plan.request.times
        short = len(times) <= _MOST_TIMES_AT_A_GLANCE
        yield by_time("series", "States and observables", times, values, summary=short)

    def plots(self) -> Iterator[Plot]:
        yield Plot("series", f"Simulation of {self.plan.model.name or 'the model'}", self._draw)

    def findings(self) -> Iterator[str]:
        end = max(self.plan.request.times)
        yield f"The model was solved from time {self.when(self.plan.t0)} to {self.when(end)}."

    def _draw(self, canvas: Canvas) -> None:
        values = {name: one.value for name, one in self.result.series.items()}
        marks.trajectories(canvas, self.plan.model, self.plan.request.times, values)
