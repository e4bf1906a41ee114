from collections.abc import Iterator
from contextlib import ExitStack

import pytest

from tests.faults.cluster import Cluster
from tests.faults.servers import postgresql


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def shared_cluster(request, tmp_path_factory) -> Iterator[Cluster]:
    with ExitStack() as held:
        yield Cluster(held, tmp_path_factory.mktemp(request.param), request.param)


@pytest.fixture
def cluster(shared_cluster) -> Cluster:
    """One cluster takes all the faults in turn, so each test also shows that the last healed."""
    shared_cluster.begin()
    return shared_cluster


@pytest.fixture(scope="module")
def server_url(tmp_path_factory) -> Iterator[str]:
    with postgresql(tmp_path_factory.mktemp("postgresql") / "pg.log") as (_, url):
        yield url


@pytest.fixture
def held() -> Iterator[ExitStack]:
    with ExitStack() as stack:
        yield stack
