"""Tables with a row for each case, and no figures but the number of rows."""

import re

from hivfit.data.importing.cells import times
from hivfit.data.importing.cells.grid import Row
from hivfit.data.importing.cells.vocabulary import words
from hivfit.data.importing.tables.columns import Label

CASES = "cases"
_PERSON = r"case|patient|client|person|subject|participant|record|study|unique|caso|paciente|fall"
_IDENTIFIER = re.compile(
    rf"(?:(?:{_PERSON}) ?)?(?:id|identifier|no|nr|num|number)|id (?:{_PERSON})|{_PERSON}|pid|uid"
)
_TRAIT = re.compile(r"(?:age|edad|idade|alter)(?: (?:at|in) \w+| years)?|sex[eo]?|gender|outcome")


def names_each_case(head: Row, rows: list[Row], time_column: int) -> bool:
    """Whether a column such as `id` differs in every row, while the times do not or are dates."""
    when = [row.at(time_column) for row in rows]
    if len(set(when)) == len(when) and not any(map(times.is_date, when)):
        return False
    return any(
        _IDENTIFIER.fullmatch(heading := words(head.text(column)))
        and heading not in ("no", "nr", "num", "number")
        and len({row.at(column) for row in rows}) == len(rows)
        for column in head.filled()
    )


def is_plainly_a_line_list(
    head: Row, rows: list[Row], time_column: int, labels: list[Label]
) -> bool:
    """Of a table with no figures. A column of unknown meaning with digits may hold faulty ones."""
    unknown = [label.column for label in labels if label.kind is None]
    unknown = [c for c in unknown if not _describes_a_person(words(head.text(c)))]
    return names_each_case(head, rows, time_column) and not any(
        re.match(r"\W*\d", row.text(column)) and not times.is_date(row.at(column))
        for row in rows
        for column in unknown
    )


def _describes_a_person(heading: str) -> bool:
    return bool(_TRAIT.fullmatch(heading) or _IDENTIFIER.fullmatch(heading))
