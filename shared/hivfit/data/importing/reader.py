"""Read a file as a data set."""

import csv
from pathlib import PurePath

from hivfit.data.dataset import Dataset, Series
from hivfit.data.importing.options import FileLimits, ImportOptions
from hivfit.data.importing.reading import ColumnReading, Imported, Reading
from hivfit.errors import InputError


def read_file(
    content: bytes, filename: str, options: ImportOptions, limits: FileLimits
) -> Imported:
    try:
        header, *rows = csv.reader(content.decode("utf-8-sig").splitlines())
        time, *columns = zip(*([float(cell) for cell in row] for row in rows), strict=True)
        series = {
            name: Series(time=list(time), value=list(values))
            for name, values in zip(header[1:], columns, strict=True)
        }
        dataset = Dataset(name=options.name or PurePath(filename).stem, series=series)
    except ValueError:
        detail = "The file is not a CSV with a header, times first, and plain numbers."
        raise InputError("unreadable_file", detail, ("file",)) from None
    reading = Reading(
        notes=[f"Times come from the column {header[0]!r}."],
        warnings=[],
        format="text",
        layout="long",
        header_rows=[1],
        columns=[ColumnReading(heading=name, series=name) for name in series],
    )
    return Imported(dataset, reading)
