"""What a batch is asked to do."""

from typing import Annotated, ClassVar, Self

from pydantic import Field, model_validator

from hivfit.analysis.protocol import Plan
from hivfit.analysis.study.request import StudyRequest
from hivfit.data.dataset import DatasetReference, Series
from hivfit.limits import Limits
from hivfit.schema import Failure, Name, Notice, Number, Schema
from hivfit.unions import ByType


class BatchArea(Schema):
    """A country or region of a batch: its data and population, or why it cannot be studied."""

    name: Name
    """What the result calls it."""
    code: Name | None = None
    """Such as its ISO code."""
    dataset: DatasetReference | None = None
    """A name, an id or a data set document."""
    population: Annotated[Annotated[Number, Field(gt=0)] | Series, ByType] | None = None
    """In the unit of the data. Of a series, the value for the year of `t0` is taken."""
    error: Failure | None = None
    """Why the area is not to be studied. It is passed on to the result."""
    warnings: list[Notice] = Field(default_factory=list, max_length=200)
    """Doubts about its figures, which are passed on to the result."""

    @model_validator(mode="after")
    def _has_data_or_a_reason(self) -> Self:
        if (self.dataset is None) == (self.error is None):
            raise ValueError("give an area either a dataset or an error")
        return self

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


class BatchPlan(Plan):
    request: BatchRequest
    limits: Limits
    """Those in force at submission, since workers plan the studies."""
