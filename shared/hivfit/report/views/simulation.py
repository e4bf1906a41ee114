"""A simulation."""

from collections.abc import Iterator

from hivfit.analysis.simulation import SimulationPlan, SimulationResult
from hivfit.report.table import Table, by_time
from hivfit.report.view import View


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
        yield by_time("series", "States and observables", self.plan.request.times, values)
