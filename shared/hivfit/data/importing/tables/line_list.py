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
_AGE = r"(?:age|edad|idade|alter)(?: (?:at|in|bei|al|au|no) \w+| years)?"
_TRAIT = re.compile(rf"{_AGE}|sex[eo]?|gender|geschlecht|outcome")
_MEASURE = re.compile(rf"{_AGE}|(?:\w+ )?(?:cd4|viral load|vl)(?: counts?| at \w+)?|weight|bmi")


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


def measures_people(headings: list[str]) -> bool:
    """Whether each column of figures describes a person, as an age or a CD4 count does."""
    said = [text for text in map(words, headings) if not _IDENTIFIER.fullmatch(text)]
    return bool(said) and all(map(_MEASURE.fullmatch, said))


def has_traits(labels: list[Label]) -> bool:
    return any(_TRAIT.fullmatch(words(label.heading)) for label in labels)


def names_each_person(labels: list[Label], rows: list[Row]) -> bool:
    """A plain `id` may number the visits of one patient."""
    return any(
        re.match(r"case|patient|client|person|subject|participant", words(label.heading))
        and len({row.at(label.column) for row in rows}) == len(rows) > 1
        for label in labels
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
