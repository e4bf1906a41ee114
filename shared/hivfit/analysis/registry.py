"""Every analysis. Adding one here gives it its routes, its jobs and its place in the library."""

from collections.abc import Mapping

from hivfit.analysis.backtest.job import Backtest
from hivfit.analysis.backtest_batch.job import BacktestBatch
from hivfit.analysis.batch.job import Batch
from hivfit.analysis.bootstrap.job import Bootstrap
from hivfit.analysis.country.job import Country
from hivfit.analysis.country_batch.job import CountryBatch
from hivfit.analysis.equilibria.job import Equilibria
from hivfit.analysis.fit.job import Fit
from hivfit.analysis.forecast.job import Forecast
from hivfit.analysis.markov_chain.job import MarkovChain
from hivfit.analysis.monte_carlo.job import MonteCarlo
from hivfit.analysis.peaks.job import Peaks
from hivfit.analysis.profiles.job import Profiles
from hivfit.analysis.protocol import AnyAnalysis
from hivfit.analysis.selection.job import Selection
from hivfit.analysis.simulation.job import Simulation
from hivfit.analysis.structural.job import Structural
from hivfit.analysis.study.job import Study
from hivfit.analysis.transitions.job import Transitions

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
    Country(),
    CountryBatch(),
    BacktestBatch(),
)
ANALYSES: Mapping[str, AnyAnalysis] = {analysis.kind: analysis for analysis in _ALL}
