"""What a request refers to, paid for before it is read."""

import time
from contextlib import suppress
from dataclasses import dataclass, field

from hivfit.analysis.protocol import Ended
from hivfit.data.dataset import Dataset
from hivfit.limits import Limits
from hivfit.models.document import ModelDocument
from hivfit_api.offloading.allowance import CHECKING, LONG, Allowance
from hivfit_store.errors import NotFoundError
from hivfit_store.lookup import StoreLookup

_MOST_SECONDS = 0.25


@dataclass(frozen=True)
class PayingLookup(StoreLookup):
    """Make and use it in one thread, whose processor time counts too.

    A short request can name a hundred models of many stages, and each is checked against `limits`.
    """

    allowance: Allowance
    _began: float = field(default_factory=lambda: time.thread_time())

    @property
    def limits(self) -> Limits:
        if time.thread_time() - self._began > _MOST_SECONDS:
            self.allowance.spend(LONG + 1)
        return super().limits

    def model(self, reference: str) -> ModelDocument:
        self.allowance.spend(CHECKING * self.store.models.size(self.owner, reference))
        return super().model(reference)

    def dataset(self, reference: str) -> Dataset:
        self.allowance.spend(CHECKING * self.store.datasets.size(self.owner, reference))
        return super().dataset(reference)

    def succeeded(self, kind: str, job_id: str) -> Ended:
        with suppress(NotFoundError):
            size = self.store.jobs.brief(self.owner, job_id).size
            # A simulation serves as a data set, which each of a hundred fits may go through.
            self.allowance.spend(CHECKING * size if kind == "simulation" else size)
        return super().succeeded(kind, job_id)
