"""Everything that one process of the service shares."""

from collections.abc import Mapping
from contextlib import AbstractContextManager
from importlib.metadata import version

from hivfit.analysis.protocol import AnyAnalysis
from hivfit.data.bundled import bundled_datasets
from hivfit.data.dataset import Dataset
from hivfit.models.catalogue import catalogue
from hivfit.models.document import ModelDocument
from hivfit_store import tables
from hivfit_store.broker import Broker
from hivfit_store.database import Database
from hivfit_store.documents import Documents
from hivfit_store.jobs.draft import Draft
from hivfit_store.jobs.lineage import Lineage
from hivfit_store.jobs.records import JobRecords
from hivfit_store.jobs.transition import Transition, transition
from hivfit_store.keys import Keys
from hivfit_store.lanes import Lanes
from hivfit_store.settings import Settings


class Store:
    """Connects to nothing until it is used."""

    def __init__(
        self, settings: Settings, analyses: Mapping[str, AnyAnalysis], *, durable: bool = True
    ) -> None:
        self.settings = settings
        self.analyses = analyses
        self.version = version("hivfit")
        self.database = Database(
            settings.database_url, durable=durable, timeout=settings.database_timeout_seconds
        )
        self.broker = Broker(settings)
        self.keys = Keys(self.database)
        self.lanes = Lanes(self.database)
        self.jobs = JobRecords(self.database, analyses)
        self.models = Documents(self.database, tables.models, ModelDocument, catalogue(), "model")
        self.datasets = Documents(
            self.database, tables.datasets, Dataset, bundled_datasets(), "data set"
        )

    def draft(self, owner: str) -> Draft:
        return Draft(self.analyses, owner, self.version)

    def transition(
        self, job: Lineage, *, removing: bool = False
    ) -> AbstractContextManager[Transition]:
        return transition(self.database, self.broker, job, removing=removing)

    def close(self) -> None:
        self.broker.close()
        self.database.close()
