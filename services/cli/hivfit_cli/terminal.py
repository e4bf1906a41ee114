"""Output in which users' names stay text."""

from rich.console import Console


def plain_console(*, stderr: bool = False) -> Console:
    """A console that reads no markup, emoji codes or highlights into strings."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)
