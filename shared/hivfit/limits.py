"""Limits on what a request may ask of the science, and the variables that set them."""

import os
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, PositiveInt, ValidationError

from hivfit.errors import InputError, Location
from hivfit.schema import Failure

Seconds = Annotated[float, Field(gt=0, allow_inf_nan=False)]


class Adjustable(BaseModel):
    """Each field can be set by the variable `HIVFIT_<FIELD>`."""

    model_config = ConfigDict(frozen=True)

    @classmethod
    def from_environment(cls, given: Mapping[str, Any] | None = None) -> Self:
        """Those `given` by a program take the place of their variables."""
        given, fields = given or {}, cls.model_fields
        for name in given:
            if name not in fields:
                detail = f"is not among the limits that can be given here: {', '.join(fields)}."
                raise InputError("invalid_settings", detail, ("limits", name))
        variables = {name: f"HIVFIT_{name.upper()}" for name in fields}
        found = {name: os.environ[key] for name, key in variables.items() if key in os.environ}
        try:
            return cls(**{**found, **given})
        except ValidationError as invalid:
            problem = invalid.errors()[0]
            name = str(problem["loc"][0])
            loc = ("limits", name) if name in given else (variables[name],)
            raise InputError("invalid_settings", problem["msg"], loc) from None


class TimeLimit(Adjustable):
    max_job_seconds: Seconds = 3_600

    def overrun(self) -> Failure:
        return Failure(
            code="time_limit_exceeded",
            detail=f"The job ran for over {self.max_job_seconds:g} seconds. "
            "Ask for less, or raise max_job_seconds (HIVFIT_MAX_JOB_SECONDS).",
        )


class Limits(Adjustable):
    max_states: PositiveInt = 200
    max_estimated_parameters: PositiveInt = 100
    max_expression_length: PositiveInt = 4_000
    max_expression_depth: PositiveInt = 50
    max_model_length: PositiveInt = 100_000
    max_observations: PositiveInt = 100_000
    max_output_times: PositiveInt = 100_000
    max_output_values: PositiveInt = 5_000_000
    max_starts: PositiveInt = 10_000
    max_replicates: PositiveInt = 100_000
    max_refit_values: PositiveInt = 20_000_000
    max_candidates: PositiveInt = 100
    max_symbolic_seconds: PositiveInt = 20

    def check(self, limit: str, amount: int, what: str, loc: Location = ()) -> None:
        """Refuse an `amount` of `what` that is over the field named `limit`."""
        allowed: int = getattr(self, limit)
        if amount > allowed:
            raise InputError(
                "limit_exceeded",
                f"{amount:,} {what} is over the limit of {allowed:,}. "
                f"Ask for less, or raise {limit} (HIVFIT_{limit.upper()}).",
                loc,
            )


UNLIMITED = Limits(**dict.fromkeys(Limits.model_fields, 2**62))
"""For documents that were accepted earlier, perhaps under other settings."""
