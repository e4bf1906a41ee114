"""Every analysis. Adding one here gives it its routes, its jobs and its place in the library."""

from collections.abc import Mapping

from hivfit.analysis.fit import Fit
from hivfit.analysis.monte_carlo import MonteCarlo
from hivfit.analysis.protocol import AnyAnalysis
from hivfit.analysis.selection import Selection
from hivfit.analysis.simulation import Simulation
from hivfit.analysis.study import Study

_ALL: tuple[AnyAnalysis, ...] = (
    Simulation(),
    Fit(),
    Selection(),
    MonteCarlo(),
    Study(),
)
ANALYSES: Mapping[str, AnyAnalysis] = {analysis.kind: analysis for analysis in _ALL}
