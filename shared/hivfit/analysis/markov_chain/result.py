"""What `markov-chains` returns."""

from hivfit.schema import Result, Schema


class QuantileBand(Schema):
    """One quantile of a state's count across the random paths, step by step."""

    quantile: float
    value: list[float]


class RandomPathSummary(Schema):
    """A state's count across the random paths."""

    mean: list[float]
    bands: list[QuantileBand]
    """In the order of the request's `quantiles`. They hold at each step, not for whole paths."""
    kept: list[list[float]]
    """The first `keep` paths."""


class ChainSeries(Schema):
    """One state of a chain, from step 0 on."""

    time: list[int]
    value: list[float]
    """The expected count, from u T^n."""
    paths: RandomPathSummary | None
    """If the request asked for random paths."""


class ClosedClass(Schema):
    """States that all lead to each other and are never left. A single one is absorbing."""

    states: list[str]
    stationary: dict[str, float | None]
    """The long-run share of time in each state, once inside."""
    period: int
    """Above 1, the class is passed through in a cycle of this many steps."""
    share: float | None
    """The share of `initial` that ends here."""


class Absorption(Schema):
    """The future of someone in a transient state. Null stands for a number too large to hold."""

    probabilities: list[float | None]
    """Of ending in each of `closed_classes`, in their order."""
    mean_steps: float | None
    """Until a closed class is entered."""
    sd_steps: float | None
    """The standard deviation of that number of steps."""
    visits: dict[str, float | None]
    """The mean number of steps spent in each transient state, the first step included."""


class MarkovChainResult(Result):
    """The projection of a chain, and its long run."""

    series: dict[str, ChainSeries]
    closed_classes: list[ClosedClass]
    """In the order of their first states."""
    absorption: dict[str, Absorption]
    """By transient state. Empty if there is none."""
