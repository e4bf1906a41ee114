"""An integral fit before any arithmetic on its data: the equations, the times, the refusals."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from hivfit.deadline import within
from hivfit.errors import InputError
from hivfit.inference.integral.constraints import allowed_values
from hivfit.inference.integral.elimination import data_name
from hivfit.inference.integral.regression import Solutions
from hivfit.inference.integral.structure import (
    Structure,
    find_structure,
    lost_states,
    not_applicable,
    parameters_in,
)
from hivfit.inference.observations import Observations, gather
from hivfit.inference.settings import IntegralSettings, Specification
from hivfit.limits import UNLIMITED, Limits
from hivfit.models.build import build_system
from hivfit.models.evaluate import Array
from hivfit.models.system import System
from hivfit.schema import Notice
from hivfit.warning_codes import Warn


@dataclass(frozen=True)
class Setup:
    settings: IntegralSettings
    system: System
    structure: Structure
    allowed: Solutions
    """By the constraints."""
    data: Observations
    time: Array
    """Increasing times at which every series that the regression needs has a value."""

    def samples(self, values: Array) -> dict[str, Array]:
        """From a value for each observation, each series at `time`, with replicates averaged."""
        samples = {"t": self.time}
        shared = np.isin(self.data.time, self.time)
        for name in self.structure.elimination.observables:
            rows = shared & (self.data.output == self.data.names.index(name))
            at = np.searchsorted(self.time, self.data.time[rows])
            samples[data_name(name)] = np.bincount(at, values[rows]) / np.bincount(at)
        return samples


def set_up(plan: Specification, limits: Limits = UNLIMITED) -> Setup:
    settings, system = plan.request.integral or IntegralSettings(), build_system(plan.model)
    structure, data = find_structure(system, plan.observe), gather(plan, with_limits=False)
    needed = structure.elimination.observables
    if not needed:
        raise not_applicable(
            f"no state or sum of states follows from {', '.join(plan.observe)} without an "
            "estimated parameter. Observe states, or use levenberg-marquardt."
        )
    times = [np.unique(data.time[data.output == data.names.index(name)]) for name in needed]
    allowed = allowed_values(settings.constraints, system, limits)
    return Setup(settings, system, structure, allowed, data, reduce(np.intersect1d, times))


def check_integral(plan: Specification, limits: Limits, is_start: bool) -> list[Notice]:
    """Raises `InputError` where the method cannot work, and says what it will leave out.

    `is_start` says that an optimiser goes on from its estimates, with every series and weight.
    """
    setup = within(limits.max_symbolic_seconds, lambda: set_up(plan, limits))
    if setup is None:
        raise not_applicable(
            f"its equations were not derived within {limits.max_symbolic_seconds} s "
            "(HIVFIT_MAX_SYMBOLIC_SECONDS). Use a smaller model, or levenberg-marquardt."
        )
    if not setup.allowed.open.any():
        raise not_applicable("no parameter is left to estimate. Estimate at least one.")
    _check_times(plan, setup, _count_unknowns(setup, limits))
    return _left_out(plan, setup, is_start)


def _count_unknowns(setup: Setup, limits: Limits) -> int:
    """The most that one equation must give. Every parameter must be in reach of some equation."""
    names, structure = setup.system.estimated, setup.structure
    free = {name for name, is_open in zip(names, setup.allowed.open, strict=True) if is_open}
    rates = [balance.rate for balance in structure.closed]
    counts = [len(parameters_in([rate], names) & free) for rate in rates]
    reached = parameters_in(rates, names)
    for pair in structure.pairs:
        forms = [pair.balance.rate, pair.coupling, pair.inflow, pair.growth]
        own = parameters_in(forms, names) & free
        size = (len(own) + 1) ** 2 * len(setup.time)
        limits.check("max_output_values", size, "regression terms", ("dataset",))
        counts.append(len(own - reached) + 1)
        reached |= own
    reached |= parameters_in(list(structure.initial.values()), names)
    tied = setup.allowed.directions[:, setup.allowed.directions[np.isin(names, [*reached])].any(0)]
    missed = [
        name
        for name, row in zip(names, tied, strict=True)
        if name in free - reached and not row.any()
    ]
    if missed:
        lost = lost_states(structure.elimination, [pair.hidden for pair in structure.pairs])
        why = (
            f"{', '.join(lost[:12])} cannot be restored from {', '.join(setup.data.names)}, and no "
            "equation that does without them"
            if lost
            else "no equation that can be integrated from the data"
        )
        raise not_applicable(
            f"{why} holds {', '.join(missed)}. Observe more states, fix {', '.join(missed)}, "
            "or use levenberg-marquardt."
        )
    return max(counts, default=0)


def _check_times(plan: Specification, setup: Setup, unknowns: int) -> None:
    series = ", ".join(plan.observe[name] for name in setup.structure.elimination.observables)
    if len(setup.time) < (fewest := max(unknowns + 1, 3)):
        raise InputError(
            "too_few_times",
            f"Integral matching needs at least {fewest} times with a value in each of {series}, "
            f"and there are {len(setup.time)}. Add some, or use levenberg-marquardt, which takes "
            "each series at its own times.",
            ("dataset",),
        )
    if plan.t0 != (first := float(setup.time[0])):
        raise InputError(
            "start_not_observed",
            f"Integral matching starts from the data, but t0 = {plan.t0:g} and the first time with "
            f"a value in each of {series} is {first:g}. Leave out t0, and set window to "
            f"[{first!r}, null].",
            ("t0",),
        )


def _left_out(plan: Specification, setup: Setup, is_start: bool) -> list[Notice]:
    data, needed, warnings = setup.data, setup.structure.elimination.observables, []
    rows = np.isin(data.output, [data.names.index(name) for name in needed])
    if skipped := len(np.setdiff1d(data.time[rows], setup.time)):
        message = (
            f"The integrals pass over {skipped} time(s) at which one of {', '.join(needed)} has no "
            "value. The other values at those times count in the SSE only."
        )
        warnings.append(Warn.times_left_out(message))
    if is_start:
        return warnings
    if spare := [name for name in data.names if name not in needed]:
        message = (
            f"{', '.join(spare)} gives no further state, so it counts in the SSE but has no part "
            "in the estimates. An ordinary fit uses every series."
        )
        warnings.append(Warn.series_only_scored(message))
    if plan.request.weights:
        message = "The weights count in the SSE, but have no part in the integral estimates."
        warnings.append(Warn.weights_only_scored(message))
    return warnings
