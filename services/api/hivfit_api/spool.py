"""Bodies that are too large, or too many, to be held in memory."""

import weakref
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from tempfile import SpooledTemporaryFile
from typing import IO

from hivfit.schema import is_lack_of_room
from hivfit_store.errors import SetupError

PIECE_BYTES = 262_144


@contextmanager
def naming_a_full_disk() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        # With no room anywhere, `tempfile` finds no usable folder at all.
        if not (is_lack_of_room(error) or isinstance(error, FileNotFoundError)):
            raise
        raise SetupError(
            "storage_full",
            "The disk of the API's temporary folder is full, so large requests and answers "
            "cannot pass. Its operator must free some room, or set TMPDIR to another folder.",
        ) from error


class Spool:
    """Written once, then read any number of times.

    Its file has no name, so nothing is left behind however the process ends.
    """

    def __init__(self, in_memory: int = PIECE_BYTES) -> None:
        self.size = 0
        self._in_memory = in_memory
        self._file = SpooledTemporaryFile(in_memory)  # noqa: SIM115
        weakref.finalize(self, _close, self._file)

    @property
    def is_on_disk(self) -> bool:
        return self.size > self._in_memory

    def write(self, piece: bytes) -> None:
        with naming_a_full_disk():
            self._file.write(piece)
            self._file.flush()
        self.size += len(piece)

    def read(self, start: int = 0, count: int = -1) -> bytes:
        """From one thread at a time."""
        self._file.seek(start)
        return self._file.read(count)


def _close(file: IO[bytes]) -> None:
    # Closing tries once more to write what a full disk refused.
    with suppress(OSError):
        file.close()
