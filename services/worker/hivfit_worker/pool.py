"""Celery's prefork pool, with one task: run the chunk that has this id."""

import gc
import logging
import re
import time
import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

from celery import bootsteps, signals
from celery.concurrency import asynpool, prefork
from celery.exceptions import SecurityWarning, WorkerLostError
from celery.utils.log import current_process_index, get_multiprocessing_logger

from hivfit.analysis.protocol import AnyAnalysis
from hivfit_store.broker import TASK, celery_app
from hivfit_store.settings import Settings
from hivfit_store.store import Store
from hivfit_worker.heartbeat import Heartbeat
from hivfit_worker.lease_table import LeaseTable
from hivfit_worker.runner import Runner
from hivfit_worker.watchdog import keep_a_watchdog


class _PromptPool(asynpool.AsynPool):  # type: ignore[misc]
    """Celery writes off a dead process's task on a timer, and until then takes one task fewer."""

    @property
    def timers(self) -> dict[Any, float]:
        return {self.maintain_pool: 0.25}


class _TaskPool(prefork.TaskPool):  # type: ignore[misc]
    Pool = _PromptPool

    def did_start_ok(self) -> bool:
        """Celery would end if a process died before the broker first answered. It is replaced."""
        return True


class _Pause(bootsteps.StartStopStep):  # type: ignore[misc]
    """A replica accepts a connection and then refuses it work. Celery would try again at once."""

    _not_before = 0.0

    def start(self, parent: Any) -> None:
        time.sleep(max(0, self._not_before - time.monotonic()))
        self._not_before = time.monotonic() + 1


class _Child:
    """One process of the pool. Its connections are made after the fork."""

    runner: Runner

    def __init__(
        self, settings: Settings, analyses: Mapping[str, AnyAnalysis], lease_table: LeaseTable
    ) -> None:
        self._lease_table = lease_table
        self._settings = settings
        self._analyses = analyses

    def start(self, **signal: Any) -> None:
        store = Store(self._settings, self._analyses, durable=False)
        place = current_process_index(base=0) or 0
        self.runner = Runner(store, Heartbeat(store, self._lease_table, place))


def _keep_our_logging(**signal: Any) -> None:
    """Celery leaves logging alone if its `setup_logging` signal has a receiver."""
    # Except for the logger on which the pool reports deaths, which it has just cut off.
    get_multiprocessing_logger().propagate = True


def _is_news(lease_table: LeaseTable, record: logging.LogRecord) -> bool:
    """False for Celery's report of a process killed on purpose, and its second of any death."""
    if record.levelno >= logging.CRITICAL:
        return True
    message = record.getMessage()
    if ended := re.search(r"pid:(\d+) exited with", message):
        return not lease_table.was_stopped(int(ended[1]))
    return WorkerLostError.__name__ not in message


def run_pool(settings: Settings, analyses: Mapping[str, AnyAnalysis], processes: int) -> None:
    app = celery_app(settings)
    app.conf.update(
        # A replica's or a full broker's refusal is a "channel error".
        broker_channel_error_retry=True,
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        # It concerns only late acknowledgement. Left unset, each lost connection brings a warning.
        worker_cancel_long_running_tasks_on_connection_loss=True,
        worker_disable_prefetch=True,
        worker_enable_prefetch_count_reduction=False,
        worker_enable_remote_control=False,
        # Until this wait for a dead process's answer is over, its replacement gets no work.
        worker_lost_wait=0.1,
        worker_proc_alive_timeout=60,
    )
    app.steps["consumer"].add(_Pause)
    lease_table = LeaseTable(processes)
    child = _Child(settings, analyses, lease_table)

    def run_chunk(chunk_id: str) -> None:
        child.runner.run(chunk_id)

    app.task(name=TASK, shared=False)(run_chunk)
    signals.worker_process_init.connect(child.start, weak=False)
    signals.setup_logging.connect(_keep_our_logging)
    # At INFO, Celery writes two lines for every chunk.
    logging.getLogger("celery").setLevel(logging.WARNING)
    for handler in logging.getLogger().handlers:
        handler.addFilter(partial(_is_news, lease_table))
    # That warning is about running as root with pickled messages. Ours are JSON.
    warnings.simplefilter("ignore", SecurityWarning)
    # What is loaded by now stays for good: spare the children from scanning and so copying it.
    gc.freeze()
    keep_a_watchdog(settings, lease_table)
    worker = app.Worker(
        pool=_TaskPool,
        concurrency=processes,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    )
    worker.start()
    raise SystemExit(worker.exitcode)
