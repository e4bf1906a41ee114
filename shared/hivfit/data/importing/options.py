"""What a user may say about a file, and how large the file may be."""

from collections.abc import Iterable
from typing import Annotated, Any, Literal

from pydantic import Field, PositiveInt, model_validator

from hivfit.errors import InputError
from hivfit.limits import Adjustable
from hivfit.schema import Name, Schema, Text

Per = Literal["year", "quarter", "month", "week", "day"]
_Several = Annotated[list[Text], Field(max_length=200)]
_SEPARATORS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}
_DECIMALS = {"point": ".", "dot": ".", "comma": ","}


class FileLimits(Adjustable):
    max_upload_bytes: PositiveInt = 25_000_000
    max_unpacked_bytes: PositiveInt = 250_000_000
    max_file_cells: PositiveInt = 5_000_000

    def exceeded(self, limit: str, what: str) -> InputError:
        return InputError(
            "limit_exceeded",
            f"{what} is over the limit of {getattr(self, limit):,}. "
            f"Save only the part that you need, or raise {limit} (HIVFIT_{limit.upper()}).",
            ("file",),
        )


class ImportOptions(Schema):
    """How to read a file. What is left out is worked out from the file, or asked for."""

    name: Name | None = None
    """Of the data set. By default, the file's name, the area and a digest of the figures."""
    area: Name | None = None
    """A country or region, by the name or the code that the file gives it."""
    sheet: Name | None = None
    """A workbook's sheet, by name or by number from 1."""
    join_sheets: bool = False
    """Add the series of the workbook's other sheets, and call people on treatment `on_art`."""
    encoding: Name | None = None
    """Of a text file, such as `utf-8` or `cp1252`."""
    separator: str | None = Field(default=None, min_length=1, max_length=1)
    """One character, or `comma`, `semicolon`, `tab`, `pipe` or `space`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark. The other of the two then groups thousands."""
    dates: Literal["day-first", "month-first", "year-first"] | None = None
    """The order in a date such as 01/02/2005 or 01/02/05."""
    time_column: Name | None = None
    """The heading of the column of times, or `#N` for the Nth column."""
    area_column: Name | None = None
    """The heading of the column of areas, or `#N`."""
    column: _Several = Field(default=[])
    """A column or indicator to read, by its heading or series name; `*` reads them all."""
    filter: _Several = Field(default=[])
    """`COLUMN=VALUE`: keep only such rows. Several on one column keep any of their values."""
    rename: _Several = Field(default=[])
    """`OLD=NEW`: give a series another name."""
    scale: _Several = Field(default=[])
    """`SERIES=FACTOR`: multiply a series, as written in the file, and its bounds."""
    sum: _Several = Field(default=[])
    """A column whose strata, such as age groups, are added up."""
    missing: _Several = Field(default=[])
    """A further code for a missing value, such as `-99`; `none` keeps figures like 99999."""
    repeats: Literal["replicates", "sum"] | None = None
    """What to do with rows of one time that no column tells apart."""
    short_rows: Literal["pad"] | None = None
    """`pad` says that a row with too few cells lacks its last ones."""
    header: Text | None = None
    """For a table that has none: `none`, or its headings with commas between them."""
    dash: Literal["zero", "missing"] | None = None
    """What a dash in place of a figure means. By default a gap, unless the table shows it is 0."""
    count_rows: bool = False
    """Each row is one case, as in a line list, and the rows of each period are counted."""
    per: Per | None = None
    """Add shorter periods up into these, or count rows by them."""
    weeks: Literal["iso", "mmwr", "january"] | None = None
    """How weeks are numbered: from Monday, from Sunday as CDC does, or from 1 January."""
    year_start: str | None = Field(default=None, pattern=r"^[0-9]{4}-(0[1-9]|1[0-2])$")
    """The month in which the table's earliest fiscal year or season starts, such as `2017-10`."""

    @model_validator(mode="before")
    @classmethod
    def _as_people_write_them(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        # A browser sends the fields of a form that were left empty.
        fields = {key: value for key, value in given.items() if value != ""}
        for key, words in (("separator", _SEPARATORS), ("decimal", _DECIMALS)):
            if isinstance(word := fields.get(key), str):
                fields[key] = words.get(word.lower(), word)
        for key in ("column", "filter", "rename", "scale", "sum", "missing"):
            value = fields.get(key, [])
            if isinstance(value, dict):
                value = [f"{left}={right}" for left, right in value.items()]
            several = value if isinstance(value, list | tuple) else [value]
            fields[key] = [str(one) for one in several if one not in ("", None)]
        return fields

    def pairs(self, field: str, known: Iterable[str] = ()) -> list[tuple[str, str]]:
        """Both sides of each `LEFT=RIGHT`. A left side that is `known` may itself hold `=`."""
        awkward = [name for name in known if "=" in name]
        found = []
        for text in getattr(self, field):
            cut = max((len(n) for n in awkward if text.startswith(f"{n}=")), default=text.find("="))
            if cut < 1:
                form = {"filter": "COLUMN=VALUE", "rename": "OLD=NEW", "scale": "SERIES=FACTOR"}
                raise InputError(
                    "invalid_request", f"{text[:200]!r} must be written {form[field]}.", (field,)
                )
            found.append((text[:cut].strip(), text[cut + 1 :].strip()))
        return found
