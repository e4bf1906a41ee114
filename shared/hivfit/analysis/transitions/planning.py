"""All that can be known to be wrong with a `transitions` request before it is queued."""

from hivfit.analysis.inputs import check_window
from hivfit.analysis.transitions.exact import check_independent, solve_exactly, usable_pairs
from hivfit.analysis.transitions.request import TransitionMethod as By
from hivfit.analysis.transitions.request import TransitionsRequest
from hivfit.analysis.transitions.table import Table
from hivfit.errors import InputError, suggest
from hivfit.limits import Limits

_METHODS_OF_FIELD = {
    "origins": (By.CONSECUTIVE_PAIR, By.DISTANT_PAIR, By.ROOT),
    "lag": (By.ROOT, By.ALL_LAGS),
    "exponent": (By.CONTINUOUS_REAL, By.CONTINUOUS_COMPLEX),
    "t0": (By.CONTINUOUS_DOMINANT,),
}


def check_fields(request: TransitionsRequest) -> None:
    """Refuse a field that would have no effect or contradicts another."""
    for field, methods in _METHODS_OF_FIELD.items():
        if getattr(request, field) is not None and request.method not in methods:
            raise InputError(
                "unused_field",
                f'The method "{request.method}" takes no {field}. Drop it, or use '
                f"{' or '.join(methods)}.",
                (field,),
            )
    check_window(request.window)
    if request.method == By.CONTINUOUS_COMPLEX and len(request.states) < 2:
        detail = 'A complex pair of exponents needs two states. Use the method "continuous".'
        raise InputError("too_few_states", detail, ("method",))
    if request.diagnosis is None:
        return
    if len(request.states) != 2:
        detail = f"diagnosis applies to two states, and there are {len(request.states)}. Drop it."
        raise InputError("unused_field", detail, ("diagnosis",))
    if (name := request.diagnosis.diagnosed) and name not in request.states:
        detail = f"{name!r} is not one of the states; {suggest(name, request.states)}"
        raise InputError("unknown_state", detail, ("diagnosis", "diagnosed"))


def longest_lag(request: TransitionsRequest, table: Table) -> int:
    return min(request.lag or 2**62, int(table.ticks[-1]))


def check_solvable(request: TransitionsRequest, table: Table, limits: Limits) -> None:
    """Refuse data that determine no matrix by this method, and work that is over a limit."""
    method, entries = request.method, table.size**2
    if method.continuous or method == By.ALL_LAGS:
        what = "matrix entries to search for"
        limits.check("max_estimated_parameters", entries, what, ("states",))
    if method.continuous:
        check_independent(table.values, "at all times")
        span = table.times[-1] - table.times[0]
        if request.exponent is not None and request.exponent * span > 25:
            raise InputError(
                "exponent_too_large",
                f"An exponent of {request.exponent:g} grows by more than e^25 over the data's "
                f"{span:g} time units. Give it per time unit, below {25 / span:g}.",
                ("exponent",),
            )
    elif method in (By.LEAST_SQUARES, By.ALL_LAGS):
        check_independent(table.values[usable_pairs(table, 1)[0]], "that have a successor")
        if method == By.ALL_LAGS:
            work = longest_lag(request, table) * len(table.times) * table.size * entries
            what = "derivatives (lags by times by states cubed)"
            limits.check("max_output_values", work, what, ("lag",))
    else:
        solve_exactly(request, table, limits)
