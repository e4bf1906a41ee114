from collections.abc import Iterator
from contextlib import ExitStack

import pytest

from tests.faults.cluster import Cluster


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def shared_cluster(request, tmp_path_factory) -> Iterator[Cluster]:
    with ExitStack() as held:
        yield Cluster(held, tmp_path_factory.mktemp(request.param), request.param)


@pytest.fixture
def cluster(shared_cluster) -> Cluster:
    """One cluster takes all the faults in turn, so each test also shows that the last healed."""
    shared_cluster.begin()
    return shared_cluster
