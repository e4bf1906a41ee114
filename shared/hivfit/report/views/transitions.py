"""An estimated transition matrix."""

from collections.abc import Iterator

from hivfit.analysis.linear.result import TransitionsResult
from hivfit.analysis.transitions import TransitionsPlan
from hivfit.report.table import Table, one_row
from hivfit.report.view import View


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

    def _matrix(self, name: str, title: str, matrix: list[list[float]], summary: bool) -> Table:
        states = self.result.states
        rows = ((state, *row) for state, row in zip(states, matrix, strict=True))
        return Table(name, title, ["to", *states], rows, summary=summary)
