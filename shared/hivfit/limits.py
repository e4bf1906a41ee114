"""Size limits on what a request may ask of the science."""

from pydantic import BaseModel, ConfigDict, PositiveInt

from hivfit.errors import InputError, Location


class Limits(BaseModel):
    """The service reads each field from the setting `HIVFIT_<FIELD>`."""

    model_config = ConfigDict(frozen=True)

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
