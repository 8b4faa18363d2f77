"""The jackknife of a mean of fold scores (Bayle, Bayle, Janson and Mackey, 2020), and ties."""

import numpy as np
from scipy import stats

from .._typing import Array

# Deleting units inside folds may overstate the standard error by this factor, and no more.
_MAX_OVERSTATEMENT = 1.1


def mean_shifts(scores: Array, units: list[Array], shifts: list[Array], n_units: int) -> Array:
    """How the mean of the folds' scores moves when a unit leaves every fold that tests it.

    Each fold has its units and their shifts. A NaN there leaves the fold empty, and it drops out.
    """
    return np.bincount(np.concatenate(units), fold_moves(scores, units, shifts), n_units)


def fold_moves(scores: Array, units: list[Array], shifts: list[Array]) -> Array:
    """What each fold adds to the `mean_shifts` of each of its units, fold after fold."""
    moved_units = np.concatenate(units)
    sizes = np.array([len(each) for each in units])
    n_tested = int(np.count_nonzero(np.bincount(moved_units)))
    if _are_small(sizes, n_tested):
        return np.asarray(own_moves(scores, shifts) * n_tested / (n_tested - 1))

    moves = np.concatenate(shifts)
    is_emptied = np.isnan(moves)
    # Without fold k, the mean of K scores moves by (mean - score[k]) / (K - 1).
    without_fold = np.repeat(scores.mean() - scores, sizes)
    n_folds_left = len(scores) - np.bincount(moved_units, is_emptied)
    with np.errstate(invalid="ignore"):
        return np.asarray(np.where(is_emptied, without_fold, moves) / n_folds_left[moved_units])


def own_moves(scores: Array, shifts: list[Array]) -> Array:
    """How far each unit's own score is below the mean, times its weight, fold after fold.

    In a fold of m units, the pseudovalue score[k] - (m - 1) shift is a unit's own score, and has
    the weight 1 / (m K). Unlike the shifts, these show how the folds differ from each other.
    """
    sizes = np.array([len(each) for each in shifts])
    m = np.repeat(sizes, sizes)
    below_mean = np.repeat(scores.mean() - scores, sizes)
    within_fold = (m - 1) * np.nan_to_num(np.concatenate(shifts))
    return np.asarray((within_fold + below_mean) / (m * len(scores)))


def between_repeats(moves: Array, moved_units: Array) -> Array:
    """Deviations whose squares sum to the variance of each unit's shift between the repeats.

    A unit that is tested R times has R `fold_moves`. R times one of them is its shift in that
    repeat alone. The deviations come unit after unit, so that those of two models can be paired.
    """
    n_tests = np.bincount(moved_units)[moved_units]
    deviations = n_tests * moves - np.bincount(moved_units, moves)[moved_units]
    scaled = deviations / np.sqrt(np.maximum(n_tests - 1, 1))
    return np.asarray(scaled[np.argsort(moved_units, kind="stable")])


def _are_small(sizes: Array, n_units: int) -> bool:
    """Whether the folds have so few units that deleting one of them overstates the variance.

    Deleting one of a fold's m units moves its score by 1 / (m - 1) of that unit's deviation, and
    so gives m / (m - 1) of the variance. The jackknife's formula allows only for n / (n - 1).
    """
    m = sizes[sizes > 1]
    if len(m) == 0:
        return False
    return bool(np.mean(m / (m - 1)) * (n_units - 1) / n_units > _MAX_OVERSTATEMENT**2)


def tied_with_best(differences: Array, se: Array, level: float, df: Array) -> Array:
    """Whether each candidate's difference from the best is short of significant.

    The test is one-sided, with Bonferroni's correction for all the candidates but the best.
    """
    critical_value = stats.t.isf((1 - level) / max(len(differences) - 1, 1), df)
    is_beaten = differences > critical_value * se + 1e-14
    return np.asarray(~is_beaten & ~np.isnan(differences))
