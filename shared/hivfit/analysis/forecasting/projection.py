"""One fit's forecast: at its estimates, and for bootstrap replicates."""

import numpy as np

from hivfit.analysis.draws import by_replicate
from hivfit.analysis.fitting.problem import Problem
from hivfit.analysis.fitting.sampling import OwnNoise, draw_around
from hivfit.analysis.forecasting.effects import Course, scenario_doubts
from hivfit.analysis.forecasting.request import ForecastPlan, Source
from hivfit.analysis.forecasting.scenarios import changed_system, with_tallies
from hivfit.engine.accuracy import REFINING
from hivfit.engine.optimise import REFIT
from hivfit.engine.solver import Solver
from hivfit.engine.verified import quickest_accuracy, solve_verified
from hivfit.errors import AnalysisError
from hivfit.models.evaluate import Array
from hivfit.schema import Notice

_VALUES_AT_ONCE = 500_000


class Projection:
    """Tables are laid out as `ForecastPlan` says."""

    def __init__(self, plan: ForecastPlan, source: Source) -> None:
        self.plan, self.source = plan, source
        self.times = np.array(plan.times)
        self.solvers = []
        """The baseline, then each scenario."""
        for changes in ([], *plan.request.scenarios.values()):
            system = changed_system(source.plan.model, changes)
            system, tallies = with_tallies(system, plan.tallies, plan.request.counted)
            outputs = [*plan.observables, *tallies]
            self.solvers.append(
                Solver(system, outputs, source.plan.t0, self.times, system.estimated)
            )
        self.estimates = np.array([source.estimates[name] for name in self.solvers[0].varied])
        self._observed = [plan.observables.index(name) for name in plan.observed]

    def point(self) -> tuple[Array, list[Notice]]:
        """The checked table at the estimates. Raises `AnalysisError` if there is none."""
        solved, courses, warnings, scenarios = [], [], [], self.plan.request.scenarios
        for name, solver in zip((None, *scenarios), self.solvers, strict=True):
            who = self.source.member.model + (f" in {name}" if name else "")
            survey = solver.surveying(self.times)
            try:
                verified = solve_verified(survey, self.estimates)
            except AnalysisError as error:
                raise AnalysisError(error.code, f"{who}: {error.detail}") from None
            columns = [survey.outputs.index(output) for output in solver.outputs]
            solved.append(verified.outputs[None][..., columns])
            warnings += [
                Notice(code=one.code, message=f"{who}: {one.message}") for one in verified.warnings
            ]
            seen = dict(zip(survey.outputs, verified.outputs.T, strict=True))
            constants = solver.system.values | self.source.estimates
            courses.append(Course(solver.system, seen, constants, self.times))
            if name:
                since = min(change.since for change in scenarios[name])
                warnings += scenario_doubts(who, courses[0], courses[-1], since)
        return self._tables(solved, solved[0][..., self._observed])[0], warnings

    def replicates(self, numbers: range) -> Array:
        """A table for each, with NaN where its refit or a solve failed."""
        bootstrap = _Bootstrap(self.source, self.estimates, self.plan.request.seed)
        values, scales = bootstrap.refit(numbers)
        refitted = np.isfinite(values).all(axis=1)
        values[~refitted] = self.estimates
        solved = [
            solver.solve_many(values, quickest_accuracy(solver, self.estimates, REFINING, 1e-8))
            for solver in self.solvers
        ]
        curves = solved[0][..., self._observed]
        tables = self._tables(
            solved, bootstrap.observe(self.plan.observed, curves, scales, numbers)
        )
        tables[~refitted] = np.nan
        return tables

    def _tables(self, solved: list[Array], observations: Array) -> Array:
        baseline, count = solved[0], len(self.plan.observables)
        columns = [baseline[..., :count], observations]
        for changes, outputs in zip(self.plan.request.scenarios.values(), solved[1:], strict=True):
            with np.errstate(invalid="ignore"):
                averted = baseline[..., count:] - outputs[..., count:]
            # Until the first change the two differ by the solver's error alone.
            averted[:, self.times <= min(change.since for change in changes)] = 0.0
            columns += [outputs[..., :count], averted]
        return np.concatenate(columns, axis=2)


class _Bootstrap:
    """Draws from a fit's noise model, in which an estimated sd is itself uncertain.

    Each replicate scales such an sd by the root of dof/chi-squared, for its data and for its new
    observations alike. A model that is linear in its parameters so gets Student's exact intervals.
    """

    def __init__(self, source: Source, estimates: Array, seed: int) -> None:
        self.problem = problem = Problem(source.plan)
        self.estimates, self.seed = estimates, seed
        self.own = OwnNoise(problem, estimates)

    def refit(self, numbers: range) -> tuple[Array, Array]:
        """By replicate: the estimates, NaN if the refit failed, and each noise group's scale."""
        groups = len(self.problem.noise.groups)
        width = groups + len(self.own.fitted)
        values, scales, most = [], [], max(1, _VALUES_AT_ONCE // width)
        for first in numbers[::most]:
            drawn = by_replicate(
                self._draw, self.seed, first, min(first + most, numbers.stop), width
            )
            scales.append(drawn[:, :groups].copy())
            found = np.tile(self.estimates, (len(drawn), 1))
            if len(self.estimates):
                data = np.ascontiguousarray(drawn[:, groups:])
                found = self.problem.minimise(found, self.own.accuracy, REFIT, data).converged()
            values.append(found)
        return np.concatenate(values), np.concatenate(scales)

    def observe(self, names: list[str], curves: Array, scales: Array, numbers: range) -> Array:
        """New observations around `curves`, each with the noise of its series' latest row."""
        data, noise = self.problem.data, self.problem.noise
        latest = [
            int(np.where(data.output == data.names.index(name), data.time, -np.inf).argmax())
            for name in names
        ]
        defined = np.isfinite(curves)
        drawn = np.where(defined, curves, 0.0)
        for table, scale, replicate in zip(drawn, scales, numbers, strict=True):
            # Counts use up random numbers according to their means, so no stream can be shared.
            rng = np.random.default_rng([self.seed, 2, replicate])
            for column, row in enumerate(latest):
                group = noise.group[row]
                spread = np.full(len(table), self.own.spreads[row] * scale[group])
                distribution = noise.groups[group].distribution
                with np.errstate(over="ignore", invalid="ignore"):
                    table[:, column] = draw_around(rng, distribution, table[:, column], spread)
        return np.where(defined, drawn, np.nan)

    def _draw(self, rng: np.random.Generator, count: int) -> Array:
        noise = self.problem.noise
        scales, data = np.ones((count, len(noise.groups))), np.tile(self.own.fitted, (count, 1))
        for index, group in enumerate(noise.groups):
            own = noise.group == index
            if group.estimates_sd:
                freedom = max(self.own.freedoms[index], 1.0)
                scales[:, index] = np.sqrt(freedom / rng.chisquare(freedom, count))
            spread = self.own.spreads[own] * scales[:, [index]]
            with np.errstate(over="ignore"):
                data[:, own] = draw_around(rng, group.distribution, data[:, own], spread)
        return np.hstack([scales, data])
