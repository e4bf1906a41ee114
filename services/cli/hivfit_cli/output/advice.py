"""The service's refusals, in terms of flags."""

import re
import shlex
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from hivfit_cli.arguments.common import READING
from hivfit_cli.arguments.flags import Flag
from hivfit_cli.client import Json, RefusalError
from hivfit_cli.exits import CommandError

_MOST_CHOICES_IN_FULL = 25
_KEY_HINT = "Put the service's API key in HIVFIT_API_KEY."
_HINTS = {
    "key_required": _KEY_HINT,
    "invalid_key": _KEY_HINT,
    "unknown_model": "`hivfit models` lists the names.",
    "unknown_dataset": "`hivfit datasets` lists the names.",
}
_FIELDS_IN_PROSE = {
    "observe: {observable: series}": "--observe OBSERVABLE=SERIES",
    "Use observe to": "Use --observe to",
    "`hivfit country` (POST /v1/countries)": "`hivfit country`",
    "give population": "give --population",
    "GET /v1/jobs lists": "`hivfit jobs list` lists",
}


def in_flags(message: str) -> str:
    for field, flag in _FIELDS_IN_PROSE.items():
        message = message.replace(field, flag)
    for one in READING:
        message = re.sub(rf"\b([Gg]ive) {one.field}\b", rf"\1 {one.name}", message)
    return message


@contextmanager
def explained(flags: Sequence[Flag]) -> Iterator[None]:
    try:
        yield
    except RefusalError as error:
        raise CommandError(error.exit_code, explain(error.problem, flags)) from None


def explain(problem: Json, flags: Sequence[Flag]) -> str:
    lines = [_mistake(one, flags) for one in problem.get("errors", ())]
    lines = lines or [in_flags(problem["detail"])]
    if hint := _HINTS.get(problem["code"]):
        lines.append(hint)
    unset = re.search(r"Set (\w+).* in the unit of the data", problem["detail"])
    if problem["code"] == "invalid_initial_value" and unset:
        lines = [problem["errors"][0]["msg"], f"Give it as --set {unset.group(1)}=NUMBER."]
    return "\n".join([*lines, *_choices(problem.get("choices") or [], flags)])


def _mistake(mistake: Json, flags: Sequence[Flag]) -> str:
    place = [str(part) for part in mistake["loc"][1:]]
    message = in_flags(mistake["msg"])
    for length in range(len(place), 0, -1):
        if flag := _flag_for(".".join(place[:length]), flags):
            rest = ".".join(place[length:])
            return f"{flag.name}{f' ({rest})' if rest else ''}: {message}"
    return f"{'.'.join(place)}: {message}" if place and place != ["file"] else message


def _flag_for(field: str, flags: Sequence[Flag]) -> Flag | None:
    return next((flag for flag in flags if flag.field == field), None)


def _choices(choices: list[Json], flags: Sequence[Flag]) -> Iterator[str]:
    for field in dict.fromkeys(choice["field"] for choice in choices):
        name = flag.name if (flag := _flag_for(field, flags)) else field
        offered = [choice for choice in choices if choice["field"] == field]
        words = [shlex.quote(str(choice["value"])) for choice in offered]
        if len(offered) > _MOST_CHOICES_IN_FULL:
            # Spaces inside a choice are hidden from the wrapping, so that each can be copied.
            text = "  ".join(word.replace(" ", "\0") for word in words)
            lines = textwrap.wrap(text, 76, break_long_words=False, break_on_hyphens=False)
            yield from ("  " + line.replace("\0", " ") for line in lines)
            yield f"Add {name} with one of these {len(words)}, as in {name} {words[0]}"
            continue
        yield "Add one of:" if field == choices[0]["field"] else "or:"
        for word, choice in zip(words, offered, strict=True):
            label = choice.get("label")
            yield f"  {name} {word}" + (
                f"  ({label})" if label and label != choice["value"] else ""
            )
