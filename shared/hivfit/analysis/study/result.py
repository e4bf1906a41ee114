"""What a study reports."""

from hivfit.analysis.fit.result import FitResult
from hivfit.analysis.monte_carlo.result import NoiseLevel
from hivfit.analysis.selection.result import Candidate
from hivfit.schema import FittedResult


class StudyResult(FittedResult):
    """The ranking, the winner's fit and the winner's ARE table."""

    ranking: list[Candidate]
    """Best first."""
    best: FitResult | None
    """The winner's fit. Null if no model has an AICc."""
    levels: list[NoiseLevel]
    """Empty, with a warning, if there could be no Monte Carlo run."""
    selection: str
    """The id of the selection."""
    fit: str | None
    """The id of the winner's fit."""
    monte_carlo: str | None
    """The id of the Monte Carlo run."""
