"""Tables, warnings and JSON on the terminal."""

import json
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from rich.cells import cell_len

from hivfit_cli.client import Json
from hivfit_cli.output.advice import in_flags
from hivfit_cli.terminal import note, plain_console, printable, say

_GAP = 2
_LONGEST_UNBROKEN = 36
_SEVERITIES = {
    "serious": ("Warning: [serious] ", "bold red"),
    "caution": ("Warning: ", "yellow"),
    "note": ("Note: ", "dim"),
}


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=2), flush=True)


def print_warnings(warnings: Iterable[Json], wording: Callable[[str], str] = in_flags) -> None:
    for one in warnings:
        mark, style = _SEVERITIES[severity(one)]
        note(wrapped(f"{mark}{wording(one['message'])}"), style)


def severity(warning: Json) -> str:
    """A job that hivfit 0.1.0 ran has none."""
    return str(warning.get("severity", "caution"))


def print_sentences(sentences: Iterable[str]) -> None:
    console = plain_console()
    for sentence in sentences:
        say(console, "\n" + textwrap.fill(sentence, min(console.width, 100)))


def wrapped(text: str) -> str:
    """Broken into lines for a terminal only, so that a log can be searched."""
    if not sys.stderr.isatty():
        return text
    width = min(plain_console(stderr=True).width, 100)
    return textwrap.fill(text, width, subsequent_indent="  ", break_on_hyphens=False)


def cell(value: Any) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.0f}" if 1e5 <= abs(value) < 1e12 else f"{value:.6g}"
    return printable(str(value))


def print_table(title: str, columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    """A table too wide for the terminal goes on below, so that no number is cut or folded."""
    from rich import box
    from rich.table import Table

    console = plain_console()
    headers = [printable(name) for name in columns]
    texts = [[cell(value) for value in row] for row in rows]
    numeric = [not any(isinstance(row[i], str) for row in rows) for i in range(len(headers))]
    widths = [
        _least_width(header, [row[index] for row in texts]) for index, header in enumerate(headers)
    ]
    keys = _key_count(texts)
    least = sum(width + _GAP for width in widths[:keys]) + max(widths[keys:], default=0)
    console.width = max(console.width, least)
    say(console, f"\n{title}", "bold")
    for number, block in enumerate(_blocks(widths, keys, console.width)):
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0))
        spare = console.width - sum(widths[index] + _GAP for index in block) + _GAP
        for index in block:
            longest = max(map(cell_len, [headers[index], *(row[index] for row in texts)]))
            extra = max(0, min(spare, longest - widths[index]))
            spare -= extra
            table.add_column(
                headers[index],
                justify="right" if numeric[index] else "left",
                overflow="fold",
                width=widths[index] + extra,
            )
        for row in texts:
            table.add_row(*(row[index] for index in block))
        if number:
            console.print()
        console.print(table)


def _least_width(header: str, cells: list[str]) -> int:
    longest = max(map(cell_len, [*header.split(), *cells]), default=1)
    return max(1, min(longest, _LONGEST_UNBROKEN))


def _key_count(rows: list[list[str]]) -> int:
    """How many of the leading columns it takes to tell the rows apart."""
    counts = (n for n in (1, 2, 3) if len({tuple(row[:n]) for row in rows}) == len(rows))
    return next(counts, 1)


def _blocks(widths: list[int], keys: int, room: int) -> Iterator[list[int]]:
    """Runs of columns that fit, each led by the key columns."""
    block = list(range(keys))
    for index in range(keys, len(widths)):
        if len(block) > keys and sum(widths[i] + _GAP for i in block) + widths[index] > room:
            yield block
            block = list(range(keys))
        block.append(index)
    yield block
