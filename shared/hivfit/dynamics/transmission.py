"""Which terms of a model's equations are new infections, read from their form and not their names.

The infected are states that stay empty beside a full population, and that fill one another in a
cycle once they are not. New infections are the gains by which that cycle draws on the others.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

from hivfit.dynamics.graphs import closure, cycles, links
from hivfit.dynamics.ledger import Entry, Ledger, Pairing
from hivfit.dynamics.terms import collected
from hivfit.models.evaluate import evaluate


@dataclass(frozen=True)
class Transmission:
    infected: set[str] = field(default_factory=set)
    infections: set[Entry] = field(default_factory=set)
    arguable: set[Entry] = field(default_factory=set)
    """Gains that some authors count as infections and others do not, whether taken or not."""


class _Evidence(IntEnum):
    """That a cycle is an epidemic. A linear one is taken for one only if there is no other."""

    NONE = 0
    LINEAR = 1
    """No susceptible are written down, but the infected multiply and pass through stages."""
    POOL = 2
    """The susceptible are what the infected leave of a whole, as in `beta*(N - I)*I`."""
    CONTACT = 3
    """The infected meet another state."""
    DRAIN = 4
    """The infected meet another state, which loses by it."""


def find_transmission(ledger: Ledger) -> Transmission:
    """Empty for a model that is no epidemic."""
    found = _Search(ledger, imports=False).result()
    return found if found.infections else _Search(ledger, imports=True).result()


class _Search:
    """With `imports`, a state may count as infected although it also fills without contact."""

    def __init__(self, ledger: Ledger, imports: bool) -> None:
        self._ledger = ledger
        self._gains = [one for one in ledger.entries if one.gain]
        self._losses = [one for one in ledger.entries if not one.gain]
        lost = {(one.state, one.shape) for one in self._losses}
        self._drains = {
            one: {name for name in _factors(one) - {one.state} if (name, one.shape) in lost}
            for one in self._gains
        }
        """The other states that lose a term of the same form."""
        self._meetings = [one for one in self._gains if len(set(one.needs)) > 1]
        self._entered = {one.state for one in self._meetings if self._drains[one]}
        self._gained = {(one.state, one.shape) for one in self._gains}
        self._healthy = self._find_healthy(self._entered if imports else set())
        self._drivers = {
            one: empty[0]
            for one in self._gains
            if one.state not in self._healthy
            and len(empty := [group for group in one.needs if not group & self._healthy]) == 1
        }
        """For each gain that is in proportion to some of the empty states, those states."""

    def result(self) -> Transmission:
        found = cycles(links((x, one.state) for one, by in self._drivers.items() for x in by))
        if not found:
            return Transmission()
        pairing = self._ledger.pair(set().union(*found))
        evidence = [self._evidence(cycle, pairing) for cycle in found]
        if not (best := max(evidence)):
            return Transmission()
        least = min(best, _Evidence.POOL)
        kept = [cycle for cycle, own in zip(found, evidence, strict=True) if own >= least]
        return self._marked(set().union(*kept), best)

    def _find_healthy(self, shut: set[str]) -> set[str]:
        """The states that hold somebody without disease.

        Of the two in `S*I`, that is the one that loses by the term. The likeliest come first, and
        a later one is left empty if it would fill a state that an earlier one infects.
        """
        system = self._ledger.system
        starts = evaluate(system.initial, {**system.values, "t": 0.0})
        size = dict(zip(system.states, starts.tolist(), strict=True))
        feeds = links((x, one.state) for one in self._gains for x in _factors(one) - {one.state})
        fed = set().union(*feeds.values())
        after = {name: closure([name], feeds) for name in {one.state for one in self._meetings}}
        targets: dict[tuple[bool, str], set[str]] = {}
        for one in self._meetings:
            for name in self._drains[one] | (_factors(one) - after[one.state]):
                targets.setdefault((name not in self._drains[one], name), set()).add(one.state)

        def doubt(key: tuple[bool, str]) -> tuple[bool, bool, bool, float, str]:
            untouched, name = key
            return untouched, name in self._entered, name in fed, -size[name], name

        gains = [one for one in self._gains if one.state not in shut]
        healthy, infected = _filled(gains, set()), set[str]()
        for key in sorted(targets, key=doubt):
            wider = healthy if key[1] in healthy else _filled(gains, healthy | {key[1]})
            if targets[key] - wider and infected.isdisjoint(wider):
                healthy = wider
                infected |= targets[key] - wider
        return healthy

    def _evidence(self, cycle: set[str], pairing: Pairing) -> _Evidence:
        gains = [one for one, by in self._drivers.items() if one.state in cycle and by & cycle]
        losses = [one for one in self._losses if one.state in cycle]
        # An oscillator's states drain one another, and a substrate only changes its form.
        if not all(any(one.state in group for group in one.needs) for one in losses):
            return _Evidence.NONE
        signed = [one.term for one in (*gains, *losses)]
        if not any(self._ledger.entry("", term).gain for term in collected(signed)):
            return _Evidence.NONE
        if draining := [one for one in gains if self._drains[one] & self._healthy]:
            is_epidemic = len(cycle) > 1 or any(self._converts(one, pairing) for one in draining)
            return _Evidence.DRAIN if is_epidemic else _Evidence.NONE
        new = [one for one in gains if one not in pairing.origin]
        if len(cycle) > 1 and any(len(one.needs) > 1 for one in new):
            return _Evidence.CONTACT
        # Logistic growth is no epidemic without a loss, nor where another state does the killing.
        hunted = any(_factors(one) - cycle for one in losses)
        if losses and not hunted and any(map(self._empties_pool, new)):
            return _Evidence.POOL
        staged = any(pairing.origin[one].state != one.state for one in gains if one not in new)
        linear = all(len(one.needs) == 1 for one in losses)
        multiplies = any(one.is_from(one.state) for one in new)
        return _Evidence.LINEAR if multiplies and staged and linear else _Evidence.NONE

    def _converts(self, gain: Entry, pairing: Pairing) -> bool:
        """False for a predator, which gains only in proportion to what a growing prey loses."""
        if (loss := pairing.origin.get(gain)) is None:
            return False
        grows = any(
            one.state == loss.state and one.needs == (frozenset([one.state]),)
            for one in self._gains
        )
        return pairing.left[loss] < 1e-9 or not grows

    def _empties_pool(self, gain: Entry) -> bool:
        return any((name, gain.shape) in self._gained for name in gain.pool)

    def _marked(self, infected: set[str], evidence: _Evidence) -> Transmission:
        origin = self._ledger.pair(infected).origin
        moves = [(loss.state, gain.state) for gain, loss in origin.items()]
        drawn = {
            one for one in self._meetings if one.state in infected and self._drains[one] - infected
        }
        sources = set().union(*(self._drains[one] for one in drawn)) - infected
        drawn |= {one for one in origin if one.state in infected and origin[one].state in sources}
        new = [
            one
            for one, by in self._drivers.items()
            if one.state in infected and by & infected and one not in origin and one not in drawn
        ]
        rates = {factor for one in drawn for factor in one.constants}
        # Beside infections of the susceptible, I*(1 - I/K) with a rate of its own is growth.
        contacts = drawn | {
            one
            for one in new
            if self._empties_pool(one)
            and not (drawn and one.is_from(one.state) and rates.isdisjoint(one.constants))
        }
        contacts = contacts or {one for one in new if len(one.needs) > 1}
        stages = links(((a, b) for a, b in moves if a != b and {a, b} <= infected), both_ways=True)
        hosts = closure({one.state for one in contacts} or stages, stages)
        others = [one for one in new if one not in contacts]
        # What the hosts release into another state, such as free virus, has infected nobody yet.
        births = {one for one in others if one.state in hosts or one.is_from(one.state)}
        arguable = births | {one for one in others if len(one.needs) > 1}
        return Transmission(
            infected,
            contacts | births | set(self._dead_ends(infected, sources, origin, moves)),
            set() if evidence == _Evidence.LINEAR else arguable,
        )

    def _dead_ends(
        self,
        infected: set[str],
        sources: set[str],
        origin: Collection[Entry],
        moves: Sequence[tuple[str, str]],
    ) -> Iterable[Entry]:
        """Infections of those who infect nobody. People who only shelter for a time are not."""
        onward, leaving = links(moves), {one.state for one in self._losses}
        for one, by in self._drivers.items():
            if one.state in infected or one.state in sources or not by & infected:
                continue
            if one in origin:
                homes = self._drains[one] - infected
                if homes and onward.get(one.state) != homes:
                    yield one
            elif one.state in one.pool and one.state in leaving:
                yield one


def _factors(entry: Entry) -> set[str]:
    return {name for group in entry.needs if len(group) == 1 for name in group}


def _filled(gains: Sequence[Entry], seeds: set[str]) -> set[str]:
    """The states that come to hold somebody if `seeds` do."""
    found = set(seeds)
    while True:
        before = len(found)
        for one in gains:
            if one.state not in found and all(group & found for group in one.needs):
                found.add(one.state)
        if len(found) == before:
            return found
