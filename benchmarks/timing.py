"""Work timed by the processor's clock."""

import time
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[T, float]:
    begin = time.process_time()
    answer = work()
    return answer, time.process_time() - begin


def least(first: float, again: Callable[[], float]) -> float:
    """The least of `first` and further runs, until they add up to a second."""
    runs = [first]
    while sum(runs) < 1 and len(runs) < 200:
        runs.append(again())
    return min(runs)
