"""How far a profile may rise inside an interval."""

import math
from typing import TYPE_CHECKING

from hivfit.analysis.fit.request import FitPlan
from hivfit.analysis.fit.result import FitResult
from hivfit.inference.degrees_of_freedom import even_freedoms
from hivfit.inference.noise import lay_out
from hivfit.inference.observations import gather
from hivfit.lazy import lazy_import

if TYPE_CHECKING:
    from scipy import special
else:
    special = lazy_import("scipy.special")


def threshold_for(
    plan: FitPlan, result: FitResult, confidence: float
) -> tuple[float, float | None]:
    """The rise in -2 log likelihood that ends an interval, and the freedom of its F law, if any.

    Of several groups with an estimated spread, the one that asks for the most decides.
    """
    data = gather(plan)
    noise, found = lay_out(plan, data), []
    even = even_freedoms(noise, result.used_up)
    for index, name in enumerate(data.names):
        group = noise.group[data.output == index][0]
        if math.isnan(noise.groups[group].known):
            own = result.noise[name].degrees_of_freedom if result.noise else None
            freedom, rows = own or float(even[group]), int((noise.group == group).sum())
            found.append(
                (rows * math.log1p(special.fdtri(1, freedom, confidence) / freedom), freedom)
            )
    return max(found) if found else (float(special.chdtri(1, 1 - confidence)), None)
