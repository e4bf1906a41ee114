"""What `transitions` returns."""

from typing import Literal

from hivfit.analysis.transitions.request import TransitionMethod
from hivfit.schema import Result, Schema


class TransitionEigenvalue(Schema):
    """An eigenvalue of an estimated matrix."""

    re: float
    im: float


class LocalTransition(Schema):
    """The matrix that carries a few state vectors exactly to later ones."""

    origins: list[float]
    """The times of those vectors."""
    matrix: list[list[float]]
    """By rows, for one step."""
    condition: float
    """The factor by which relative errors in the data can grow in this matrix."""


class TransitionSeries(Schema):
    """One state, as observed and as the estimate has it."""

    time: list[float]
    observed: list[float]
    fitted: list[float | None]
    """T times the observation a step before, and null where there is none. For a continuous
    method, the fitted curve."""
    residual: list[float | None]
    """Observed less fitted."""


class DominantTerm(Schema):
    """The least-squares fit of amplitude * exp(exponent * (t - t0)) to the norm of N."""

    amplitude: float
    exponent: float
    t0: float


class DiagnosisConstants(Schema):
    """Two states read as Chen et al.'s linear model of diagnosis, with rates per time unit."""

    diagnosed: str
    """The state taken as N1."""
    undiagnosed: str
    """The state taken as N0."""
    delta: float
    """The rate at which the undiagnosed are diagnosed."""
    beta: float | None
    """The share of those infected by N1 who know at once. Null where gamma1 is 0."""
    gamma0: float
    """The rate of transmission by the undiagnosed."""
    gamma1: float
    """The rate of transmission by the diagnosed."""
    impossible: list[Literal["delta", "beta", "gamma0", "gamma1"]]
    """Those that are a negative rate, or a share outside [0, 1]."""


class TransitionsResult(Result):
    """An estimate of T, how well it fits, and what it implies."""

    states: list[str]
    method: TransitionMethod
    step: float
    """The time that one multiplication by `matrix` covers."""
    matrix: list[list[float]]
    """T by rows, with N(t + step) = T N(t). For a continuous method, exp(M step)."""
    eigenvalues: list[TransitionEigenvalue]
    """Of T, largest modulus first."""
    rates: list[list[float]]
    """M by rows: (T - I) / step, or for a continuous method the matrix in dN/dt = M N."""
    exponents: list[TransitionEigenvalue]
    """The eigenvalues of M, largest real part first."""
    sse: float
    """The sum of the squared residuals in `series`."""
    all_lags_sse: float | None
    """For `all-lags`: the sum that it minimises."""
    condition: float
    """The factor by which relative errors in the data can grow in the matrix."""
    series: dict[str, TransitionSeries]
    local_estimates: list[LocalTransition]
    """For the pairs, their means and `root`: the exact solutions behind `matrix`. For
    `consecutive-pair` without `origins`, those of every run of consecutive times."""
    dominant: DominantTerm | None
    """For `continuous-dominant`."""
    constants: DiagnosisConstants | None
    """For two states."""
