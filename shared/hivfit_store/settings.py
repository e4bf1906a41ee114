"""Settings of the service. Each is read from the variable `HIVFIT_<FIELD>`."""

import re
from functools import cached_property
from typing import Annotated, Literal

from pydantic import Field, NonNegativeInt, PositiveInt, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from hivfit.data.importing.options import FileLimits
from hivfit.limits import Limits, Seconds, TimeLimit
from hivfit_store import urls
from hivfit_store.errors import SetupError

_ORIGIN = re.compile(r"\*|https?://([a-z0-9._-]+|\[[0-9a-f:]+\])(:\d{1,5})?")
_ROOT_PATH = re.compile(r"(/[\w~-][\w.~-]*)*/?", re.ASCII)


class Settings(BaseSettings, Limits, FileLimits, TimeLimit):
    model_config = SettingsConfigDict(env_prefix="HIVFIT_", frozen=True)

    database_url: str = Field(repr=False)
    broker_url: str = Field(default="redis://127.0.0.1:6379/0", repr=False)
    broker_prefix: str = "hivfit:"
    log_level: Literal["DEBUG", "INFO", "WARNING", "ERROR"] = "INFO"
    log_format: Literal["json", "text"] = "json"
    cors_origins: str = ""
    root_path: str = ""
    allow_keyless_proxy: bool = False
    retention_days: Annotated[float, Field(gt=0, le=100_000)] | None = None
    api_helpers: Annotated[int, Field(ge=2, le=64)] = 4
    output_cache_bytes: NonNegativeInt = 500_000_000
    max_request_seconds: Seconds = 300
    max_request_memory_bytes: PositiveInt = 2_000_000_000
    max_start_seconds: Seconds = 300
    max_body_bytes: PositiveInt = 10_000_000
    max_body_values: PositiveInt = 1_000_000
    max_waiting_jobs: PositiveInt = 1_000
    max_worker_losses: PositiveInt = 3
    database_timeout_seconds: Annotated[Seconds, Field(le=86_400)] = 30
    lease_seconds: Seconds = 30
    republish_seconds: Seconds = 5

    _checked_database = field_validator("database_url")(urls.checked_database_url)
    _checked_broker = field_validator("broker_url")(urls.checked_broker_url)

    @field_validator("retention_days", mode="before")
    @classmethod
    def _off_if_empty(cls, days: object) -> object:
        return None if days == "" else days

    @field_validator("root_path")
    @classmethod
    def _without_a_last_slash(cls, path: str) -> str:
        if not _ROOT_PATH.fullmatch(path):
            raise ValueError("must be a path such as /hivfit, of letters, digits and . _ ~ -")
        return path.removesuffix("/")

    @field_validator("log_level", mode="before")
    @classmethod
    def _in_any_case(cls, level: str) -> str:
        return level.upper()

    @field_validator("cors_origins")
    @classmethod
    def _origins_as_browsers_send_them(cls, text: str) -> str:
        origins = [origin.removesuffix("/") for origin in text.lower().replace(",", " ").split()]
        if not all(map(_ORIGIN.fullmatch, origins)):
            raise ValueError("must be origins such as https://HOST:PORT, with commas between, or *")
        return ",".join(re.sub(r"^(http://.+):80$|^(https://.+):443$", r"\1\2", o) for o in origins)

    @cached_property
    def allowed_origins(self) -> list[str]:
        return self.cors_origins.split(",") if self.cors_origins else []

    @cached_property
    def limits(self) -> Limits:
        """The fields that the science knows of, and nothing secret."""
        return Limits(**{name: getattr(self, name) for name in Limits.model_fields})


def read_settings(**given: str) -> Settings:
    """The environment's settings, with those `given` in their place."""
    try:
        return Settings(**given)  # type: ignore[arg-type]
    except ValidationError as error:
        lines = [
            f"HIVFIT_{str(problem['loc'][0]).upper()}: "
            + ("is not set" if problem["type"] == "missing" else problem["msg"])
            for problem in error.errors()
        ]
        raise SetupError(
            "invalid_settings", "\n".join(lines).replace("Value error, ", "")
        ) from None
