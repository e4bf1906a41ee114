"""One program of the stack, started again when it dies."""

import logging
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass

MOST_CRASHES = 10
"""Short lives in a row after which a program is given up."""

_SHORT_LIFE_SECONDS = 10
_PAUSE_SECONDS = 0.2

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Program:
    name: str
    command: Sequence[str]
    descriptors: Sequence[int] = ()
    """Open files that the program inherits."""
    grace_seconds: float = 4
    """How long it may take to stop before it is killed."""


class Running:
    def __init__(self, program: Program) -> None:
        self.program = program
        self._crashes = 0
        self._start()

    def _start(self) -> None:
        # Logs go to standard error. Standard output has only Celery's farewell.
        self.process = subprocess.Popen(
            self.program.command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            pass_fds=self.program.descriptors,
        )
        self._started = time.monotonic()
        self._restart_at: float | None = None

    def tend(self, *, may_restart: bool) -> bool:
        """Start the program again if that is due. False once it is given up."""
        now = time.monotonic()
        if self._restart_at is not None:
            if now >= self._restart_at:
                self._start()
            return True
        if self.process.poll() is None:
            return True
        self._crashes = self._crashes + 1 if now - self._started < _SHORT_LIFE_SECONDS else 1
        news = f"The {self.program.name} ended with status {self.process.returncode}"
        if not may_restart:
            logger.error("%s before the service was ready.", news)
            return False
        if self._crashes >= MOST_CRASHES:
            logger.error("%s, and has died %d times in a row. Giving up.", news, self._crashes)
            return False
        logger.warning("%s. Starting it again.", news)
        self._restart_at = now + _PAUSE_SECONDS * (self._crashes - 1)
        return True
