"""The gains and losses in a model's equations, and which loss each gain comes from."""

import math
import random
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from hivfit.dynamics.terms import Expansion, Powers, Term, collected, sum_of
from hivfit.models.evaluate import Array, evaluate
from hivfit.models.expression import Node, symbols_in
from hivfit.models.system import System, Transfer


@dataclass(frozen=True, eq=False)
class Entry:
    """One term of the equation of `state`."""

    state: str
    term: Term
    gain: bool
    shape: Powers
    """The factors that use a state."""
    needs: tuple[frozenset[str], ...]
    """The term is 0 when all states of any one of these sets are. A square is listed twice."""
    pool: frozenset[str]
    """The states that it takes from a whole, as I and R in `beta*(N - I - R)*I`."""

    @property
    def constants(self) -> Powers:
        return self.term.powers - self.shape

    def is_from(self, name: str) -> bool:
        return {name} in self.needs


@dataclass(frozen=True)
class Pairing:
    origin: Mapping[Entry, Entry]
    """The loss that a gain is the whole or a share of."""
    left: Mapping[Entry, float]
    """The share of each loss that goes to no state."""


class Ledger:
    """The terms of the model's equations, and of any `further` expressions."""

    def __init__(self, system: System, further: Sequence[Node] = ()) -> None:
        self.system = system
        self.expansion = Expansion([*system.rates, *further], system.states)
        draw = random.Random(0).uniform
        self.unrelated = {name: draw(0.3, 0.7) for name in ("t", *system.parameters)}
        """A value for every name, such that nothing cancels by chance."""
        self.unrelated |= {name: draw(1e-3, 2e-3) for name in system.states}
        self._values = system.values
        self._sizes: dict[Node, float] = {}
        self._needs: dict[Node, list[frozenset[str]]] = {}

    @cached_property
    def entries(self) -> list[Entry]:
        return [
            self.entry(name, term)
            for name, terms in zip(self.system.states, self.expansion.terms, strict=False)
            for term in terms
        ]

    def entry(self, state: str, term: Term) -> Entry:
        expansion = self.expansion
        shape = {key: power for key, power in term.factors.items() if key in expansion.varying}
        negative = sum(n for key, n in term.factors.items() if self._size(key) < 0) % 2 == 1
        return Entry(
            state,
            term,
            gain=(term.coefficient > 0) != negative,
            shape=frozenset(shape.items()),
            needs=tuple(
                group
                for factor, power in shape.items()
                for _ in range(min(power, 2))
                for group in self._needed_by(factor)
            ),
            pool=frozenset().union(*map(expansion.taken_from, expansion.pools(term))),
        )

    def pair(self, infected: Collection[str], first: Collection[Entry] = ()) -> Pairing:
        """Where several gains could claim a loss, `first` and then the `infected` have it.

        A count of cases repeats a term that the infected gain, and so comes from nowhere.
        """
        losses: dict[Powers, list[Entry]] = {}
        for one in sorted(self.entries, key=lambda one: one.state in infected):
            if not one.gain and one.is_from(one.state):
                losses.setdefault(one.shape, []).append(one)
        left = {one: 1.0 for group in losses.values() for one in group}
        passing = {one.state for one in left}
        gains = [one for one in self.entries if one.gain]
        deaths = self._common_deaths(left, gains, infected)
        origin: dict[Entry, Entry] = {}

        def claims() -> Iterator[tuple[tuple[bool, ...], Entry, Entry, float]]:
            for gain in gains:
                for loss in losses.get(gain.shape, ()):
                    whole, own = gain.term.equals(-loss.term), gain.state == loss.state
                    if whole if own else loss.constants not in deaths:
                        rank = (own, gain in first, gain.state in infected and len(gain.needs) > 1)
                        fit = (gain.state in passing, whole, gain.state in infected)
                        yield (*rank, *fit), gain, loss, self._share(gain, loss)

        for _, gain, loss, share in sorted(claims(), key=lambda one: one[0], reverse=True):
            cancels = gain.state == loss.state
            if (
                gain not in origin
                and share <= left[loss] + 1e-9
                and not (cancels and gain in first)
            ):
                origin[gain] = loss
                left[loss] -= share
        return Pairing(origin, left)

    def transfers(self, pairing: Pairing, infections: Collection[Entry]) -> tuple[Transfer, ...]:
        """Flows that add up to the equations."""
        flows: dict[tuple[str | None, str | None, bool], list[Term]] = {}
        for one in self.entries:
            source = pairing.origin[one].state if one in pairing.origin else None
            if source:
                flows.setdefault((source, None, False), []).append(-one.term)
            if not one.gain and one not in infections:
                flows.setdefault((one.state, None, False), []).append(-one.term)
            elif source != one.state:
                flows.setdefault((source, one.state, one in infections), []).append(one.term)
        return tuple(
            Transfer(source, target, sum_of(terms), infection)
            for (source, target, infection), terms in flows.items()
            if collected(terms)
        )

    @staticmethod
    def _common_deaths(
        losses: Iterable[Entry], gains: Sequence[Entry], infected: Collection[str]
    ) -> set[Powers]:
        """Rates at which the uninfected leave too, for no other state. Births often equal them."""
        gained: dict[Powers, list[Entry]] = {}
        for one in gains:
            gained.setdefault(one.shape, []).append(one)
        return {
            loss.constants
            for loss in losses
            if loss.constants
            and loss.state not in infected
            and len(loss.shape) == len(loss.needs) == 1
            and not any(
                one.state != loss.state and one.constants >= loss.constants
                for one in gained.get(loss.shape, ())
            )
        }

    def _share(self, gain: Entry, loss: Entry) -> float:
        """`p*gamma*I` is a share of `gamma*I`, and `0.08*I` of `0.1*I`. Infinite if it is none."""
        ratio = abs(gain.term.coefficient / (loss.term.coefficient or math.nan))
        extra = gain.constants - loss.constants
        if not gain.constants >= loss.constants or (extra and not loss.constants and ratio != 1):
            return math.inf
        with np.errstate(all="ignore"):
            sizes = [np.float64(abs(self._size(factor))) ** power for factor, power in extra]
        return ratio * float(math.prod(sorted(sizes)))

    def _size(self, factor: Node) -> float:
        """Its value. One that changes with time or a state counts as a small share.

        That is positive, but for a function of states such as `log(1 - p*I/N)`.
        """
        if factor not in self._sizes:
            if factor in self.expansion.varying:
                signed = factor.op in ("log", "min", "max", "if")
                size = -1e-12 if signed and evaluate([factor], self.unrelated)[0] < 0 else 1e-12
            elif factor in self.expansion.timed:
                size = 1e-12
            else:
                size = float(evaluate([factor], self._values)[0])
            self._sizes[factor] = size
        return self._sizes[factor]

    def _needed_by(self, factor: Node) -> list[frozenset[str]]:
        if factor not in self._needs:
            plain = factor.op == "symbol"
            self._needs[factor] = [frozenset([factor.name])] if plain else self._tried(factor)
        return self._needs[factor]

    def _tried(self, factor: Node) -> list[frozenset[str]]:
        """Each state without which it is 0, and then the others of which it needs any one."""
        names = sorted(symbols_in([factor]).intersection(self.system.states))

        def values(present: Array) -> Array:
            """For each column, with the states of its rows that are 0 empty."""
            point = {x: self.unrelated[x] * row for x, row in zip(names, present, strict=True)}
            return np.asarray(evaluate([factor], self.unrelated | point)[0])

        *without, whole = values(1 - np.eye(len(names) + 1)[:-1])
        if not abs(whole) > 0:
            return []
        needed = np.array(without) == 0
        alone = values(np.maximum(np.eye(len(names)), needed[:, None]))
        enough = ~needed & (np.sign(alone) == np.sign(whole))
        groups = [frozenset([name]) for name in compress(names, needed)]
        if enough.any() and values(1.0 - enough[:, None])[0] == 0:
            groups.append(frozenset(compress(names, enough)))
        return groups
