"""Errors with a stable code, a place and a remedy."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

Location = tuple[str | int, ...]


class Choice(NamedTuple):
    """An option and a value for it that settle a question."""

    field: str
    value: str
    label: str


class HivfitError(Exception):
    """Base of every error raised on purpose. Programs match on `code`; people read `detail`."""

    def __init__(
        self, code: str, detail: str, loc: Location = (), choices: Iterable[Choice] = ()
    ) -> None:
        super().__init__(code, detail, loc)
        self.code = code
        self.detail = detail
        self.loc = loc
        self.choices = list(choices)

    def __str__(self) -> str:
        place = ".".join(str(part) for part in self.loc)
        return f"{place}: {self.detail}" if place else self.detail


class InputError(HivfitError):
    """The request is wrong, and that is known before any work is done."""


class AnalysisError(HivfitError):
    """The request was well formed, but the computation cannot succeed."""


@contextmanager
def located(*prefix: str | int) -> Iterator[None]:
    """Put `prefix` before the place of any input error raised inside."""
    try:
        yield
    except InputError as error:
        error.loc = (*prefix, *error.loc)
        raise


def suggest(name: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the nearest choice, or else the first few."""
    known = list(choices)
    folded = {choice.casefold(): choice for choice in known}
    close = difflib.get_close_matches(name[:200].casefold(), folded, n=1, cutoff=0.6)
    if close:
        return f"did you mean {folded[close[0]]}?"
    if not known:
        return "there are none to choose from."
    return f"choose from {', '.join(known[:12])}{', ...' if len(known) > 12 else '.'}"
