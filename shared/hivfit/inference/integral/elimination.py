"""The states that follow algebraically from the observed series."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from hivfit.inference.integral.algebra import at_zero, depends, linear_form, used
from hivfit.models.expression import ZERO, Node, apply, substitute, symbol, symbols_in, total


@dataclass(frozen=True)
class Elimination:
    solved: dict[str, Node]
    """States as expressions of the data, `t` and the hidden states."""
    hidden: list[str]
    """The other states. Of a pair that is seen as a sum, one is solved and one is hidden."""
    observables: list[str]
    """Those that were needed."""

    def rewrite(self, node: Node) -> Node:
        return substitute([node], {symbol(name): its for name, its in self.solved.items()})[0]


def data_name(observable: str) -> str:
    """The symbol for an observable's data, which no name in a model can equal."""
    return f"<{observable}>"


def eliminate(
    observables: Mapping[str, Node], states: Sequence[str], estimated: Collection[str]
) -> Elimination:
    """Solve each observable for one state, the simplest first, until none gives another."""
    found = Elimination({}, list(states), [])
    waiting = [name for name, node in observables.items() if not depends(node, estimated)]
    waiting.sort(key=lambda name: len(symbols_in([observables[name]])))
    while True:
        before = len(found.solved)
        for name in waiting:
            if name not in found.observables:
                found = _with_equation(found, name, at_zero(observables[name], estimated))
        if len(found.solved) == before:
            return found


def _with_equation(found: Elimination, name: str, observable: Node) -> Elimination:
    equation = found.rewrite(_cleared(observable, symbol(data_name(name))))
    unknown = list(used(equation, found.hidden))
    form = linear_form(at_zero(equation, set(found.hidden) - set(unknown)), unknown)
    if not unknown or form is None:
        return found
    if len(unknown) > 1 and any(factor.op != "number" for factor in form[1:]):
        return found
    *others, state = unknown
    rest = total(factor * symbol(other) for factor, other in zip(form[1:], others, strict=False))
    solution = (ZERO - form[0] - rest) / form[-1]
    earlier = substitute(list(found.solved.values()), {symbol(state): solution})
    return Elimination(
        dict(zip(found.solved, earlier, strict=True)) | {state: solution},
        [other for other in found.hidden if other != state],
        [*found.observables, name],
    )


def _cleared(observable: Node, data: Node) -> Node:
    """An expression that is 0 where the two are equal, without outer logarithms and fractions."""
    while True:
        match observable.op, observable.args:
            case "log", (inner,):
                data = apply("exp", data)
            case ("div", (inner, factor)) if factor.op == "number":
                data = data * factor
            case ("mul", (factor, inner) | (inner, factor)) if factor.op == "number":
                data = data / factor
            case "div", (above, below):
                return above - data * below
            case _:
                return observable - data
        observable = inner
