"""Celery's prefork pool, with one task: run the chunk that has this id."""

import gc
import logging
import warnings
from collections.abc import Mapping
from typing import Any

from celery import signals
from celery.exceptions import SecurityWarning, WorkerLostError

from hivfit.analysis.protocol import AnyAnalysis
from hivfit_store.broker import TASK, celery_app
from hivfit_store.settings import Settings
from hivfit_store.store import Store
from hivfit_worker.heartbeat import ABANDONED, Heartbeat
from hivfit_worker.reconciler import Reconciler
from hivfit_worker.runner import Runner


class _Child:
    """One process of the pool. Its connections and threads are made after the fork."""

    runner: Runner

    def __init__(self, settings: Settings, analyses: Mapping[str, AnyAnalysis]) -> None:
        self._settings = settings
        self._analyses = analyses

    def start(self, **signal: Any) -> None:
        store = Store(self._settings, self._analyses, durable=False)
        heartbeat = Heartbeat(store)
        self.runner = Runner(store, heartbeat)
        heartbeat.start()
        Reconciler(store).start()


def _keep_our_logging(**signal: Any) -> None:
    """Celery leaves logging alone if its `setup_logging` signal has a receiver."""


def _is_unplanned(record: logging.LogRecord) -> bool:
    """False for Celery's reports of a process that left on purpose."""
    message = record.getMessage()
    is_exit = WorkerLostError.__name__ in message or " exited with " in message
    return not (is_exit and f"exitcode {ABANDONED}" in message)


def run_pool(settings: Settings, analyses: Mapping[str, AnyAnalysis], processes: int) -> None:
    app = celery_app(settings)
    app.conf.update(
        broker_connection_max_retries=None,
        broker_connection_retry_on_startup=True,
        worker_disable_prefetch=True,
        worker_enable_remote_control=False,
        worker_proc_alive_timeout=60,
    )
    child = _Child(settings, analyses)

    def run_chunk(chunk_id: str) -> None:
        child.runner.run(chunk_id)

    app.task(name=TASK, shared=False)(run_chunk)
    signals.worker_process_init.connect(child.start, weak=False)
    signals.setup_logging.connect(_keep_our_logging)
    # At INFO, Celery writes two lines for every chunk.
    logging.getLogger("celery").setLevel(logging.WARNING)
    for handler in logging.getLogger().handlers:
        handler.addFilter(_is_unplanned)
    # That warning is about running as root with pickled messages. Ours are JSON.
    warnings.simplefilter("ignore", SecurityWarning)
    # What is loaded by now stays for good: spare the children from scanning and so copying it.
    gc.freeze()
    worker = app.Worker(
        pool="prefork",
        concurrency=processes,
        quiet=True,
        redirect_stdouts=False,
        without_gossip=True,
        without_heartbeat=True,
        without_mingle=True,
    )
    worker.start()
    raise SystemExit(worker.exitcode)
