"""What a batch is asked to do."""

from typing import Annotated, ClassVar

from pydantic import Field

from hivfit.analysis.areas import Area, AreasPlan
from hivfit.analysis.study.request import StudyRequest
from hivfit.data.dataset import Series
from hivfit.schema import Name, Number
from hivfit.unions import ByType


class BatchArea(Area):
    """A country or region of a batch: its data and population, or why it cannot be studied."""

    population: Annotated[Annotated[Number, Field(gt=0)] | Series, ByType] | None = None
    """In the unit of the data. Of a series, the value for the year of `t0` is taken."""

    @property
    def is_complete(self) -> bool:
        return self.dataset is not None and self.population is not None


class BatchSettings(StudyRequest):
    """What the studies of a batch share: all the fields of a study but its data set."""

    # As a class variable it is no longer a field.
    dataset: ClassVar[None] = None  # type: ignore[misc]
    population_parameter: Name = "N0"
    """The parameter that is fixed at each area's population. Every model must have it."""


class BatchRequest(BatchSettings):
    """Run the same study on each of several areas, each with its own population."""

    areas: list[BatchArea] = Field(min_length=1)
    """An area that fails does not stop the others."""


class BatchPlan(AreasPlan):
    request: BatchRequest
