"""What a request may refer to where there is no database."""

from collections.abc import Mapping
from typing import TypeVar

from hivfit.analysis.protocol import Ended
from hivfit.data.bundled import bundled_datasets
from hivfit.data.dataset import Dataset
from hivfit.errors import InputError, suggest
from hivfit.limits import Limits
from hivfit.models.catalogue import catalogue
from hivfit.models.document import ModelDocument

T = TypeVar("T")


class MemoryLookup:
    """A `Lookup` of the catalogue, the bundled data and the jobs that have ended."""

    def __init__(self, limits: Limits) -> None:
        self.limits = limits
        self.jobs: dict[str, tuple[str, Ended]] = {}
        """By id, the kind of each and how it ended."""

    def new_id(self, kind: str) -> str:
        return f"{kind}-{len(self.jobs) + 1}"

    def model(self, reference: str) -> ModelDocument:
        return named("model", reference, catalogue())

    def dataset(self, reference: str) -> Dataset:
        return named("data set", reference, bundled_datasets())

    def ended(self, job_id: str) -> Ended:
        return self.jobs[job_id][1]

    def succeeded(self, kind: str, job_id: str) -> Ended:
        usable = {key: job for key, (its, job) in self.jobs.items() if its == kind and job.result}
        return named(kind, job_id, usable)


def named(what: str, name: str, known: Mapping[str, T]) -> T:
    if name not in known:
        detail = f"There is no {what} {name!r}; {suggest(name, known)}"
        raise InputError(f"unknown_{what.replace(' ', '')}", detail)
    return known[name]
