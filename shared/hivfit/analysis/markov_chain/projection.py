"""The expected number in each state at each step, and in the long run."""

import numpy as np

from hivfit.analysis.markov_chain.long_run import long_run
from hivfit.analysis.markov_chain.request import (
    MarkovChainRequest,
    initial_vector,
    transition_matrix,
)
from hivfit.analysis.markov_chain.result import ChainSeries, MarkovChainResult


def expectations(request: MarkovChainRequest) -> MarkovChainResult:
    """All of the result that involves no chance."""
    matrix, initial = transition_matrix(request), initial_vector(request)
    expected = np.tile(initial, (request.steps + 1, 1))
    for step in range(request.steps):
        expected[step + 1] = expected[step] @ matrix
    closed, absorption, warnings = long_run(request.states, matrix, initial)
    time = list(range(request.steps + 1))
    series = {
        name: ChainSeries(time=time, value=column.tolist(), paths=None)
        for name, column in zip(request.states, expected.T, strict=True)
    }
    return MarkovChainResult(
        series=series, closed_classes=closed, absorption=absorption, warnings=warnings
    )
