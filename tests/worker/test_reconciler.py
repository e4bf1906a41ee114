from contextlib import closing

import pytest

from hivfit_store.store import Store
from hivfit_worker.reconciler import Reconciler
from tests.support.backends import changed


@pytest.mark.parametrize(
    ("lives", "warnings"),
    [([True, True, False], 1), ([True, False, False], 0)],
    ids=["the pool lives on", "the pool ends meanwhile"],
)
def test_a_missing_broker_is_reported_only_while_the_pool_lives(
    settings, tmp_path, caplog, lives, warnings
):
    with closing(Store(changed(settings, broker_url=f"unix://{tmp_path}/none"), {})) as store:
        Reconciler(store, lambda: True, iter(lives).__next__).run()
    assert caplog.text.count("Waiting for the database or the broker") == warnings
