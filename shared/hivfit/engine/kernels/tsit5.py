"""One explicit Runge-Kutta step of order 5(4).

Ch. Tsitouras, "Runge-Kutta pairs of order 5(4) satisfying only the first column simplifying
assumption", Computers & Mathematics with Applications 62 (2011).
"""

from hivfit.engine.kernels.lanes import Lanes, Rows, call, greater, inlined, splat
from hivfit.engine.kernels.structures import Model, Work

C = (0.161, 0.327, 0.9, 0.9800255409045097)
A2 = (0.161,)
A3 = (-0.008480655492356989, 0.335480655492357)
A4 = (2.8971530571054935, -6.359448489975075, 4.3622954328695815)
A5 = (5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525)
A6 = (
    5.86145544294642,
    -12.92096931784711,
    8.159367898576159,
    -0.071584973281401,
    -0.028269050394068383,
)
B = (
    0.09646076681806523,
    0.01,
    0.4798896504144996,
    1.379008574103742,
    -3.290069515436081,
    2.324710524099774,
)
E = (
    -0.00178001105222577714,
    -0.0008164344596567469,
    0.007880878010261995,
    -0.1447110071732629,
    0.5823571654525552,
    -0.45808210592918697,
    1 / 66,
)


@inlined
def explicit_step(model: Model, work: Work, t: Lanes, h: Lanes, controlled: int) -> Rows:
    """Fill `y_next` and `rates_next`; return the error of the first `controlled` components."""
    size = model.state_count * (model.directions + 1)
    rates, constants, directions = model.rates, model.constants, model.directions
    y, stage, k1, k7 = work.y, work.y_stage, work.rates, work.rates_next
    k2 = work.slopes
    k3, k4, k5, k6 = k2 + size, k2 + 2 * size, k2 + 3 * size, k2 + 4 * size
    for i in range(size):
        stage[i] = y[i] + (h * A2[0]) * k1[i]
    call(rates, t + C[0] * h, stage, constants, k2, directions)
    for i in range(size):
        stage[i] = y[i] + (h * A3[0]) * k1[i] + (h * A3[1]) * k2[i]
    call(rates, t + C[1] * h, stage, constants, k3, directions)
    for i in range(size):
        stage[i] = y[i] + (h * A4[0]) * k1[i] + (h * A4[1]) * k2[i] + (h * A4[2]) * k3[i]
    call(rates, t + C[2] * h, stage, constants, k4, directions)
    for i in range(size):
        early = y[i] + (h * A5[0]) * k1[i] + (h * A5[1]) * k2[i]
        stage[i] = early + (h * A5[2]) * k3[i] + (h * A5[3]) * k4[i]
    call(rates, t + C[3] * h, stage, constants, k5, directions)
    for i in range(size):
        early = y[i] + (h * A6[0]) * k1[i] + (h * A6[1]) * k2[i] + (h * A6[2]) * k3[i]
        stage[i] = early + (h * A6[3]) * k4[i] + (h * A6[4]) * k5[i]
    call(rates, t + h, stage, constants, k6, directions)
    for i in range(size):
        early = B[0] * k1[i] + B[1] * k2[i] + B[2] * k3[i]
        work.y_next[i] = y[i] + h * (early + B[3] * k4[i] + B[4] * k5[i] + B[5] * k6[i])
    call(rates, t + h, work.y_next, constants, k7, directions)
    for i in range(controlled):
        early = E[0] * k1[i] + E[1] * k2[i] + E[2] * k3[i] + E[3] * k4[i]
        k2[i] = h * (early + E[4] * k5[i] + E[5] * k6[i] + E[6] * k7[i])
    return k2


@inlined
def fastest_rate(model: Model, work: Work, floor: Lanes) -> Lanes:
    """After a step, an estimate of the Jacobian's largest eigenvalue.

    The last two stages share their time, so their slopes differ through the states alone
    (Hairer and Wanner, Solving Ordinary Differential Equations II, section IV.2).
    """
    k6 = work.slopes + 4 * model.state_count * (model.directions + 1)
    rise, run = splat(0.0), splat(1e-300)
    for i in range(model.state_count):
        weight = 1.0 / (abs(work.y_next[i]) + floor)
        rise = greater(abs(work.rates_next[i] - k6[i]) * weight, rise)
        run = greater(abs(work.y_next[i] - work.y_stage[i]) * weight, run)
    return rise / run
