"""Seeded data from the very model and noise that are then fitted. The truth is from scipy."""

import numpy as np
from scipy.integrate import odeint

from tests.specimens import free

NOISES = ("normal", "known-sd", "log-normal", "poisson", "negative-binomial", "binomial")


def _decay(rng, count):
    time, k = np.linspace(0, 10, count), rng.uniform(0.1, 0.4)
    model = {"parameters": {"k": free(0.2)}, "states": {"x": 400}, "equations": {"x": "-k*x"}}
    return model, time, 400 * np.exp(-k * time)


def _growth(rng, count):
    time, r = np.linspace(0, 20, count), rng.uniform(0.1, 0.2)
    parameters = {"r": free(0.1), "a": free(10)}
    model = {"parameters": parameters, "states": {"x": "a"}, "equations": {"x": "r*x"}}
    return model, time, 15 * np.exp(r * time)


def _saturation(rng, count):
    time, k = np.linspace(0, 12, count), rng.uniform(0.15, 0.4)
    model = {"parameters": {"k": free(0.2)}, "states": {"x": 20}, "equations": {"x": "k*(300 - x)"}}
    return model, time, 300 - 280 * np.exp(-k * time)


def _sir(rng, count, observable, read):
    time, beta = np.linspace(0, 60, count + 1), rng.uniform(0.35, 0.6)
    model = {
        "parameters": {"beta": free(0.5), "gamma": free(0.25)},
        "states": {"S": 1990, "I": 10, "R": 0},
        "flows": [
            {"from": "S", "to": "I", "rate": "beta*S*I/2000", "infection": True, "name": "new"},
            {"from": "I", "to": "R", "rate": "gamma*I"},
        ],
        "observables": {"x": observable},
    }

    def rates(y, t):
        return [-beta * y[0] * y[1] / 2000, beta * y[0] * y[1] / 2000 - 0.2 * y[1]]

    return model, *read(time, *odeint(rates, [1990, 10], time, rtol=1e-10).T)


def _prevalence(rng, count):
    return _sir(rng, count, "I", lambda t, s, i: (t, i))


def _recovered(rng, count):
    return _sir(rng, count, "R", lambda t, s, i: (t[1:], (2000 - s - i)[1:]))


def _incidence(rng, count):
    total = {"total": "period", "rate": "new", "period": 60 / count}
    return _sir(rng, count, total, lambda t, s, i: (t[1:], -np.diff(s)))


SHAPES = (_decay, _growth, _saturation, _prevalence, _recovered, _incidence, _prevalence)


def sound_request(seed):
    rng, noise = np.random.default_rng(seed), NOISES[seed % len(NOISES)]
    count = int(rng.choice([8, 12, 20, 30, 60]))
    model, time, truth = SHAPES[seed % len(SHAPES)](rng, count)
    sd, columns = rng.uniform(0.01, 0.1) * truth.max(), {}
    if noise == "log-normal":
        value = truth * np.exp(rng.normal(0, rng.uniform(0.05, 0.4), len(time)))
    elif noise == "poisson":
        value = rng.poisson(truth)
    elif noise == "negative-binomial":
        size = rng.uniform(3, 30)
        value = rng.poisson(rng.gamma(size, truth / size))
    elif noise == "binomial":
        trials = rng.integers(30, 500, len(time))
        value, columns = rng.binomial(trials, truth / 2000) / trials, {"trials": trials.tolist()}
        own = model.get("observables", {}).pop("x", "x")
        share = own | {"rate": "new/2000"} if isinstance(own, dict) else f"{own}/2000"
        model["observables"] = {"share": share}
    else:
        value = rng.normal(truth, sd)
        columns = {"sd": [sd] * len(time)} if noise == "known-sd" else {}
    name = "share" if noise == "binomial" else "x"
    series = {name: {"time": time.tolist(), "value": value.tolist(), **columns}}
    noise = "normal" if noise == "known-sd" else noise
    return {"model": model, "dataset": {"series": series}, "noise": noise, "t0": 0, "starts": 4}
