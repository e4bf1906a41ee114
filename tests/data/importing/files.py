"""Small files for the tests to read."""

import io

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
