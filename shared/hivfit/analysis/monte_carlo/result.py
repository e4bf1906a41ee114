"""What a Monte Carlo run reports."""

from hivfit.schema import FittedResult, Schema


class NoiseLevel(Schema):
    """How well the parameters come back at one level of noise."""

    noise_level: float
    replicates: int
    failed: int
    """Refits that did not converge. The averages leave them out."""
    threshold: float
    """The largest ARE, in percent, that counts as identifiable."""
    are: dict[str, float | None]
    """Average relative error in percent; for a date, relative to its time since `t0`. Null if the
    true value is 0 or every refit failed."""
    are_se: dict[str, float | None]
    """The Monte Carlo standard error of `are`."""
    identifiable: dict[str, bool]
    """The ARE is at most the threshold, and it is the data that keep it there."""


class MonteCarloResult(FittedResult):
    """The ARE table of a fit."""

    fit: str
    model: str
    levels: list[NoiseLevel]
