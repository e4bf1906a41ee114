import logging

from hivfit_worker.lease_table import LeaseTable
from hivfit_worker.logs import hide_expected_deaths


def test_the_line_with_which_a_worker_ends_is_never_hidden(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger(), "handlers", [caplog.handler])
    monkeypatch.setattr(caplog.handler, "filters", [])
    hide_expected_deaths(LeaseTable(1))
    for level in (logging.ERROR, logging.CRITICAL):
        logging.getLogger("celery.worker").log(level, "WorkerLostError('no processes')")
    assert [record.levelname for record in caplog.records] == ["CRITICAL"]
