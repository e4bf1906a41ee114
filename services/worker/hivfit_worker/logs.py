"""The log of a worker's processes, with only what is news of Celery's."""

import logging
import re
from functools import partial
from typing import Any

from celery import signals
from celery.exceptions import WorkerLostError
from celery.utils.log import get_multiprocessing_logger

from hivfit_store.logs import configure_logging
from hivfit_store.settings import Settings
from hivfit_worker.lease_table import LeaseTable


def start_logging(settings: Settings) -> None:
    """Each process calls it, since one that is spawned inherits no handler."""
    configure_logging(settings.log_level, settings.log_format == "json")
    # At INFO, Celery writes two lines for every chunk.
    logging.getLogger("celery").setLevel(logging.WARNING)


def hide_expected_deaths(lease_table: LeaseTable) -> None:
    for handler in logging.getLogger().handlers:
        handler.addFilter(partial(_is_news, lease_table))


def _is_news(lease_table: LeaseTable, record: logging.LogRecord) -> bool:
    """False for Celery's report of a process killed on purpose, and its second of any death."""
    if record.levelno >= logging.CRITICAL:
        return True
    message = record.getMessage()
    if ended := re.search(r"pid:(\d+) exited with", message):
        return not lease_table.was_stopped(int(ended[1]))
    return WorkerLostError.__name__ not in message


def _keep_our_logging(**signal: Any) -> None:
    """Celery leaves logging alone if its `setup_logging` signal has a receiver."""
    # Except for the logger on which the pool reports deaths, which it has just cut off.
    get_multiprocessing_logger().propagate = True


signals.setup_logging.connect(_keep_our_logging)
