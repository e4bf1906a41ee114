"""The list of models or of data sets."""

from hivfit_cli.client import Json
from hivfit_cli.output.printing import print_table


def print_listing(title: str, listing: Json) -> None:
    items = listing["items"]
    columns = ["name", "description", *(["id"] if any(item.get("id") for item in items) else [])]
    print_table(title, columns, [[item.get(column) for column in columns] for item in items])
