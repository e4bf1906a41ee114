"""Every test of the pool again, with its processes spawned as on macOS."""

import psutil
import pytest

from tests.worker.test_pool import *  # noqa: F403
from tests.worker.test_pool import assert_a_worker_is_free, own_children


@pytest.fixture
def system():
    return "macos"


def test_the_simulation_does_spawn(store, work):
    worker = psutil.Process(work().pid)
    assert_a_worker_is_free(store)
    assert [one.cmdline()[-1] for one in own_children(worker)] == ["--billiard-fork"] * 2
