"""Which states of a model are susceptible, and which are empty without disease."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from hivfit.dynamics.graphs import closure, links
from hivfit.dynamics.infections import flows_of
from hivfit.models.evaluate import evaluate
from hivfit.models.expression import ZERO, Node, substitute, symbol, symbols_in, total, walk
from hivfit.models.system import System, Transfer


class Roles:
    """Read from the flows alone, so they hold for every value of the estimated parameters."""

    def __init__(self, system: System, transfers: Sequence[Transfer] = ()) -> None:
        """`transfers` replace the model's own flows."""
        written = list(transfers or flows_of(system).transfers)
        self._system = system
        self._rates = dict(zip(system.states, system.rates, strict=True))
        self.uses = {name: symbols_in([rate]) for name, rate in self._rates.items()}
        # A rate such as S*0^p is zero only by its value, and 1 - S must not be so by chance.
        # An estimate may leave a first guess of 0.
        self._typical = dict.fromkeys(("t", *system.states), 0.9273) | {
            name: one.value or float(one.estimate) for name, one in system.parameters.items()
        }
        self.transfers = written
        """With a source for each infection that is written as a loss and a separate gain."""
        self.targets = {one.target for one in self.transfers if one.infection and one.target}
        with np.errstate(all="ignore"):
            self.susceptible = self._susceptible()
            self.emptied = self._emptied()
            """States that hold nobody when there is no disease."""
            self.transfers = [self._with_source(one) for one in self.transfers]
            if self.transfers != written:
                self.susceptible = self._susceptible()
                self.emptied = self._emptied()
            self._spare_bystanders()

    def origins(self, name: str) -> list[str]:
        """The susceptible states from which people reach this one through the emptied ones.

        For a state that they are born into, such as infants with antibodies, those that they go to.
        """
        came_from = links((x.target, x.source) for x in self.transfers if x.target in self.emptied)
        go_to = links((x.source, x.target) for x in self.transfers if x.source in self.emptied)
        found = closure([name], came_from) & self.susceptible
        return sorted(found or closure([name], go_to) & self.susceptible)

    def populations(self) -> list[set[str]]:
        """The sets of states that flows join, such as hosts and vectors."""
        beside = links(((one.source, one.target) for one in self.transfers), both_ways=True)
        found: list[set[str]] = []
        for name in self._system.states:
            if not any(name in group for group in found):
                found.append(closure([name], beside))
        return found

    def _susceptible(self) -> set[str]:
        """Where infections come from, except a group such as the recovered that only they lead to.

        Such a group is partly immune. One that is at more risk than the others is not it.
        """
        infections = [one for one in self.transfers if one.infection]
        sources = {one.source for one in infections if one.source} - self.targets
        leads_to = links((one.source, one.target) for one in self.transfers)
        naive = sources - closure(self.targets, leads_to)
        entered = {one.target for one in self.transfers if not one.source or one.source in naive}
        later = sources & closure(naive, leads_to) - naive - entered

        def risk(name: str) -> float:
            rate = total(one.rate for one in infections if one.source == name)
            return float(evaluate([rate], self._typical)[0])

        return sources - {name for name in later if not risk(name) > max(map(risk, naive))}

    def _emptied(self) -> list[str]:
        # A total with an equation of its own, such as N in S*I/N, is never empty.
        infecting = walk(one.rate for one in self.transfers if one.infection)
        divisors = {node.args[1].name for node in infecting if node.op == "div"} - self.targets
        affected = [name for name in self._system.states if name not in self.susceptible | divisors]
        feeds = {name: {one for one in affected if name in self.uses[one]} for name in affected}
        reached = closure(self.targets, feeds)
        empty = self._staying_empty([name for name in affected if name in reached])
        # Some infected, such as those on a treatment that nobody starts, are only there at first.
        return empty if self.targets.issubset(empty) else self._staying_empty(affected)

    def _spare_bystanders(self) -> None:
        while True:
            before = self.emptied
            for name in filter(self._is_bystander, before):
                rest = self._staying_empty([other for other in self.emptied if other != name])
                if self.targets.issubset(rest):
                    self.emptied = rest
            if self.emptied == before:
                return

    def _staying_empty(self, empty: list[str]) -> list[str]:
        while True:
            vanish = self._vanish([self._rates[name] for name in empty], empty)
            if all(vanish):
                return empty
            empty = [name for name, stays in zip(empty, vanish, strict=True) if stays]

    def _vanish(self, rates: Sequence[Node], empty: Iterable[str]) -> list[bool]:
        """Whether each rate is 0 at all times when these states are."""
        rates = substitute(rates, dict.fromkeys(map(symbol, empty), ZERO))
        return [
            value == 0 and "t" not in symbols_in([rate])
            for rate, value in zip(rates, evaluate(rates, self._typical), strict=True)
        ]

    def _with_source(self, flow: Transfer) -> Transfer:
        """A rate such as S*I is no infection if both are emptied. The larger is the susceptible."""
        if flow.source or not flow.infection:
            return flow
        factors = [
            name
            for name in self.emptied
            if name not in self.targets
            and self._vanish([flow.rate], [name])[0]
            and self._vanish([flow.rate], set(self.emptied) - {name})[0]
        ]
        if not factors:
            return flow
        system = self._system
        start = dict(zip(system.states, evaluate(system.initial, self._typical), strict=True))
        return replace(flow, source=max(factors, key=start.__getitem__))

    def _is_bystander(self, name: str) -> bool:
        """Whether the disease acts on it but is not what fills it, as for cells that multiply."""
        inflows = [one for one in self.transfers if one.target == name]
        if name in self.targets or any(one.source in self.emptied for one in inflows):
            return False
        others = set(self.emptied) - {name}
        return not inflows or not all(self._vanish([one.rate for one in inflows], others))
