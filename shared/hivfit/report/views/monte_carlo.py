"""The average relative errors of a Monte Carlo run."""

from collections.abc import Iterator

from hivfit.analysis.monte_carlo import MonteCarloPlan, MonteCarloResult
from hivfit.report.table import Cell, Table
from hivfit.report.view import View


class MonteCarloView(View[MonteCarloPlan, MonteCarloResult]):
    def tables(self) -> Iterator[Table]:
        columns = ["parameter", "noise_level", "are", "are_se", "threshold", "identifiable"]
        title = f"Average relative error (ARE, %) of the parameters of {self.result.model}"
        yield Table("are", title, [*columns, "replicates", "failed"], self._rows(), summary=True)

    def _rows(self) -> Iterator[list[Cell]]:
        for name in self.plan.truth:
            for level in self.result.levels:
                errors = level.are[name], level.are_se[name], level.threshold
                counts = level.replicates, level.failed
                yield [name, level.noise_level, *errors, level.identifiable[name], *counts]
