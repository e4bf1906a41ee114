"""All that an analysis knows of an estimator: it can check a request, fit and refit."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum, auto
from typing import TYPE_CHECKING, ClassVar

from hivfit.errors import InputError
from hivfit.inference.estimation import Estimation
from hivfit.inference.settings import FitSettings, Specification
from hivfit.limits import Limits
from hivfit.models.evaluate import Array
from hivfit.models.system import System
from hivfit.schema import Notice

if TYPE_CHECKING:
    from hivfit.inference.replicates.loop import Refitter

_MOST_CHUNKS = 400


class Use(Enum):
    """What an analysis may want of a fit, and not every estimator gives."""

    RANKING = auto()
    INTERVALS = auto()
    BANDS = auto()
    OWN_NOISE = auto()


@dataclass(frozen=True)
class Estimator(ABC):
    """Only `search`, `conclude` and `refitter` compile or solve; the API calls the rest."""

    settings: FitSettings

    uses_limits: ClassVar[bool] = True
    """Whether a value such as `<100` counts as an observation."""
    keeps_bounds: ClassVar[bool] = True
    starts_at_data: ClassVar[bool] = False
    """Whether it can begin only at a time with observations."""
    restores_initial_values: ClassVar[bool] = False
    """Whether it takes them from the data, and not from the model."""
    refusals: ClassVar[Mapping[Use, tuple[str, str]]] = {}
    """The code and the message of the error for each use that it cannot serve."""

    def check_use(self, use: Use, field: str) -> None:
        if use in self.refusals:
            raise InputError(*self.refusals[use], (field,))

    @abstractmethod
    def check_settings(self) -> None:
        """Refuse options that it would ignore."""

    @abstractmethod
    def check_data(self, plan: Specification, system: System) -> list[Notice]:
        """Refuse observations that it cannot fit, and warn of those that it leaves out."""

    def check_equations(self, plan: Specification, system: System, limits: Limits) -> list[Notice]:
        """Refuse a model that it cannot fit."""
        return []

    @property
    @abstractmethod
    def searches(self) -> int:
        """The independent pieces of work in one fit."""

    @abstractmethod
    def search(self, plan: Specification, first: int, stop: int) -> bytes:
        """What these searches found."""

    @abstractmethod
    def conclude(self, plan: Specification, searched: bytes) -> Estimation:
        """From the output of all searches, in order. Raises `AnalysisError`."""

    @abstractmethod
    def refitter(self, plan: Specification, estimates: Array) -> "Refitter":
        """For data sets like the one that gave these estimates."""

    def refits_per_chunk(self, plan: Specification, total: int, effort: float = 1.0) -> int:
        """Enough to outlast the queue's overhead, and few enough that other jobs get their turn.

        `effort` is the cost of each, in refits from a nearby start.
        """
        rows = sum(len(plan.dataset.series[name].time) for name in plan.observe.values())
        return max(self._chunk_size(plan, rows, effort), -(-total // _MOST_CHUNKS))

    @abstractmethod
    def _chunk_size(self, plan: Specification, rows: int, effort: float) -> int:
        """About how many refits take a tenth of a second."""
