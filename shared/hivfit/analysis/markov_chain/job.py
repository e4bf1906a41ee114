"""Project a Markov chain, find its long run, and draw random paths."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from hivfit.analysis.markov_chain.request import (
    MarkovChainPlan,
    MarkovChainRequest,
    check_chain,
    initial_vector,
    transition_matrix,
)
from hivfit.analysis.markov_chain.result import MarkovChainResult
from hivfit.analysis.protocol import (
    Analysis,
    Chunk,
    Lookup,
    Output,
    Part,
    chunk_outputs,
    even_chunks,
)
from hivfit.lazy import lazy_import
from hivfit.schema import gravest_first

if TYPE_CHECKING:
    from hivfit.analysis.markov_chain import paths, projection
else:
    paths = lazy_import("hivfit.analysis.markov_chain.paths")
    projection = lazy_import("hivfit.analysis.markov_chain.projection")

_VALUES_PER_CHUNK = 250_000


class MarkovChain(Analysis[MarkovChainRequest, MarkovChainPlan, MarkovChainResult]):
    kind = "markov-chain"
    path = "markov-chains"
    summary = "Project a Markov chain and find where it ends"
    example: ClassVar[dict[str, Any]] = {
        "states": ["S", "I", "A", "D"],
        "matrix": [
            [0.99893, 0.00066, 0.00041, 0],
            [0, 0.97033, 0.00005, 0.02962],
            [0, 0, 0.95776, 0.04224],
            [0, 0, 0, 1],
        ],
        "initial": {"S": 100000},
        "steps": 10,
        "paths": {"replicates": 1000, "seed": 1},
    }
    request_type = MarkovChainRequest
    plan_type = MarkovChainPlan
    result_type = MarkovChainResult

    def resolve(self, request: MarkovChainRequest, lookup: Lookup) -> MarkovChainPlan:
        check_chain(request, lookup.limits)
        return MarkovChainPlan(request=request)

    def size(self, plan: MarkovChainPlan) -> int:
        return plan.request.paths.replicates if plan.request.paths else 1

    def split(self, plan: MarkovChainPlan) -> Sequence[Part]:
        values = (plan.request.steps + 1) * len(plan.request.states)
        return even_chunks(0, self.size(plan), max(1, _VALUES_PER_CHUNK // values))

    def run(self, plan: MarkovChainPlan, chunk: Chunk) -> bytes:
        request = plan.request
        if request.paths is None:
            return projection.expectations(request).model_dump_json().encode()
        matrix, initial = transition_matrix(request), initial_vector(request)
        counts = paths.draw_paths(matrix, initial, request.steps, request.paths.seed, chunk)
        return counts.astype("<f8").tobytes()

    def combine(self, plan: MarkovChainPlan, outputs: Sequence[Output]) -> MarkovChainResult:
        request, data = plan.request, b"".join(chunk_outputs(outputs))
        if request.paths is None:
            return MarkovChainResult.model_validate_json(data)
        counts = np.frombuffer(data, "<f8").reshape(-1, request.steps + 1, len(request.states))
        result = projection.expectations(request)
        series = {
            name: each.model_copy(
                update={"paths": paths.summarise(counts[:, :, index], request.paths)}
            )
            for index, (name, each) in enumerate(result.series.items())
        }
        warnings = result.warnings + paths.thin_tails(request.paths)
        return result.model_copy(update={"series": series, "warnings": gravest_first(warnings)})
