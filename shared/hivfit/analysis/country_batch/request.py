"""What the analysis of many countries is asked to do."""

from pydantic import Field

from hivfit.analysis.areas import Area, AreasPlan
from hivfit.analysis.country.request import CountrySettings


class CountryBatchRequest(CountrySettings):
    """Fit, check and forecast each of several areas. There is no scenario unless one is given."""

    areas: list[Area] = Field(min_length=1)
    """An area that fails does not stop the others."""


class CountryBatchPlan(AreasPlan):
    request: CountryBatchRequest
