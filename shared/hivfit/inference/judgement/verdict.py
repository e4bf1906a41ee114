"""All the checks of a fit, and the sentence that sums them up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hivfit.inference.judgement import misfits, mismatches
from hivfit.inference.judgement.comparison import Comparison
from hivfit.inference.settings import Specification
from hivfit.models.build import UNNAMED, build_system
from hivfit.schema import Notice
from hivfit.warning_codes import Warn, is_about_r0

_MOST_NAMED = 4


@dataclass(frozen=True)
class Evidence:
    series: Sequence[Comparison]
    misfit: Mapping[str, float]
    estimates: dict[str, float]
    used: float
    """How many observations the estimates use up."""


def judge(plan: Specification, fit: Evidence) -> list[Notice]:
    """Causes come before their effects, since a wrong unit or start also makes a fit poor."""
    system, series = build_system(plan.model), fit.series
    with np.errstate(all="ignore"):
        return [
            *mismatches.time_unit(plan, fit.estimates),
            *mismatches.periods(plan, series),
            *mismatches.running_totals(plan, system, series),
            *misfits.poor_fit(plan, series, fit.misfit),
            *misfits.initial_contradicted(plan, system, series),
            *misfits.no_better_than_mean(series, fit.misfit, fit.used),
            *misfits.overdispersed(plan, series),
        ]


def verdict(model: str, fit: Evidence, warnings: Sequence[Notice]) -> str:
    """`warnings` are all that the fit has."""
    serious = {one.code for one in warnings if one.severity == "serious" and not is_about_r0(one)}
    worst = sorted(fit.misfit, key=fit.misfit.__getitem__)[-_MOST_NAMED:]
    gaps = [
        f"{name} by {misfits.percent(one)}" for name, one in fit.misfit.items() if name in worst
    ]
    listed = " and ".join(filter(None, [", ".join(gaps[:-1]), *gaps[-1:]]))
    if Warn.poor_fit.name in serious:
        how, serious = "fits poorly", set()
    elif Warn.no_better_than_mean.name in serious:
        how, serious = "fits no better than the data's mean", set()
    elif sum(len(one.time) for one in fit.series) <= fit.used:
        how = "has a parameter for each observation, so its fit is no evidence"
    elif not gaps:
        how = "was fitted to nothing but zeros and limits"
    elif fit.misfit[worst[-1]] > misfits.CLOSE:
        how = "follows the data only roughly"
    else:
        how = "follows the data closely" if serious else "fits well"
    who = "The model" if model == UNNAMED else model
    sentence = f"{who} {how}: on average it misses {listed}." if gaps else f"{who} {how}."
    if serious:
        sentence += f" Read the serious warning{'s' * (len(serious) > 1)} before you use it."
    return sentence
