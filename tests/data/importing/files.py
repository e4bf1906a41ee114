"""Small files for the tests to read."""

import io
import re
from datetime import date

import openpyxl
import pytest

from hivfit import InputError
from hivfit.data.importing.options import FileLimits, ImportOptions
from hivfit.data.importing.reader import read_file


def read(content, filename="table.csv", limits=None, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_file(content, filename, ImportOptions(**options), FileLimits(**limits or {}))


def values(content, **options):
    """`{series: {time: value}}`"""
    series = read(content, **options).dataset.series
    return {name: dict(zip(s.time, s.value, strict=True)) for name, s in series.items()}


def doubts(content, **options):
    return [warning.code for warning in read(content, **options).reading.warnings]


def refusal(content, **options):
    with pytest.raises(InputError) as caught:
        read(content, **options)
    return caught.value


def only(content, **options):
    [series] = read(content, **options).dataset.series.values()
    return series


def advised(content, code, **options):
    """The options with the first `give FIELD=VALUE` of a warning, as a user would add it."""
    warning = next(w for w in read(content, **options).reading.warnings if w.code == code)
    field, value = re.search(r"[Gg]ive (\w+)=([-\w]+(?:\.\d+)?)", warning.message).groups()
    return options | {field: [*options.get(field, ()), value] if field == "missing" else value}


def chosen(content, **options):
    """The options with the first choice of a refusal."""
    choice = refusal(content, **options).choices[0]
    return options | {choice.field: choice.value}


def on(year, month=1, day=1):
    """A date as a time, to be compared."""
    first = date(year, 1, 1)
    passed = (date(year, month, day) - first) / (date(year + 1, 1, 1) - first)
    return pytest.approx(year + passed, abs=1e-9, rel=0)


def workbook(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    if change:
        change(book.worksheets[0])
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]).encode()


def calls_of(monkeypatch, owner, name):
    """A list that gains the arguments of each call from now on."""
    calls, function = [], getattr(owner, name)

    def noted(*arguments, **options):
        calls.append(arguments)
        return function(*arguments, **options)

    monkeypatch.setattr(owner, name, noted)
    return calls
