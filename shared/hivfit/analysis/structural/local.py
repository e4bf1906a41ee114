"""The local test: the rank of the Jacobian of the outputs' Taylor coefficients.

After Pohjanpalo (1978) and Sedoglavic (2002), at random real points rather than modulo a prime.
"""

from dataclasses import dataclass
from random import Random

from hivfit.analysis.structural.echelon import Echelon
from hivfit.analysis.structural.problem import Question, nudged
from hivfit.analysis.structural.series import Ball, Singular, ball, use_precision
from hivfit.analysis.structural.taylor import Trajectory
from hivfit.errors import AnalysisError

_MOST_BITS = 2**17
_SPREADS = (0.1, 0.1, 0.1, 0.01, 0.01, 1e-4, 1e-4, 1e-8)


@dataclass(frozen=True)
class Probe:
    """The Jacobian at one point, with a column for each unknown."""

    point: dict[str, Ball]
    echelon: Echelon
    orders: int
    """How many Taylor terms it takes to reach the rank."""


@dataclass(frozen=True)
class LocalVerdicts:
    probes: list[Probe]
    bits: int
    identifiable: list[str]
    lost: list[str]
    """Not identifiable here, though they would be if the known numbers were slightly different."""
    unconfirmed_after: int | None
    """The terms examined, if nothing shows that further ones would add no information."""


def assess_locally(question: Question, random: Random) -> LocalVerdicts:
    """Raises `AnalysisError` where the model has no series, or no precision is enough."""
    try:
        use_precision(1024)
        extreme = _draw(question, random).dynamic_range()
        bits = int(min(384 + 24 * len(question.unknowns) + 6 * extreme, _MOST_BITS))
        while bits < _MOST_BITS:
            if verdicts := _attempt(question, random, bits):
                return verdicts
            bits *= 2
    except Singular as error:
        raise AnalysisError(
            "singular_start",
            f"The test needs a model that is smooth at its start, and {error} is not. Start "
            "slightly away from that point, or set initial_known to false.",
        ) from None
    raise AnalysisError(
        "precision_exhausted",
        f"{_MOST_BITS:,} bits cannot tell small terms of this model from zero. Check t0 and the "
        "parameters' values: the argument of an exp or tanh may be enormous at the start.",
    )


def _attempt(question: Question, random: Random, bits: int) -> LocalVerdicts | None:
    """None if the precision is in doubt."""
    use_precision(bits)
    names = list(question.unknowns)
    trajectory = _draw(question, random)
    first = _probe(trajectory, len(names))
    ceiling, examined = None, None
    if first.echelon.rank < len(names):
        ceiling = _ceiling(question, random)
        if ceiling and ceiling.accuracy < bits // 2:
            return None
        most = ceiling.rank if ceiling else len(names)
        if first.echelon.rank < most and not question.generic_start:
            depth = trajectory.depth()
            first = _probe(trajectory, most, depth)
            examined = depth if first.echelon.rank < most else None
    if first.echelon.accuracy < bits // 2:
        return None
    probes, determined = [first], first.echelon.determined()
    if first.echelon.rank < len(names):
        # Full rank is certain. A deficit must recur elsewhere, and at twice the precision.
        beyond = first.orders + 2 + (0 if question.generic_start else len(question.states))
        for factor, orders in ((2, beyond), (1, first.orders)):
            use_precision(factor * bits)
            other = _probe(_draw(question, random), len(names), orders)
            if other.echelon.rank != first.echelon.rank or other.echelon.determined() != determined:
                return None
            probes.append(other)
    lost = ceiling.determined() - determined if ceiling else set()
    return LocalVerdicts(
        probes=probes,
        bits=bits,
        identifiable=[names[column] for column in sorted(determined)],
        lost=[names[column] for column in sorted(lost)],
        unconfirmed_after=examined,
    )


def _draw(question: Question, random: Random) -> Trajectory:
    """A random point near the guess, and nearer if the model is undefined there."""

    def within(spread: float) -> Trajectory:
        point = {name: ball(one.draw(random, spread)) for name, one in question.unknowns.items()}
        return Trajectory(question, point)

    for spread in _SPREADS[:-1]:
        try:
            return within(spread)
        except Singular:
            continue
    return within(_SPREADS[-1])


def _probe(trajectory: Trajectory, most: int, depth: int | None = None) -> Probe:
    """Add orders until the rank is `most`; or until `depth`, or else an order that adds nothing.

    From a generic start, no order adds anything once one has not.
    """
    names = list(trajectory.question.unknowns)
    echelon, needed = Echelon(len(names)), 0
    for orders, rows in enumerate(trajectory.sensitivities(names), 1):
        before = echelon.rank
        for row in rows:
            echelon.add(row)
        needed = orders if echelon.rank > before else needed
        if echelon.rank >= most or (orders > needed if depth is None else orders >= depth):
            break
    return Probe(dict(trajectory.point), echelon, needed)


def _ceiling(question: Question, random: Random) -> Echelon | None:
    """The Jacobian for generic known numbers, whose rank no special ones can exceed."""
    if not question.smooth:
        return None
    generic, width = nudged(question, random), len(question.unknowns)
    try:
        whole = _probe(_draw(generic, random), len(generic.unknowns)).echelon
    except Singular:
        return None
    known_start = Echelon(width, (row[:width] for row in whole.rows.values()))
    known_start.accuracy = min(known_start.accuracy, whole.accuracy)
    return known_start
