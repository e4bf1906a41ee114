"""A study's result as tables that fit 80 columns."""

from collections.abc import Mapping

from rich import box
from rich.console import Console
from rich.table import Table

from hivfit_cli.client import Json


def print_study(console: Console, study: Json, fits: Mapping[str, Json | None]) -> None:
    """`fits` has the result of each candidate's fit, by id."""
    best = study["best"]
    sections = {
        "Ranking by AICc, best first": _ranking(study["ranking"]),
        "Estimates of every model (* on a bound)": _all_estimates(study["ranking"], fits),
        f"Best model: {best['model']}, with R0 = {_digits(best['r0'], 5)}": _estimates(best),
        "Average relative error (ARE) in %, and whether identifiable": _errors(study["levels"]),
    }
    for title, table in sections.items():
        if table.row_count:
            console.print(f"\n{title}", style="bold")
            console.print(table)


def _digits(value: float | None, count: int) -> str:
    return "-" if value is None else f"{value:#.{count}g}".removesuffix(".")


def _decimals(value: float | None, count: int) -> str:
    return "-" if value is None else f"{value:.{count}f}"


def _table(*headers: str, numbers: bool = True) -> Table:
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for index, header in enumerate(headers):
        table.add_column(header, justify="right" if numbers and index else "left", overflow="fold")
    return table


def _estimated(fit: Json) -> Json:
    return {name: found for name, found in fit["parameters"].items() if found["estimated"]}


def _ranking(ranking: list[Json]) -> Table:
    table = _table("model", "k", "SSE", "AICc", "delta", "weight")
    for row in ranking:
        table.add_row(
            row["model"],
            _decimals(row["k"], 0),
            _digits(row["sse"], 6),
            _decimals(row["aicc"], 3),
            _decimals(row["delta"], 3),
            _decimals(row["weight"], 4),
        )
    return table


def _all_estimates(ranking: list[Json], fits: Mapping[str, Json | None]) -> Table:
    table = _table("model", "estimates", numbers=False)
    for row in ranking:
        if (fit := fits[row["fit"]]) is None:
            table.add_row(row["model"], row["error"]["detail"])
            continue
        cells = [
            f"{name} {_digits(found['value'], 5)}{'*' if found['at_bound'] else ''}".ljust(17)
            for name, found in _estimated(fit).items()
        ]
        lines = (" ".join(cells[first : first + 3]).rstrip() for first in range(0, len(cells), 3))
        table.add_row(row["model"], "\n".join(lines))
    return table


def _estimates(fit: Json) -> Table:
    table = _table("parameter", "estimate", "standard error", "95% interval")
    for name, found in _estimated(fit).items():
        interval = " to ".join(_digits(end, 5) for end in found["interval"] or [None])
        table.add_row(name, _digits(found["value"], 5), _digits(found["se"], 3), interval)
    return table


def _errors(levels: list[Json]) -> Table:
    names = list(levels[0]["are"]) if levels else []
    table = _table("noise", *names, "refits", "failed")
    for level in levels:
        cells = [
            f"{_decimals(level['are'][name], 2)} {'yes' if level['identifiable'][name] else ' no'}"
            for name in names
        ]
        counts = (f"{level[count]:,}" for count in ("replicates", "failed"))
        table.add_row(f"{100 * level['noise_level']:g}%", *cells, *counts)
    return table
