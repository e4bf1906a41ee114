"""One fit's forecast, as a table for any values of its parameters."""

import math
from itertools import compress

import numpy as np

from hivfit.analysis.forecast.diagnostics import Course, scenario_doubts
from hivfit.analysis.forecast.request import ForecastPlan, Source
from hivfit.analysis.forecast.scenarios import changed_system, with_tallies
from hivfit.engine.solver import Solver
from hivfit.engine.verified import solve_verified
from hivfit.errors import AnalysisError
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn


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
        self.estimates = self.solvers[0].system.vector(source.estimates)
        self.observations = len(plan.observables) + np.arange(len(plan.observed))
        """The columns of new observations."""
        each = [*plan.observables, *[None] * len(plan.tallies)] * len(plan.request.scenarios)
        self.columns = [*plan.observables, *plan.observed, *each]
        """The observable in each; None for a number averted."""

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
        plain = self.tables(solved)
        [table] = self.anchored(plain.copy())
        turned = (table < 0).any(axis=0) & (plain[0] >= 0).all(axis=0)
        if names := sorted(set(filter(None, compress(self.columns, turned)))):
            message = (
                f"{self.source.member.model}: the anchor takes {', '.join(names)} below 0. Leave "
                "the anchor out, or fit with log-normal noise, under which it is a factor."
            )
            warnings.append(Warn.anchored_below_zero(message))
        return table, warnings

    def scenario_of(self, column: int) -> int:
        """The number among `solvers` of the scenario that has this column."""
        count = len(self.plan.observables)
        return 1 + (column - count - len(self.plan.observed)) // (count + len(self.plan.tallies))

    def anchored(self, tables: Array) -> Array:
        """A shift cancels in a number averted. A factor holds, unless part of it is in the past."""
        anchors, request = self.source.anchors, self.plan.request
        tallies = iter(
            (request.counted[tally] or "", min(change.since for change in changes))
            for changes in request.scenarios.values()
            for tally in self.plan.tallies
        )
        for column, name in enumerate(self.columns):
            counted, since = (name, math.inf) if name else next(tallies)
            if (anchor := anchors.get(counted)) and since >= anchor.time:
                later = self.times > anchor.time
                tables[:, later, column] *= anchor.factor
                tables[:, later, column] += anchor.shift if name else 0.0
        return tables

    def tables(self, solved: list[Array]) -> Array:
        """From each solver's outputs by replicate. New observations are still their curves."""
        baseline, count = solved[0], len(self.plan.observables)
        observed = [self.plan.observables.index(name) for name in self.plan.observed]
        columns = [baseline[..., :count], baseline[..., observed]]
        for changes, outputs in zip(self.plan.request.scenarios.values(), solved[1:], strict=True):
            with np.errstate(invalid="ignore"):
                averted = baseline[..., count:] - outputs[..., count:]
            # Until the first change the two differ by the solver's error alone.
            averted[:, self.times <= min(change.since for change in changes)] = 0.0
            columns += [outputs[..., :count], averted]
        return np.concatenate(columns, axis=2)
