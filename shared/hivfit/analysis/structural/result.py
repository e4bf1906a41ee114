"""What a structural identifiability analysis reports."""

from typing import Literal

from hivfit.schema import Result, Schema

StructuralReason = Literal[
    "unique_solution",
    "second_solution",
    "not_locally_identifiable",
    "not_smooth",
    "not_algebraic",
    "no_proof",
    "too_large",
    "time_limit",
]


class StructuralVerdict(Schema):
    """Whether the observations determine one unknown, at almost all values of the unknowns."""

    identifiable: bool | None
    """Whether no nearby value gives the same observations. Null only where the model switches,
    and what is seen before its first switch does not settle it."""
    globally: bool | None
    """True if no other value gives them, false if one does, and null where undecided."""
    reason: StructuralReason
    """The ground for `globally`, for programs."""
    explanation: str
    """The same in words."""


class IndistinguishablePair(Schema):
    """Two sets of values within the bounds that give the same observations."""

    first: dict[str, float]
    """Every unknown, near the model's guess. `x(0)` is the initial value of the state `x`."""
    second: dict[str, float]
    """The same unknowns, some with other values."""


class StructuralResult(Result):
    """What the model's structure allows to be learnt, whatever the amount and quality of data."""

    parameters: dict[str, StructuralVerdict]
    """A verdict for each unknown parameter."""
    initial: dict[str, StructuralVerdict]
    """A verdict for each state's initial value; empty if `initial_known`."""
    observables: list[str]
    """What was taken as observed."""
    known_parameters: dict[str, float]
    """The fixed parameters, at the values for which the verdicts hold."""
    rank: int
    """How many independent functions of the unknowns the observations determine."""
    combinations: list[str]
    """Locally identifiable products and sums of unknowns that are not identifiable alone.
    Combinations of other forms are not sought."""
    second_solutions: list[IndistinguishablePair]
    """The evidence for each verdict whose reason is `second_solution`."""
    input_output_equations: list[str] | None
    """One per observable, free of states, with `'` for a time derivative."""
    input_output_note: str | None
    """Why `input_output_equations` is null, if it is."""
