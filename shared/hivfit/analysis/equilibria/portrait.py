"""The data of a phase portrait in the plane of two states."""

from dataclasses import replace

import numpy as np

from hivfit.analysis.equilibria.numerical import Survey
from hivfit.analysis.equilibria.request import PhasePortraitRequest
from hivfit.analysis.equilibria.result import PhasePortrait, PhaseTrajectory, PlanePoints
from hivfit.analysis.equilibria.stability import spectrum
from hivfit.dynamics.conservation import conserved_totals
from hivfit.engine.solver import Solver
from hivfit.engine.verified import solve_verified
from hivfit.errors import AnalysisError
from hivfit.models.evaluate import Array, evaluate
from hivfit.models.expression import TIME, number, substitute, symbol, symbols_in
from hivfit.models.system import Constant
from hivfit.schema import Notice, finite_list
from hivfit.warning_codes import Warn

_TIMES = 301
_NULLCLINE_GRID = 61


class _Plane:
    """Other states keep the conserved totals, or else stay at the first stable equilibrium."""

    def __init__(self, survey: Survey, axes: list[str]) -> None:
        dynamics = survey.dynamics
        self.system, self.constants, self.axes = dynamics.system, dynamics.constants, axes
        starts = evaluate(self.system.initial, self.constants).tolist()
        self.initial = dict(zip(self.system.states, starts, strict=True))
        stable = [dynamics.named(one.point) for one in survey.possible if one.stable]
        self._anchor = self.initial | (stable[0] if stable else {})
        rates = dict(zip(self.system.states, self.system.rates, strict=True))
        self._rates = [rates[name] for name in axes]
        order = dict.fromkeys([*axes, *dynamics.states])
        totals = conserved_totals({name: rates[name] for name in order}, self.constants)
        self._totals = {name: weights for name, weights in totals.items() if name not in axes}
        used = symbols_in(self._rates)
        used = used.union(*(weights for name, weights in self._totals.items() if name in used))
        self.held = {
            name: value
            for name, value in self._anchor.items()
            if name in used and name not in (*axes, *self._totals)
        }

    def states(self, x: Array, y: Array) -> dict[str, Array]:
        """NaN where a total leaves too few people for the other states."""
        state = {name: np.full_like(x, value) for name, value in self._anchor.items()}
        state |= dict(zip(self.axes, (x, y), strict=True))
        for name, weights in self._totals.items():
            gain = sum(float(w) * (state[key] - self.initial[key]) for key, w in weights.items())
            state[name] = state[name] - gain
        if not self.system.transfers:
            return state
        table = np.array(list(state.values()))
        possible = table.min(axis=0) >= -1e-12 * np.abs(table).max(axis=0)
        return {name: np.where(possible, np.maximum(one, 0), np.nan) for name, one in state.items()}

    def field(self, x: Array, y: Array) -> Array:
        return evaluate(self._rates, {**self.constants, **self.states(x, y)})


class _Tracer:
    """Solves the whole model from any state, with its rates held at t0 and no events."""

    def __init__(self, plane: _Plane, duration: float) -> None:
        system, self._axes, self._t0 = plane.system, plane.axes, plane.constants["t"]
        starts = [f"start of {name}" for name in system.states]
        movable = replace(
            system,
            events=(),
            initial=tuple(map(symbol, starts)),
            rates=tuple(substitute(system.rates, {TIME: number(self._t0)})),
            parameters={**system.parameters, **dict.fromkeys(starts, Constant(1.0))},
        )
        self._starts = dict(zip(system.states, starts, strict=True))
        # Closer together at first, when the fast motions have yet to die away.
        times = duration * np.linspace(0, 1, _TIMES) ** 3
        self._solver = Solver(movable, self._axes, 0.0, times)
        self.trajectories: list[PhaseTrajectory] = []
        self.warnings: list[Notice] = []

    def trace(self, state: dict[str, float]) -> None:
        solver = self._solver
        solver.fix(solver.system.values | {self._starts[name]: state[name] for name in state})
        try:
            solution = solve_verified(solver, np.empty(0))
        except AnalysisError as error:
            self.skip([state[name] for name in self._axes], error.detail)
            return
        x, y = solution.outputs.T.tolist()
        self.trajectories.append(PhaseTrajectory(time=(self._t0 + solver.times).tolist(), x=x, y=y))
        self.warnings += solution.warnings

    def skip(self, start: list[float], reason: str) -> None:
        message = f"The trajectory from ({start[0]:g}, {start[1]:g}) is left out. {reason}"
        self.warnings.append(Warn.no_trajectory(message))


