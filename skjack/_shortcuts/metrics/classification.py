"""Twins of scikit-learn's classification metrics.

Each counts the rows of every class. A count that falls to zero cancels, so a replicate that
loses a class goes to a true refit, which knows scikit-learn's rules for that case.
"""

from typing import Any

import numpy as np

from ..._arguments import Array
from ..statistics import sums
from ..statistics.replicated import Replicated
from ..statistics.rows import Rows


def _labels(y: Rows) -> Array:
    labels = np.asarray(y.data)
    if labels.size != len(labels):
        y.trace.decline("scores several labels a row")
    return labels.ravel()


def _weights(sample_weight: Rows | None) -> Array | None:
    return None if sample_weight is None else sample_weight.numbers()


def _counts(rows: Rows, labels: Array, classes: Array, weights: Array | None) -> Any:
    sums.check_size(rows, 8 * len(classes))
    members = (labels == classes[:, None]).astype(np.float64)
    unweighted = sums.total(rows, members)  # also with weights, for the classes that it loses
    return unweighted if weights is None else sums.total(rows, members, weights)


def _confusion(y_true: Rows, y_pred: Rows, sample_weight: Any, classes: Any = None) -> Any:
    """For each class: how many rows are in it, predicted to be in it, and both."""
    truth, guess, weights = _labels(y_true), _labels(y_pred), _weights(sample_weight)
    classes = np.union1d(truth, guess) if classes is None else np.asarray(classes)
    right = (truth == guess) * (1.0 if weights is None else weights)
    parts = (truth, weights), (guess, weights), (truth, right)
    return [_counts(y_true, labels, classes, each) for labels, each in parts]


def _average_loss(rows: Rows, losses: Array, sample_weight: Any, normalize: bool = True) -> Any:
    reduction = sums.mean if normalize else sums.total
    return reduction(rows, losses.astype(np.float64), _weights(sample_weight))


def accuracy(
    y_true: Rows, y_pred: Rows, *, normalize: bool = True, sample_weight: Any = None
) -> Any:
    return _average_loss(y_true, _labels(y_true) == _labels(y_pred), sample_weight, normalize)


def balanced_accuracy(
    y_true: Rows, y_pred: Rows, *, sample_weight: Any = None, adjusted: bool = False
) -> Any:
    actual, _, right = _confusion(y_true, y_pred, sample_weight)
    present = np.flatnonzero(actual.base)
    score, chance = np.mean(right[present] / actual[present]), 1 / len(present)
    return (score - chance) / (1 - chance) if adjusted else score


def f_score(
    y_true: Rows,
    y_pred: Rows,
    *,
    beta: float,
    labels: Any = None,
    pos_label: Any = 1,
    average: str | None = "binary",
    sample_weight: Any = None,
    zero_division: Any = "warn",
) -> Any:
    """F-beta, which is the precision at beta = 0 and the recall at infinity."""
    classes = [pos_label] if average == "binary" else labels
    actual, predicted, right = _confusion(y_true, y_pred, sample_weight, classes)
    share = 1 / (1 + beta**2)
    possible = share * predicted + (1 - share) * actual
    if average in ("binary", "micro"):
        right, possible = np.sum(right), np.sum(possible)
    undefined = possible.base == 0
    fill = 0.0 if zero_division == "warn" else zero_division
    scores = (right + np.where(undefined, fill, 0.0)) / (possible + undefined)
    if average == "weighted":
        return np.sum(scores * actual) / np.sum(actual)
    return np.mean(scores) if average == "macro" else scores


def matthews(y_true: Rows, y_pred: Rows, *, sample_weight: Any = None) -> Any:
    actual, predicted, right = _confusion(y_true, y_pred, sample_weight)
    n = np.sum(actual)
    spreads = [np.sum(counts * (n - counts)) for counts in (actual, predicted)]
    return (np.sum(right) * n - np.sum(actual * predicted)) / np.sqrt(spreads[0] * spreads[1])


def _classes(y_true: Rows, labels: Any) -> Array:
    classes = np.unique(_labels(y_true) if labels is None else labels)
    _counts(y_true, _labels(y_true), classes, None)
    return classes


def log_loss(
    y_true: Rows,
    y_proba: Rows,
    *,
    normalize: bool = True,
    sample_weight: Any = None,
    labels: Any = None,
) -> Any:
    proba = np.asarray(y_proba.data).reshape(len(y_proba.data), -1)
    proba = proba if proba.dtype.kind == "f" else proba.astype(np.float64)
    proba = np.hstack((1 - proba, proba)) if proba.shape[1] == 1 else proba
    column = np.searchsorted(_classes(y_true, labels), _labels(y_true))
    tiny = np.finfo(proba.dtype).eps
    chosen = np.clip(proba[np.arange(len(proba)), column], tiny, 1 - tiny)
    return _average_loss(y_true, -np.log(chosen), sample_weight, normalize)


def brier(
    y_true: Rows,
    y_proba: Rows,
    *,
    sample_weight: Any = None,
    pos_label: Any = None,
    labels: Any = None,
    scale_by_half: Any = "auto",
) -> Any:
    proba = np.asarray(y_proba.data).reshape(len(y_proba.data), -1)
    truth, classes = _labels(y_true), _classes(y_true, labels)
    if proba.shape[1] == 1:
        positive = classes[-1] if pos_label is None else pos_label
        losses = 2 * ((truth == positive) - proba[:, 0]) ** 2
    else:
        losses = (((truth[:, None] == classes) - proba) ** 2).sum(axis=1)
    halved = proba.shape[1] < 3 if scale_by_half == "auto" else scale_by_half
    return _average_loss(y_true, losses / 2 if halved else losses, sample_weight)


def roc_auc(y_true: Rows, y_score: Rows, *, sample_weight: Any = None, average: Any = None) -> Any:
    """The share of (positive, negative) pairs that are in order, a tie counting half."""
    truth, scheme = _labels(y_true), y_true.trace.scheme
    classes, weights = np.unique(truth), _weights(sample_weight)
    if len(classes) != 2:
        y_true.trace.decline("takes the ROC AUC of more or fewer than two classes")
    sizes = _counts(y_true, truth, classes, weights)
    negative, positive = (truth == classes[:, None]) * (1.0 if weights is None else weights)
    rank = np.unique(_labels(y_score), return_inverse=True)[1]
    wins = positive * _weight_below(rank, negative)
    losses = negative * (positive.sum() - _weight_below(rank, positive))
    shifts = -y_true.deleted(wins + losses)
    if scheme.counts.max() > 1:  # a pair that is deleted whole has been taken out twice
        rows, starts = scheme.rows, scheme.bounds[:-1]
        owner = np.repeat(np.arange(scheme.n_replicates), scheme.counts)
        within = np.unique(owner * len(truth) + rank[rows], return_inverse=True)[1]
        earlier = np.append(0, np.cumsum(scheme.sums(negative)))[owner]
        below = _weight_below(within, negative[rows]) - earlier
        shifts += np.add.reduceat(positive[rows] * below, starts)
    return Replicated(y_true.trace, wins.sum(), shifts).checked() / (sizes[0] * sizes[1])


def _weight_below(rank: Array, weights: Array) -> Array:
    at_rank = np.bincount(rank, weights)
    return (np.cumsum(at_rank) - at_rank / 2)[rank]
