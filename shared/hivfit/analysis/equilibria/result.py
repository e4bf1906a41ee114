"""What the equilibria analysis reports."""

from typing import Literal

from hivfit.schema import FittedResult, Schema

EquilibriumType = Literal[
    "node", "spiral", "saddle", "non-hyperbolic", "non-isolated", "non-smooth"
]


class JacobianEigenvalue(Schema):
    """A rate of growth near an equilibrium, as a complex number."""

    re: float
    """Negative where a disturbance dies away."""
    im: float
    """The angular frequency at which it oscillates."""


class RouthHurwitzTest(Schema):
    """Stability from the characteristic polynomial, without its roots."""

    determinants: list[float | None]
    """The leading minors of the Hurwitz matrix. Null where one is too large for a number."""
    stable: bool | None
    """True if all are positive. Null on the border between stable and unstable."""


class EquilibriumPoint(Schema):
    """A state at which the model rests, and whether it returns there."""

    state: dict[str, float]
    """By name. Accumulators are left out."""
    disease_free: bool | None
    """Whether nobody is infected. Null for a model without infections, and for a `negative`
    state that is not disease-free: that is no endemic state."""
    negative: bool = False
    """Whether a state is below 0, which only a model of equations allows. No population is."""
    stable: bool | None
    """Whether small disturbances die away. Null where the eigenvalues do not decide."""
    type: EquilibriumType
    """How trajectories pass near it. Nodes and spirals can be stable or unstable."""
    eigenvalues: list[JacobianEigenvalue]
    """Largest real part first. Empty where the rates have no derivative."""


class Equilibrium(EquilibriumPoint):
    """An equilibrium with the linear analysis behind its verdict."""

    formulas: dict[str, str] | None
    """Each state in the model language. A state that equals its own name is free."""
    residual: float
    """The largest rate here, relative to the size of the terms that cancel in it."""
    directions: list[dict[str, float]]
    """The directions in which further equilibria adjoin. Empty for an isolated one."""
    accumulation: dict[str, float | None]
    """How fast each accumulator grows here. Null where that is undefined."""
    jacobian: list[list[float]] | None
    """By rows, over `independent_states`. Null where the rates have no derivative."""
    characteristic_polynomial: list[float | None] | None
    """Coefficients, highest power first. Null above 16 independent states."""
    routh_hurwitz: RouthHurwitzTest | None
    """Null where there is no characteristic polynomial."""


class ConservedTotal(Schema):
    """A weighted sum of states that never changes."""

    weights: dict[str, float]
    """By state."""
    value: float
    """Set by the initial values."""
    eliminated: str
    """The state that follows from the others, and is left out of the Jacobian."""


class PlanePoints(Schema):
    """Points in the plane of a phase portrait."""

    x: list[float]
    y: list[float]


class PhaseTrajectory(PlanePoints):
    """A solution of the whole model, seen in the plane."""

    time: list[float]


class PhasePortrait(Schema):
    """A vector field, its nullclines and some trajectories."""

    x_state: str
    y_state: str
    x: list[float]
    """The grid's columns."""
    y: list[float]
    """The grid's rows."""
    dx: list[list[float | None]]
    """The rate of `x_state`, by row and column. Null where it is undefined or out of reach."""
    dy: list[list[float | None]]
    """The rate of `y_state`, likewise."""
    held: dict[str, float]
    """Other states that those rates use, and their values. If any, the field is only a slice."""
    nullclines: dict[str, PlanePoints]
    """For each of the two states, unordered points at which its rate is zero."""
    trajectories: list[PhaseTrajectory]
    """From the initial values, then from each start."""


class ParameterSweepPoint(Schema):
    """The model at one value of the swept parameter."""

    value: float
    r0: float | None
    """Null where it is undefined."""
    equilibria: list[EquilibriumPoint]
    """Found by the numerical search alone."""


class ParameterSweep(Schema):
    """R0 and the equilibria along one parameter."""

    parameter: str
    points: list[ParameterSweepPoint]


class EquilibriaResult(FittedResult):
    """R0, the states at which a model rests, and their stability."""

    r0: float | None
    """Basic reproduction number. Null for a model without infections, or where undefined."""
    r0_formula: str | None
    """In the model language. A state in it stands for its value in `r0_state`."""
    r0_state: dict[str, float] | None
    """The population without disease into which R0 counts infections."""
    infection_terms: dict[str, str] | None = None
    """For a model of equations, the terms taken as each state's new infections, in the form of the
    model's `infections`. Null for a model of flows, or if there are none."""
    equilibria: list[Equilibrium]
    """Disease-free ones first and `negative` ones last. A model of flows has none of the latter."""
    complete: bool
    """True if it is proven that there are no others."""
    independent_states: list[str]
    """The rows and columns of each Jacobian."""
    conserved: list[ConservedTotal]
    """Equilibria are sought, and judged, at these totals."""
    accumulators: list[str]
    """States that only count, such as deaths so far. They need not come to rest."""
    jacobian_formulas: list[list[str]] | None
    """The Jacobian at any state, by rows, in the model language."""
    portrait: PhasePortrait | None
    """Null unless asked for."""
    sweep: ParameterSweep | None
    """Null unless asked for."""
