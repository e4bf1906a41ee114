"""A model compiled for given outputs and times."""

import copy
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hivfit.engine import WIDTH
from hivfit.engine.accuracy import Accuracy
from hivfit.engine.emit import emit_module
from hivfit.engine.freezing import Switch
from hivfit.engine.jit import MachineCode, compile_ir
from hivfit.engine.kernels import entry
from hivfit.engine.kernels.lanes import Rows
from hivfit.engine.kernels.structures import (
    Batch,
    Course,
    Model,
    Observations,
    Scratch,
    Space,
    Work,
)
from hivfit.engine.outcomes import Method, Solve
from hivfit.engine.program import Program
from hivfit.engine.schedule import Schedule
from hivfit.models.evaluate import Array
from hivfit.models.system import System
from hivfit.models.timetable import MOST_OCCURRENCES

# From this many parameters on, the sensitivities of a lone problem are shared among the lanes.
_FEWEST_SHARED = 2 * WIDTH


@dataclass(frozen=True)
class Solution:
    outcome: Solve
    outputs: Array
    """By time and output. Meaningless unless the outcome is `DONE`."""
    sensitivities: Array
    """By time, varied parameter and output; the middle axis is empty if none were asked for."""
    reached: float
    """The time at which a failed solve stopped."""
    state: Array
    """The states there."""
    priors: Array
    """The priors' terms, and under them a row of their sensitivities to each varied parameter."""
    steps: int
    """How many were tried."""
    chattering: Switch | None = None
    """The switch that ended the solve, if one did."""


