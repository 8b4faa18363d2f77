"""Honest error bars for any statistic or scikit-learn model."""

from . import inspection as inspection
from . import metrics as metrics
from ._estimators.bootstrap_estimator import BootstrapEstimator
from ._estimators.cross_validation import cross_val_jackknife
from ._estimators.jackknife_classifier import JackknifeClassifier
from ._estimators.jackknife_estimator import JackknifeEstimator
from ._estimators.jackknife_regressor import JackknifeRegressor
from ._estimators.permutation import permutation_test
from ._estimators.scorers import coverage_scorer, interval_scorer
from ._estimators.search import JackknifeSearchCV
from ._exceptions import JackknifeWarning, ReplicateError
from ._inference.intervals import ConfidenceInterval as ConfidenceInterval
from ._inference.intervals import HypothesisTest as HypothesisTest
from ._pickling import _restore as _restore
from ._plots.curves import plot_curves
from ._plots.histograms import plot_null_distribution, plot_replicates
from ._plots.influence import plot_influence
from ._plots.intervals import plot_intervals
from ._plots.prediction import plot_prediction_intervals
from ._results.bootstrap import _BootstrapResult as _BootstrapResult
from ._results.compare import compare
from ._results.curves import JackknifeCurves
from ._results.jackknife import JackknifeResult
from ._results.leaderboard import Leaderboard
from ._results.leaderboard_entries import leaderboard
from ._results.permutation import PermutationResult
from ._results.summary import Summary
from ._schemes.delete_d import DeleteD
from ._schemes.replicate_weights import ReplicateWeights
from ._version import __version__ as __version__

__all__ = [
    "BootstrapEstimator",
    "DeleteD",
    "JackknifeClassifier",
    "JackknifeCurves",
    "JackknifeEstimator",
    "JackknifeRegressor",
    "JackknifeResult",
    "JackknifeSearchCV",
    "JackknifeWarning",
    "Leaderboard",
    "PermutationResult",
    "ReplicateError",
    "ReplicateWeights",
    "Summary",
    "compare",
    "coverage_scorer",
    "cross_val_jackknife",
    "interval_scorer",
    "leaderboard",
    "permutation_test",
    "plot_curves",
    "plot_influence",
    "plot_intervals",
    "plot_null_distribution",
    "plot_prediction_intervals",
    "plot_replicates",
]
