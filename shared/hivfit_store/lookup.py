"""What one owner's requests may refer to."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from hivfit.analysis.protocol import Ended
from hivfit.data.dataset import Dataset
from hivfit.errors import InputError
from hivfit.limits import Limits
from hivfit.models.document import ModelDocument
from hivfit_store.errors import NotFoundError
from hivfit_store.store import Store
from hivfit_store.tables import Status


@contextmanager
def _as_input() -> Iterator[None]:
    """An unknown name inside a request is a fault of the request, not a missing page."""
    try:
        yield
    except NotFoundError as error:
        raise InputError(error.code, error.detail) from None


@dataclass(frozen=True)
class StoreLookup:
    store: Store
    owner: str

    @property
    def limits(self) -> Limits:
        return self.store.settings.limits

    def model(self, reference: str) -> ModelDocument:
        with _as_input():
            return self.store.models.get(self.owner, reference)[1]

    def dataset(self, reference: str) -> Dataset:
        with _as_input():
            return self.store.datasets.get(self.owner, reference)[1]

    def succeeded(self, kind: str, job_id: str) -> Ended:
        with _as_input():
            job = self.store.jobs.brief(self.owner, job_id)
            if job.kind != kind:
                raise InputError(
                    "wrong_job_kind", f"Job {job_id} is a {job.kind}; give the id of a {kind}."
                )
            if job.status != Status.SUCCEEDED:
                remedy = "Wait for it to end." if job.active else "Give one that succeeded."
                raise InputError(
                    "job_without_result",
                    f"The {kind} {job_id} has no result: its status is {job.status}. {remedy}",
                )
            return self.store.jobs.ended(self.owner, job_id)
