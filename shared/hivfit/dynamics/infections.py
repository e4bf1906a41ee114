"""The flows of any model, with its new infections marked: as written, as named, or as found."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from hivfit.dynamics.ledger import Entry, Ledger
from hivfit.dynamics.terms import Term, sum_of
from hivfit.dynamics.transmission import find_transmission
from hivfit.models.evaluate import evaluate
from hivfit.models.expression import ZERO, Node, total
from hivfit.models.printing import to_text
from hivfit.models.system import System, Transfer

HOW_TO_NAME = (
    'Name the new infections in the model, as in "infections": {"I": "beta*S*I"}, or give '
    '"infections": {} if it is no epidemic.'
)


@dataclass(frozen=True)
class Flows:
    transfers: tuple[Transfer, ...] = ()
    terms: Mapping[str, Node] | None = None
    """For a model of equations, the new infections of each state."""
    lack: str = ""
    """If no transfer is an infection, why."""
    doubt: str = ""
    """What is open to question about `terms`."""
    rival: "Flows | None" = None
    """The other reading. If there is one, the doubt matters only where R0 differs by it."""


@lru_cache(maxsize=16)
def flows_of(system: System) -> Flows:
    if system.transfers:
        marked = any(one.infection for one in system.transfers)
        lack = "" if marked else 'R0 needs a flow marked "infection": true.'
        return Flows(system.transfers, lack=lack)
    if system.infections is None:
        return _found(system)
    named = {name: rate for name, rate in system.infections.items() if rate is not ZERO}
    return _named(system, named) if named else Flows(lack="The model's infections name no term.")


def total_infections(system: System) -> Node | None:
    """New infections per time unit, in all states together. None if the model has none."""
    rates = [one.rate for one in flows_of(system).transfers if one.infection]
    return total(rates) if rates else None


def in_words(terms: Mapping[str, Node], most: int = 6) -> str:
    texts = to_text(list(terms.values())[:most], 300)
    listed = "; ".join(f"{text} in {name}" for name, text in zip(terms, texts, strict=False))
    return listed + (f"; and {len(terms) - most} more" if len(terms) > most else "")


def _found(system: System) -> Flows:
    ledger = Ledger(system)
    if not ledger.expansion.complete:
        return Flows(lack=f"The equations are too long to search for infections. {HOW_TO_NAME}")
    found = find_transmission(ledger)
    if not found.infections:
        return Flows(
            lack="There is no R0, since no term of the equations has the form of new infections: "
            f"a gain to the infected from their contact with the susceptible. {HOW_TO_NAME}"
        )
    pairing = ledger.pair(found.infected)

    def terms(chosen: set[Entry]) -> dict[str, Node]:
        return _by_state(one for one in ledger.entries if one in chosen)

    transfers = ledger.transfers(pairing, found.infections)
    if not found.arguable:
        return Flows(transfers, terms(found.infections))
    other = found.infections ^ found.arguable
    choices = [
        f"{in_words(terms(chosen))} was {verdict} as new infections"
        for chosen, verdict in (
            (found.arguable & found.infections, "taken"),
            (found.arguable - found.infections, "not taken"),
        )
        if chosen
    ]
    return Flows(
        transfers,
        terms(found.infections),
        doubt=f"The gain {', and '.join(choices)}. Authors differ on such terms, as on births to "
        "the infected.",
        rival=Flows(ledger.transfers(pairing, other), terms(other)),
    )


def _named(system: System, named: Mapping[str, Node]) -> Flows:
    ledger = Ledger(system, list(named.values()))
    found = find_transmission(ledger)
    chosen: set[Entry] = set()
    strangers = {}
    overlooked = {one for one in found.infections - found.arguable if one.state in found.infected}
    for name, terms in zip(named, ledger.expansion.terms[len(system.states) :], strict=True):
        own, missing = [one for one in ledger.entries if one.state == name], []
        added = [ledger.entry(name, term) for term in terms]
        if not any(one.gain for one in added):
            return Flows(lack=f"There is no R0: the infections named for {name} are negative.")
        for one in added:
            if same := next((other for other in own if other.term.equals(one.term)), None):
                own.remove(same)
                chosen.add(same)
            elif one.gain and any(other.term.equals(-one.term) for other in own) and one.needs[1:]:
                return Flows(
                    lack=f"There is no R0: {name} loses the term that infections names for it. "
                    "Name the term under the state that gains it."
                )
            else:
                missing.append(one)
        gains = [one for one in own if one.gain]
        guesses = [gains, [one for one in own if one in found.infections], *([x] for x in gains)]
        if missing and not _is_among(ledger, missing, guesses):
            strangers[name] = sum_of(one.term for one in missing)
        if missing:
            overlooked -= set(own)
        chosen.update(missing)
        ledger.entries += [*missing, *(ledger.entry(name, -one.term) for one in missing)]
    doubt = ""
    if strangers:
        doubt = (
            f"infections names {in_words(strangers)}, which is not a term of that equation. "
            "Copy the term from the equation."
        )
    elif overlooked := overlooked - chosen:
        left_out = in_words(_by_state(one for one in ledger.entries if one in overlooked))
        doubt = f"infections leaves out {left_out}, which has the form of new infections."
    pairing = ledger.pair(found.infected.union(named), chosen)
    return Flows(ledger.transfers(pairing, chosen), named, doubt=doubt)


def _is_among(ledger: Ledger, entries: list[Entry], guesses: list[list[Entry]]) -> bool:
    """Whether they add up to the same as one of `guesses`, and are only written differently."""
    sums = [sum_of(one.term for one in group) for group in (entries, *guesses)]
    wanted, *values = evaluate(sums, ledger.unrelated)
    return bool(np.isclose(values, wanted, rtol=1e-9, atol=0).any())


def _by_state(entries: Iterable[Entry]) -> dict[str, Node]:
    terms: dict[str, list[Term]] = {}
    for one in entries:
        terms.setdefault(one.state, []).append(one.term)
    return {name: sum_of(own) for name, own in terms.items()}
