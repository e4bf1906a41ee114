"""The basic reproduction number, as the spectral radius of the next-generation matrix F/V.

P. van den Driessche and J. Watmough, Mathematical Biosciences 180 (2002).
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hivfit.dynamics.linearised import Linearised
from hivfit.dynamics.roles import Roles, closure
from hivfit.errors import AnalysisError
from hivfit.models.evaluate import Array, Values, evaluate
from hivfit.models.expression import apply, symbol, symbols_in, total
from hivfit.models.flows import net_rates
from hivfit.models.system import System, Transfer
from hivfit.schema import Notice, finite
from hivfit.warning_codes import Warn


@dataclass(frozen=True)
class Reproduction:
    """Arrays have one entry, or row, per set of parameters."""

    r0: Array
    """NaN where it is undefined."""
    state: dict[str, Array]
    """The disease-free state at which the model was linearised."""
    settled: NDArray[np.bool_]
    """False where no disease-free equilibrium is stable, and the initial population was used."""
    infected: list[str]
    """The states that F and V range over."""


class NextGeneration:
    """Raises `AnalysisError` for a model to which the method does not apply."""

    def __init__(self, system: System) -> None:
        self.system = system
        infections = [transfer for transfer in system.transfers if transfer.infection]
        if not infections:
            raise AnalysisError("no_r0", 'R0 needs a flow marked "infection": true.')
        self._roles = roles = Roles(system)
        self.emptied = roles.emptied
        if missing := roles.targets.difference(self.emptied):
            raise AnalysisError(
                "no_r0",
                f"R0 is undefined: {min(missing)} fills even when nobody is infected, so the model "
                "has no disease-free state.",
            )
        self.new_infections = [
            total(transfer.rate for transfer in infections if transfer.target == name)
            for name in self.emptied
        ]
        others = [replace(one, target=None) if one.infection else one for one in system.transfers]
        net = dict(zip(system.states, net_rates(system.states, others), strict=True))
        self.departures = [-net[name] for name in self.emptied]
        """With `new_infections`, the terms whose Jacobians are V and F."""
        self._linear = Linearised([*self.new_infections, *self.departures], self.emptied)
        matter = closure(symbols_in([*self.new_infections, *self.departures]), roles.uses)
        self.bearing = [name for name in system.states if name in matter - set(self.emptied)]
        """The other states on which F and V depend, directly or not."""
        rates = dict(zip(system.states, system.rates, strict=True))
        self._relaxing = Linearised([rates[name] for name in self.bearing], self.bearing)
        self._turnover = [
            total(
                apply("abs", one.rate)
                for one in system.transfers
                if name in (one.source, one.target)
            )
            for name in self.bearing
        ]
        self._origins = {name: roles.origins(name) for name in self.emptied}
        at_risk = roles.susceptible.intersection(self.bearing) or set(self.bearing)
        births = [one for one in system.transfers if not one.source and not one.infection]
        self._populations = [
            (sorted(group & at_risk), total(one.rate for one in births if one.target in group))
            for group in (roles.populations() if roles.susceptible else [set(system.states)])
            if group & at_risk
        ]
        """The susceptible states of each, and its births."""

    def at(self, values: Values, t: float) -> Reproduction:
        """`values` has a number or a vector for every parameter."""
        given = {**values, "t": t}
        point = dict(
            zip(given, np.broadcast_arrays(*map(np.atleast_1d, given.values())), strict=True)
        )
        with np.errstate(all="ignore"):
            point.update(self._cured_population(point))
            settled = self._relax(point)
            # Slopes are taken just above 0, where max(0, I) has one. Two sizes expose I^0.9.
            twice = {name: np.tile(value, 2) for name, value in point.items()}
            twice |= dict.fromkeys(self.emptied, np.repeat([1e-80, 1e-140], len(settled)))
            new, leaving = map(_without_traces, np.split(self._linear.at(twice)[1], 2, axis=1))
            kept = _leading_to_infection(new, leaving)
            radius = _spectral_radius(new[:, kept][:, :, kept], leaving[:, kept][:, :, kept])
            near, nearer = np.split(radius, 2)
            r0 = np.where(np.abs(near - nearer) <= 1e-6 * near + 1e-6, nearer, np.nan)
        state = {name: point[name] for name in self.system.states}
        return Reproduction(r0, state, settled, [self.emptied[index] for index in kept])

    def doubts(self, found: Reproduction, values: Mapping[str, float], t: float) -> list[Notice]:
        """Where the flows leave open what the author means by R0, at one set of parameters."""
        given = {**values, "t": t}
        state = {name: float(value[0]) for name, value in found.state.items()}
        with np.errstate(all="ignore"):
            starts = evaluate(self.system.initial, given)
            filled = {name for name, size in zip(state, starts, strict=True) if size > 0}
            rates = [one.rate for one in self._roles.transfers]
            resting, near, nearer = (
                evaluate(rates, given | state | dict.fromkeys(found.infected, trace))
                for trace in (0.0, 1e-80, 1e-140)
            )
        flows = list(zip(self._roles.transfers, resting, near, nearer, strict=True))
        moving = {one.source for one, rate, _, _ in flows if rate > 0}
        # In proportion to the infected, so that they count in F or V.
        linear = [one for one, _, a, b in flows if b > 0 and 1e59 < a / b < 1e61]
        return [*self._marks(linear, found.infected), *self._immunity(filled - moving, state)]

    def _marks(self, linear: Sequence[Transfer], infected: Sequence[str]) -> Iterator[Notice]:
        for one in linear:
            if not one.source or one.target not in infected:
                continue
            if one.infection and one.source in infected:
                fault = "is marked as an infection but moves people who are infected already"
            elif not one.infection and one.source not in self.emptied:
                fault = 'infects people but is not marked "infection": true'
            else:
                continue
            message = (
                f"The flow from {one.source} to {one.target} {fault}. R0 is then on the right "
                "side of 1, but is not the number of people whom one case infects."
            )
            yield Warn.r0_marks_in_doubt(message)
            return

    def _immunity(self, staying: set[str], state: Mapping[str, float]) -> Iterator[Notice]:
        """Of two groups at risk that recovery joins, either could be the recovered."""
        transfers = self._roles.transfers
        sources = {one.source for one in transfers if one.infection} - self._roles.targets
        for one in transfers:
            name, origins = one.target, self._origins.get(one.source or "", [])
            rivals = [other for other in origins if other != name and state[other]]
            if name and name in staying & sources and state[name] and rivals:
                message = (
                    f"People enter {name} after infection and can be infected there. R0 counts "
                    f"those who start in {name} as never infected. If they are the recovered, "
                    f"start them in {rivals[0]} for R0."
                )
                yield Warn.r0_population_in_doubt(message)
                return

    def _cured_population(self, point: Mapping[str, Array]) -> dict[str, Array]:
        """The initial state, with everyone ever infected back in the group they came from."""
        start = dict(zip(self.system.states, evaluate(self.system.initial, point), strict=True))
        state = dict(start)
        for name, homes in self._origins.items():
            state[name] = np.zeros_like(start[name])
            size = sum(start[home] for home in homes)
            for home in homes:
                share = np.where(size > 0, start[home] / size, 1 / len(homes))
                state[home] = state[home] + share * start[name]
        return state

    def _relax(self, point: dict[str, Array]) -> NDArray[np.bool_]:
        """Move `point` to the stable equilibrium, where there is one, and say where that is.

        Implicit Euler steps of growing length end as Newton's method but keep conserved totals.
        """
        if not self.bearing:
            return np.ones(len(point["t"]), bool)
        start = state = np.stack([point[name] for name in self.bearing], axis=1)
        identity, peak = np.eye(len(self.bearing)), np.abs(start)
        for power in range(100):
            now = point | dict(zip(self.bearing, state.T, strict=True))
            rates, slopes = self._relaxing.at(now)
            rates, slopes = (
                np.nan_to_num(rates, nan=np.inf),
                np.nan_to_num(slopes, posinf=0, neginf=0),
            )
            pace = np.abs(slopes).sum(axis=2).max(axis=1)
            peak = np.maximum(peak, np.abs(state))
            if power == 0:
                # Logistic growth has no slope at half of its capacity.
                pace = np.where(pace > 0, pace, np.abs(rates).max(axis=1) / peak.max(axis=1))
                pace = np.nan_to_num(pace, posinf=0)
            # Each rate against its own terms: slow hosts must not hide behind many, quick vectors.
            terms = (np.abs(slopes) @ np.maximum(np.abs(state), 1e-6 * peak)[..., None])[..., 0]
            terms += np.nan_to_num(evaluate(self._turnover, now).T, posinf=0)
            settled: NDArray[np.bool_] = np.asarray((np.abs(rates) <= 1e-14 * terms).all(axis=1))
            moving = ~settled & (pace > 0) & (peak.max(axis=1) < 1e100)
            moving &= np.abs(rates).max(axis=1) < 1e200
            if not moving.any():
                break
            # A step longer than the time in which the population doubles would lead back to 0.
            doubling = 2.1 * np.linalg.eigvals(slopes[moving]).real.max(axis=1)
            # The longest steps let rounding into the totals, so they come only if they must.
            share = max(2.1 * 0.43**power, 1e-7 if power < 50 else 1e-10)
            shift = np.maximum(pace[moving] * share, doubling)[:, None, None] * identity
            state = state.copy()
            state[moving] += np.linalg.solve(shift - slopes[moving], rates[moving, :, None])[..., 0]
        settled &= np.linalg.eigvals(slopes).real.max(axis=1) <= 1e-9 * pace
        state = np.where(np.abs(state) <= 1e-18 * peak, 0.0, state)
        settled &= self._survives(point, point | dict(zip(self.bearing, state.T, strict=True)))
        point.update(zip(self.bearing, np.where(settled[:, None], state, start).T, strict=True))
        return settled

    def _survives(self, start: Mapping[str, Array], end: Mapping[str, Array]) -> NDArray[np.bool_]:
        """Whether each population keeps its susceptible, or has births that are all immune."""
        survives = np.ones(len(start["t"]), bool)
        for names, births in self._populations:
            roots = [total(map(symbol, names)), births]
            before, after = evaluate(roots, start), evaluate(roots, end)
            survives &= (after[0] >= 1e-6 * before[0]) | (after[1] > 1e-6 * np.abs(before[1]))
        return survives


@lru_cache(maxsize=16)
def next_generation(system: System) -> NextGeneration:
    return NextGeneration(system)


def reproduction_number(
    system: System, values: Mapping[str, float], t: float
) -> tuple[float | None, list[Notice]]:
    """R0 and what qualifies it. A model that marks no infection has none, and needs no warning."""
    if not any(transfer.infection for transfer in system.transfers):
        return None, []
    try:
        method = next_generation(system)
    except AnalysisError as error:
        return None, [Warn.no_r0(error.detail)]
    found = method.at(values, t)
    r0 = finite(found.r0[0])
    if r0 is None:
        message = (
            "R0 is undefined: the infected never leave, or the rates have no slope at the "
            "disease-free state."
        )
        return None, [Warn.no_r0(message)]
    warnings = method.doubts(found, values, t)
    if not found.settled[0]:
        message = (
            "Without disease the susceptible do not settle at a positive number, so R0 is that of "
            "the initial population with everyone susceptible."
        )
        warnings.append(Warn.r0_at_initial_population(message))
    if "t" in symbols_in(system.rates):
        message = f"The rates change with time; R0 is for the rates at t = {t:g}."
        warnings.append(Warn.r0_at_start(message))
    return r0, warnings


def _without_traces(slopes: Array) -> Array:
    """Entries that only the trace of infection keeps from 0 are 0."""
    return np.where(np.abs(slopes) < 1e-50, 0.0, slopes)


def _leading_to_infection(new: Array, leaving: Array) -> list[int]:
    """Leaves out states such as the dead, who are never left and would make V singular."""
    kept, links = (new != 0).any(axis=(0, 1)), (leaving != 0).any(axis=0)
    while (wider := kept | links[kept].any(axis=0)).sum() > kept.sum():
        kept = wider
    return [int(index) for index in np.flatnonzero(kept)]


def _spectral_radius(new: Array, leaving: Array) -> Array:
    if new.shape[1] == 0:
        return np.zeros(len(new))
    r0 = np.full(len(new), np.nan)
    usable = np.flatnonzero(np.isfinite(leaving).all(axis=(1, 2)))
    exits = np.linalg.eigvals(leaving[usable]).real
    usable = usable[exits.min(axis=1) > 1e-13 * np.abs(leaving[usable]).max(axis=(1, 2))]
    generation = np.linalg.solve(leaving[usable], new[usable])
    r0[usable] = np.abs(np.linalg.eigvals(np.nan_to_num(generation))).max(axis=1)
    return r0
