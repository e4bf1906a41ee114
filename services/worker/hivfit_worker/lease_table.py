"""Shared memory in which each process of a pool posts the chunk that it is working on."""

import struct
from typing import NamedTuple

from billiard import RawArray

_POST = struct.Struct("ii32s32s")


class Post(NamedTuple):
    pid: int
    attempt: int = 0
    """0 while the process is idle."""
    chunk_id: str = ""
    job_id: str = ""


class LeaseTable:
    """Made by the parent. Each place has one writer, so a killed process leaves no lock held.

    A reader may catch half of a write, and so acts only on what it has read twice.
    """

    def __init__(self, size: int) -> None:
        self.places = range(size)
        self._posts = RawArray("c", size * _POST.size)
        self._stopped = RawArray("i", size)

    def write(self, place: int, post: Post) -> None:
        packed = _POST.pack(post.pid, post.attempt, post.chunk_id.encode(), post.job_id.encode())
        self._posts[place * _POST.size : (place + 1) * _POST.size] = packed

    def read(self, place: int) -> Post:
        pid, attempt, *ids = _POST.unpack_from(self._posts, place * _POST.size)
        return Post(pid, attempt, *(text.rstrip(b"\0").decode() for text in ids))

    def note_stopped(self, place: int, pid: int) -> None:
        self._stopped[place] = pid

    def was_stopped(self, pid: int) -> bool:
        """Whether this process was killed on purpose."""
        return pid in self._stopped[:]
