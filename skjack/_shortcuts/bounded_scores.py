"""Find which components of a statistic are scores between 0 and 1, and what they count.

A statistic's twin notes each call of a metric. A component that equals what one of them returned
is that score, however the user's function came by it.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from sklearn import metrics

from .._inference.default_interval import BoundedScale
from .._inference.denominators import Denominator, RowCounter, count_of_mean, rows_of_score
from .._typing import Array
from .stand_ins.replicated import Replicated
from .stand_ins.rows import Rows


class MetricCall(NamedTuple):
    """One call of a function that has a twin, with real values or with stand-ins."""

    function: Callable[..., Any]
    args: tuple[Any, ...]
    options: dict[str, Any]
    result: Any


class BoundedScore(NamedTuple):
    """What the interval of one score needs to know."""

    scale: BoundedScale
    denominator: Denominator  # For a ranking, the units of the smallest class.
    smallest_class: int  # In units.
    is_class_mean: bool = False  # Whether it is a mean over the classes, which may lack some.


_RANKINGS = (metrics.roc_auc_score, metrics.average_precision_score)
_OF_ALL_ROWS = (metrics.accuracy_score, metrics.top_k_accuracy_score)
# For each score of a class, whose denominator it has.
_OF_A_CLASS = {
    metrics.precision_score: "precision",
    metrics.recall_score: "recall",
    metrics.balanced_accuracy_score: "recall",
    metrics.f1_score: "f1",
    metrics.fbeta_score: "f1",
    metrics.jaccard_score: "f1",
}
BOUNDED_METRICS = (*_RANKINGS, *_OF_ALL_ROWS, *_OF_A_CLASS)


def bounded_scores(
    calls: list[MetricCall], estimate: Array, unit_of_rows: Array | None
) -> dict[int, BoundedScore]:
    """The components that are such scores, by position. `unit_of_rows` has any groups' codes."""
    found: dict[int, BoundedScore] = {}
    for call in calls:
        is_count = not call.options.get("normalize", True) or call.options.get("adjusted", False)
        if call.function not in BOUNDED_METRICS or is_count:
            continue
        values = np.ravel(call.result.base if isinstance(call.result, Replicated) else call.result)
        # A scorer may sum in float32.
        matches = np.abs(values[:, None] - estimate) <= 1e-7
        matches[:, list(found)] = False
        if not matches.any():
            continue

        scores = _scores_of(call, len(values), unit_of_rows)
        for score, is_match in zip(scores, matches):
            free = [position for position in np.flatnonzero(is_match) if position not in found]
            if free:
                found[int(free[0])] = score
    return found


def _scores_of(call: MetricCall, n_values: int, unit_of_rows: Array | None) -> list[BoundedScore]:
    """One for each of the values that the call returned."""
    by_name = [call.options[key] for key in ("y_true", "y_pred", "y_score") if key in call.options]
    y_true, y_pred = (
        np.asarray(each.data if isinstance(each, Rows) else each)
        for each in [*call.args, *by_name][:2]
    )
    if unit_of_rows is not None and len(unit_of_rows) != len(y_true):
        unit_of_rows = None
    smallest = int(class_sizes(y_true, unit_of_rows).min())
    if call.function in _RANKINGS:
        return [BoundedScore("logit", Denominator(smallest, smallest), smallest)] * n_values

    counter = RowCounter(unit_of_rows, y_true, y_pred)
    of_all_rows = [BoundedScore("wilson", counter.count(np.ones(len(y_true), bool)), smallest)]
    if call.function in _OF_ALL_ROWS:
        return of_all_rows

    def count(label: Any) -> Denominator:
        if y_true.size > len(y_true):
            actual, predicted = y_true[:, label] == 1, y_pred[:, label] == 1
        else:
            actual, predicted = y_true.ravel() == label, y_pred.ravel() == label
        counted = counter.count(rows_of_score(_OF_A_CLASS[call.function], actual, predicted))
        return Denominator(*np.maximum(counted, 1))

    is_balanced = call.function is metrics.balanced_accuracy_score
    average = "macro" if is_balanced else call.options.get("average", "binary")
    if average == "binary":
        return [BoundedScore("wilson", count(call.options.get("pos_label", 1)), smallest)]
    labels = call.options.get("labels")
    if labels is None and y_true.size > len(y_true):
        labels = range(y_true.shape[1])
    elif labels is None:
        labels = np.unique(y_true) if is_balanced else np.union1d(y_true, y_pred)
    if average is None:
        return [BoundedScore("wilson", count(label), smallest) for label in labels]
    if average != "macro":
        return of_all_rows

    counts = np.array([count(label) for label in labels])
    named = call.options.get("labels")
    may_lack_class = named is None or not np.isin(named, y_true).all()
    return [BoundedScore("wilson", Denominator(*count_of_mean(counts)), smallest, may_lack_class)]


def class_sizes(y: Array, unit_of_rows: Array | None) -> Array:
    """The number of units that have each class, or each label of a y with several columns."""
    if y.size > len(y):
        rows, codes = np.nonzero(y)
    else:
        rows = np.arange(len(y))
        codes = np.unique(y.ravel(), return_inverse=True)[1]
    if unit_of_rows is not None:
        codes = np.unique([codes, unit_of_rows[rows]], axis=1)[0]
    return np.bincount(codes)
