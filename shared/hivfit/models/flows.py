"""Flows between compartments, written out as transfers between single states."""

from collections.abc import Mapping, Sequence

from hivfit.errors import InputError, Location, suggest
from hivfit.models.document import Flow
from hivfit.models.expression import ZERO, Node, fold, substitute, symbol, total
from hivfit.models.scope import Scope
from hivfit.models.system import Transfer

Compartments = Mapping[str, Sequence[str]]
"""The states behind each name that a flow may use: several if it is staged, else itself."""


def read_flows(flows: Sequence[Flow], compartments: Compartments, scope: Scope) -> list[Transfer]:
    """The transfers, with rates not yet expanded. Named flows become definitions in `scope`."""
    transfers: list[Transfer] = []
    for index, flow in enumerate(flows):
        loc = ("flows", index)
        _check_ends(flow, compartments, loc)
        rate = scope.parse(flow.rate, (*loc, "rate"))
        target = compartments[flow.to][0] if flow.to else None
        stages = compartments[flow.source] if flow.source else ()
        if len(stages) > 1:
            scope.count(flow.rate, len(stages) - 1, loc)
            inner, leaving = _from_stages(flow, rate, stages, target, loc)
        else:
            source = stages[0] if stages else None
            inner, leaving = [], [Transfer(source, target, rate, flow.infection)]
        transfers += inner + leaving
        if flow.name:
            scope.define(flow.name, total(transfer.rate for transfer in leaving))
    return transfers


def net_rates(states: Sequence[str], transfers: Sequence[Transfer]) -> list[Node]:
    rates = dict.fromkeys(states, ZERO)
    for transfer in transfers:
        if transfer.target:
            rates[transfer.target] += transfer.rate
        if transfer.source:
            rates[transfer.source] -= transfer.rate
    return list(rates.values())


def _check_ends(flow: Flow, compartments: Compartments, loc: Location) -> None:
    for field, name in (("from", flow.source), ("to", flow.to)):
        if name is not None and name not in compartments:
            detail = f"Unknown state {name!r}; {suggest(name, compartments)}"
            raise InputError("unknown_name", detail, (*loc, field))
    if flow.source == flow.to:
        problem = f"leads from {flow.to} to itself" if flow.to else "has neither from nor to"
        raise InputError("invalid_flow", f"This flow {problem}, so it moves nobody.", loc)
    if flow.infection and flow.to is None:
        raise InputError("invalid_flow", "An infection needs a to: where the infected go.", loc)
    if flow.progression and flow.source is None:
        raise InputError("invalid_flow", "Progression needs a from: the staged compartment.", loc)


def _from_stages(
    flow: Flow, rate: Node, stages: Sequence[str], target: str | None, loc: Location
) -> tuple[list[Transfer], list[Transfer]]:
    """Transfers inside the compartment, and those that leave it."""
    whole = symbol(flow.source or "")
    if _degree(rate, whole) != 1:
        raise InputError(
            "invalid_flow",
            f"{whole.name} has stages, so a rate out of it must be a rate per person times "
            f"{whole.name}, as in 'gamma*{whole.name}'. Where the rate per person needs the "
            "total of all stages, give that total a name under define.",
            (*loc, "rate"),
        )
    rates = [substitute([rate], {whole: symbol(stage)})[0] for stage in stages]
    passing = len(stages) - 1 if flow.progression else 0
    inner = [Transfer(stages[k], stages[k + 1], rates[k]) for k in range(passing)]
    leaving = [
        Transfer(stages[k], target, rates[k], flow.infection) for k in range(passing, len(stages))
    ]
    return inner, leaving


def _degree(root: Node, variable: Node) -> int | None:
    """The power of `variable` to which `root` is proportional, or None if there is none."""

    def visit(node: Node, degrees: list[int | None]) -> int | None:
        if not degrees:
            return int(node is variable)
        left, right = degrees[0], degrees[-1]
        if left is None or right is None:
            return None
        if node.op == "mul":
            return left + right
        if node.op == "div":
            return left if right == 0 else None
        if node.op in ("add", "sub", "neg"):
            return left if left == right else None
        return 0 if left == right == 0 else None

    return fold([root], visit)[0]
