"""The numbers in each kind of result, in one form that the laws can compare."""

from dataclasses import dataclass, replace
from functools import cache, singledispatch

import numpy as np
from numpy.testing import assert_allclose

from skjack import (
    JackknifeClassifier,
    JackknifeRegressor,
    JackknifeSearchCV,
    Leaderboard,
    PermutationResult,
)

from .tables import ORDINARY

# Iterative solvers stop a little short, so two exact routes agree to about this share.
TOLERANCE = 1e-6
# Six groups are too few for a prediction interval of 95%.
PREDICTION_LEVEL = 0.8


@dataclass(frozen=True)
class Reading:
    """Flat arrays of what a result says. What it does not have is None."""

    names: list
    estimate: np.ndarray
    se: np.ndarray
    low: np.ndarray | None = None
    high: np.ndarray | None = None
    grid: np.ndarray | None = None
    verdicts: np.ndarray | None = None  # These have no units: p-values, ties and sets of classes.
    algorithm: str | None = None

    @property
    def width(self):
        return self.high - self.low

    def of_components(self, positions):
        """The estimates, errors and intervals of some components alone."""
        arrays = (self.estimate, self.se, self.low, self.high)
        chosen = [None if array is None else array[positions] for array in arrays]
        return Reading([self.names[position] for position in positions], *chosen)


NUMBERS = ("estimate", "se", "low", "high", "grid", "verdicts")


def read(answer):
    return read_result(answer.result, answer.new_rows)


@cache
def ordinary_answer(entry, optional=()):
    """The answer on the ordinary table, which several laws share and none may change."""
    return entry.call(ORDINARY, optional).run()


def assert_same(actual, expected, parts=NUMBERS, tolerance=TOLERANCE):
    """Two readings agree in these parts, to a share of each number or of the largest."""
    for part in parts:
        ours, theirs = getattr(actual, part), getattr(expected, part)
        if theirs is None:
            assert ours is None, part
            continue
        assert ours.shape == theirs.shape, part
        largest = np.abs(theirs[np.isfinite(theirs)]).max(initial=0)
        assert_allclose(ours, theirs, rtol=tolerance, atol=tolerance * largest / 100, err_msg=part)


def _flat(values):
    return np.ravel(values).astype(float)


@singledispatch
def read_result(result, new_rows=None):
    """Most results have estimates, standard errors and confidence intervals."""
    low, high = result.confidence_interval()
    return Reading(
        names=list(result.statistic_names_),
        estimate=_flat(result.estimate_),
        se=_flat(result.se_),
        low=_flat(low),
        high=_flat(high),
        grid=_flat(result.grid_) if hasattr(result, "grid_") else None,
        algorithm=result.algorithm_,
    )


@read_result.register
def _read_leaderboard(board: Leaderboard, new_rows=None):
    return replace(read_result.dispatch(object)(board), verdicts=_flat([board.tied_, board.rank_]))


@read_result.register
def _read_search(search: JackknifeSearchCV, new_rows=None):
    return replace(
        read_result(search.result_), verdicts=_flat(search.cv_results_["tied_with_best"])
    )


@read_result.register
def _read_permutation_test(test: PermutationResult, new_rows=None):
    return Reading(
        names=list(test.statistic_names),
        estimate=_flat(test.statistic),
        se=_flat(test.null_distribution.std(axis=0)),
        verdicts=_flat(test.pvalue),
    )


@read_result.register
def _read_regressor(regressor: JackknifeRegressor, new_rows=None):
    prediction, se = regressor.predict(new_rows, return_std=True)
    low, high = regressor.predict_interval(new_rows, PREDICTION_LEVEL)
    return Reading(
        names=[f"row {row}" for row in range(len(prediction))],
        estimate=_flat(prediction),
        se=_flat(se),
        low=_flat(low),
        high=_flat(high),
        algorithm=regressor.algorithm_,
    )


@read_result.register
def _read_classifier(classifier: JackknifeClassifier, new_rows=None):
    probabilities, se = classifier.predict_proba(new_rows, return_std=True)
    return Reading(
        names=[f"row {row}, class {label}" for row, label in np.ndindex(probabilities.shape)],
        estimate=_flat(probabilities),
        se=_flat(se),
        verdicts=_flat(classifier.predict_set(new_rows, PREDICTION_LEVEL)),
        algorithm=classifier.algorithm_,
    )
