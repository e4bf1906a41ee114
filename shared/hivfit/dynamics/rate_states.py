"""States that are rates, such as a transmission rate with an equation of its own."""

from collections.abc import Mapping, Sequence

import numpy as np

from hivfit.dynamics.roles import Roles
from hivfit.dynamics.terms import Expansion
from hivfit.models.evaluate import evaluate
from hivfit.models.expression import symbols_in
from hivfit.models.system import System


def rate_states(
    system: System, roles: Roles, among: Sequence[str], given: Mapping[str, float]
) -> list[str]:
    """Those of `among` that count nobody, and either set transmission or move on their own.

    Immune cells, which answer to the infected, are a population although no flow joins them to one.
    """
    groups = [one for one in roles.populations() if one & (roles.susceptible | roles.targets)]
    people = set(roles.emptied).union(*groups)
    others = [name for name in among if name not in people]
    if not others:
        return []
    start = dict(zip(system.states, evaluate(system.initial, given), strict=True))
    sizes = [sum(start[name] for name in group) for group in groups if len(group) > 1]
    people |= {name for name in others if np.isclose(sizes, start[name], rtol=1e-9, atol=0).any()}
    people |= _counted_in_infections(system, roles)
    births = [
        x.rate for x in roles.transfers if x.target in people and not (x.source or x.infection)
    ]
    parents = symbols_in(births)
    infecting = symbols_in(one.rate for one in roles.transfers if one.infection)
    return [
        name
        for name in others
        if name not in people
        and (name in infecting or (name not in parents and people.isdisjoint(roles.uses[name])))
    ]


def _counted_in_infections(system: System, roles: Roles) -> set[str]:
    """N in `S*I/N`, N and V in `(N - V - I)*I`, and T in `k*T*V` if it has no source."""
    flows = [one for one in roles.transfers if one.infection]
    expansion = Expansion([one.rate for one in flows], system.states)
    found: set[str] = set()
    for flow, terms in zip(flows, expansion.terms, strict=True):
        for term in terms:
            pools = expansion.pools(term)
            for divisor in (factor for factor, power in term.factors.items() if power == -1):
                members = symbols_in([divisor])
                if divisor.op == "symbol" or members.intersection(roles.emptied):
                    found |= members
            wholes = [one for pool in pools for one in pool if one.coefficient > 0]
            found |= {factor.name for one in wholes for factor in one.factors}
            for members in map(expansion.taken_from, pools):
                found |= members if members.intersection(roles.emptied) else set()
            met = {one.name for one in term.factors}.intersection(system.states)
            met -= set(roles.emptied)
            has_rate = term.coefficient != 1 or not expansion.varying.issuperset(term.factors)
            if len(met) == 1 and has_rate and not flow.source and not pools:
                found |= met
    return found
