"""What the analysis of a country is asked to do."""

from typing import Annotated

from pydantic import Field

from hivfit.analysis.backtest.request import BacktestPlan
from hivfit.analysis.fit.request import FitPlan
from hivfit.analysis.forecast.request import ForecastRequest, Scenarios
from hivfit.analysis.protocol import Plan
from hivfit.data.dataset import Dataset, DatasetReference, Series
from hivfit.models.document import ParameterEntry
from hivfit.schema import Count, Name, Notice, Number, Schema, Time
from hivfit.unions import ByType

MODEL = "country"
SERIES = {
    "prevalence": "people living with HIV",
    "new_infections": "new infections",
    "deaths": "AIDS deaths",
    "on_art": "people on treatment",
}
"""The model's observables, and what people call them."""
EPIDEMIC = ("prevalence", "new_infections", "deaths")
"""Those by which a fit is judged. Counts of the treated come from programmes, and are rougher."""


class CountrySettings(Schema):
    window: Annotated[list[Time | None], Field(min_length=2, max_length=2)] | None = None
    """First and last year to use, both included; null is open."""
    horizon: Annotated[Count, Field(le=30)] = 5
    """How many years to forecast."""
    scenarios: Scenarios | None = None
    """As in a forecast. `art_start` scales the rate of starting treatment, and `transmission` that
    of infecting. By default there is one, which halves `art_start` from the first year forecast."""
    parameters: dict[Name, ParameterEntry] = Field(default_factory=dict)
    """Changes to the parameters of the model `country`, as in a fit."""
    origins: Annotated[list[Time], Field(min_length=1, max_length=20)] | None = None
    """Also forecast from each of these past years, and score that against what followed."""


class CountryRequest(CountrySettings):
    """Fit the country model to yearly national figures, check it, and forecast."""

    dataset: DatasetReference
    """With any of `prevalence`, `new_infections`, `deaths` and `on_art`, as numbers of people."""
    population: Annotated[Annotated[Number, Field(gt=0)] | Series, ByType] | None = None
    """A number or a series, in the unit of the data. Only scenarios at high prevalence need it."""


class CountryPlan(Plan):
    request: CountryRequest
    fit: FitPlan
    """Its data set has an sd for each figure."""
    years: list[float]
    """From the first to the last that is fitted."""
    forecast: ForecastRequest
    """But for the id of the fit."""
    backtest: BacktestPlan | None
    warnings: list[Notice]

    @property
    def dataset(self) -> Dataset:
        """As it was given."""
        assert isinstance(self.request.dataset, Dataset)
        return self.request.dataset

    def given(self, name: str) -> Series | None:
        """None for a series that is not fitted."""
        return self.dataset.series[name] if name in self.fit.observe else None
