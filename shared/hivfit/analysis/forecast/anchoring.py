"""A forecast that starts from the latest data, and not from the fitted curve."""

import math

import numpy as np

from hivfit.analysis.fit.request import FitPlan
from hivfit.analysis.fit.result import FitResult
from hivfit.analysis.forecast.request import Anchor
from hivfit.inference.noise import noise_of

# Of the residuals at the last time but one, and at the last.
_WEIGHTS = (1 / 3, 2 / 3)


def anchors_of(plan: FitPlan, result: FitResult) -> dict[str, Anchor]:
    """Replicates count as their mean, and a limit that the model keeps as a residual of 0."""
    anchors = {}
    for name, series in result.series.items():
        time, fitted, residual = map(np.array, (series.time, series.fitted, series.residual))
        latest = np.unique(time)[-len(_WEIGHTS) :]
        weights, last = _WEIGHTS[-len(latest) :], float(latest[-1])
        model, gaps = ([part[time == at].mean() for at in latest] for part in (fitted, residual))
        if noise_of(plan, name).distribution == "normal":
            anchors[name] = Anchor(time=last, shift=np.average(gaps, weights=weights))
        elif min(model) > 0 and min(ratios := 1 + np.divide(gaps, model)) > 0:
            anchors[name] = Anchor(
                time=last, factor=math.exp(np.average(np.log(ratios), weights=weights))
            )
    return anchors