class Solver:
    """Holds its working memory, so each thread needs its own."""

    def __init__(
        self,
        system: System,
        outputs: Sequence[str],
        t0: float,
        times: Array,
        varied: Sequence[str] = (),
    ) -> None:
        """`times` must increase and not precede `t0`; `varied` names parameters that may change."""
        self.system = system
        self.outputs = tuple(outputs)
        self.varied = tuple(varied)
        self.t0 = float(t0)
        self.times = np.array(times, dtype=np.float64)
        self.slots = np.array([list(system.parameters).index(name) for name in varied], np.int64)
        self._program, self._code = _compiled(system.structure, self.outputs, self.varied)
        program = self._program
        self._jacobian: MachineCode | None = None
        self._model = Model(
            initial=self._code.address("initial"),
            rates=self._code.address("rates"),
            observe=self._code.address("observe"),
            switches=self._code.address("switches"),
            timetable=self._code.address("timetable"),
            after_event=self._code.address("after_event"),
            priors=self._code.address("priors"),
            jacobian=0,
            state_count=len(program.states),
            period_count=len(system.periodic),
            output_count=len(outputs),
            prior_count=len(system.priors),
            switch_count=len(program.guards),
            timed_switch_count=program.timed_guards,
            floors_from=program.floors_from,
            sliders_from=program.sliders_from,
            sliders_to=program.sliders_to,
            has_steep_guards=program.has_steep_guards,
            event_count=len(system.events),
            most_occurrences=float(MOST_OCCURRENCES),
            directions=len(varied),
            constants=Rows(len(program.constants) + len(varied) ** 2),
            modes_at=program.modes_at,
            events_at=program.events_at,
            probe_at=program.probe_at,
            seeds_at=len(program.constants),
            priors_at=0,
        )
        self._lay_out()
        self.fix(system.values)

    def surveying(self, times: Array) -> "Solver":
        """The same machine code for every observable at other times, without sensitivities."""
        other = copy.copy(self)
        other.outputs = tuple(self.system.observables)
        other.times = np.array(times, dtype=np.float64)
        other._model = self._model._replace(
            observe=self._code.address("observe_all"), output_count=len(other.outputs), directions=0
        )
        other._lay_out()
        return other

    def fix(self, values: Mapping[str, float]) -> None:
        """Set every parameter. Those that are varied are overwritten by each solve."""
        numbers = [values[name] for name in self.system.parameters]
        self._model.constants.array[: len(numbers)] = np.array(numbers)[:, None]

    def solve(self, values: Array, accuracy: Accuracy, seeds: Array | None = None) -> Solution:
        """At these values of the varied parameters.

        With `seeds`, also each output's sensitivity to a change of that size in each parameter.
        """
        count, directions = (0, 0) if seeds is None else (len(self.varied), self.directions(1))
        self._solve_lanes(np.asarray(values, np.float64)[None, :], accuracy, seeds)
        # For the values, and then for each parameter's sensitivities, their block and lane.
        blocks, lanes = (np.append(0, part) for part in _places(count, directions))
        blocks[1:] += 1
        outputs = self._outputs(directions)[:, blocks, :, lanes].transpose(1, 0, 2)
        terms = self._work.outputs.array[self.priors_at :][: (directions + 1) * self.prior_count]
        priors = terms.reshape(directions + 1, -1, WIDTH)[blocks, :, lanes]
        lane = int(self._work.outcome.array[0].argmax())
        outcome, reached, steps = self._work.outcome.array[:, lane]
        state = self._work.y.array[: len(self.system.states), lane].copy()
        chatters = int(outcome) == Solve.CHATTER
        return Solution(
            Solve(int(outcome)),
            outputs[:, 0],
            outputs[:, 1:],
            float(reached),
            state,
            priors,
            int(steps),
            self._program.switches[int(self._work.flipped.array[0, lane])] if chatters else None,
        )

    def solve_many(self, values: Array, accuracy: Accuracy) -> Array:
        """Outputs by row of `values`, time and output; NaN for a row that has no solution."""
        result = np.empty((len(values), len(self.times), len(self.outputs)))
        for first in range(0, len(values), WIDTH):
            rows = values[first : first + WIDTH]
            self._solve_lanes(rows, accuracy, None)
            solved = self._work.outcome.array[0] == Solve.DONE
            outputs = np.where(solved, self._outputs(0)[:, 0], np.nan)
            result[first : first + WIDTH] = outputs.transpose(2, 0, 1)[: len(rows)]
        return result

    def slides(self) -> dict[Switch, float]:
        """Each switch along which the last solution ran, with the time at which that began."""
        began = zip(self._program.switches, self._work.slid.array[:, 0].tolist(), strict=True)
        return {switch: time for switch, time in began if math.isfinite(time)}

    def directions(self, problems: int) -> int:
        """The sensitivities that each lane carries when this many problems are solved."""
        count = len(self.varied)
        return -(-count // WIDTH) if problems == 1 and count >= _FEWEST_SHARED else count

    def clear_seeds(self) -> None:
        self._model.constants.array[self._model.seeds_at :] = 0.0

    @property
    def prior_count(self) -> int:
        return self._model.prior_count

    @property
    def priors_at(self) -> int:
        return self._model.priors_at

    def run(self, method: Method, accuracy: Accuracy, directions: int, *search: Any) -> bool:
        """Enter the kernels. False means that the model proved stiff: call again."""
        span = float(self.schedule.stops[-1]) - self.t0
        course = Course(
            self.t0,
            self.schedule.stops,
            accuracy.relative,
            accuracy.floor,
            span / accuracy.fewest_steps if self._program.uses_time else math.inf,
            accuracy.most_steps,
            accuracy.sensitivities,
        )
        model = self._model._replace(directions=directions)
        if entry.load()(int(method), model, course, self._work, *search):
            return True
        self._jacobian = _compiled_jacobian(self._program)
        self._model = self._model._replace(jacobian=self._jacobian.address("jacobian"))
        return False

    def _lay_out(self) -> None:
        self.schedule = Schedule(self.system, self.outputs, self.t0, self.times)
        size = len(self.schedule.stops) * len(self.outputs) * (self._model.directions + 1)
        self._model = self._model._replace(priors_at=size)
        self._work = _allocate(self._model)

    def _solve_lanes(self, values: Array, accuracy: Accuracy, seeds: Array | None) -> None:
        constants, count = self._model.constants.array, len(self.varied)
        constants[self.slots] = values[np.arange(WIDTH) % len(values)].T
        directions = 0 if seeds is None else self.directions(1)
        if seeds is not None:
            if self._model.directions != count:
                raise ValueError("this solver has no room for sensitivities")
            self.clear_seeds()
            blocks, lanes = _places(count, directions)
            rows = self._model.seeds_at + blocks * count + np.arange(count)
            constants[rows, lanes] = seeds
            if directions == count:
                constants[rows] = seeds[:, None]
        while not self.run(Method.SOLVE, accuracy, directions, *_no_search()):
            pass

    def _outputs(self, directions: int) -> Array:
        shape = (len(self.schedule.stops), directions + 1, len(self.outputs), WIDTH)
        raw = self._work.outputs.array[: math.prod(shape[:3])].reshape(shape)
        return self.schedule.at_times(raw)


def _places(count: int, directions: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The direction and the lane that hold each parameter's sensitivities."""
    return np.divmod(np.arange(count), WIDTH if directions < count else 1)


@lru_cache(maxsize=16)
def _compiled(
    system: System, outputs: tuple[str, ...], varied: tuple[str, ...]
) -> tuple[Program, MachineCode]:
    """Saves writing the IR again for a model whose values alone differ."""
    program = Program(system, outputs, varied)
    return program, compile_ir(emit_module(program, program.explicit()))


@lru_cache(maxsize=16)
def _compiled_jacobian(program: Program) -> MachineCode:
    return compile_ir(emit_module(program, program.implicit()))


def _allocate(model: Model) -> Work:
    n, blocks = model.state_count, model.directions + 1
    size, observed = n * blocks, model.output_count * blocks
    return Work(
        y=Rows(size),
        y_next=Rows(size),
        y_stage=Rows(size),
        rates=Rows(size),
        rates_next=Rows(size),
        slopes=Rows(max(10 * size, observed)),
        floors=Rows(n),
        matrix=Rows(n * n),
        order=Rows(2 * n),
        switches=Rows(2 * model.switch_count * blocks),
        switches_next=Rows(2 * model.switch_count),
        slack=Rows(model.switch_count),
        flipped=Rows(1),
        slid=Rows(model.switch_count),
        timetable=Rows(2 * model.event_count * blocks),
        occurrences=Rows(1),
        delays=Rows(blocks),
        outputs=Rows(model.priors_at + model.prior_count * blocks),
        outcome=Rows(3),
    )


@lru_cache(maxsize=1)
def _no_search() -> tuple[Observations, Space, Batch, Scratch]:
    """Placeholders for the entry's other arguments, which a plain solve does not read."""
    floats, integers, table, rows = np.empty(0), np.empty(0, np.int64), np.empty((0, 0)), Rows(0)
    return (
        Observations(
            integers, integers, floats, integers, floats, floats, integers, floats, *[rows] * 6
        ),
        Space(integers, floats, floats, floats, floats),
        Batch(table, table, floats, integers, integers, 0.0, 0.0, 0.0, 0),
        Scratch(rows, rows, rows, rows, rows, rows, rows, rows, rows, rows, table),
    )
