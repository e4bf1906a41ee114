"""R0 and the equilibria of a model at one set of parameters, by numerical means."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from hivfit.analysis.equilibria.reduced_model import Dynamics
from hivfit.analysis.equilibria.result import EquilibriumPoint, JacobianEigenvalue
from hivfit.analysis.equilibria.search import distinct, search
from hivfit.analysis.equilibria.stability import Verdict, judge
from hivfit.dynamics.infections import flows_of
from hivfit.dynamics.reproduction import Reproduction, next_generation, reproduction_number
from hivfit.models.evaluate import Array
from hivfit.models.system import System
from hivfit.schema import Notice
from hivfit.warning_codes import Warn


class Survey:
    """`hints` are states near which to look, such as the equilibria at a nearby parameter."""

    def __init__(
        self, system: System, t: float, seed: int, hints: Sequence[Mapping[str, float]] = ()
    ) -> None:
        self.dynamics = dynamics = Dynamics(system, system.values, t)
        self.r0, self.r0_warnings = reproduction_number(system, system.values, t, asked=True)
        flows = flows_of(system).transfers
        self.infected = {one.target for one in flows if one.infection and one.target}
        self.reproduction: Reproduction | None = None
        self.r0_state: dict[str, float] | None = None
        if self.r0 is not None:
            self.reproduction = found = next_generation(system).at(system.values, t)
            self.r0_state = {name: float(value[0]) for name, value in found.state.items()}
            self.infected |= set(found.infected)
            hints = [self.r0_state, *hints]
        rows = [dynamics.row(hint) for hint in hints if set(hint) >= set(dynamics.states)]
        self.verdicts: list[Verdict] = []
        points = search(dynamics, rows, seed)
        if self.infected and not dynamics.nonnegative:
            # Few starts of any sign lead to the endemic state of a large model.
            points = np.vstack([search(dynamics.of_people(), rows, seed), points])
        self.adopt(distinct(dynamics, points))

    def adopt(self, points: Iterable[Array], isolated: bool = False) -> None:
        """Make these the equilibria. Of a continuum, one point of each kind is kept.

        That is a point without a negative state, if there is one.
        """
        kinds: dict[Any, Verdict] = {}
        verdicts = [judge(self.dynamics, point, isolated) for point in points]
        # At a threshold such as R0 = 1, the last digit of a parameter splits one root into two.
        marginal = [one.point for one in verdicts if one.type == "non-hyperbolic"]
        single = {point.tobytes() for point in distinct(self.dynamics, np.array(marginal))}
        for index, verdict in enumerate(sorted(verdicts, key=lambda one: one.negative)):
            if verdict.type == "non-hyperbolic" and verdict.point.tobytes() not in single:
                continue
            kinds.setdefault(_kind(verdict) if verdict.directions else index, verdict)
        self.verdicts = sorted(kinds.values(), key=self._place)
        self._complete_r0_state()

    def summary(self, verdict: Verdict) -> EquilibriumPoint:
        return EquilibriumPoint(
            state=self.dynamics.named(verdict.point),
            disease_free=self._disease_free(verdict),
            negative=verdict.negative,
            stable=verdict.stable,
            type=verdict.type,
            eigenvalues=[
                JacobianEigenvalue(re=root.real, im=root.imag)
                for root in verdict.eigenvalues.tolist()
            ],
        )

    @property
    def possible(self) -> list[Verdict]:
        """The equilibria that can be reached: for an epidemic, those without a negative state."""
        return [one for one in self.verdicts if not (self.infected and one.negative)]

    def warnings(self) -> list[Notice]:
        types = {verdict.type for verdict in self.verdicts}
        notices = self.r0_warnings + [notice for kind, notice in _DOUBTS.items() if kind in types]
        if count := sum(one.negative for one in self.verdicts):
            message = (
                f"Equilibria with a negative state: {count}. They are marked as negative and "
                "listed last. If the states count people, the model cannot rest there."
            )
            notices.append(Warn.negative_equilibrium(message))
        persists = any(one.stable and self._disease_free(one) is False for one in self.verdicts)
        return notices + [_PERSISTENCE] * (persists and self.r0 is not None and self.r0 < 1 - 1e-9)

    def _complete_r0_state(self) -> None:
        """R0 leaves alone the states that it does not need, such as the immune in mass action."""
        if not self.reproduction or not self.r0_state or not self.reproduction.settled[0]:
            return
        method = next_generation(self.dynamics.system)
        needed = np.isin(self.dynamics.states, [*method.bearing, *method.emptied])
        own = self.dynamics.row(self.r0_state)
        for verdict in self.verdicts:
            if np.allclose(verdict.point[needed], own[needed], rtol=1e-7, atol=0):
                self.r0_state |= self.dynamics.named(verdict.point)
                return

    def _disease_free(self, verdict: Verdict) -> bool | None:
        state = self.dynamics.named(verdict.point)
        infected = self.infected.intersection(state)
        free = not any(state[name] for name in infected)
        return free if infected and (free or not verdict.negative) else None

    def _place(self, verdict: Verdict) -> tuple[bool, bool, list[float]]:
        """Points of a continuum stay in the order found, which begins with that of R0."""
        state = [] if verdict.directions else verdict.point.tolist()
        return verdict.negative, not self._disease_free(verdict), state


def _kind(verdict: Verdict) -> Any:
    always_empty = (verdict.point == 0) & ~np.any(verdict.directions, axis=0)
    return len(verdict.directions), int((verdict.eigenvalues.real > 0).sum()), *always_empty


_PERSISTENCE = Warn.endemic_below_threshold(
    "R0 is below 1, yet an endemic state is stable, as after a backward bifurcation. A few "
    "cases die out, but an established epidemic need not.",
)
_DOUBTS = {
    "non-isolated": Warn.continuum_of_equilibria(
        "Some equilibria form a line or surface, so where the model ends depends on where "
        "it starts; a simulation shows that. One point is listed for each kind of stability found "
        "on it, and its directions lead to the others.",
    ),
    "non-hyperbolic": Warn.marginal_eigenvalue(
        "An eigenvalue has a real part of 0, as at R0 = 1. Unless another is positive, the "
        "Jacobian does not decide stability: simulate from nearby, or sweep a parameter.",
    ),
    "non-smooth": Warn.no_jacobian(
        "The rates have a kink, a jump or an infinite slope at an equilibrium, so it has "
        "no eigenvalues. Simulate from nearby to see whether it attracts.",
    ),
}
