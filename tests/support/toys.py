"""Analyses with answers known in closed form, which fail on request, for the job machinery."""

import ctypes
import os
import signal
import time
from pathlib import Path
from typing import Literal

from hivfit.analysis.protocol import (
    Analysis,
    Chunk,
    Plan,
    Subjob,
    chunk_outputs,
    even_chunks,
    subjob_outputs,
)
from hivfit.errors import AnalysisError
from hivfit.schema import Result, Schema


class Squares(Schema):
    """Add up the squares of 0 to `count` - 1, in chunks of `most`."""

    count: int
    most: int = 1
    trouble: Literal["refuse", "fault", "die", "die once", "hang", "hog", "wait"] | None = None
    """What the first chunk does. To "wait" is to go on once the diary is removed."""
    diary: str | None = None
    """A file in which each run of the first chunk notes its process id."""


class SquaresPlan(Plan):
    request: Squares


class SquaresResult(Result):
    total: int
    starts: list[int]


def sum_of_squares(count: int) -> int:
    return (count - 1) * count * (2 * count - 1) // 6


def squares(count: int, **fields) -> SquaresPlan:
    return SquaresPlan(request=Squares(count=count, **fields))


def _make_trouble(request: Squares) -> None:
    first_time = True
    if request.diary:
        first_time = not Path(request.diary).exists()
        with Path(request.diary).open("a") as diary:
            print(os.getpid(), file=diary)
    if request.trouble == "refuse":
        raise AnalysisError("refused", "This cannot be done.")
    if request.trouble == "fault":
        raise KeyError("a secret")
    if request.trouble == "die" or (request.trouble == "die once" and first_time):
        os.kill(os.getpid(), signal.SIGKILL)
    if request.trouble == "hog":
        # One call that holds the GIL for ever, heeds no signal, and needs no processor.
        libc, mutex = ctypes.PyDLL(None), ctypes.create_string_buffer(128)
        libc.pthread_mutex_init(mutex, None)
        libc.pthread_mutex_lock(mutex)
        libc.pthread_mutex_lock(mutex)
        raise AssertionError("the second lock was to block")
    while request.trouble == "wait" and Path(request.diary).exists():
        time.sleep(0.02)
    if request.trouble == "hang":
        time.sleep(3600)


class SquaresAnalysis(Analysis[Squares, SquaresPlan, SquaresResult]):
    kind = "squares"
    request_type, plan_type, result_type = Squares, SquaresPlan, SquaresResult

    def resolve(self, request, lookup):
        return SquaresPlan(request=request)

    def size(self, plan):
        return plan.request.count

    def split(self, plan):
        return even_chunks(0, plan.request.count, plan.request.most)

    def run(self, plan, chunk):
        if chunk.start == 0:
            _make_trouble(plan.request)
        return b"%d %d" % (chunk.start, sum(i * i for i in range(chunk.start, chunk.stop)))

    def combine(self, plan, outputs):
        starts, sums = zip(*(map(int, out.split()) for out in chunk_outputs(outputs)), strict=True)
        return SquaresResult(total=sum(sums), starts=list(starts), warnings=[])


class Bundle(Schema):
    """Run `members` as subjobs, and then one chunk of its own."""

    members: "list[Squares | Bundle]"


class BundlePlan(Plan):
    request: Bundle


class BundleResult(Result):
    total: int
    errors: list[str | None]


def bundle(*members: Plan) -> BundlePlan:
    return BundlePlan(request=Bundle(members=[member.request for member in members]))


class BundleAnalysis(Analysis[Bundle, BundlePlan, BundleResult]):
    kind = "bundle"
    request_type, plan_type, result_type = Bundle, BundlePlan, BundleResult

    def resolve(self, request, lookup):
        return BundlePlan(request=request)

    def size(self, plan):
        return 1 + sum(TOYS[part.kind].size(part.plan) for part in self.split(plan))

    def split(self, plan):
        return [
            Subjob("bundle", BundlePlan(request=member))
            if isinstance(member, Bundle)
            else Subjob("squares", SquaresPlan(request=member))
            for member in plan.request.members
        ]

    def run(self, plan, chunk):
        return b"last"

    def combine(self, plan, outputs):
        if outputs[-1] != b"last":
            return [Chunk(0, 1)]
        members = subjob_outputs(outputs)
        return BundleResult(
            total=sum(member.result.total for member in members if member.result),
            errors=[member.error and member.error.code for member in members],
            warnings=[],
        )


TOYS = {"squares": SquaresAnalysis(), "bundle": BundleAnalysis()}
