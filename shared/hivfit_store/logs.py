"""One line per event on standard error, with the ids of the request or job at hand."""

import json
import logging
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import UTC, datetime
from types import MappingProxyType

_CONTEXT: ContextVar[Mapping[str, str]] = ContextVar("log_context", default=MappingProxyType({}))
# What every record has, and what uvicorn and Celery add for their own formatters.
_NOT_FIELDS = {*vars(logging.makeLogRecord({})), "message", "asctime", "color_message", "data"}


@contextmanager
def log_context(**fields: str) -> Iterator[None]:
    """Put `fields` on every line that this thread or task logs inside the block."""
    token = _CONTEXT.set({**_CONTEXT.get(), **fields})
    try:
        yield
    finally:
        _CONTEXT.reset(token)


def _fields(record: logging.LogRecord) -> dict[str, object]:
    extra = {name: value for name, value in vars(record).items() if name not in _NOT_FIELDS}
    return {**_CONTEXT.get(), **extra}


def _time(record: logging.LogRecord) -> str:
    return datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds")


class _JsonLines(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        line: dict[str, object] = {
            "time": _time(record),
            "level": record.levelname.lower(),
            "logger": record.name,
            "pid": record.process,
            "message": record.getMessage(),
        }
        if record.exc_info:
            line["exception"] = self.formatException(record.exc_info)
        line.update((name, value) for name, value in _fields(record).items() if name not in line)
        return json.dumps(line, default=str)


class _Text(logging.Formatter):
    def formatMessage(self, record: logging.LogRecord) -> str:
        # Quoted, so that a line break in a value cannot pass for another line.
        fields = (f"{k}={json.dumps(v, default=str)}" for k, v in _fields(record).items())
        return " ".join([_time(record), record.levelname, record.message, *fields])


def configure_logging(level: str, json_lines: bool) -> None:
    """Send this process's logs and warnings to standard error, in place of any other handler."""
    handler = logging.StreamHandler()
    handler.setFormatter(_JsonLines() if json_lines else _Text())
    logging.basicConfig(level=level.upper(), handlers=[handler], force=True)
    logging.captureWarnings(True)
