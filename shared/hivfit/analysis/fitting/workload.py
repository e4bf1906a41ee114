"""How many searches to put in one chunk."""

from hivfit.analysis.fitting.request import FitPlan
from hivfit.engine import WIDTH
from hivfit.models.build import state_in_full
from hivfit.models.parameters import in_full

# States by sensitivities by observations by refits that take about a tenth of a second: long
# beside the queue's overhead, and short enough that other jobs get their turn.
_WORK_PER_CHUNK = 8e6
_MOST_CHUNKS = 400
# The same for integral matching, in observations by refits.
_ROWS_PER_CHUNK = 200_000


def refits_per_chunk(plan: FitPlan, total: int, effort: float = 1.0) -> int:
    """`effort` is the cost of one search, in refits from a nearby start."""
    rows = sum(len(plan.dataset.series[name].time) for name in plan.observe.values())
    if plan.request.method == "integral":
        return max(_ROWS_PER_CHUNK // max(rows, 2_000), -(-total // _MOST_CHUNKS))
    states = sum(state_in_full(entry).stages or 1 for entry in plan.model.states.values())
    estimated = sum(bool(in_full(entry).estimate) for entry in plan.model.parameters.values())
    work = effort * max(states, 4) * (estimated + 1) * max(rows, 30)
    if plan.request.method == "nelder-mead":
        work *= 30
    return max(int(_WORK_PER_CHUNK / work), -(-total // _MOST_CHUNKS), WIDTH)
