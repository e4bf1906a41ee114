"""Every analysis. Adding one here gives it its routes, its jobs and its place in the library."""

from collections.abc import Mapping

from hivfit.analysis.backtest import Backtest
from hivfit.analysis.batch import Batch
from hivfit.analysis.bootstrap import Bootstrap
from hivfit.analysis.equilibria import Equilibria
from hivfit.analysis.fit import Fit
from hivfit.analysis.forecast import Forecast
from hivfit.analysis.markov_chain import MarkovChain
from hivfit.analysis.monte_carlo import MonteCarlo
from hivfit.analysis.peaks import Peaks
from hivfit.analysis.profiles import Profiles
from hivfit.analysis.protocol import AnyAnalysis
from hivfit.analysis.selection import Selection
from hivfit.analysis.simulation import Simulation
from hivfit.analysis.structural import Structural
from hivfit.analysis.study import Study
from hivfit.analysis.transitions import Transitions

_ALL: tuple[AnyAnalysis, ...] = (
    Simulation(),
    Fit(),
    Selection(),
    MonteCarlo(),
    Study(),
    Structural(),
    Equilibria(),
    Transitions(),
    MarkovChain(),
    Peaks(),
    Batch(),
    Forecast(),
    Backtest(),
    Profiles(),
    Bootstrap(),
)
ANALYSES: Mapping[str, AnyAnalysis] = {analysis.kind: analysis for analysis in _ALL}
