"""A job's progress on standard error: a bar on a terminal, else a line for each quarter."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich.console import Console

from hivfit.lazy import lazy_import

if TYPE_CHECKING:
    from rich import progress
else:
    progress = lazy_import("rich.progress")

COMPILING = "Compiling the solvers. This happens once, and takes a few seconds."


@contextmanager
def shown_progress(kind: str, console: Console) -> Iterator[Callable[[int, int], None]]:
    """Yields what to call with the units done and their total."""
    if not (console.is_terminal or console.is_jupyter):
        yield _in_lines(kind, console)
        return
    columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
    # What the program prints meanwhile stays on its own standard output.
    with progress.Progress(
        "{task.description}", *columns, console=console, redirect_stdout=False
    ) as bar:
        task = bar.add_task(kind, total=None)
        # A notebook's bar has no thread that redraws it.
        yield lambda done, total: bar.update(
            task, completed=done, total=max(total, 1), refresh=console.is_jupyter
        )


def _in_lines(kind: str, console: Console) -> Callable[[int, int], None]:
    quarters = 0

    def show(done: int, total: int) -> None:
        nonlocal quarters
        if total > 1 and 4 * done // total > quarters:
            quarters = 4 * done // total
            console.print(f"  {kind}: {done:,} of {total:,}", soft_wrap=True)

    console.print(f"  {kind}: started", soft_wrap=True)
    return show


def plain_console(*, stderr: bool = False) -> Console:
    """A console that reads no markup, emoji codes or highlights into strings."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)
