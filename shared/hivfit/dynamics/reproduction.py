"""The basic reproduction number, as the spectral radius of the next-generation matrix F/V.

P. van den Driessche and J. Watmough, Mathematical Biosciences 180 (2002).
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hivfit.dynamics.diagnostics import doubts_of_flows
from hivfit.dynamics.graphs import closure
from hivfit.dynamics.infections import flows_of, in_words
from hivfit.dynamics.linearised import Linearised
from hivfit.dynamics.rate_states import rate_states
from hivfit.dynamics.roles import Roles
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
    """Raises `AnalysisError` for a model to which the method does not apply.

    `transfers` replace the model's own flows, and the `held` states keep their initial values.
    """

    def __init__(
        self, system: System, transfers: Sequence[Transfer] = (), held: Collection[str] = ()
    ) -> None:
        self.system = system
        transfers = transfers or flows_of(system).transfers
        infections = [transfer for transfer in transfers if transfer.infection]
        if not infections:
            raise AnalysisError("no_r0", flows_of(system).lack)
        self.roles = roles = Roles(system, transfers)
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
        others = [replace(one, target=None) if one.infection else one for one in transfers]
        net = dict(zip(system.states, net_rates(system.states, others), strict=True))
        self.departures = [-net[name] for name in self.emptied]
        """With `new_infections`, the terms whose Jacobians are V and F."""
        self._linear = Linearised([*self.new_infections, *self.departures], self.emptied)
        matter = closure(symbols_in([*self.new_infections, *self.departures]), roles.uses)
        self.bearing = [name for name in system.states if name in matter - {*self.emptied, *held}]
        """The other states on which F and V depend, directly or not."""
        rates = dict(zip(system.states, system.rates, strict=True))
        self._relaxing = Linearised([rates[name] for name in self.bearing], self.bearing)
        self._turnover = [
            total(apply("abs", one.rate) for one in transfers if name in (one.source, one.target))
            for name in self.bearing
        ]
        self._origins = {name: roles.origins(name) for name in self.emptied}
        at_risk = roles.susceptible.intersection(self.bearing) or set(self.bearing)
        births = [one for one in transfers if not one.source and not one.infection]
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
    system: System, values: Mapping[str, float], t: float, asked: bool = False
) -> tuple[float | None, list[Notice]]:
    """R0 and what qualifies it.

    Its absence is explained if the model marks or names infections, or else if it is `asked` for.
    A caller that asks must itself say that events are left out.
    """
    flows = flows_of(system)
    claimed = bool(system.infections) or any(one.infection for one in system.transfers)
    explained = claimed or (asked and system.infections is None)
    taken = []
    if flows.terms and not claimed:
        message = (
            f"These terms were taken as the new infections: {in_words(flows.terms)}. To choose "
            'others, name them under "infections" in the model.'
        )
        taken.append(Warn.infection_terms_taken(message))
    try:
        method = next_generation(system)
        found = method.at(values, t)
        if (r0 := finite(found.r0[0])) is None:
            raise AnalysisError(
                "no_r0",
                "R0 is undefined: the infected never leave, or the rates have no slope at the "
                "disease-free state.",
            )
        if r0 == 0 and "t" in symbols_in(system.rates):
            detail = f"R0 is not given, since nobody can be infected at the start, t = {t:g}."
            raise AnalysisError("no_r0", f"{detail} Ask for the equilibria with a later t0.")
    except AnalysisError as error:
        at_fault = claimed and flows.doubt
        reason = f"R0 is undefined by the terms named: {flows.doubt}" if at_fault else error.detail
        return None, [Warn.no_r0(reason), *taken] if explained else []
    point = {**values, "t": t} | {name: float(one[0]) for name, one in found.state.items()}
    warnings = [
        *_other_terms(system, point, r0),
        *doubts_of_flows(system, method.roles, point, found.infected),
        *_moved_rates(method, point, r0),
    ]
    if not found.settled[0]:
        message = (
            "Without disease the susceptible do not settle at a positive number, so R0 is that of "
            "the initial population with everyone susceptible."
        )
        warnings.append(Warn.r0_at_initial_population(message))
    if "t" in symbols_in(system.rates):
        message = f"The rates change with time; R0 is for the rates at t = {t:g}."
        warnings.append(Warn.r0_at_start(message))
    if system.events and not asked:
        message = "R0 is that of the model without its events. The other results include them."
        warnings.append(Warn.r0_without_events(message))
    return r0, warnings + taken


def _other_terms(system: System, point: Mapping[str, float], r0: float) -> Iterator[Notice]:
    flows = flows_of(system)
    if flows.rival and flows.rival.terms:
        other = _otherwise(system, point, flows.rival.transfers)
        if not abs(other - r0) <= 1e-6 * r0:
            yield Warn.infection_terms_in_doubt(
                f"{flows.doubt} R0 is {r0:.4g}, but would be {_figure(other)} with "
                f'{in_words(flows.rival.terms)}. Name your choice under "infections" in the model.'
            )
    elif flows.doubt:
        yield Warn.infection_terms_in_doubt(flows.doubt)


def _moved_rates(method: NextGeneration, point: Mapping[str, float], r0: float) -> Iterator[Notice]:
    system = method.system
    start = dict(zip(system.states, evaluate(system.initial, point), strict=True))
    rates = rate_states(system, method.roles, method.bearing, point)
    moved = [name for name in rates if abs(point[name] - start[name]) > 1e-9 * abs(start[name])]
    if moved and not abs((other := _otherwise(system, point, held=moved)) - r0) <= 1e-3 * r0:
        changes = [f"{name} goes from {start[name]:.4g} to {point[name]:.4g}" for name in moved]
        yield Warn.r0_state_moved(
            f"Without disease {', '.join(changes[:5])}, and R0 = {r0:.4g} is for that long run. "
            f"At the start R0 is {_figure(other)}. To have that reported, write the rate under "
            "define, as an expression of t."
        )


def _otherwise(
    system: System,
    point: Mapping[str, float],
    transfers: Sequence[Transfer] = (),
    held: Collection[str] = (),
) -> float:
    """R0 by another reading of the model; NaN if it has none then."""
    try:
        return float(NextGeneration(system, transfers, held).at(point, point["t"]).r0[0])
    except AnalysisError:
        return np.nan


def _figure(r0: float) -> str:
    return f"{r0:.4g}" if np.isfinite(r0) else "undefined"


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
