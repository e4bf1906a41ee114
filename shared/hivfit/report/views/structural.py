"""Verdicts on structural identifiability."""

from collections.abc import Iterator

from hivfit.analysis.structure.schemas import StructuralPlan, StructuralResult, StructuralVerdict
from hivfit.report.table import Table
from hivfit.report.view import View


class StructuralView(View[StructuralPlan, StructuralResult]):
    @property
    def _verdicts(self) -> dict[str, StructuralVerdict]:
        initial = {f"{name}(0)": verdict for name, verdict in self.result.initial.items()}
        return self.result.parameters | initial

    def tables(self) -> Iterator[Table]:
        result = self.result
        yield Table(
            "verdicts",
            "Structural identifiability",
            ["unknown", "identifiable", "globally", "reason", "explanation"],
            (
                (name, one.identifiable, one.globally, one.reason, one.explanation)
                for name, one in self._verdicts.items()
            ),
            summary=True,
        )
        if result.combinations:
            title, rows = "Identifiable combinations", zip(result.combinations)
            yield Table("combinations", title, ["combination"], rows, summary=True)
        if result.second_solutions:
            yield Table(
                "second-solutions",
                "Pairs of values that give the same observations",
                ["pair", "unknown", "first", "second"],
                (
                    (number, name, value, pair.second[name])
                    for number, pair in enumerate(result.second_solutions, 1)
                    for name, value in pair.first.items()
                ),
            )
        if equations := result.input_output_equations:
            yield Table("input-output", "Input-output equations", ["equation"], zip(equations))
