"""Flows between compartments, written out as transfers between single states."""

from collections.abc import Mapping, Sequence

from hivfit.errors import InputError, Location, suggest
from hivfit.models.document import Flow
from hivfit.models.expression import ZERO, Node, fold, substitute, symbol, total
from hivfit.models.scope import Scope
from hivfit.models.system import Restart, Transfer

Compartments = Mapping[str, Sequence[str]]
"""The states behind each name that a flow may use: several if it is staged, else itself."""


def read_flows(flows: Sequence[Flow], compartments: Compartments, scope: Scope) -> list[Transfer]:
    """The transfers, with rates not yet expanded. Named flows become definitions in `scope`."""
    transfers: list[Transfer] = []
    for index, flow in enumerate(flows):
        loc = ("flows", index)
        _check_ends(flow, compartments, loc)
        rate = scope.parse(flow.rate, (*loc, "rate"))
        stages = compartments[flow.source] if flow.source else ()
        targets = _targets(flow, compartments, loc)
        if len(stages) > 1:
            scope.count(flow.rate, len(stages) - 1, loc)
            inner, leaving = _from_stages(flow, rate, stages, targets, loc)
        else:
            source = stages[0] if stages else None
            inner, leaving = [], [Transfer(source, targets[0], rate, flow.infection)]
        transfers += inner + leaving
        if flow.name:
            scope.define(flow.name, total(transfer.rate for transfer in leaving))
    return transfers


def unasked_restarts(flows: Sequence[Flow], compartments: Compartments) -> list[Restart]:
    """An infection begins anew, and so does a move that only those in the last stage make."""
    leaving = {(flow.source, flow.to) for flow in flows}
    found = []
    for index, flow in enumerate(flows):
        if flow.stage or flow.infection or not (flow.source and flow.to):
            continue
        own, theirs = _siblings(flow.source, compartments), compartments[flow.to]
        if len(own) == 1 or len(theirs) == 1 or own == theirs or flow.source == own[0]:
            continue
        from_last = flow.progression or flow.source == own[-1]
        if not from_last or any((stage, flow.to) in leaving for stage in own[:-1]):
            found.append(Restart(("flows", index), flow.source, flow.to))
    return found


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


def _siblings(name: str, compartments: Compartments) -> Sequence[str]:
    """All the stages of the compartment that `name` is, or is a stage of."""
    whole = compartments.get(name.rpartition("_")[0], ())
    return whole if name in whole else compartments[name]


def _targets(flow: Flow, compartments: Compartments, loc: Location) -> Sequence[str | None]:
    """Where those who leave each of the flow's own stages go."""
    stages = compartments[flow.source] if flow.source else [""]
    if flow.stage != "keep":
        return [compartments[flow.to][0] if flow.to else None] * len(stages)
    if not (flow.source and flow.to):
        detail = "To keep the stage, a flow needs both from and to."
        raise InputError("invalid_flow", detail, (*loc, "stage"))
    own, theirs = _siblings(flow.source, compartments), compartments[flow.to]
    if len(own) != len(theirs):
        raise InputError(
            "invalid_flow",
            f"{flow.source} has {len(own)} stage(s) and {flow.to} has {len(theirs)}, so people "
            "cannot keep theirs. Give both the same number, or write a flow for each stage.",
            (*loc, "stage"),
        )
    return [theirs[own.index(stage)] for stage in stages]


def _from_stages(
    flow: Flow, rate: Node, stages: Sequence[str], targets: Sequence[str | None], loc: Location
) -> tuple[list[Transfer], list[Transfer]]:
    """Transfers inside the compartment, and those that leave it."""
    whole = symbol(flow.source or "")
    if not is_proportional(rate, whole):
        raise InputError(
            "invalid_flow",
            f"{whole.name} has stages, so a rate out of it must be a rate per person times "
            f"{whole.name}, as in 'gamma*{whole.name}'. Where the rate per person needs the "
            "total of all stages, give that total a name under define, such as N. A fixed number "
            f"nu per time unit, for as long as anyone is left, is 'nu*{whole.name}/(N + 1e-6)'.",
            (*loc, "rate"),
        )
    rates = [substitute([rate], {whole: symbol(stage)})[0] for stage in stages]
    passing = len(stages) - 1 if flow.progression else 0
    inner = [Transfer(stages[k], stages[k + 1], rates[k]) for k in range(passing)]
    leaving = [
        Transfer(stages[k], targets[k], rates[k], flow.infection)
        for k in range(passing, len(stages))
    ]
    return inner, leaving


def is_proportional(root: Node, variable: Node) -> bool:
    def visit(node: Node, degrees: list[int | None]) -> int | None:
        """The power of `variable` to which the node is proportional, or None if there is none."""
        if not degrees:
            return int(node is variable)
        if node.op == "if":
            branches = {degrees[at] for at in (1, 2) if node.args[at] is not ZERO}
            return branches.pop() if degrees[0] == 0 and len(branches) == 1 else None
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

    return fold([root], visit)[0] == 1
