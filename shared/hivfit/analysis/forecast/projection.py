"""One fit's forecast: at its estimates, and for bootstrap replicates."""

import numpy as np

from hivfit.analysis.forecast.diagnostics import Course, scenario_doubts
from hivfit.analysis.forecast.request import ForecastPlan, Source
from hivfit.analysis.forecast.scenarios import changed_system, with_tallies
from hivfit.engine.accuracy import REFINING
from hivfit.engine.solver import Solver
from hivfit.engine.verified import quickest_accuracy, solve_verified
from hivfit.errors import AnalysisError
from hivfit.inference.replicates.loop import Refitter, replicate
from hivfit.inference.replicates.sources import Parametric, draw_around
from hivfit.models.evaluate import Array
from hivfit.schema import Notice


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
            warnings += [one.about(who) for one in verified.warnings]
            seen = dict(zip(survey.outputs, verified.outputs.T, strict=True))
            constants = solver.system.values | self.source.estimates
            courses.append(Course(solver.system, seen, constants, self.times))
            if name:
                since = min(change.since for change in scenarios[name])
                warnings += scenario_doubts(who, courses[0], courses[-1], since)
        return self._tables(solved, solved[0][..., self._observed])[0], warnings

    def replicates(self, numbers: range) -> Array:
        """A table for each, with NaN where its refit or a solve failed.

        A replicate scales an estimated sd for its data and for its new observations alike. A model
        that is linear in its parameters so gets Student's exact intervals.
        """
        fit = self.source.plan.estimator.refitter(self.source.plan, self.estimates)
        noise = Parametric(fit.own_noise, np.maximum(fit.own_noise.freedoms, 1.0), keep_scales=True)
        values, scales = replicate(noise, fit.under_own_noise(), self.plan.request.seed, numbers)
        refitted = np.isfinite(values).all(axis=1)
        values[~refitted] = self.estimates
        solved = [
            solver.solve_many(values, quickest_accuracy(solver, self.estimates, REFINING, 1e-8))
            for solver in self.solvers
        ]
        curves = solved[0][..., self._observed]
        tables = self._tables(solved, self._observe(fit, curves, scales, numbers))
        tables[~refitted] = np.nan
        return tables

    def _observe(self, fit: Refitter, curves: Array, scales: Array, numbers: range) -> Array:
        """New observations around `curves`, each with the noise of its series' latest row."""
        data, noise = fit.problem.data, fit.problem.noise
        latest = [
            int(np.where(data.output == data.names.index(name), data.time, -np.inf).argmax())
            for name in self.plan.observed
        ]
        defined = np.isfinite(curves)
        drawn = np.where(defined, curves, 0.0)
        for table, scale, number in zip(drawn, scales, numbers, strict=True):
            # Counts use up random numbers according to their means, so no stream can be shared.
            rng = np.random.default_rng([self.plan.request.seed, 2, number])
            for column, row in enumerate(latest):
                group = noise.group[row]
                spread = np.full(len(table), fit.own_noise.spreads[row] * scale[group])
                distribution = noise.groups[group].distribution
                with np.errstate(over="ignore", invalid="ignore"):
                    table[:, column] = draw_around(rng, distribution, table[:, column], spread)
        return np.where(defined, drawn, np.nan)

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
