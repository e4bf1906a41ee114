"""The estimates and the restored states for one set of observed values."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from hivfit.errors import AnalysisError
from hivfit.inference.integral.pair import PairSolution, SampledPair, solve_pair
from hivfit.inference.integral.quadrature import Rule, checking_rule, running_integral
from hivfit.inference.integral.setup import Setup
from hivfit.inference.integral.structure import lost_states
from hivfit.models.evaluate import Array, evaluate
from hivfit.models.expression import Node
from hivfit.models.printing import to_text

# A coupling counts as 0 below this share of the pair's own rate, or this many quadrature errors.
_EQUAL_RATES = 1e-6
_ERRORS = 3.0
# Larger terms could overflow when they are integrated, multiplied and squared.
_LARGEST_TERM = 1e60


@dataclass(frozen=True)
class Match:
    values: Array
    """In the order of `system.estimated`."""
    undetermined: NDArray[np.bool_]
    states: dict[str, Array]
    """Those that could be restored, at the setup's times."""
    pairs: dict[str, PairSolution]
    """By hidden state."""


@dataclass(frozen=True)
class CheckedMatch:
    match: Match
    check: Match
    """By another quadrature rule."""
    uncoupled: list[str]
    """Hidden states whose effect on the data cannot be told from 0."""


def checked_match(setup: Setup) -> CheckedMatch:
    rule, values = setup.settings.quadrature, setup.data.value
    other = checking_rule(rule, len(setup.time))
    first, second = match(setup, values, rule), match(setup, values, other)
    uncoupled = [
        name
        for name, pair in first.pairs.items()
        if name not in first.states
        or abs(pair.coupling) <= _ERRORS * abs(pair.coupling - second.pairs[name].coupling)
    ]
    if uncoupled:
        first, second = (match(setup, values, one, uncoupled) for one in (rule, other))
    return CheckedMatch(first, second, uncoupled)


def match(setup: Setup, observed: Array, rule: Rule, uncoupled: Collection[str] = ()) -> Match:
    """First the closed equations together, then each hidden state, then the initial values."""
    structure, time, samples = setup.structure, setup.time, setup.samples(observed)
    elapsed = time - time[0]
    integrate = partial(running_integral, rule, time)
    sample = partial(_sample, samples)

    solutions, blocks = setup.allowed, []
    for balance in structure.closed:
        level, block = sample([balance.level])[:, 0], integrate(sample(balance.rate))
        block[:, 0] -= level - level[0]
        # Each equation in units of its own state, so that a small one is heard beside a large one.
        blocks.append(block / (np.sqrt(np.mean(level**2)) or 1.0))
    if blocks:
        solutions = solutions.narrowed(np.vstack(blocks))

    pairs, hidden = {}, {}
    for pair in structure.pairs:
        sampled = SampledPair(
            elapsed,
            level=sample([pair.balance.level])[:, 0],
            g=sample(pair.balance.rate),
            b=sample(pair.coupling)[0],
            f=sample(pair.inflow),
            a=sample(pair.growth)[0],
        )
        pairs[pair.hidden] = found = solve_pair(sampled, solutions, integrate)
        solutions = found.solutions
        floor = _EQUAL_RATES * max(abs(found.growth), 1 / elapsed[-1])
        if pair.hidden not in uncoupled and abs(found.coupling) > floor:
            hidden[pair.hidden] = found.coupled / found.coupling

    elimination = structure.elimination
    lost = lost_states(elimination, hidden)
    known = samples | {name: hidden.get(name, np.zeros(len(time))) for name in elimination.hidden}
    solved = {name: node for name, node in elimination.solved.items() if name not in lost}
    states = hidden | dict(zip(solved, _sample(known, list(solved.values())).T, strict=True))
    for name, form in structure.initial.items():
        if name in states:
            row = sample(form)[:1].copy()
            row[0, 0] -= states[name][0]
            solutions = solutions.narrowed(row)
    undetermined = np.any([solutions.open, *(one.ambiguous for one in pairs.values())], axis=0)
    return Match(solutions.point, undetermined, states, pairs)


def _sample(samples: dict[str, Array], nodes: Sequence[Node]) -> Array:
    """By time and node."""
    values = evaluate(nodes, samples).T
    if len(bad := np.argwhere(~(np.abs(values) < _LARGEST_TERM))):
        row, column = bad[0]
        raise AnalysisError(
            "undefined_rate",
            f"With the data at t = {samples['t'][row]:g}, {to_text([nodes[column]], 200)[0]} is "
            "undefined or too large to integrate. Correct that row or leave it out.",
        )
    return values
