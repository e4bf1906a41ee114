"""One linearly implicit step of order 5(4), for stiff problems.

G. Steinebach, "Construction of Rosenbrock-Wanner method Rodas5P and numerical benchmarks within
the Julia Differential Equations package", BIT Numerical Mathematics 63 (2023).

The Jacobian of states and sensitivities together is block triangular, with the states' own
Jacobian in every diagonal block. One factorisation therefore serves them all.
"""

import numpy as np

from hivfit.engine.kernels.lanes import Lanes, Mask, Rows, call, kernel
from hivfit.engine.kernels.lu import back_substitute, factorise
from hivfit.engine.kernels.structures import Floats, Model, Work

STAGES = 8
GAMMA = 0.21193756319429014


def _triangle(*rows: list[float]) -> Floats:
    return np.array([row + [0.0] * (STAGES - len(row)) for row in ([], *rows)])


# fmt: off
_LATE = [-7.502846399306121, 2.561846144803919, -11.627539656261098, -0.18268767659942256,
         0.030198172008377946]
A = _triangle(
    [3.0],
    [2.849394379747939, 0.45842242204463923],
    [-6.954028509809101, 2.489845061869568, -10.358996098473584],
    [2.8029986275628964, 0.5072464736228206, -0.3988312541770524, -0.04721187230404641],
    _LATE,
    [*_LATE, 1.0],
    [*_LATE, 1.0, 1.0],
)
C = _triangle(
    [-14.155112264123755],
    [-17.97296035885952, -2.859693295451294],
    [147.12150275711716, -1.41221402718213, 71.68940251302358],
    [165.43517024871676, -0.4592823456491126, 42.90938336958603, -5.961986721573306],
    [24.854864614690072, -3.0009227002832186, 47.4931110020768, 5.5814197821558125,
     -0.6610691825249471],
    [30.91273214028599, -3.1208243349937974, 77.79954646070892, 34.28646028294783,
     -19.097331116725623, -28.087943162872662],
    [37.80277123390563, -3.2571969029072276, 112.26918849496327, 66.9347231244047,
     -40.06618937091002, -54.66780262877968, -9.48861652309627],
)
NODES = np.array([0.0, 0.6358126895828704, 0.4095798393397535, 0.9769306725060716,
                  0.4288403609558664, 1.0, 1.0, 1.0])
DRIFTS = np.array([GAMMA, -0.42387512638858027, -0.3384627126235924, 1.8046452872882734,
                   2.325825639765069, 0.0, 0.0, 0.0])
# fmt: on


@kernel
def implicit_step(model: Model, work: Work, t: Lanes, h: Lanes, moving: Mask) -> Rows:
    """Fill `y_next` and `rates_next`; return the error of every component."""
    n = model.state_count
    size = n * (model.directions + 1)
    drift, product = work.slopes + STAGES * size, work.slopes + (STAGES + 1) * size
    _linearise(model, work, t, h, drift, product)
    exchanged = factorise(work.matrix, work.order, n, moving)
    probe = model.constants + model.probe_at
    for stage in range(STAGES):
        k = work.slopes + stage * size
        _stage_rates(model, work, t, h, stage, drift)
        back_substitute(work.matrix, work.order, exchanged, n, k)
        if model.directions:
            for i in range(n):
                probe[i] = k[i]
            call(model.jacobian, t, work.y, model.constants, product, model.directions)
            for i in range(n, size):
                k[i] = k[i] + product[i]
            for block in range(n, size, n):
                back_substitute(work.matrix, work.order, exchanged, n, k + block)
    error = work.slopes + (STAGES - 1) * size
    for i in range(size):
        work.y_next[i] = work.y_stage[i] + error[i]
    call(model.rates, t + h, work.y_next, model.constants, work.rates_next, model.directions)
    return error


@kernel
def _linearise(model: Model, work: Work, t: Lanes, h: Lanes, drift: Rows, column: Rows) -> None:
    """Put 1/(h gamma) - J into the matrix, and the rates' own change with time into `drift`."""
    n = model.state_count
    probe = model.constants + model.probe_at
    for j in range(n):
        probe[j] = 0.0
    probe[n] = 1.0
    call(model.jacobian, t, work.y, model.constants, drift, model.directions)
    probe[n] = 0.0
    for j in range(n):
        probe[j] = -1.0
        call(model.jacobian, t, work.y, model.constants, column, 0)
        probe[j] = 0.0
        column[j] = column[j] + 1.0 / (GAMMA * h)
        for i in range(n):
            work.matrix[i * n + j] = column[i]


@kernel
def _stage_rates(model: Model, work: Work, t: Lanes, h: Lanes, stage: int, drift: Rows) -> None:
    """The right-hand side of one stage's linear system, in that stage's block of slopes."""
    size = model.state_count * (model.directions + 1)
    k, slopes = work.slopes + stage * size, work.slopes
    for i in range(size):
        value = work.y[i]
        for j in range(stage):
            value += A[stage, j] * slopes[j * size + i]
        work.y_stage[i] = value
    call(model.rates, t + NODES[stage] * h, work.y_stage, model.constants, k, model.directions)
    for i in range(size):
        value = k[i] + (DRIFTS[stage] * h) * drift[i]
        for j in range(stage):
            value += (C[stage, j] * (1.0 / h)) * slopes[j * size + i]
        k[i] = value
