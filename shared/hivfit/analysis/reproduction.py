"""The basic reproduction number, as the spectral radius of the next-generation matrix F/V.

P. van den Driessche and J. Watmough, Mathematical Biosciences 180 (2002).
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from hivfit.errors import AnalysisError
from hivfit.models.calculus import tangents
from hivfit.models.evaluate import Array, Values, evaluate
from hivfit.models.expression import ZERO, Node, substitute, symbol, symbols_in, total
from hivfit.models.flows import net_rates
from hivfit.models.system import System
from hivfit.schema import Notice, finite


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


class Linearised:
    """Expressions and their Jacobian in some states, for many points at once."""

    def __init__(self, roots: Sequence[Node], states: Sequence[str]) -> None:
        self._count = len(roots)
        self._seeds = dict(zip((f"d {name}" for name in states), np.eye(len(states)), strict=True))
        seeds = {symbol(name): symbol(f"d {name}") for name in states}
        self._roots = [*roots, *tangents(roots, seeds)]

    def at(self, point: Mapping[str, Array]) -> tuple[Array, Array]:
        """Values by point and root; derivatives by point, root and state."""
        columns = {name: value[:, None] for name, value in point.items()}
        rows = evaluate(self._roots, {**columns, **self._seeds})
        return rows[: self._count, :, 0].T, rows[self._count :].transpose(1, 0, 2)


class NextGeneration:
    """Raises `AnalysisError` for a model to which the method does not apply."""

    def __init__(self, system: System) -> None:
        self.system = system
        infections = [transfer for transfer in system.transfers if transfer.infection]
        if not infections:
            raise AnalysisError("no_r0", 'R0 needs a flow marked "infection": true.')
        self._rates = dict(zip(system.states, system.rates, strict=True))
        uses = {name: symbols_in([rate]) for name, rate in self._rates.items()}
        targets = {transfer.target for transfer in infections if transfer.target}
        self._susceptible = _susceptible_states(system, targets)
        self.emptied = self._empty_without_disease(targets, uses)
        """States that hold nobody when there is no disease."""
        if missing := targets.difference(self.emptied):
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
        matter = _closure(symbols_in([*self.new_infections, *self.departures]), uses)
        self._others = [name for name in system.states if name in matter - set(self.emptied)]
        self._relaxing = Linearised([self._rates[name] for name in self._others], self._others)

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

    def _empty_without_disease(self, targets: set[str], uses: Mapping[str, set[str]]) -> list[str]:
        affected = [name for name in self.system.states if name not in self._susceptible]
        feeds = {name: {other for other in affected if name in uses[other]} for name in affected}
        reached = _closure(targets, feeds)
        empty = [name for name in affected if name in reached]
        # A rate such as S*0^p is zero only by its value. An estimate may leave a first guess of 0.
        typical = dict.fromkeys(("t", *self.system.states), 1.0) | {
            name: one.value or float(one.estimate) for name, one in self.system.parameters.items()
        }
        while True:
            zeros = dict.fromkeys(map(symbol, empty), ZERO)
            rates = substitute([self._rates[name] for name in empty], zeros)
            staying = [
                name
                for name, rate, value in zip(empty, rates, evaluate(rates, typical), strict=True)
                if value == 0 and "t" not in symbols_in([rate])
            ]
            if staying == empty:
                return empty
            empty = staying

    def _cured_population(self, point: Mapping[str, Array]) -> dict[str, Array]:
        """The initial state, with everyone ever infected back in the group they came from."""
        start = dict(zip(self.system.states, evaluate(self.system.initial, point), strict=True))
        came_from: dict[str, set[str]] = {}
        for transfer in self.system.transfers:
            if transfer.source and transfer.target in self.emptied:
                came_from.setdefault(transfer.target, set()).add(transfer.source)
        state = dict(start)
        for name in self.emptied:
            state[name] = np.zeros_like(start[name])
            homes = sorted(_closure([name], came_from) & self._susceptible)
            size = sum(start[home] for home in homes)
            for home in homes:
                share = np.where(size > 0, start[home] / size, 1 / len(homes))
                state[home] = state[home] + share * start[name]
        return state

    def _relax(self, point: dict[str, Array]) -> NDArray[np.bool_]:
        """Move `point` to the stable equilibrium, where there is one, and say where that is.

        Implicit Euler steps of growing length end as Newton's method but keep conserved totals.
        """
        if not self._others:
            return np.ones(len(point["t"]), bool)
        start = state = np.stack([point[name] for name in self._others], axis=1)
        identity = np.eye(len(self._others))
        for power in range(100):
            rates, slopes = self._relaxing.at(point | dict(zip(self._others, state.T, strict=True)))
            rates, slopes = (
                np.nan_to_num(rates, nan=np.inf),
                np.nan_to_num(slopes, posinf=0, neginf=0),
            )
            pace = np.abs(slopes).sum(axis=2).max(axis=1)
            size = np.abs(state).max(axis=1)
            settled: NDArray[np.bool_] = np.abs(rates).max(axis=1) <= 1e-13 * pace * size
            moving = ~settled & (pace > 0) & (size < 1e100) & (np.abs(rates).max(axis=1) < 1e200)
            if not moving.any():
                break
            # A step longer than the time in which the population doubles would lead back to 0.
            doubling = 2.1 * np.linalg.eigvals(slopes[moving]).real.max(axis=1)
            shift = np.maximum(pace[moving] * max(2.1 * 0.43**power, 1e-7), doubling)
            shift = shift[:, None, None] * identity
            state = state.copy()
            state[moving] += np.linalg.solve(shift - slopes[moving], rates[moving, :, None])[..., 0]
        settled &= np.linalg.eigvals(slopes).real.max(axis=1) <= 1e-9 * pace
        at_risk = [name in self._susceptible for name in self._others]
        at_risk = at_risk if any(at_risk) else [True] * len(at_risk)
        settled &= state[:, at_risk].sum(axis=1) >= 1e-6 * start[:, at_risk].sum(axis=1)
        point.update(zip(self._others, np.where(settled[:, None], state, start).T, strict=True))
        return settled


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
        found = next_generation(system).at(values, t)
    except AnalysisError as error:
        return None, [Notice(code=error.code, message=error.detail)]
    r0, warnings = finite(found.r0[0]), []
    if r0 is None:
        message = (
            "R0 is undefined: the infected never leave, or the rates have no slope at the "
            "disease-free state."
        )
        return None, [Notice(code="no_r0", message=message)]
    if not found.settled[0]:
        message = (
            "Without disease the susceptible do not settle at a positive number, so R0 is that of "
            "the initial population with everyone susceptible."
        )
        warnings.append(Notice(code="r0_at_initial_population", message=message))
    if "t" in symbols_in(system.rates):
        message = f"The rates change with time; R0 is for the rates at t = {t:g}."
        warnings.append(Notice(code="r0_at_start", message=message))
    return r0, warnings


def _closure(seeds: Iterable[str], neighbours: Mapping[str, set[str]]) -> set[str]:
    found, waiting = set(), list(seeds)
    while waiting:
        if (name := waiting.pop()) not in found:
            found.add(name)
            waiting.extend(neighbours.get(name, ()))
    return found


def _susceptible_states(system: System, targets: set[str]) -> set[str]:
    """Where infections come from, except a group such as the recovered that only they lead to."""
    sources = {one.source for one in system.transfers if one.infection and one.source} - targets
    leads_to: dict[str, set[str]] = {}
    for transfer in system.transfers:
        if transfer.source and transfer.target:
            leads_to.setdefault(transfer.source, set()).add(transfer.target)
    naive = sources - _closure(targets, leads_to)
    entered = {one.target for one in system.transfers if one.source is None or one.source in naive}
    return sources - (_closure(naive, leads_to) - naive - entered)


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
