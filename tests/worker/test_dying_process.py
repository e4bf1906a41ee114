from contextlib import closing
from types import SimpleNamespace

import pytest
from celery.concurrency.asynpool import AsynPool
from kombu.asynchronous import Hub

from hivfit_worker.pool import _PromptPool


def test_a_reconnection_passes_over_a_process_that_is_dead_but_not_yet_reaped():
    """The moment is too short to hit with real processes, other than by chance in the soak."""
    dead = SimpleNamespace(_sentinel_poll=None)
    with closing(Hub()) as hub:
        with pytest.raises(ValueError, match="file descriptor is None"):
            AsynPool.__new__(AsynPool)._track_child_process(dead, hub)
        _PromptPool.__new__(_PromptPool)._track_child_process(dead, hub)
        assert not hub.readers
