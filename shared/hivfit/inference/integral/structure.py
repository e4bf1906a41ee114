"""The regressions that a model's equations give for a set of observed series."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import islice

from hivfit.errors import InputError
from hivfit.inference.integral.algebra import at_zero, depends, linear_form, used
from hivfit.inference.integral.elimination import Elimination, data_name, eliminate
from hivfit.models.expression import ZERO, Node, number, substitute, symbol, total, walk
from hivfit.models.system import System

Form = list[Node]
"""A constant term, then the factor of each estimated parameter."""


@dataclass(frozen=True)
class Balance:
    """A state or a sum of states that the data give, and the part of its rate that they give."""

    shares: dict[str, float]
    """The factor of each state in the sum."""
    level: Node
    rate: Form


@dataclass(frozen=True)
class Pair:
    """A hidden state u that shows in a balance Z: Z' = rate + coupling u, u' = inflow + growth u.

    If u and v are lost at different rates and Z = u + v, the coupling is the difference.
    """

    hidden: str
    balance: Balance
    coupling: Form
    inflow: Form
    growth: Form


@dataclass(frozen=True)
class Structure:
    elimination: Elimination
    sums: list[dict[str, float]]
    """The shares of each sum of several states that the data give."""
    closed: list[Balance]
    """Balances whose rates need no hidden state."""
    pairs: list[Pair]
    initial: dict[str, Form]
    """Initial values that hold estimated parameters, for states that can be restored."""


def not_applicable(reason: str) -> InputError:
    detail = f"Integral matching does not apply: {reason}"
    return InputError("integral_not_applicable", detail, ("method",))


def find_structure(system: System, observed: Collection[str]) -> Structure:
    """Raises `InputError` if an equation that the data give is not linear in the parameters."""
    names = system.estimated
    fixed = {symbol(key): number(value) for key, value in system.values.items() if key not in names}
    seen = {
        name: substitute([node], fixed)[0]
        for name, node in system.observables.items()
        if name in observed
    }
    found = eliminate(seen, system.states, names)
    rates = dict(
        zip(system.states, map(found.rewrite, substitute(system.rates, fixed)), strict=True)
    )
    sums, closed = [], []
    pairs: dict[str, Pair] = {}
    for state, solution in found.solved.items():
        form = linear_form(solution, found.hidden)
        if form is None or any(factor.op != "number" for factor in form[1:]):
            continue
        partners = zip(found.hidden, form[1:], strict=True)
        shares = {name: -factor.value for name, factor in partners if factor.value} | {state: 1.0}
        sums += [shares] * (len(shares) > 1)
        rate = total(number(share) * rates[name] for name, share in shares.items())
        needed = list(islice(used(rate, found.hidden), 2))
        if not needed:
            known = _linear(at_zero(rate, found.hidden), names, shares)
            closed.append(Balance(shares, form[0], known))
        elif len(needed) == 1 and needed[0] not in pairs:
            hidden = needed[0]
            outer, inner = (_split(one, hidden, found) for one in (rate, rates[hidden]))
            if outer and inner:
                known, coupling = (_linear(part, names, shares) for part in outer)
                inflow, growth = (_linear(part, names, [hidden]) for part in inner)
                balance = Balance(shares, form[0], known)
                pairs[hidden] = Pair(hidden, balance, coupling, inflow, growth)
    lost = lost_states(found, pairs)
    starts = zip(system.states, substitute(system.initial, fixed), strict=True)
    # I = I0 says more plainly what I0 is than S = N0 - I0 does.
    initial = {
        state: form
        for state, node in sorted(starts, key=lambda start: len(walk([start[1]])))
        if state not in lost and depends(node, names) and (form := linear_form(node, names))
    }
    return Structure(found, sums, closed, list(pairs.values()), initial)


def lost_states(found: Elimination, restored: Collection[str]) -> list[str]:
    """The states that stay unknown once these hidden ones are `restored`."""
    unknown = [name for name in found.hidden if name not in restored]
    return unknown + [name for name, node in found.solved.items() if depends(node, unknown)]


def parameters_in(forms: Sequence[Form], names: Sequence[str]) -> set[str]:
    return {
        name
        for form in forms
        for name, factor in zip(names, form[1:], strict=True)
        if factor is not ZERO
    }


def _split(rate: Node, hidden: str, found: Elimination) -> list[Node] | None:
    """`rate` as a known part and a factor of `hidden` that is constant in time, if it is that."""
    others = [name for name in found.hidden if name != hidden]
    form = None if depends(rate, others) else linear_form(at_zero(rate, others), [hidden])
    varying = {"t", *map(data_name, found.observables)}
    return None if form is None or depends(form[1], varying) else form


def _linear(rate: Node, names: Sequence[str], states: Collection[str]) -> Form:
    form = linear_form(rate, names)
    if form is not None:
        return form
    involved = list(used(rate, names))
    alone = [name for name in involved if linear_form(rate, [name]) is None]
    fault = (
        f"is not linear in {', '.join(alone)}"
        if alone
        else f"multiplies some of {', '.join(involved)} with each other"
    )
    raise not_applicable(
        f"the rate of {' + '.join(states)} {fault}. Fix the parameter at fault, give a product or "
        "a quotient a parameter of its own, or use levenberg-marquardt."
    )
