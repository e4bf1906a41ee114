"""Random numbers that depend on the seed and the replicate's number alone."""

from collections.abc import Callable

import numpy as np

from hivfit.models.evaluate import Array


def by_replicate(
    draw: Callable[[np.random.Generator, int], Array], seed: int, first: int, stop: int, width: int
) -> Array:
    """Rows `first` to `stop`, where `draw(generator, n)` makes n rows of `width` numbers.

    Making a generator takes longer than a refit, so each serves a fixed block of replicates.
    """
    size = max(1, min(256, 16_384 // width))
    blocks = range(first // size, -(-stop // size))
    rows = np.concatenate([draw(np.random.default_rng([seed, 1, block]), size) for block in blocks])
    return rows[first - blocks[0] * size :][: stop - first]
