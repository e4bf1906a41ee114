"""The memory that kernels work in. Python allocates all of it; arrays must be C-contiguous."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from hivfit.engine.kernels.lanes import Rows

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Table = np.ndarray[tuple[int, int], np.dtype[np.float64]]

HAIR = 1e-300
"""Added to a switch's argument, so that one that comes to rest at exactly 0 is on."""


class Model(NamedTuple):
    """A compiled `Program`: addresses of its functions, its sizes, and its constants."""

    initial: int
    rates: int
    observe: int
    switches: int
    timetable: int
    after_event: int
    priors: int
    jacobian: int
    """0 until a solve has turned out stiff."""
    state_count: int
    period_count: int
    """The last of the states, which add up a rate from one output time to the next."""
    output_count: int
    prior_count: int
    switch_count: int
    """Of guards. In order: steps in time, floors in time, other floors, steps that may slide, and
    other steps. The middle three kinds have two each, and their mode is in the second's place."""
    timed_switch_count: int
    floors_from: int
    sliders_from: int
    sliders_to: int
    has_steep_guards: bool
    """Whether any holds a kink, a root, a logarithm or a ratio, whose slope may mislead."""
    event_count: int
    most_occurrences: float
    directions: int
    """Sensitivities to integrate: none, or one per varied parameter. With fewer, all lanes work
    on one problem, and direction d of lane l is that of parameter `WIDTH` d + l."""
    constants: Rows
    modes_at: int
    events_at: int
    probe_at: int
    seeds_at: int
    priors_at: int
    """Where in `Work.outputs` the priors' terms go."""


class Course(NamedTuple):
    """Where to integrate, and how closely; see `Accuracy`."""

    t0: float
    times: Floats
    """Increasing, and none before `t0`."""
    relative: float
    floor: float
    longest_step: float
    most_steps: float
    controls_sensitivities: bool


class Work(NamedTuple):
    """The integrator's state. A "block" is the states followed by their sensitivities."""

    y: Rows
    y_next: Rows
    y_stage: Rows
    rates: Rows
    """The block's derivative at `y`."""
    rates_next: Rows
    slopes: Rows
    """Ten blocks, for the stages of a step."""
    floors: Rows
    """The size that each state is taken to have at least, when its error is judged."""
    matrix: Rows
    order: Rows
    """The row permutation of `matrix`, and then room for one vector."""
    switches: Rows
    switches_next: Rows
    slack: Rows
    """How far on the wrong side of zero each guard was left when its switch flipped."""
    slid: Rows
    """For the first guard of each switch that may slide, when it first did; else infinity."""
    flipped: Rows
    """The guard that flipped last, other than to begin a slide."""
    timetable: Rows
    occurrences: Rows
    """How many events have happened."""
    delays: Rows
    """Sensitivities of the time of the last flip or event."""
    outputs: Rows
    """For each time: the outputs, followed by their sensitivities. Then the priors' terms alike."""
    outcome: Rows
    """A `Solve`, the time reached, and the number of steps that were tried."""


class Observations(NamedTuple):
    """The data, and then the priors' terms."""

    rows: Integers
    """Where in `Work.outputs` the model's value for each observation is."""
    earlier: Integers
    """For a total over a period, where it begins: the parts after that one are added. Else -1."""
    weights: Floats
    """What each residual is multiplied by; for binomial noise, one over the trials."""
    groups: Integers
    """The noise group of each observation, or -1 for a term that only holds a bound."""
    limits: Floats
    """An observation below its limit says no more than that."""
    ceilings: Floats
    """Nor does one above its ceiling."""
    families: Integers
    """The `Family` of each group. With no groups, the cost is the sum of squares."""
    known: Floats
    """Each group's sd or size; NaN to estimate it."""
    values: Rows
    fitted: Rows
    slopes: Rows
    """Half the derivative of the cost in each fitted value."""
    curvatures: Rows
    """Half the expected second derivative."""
    spreads: Rows
    """Each group's sd or size in the last evaluation."""
    costs: Rows
    """Each group's part of the cost."""


class Space(NamedTuple):
    """Coordinates u: a parameter is exp(u) if its spread is 0, else centre + spread sinh(u)."""

    slots: Integers
    centre: Floats
    spread: Floats
    lower: Floats
    upper: Floats


class Batch(NamedTuple):
    """Problems to solve, one to a row, and room for their answers."""

    points: Table
    """Starts on the way in, optima on the way out, in search coordinates."""
    targets: Table
    """Observed values: a row for each problem, or one row for all."""
    costs: Floats
    outcomes: Integers
    evaluations: Integers
    tolerance: float
    """Stop when the cost is expected to fall by less than this share of itself."""
    negligible: float
    """A fall in cost that is mere rounding."""
    damping: float
    most_evaluations: int
    most_steps: float = math.inf
    """Solver steps that one problem may try, over all its solves."""


class Scratch(NamedTuple):
    """The optimisers' state. A "quadratic" is a gradient followed by a Hessian's lower half."""

    point: Rows
    trial: Rows
    detour: Rows
    """Where a trial that failed may lead."""
    step: Rows
    pinned: Rows
    scaling: Rows
    quadratic: Rows
    trial_quadratic: Rows
    factor: Rows
    problem: Rows
    """The problem that each lane is working on, or -1."""
    simplex: Table
    """A vertex to a row, with its cost last."""
