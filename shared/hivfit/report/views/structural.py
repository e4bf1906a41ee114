"""Verdicts on structural identifiability."""

from collections.abc import Iterator

from hivfit.analysis.structural.request import StructuralPlan
from hivfit.analysis.structural.result import StructuralResult, StructuralVerdict
from hivfit.report.canvas import BLUE, GREY, MOST_ROWS, RED, Canvas
from hivfit.report.table import Table
from hivfit.report.view import Plot, View
from hivfit.report.wording import listed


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

    def plots(self) -> Iterator[Plot]:
        yield Plot("verdicts", "What perfect data would determine", self._draw)

    def findings(self) -> Iterator[str]:
        yield f"Perfect, continuous observations of {listed(self.result.observables)} are assumed."
        for words, answer in (("Not identifiable", False), ("Undecided", None)):
            if names := [key for key, one in self._verdicts.items() if one.identifiable is answer]:
                yield f"{words}: {listed(names)}."
        local = {name: one.globally for name, one in self._verdicts.items() if one.identifiable}
        for words, answer in (
            ("Globally identifiable", True),
            ("Identifiable locally, but not globally", False),
            ("Identifiable locally, and undecided globally", None),
        ):
            if names := [name for name, globally in local.items() if globally is answer]:
                yield f"{words}: {listed(names)}."

    def _draw(self, canvas: Canvas) -> None:
        verdicts = self._verdicts
        names = canvas.first(list(verdicts), MOST_ROWS, "unknowns")
        axes = canvas.rows(names)
        looks = {True: ("yes", BLUE), False: ("no", RED), None: ("undecided", GREY)}
        for row, name in enumerate(names):
            for column, answer in enumerate((verdicts[name].identifiable, verdicts[name].globally)):
                words, colour = looks[answer]
                axes.barh(row, 0.98, 0.86, left=column - 0.49, color=colour)
                axes.text(column, row, words, ha="center", va="center", color="white", size=9.5)
        axes.set_xticks([0, 1], ["locally identifiable", "globally identifiable"])
        axes.set_xlim(-0.5, 1.5)
        axes.tick_params(axis="x", labeltop=True, labelbottom=False, length=0, labelsize=9.5)
        axes.spines[:].set_visible(False)
        axes.grid(False)
        canvas.note(f"Observed: {listed(self.result.observables)}.")
