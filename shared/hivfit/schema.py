"""Building blocks of every request, document and result."""

import errno
import inspect
import logging
import math
import re
import sys
from collections.abc import Callable, Iterable
from typing import Annotated, Any, Literal, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, WrapValidator

from hivfit.dates import Date, read_date
from hivfit.errors import HivfitError

_NOT_TEXT = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\x7f\ud800-\udfff]")


def _plain_text(text: str) -> str:
    if found := _NOT_TEXT.search(text):
        raise ValueError(f"holds the control character U+{ord(found.group()):04X}; remove it")
    return text


def _one_line(text: str) -> str:
    if any(character in text for character in "\t\r\n"):
        raise ValueError("must be one line, without tabs")
    return text


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _date_or_time(value: Any, as_time: Callable[[Any], float]) -> float:
    value = read_date(value)
    return value if isinstance(value, Date) else as_time(value)


Number = Annotated[float, Field(allow_inf_nan=False, strict=True)]
Time = Annotated[Number, Field(ge=-1e15, le=1e15)]
Moment = Annotated[Time, WrapValidator(_date_or_time)]
"""A time, or a date. A plan holds only numbers, and so the description has no other type."""
Count = Annotated[int, Field(ge=1, le=2**31 - 1), BeforeValidator(_not_boolean)]
Seed = Annotated[int, Field(ge=0, le=2**53 - 1), BeforeValidator(_not_boolean)]
Text = Annotated[str, Field(max_length=10_000), AfterValidator(_plain_text)]
Name = Annotated[
    str, Field(min_length=1, max_length=200), AfterValidator(_plain_text), AfterValidator(_one_line)
]


class Schema(BaseModel):
    """Frozen, closed to unknown fields, and free of NaN and Infinity."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        serialize_by_alias=True,
        use_attribute_docstrings=True,
    )

    def __init_subclass__(cls, **options: Any) -> None:
        """Tell `inspect` which module this file is, before pydantic reads the fields' docstrings.

        Left to itself it searches all loaded modules for each new file: a tenth of a start.
        """
        super().__init_subclass__(**options)
        if file := getattr(sys.modules.get(cls.__module__), "__file__", None):
            inspect.modulesbyfile[file] = cls.__module__


Severity = Literal["serious", "caution", "note"]


class Notice(Schema):
    """Something to know before relying on a result."""

    code: str
    """Stable identifier, for programs."""
    message: str
    """What was seen and what to do about it."""
    severity: Severity = "caution"
    """`serious`: the numbers are probably wrong or will mislead. `caution`: quote them with this
    caveat. `note`: for the record. Absent from results that hivfit 0.1.0 stored."""

    def reworded(self, message: str) -> "Notice":
        return self.model_copy(update={"message": message})

    def as_note(self) -> "Notice":
        """For a result on which it has little bearing."""
        return self.model_copy(update={"severity": "note"})

    def about(self, subject: str) -> "Notice":
        """For a result that passes on the warnings of several others."""
        return self.reworded(f"{subject}: {self.message}")


def is_lack_of_room(error: BaseException) -> bool:
    """Whether a disk is full or a quota is used up."""
    return isinstance(error, OSError) and error.errno in {errno.ENOSPC, errno.EDQUOT}


class Failure(Schema):
    """Why a job or one of its parts has no result."""

    code: str
    """Stable identifier, for programs."""
    detail: str
    """The cause, and the remedy where there is one."""

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        """A fault of hivfit's own is logged in full, as its text may not be for users."""
        if isinstance(error, HivfitError):
            return cls(code=error.code, detail=str(error))
        if isinstance(error, MemoryError):
            return cls(code="out_of_memory", detail="The job ran out of memory. Ask for less.")
        if is_lack_of_room(error):
            detail = "A disk that the job writes to is full. Make room, and run the job again."
            return cls(code="storage_full", detail=detail)
        logging.getLogger("hivfit").error("The job met a fault in hivfit.", exc_info=error)
        return cls(
            code="internal_error",
            detail=f"hivfit met a fault of its own ({type(error).__name__}). "
            "Please report it, with this job's request and the log.",
        )


def gravest_first(warnings: list[Notice]) -> list[Notice]:
    return sorted(warnings, key=lambda one: get_args(Severity).index(one.severity))


Warnings = Annotated[list[Notice], AfterValidator(gravest_first)]


class Result(Schema):
    """What every analysis returns."""

    warnings: Warnings
    """Serious ones first. Empty when nothing casts doubt on the numbers."""


class FittedResult(Result):
    """The result of a fit, or of an analysis that builds on one."""

    verdict: str | None = None
    """How well the model fits its data, in a sentence. Null without a fit, and absent from results
    that hivfit 0.1.0 stored."""


def finite(value: float) -> float | None:
    """`value` as a plain float, or None where JSON could not hold it."""
    return float(value) if math.isfinite(value) else None


def finite_list(values: Iterable[float]) -> list[float | None]:
    plain = values.tolist() if hasattr(values, "tolist") else values
    return [value if math.isfinite(value) else None for value in plain]
