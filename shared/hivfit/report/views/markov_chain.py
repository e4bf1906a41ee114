"""The projection of a Markov chain, and its long run."""

from collections.abc import Iterator

from hivfit.analysis.chains.result import MarkovChainResult
from hivfit.analysis.markov_chain import MarkovChainPlan
from hivfit.report.table import Cell, Table
from hivfit.report.view import View


class MarkovChainView(View[MarkovChainPlan, MarkovChainResult]):
    def tables(self) -> Iterator[Table]:
        result, request = self.result, self.plan.request
        yield Table(
            "summary",
            f"Expected counts at the start and at step {request.steps}",
            ["state", "initial", "final"],
            ((name, one.value[0], one.value[-1]) for name, one in result.series.items()),
            summary=True,
        )
        yield Table(
            "closed-classes",
            "Classes of states that are never left",
            ["class", "state", "stationary", "period", "class_share"],
            (
                (number, name, one.stationary[name], one.period, one.share)
                for number, one in enumerate(result.closed_classes, 1)
                for name in one.states
            ),
            summary=True,
        )
        if result.absorption:
            ends = [f"ends_in_class_{n}" for n in range(1, len(result.closed_classes) + 1)]
            yield Table(
                "absorption",
                "Steps until a closed class is entered, and the chance of each",
                ["from", "mean_steps", "sd_steps", *ends],
                (
                    (name, one.mean_steps, one.sd_steps, *one.probabilities)
                    for name, one in result.absorption.items()
                ),
                summary=True,
            )
            yield Table(
                "visits",
                "Mean steps spent in each transient state",
                ["from", *result.absorption],
                (
                    (name, *(one.visits[other] for other in result.absorption))
                    for name, one in result.absorption.items()
                ),
            )
        expected = (one.value for one in result.series.values())
        rows = zip(range(request.steps + 1), *expected, strict=True)
        yield Table("projection", "Expected counts", ["step", *result.series], rows)
        if paths := request.paths:
            columns = ["state", "step", "mean", *(f"quantile_{q:.15g}" for q in paths.quantiles)]
            yield Table("bands", "Mean and quantiles of the random paths", columns, self._bands())
            if paths.keep:
                columns = ["state", "path", "step", "count"]
                yield Table("paths", "Random paths", columns, self._paths())

    def _bands(self) -> Iterator[list[Cell]]:
        for name, one in self.result.series.items():
            if one.paths:
                bands = (band.value for band in one.paths.bands)
                for row in zip(one.time, one.paths.mean, *bands, strict=True):
                    yield [name, *row]

    def _paths(self) -> Iterator[list[Cell]]:
        for name, one in self.result.series.items():
            for number, path in enumerate(one.paths.kept if one.paths else [], 1):
                for step, count in enumerate(path):
                    yield [name, number, step, count]
