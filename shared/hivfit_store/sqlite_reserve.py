"""Room on a disk that is kept back in a file, to be given up when the disk is full."""

import os
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

from hivfit.schema import is_lack_of_room

_BLOCK = 2**18


def _extend(descriptor: int, start: int, stop: int) -> None:
    """A block at a time, so that what was got is kept if the rest is refused."""
    for offset in range(start, stop, _BLOCK):
        length = min(_BLOCK, stop - offset)
        if hasattr(os, "posix_fallocate"):
            os.posix_fallocate(descriptor, offset, length)
        else:
            os.lseek(descriptor, offset, os.SEEK_SET)
            while length:
                length -= os.write(descriptor, bytes(length))


class Reserve:
    """The file is also a sign to other processes: while it is undersized, the disk is full.

    Only taking room shows that it can be had, as a quota does not show in a disk's free space.
    """

    def __init__(self, file: Path) -> None:
        self._file = file

    def free(self) -> int:
        return shutil.disk_usage(self._file.parent).free

    def seems_kept(self, size: int, spare: int) -> bool:
        """A quick look, which misses a quota that has run out since the last `keep`."""
        try:
            return self._file.stat().st_size == size and self.free() >= spare
        except OSError:
            return False

    def keep(self, size: int, spare: int) -> bool:
        """Hold `size` bytes, or what there is. True if `spare` more could be had as well."""
        try:
            with self._file.open("ab", buffering=0) as file:
                held, fits = file.tell(), False
                try:
                    is_worth_trying = self.free() >= size + spare - held
                    _extend(file.fileno(), held, size + spare if is_worth_trying else size - 1)
                    fits = is_worth_trying
                finally:
                    file.truncate(min(file.seek(0, os.SEEK_END), size if fits else size - 1))
        except OSError as error:
            # A reserve that cannot be made for another reason must not stop the database.
            return not is_lack_of_room(error)
        return fits

    def release(self) -> None:
        with suppress(OSError):
            os.truncate(self._file, 0)

    def disk_is_full(self) -> bool:
        try:
            with tempfile.TemporaryFile(dir=self._file.parent) as file:
                _extend(file.fileno(), 0, _BLOCK)
        except OSError as error:
            return is_lack_of_room(error)
        return False
