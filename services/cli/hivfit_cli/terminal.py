"""Output in which users' names stay text."""

import io
import re
import sys

from rich.console import Console

from hivfit.running.progress import plain_console

__all__ = ["note", "plain_console", "printable", "say", "spell_out_what_cannot_be_encoded"]

_CONTROLS = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: str) -> str:
    """`text` with the characters that could steer a terminal spelt out."""
    return _CONTROLS.sub(lambda found: ascii(found.group())[1:-1], text)


def spell_out_what_cannot_be_encoded() -> None:
    """A pipe on Windows has a code page such as cp1252, which lacks most of the world's letters."""
    if isinstance(sys.stdout, io.TextIOWrapper) and sys.stdout.encoding.lower() != "utf-8":
        sys.stdout.reconfigure(errors="backslashreplace")


def say(console: Console, text: str, style: str | None = None) -> None:
    """Print a line that may hold a path or an id, and so must not be broken."""
    console.print(printable(text), style=style, soft_wrap=True)


def note(text: str, style: str | None = None) -> None:
    say(plain_console(stderr=True), text, style)