def phase_portrait(
    survey: Survey, request: PhasePortraitRequest
) -> tuple[PhasePortrait, list[Notice]]:
    plane = _Plane(survey, [request.x, request.y])
    tracer = _Tracer(plane, request.duration or _duration(survey))
    tracer.trace(plane.initial)
    resting = [plane.initial, *(survey.dynamics.named(one.point) for one in survey.possible)]
    seen_x, seen_y = ([one[name] for one in resting if name in one] for name in plane.axes)
    for path in tracer.trajectories:
        seen_x, seen_y = seen_x + path.x, seen_y + path.y
    ranges = np.array([request.x_range or _span(seen_x), request.y_range or _span(seen_y)])
    shares = np.array([[0.2, 0.2], [0.7, 0.2], [0.2, 0.7], [0.7, 0.7]])
    spread = (ranges[:, 0] * (1 - shares) + ranges[:, 1] * shares).tolist()
    for start in spread if request.starts is None else request.starts:
        state = {name: float(one) for name, one in plane.states(*map(np.array, start)).items()}
        if np.isfinite(list(state.values())).all():
            tracer.trace(state)
        elif request.starts is not None:
            tracer.skip(start, "A state would start negative.")
    x, y = _grid(ranges, request.grid)
    dx, dy = plane.field(x, y)
    portrait = PhasePortrait(
        x_state=request.x,
        y_state=request.y,
        x=x[0].tolist(),
        y=y[:, 0].tolist(),
        dx=[finite_list(row) for row in dx],
        dy=[finite_list(row) for row in dy],
        held=plane.held,
        nullclines={name: _nullcline(plane, at, ranges) for at, name in enumerate(plane.axes)},
        trajectories=tracer.trajectories,
    )
    if plane.held:
        message = (
            f"The vector field and nullclines hold {', '.join(list(plane.held)[:10])} fixed. "
            "Trajectories solve the whole model, so they need not follow the arrows."
        )
        tracer.warnings.append(Warn.portrait_is_a_slice(message))
    return portrait, tracer.warnings


def _duration(survey: Survey) -> float:
    """Long enough to reach a stable equilibrium, or else to see the model move."""
    settling = [
        float(-one.eigenvalues.real.max())
        for one in survey.possible
        if one.stable and len(one.eigenvalues)
    ]
    if settling:
        return min(10 / min(settling), 1e15)
    dynamics = survey.dynamics
    slopes = dynamics.reduced(dynamics.equations(dynamics.initial[None])[1][0])
    pace = float(np.abs(spectrum(np.nan_to_num(slopes, posinf=0, neginf=0))).max(initial=0.0))
    return min(20 / pace, 1e15) if pace else 1.0


def _span(values: list[float]) -> list[float]:
    low, high = 1.1 * min(0.0, *values), 1.1 * max(0.0, *values)
    return [low, high] if low < high else [0.0, 1.0]


def _grid(ranges: Array, count: int) -> Array:
    shares = np.linspace(0, 1, count)
    return np.array(np.meshgrid(*(low * (1 - shares) + high * shares for low, high in ranges)))


def _nullcline(plane: _Plane, axis: int, ranges: Array) -> PlanePoints:
    """Bisects every edge of a grid along which the rate changes sign."""
    grid = _grid(ranges, _NULLCLINE_GRID)
    low = np.hstack([grid[:, :-1].reshape(2, -1), grid[:, :, :-1].reshape(2, -1)])
    high = np.hstack([grid[:, 1:].reshape(2, -1), grid[:, :, 1:].reshape(2, -1)])
    first, last = plane.field(*low)[axis], plane.field(*high)[axis]
    crossed = np.sign(first) * np.sign(last) < 0
    low, high, first, last = low[:, crossed], high[:, crossed], first[crossed], last[crossed]
    for _ in range(40):
        middle = (low + high) / 2
        same = np.sign(plane.field(*middle)[axis]) == np.sign(first)
        low, high = np.where(same, middle, low), np.where(same, high, middle)
    # The sign also changes at a pole or a jump, but there the rate does not shrink.
    zero = np.abs(plane.field(*low)[axis]) <= 1e-6 * np.abs(first - last)
    x, y = np.hstack([low[:, zero], grid[:, plane.field(*grid)[axis] == 0]]).tolist()
    return PlanePoints(x=x, y=y)
