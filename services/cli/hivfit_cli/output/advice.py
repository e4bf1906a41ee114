"""The service's refusals and warnings, in terms of flags."""

import re
import shlex
import textwrap
from collections.abc import Collection, Iterator, Sequence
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
_ELSEWHERE = {
    "observe: {observable: series}": "--observe OBSERVABLE=SERIES",
    "the country analysis": "`hivfit country`",
    "GET /v1/jobs lists": "`hivfit jobs list` lists",
}
# Advice that names a field without a verb before it, by that field.
_PHRASES = {
    "parameters": {
        r"set (\w+) under parameters": r"give it as --set \1=NUMBER",
        'add "estimate": true': "add --estimate NAME",
    },
    "window": {"start the window": "start --years", r"the window\.": "--years."},
    "noise": {r'"noise": \{"(\w+)": "([\w-]+)"\}': r"--series-noise \1=\2"},
    "weights": {"more weight": "more --weight", "drop its weight": "drop its --weight"},
}
_AS_JSON = re.compile(r'"(\w+)": (?:"([\w-]+)"|(true|false|\d[\d.]*\b))')
_AFTER_VERB = re.compile(
    r"\b((?:[Ss]et|[Gg]ive|[Uu]se(?: more)?|[Ll]ower|[Rr]aise|[Ll]eave(?: out)?|[Kk]eep|"
    r"(?:them|observable|rate) in|out of) )([a-z]\w+)\b(?![-'])(=true)?"
)


def in_flags(message: str, flags: Sequence[Flag] = (), fields: Collection[str] = ()) -> str:
    """Advice names the request's fields. Those of `fields` that have no flag go by --option."""
    named = {flag.field: flag for flag in reversed([*flags, *READING]) if not flag.is_positional}
    for field, phrases in _PHRASES.items():
        for phrase, words in phrases.items() if field in named else ():
            message = re.sub(phrase, words, message)
    for phrase, words in _ELSEWHERE.items():
        message = message.replace(phrase, words)

    def setting(found: re.Match[str]) -> str:
        field, value = found[1], found[2] or found[3]
        if flag := named.get(field):
            return flag.name if flag.metavar is None else f"{flag.name} {value}"
        return f"--option {field}={value}" if field in fields else found[0]

    def mention(found: re.Match[str]) -> str:
        verb, field, _ = found.groups()
        if field in named and field != "parameters":
            return verb + named[field].name
        return f"{verb}--option {field}=..." if field in fields and "_" in field else found[0]

    return _AFTER_VERB.sub(mention, _AS_JSON.sub(setting, message))


@contextmanager
def explained(flags: Sequence[Flag]) -> Iterator[None]:
    try:
        yield
    except RefusalError as error:
        raise CommandError(error.exit_code, explain(error.problem, flags)) from None


def explain(problem: Json, flags: Sequence[Flag]) -> str:
    lines = [_mistake(one, flags) for one in problem.get("errors", ())]
    lines = lines or [in_flags(problem["detail"], flags)]
    if hint := _HINTS.get(problem["code"]):
        lines.append(hint)
    unset = re.search(r"Set (\w+).* in the unit of the data", problem["detail"])
    if problem["code"] == "invalid_initial_value" and unset:
        lines = [problem["errors"][0]["msg"], f"Give it as --set {unset.group(1)}=NUMBER."]
    return "\n".join([*lines, *_choices(problem.get("choices") or [], flags)])


def _mistake(mistake: Json, flags: Sequence[Flag]) -> str:
    place = [str(part) for part in mistake["loc"][1:]]
    message = in_flags(mistake["msg"], flags)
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
        is_switch = flag is not None and flag.metavar is None
        words = ["" if is_switch else shlex.quote(str(choice["value"])) for choice in offered]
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
            yield f"  {name} {word}".rstrip() + (
                f"  ({label})" if label and label != choice["value"] else ""
            )
