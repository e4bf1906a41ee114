"""JSON without the liberties that Python's parser takes."""

import json
import re
import sys
from collections import Counter
from typing import Any

from hivfit.errors import InputError, Location

_MAX_DEPTH = 32
_NUMBERS = (float, int, bool)
_LARGEST = sys.float_info.max
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")


def parse(body: bytes) -> Any:
    """Refuses NaN, infinities, NUL, lone surrogates, repeated keys and deep nesting."""
    try:
        value = json.loads(body.decode("utf-8-sig"), object_pairs_hook=_object)
    except UnicodeDecodeError as error:
        raise _invalid(f"The body is not UTF-8 at byte {error.start}. Encode it so.") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise _invalid(f"The body is not JSON at {place}: {error.msg}.") from None
    except RecursionError:
        raise _too_deep(()) from None
    except ValueError:
        raise _invalid("The body holds a number with thousands of digits. Shorten it.") from None
    _check(value, ())
    return value


def _invalid(detail: str, loc: Location = ()) -> InputError:
    return InputError("invalid_json", detail, loc)


def _too_deep(loc: Location) -> InputError:
    return _invalid(f"The body is nested over {_MAX_DEPTH} deep, as no request is.", loc)


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise _invalid(f"The key {key[:200]!r} is given twice in one object. Keep one of them.")
    return found


def _check(value: Any, loc: Location) -> None:
    if len(loc) > _MAX_DEPTH:
        raise _too_deep(loc[:3])
    if isinstance(value, dict):
        for key, member in value.items():
            _check(key, loc)
            _check(member, (*loc, key[:200]))
    elif isinstance(value, list):
        for index, member in enumerate(value):
            # Nearly all of a large body is plain numbers: spare them the call.
            plain = type(member) in _NUMBERS and abs(member) <= _LARGEST
            if not plain and member is not None:
                _check(member, (*loc, index))
    elif isinstance(value, str):
        if found := _UNSTORABLE.search(value):
            detail = f"{value[:200]!r} holds U+{ord(found.group()):04X}, which is not text."
            raise InputError("invalid_text", f"{detail} Remove it.", loc)
    elif value is not None and not abs(value) <= _LARGEST:
        raise InputError(
            "not_finite",
            "This is NaN, Infinity or beyond 1.8e308. Give a finite number, or null for a gap.",
            loc,
        )
