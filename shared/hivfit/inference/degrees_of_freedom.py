"""How many observations a fit uses up, and the degrees of freedom left to each estimated sd."""

import numpy as np

from hivfit.inference.noise import NoiseLayout
from hivfit.models.evaluate import Array


def even_freedoms(noise: NoiseLayout, parameters: float) -> Array:
    """For each group, its observations less an even share of the parameters."""
    return np.asarray(np.bincount(noise.group) * (1 - parameters / len(noise.group)), float)


def corrected_spreads(noise: NoiseLayout, spreads: Array, left: Array) -> Array:
    """Each observation's sd or size, from those of the groups and their degrees of freedom.

    An estimated sd is corrected for the parameters that the same data had to determine.
    """
    rows = np.bincount(noise.group)
    unbias = np.sqrt(rows / np.maximum(left, rows / rows.sum()))
    factors = np.where([group.estimates_sd for group in noise.groups], unbias, 1.0)
    return np.asarray(spreads[noise.group] * factors[noise.group] / noise.precision)


def freedoms(noise: NoiseLayout, jacobian: Array) -> tuple[Array, float]:
    """For each group, its observations less their leverage; and the effective number of parameters.

    `jacobian` is weighted, and has the priors' rows after the observations'. A short series that
    alone determines a parameter pays for the whole of it, and what a prior determines is free.
    """
    rows, count = len(noise.group), jacobian.shape[1]
    has_priors = len(jacobian) > rows
    if not count or (len(noise.groups) == 1 and not has_priors):
        return even_freedoms(noise, count), count
    jacobian = np.nan_to_num(jacobian, posinf=0.0, neginf=0.0)
    scaled = jacobian / np.maximum(np.linalg.norm(jacobian, axis=0), 1e-300)
    basis, singular, _ = np.linalg.svd(scaled, full_matrices=False)
    seen = singular > 1e-8 * singular[0]
    leverage = (basis[:rows, seen] ** 2).sum(axis=1)
    # A direction that nothing determines counts in full, as it does without priors.
    used = float(leverage.sum() + count - seen.sum()) if has_priors else count
    least = np.minimum(even_freedoms(noise, used), 1.0)
    return np.maximum(np.bincount(noise.group, 1 - leverage), least), used
