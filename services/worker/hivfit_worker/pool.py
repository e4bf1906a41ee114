"""Celery's prefork pool, with one task: run the chunk that has this id."""

import gc
import os
import time
import warnings
from typing import Any

from celery import bootsteps
from celery.concurrency import asynpool, prefork
from celery.exceptions import SecurityWarning

from hivfit_store.broker import celery_app
from hivfit_store.settings import Settings
from hivfit_worker.child import Child, Loader, processes_are_forked
from hivfit_worker.lease_table import LeaseTable
from hivfit_worker.logs import hide_expected_deaths
from hivfit_worker.watchdog import keep_a_watchdog


class _PromptPool(asynpool.AsynPool):  # type: ignore[misc]
    """Celery writes off a dead process's task on a timer, and until then takes one task fewer."""

    @property
    def timers(self) -> dict[Any, float]:
        return {self.maintain_pool: 0.25}

    def _track_child_process(self, proc: Any, hub: Any) -> None:
        """Celery would end if it reconnected between seeing a process die and reaping it."""
        if getattr(proc, "_sentinel_poll", True) is not None:
            super()._track_child_process(proc, hub)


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


def run_pool(settings: Settings, load: Loader, processes: int) -> None:
    if processes_are_forked():
        # Once for all of them.
        load()
    # Or else a spawned process would import files from the current folder.
    os.environ["PYTHONSAFEPATH"] = "1"
    lease_table = LeaseTable(processes)
    app = celery_app(settings)
    app.conf.update(
        hivfit_child=Child(settings, load, lease_table),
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
        worker_proc_alive_timeout=settings.max_start_seconds,
    )
    app.steps["consumer"].add(_Pause)
    hide_expected_deaths(lease_table)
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
