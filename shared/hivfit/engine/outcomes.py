"""How a solve or a search ended."""

from enum import IntEnum


class Solve(IntEnum):
    DONE = 0
    UNDEFINED = 1
    """A rate or an initial value is not a number."""
    STEP_UNDERFLOW = 2
    """The step fell below the resolution of time, as it does where a solution blows up."""
    TOO_MANY_STEPS = 3
    CHATTER = 4
    """A `step` flips back and forth without time passing."""
    STIFF = 5
    """The explicit method hands over to the implicit one. Never leaves the engine."""


class Search(IntEnum):
    CONVERGED = 0
    ITERATION_LIMIT = 1
    UNSOLVABLE = 2
    """The model has no solution at the start."""
    OUT_OF_STEPS = 3
    """Its solves have used up its budget."""


class Method(IntEnum):
    SOLVE = 0
    LEVENBERG_MARQUARDT = 1
    NELDER_MEAD = 2


class Family(IntEnum):
    NORMAL = 0
    LOG_NORMAL = 1
    POISSON = 2
    NEGATIVE_BINOMIAL = 3
    BINOMIAL = 4
