"""What `hivfit models` and `hivfit datasets` share: the list, and the verb `delete`."""

from hivfit_cli.arguments.common import DATA_DIR, JSON, URL
from hivfit_cli.arguments.flags import Flag, Given, value_of
from hivfit_cli.backends.protocol import Collection
from hivfit_cli.client import Json, route
from hivfit_cli.connection import Target
from hivfit_cli.exits import UsageError
from hivfit_cli.output.advice import explained
from hivfit_cli.output.printing import print_table
from hivfit_cli.terminal import plain_console, say

_VERB = Flag("delete", "delete", "Remove a stored one for good. Jobs that used it stay whole.")
_WHICH = Flag("NAME", "NAME", "A name or an id. Without it, all are listed.")
FLAGS = (_VERB, _WHICH, JSON, URL, DATA_DIR)


def asks_to_delete(given: Given) -> bool:
    """A single word is always a name, even if it is `delete`."""
    if _WHICH in given and (verb := value_of(given, _VERB)) != "delete":
        raise UsageError(f"Give one name, or `delete NAME`; {verb!r} is followed by another word.")
    return _WHICH in given


def name_to_show(given: Given) -> str | None:
    name: str | None = value_of(given, _VERB)
    return name


def delete(given: Given, collection: Collection, noun: str) -> None:
    name, target = value_of(given, _WHICH), Target.of(given)
    if JSON in given:
        raise UsageError("--json does not apply to delete.")
    if not name:
        raise UsageError(f"Give the name or the id of the {noun} to delete.")
    if not target.keeps_jobs:
        raise UsageError(f"Give the --url (or HIVFIT_URL) or the --data-dir that has the {noun}.")
    target.require_history(f"`hivfit {collection} delete`")
    with explained(()), target.connected(runs_jobs=False) as client:
        client.send("DELETE", route(collection, name))
    say(plain_console(), f"Deleted {noun} {name}.")


def print_listing(title: str, listing: Json) -> None:
    items = listing["items"]
    columns = ["name", "description", *(["id"] if any(item.get("id") for item in items) else [])]
    print_table(title, columns, [[item.get(column) for column in columns] for item in items])
