"""Random paths of a whole population, and their summary."""

import numpy as np

from hivfit.analysis.markov_chain.request import RandomPathSettings
from hivfit.analysis.markov_chain.result import QuantileBand, RandomPathSummary
from hivfit.analysis.protocol import Chunk
from hivfit.engine.random_streams import by_replicate
from hivfit.models.evaluate import Array
from hivfit.schema import Notice
from hivfit.warning_codes import Warn

_PATHS_IN_TAIL = 5


def draw_paths(matrix: Array, initial: Array, steps: int, seed: int, chunk: Chunk) -> Array:
    """The chunk's replicates, as counts by replicate, step and state."""
    # numpy gives whatever rounding leaves over to the last outcome, which must be a possible one.
    order = np.argsort(matrix, axis=1, kind="stable")
    chances, back = np.take_along_axis(matrix, order, axis=1), np.argsort(order, axis=1)
    sources = np.arange(len(matrix))[:, None]

    def draw(generator: np.random.Generator, count: int) -> Array:
        people = np.empty((count, steps + 1, len(matrix)), dtype=np.int64)
        people[:, 0] = initial
        for step in range(steps):
            moves = generator.multinomial(people[:, step], chances)
            people[:, step + 1] = moves[:, sources, back].sum(axis=1)
        return people.astype(np.float64)

    return by_replicate(draw, seed, chunk.start, chunk.stop, (steps + 1) * len(matrix))


def summarise(counts: Array, settings: RandomPathSettings) -> RandomPathSummary:
    """Of one state's counts, by replicate and step."""
    bands = np.quantile(counts, settings.quantiles, axis=0, method="inverted_cdf")
    return RandomPathSummary(
        mean=counts.mean(axis=0).tolist(),
        bands=[
            QuantileBand(quantile=level, value=band.tolist())
            for level, band in zip(settings.quantiles, bands, strict=True)
        ],
        kept=counts[: settings.keep].tolist(),
    )


def thin_tails(settings: RandomPathSettings) -> list[Notice]:
    level = max(settings.quantiles, key=lambda level: abs(level - 0.5))
    if min(level, 1 - level) * settings.replicates >= _PATHS_IN_TAIL - 1e-9:
        return []
    message = (
        f"Fewer than {_PATHS_IN_TAIL} of {settings.replicates} paths lie beyond the quantile "
        f"{level:g}, so that band depends much on the seed. Use more replicates or a less "
        "extreme quantile."
    )
    return [Warn.few_replicates(message)]
