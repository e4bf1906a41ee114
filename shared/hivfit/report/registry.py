"""The view of each analysis. Adding one here gives it its tables, plots and report."""

from collections.abc import Mapping

from hivfit.report.view import AnyView
from hivfit.report.views.backtest import BacktestView
from hivfit.report.views.backtest_batch import BacktestBatchView
from hivfit.report.views.batch import BatchView
from hivfit.report.views.bootstrap import BootstrapView
from hivfit.report.views.country import CountryView
from hivfit.report.views.country_batch import CountryBatchView
from hivfit.report.views.equilibria import EquilibriaView
from hivfit.report.views.fit import FitView
from hivfit.report.views.forecast import ForecastView
from hivfit.report.views.markov_chain import MarkovChainView
from hivfit.report.views.monte_carlo import MonteCarloView
from hivfit.report.views.peaks import PeaksView
from hivfit.report.views.profiles import ProfilesView
from hivfit.report.views.selection import SelectionView
from hivfit.report.views.simulation import SimulationView
from hivfit.report.views.structural import StructuralView
from hivfit.report.views.study import StudyView
from hivfit.report.views.transitions import TransitionsView

VIEWS: Mapping[str, type[AnyView]] = {
    "simulation": SimulationView,
    "fit": FitView,
    "selection": SelectionView,
    "monte-carlo": MonteCarloView,
    "study": StudyView,
    "structural": StructuralView,
    "equilibria": EquilibriaView,
    "transitions": TransitionsView,
    "markov-chain": MarkovChainView,
    "peaks": PeaksView,
    "batch": BatchView,
    "profiles": ProfilesView,
    "bootstrap": BootstrapView,
    "forecast": ForecastView,
    "backtest": BacktestView,
    "backtest-batch": BacktestBatchView,
    "country": CountryView,
    "country-batch": CountryBatchView,
}
