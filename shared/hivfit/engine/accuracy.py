"""How closely the integrator follows the true solution."""

from typing import NamedTuple


class Accuracy(NamedTuple):
    relative: float
    """Error allowed in one step, relative to the size of each state."""
    floor: float
    """States count as no smaller than this times the smallest non-zero initial value."""
    fewest_steps: float
    """For models that use `t`: no step is longer than the span divided by this."""
    most_steps: float
    """Attempts allowed, beyond a few for each output time."""
    sensitivities: bool
    """Whether the error of the sensitivities limits the step too."""


QUICK = Accuracy(1e-6, 1.0, 10.0, 3_000.0, False)
"""For searching. What it finds is always checked at `CAREFUL`."""
FINE = Accuracy(1e-8, 1e-4, 100.0, 100_000.0, True)
"""The loosest whose sensitivities are controlled too."""
CAREFUL = Accuracy(1e-10, 1e-6, 100.0, 300_000.0, True)
"""For every reported number."""
STRICT = Accuracy(1e-12, 1e-30, 1_000.0, 1_000_000.0, False)
"""For checking `CAREFUL`. It follows a state down through thirty orders of magnitude."""
EXTREME = Accuracy(1e-13, 1e-250, 10_000.0, 3_000_000.0, False)
"""For checking `STRICT` when that and `CAREFUL` disagree."""
MODEST = CAREFUL._replace(relative=1e-11, fewest_steps=200.0)
"""For checking `CAREFUL` when `STRICT` does not finish."""
ROUGH = CAREFUL._replace(relative=3e-9)
"""For checking `CAREFUL` when nothing closer finishes."""

SEARCHING = (
    QUICK,
    Accuracy(1e-8, 1e-4, 100.0, 100_000.0, False),
    Accuracy(1e-7, 1e-30, 1_000.0, 100_000.0, False),
    Accuracy(1e-7, 1e-250, 1_000.0, 100_000.0, False),
)
"""Ladders like this are climbed until a solve is close enough to the checked solution."""
REFINING = (
    CAREFUL,
    Accuracy(1e-10, 1e-30, 1_000.0, 300_000.0, True),
    Accuracy(1e-11, 1e-250, 10_000.0, 1_000_000.0, True),
)
REFITTING = (
    Accuracy(1e-5, 1.0, 10.0, 30_000.0, False),
    Accuracy(3e-6, 1.0, 10.0, 30_000.0, False),
    Accuracy(1e-6, 1.0, 10.0, 30_000.0, False),
    Accuracy(3e-7, 1.0, 10.0, 30_000.0, False),
    Accuracy(3e-7, 0.1, 10.0, 30_000.0, False),
    Accuracy(1e-7, 1e-2, 30.0, 50_000.0, False),
    FINE,
    *REFINING,
)

PROMISED = 1e-6
"""The error of a series, relative to its largest value, that may pass without a warning."""
