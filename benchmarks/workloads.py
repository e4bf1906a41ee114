"""The models that every contender refits, as documents and as a scipy user would write them."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import odeint

from benchmarks.internals import noisy_copies
from hivfit.models.build import build_system
from hivfit.models.catalogue import catalogue
from hivfit.models.document import ModelDocument
from hivfit.models.evaluate import Array, evaluate
from hivfit.models.system import System

MU = 1 / 70
Rates = Callable[..., Any]
"""Of the state, the time and the estimated parameters."""
Observe = Callable[[Array, Array], list[Array]]
"""From the states by time and the parameters, each output by time."""


class Arithmetic(NamedTuple):
    """Rates are quickest on Python's floats for one problem, and on NumPy's rows for many."""

    unpack: Callable[[Array], list[Any]]
    exp: Callable[[Any], Any]


FLOATS, ROWS = Arithmetic(np.ndarray.tolist, math.exp), Arithmetic(list, np.exp)


@dataclass(frozen=True)
class Workload:
    name: str
    document: ModelDocument
    outputs: tuple[str, ...]
    times: Array
    truth: Array
    noise: float
    rates: Callable[[Arithmetic], Rates]
    observe: Observe
    determined: bool = True
    """If not, optima are compared by their SSE and not by their parameters."""
    stiff: bool = False

    @cached_property
    def system(self) -> System:
        return build_system(self.document)

    @cached_property
    def start(self) -> Array:
        return evaluate(self.system.initial, self.system.values)

    @cached_property
    def smallest(self) -> float:
        """The least initial value above zero, which scales a solver's absolute tolerance."""
        return float(self.start[self.start > 0].min())

    @cached_property
    def bounds(self) -> Array:
        estimated = [self.system.parameters[name] for name in self.system.estimated]
        return np.array([(max(one.lower, 1e-12), one.upper) for one in estimated]).T

    @cached_property
    def exact(self) -> Array:
        return self.solve(self.truth, 1e-13)

    def solve(self, values: Array, tolerance: float) -> Array:
        """By odeint: output after output, each at every time."""
        rates, args, floor = self.rates(FLOATS), tuple(values.tolist()), tolerance * self.smallest
        y = odeint(rates, self.start, self.times, args, rtol=tolerance, atol=floor, mxstep=50_000)
        return np.concatenate(self.observe(y, values))

    def data(self, count: int) -> Array:
        return noisy_copies(self.exact, self.noise, count)


def _erlang(distancing: bool, which: list[int]) -> tuple[Callable[[Arithmetic], Rates], Observe]:
    """Stage j is left at parameter number `which[j]`; kappa, if any, is the last."""

    def written_in(arithmetic: Arithmetic) -> Rates:
        unpack, exp = arithmetic

        def rates(y: Array, _t: float, *p: float) -> list[float]:
            s, *infected = unpack(y)
            total = sum(infected)
            share = total / (s + total)
            flow = p[0] * s * share * (exp(-p[-1] * share) if distancing else 1.0)
            change = [100 - flow - MU * s]
            for index, people in zip(which, infected, strict=True):
                leaving = p[index] * people
                change.append(flow - leaving - MU * people)
                flow = leaving
            return change

        return rates

    return written_in, lambda y, p: [y[:, 1:].sum(axis=1), p[which[-1]] * y[:, -1]]


def _m5(arithmetic: Arithmetic) -> Rates:
    unpack, exp = arithmetic

    def rates(y: Array, _t: float, beta: float, gamma: float, kappa: float) -> tuple[float, ...]:
        s, i1, i2, i3, i4 = unpack(y)
        infected = i1 + i2 + i3 + i4
        share = infected / (s + infected)
        force, leaving = beta * s * share * exp(-kappa * share), gamma + MU
        stages = (gamma * i1 - leaving * i2, gamma * i2 - leaving * i3, gamma * i3 - leaving * i4)
        return (100 - force - MU * s, force - leaving * i1, *stages)

    return rates


