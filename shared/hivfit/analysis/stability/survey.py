"""R0 and the equilibria of a model at one set of parameters, by numerical means."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from hivfit.analysis.reproduction import NextGeneration, Reproduction, reproduction_number
from hivfit.analysis.stability.dynamics import Dynamics
from hivfit.analysis.stability.linearisation import Verdict, judge
from hivfit.analysis.stability.result import EquilibriumPoint, JacobianEigenvalue
from hivfit.analysis.stability.search import distinct, search
from hivfit.models.evaluate import Array
from hivfit.models.system import System
from hivfit.schema import Notice


class Survey:
    """`hints` are states near which to look, such as the equilibria at a nearby parameter."""

    def __init__(
        self, system: System, t: float, seed: int, hints: Sequence[Mapping[str, float]] = ()
    ) -> None:
        self.dynamics = dynamics = Dynamics(system, system.values, t)
        self.r0, self.r0_warnings = reproduction_number(system, system.values, t)
        self.infected = {one.target for one in system.transfers if one.infection and one.target}
        self.reproduction: Reproduction | None = None
        self.r0_state: dict[str, float] | None = None
        if self.r0 is not None:
            self.reproduction = found = NextGeneration(system).at(system.values, t)
            self.r0_state = {name: float(value[0]) for name, value in found.state.items()}
            self.infected |= set(found.infected)
            hints = [self.r0_state, *hints]
        rows = [dynamics.row(hint) for hint in hints if set(hint) >= set(dynamics.states)]
        self.verdicts: list[Verdict] = []
        self.adopt(distinct(dynamics, search(dynamics, rows, seed)))

    def adopt(self, points: Iterable[Array], isolated: bool = False) -> None:
        """Make these the equilibria. Of a continuum, one point of each kind is kept."""
        kinds: dict[Any, Verdict] = {}
        for index, point in enumerate(points):
            verdict = judge(self.dynamics, point, isolated)
            kinds.setdefault(_kind(verdict) if verdict.directions else index, verdict)
        self.verdicts = sorted(kinds.values(), key=self._place)

    def summary(self, verdict: Verdict) -> EquilibriumPoint:
        return EquilibriumPoint(
            state=self.dynamics.named(verdict.point),
            disease_free=self._disease_free(verdict),
            stable=verdict.stable,
            type=verdict.type,
            eigenvalues=[
                JacobianEigenvalue(re=root.real, im=root.imag)
                for root in verdict.eigenvalues.tolist()
            ],
        )

    def warnings(self) -> list[Notice]:
        types = {verdict.type for verdict in self.verdicts}
        return self.r0_warnings + [notice for kind, notice in _DOUBTS.items() if kind in types]

    def _disease_free(self, verdict: Verdict) -> bool | None:
        state = self.dynamics.named(verdict.point)
        infected = self.infected.intersection(state)
        return not any(state[name] for name in infected) if infected else None

    def _place(self, verdict: Verdict) -> tuple[bool, list[float]]:
        """Points of a continuum stay in the order found, which begins with that of R0."""
        return not self._disease_free(verdict), [] if verdict.directions else verdict.point.tolist()


def _kind(verdict: Verdict) -> Any:
    always_empty = (verdict.point == 0) & ~np.any(verdict.directions, axis=0)
    return len(verdict.directions), int((verdict.eigenvalues.real > 0).sum()), *always_empty


_DOUBTS = {
    "non-isolated": Notice(
        code="continuum_of_equilibria",
        message="Some equilibria form a line or surface, so where the model ends depends on where "
        "it starts; a simulation shows that. One point is listed for each kind of stability found "
        "on it, and its directions lead to the others.",
    ),
    "non-hyperbolic": Notice(
        code="marginal_eigenvalue",
        message="An eigenvalue has a real part of 0, as at R0 = 1. Unless another is positive, the "
        "Jacobian does not decide stability: simulate from nearby, or sweep a parameter.",
    ),
    "non-smooth": Notice(
        code="no_jacobian",
        message="The rates have a kink, a jump or an infinite slope at an equilibrium, so it has "
        "no eigenvalues. Simulate from nearby to see whether it attracts.",
    ),
}
