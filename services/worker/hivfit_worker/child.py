"""One process of the pool. It is forked on Linux, and on macOS spawned as a fresh interpreter."""

import logging
import os
import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import billiard
from celery import current_app, shared_task, signals
from celery.utils.log import current_process_index

from hivfit.analysis.protocol import AnyAnalysis
from hivfit.running.machine import collect_seldom
from hivfit_store.broker import TASK
from hivfit_store.settings import Settings
from hivfit_store.store import Store
from hivfit_worker.heartbeat import Heartbeat
from hivfit_worker.lease_table import LeaseTable
from hivfit_worker.logs import start_logging
from hivfit_worker.runner import Runner

Loader = Callable[[], Mapping[str, AnyAnalysis]]
"""Gives the analyses, ready to run. It may be pickled, and may be called again after a fork."""

logger = logging.getLogger(__name__)


def processes_are_forked() -> bool:
    """As billiard chooses for this system. On macOS, a fork after Accelerate loads can crash."""
    return bool(billiard.get_start_method() == "fork")


@dataclass
class Child:
    """It reaches a process as the setting `hivfit_child` of Celery's app, pickled if need be."""

    settings: Settings
    load: Loader
    lease_table: LeaseTable
    parent: int = field(default_factory=os.getpid)
    runner: Runner = field(init=False, repr=False)

    def start(self) -> None:
        if not processes_are_forked():
            collect_seldom()
            start_logging(self.settings)
            threading.Thread(target=self._end_with_parent, daemon=True).start()
        store = Store(self.settings, self.load(), durable=False)
        place = current_process_index(base=0) or 0
        self.runner = Runner(store, Heartbeat(store, self.lease_table, place))

    def _end_with_parent(self) -> None:
        """Linux sees to that itself. If the work holds the GIL, the watchdog does."""
        while os.getppid() == self.parent:
            time.sleep(0.2)
        os._exit(1)


def _start(**signal: Any) -> None:
    try:
        current_app.conf.hivfit_child.start()
    except Exception:
        # Celery would go on, and give this process chunks that it cannot run.
        logger.exception("A process of the pool could not start.")
        time.sleep(1)
        os._exit(1)


def _run_chunk(chunk_id: str) -> None:
    current_app.conf.hivfit_child.runner.run(chunk_id)


signals.worker_process_init.connect(_start)
shared_task(name=TASK)(_run_chunk)
