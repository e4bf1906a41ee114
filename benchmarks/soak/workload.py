"""A seeded mix of real jobs, no two of which have the same request."""

import random
from dataclasses import dataclass
from typing import Any

WORLD = "world-1990-2008"


@dataclass(frozen=True)
class Order:
    path: str
    request: dict[str, Any]


BASE_FIT = Order("fits", {"model": "erlang-m5", "dataset": WORLD, "seed": 0})
"""Runs first, so that Monte Carlo jobs have a fit to refer to."""


def orders(count: int, seed: int, fit_id: str) -> list[Order]:
    draw = random.Random(seed)
    return [_order(draw, number, fit_id) for number in range(count)]


def _order(draw: random.Random, seed: int, fit_id: str) -> Order:
    models = [f"erlang-m{stages}" for stages in draw.sample(range(1, 7), 3)]
    search = {"dataset": WORLD, "starts": draw.randint(4, 40), "seed": seed}
    noise = {"noise_levels": [0.05, 0.2], "replicates": draw.randint(50, 400), "seed": seed}
    rate = draw.uniform(0.2, 0.5)
    simulation = {"model": models[0], "parameters": {"beta": rate}, "times": [1990, 2000, 2008]}
    chain = {
        "states": ["well", "ill"],
        "matrix": [[1 - rate, rate], [0.1, 0.9]],
        "initial": {"well": 1000},
        "steps": 10,
        "paths": {"replicates": 200, "seed": seed},
    }
    shares = [
        (35, Order("fits", {"model": models[0], **search})),
        (20, Order("simulations", simulation)),
        (15, Order("identifiability/monte-carlo", {"fit": fit_id, **noise})),
        (10, Order("selections", {"models": models, **search})),
        (10, Order("studies", {"models": models, **search, **noise})),
        (10, Order("markov-chains", chain)),
    ]
    return draw.choices([order for _, order in shares], [share for share, _ in shares])[0]
