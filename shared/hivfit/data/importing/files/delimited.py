"""Text files: their encoding, their separator and their cells."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from functools import lru_cache
from itertools import islice

from charset_normalizer import from_bytes

from hivfit.data.importing.cells.figures import is_figure
from hivfit.data.importing.cells.grid import Grid, Row, clean, quoted
from hivfit.data.importing.cells.memory import MOST_REMEMBERED
from hivfit.data.importing.cells.times import is_calendar_time
from hivfit.data.importing.options import FileLimits, ImportOptions
from hivfit.data.importing.reading import Log
from hivfit.errors import Choice, InputError
from hivfit.warning_codes import Warn

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "mac_roman", "cp850", "cp932", "gb18030", "cp949"]
_NOT_CHARACTER_SETS = {"punycode", "idna", "unicode-escape", "raw-unicode-escape", "undefined"}
_SEPARATORS = {"\t": "tabs", ";": "semicolons", "|": "bars", ",": "commas"}
_SAMPLE = 100_000


def read_text(content: bytes, options: ImportOptions, limits: FileLimits, log: Log) -> Grid:
    encoding = options.encoding or _encoding_of(content, log)
    text = _decoded(content, encoding).lstrip("\ufeff").rstrip("\x1a\x00")
    _refuse_other_formats(text)
    declared = re.match(r'"?sep=(.)"?(?=[\r\n])', text, re.I)
    text = text[declared.end() :] if declared else text
    separator = options.separator or (declared[1] if declared else _separator_of(text[:_SAMPLE]))
    if separator in '"\r\n\x00':
        raise InputError("invalid_request", f"{separator!r} cannot separate cells.", ("separator",))
    lines = max(text.count("\n"), text.count("\r"))
    if text.count(separator) + lines > limits.max_file_cells:
        raise limits.exceeded("max_file_cells", "The number of cells in the file")
    rows, may_run_on = [], '"' in text
    # Equal cells become one object, which halves the memory of a large file.
    tidy = lru_cache(MOST_REMEMBERED)(clean)
    for line, cells in _records(text, separator):
        if may_run_on:
            _refuse_swallowed_lines(line, cells, separator)
        if any(cleaned := tuple(map(tidy, cells))):
            rows.append(Row(line, list(cleaned)))
    if len(rows) * max((len(row.cells) for row in rows), default=0) > limits.max_file_cells:
        raise limits.exceeded("max_file_cells", "The number of rows times that of columns")
    named = _SEPARATORS.get(separator, repr(separator))
    log.note(f"The file is {encoding} text, with {named} between cells.")
    in_quotes = not re.search(r'^[^"\r\n]', text, re.M)
    return Grid(rows, encoding=encoding, separator=separator, opens_with_quotes=in_quotes)


def _encoding_of(content: bytes, log: Log) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:2000]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 4 > head[1 - start :: 2].count(0):
            return encoding
    try:
        content.decode()
    except UnicodeDecodeError:
        guess = _code_page(content)
        log.warn(
            Warn.encoding_guessed,
            f"The file is not UTF-8 and was read as {guess}. If names look wrong, give encoding.",
        )
        return guess
    return "utf-8"


def _code_page(content: bytes) -> str:
    # Accents among plain letters are too few to judge by, and nearly always Western European.
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", content):
        return "cp1252"
    best = from_bytes(content, cp_isolation=_CODE_PAGES).best()
    return best.encoding if best else "latin-1"


def _decoded(content: bytes, encoding: str) -> str:
    try:
        if codecs.lookup(encoding).name in _NOT_CHARACTER_SETS:
            raise LookupError(encoding)
        return content.decode(encoding)
    except LookupError:
        detail = f"There is no encoding {quoted(encoding)}. Give one such as utf-8 or cp1252."
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        detail = f"Line {line} is not {encoding} text. Give encoding, or save the file as UTF-8."
    usual = ("utf-8", "utf-16", "cp1252", "latin-1")
    choices = [Choice("encoding", name, name) for name in usual if _decodes(content, name)]
    raise InputError("wrong_encoding", detail, ("encoding",), choices)


def _decodes(content: bytes, encoding: str) -> bool:
    try:
        return "\n" in content.decode(encoding)
    except UnicodeError:
        return False


def _refuse_other_formats(text: str) -> None:
    head = text[:2000].lstrip()
    for form, what in (
        (r"\A\Z", "is empty"),
        (r"\A%PDF", "is a PDF"),
        (r"\A<(?:!doctype|html|\?xml|table)", "is a web page or XML"),
        (r'\A(?:\[\s*)?\{\s*"', "is JSON"),
        (r"[\x00-\x08]", "is neither text nor a workbook"),
    ):
        if re.search(form, head, re.I):
            detail = f"The file {what}. Send a table saved as CSV, TSV, xlsx or xls."
            raise InputError("unreadable_file", detail, ("file",))


def _records(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise _open_quote(line) from None


def _separator_of(sample: str) -> str:
    """The one that leaves the most figures whole."""
    scores = {separator: sum(_figures_by_line(sample, separator)) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    if scores[best]:
        return best
    spaced = sum(count > 1 for count in _figures_by_line(sample, " ")) > 1
    return " " if spaced else max(reversed(_SEPARATORS), key=sample.count)


def _figures_by_line(sample: str, separator: str) -> Iterator[int]:
    for _, cells in islice(_records(sample, separator), 200):
        if len(cells) > 1:
            yield sum(is_figure(cell) or is_calendar_time(cell) for cell in map(clean, cells[:100]))


def _refuse_swallowed_lines(line: int, cells: list[str], separator: str) -> None:
    for cell in cells:
        for inner in cell.split("\n")[1:] if "\n" in cell else ():
            parts = [clean(part).strip('"') for part in inner.split(separator)]
            if sum(is_figure(part) or is_calendar_time(part) for part in parts) > 1:
                raise _open_quote(line)


def _open_quote(line: int) -> InputError:
    detail = f"Line {line} opens a quotation mark that runs on over other rows. Close or remove it."
    return InputError("unreadable_file", detail, ("file",))
