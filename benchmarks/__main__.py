"""An M5 refit by hivfit and by scipy, on the same noisy data sets."""

import math
import sys
import time
from collections.abc import Callable

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares

from hivfit import Workspace
from hivfit.analysis.draws import standard_normal
from hivfit.analysis.fitting.planning import plan_fit
from hivfit.analysis.fitting.refits import refit_noisy
from hivfit.limits import Limits
from hivfit.models.evaluate import Array

YEARS, MU, NOISE, TARGET = np.arange(19.0), 1 / 70, 0.05, 75


def rates(y: Array, _t: float, beta: float, gamma: float, kappa: float) -> tuple[float, ...]:
    s, i1, i2, i3, i4 = y.tolist()
    share = (i1 + i2 + i3 + i4) / (s + i1 + i2 + i3 + i4)
    force, leaving = beta * s * share * math.exp(-kappa * share), gamma + MU
    stages = (gamma * i1 - leaving * i2, gamma * i2 - leaving * i3, gamma * i3 - leaving * i4)
    return (100 - force - MU * s, force - leaving * i1, *stages)


def outputs(p: Array, tolerance: float) -> Array:
    start, args = [7000 - 7.3, 7.3, 0, 0, 0], tuple(p.tolist())
    y = odeint(rates, start, YEARS, args, rtol=tolerance, atol=tolerance)
    return np.array([y[:, 1:].sum(axis=1), p[1] * y[:, 4]])


def scipy_refit(truth: Array, data: Array, tolerance: float, stop: float) -> Array:
    def residuals(u: Array) -> Array:
        return outputs(np.exp(u), tolerance).ravel() - data

    return np.exp(least_squares(residuals, np.log(truth), method="lm", ftol=stop, xtol=stop).x)


def loosest_settings(truth: Array, noisy: Array, optima: Array) -> tuple[float, float]:
    """The solver's and the optimiser's tolerances that make scipy just accurate enough."""
    exact = outputs(truth, 1e-13)
    for tolerance in 10 ** -np.arange(5, 12, 0.5):
        if (np.abs(outputs(truth, tolerance) - exact).max(axis=1) / exact.max(axis=1)).max() > 1e-6:
            continue
        for stop in (1e-5, 1e-6, 1e-7, 1e-8):
            found = np.array([scipy_refit(truth, data, tolerance, stop) for data in noisy])
            if np.abs(found / optima - 1).max() <= 1e-4:
                return tolerance, stop
    raise RuntimeError("scipy reached the required accuracy at no setting")


def timed(work: Callable[[], Array]) -> tuple[float, Array]:
    """CPU seconds a row, at the best of three runs, and the rows."""
    seconds = []
    for _ in range(3):
        start = time.process_time()
        rows = work()
        seconds.append(time.process_time() - start)
    return min(seconds) / len(rows), rows


def main() -> int:
    job = Workspace().run("fit", model="erlang-m5", dataset="world-1990-2008")
    truth = np.array([one.value for one in job.result.parameters.values() if one.estimated])
    plan, exact = plan_fit(job.request, Limits()), outputs(truth, 1e-13)
    noisy = exact.ravel() * (1 + NOISE * standard_normal(0, 0, 100, exact.size))
    optima = np.array([scipy_refit(truth, data, 1e-13, 1e-14) for data in noisy])
    tolerance, stop = loosest_settings(truth, noisy, optima)
    runs = {
        "scipy odeint + least_squares": timed(
            lambda: np.array([scipy_refit(truth, data, tolerance, stop) for data in noisy])
        ),
        "hivfit": timed(lambda: refit_noisy(plan, truth, "relative", NOISE, 0, range(20_000))),
    }
    errors = [np.abs(rows[: len(optima)] / optima - 1).max() for _, rows in runs.values()]
    for (name, (seconds, _)), error in zip(runs.items(), errors, strict=True):
        print(f"{name:30} {1e3 * seconds:8.4f} ms a refit, worst error of an optimum {error:.1e}")
    ratio = runs["scipy odeint + least_squares"][0] / runs["hivfit"][0]
    print(f"M5 refit: {ratio:.0f} times faster (target {TARGET})")
    return int(max(errors) > 1e-4)


sys.exit(main())
