"""Where the data sets of replicates come from: added noise, the fit's own noise, its residuals."""

from abc import ABC, abstractmethod

import numpy as np

from hivfit.engine.accuracy import PROMISED, REFINING, REFITTING
from hivfit.inference.degrees_of_freedom import corrected_spreads, even_freedoms
from hivfit.inference.linearisation import Linearisation
from hivfit.inference.observations import Observations
from hivfit.inference.problem import Problem
from hivfit.inference.replicates.residuals import Residuals
from hivfit.inference.settings import Distribution
from hivfit.models.evaluate import Array


class OwnNoise:
    """What is needed to draw data around a fit, and to refit them."""

    def __init__(self, problem: Problem, estimates: Array, reference: Array) -> None:
        """`reference` is the checked solution at the estimates."""
        self.layout = problem.noise
        self.careful = careful = problem.accuracy(estimates, REFINING, 1e-7, reference)
        noise, self.priors = problem.noise, problem.system.priors
        self.fitted = problem.per_observation(reference)
        self.freedoms = even_freedoms(noise, len(estimates))
        """Of each group's spread."""
        self.prior_centres = np.empty(0)
        """The priors' terms at the estimates."""
        if len(noise.groups) > 1 or self.priors:
            local = Linearisation(problem, estimates, careful)
            score, self.freedoms = local.score, local.freedoms
            self.prior_centres = local.fitted[len(self.fitted) :]
        else:
            score = problem.score(estimates, careful)
        self.spreads = corrected_spreads(noise, score.spreads, self.freedoms)
        """Each observation's sd or size."""
        finest = 1 / np.sqrt(score.curvatures[: len(self.fitted)].max(initial=1e-300))
        finest *= score.spreads[0] if problem.minimises_sse else 1.0
        self.accuracy = problem.accuracy(
            estimates, REFITTING, error_allowed(finest, self.fitted), reference
        )


def error_allowed(noise: float, fitted: Array) -> float:
    """The solver's error must stay far below the noise, however small that is."""
    return float(min(PROMISED, 1e-3 * noise / max(np.abs(fitted).max(), 1e-100)))


def draw_around(
    rng: np.random.Generator, distribution: Distribution, centre: Array, spread: Array
) -> Array:
    """One draw for each entry of `centre`; `spread` is the sd, the size or the trials."""
    if distribution == "normal":
        return centre + spread * rng.standard_normal(centre.shape)
    if distribution == "log-normal":
        return centre * np.exp(spread * rng.standard_normal(centre.shape))
    if distribution == "binomial":
        trials = np.rint(spread).astype(np.int64)
        return np.asarray(rng.binomial(trials, np.clip(centre, 0.0, 1.0)) / trials)
    mean = np.clip(centre, 0.0, 1e15)
    if distribution == "negative-binomial":
        mean = np.minimum(rng.gamma(spread, mean / spread), 1e18)
    return rng.poisson(mean).astype(float)


class Source(ABC):
    """Draws rows that hold `extras` numbers of its own, and then a value for each observation."""

    def __init__(self, observations: int, extras: int = 0) -> None:
        self.extras, self.width = extras, extras + observations

    @abstractmethod
    def draw(self, rng: np.random.Generator, count: int) -> Array: ...


class AddedNoise(Source):
    """Normal noise of a given sd. Every sd scales the same draws."""

    def __init__(self, centre: Array, spread: Array) -> None:
        super().__init__(len(centre))
        self._centre, self._spread = centre, spread

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        return self._centre + self._spread * rng.standard_normal((count, self.width))


class Parametric(Source):
    """The fit's own noise model.

    With `freedoms`, each replicate scales an estimated sd by the root of dof/chi-squared, which
    turns a normal interval into Student's. With `keep_scales`, those factors are its extras.
    """

    def __init__(
        self, noise: OwnNoise, freedoms: Array | None = None, keep_scales: bool = False
    ) -> None:
        super().__init__(len(noise.fitted), len(noise.layout.groups) if keep_scales else 0)
        self._noise, self._freedoms = noise, freedoms

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        noise, layout = self._noise, self._noise.layout
        scales, data = np.ones((count, len(layout.groups))), np.tile(noise.fitted, (count, 1))
        for index, group in enumerate(layout.groups):
            if group.estimates_sd and self._freedoms is not None:
                freedom = self._freedoms[index]
                scales[:, index] = np.sqrt(freedom / rng.chisquare(freedom, count))
            own = layout.group == index
            spread = noise.spreads[own] * scales[:, [index]]
            data[:, own] = draw_around(rng, group.distribution, data[:, own], spread)
        return np.hstack([scales, data]) if self.extras else data


class ResampledResiduals(Source):
    """The fit's residuals in blocks, scaled as `Parametric` scales an estimated sd."""

    def __init__(self, noise: OwnNoise, data: Observations, block_length: int) -> None:
        super().__init__(len(noise.fitted))
        self._noise, self._length = noise, block_length
        self._residuals = Residuals(data, noise.layout, noise.fitted)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        layout, data = self._noise.layout, np.tile(self._noise.fitted, (count, 1))
        errors = self._residuals.draw(rng, count, self._length)
        for index, freedom in enumerate(self._noise.freedoms):
            own = layout.group == index
            shifts = errors[:, own] * np.sqrt(own.sum() / rng.chisquare(freedom, (count, 1)))
            logs = layout.groups[index].distribution == "log-normal"
            data[:, own] += data[:, own] * np.expm1(shifts) if logs else shifts
        return data


class WithPriors(Source):
    """Another source's data, and the priors' terms drawn as observations too.

    Refits then scatter as the Hessian says. With the priors left as they are, a parameter of which
    the data say nothing would not scatter at all.
    """

    def __init__(self, data: Source, noise: OwnNoise) -> None:
        super().__init__(data.width - data.extras + len(noise.priors), data.extras)
        self._data, self._noise = data, noise

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        data, pairs = (
            self._data.draw(rng, count),
            zip(self._noise.priors, self._noise.prior_centres, strict=True),
        )
        terms = [
            rng.gamma(centre, size=count) if term.sd is None else rng.normal(centre, term.sd, count)
            for term, centre in pairs
        ]
        return np.column_stack([data, *terms]) if terms else data
