"""The degrees of freedom that a fit leaves to each estimated sd."""

import numpy as np

from hivfit.inference.noise import NoiseLayout
from hivfit.models.evaluate import Array


def even_freedoms(noise: NoiseLayout, parameters: int) -> Array:
    """For each group, its observations less an even share of the parameters."""
    return np.asarray(np.bincount(noise.group) * (1 - parameters / len(noise.group)), float)


def freedoms(noise: NoiseLayout, jacobian: Array) -> Array:
    """For each group, its observations less their leverage. `jacobian` is weighted.

    A short series that alone determines a parameter thus pays for the whole of it.
    """
    count = jacobian.shape[1]
    even = even_freedoms(noise, count)
    if len(noise.groups) == 1 or not count:
        return even
    jacobian = np.nan_to_num(jacobian, posinf=0.0, neginf=0.0)
    scaled = jacobian / np.maximum(np.linalg.norm(jacobian, axis=0), 1e-300)
    rows, singular, _ = np.linalg.svd(scaled, full_matrices=False)
    leverage = (rows[:, singular > 1e-8 * singular[0]] ** 2).sum(axis=1)
    return np.maximum(np.bincount(noise.group, 1 - leverage), np.minimum(even, 1.0))
