"""Identifiers of stored things."""

import re
import secrets
import time

DEFAULT_OWNER = "default"


def new_id() -> str:
    """32 hexadecimal digits that sort by age, so that an id can serve as a page's cursor."""
    return f"{time.time_ns() // 1_000:014x}{secrets.token_hex(9)}"


def is_id(text: str) -> bool:
    return re.fullmatch("[0-9a-f]{32}", text) is not None
