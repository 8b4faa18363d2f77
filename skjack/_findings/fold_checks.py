"""Folds that leak, or that differ in ways which the standard error leaves out."""

import numpy as np
from scipy import stats

from .._exceptions import format_items, new_finding
from .._sample import Sample
from .._sample.data_checks import is_sorted
from .._schemes.folds import Folds
from .._typing import Array
from .shift_checks import Findings

# So small a level leaves room for models that are unstable, whose folds differ a little more than
# their rows explain in any order.
_SORTED_LEVEL = 1e-4
_MIN_FOLD_UNITS = 10  # With fewer, a fold's own standard error is too rough to judge by.
_MAX_PAIRS_COMPARED = 2**24  # Of very many splits, the first are enough to show a leak.


def leaky_folds(folds: Folds) -> Findings:
    """Units that a fold both trains and tests on."""
    units = folds.units
    shared = [np.empty(0, dtype=np.intp)]
    n_leaked = 0
    n_tested = 0
    for fold, test in enumerate(folds.tests[: _MAX_PAIRS_COMPARED // units.n_rows + 5]):
        n_tested += len(test)
        if units.codes is None and folds.trains[fold] is None:
            continue
        train = folds.train(fold)
        is_trained = np.bincount(units.of_rows(train), minlength=len(units)) > 0
        leaked = units.of_rows(test)[is_trained[units.of_rows(test)]]
        # A split in time may fall inside one run of rows, which does no harm.
        is_forecast = folds.times is not None or train.max() < test.min()
        if not (is_forecast and len(np.unique(leaked)) == 1):
            shared.append(np.unique(leaked))
            n_leaked += len(leaked)
    if not n_leaked:
        return

    labels = units.labels[np.unique(np.concatenate(shared))]
    share = f"{100 * n_leaked / n_tested:.3g}% of the tested rows"
    if units.codes is None:
        message = (
            f"cv trains on {share}, so the score is too good. Give splits whose training and test "
            "rows differ, or a number of folds."
        )
    else:
        splitter = "StratifiedGroupKFold or GroupKFold" if folds.classifier else "GroupKFold"
        remedy = f"To keep groups whole, use {splitter}, or a number of folds."
        if folds.times is not None:  # Those splitters would train on the future.
            remedy = "If the forecasts are for these same groups, leave out `groups`."
        message = (
            f"cv cuts through group {format_items(labels)}: for {share}, the model has trained on "
            f"their own group. The score then says too much for a new group. {remedy}"
        )
    yield new_finding(message, "leaky_folds", rows=labels.tolist())


def trained_on_the_future(folds: Folds) -> Findings:
    """Folds that go forward through rows which are not in the order of their dates."""
    if folds.defy_dates:
        message = (
            "The folds run forward through the rows, but the rows are not sorted by their dates. "
            "So a model trains on rows that are later than those which it is tested on, and "
            "its errors may be too small. Sort the rows by date, oldest first."
        )
        yield new_finding(message, "leaky_folds")


def sorted_folds(
    folds: Folds, sample: Sample, names: list[str], scores: Array, variances: Array
) -> Findings:
    """Unshuffled folds of sorted rows.

    `scores` and their `variances` are (components, folds), each variance from the fold's own rows.
    """
    if not _follow_row_order(folds, sample):
        return
    splitter = "StratifiedKFold" if folds.classifier else "KFold"
    remedy = (
        "Each fold is then unlike its training rows, so the score may be far too low, and the "
        "standard error leaves that out. If the order means nothing, shuffle the folds, as "
        f"cv={splitter}(5, shuffle=True, random_state=0) does. "
        "If it is time, use cv=TimeSeriesSplit(). If it is place, pass the places as groups."
    )
    if sample.y is not None and _are_contiguous(folds.tests) and is_sorted(sample.y):
        yield new_finding(f"The rows are sorted by y. {remedy}", "sorted_blocks", names)
        return

    if min(map(len, folds.tests)) < _MIN_FOLD_UNITS:
        return
    differ = np.flatnonzero(_homogeneity_pvalues(scores, variances) < _SORTED_LEVEL / len(names))
    if len(differ):
        first = differ[0]
        message = (
            f"The folds differ far more than their rows explain, as in sorted data: for "
            f"{format_items([names[first]])} they run from {scores[first].min():.3g} to "
            f"{scores[first].max():.3g}. {remedy}"
        )
        yield new_finding(message, "sorted_blocks", [names[j] for j in differ])


def _follow_row_order(folds: Folds, sample: Sample) -> bool:
    """Whether the folds cut the rows, or those of each class, into stretches."""
    is_partition = all(train is None for train in folds.trains) and len(folds.tests) > 1
    if folds.units.codes is not None or folds.has_single_rows or not is_partition:
        return False
    if _are_contiguous(folds.tests):
        return True
    return folds.name == "StratifiedKFold" and not folds.is_shuffled


def _are_contiguous(tests: list[Array]) -> bool:
    return all(np.ptp(rows) == len(rows) - 1 for rows in tests)


def _homogeneity_pvalues(scores: Array, variances: Array) -> Array:
    """For each component, the p-value of Cochran's (1954) Q test that all folds score alike."""
    # A fold that happens to lack large errors has a good score and a small variance. Raising its
    # variance to the usual one keeps that from counting as evidence.
    usual = np.median(variances, axis=1, keepdims=True)
    usual = np.where(usual > 0, usual, variances.mean(axis=1, keepdims=True))
    with np.errstate(all="ignore"):
        weights = 1 / np.maximum(variances, usual)
        mean = (weights * scores).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
        q = (weights * (scores - mean) ** 2).sum(axis=1)
    return np.asarray(stats.chi2.sf(q, scores.shape[1] - 1))
