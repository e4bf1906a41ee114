"""What can go wrong in the service, as opposed to the science."""

from hivfit.errors import HivfitError


class NotFoundError(HivfitError):
    """There is no such model, data set, job or key."""


class ConflictError(HivfitError):
    """The request clashes with what is stored."""


class BusyError(HivfitError):
    """The owner has too many jobs waiting."""


class KeyReusedError(HivfitError):
    """An idempotency key came with another request than the first time."""


class SetupError(HivfitError):
    """The service cannot run until its operator changes something."""
