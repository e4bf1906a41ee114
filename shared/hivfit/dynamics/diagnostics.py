"""Where a model's flows leave open what its author means by R0."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from hivfit.dynamics.roles import Roles
from hivfit.models.evaluate import evaluate
from hivfit.models.system import System, Transfer
from hivfit.schema import Notice
from hivfit.warning_codes import Warn


def doubts_of_flows(
    system: System, roles: Roles, point: Mapping[str, float], infected: Sequence[str]
) -> list[Notice]:
    """`point` has the parameters, the time and the disease-free state."""
    with np.errstate(all="ignore"):
        starts = evaluate(system.initial, point)
        filled = {name for name, size in zip(system.states, starts, strict=True) if size > 0}
        rates = [one.rate for one in roles.transfers]
        resting, near, nearer = (
            evaluate(rates, {**point, **dict.fromkeys(infected, trace)})
            for trace in (0.0, 1e-80, 1e-140)
        )
    flows = list(zip(roles.transfers, resting, near, nearer, strict=True))
    moving = {one.source for one, rate, _, _ in flows if rate > 0}
    # In proportion to the infected, so that they count in F or V.
    linear = [one for one, _, a, b in flows if 0 < b < 1e200 and 1e59 * b < a < 1e61 * b]
    marks = _marks(roles, linear, infected, by_flows=bool(system.transfers))
    return [*marks, *_immunity(roles, filled - moving, point)]


def _marks(
    roles: Roles, linear: Sequence[Transfer], infected: Sequence[str], by_flows: bool
) -> Iterator[Notice]:
    mark = "marked as an infection" if by_flows else "named in infections"
    for one in linear:
        if not one.source or one.target not in infected:
            continue
        if one.infection and one.source in infected:
            fault = f"is {mark} but moves people who are infected already"
        elif by_flows and not one.infection and one.source not in roles.emptied:
            fault = 'infects people but is not marked "infection": true'
        else:
            continue
        message = (
            f"The flow from {one.source} to {one.target} {fault}. R0 is then on the right "
            "side of 1, but is not the number of people whom one case infects."
        )
        yield Warn.r0_marks_in_doubt(message)
        return


def _immunity(roles: Roles, staying: set[str], state: Mapping[str, float]) -> Iterator[Notice]:
    """Of two groups at risk that recovery joins, either could be the recovered."""
    sources = {one.source for one in roles.transfers if one.infection} - roles.targets
    for one in roles.transfers:
        name, source = one.target, one.source
        if not (name and name in staying & sources and state[name] and source in roles.emptied):
            continue
        if rivals := [other for other in roles.origins(source) if other != name and state[other]]:
            message = (
                f"People enter {name} after infection and can be infected there. R0 counts "
                f"those who start in {name} as never infected. If they are the recovered, "
                f"start them in {rivals[0]} for R0."
            )
            yield Warn.r0_population_in_doubt(message)
            return
