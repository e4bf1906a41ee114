"""Starting a worker, with the science ready before the first job."""

import logging
import os
from collections.abc import Mapping
from contextlib import closing
from functools import cache
from typing import TYPE_CHECKING

from hivfit.engine.compiling import on_compiling
from hivfit.limits import Limits
from hivfit.running.machine import ONE_THREAD
from hivfit_store.database import Database
from hivfit_store.settings import Settings
from hivfit_worker.logs import start_logging

if TYPE_CHECKING:
    from hivfit.analysis.protocol import AnyAnalysis

logger = logging.getLogger(__name__)


def launch(settings: Settings, processes: int) -> None:
    """Work until SIGTERM or SIGINT, and then finish the chunks at hand."""
    start_logging(settings)
    with closing(Database(settings.database_url)) as database:
        database.wait(settings.max_start_seconds)

    # The processes are the parallelism. BLAS reads these as numpy loads, hence the late imports.
    os.environ.update(ONE_THREAD)
    from hivfit_worker.pool import run_pool

    logger.info("Starting %d processes.", processes)
    run_pool(settings, _warmed_up, processes)


@cache
def _warmed_up() -> Mapping[str, "AnyAnalysis"]:
    from hivfit import Workspace
    from hivfit.analysis.registry import ANALYSES

    # A whole small study, so that no process pays for an import in its first job. It has the
    # default limits, since those in the environment may be too low for it.
    with on_compiling(lambda: logger.info("Compiling the solvers, which happens once.")):
        Workspace(limits=Limits().model_dump()).run(
            "study", models=["erlang-m1"], dataset="world-1990-2008", starts=2, replicates=2
        )
    return ANALYSES