def _chain(arithmetic: Arithmetic) -> Rates:
    exp, ones = arithmetic.exp, np.ones(50)

    def rates(y: Array, _t: float, beta: float, gamma: float, kappa: float) -> Array:
        s = y[0]
        share = 1 - s / ones.dot(y)
        force = beta * s * share * exp(-kappa * share)
        change = -(gamma + MU) * y
        change[2:] += gamma * y[1:-1]
        change[0] = 100 - force - MU * s
        change[1] += force
        return change

    return rates


def _vaccine(arithmetic: Arithmetic) -> Rates:
    unpack = arithmetic.unpack

    def rates(y: Array, _t: float, *p: float) -> tuple[float, ...]:
        p1, p2, mu1, mu2, mu3, mu4, alpha_v, alpha_w, gamma = p
        x, v, w, vw = unpack(y)
        n = x + v + w + vw
        wild = (w + vw) / n
        by_vaccine, by_wild, dual = alpha_v * x * v / n, alpha_w * x * wild, gamma * v * wild
        uninfected = p1 - mu1 * x - by_vaccine - by_wild
        return uninfected, p2 + by_vaccine - dual - mu2 * v, by_wild - mu3 * w, dual - mu4 * vw

    return rates


def _within_host(arithmetic: Arithmetic) -> Rates:
    unpack = arithmetic.unpack

    def rates(y: Array, _t: float, beta: float, delta: float, burst: float) -> tuple[float, ...]:
        cells, infected, virus = unpack(y)
        infections = beta * cells * virus
        return (
            10 - 0.1 * cells - infections,
            infections - delta * infected,
            1e4 * (burst * infected - virus),
        )

    return rates


def _free(value: float) -> dict[str, Any]:
    return {"value": value, "estimate": True, "bounds": [value / 100, value * 100]}


def workloads() -> list[Workload]:
    years, series, m5 = np.arange(19.0), ("prevalence", "deaths"), catalogue()["erlang-m5"]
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
            "M5", m5, series, years, np.array([0.34156, 0.3235, 275.77]), 0.05,
            _m5, _erlang(True, [1] * 4)[1],
        ),
        Workload(
            "M8", catalogue()["erlang-m8"], series, years,
            np.array([0.35, 0.15, 0.3, 0.6, 1.5, 280]), 1e-3,
            *_erlang(True, [1, 2, 3, 4]), determined=False,
        ),
        Workload(
            "vaccine", catalogue()["vaccine"], vaccine.states, np.linspace(0, 10, 21),
            np.array([vaccine.values[name] for name in vaccine.estimated]), 1e-3,
            _vaccine, lambda y, _: list(y.swapaxes(0, 1)),
        ),
        Workload(
            "50 states", ModelDocument(**long), series, years, np.array([0.3, 4.5, 240]), 0.05,
            _chain, _erlang(True, [1] * 49)[1],
        ),
        Workload(
            "stiff", ModelDocument.model_validate(stiff), ("T", "V"), np.arange(21.0),
            np.array([2e-3, 0.5, 10]), 0.05, _within_host, lambda y, _: [y[:, 0], y[:, 2]],
            stiff=True,
        ),
    ]  # fmt: skip


def erlang_family(m5: Workload) -> list[Workload]:
    """The demo's nine models, slowest last. They serve searches only, and keep M5's `truth`."""
    shapes = {
        "erlang-m1": _erlang(False, [1]),
        **{f"erlang-m{stages + 1}": _erlang(True, [1] * stages) for stages in range(1, 6)},
        "erlang-m9": _erlang(False, [1] * 4),
        "erlang-m7": _erlang(True, [1, 1, 1, 2]),
        "erlang-m8": _erlang(True, [1, 2, 3, 4]),
    }
    return [
        replace(m5, name=name, document=catalogue()[name], rates=rates, observe=observe)
        for name, (rates, observe) in shapes.items()
    ]
