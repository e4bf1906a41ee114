"""Flags as data. One declaration gives the help, the request's field and the wording of errors."""

import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import typer

from hivfit_cli.arguments.values import Reader, nested
from hivfit_cli.exits import UsageError


@dataclass(frozen=True)
class Flag:
    name: str
    """`--name`, or the capitals of a positional argument."""
    metavar: str | None
    """None for a switch."""
    help: str
    field: str = ""
    """Where the value goes, with dots between levels. Empty for the request's top."""
    read: Reader = str
    repeats: bool = False
    switched: bool = True
    """The value that a switch gives its field."""
    panel: str | None = None

    @property
    def is_positional(self) -> bool:
        return not self.name.startswith("-")


Given = Mapping[Flag, Sequence[Any]]
"""The values of the flags that were given, already read."""


def in_panel(panel: str, *flags: Flag) -> tuple[Flag, ...]:
    return tuple(replace(flag, panel=panel) for flag in flags)


def add_command(
    app: typer.Typer,
    name: str,
    summary: str,
    flags: Sequence[Flag],
    run: Callable[[Given], None],
    panel: str | None = None,
) -> None:
    by_key = {f"flag_{index}": flag for index, flag in enumerate(flags)}

    def command(**words: Any) -> None:
        read = {flag: _read(flag, words[key]) for key, flag in by_key.items()}
        run({flag: values for flag, values in read.items() if values})

    parameters = [_parameter(key, flag) for key, flag in by_key.items()]
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {one.name: one.annotation for one in parameters}
    app.command(name, help=summary, rich_help_panel=panel)(command)


def _parameter(key: str, flag: Flag) -> inspect.Parameter:
    shown: dict[str, Any] = {"help": flag.help, "show_default": False}
    annotation: Any
    if flag.is_positional:
        annotation = Annotated[str | None, typer.Argument(metavar=flag.name, **shown)]
    else:
        option = typer.Option(flag.name, metavar=flag.metavar, rich_help_panel=flag.panel, **shown)
        # Always a list, or the last of two values would silently win.
        annotation = Annotated[list[str] | None if flag.metavar else bool, option]
    default = None if flag.metavar else False
    return inspect.Parameter(
        key, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation
    )


def _read(flag: Flag, given: bool | str | list[str] | None) -> list[Any]:
    if given is None or isinstance(given, bool):
        return [flag.switched] if given else []
    words = [given] if isinstance(given, str) else given
    if len(words) > 1 and not flag.repeats:
        raise UsageError(f"{flag.name} is given {len(words)} times, and takes one value.")
    try:
        return [flag.read(word) for word in words]
    except ValueError as error:
        raise UsageError(f"{flag.name}: {error}") from None


def value_of(given: Given, flag: Flag) -> Any:
    """None if it was not given."""
    return given[flag][0] if flag in given else None


def required(given: Given, flag: Flag) -> Any:
    if flag not in given:
        raise missing(flag)
    return given[flag][0]


def missing(flag: Flag) -> UsageError:
    usage = flag.name if flag.is_positional else f"{flag.name} {flag.metavar}"
    return UsageError(f"{usage} is missing. {flag.help}")


def fields_of(given: Given, flags: Iterable[Flag]) -> dict[str, Any]:
    """Lists are joined and maps are merged; two values for one place are refused."""
    fields: dict[str, Any] = {}
    for flag in flags:
        for value in given.get(flag, ()):
            fields = _joined(fields, nested(flag.field, value), flag, ())
    return fields


def _joined(old: Any, new: Any, flag: Flag, place: tuple[str, ...]) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        both = {key: _joined(old[key], new[key], flag, (*place, key)) for key in new if key in old}
        return old | new | both
    if isinstance(old, list) and isinstance(new, list) and ".".join(place) == flag.field:
        return old + new
    if old != new:
        raise UsageError(f"{flag.name}: {'.'.join(place)} is already given another value.")
    return new


def overlaid(under: Any, over: Any) -> Any:
    """Maps are merged; in all else `over` wins, and a model or data set is replaced whole."""
    if not (isinstance(under, dict) and isinstance(over, dict)):
        return over
    shared = (under.keys() & over.keys()) - {"model", "dataset"}
    return under | over | {key: overlaid(under[key], over[key]) for key in shared}
