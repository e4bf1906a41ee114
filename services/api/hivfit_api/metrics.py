"""Prometheus figures. No label takes its value from a request's text."""

from collections.abc import Iterator

from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector
from sqlalchemy.exc import SQLAlchemyError

from hivfit_api.waiting import Waiters
from hivfit_store.statistics import read_statistics
from hivfit_store.store import Store
from hivfit_store.tables import ACTIVE, Status

_METHODS = {"GET", "HEAD", "POST", "PUT", "PATCH", "DELETE", "OPTIONS"}
_BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 5, 30, 300)


class _Work(Collector):
    """Read from SQL at each scrape, so every API process tells the same."""

    def __init__(self, store: Store) -> None:
        self._store = store

    def collect(self) -> Iterator[Metric]:
        try:
            figures = read_statistics(self._store.database)
        except SQLAlchemyError:
            figures = None
        yield GaugeMetricFamily(
            "hivfit_database_up", "Whether the database answered.", int(figures is not None)
        )
        if figures is None:
            return
        jobs = GaugeMetricFamily("hivfit_jobs", "Stored top-level jobs.", labels=["kind", "status"])
        for kind in self._store.analyses:
            for status in Status:
                jobs.add_metric([kind, status], figures.jobs.get((kind, status), 0))
        yield jobs
        chunks = GaugeMetricFamily("hivfit_chunks", "Unfinished units of work.", labels=["status"])
        for status in ACTIVE:
            chunks.add_metric([status], figures.chunks.get(status, 0))
        yield chunks
        yield GaugeMetricFamily(
            "hivfit_oldest_queued_job_seconds",
            "Age of the oldest top-level job that has not started.",
            figures.longest_wait,
        )


class Metrics:
    def __init__(self, store: Store, waiters: Waiters) -> None:
        self.registry = CollectorRegistry()
        self.registry.register(_Work(store))
        ProcessCollector(registry=self.registry)
        self._requests = Counter(
            "hivfit_http_requests",
            "Requests that this process has answered.",
            ["method", "route", "status"],
            registry=self.registry,
        )
        self._seconds = Histogram(
            "hivfit_http_request_duration_seconds",
            "Time to the end of the answer, with any waiting that was asked for.",
            ["method", "route"],
            buckets=_BUCKETS,
            registry=self.registry,
        )
        Gauge(
            "hivfit_http_waiting_requests",
            "Requests and event streams that wait for a job in this process.",
            registry=self.registry,
        ).set_function(lambda: waiters.count)

    def count(self, method: str, route: str, status: int, seconds: float) -> None:
        method = method if method in _METHODS else "other"
        self._requests.labels(method, route, status).inc()
        self._seconds.labels(method, route).observe(seconds)
