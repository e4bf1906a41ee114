"""The models that every contender refits, as documents and as a scipy user would write them."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.integrate import odeint

from hivfit.engine.random_streams import standard_normal
from hivfit.models.build import build_system
from hivfit.models.catalogue import catalogue
from hivfit.models.document import ModelDocument
from hivfit.models.evaluate import Array, evaluate
from hivfit.models.system import System

MU = 1 / 70
Rates = Callable[..., Any]


@dataclass(frozen=True)
class Workload:
    name: str
    document: ModelDocument
    outputs: tuple[str, ...]
    times: Array
    truth: Array
    noise: float
    rates: Rates
    """Of the state, the time and the estimated parameters."""
    observe: Callable[[Array, Array], list[Array]]
    """From the states by time and the parameters, each output by time."""
    determined: bool = True
    """If not, optima are compared by their SSE and not by their parameters."""

    @cached_property
    def system(self) -> System:
        return build_system(self.document)

    @cached_property
    def start(self) -> Array:
        return evaluate(self.system.initial, self.system.values)

    @cached_property
    def bounds(self) -> Array:
        estimated = [self.system.parameters[name] for name in self.system.estimated]
        return np.array([(max(one.lower, 1e-12), one.upper) for one in estimated]).T

    @cached_property
    def exact(self) -> Array:
        return self.solve(self.truth, 1e-13)

    def solve(self, values: Array, tolerance: float) -> Array:
        """By odeint: output after output, each at every time."""
        args, floor = tuple(values.tolist()), tolerance * self.start[self.start > 0].min()
        y = odeint(
            self.rates, self.start, self.times, args, rtol=tolerance, atol=floor, mxstep=50_000
        )
        return np.concatenate(self.observe(y, values))

    def data(self, count: int) -> Array:
        """The noisy copies that hivfit's Monte Carlo draws with seed 0."""
        return self.exact * (1 + self.noise * standard_normal(0, 0, count, len(self.exact)))


def erlang_rates(stages: int, distancing: bool, which: list[int]) -> tuple[Rates, Any]:
    """Stage j is left at parameter number `which[j]`; kappa, if any, is the last."""

    def rates(y: Array, _t: float, *p: float) -> list[float]:
        s, *infected = y.tolist()
        share = sum(infected) / (s + sum(infected))
        flow = p[0] * s * share * (math.exp(-p[-1] * share) if distancing else 1.0)
        change = [100 - flow - MU * s]
        for index, people in zip(which, infected, strict=True):
            leaving = p[index] * people
            change.append(flow - leaving - MU * people)
            flow = leaving
        return change

    return rates, lambda y, p: [y[:, 1:].sum(axis=1), p[which[-1]] * y[:, stages]]


def _m5(y: Array, _t: float, beta: float, gamma: float, kappa: float) -> tuple[float, ...]:
    s, i1, i2, i3, i4 = y.tolist()
    share = (i1 + i2 + i3 + i4) / (s + i1 + i2 + i3 + i4)
    force, leaving = beta * s * share * math.exp(-kappa * share), gamma + MU
    stages = (gamma * i1 - leaving * i2, gamma * i2 - leaving * i3, gamma * i3 - leaving * i4)
    return (100 - force - MU * s, force - leaving * i1, *stages)


def _chain(y: Array, _t: float, beta: float, gamma: float, kappa: float) -> Array:
    share = 1 - y[0] / y.sum()
    force = beta * y[0] * share * math.exp(-kappa * share)
    change = -(gamma + MU) * y
    change[2:] += gamma * y[1:-1]
    change[0], change[1] = 100 - force - MU * y[0], change[1] + force
    return change


def _vaccine(y: Array, _t: float, *p: float) -> tuple[float, ...]:
    p1, p2, mu1, mu2, mu3, mu4, alpha_v, alpha_w, gamma = p
    x, v, w, vw = y.tolist()
    n = x + v + w + vw
    by_vaccine, by_wild, dual = (
        alpha_v * x * v / n,
        alpha_w * x * (w + vw) / n,
        gamma * v * (w + vw) / n,
    )
    uninfected = p1 - mu1 * x - by_vaccine - by_wild
    return uninfected, p2 + by_vaccine - dual - mu2 * v, by_wild - mu3 * w, dual - mu4 * vw


def _within_host(y: Array, _t: float, beta: float, delta: float, burst: float) -> tuple[float, ...]:
    cells, infected, virus = y.tolist()
    infections = beta * cells * virus
    return (
        10 - 0.1 * cells - infections,
        infections - delta * infected,
        1e4 * (burst * infected - virus),
    )


def _free(value: float) -> dict[str, Any]:
    return {"value": value, "estimate": True, "bounds": [value / 100, value * 100]}


def workloads() -> list[Workload]:
    years, erlang, m5 = np.arange(19.0), ("prevalence", "deaths"), catalogue()["erlang-m5"]
    long = m5.model_dump(exclude_none=True)
    long["states"]["I"]["stages"] = 49
    stiff = {
        "parameters": {"beta": _free(2e-3), "delta": _free(0.5), "burst": _free(10)},
        "states": {"T": 100, "I": 1, "V": 10},
        "equations": {
            "T": "10 - 0.1*T - beta*T*V",
            "I": "beta*T*V - delta*I",
            "V": "1e4*(burst*I - V)",
        },
    }
    vaccine = build_system(catalogue()["vaccine"])
    assert vaccine.estimated == (
        "p1",
        "p2",
        "mu1",
        "mu2",
        "mu3",
        "mu4",
        "alpha_v",
        "alpha_w",
        "gamma",
    )
    return [
        Workload(
            "M5", m5, erlang, years, np.array([0.34156, 0.3235, 275.77]), 0.05,
            _m5, erlang_rates(4, True, [1] * 4)[1],
        ),
        Workload(
            "M8", catalogue()["erlang-m8"], erlang, years,
            np.array([0.35, 0.15, 0.3, 0.6, 1.5, 280]), 1e-3,
            *erlang_rates(4, True, [1, 2, 3, 4]), determined=False,
        ),
        Workload(
            "vaccine", catalogue()["vaccine"], vaccine.states, np.linspace(0, 10, 21),
            np.array([vaccine.values[name] for name in vaccine.estimated]), 1e-3,
            _vaccine, lambda y, _: list(y.T),
        ),
        Workload(
            "50 states", ModelDocument(**long), erlang, years, np.array([0.3, 4.5, 240]), 0.05,
            _chain, erlang_rates(49, True, [1] * 49)[1],
        ),
        Workload(
            "stiff", ModelDocument.model_validate(stiff), ("T", "V"), np.arange(21.0),
            np.array([2e-3, 0.5, 10]), 0.05, _within_host, lambda y, _: [y[:, 0], y[:, 2]],
        ),
    ]  # fmt: skip
