"""Checks of a country's fit that a close curve does not pass by itself."""

from dataclasses import fields

import numpy as np
from numpy.typing import NDArray

from hivfit.analysis.country.figures import measured
from hivfit.analysis.country.request import EPIDEMIC, CountryPlan
from hivfit.analysis.country.result import InsideBounds
from hivfit.analysis.fit.request import FitPlan
from hivfit.analysis.fit.result import FitResult, misfit_of
from hivfit.engine.accuracy import CAREFUL
from hivfit.engine.solver import Solver
from hivfit.inference.observations import Observations
from hivfit.inference.problem import Problem
from hivfit.inference.search import explore
from hivfit.models.evaluate import Array

# A cohort is followed for this many years, in steps of about a week.
_COHORT = np.linspace(0, 30, 1501)


def held_out(plan: FitPlan) -> dict[str, float]:
    """The misfit of each series when the model is fitted afresh to the others.

    One is left out if they, or it, have no measured values, or if that fit fails.
    """
    whole, found = Problem(plan), {}
    data, series = whole.data, plan.dataset.series
    known = [name for name in plan.observe if measured(series[name])]
    for name in known:
        if not any(other != name and other in EPIDEMIC for other in known):
            continue
        own = data.output == data.names.index(name)
        [end] = explore(Problem(plan, data=_without(data, own)), 0, 1)
        if np.isfinite(end[-2]):
            predicted = whole.per_observation(whole.solver.solve(end[:-2], CAREFUL).outputs)
            found[name] = misfit_of(
                data.value[own & ~data.censored], predicted[own & ~data.censored]
            )
    return {name: misfit for name, misfit in found.items() if misfit is not None}


def _without(data: Observations, rows: NDArray[np.bool_]) -> Observations:
    """The series keeps its name, so that the model need not be compiled again."""
    columns = [getattr(data, column.name) for column in fields(data)[1:]]
    return Observations(data.names, *(column[~rows] for column in columns))


def survival(solver: Solver, estimates: Array) -> float:
    """The median: when AIDS alone has killed half of those who were infected at the start."""
    cohort, off = solver.surveying(solver.t0 + _COHORT), ("transmission", "art_start", "mu")
    solver.fix(solver.system.values | dict.fromkeys(off, 0.0))
    outputs = cohort.solve(np.where(np.isin(solver.varied, off), 0.0, estimates), CAREFUL).outputs
    solver.fix(solver.system.values)
    living = outputs[:, [name in solver.system.states for name in cohort.outputs]].sum(axis=1)
    return float(np.interp(-0.5, -living / living[0], _COHORT))


def inside_bounds(plan: CountryPlan, fit: FitResult) -> InsideBounds:
    """A measured figure counts if it has an upper bound; its lower one may have been a limit."""
    inside = []
    for name, found in fit.series.items():
        series = plan.fit.dataset.series[name]
        low, high = (
            np.array(side or [None] * len(series.time), float)
            for side in (series.lower, series.upper)
        )
        fitted, bounded = np.array(found.fitted), ~np.isnan(high) & ~np.array(series.censored)
        inside += (~(fitted < low) & (fitted <= high))[bounded].tolist()
    return InsideBounds(inside=sum(inside), figures=len(inside))
