"""What an estimate of transitions is asked to do."""

from enum import StrEnum
from typing import Annotated

from pydantic import Field

from hivfit.analysis.protocol import Plan
from hivfit.data.dataset import Dataset, DatasetReference
from hivfit.schema import Count, Name, Number, Schema, Time

_Rate = Annotated[Number, Field(ge=0, le=1e15)]


class TransitionMethod(StrEnum):
    """How the matrix is estimated. The `continuous` methods fit dN/dt = M N; the rest fit T."""

    LEAST_SQUARES = "least-squares"
    CONSECUTIVE_PAIR = "consecutive-pair"
    ARITHMETIC_MEAN = "arithmetic-mean"
    GEOMETRIC_MEAN = "geometric-mean"
    DISTANT_PAIR = "distant-pair"
    ROOT = "root"
    ALL_LAGS = "all-lags"
    CONTINUOUS = "continuous"
    CONTINUOUS_REAL = "continuous-real"
    CONTINUOUS_DOMINANT = "continuous-dominant"
    CONTINUOUS_COMPLEX = "continuous-complex"

    @property
    def continuous(self) -> bool:
        return self.value.startswith("continuous")


class DiagnosisAssumptions(Schema):
    """What is taken as known when a two-state matrix is read as a model of diagnosis."""

    diagnosed: Name | None = None
    """Which state is N1. The default is the one named "diagnosed", or else the first."""
    mortality_diagnosed: _Rate = 0.019
    """Deaths per person and time unit in N1. The default is Chen et al.'s, per year."""
    mortality_undiagnosed: _Rate = 0.019
    """The same in N0."""


class TransitionsRequest(Schema):
    """Estimate T in N(t+1) = T N(t), where N is a vector of series."""

    dataset: DatasetReference
    """A name, an id or a data set."""
    states: list[Name] = Field(min_length=1)
    """The series that make up N, in the order of the matrix's rows and columns."""
    method: TransitionMethod = TransitionMethod.LEAST_SQUARES
    window: tuple[Time, Time] | None = None
    """Use only times from the first to the second, both included."""
    step: Annotated[Time, Field(ge=1e-15)] | None = None
    """The time that T covers. The default is the data's spacing, or 1 for a continuous method."""
    skip_gaps: bool = False
    """Leave out times at which a state is missing or only a limit, where they would be refused."""
    origins: list[Time] | None = None
    """For `consecutive-pair`, `distant-pair` and `root`: the times that T is solved from, one per
    state. The default is the earliest run for the first, and evenly spread for the others."""
    lag: Count | None = None
    """In steps. For `root`, the power of T that is solved for (default 2); for `all-lags`, the
    longest lag (default: every one)."""
    exponent: Annotated[Number, Field(ge=-1e15, le=1e15)] | None = None
    """Holds one exponent of `continuous-real`, or the real part of the pair of
    `continuous-complex`, at this value."""
    t0: Time | None = None
    """For `continuous-dominant`: the time of the reported amplitude. The default is the first."""
    diagnosis: DiagnosisAssumptions | None = None
    """For two states: the assumptions behind `constants`."""


class TransitionsPlan(Plan):
    request: TransitionsRequest

    @property
    def dataset(self) -> Dataset:
        assert isinstance(self.request.dataset, Dataset)
        return self.request.dataset
