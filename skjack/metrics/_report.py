"""Precision, recall and F1 of each class, with error bars."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._arguments import draw_seed
from .._exceptions import format_items
from .._inference.denominators import RowCounter, count_of_mean
from .._results.jackknife import JackknifeResult
from .._results.records import Caption
from .._sample.frames import levels_of
from .._schemes.scheme import delete_one
from .._typing import Array, Data, Seed
from ._proportions import (
    Proportions,
    lacking_class,
    ratio_or_zero,
    result_of,
    totals_by_unit,
    without_each_unit,
)
from ._rows import JudgedRows, has_fractions

_SCORES = ("precision", "recall", "f1")


def classification_report(
    y_true: Data,
    y_pred: Data,
    *,
    labels: Sequence[Any] | None = None,
    by: Data = None,
    groups: Data = None,
    sample_weight: Data = None,
    random_state: Seed = 0,
) -> JackknifeResult:
    """Compute each class's precision, recall and F1, with the accuracy and the macro averages.

    The intervals are for the model that made these predictions, on new rows like these.

    Parameters
    ----------
    y_true : array-like of shape (n_rows,)
        The true classes of rows that the model was not fitted to.
    y_pred : array-like of shape (n_rows,)
        The classes that it predicts.
    labels : list, default=None
        The classes to report and to average over, in this order. None is all of them. The
        accuracy is always that of all rows.
    by : array-like, frame, or list of array-likes, default=None
        Gives a report for each of its values, such as each sex, or for each combination of those
        of several columns. `derive` gives the gap between two.
    groups : array-like of shape (n_rows,), default=None
        Rows with the same label, such as one patient's, count as one unit.
    sample_weight : array-like of shape (n_rows,), default=None
        Each row's weight.
    random_state : int, RandomState or Generator, default=0
        Has no effect, since the report draws nothing. It is here to match the curves.

    Returns
    -------
    JackknifeResult
        Its components have names such as "recall: bad", "accuracy" and "macro f1". Its summary
        also shows each class's support. As in scikit-learn, a score of 0 / 0 counts as 0.

    See Also
    --------
    roc_curve : Judge the scores at every threshold.
    skjack.compare : The difference between two models' reports on the same rows.

    References
    ----------
    Wilson (1927), "Probable inference, the law of succession, and statistical inference", Journal
    of the American Statistical Association 22, 209-212.

    Examples
    --------
    >>> from skjack.metrics import classification_report
    >>> report = classification_report([*"aaaabbbb"], [*"aaabbbbb"])
    >>> report.statistic_names_[4], float(report.estimate_[4])
    ('recall: b', 1.0)
    >>> print(f"{report.confidence_interval().low[4]:.2f}")
    0.42
    """
    draw_seed(random_state)
    rows = JudgedRows(y_true, y_pred, "y_pred", by, groups, sample_weight)
    classes, actual, predicted, is_right = _coded(rows, labels)
    k = len(classes)

    # The cells are each class's rows, predictions and right ones, and then all rows and right ones.
    cells = [
        actual,
        np.where(predicted >= 0, k + predicted, -1),
        np.where(is_right & (actual >= 0), 2 * k + actual, -1),
        np.full(len(actual), 3 * k),
        np.where(is_right, 3 * k + 1, -1),
    ]
    by_unit = totals_by_unit(rows, cells, 3 * k + 2)
    estimate, shifts = without_each_unit(lambda totals: _scores(totals, k), by_unit)

    own_names = [f"{score}: {label}" for label in classes for score in _SCORES]
    own_names += ["accuracy", *(f"macro {score}" for score in _SCORES)]
    subgroups = range(len(rows.subgroup_names))
    names = [rows.named(name, subgroup) for subgroup in subgroups for name in own_names]
    counter = RowCounter(rows.units.codes, actual, predicted, is_right)
    counts = [_denominators(counter, rows.rows_of(j), actual, predicted, k) for j in subgroups]

    totals = by_unit.sum(axis=0).reshape(len(subgroups), -1)
    support = np.hstack((totals[:, :k].repeat(3, axis=1), totals[:, [3 * k] * 4]))
    is_lacking = (support == 0) & (by is not None)
    is_lacking[:, -3:] = is_lacking.any(axis=1, keepdims=True)
    estimate[is_lacking.ravel()] = np.nan
    shifts[:, is_lacking.ravel()] = np.nan

    caption = Caption(
        "Classification report",
        shows_pvalues=False,
        support=support.ravel(),
        directions=1.0,
        measures=np.array([*_SCORES * k, *own_names[3 * k :]] * len(subgroups), dtype=object),
    )
    proportions = Proportions(names, estimate, shifts, np.concatenate(counts))
    lacking = np.array(rows.subgroup_names)[is_lacking.any(axis=1)].tolist()
    findings = lacking_class(lacking, np.array(names)[is_lacking.ravel()].tolist())
    return rows.call.finish(result_of(proportions, rows, delete_one(rows.units), caption, findings))


def _coded(rows: JudgedRows, labels: Sequence[Any] | None) -> tuple[list[Any], Array, Array, Array]:
    """The classes, each row's true and predicted one (-1 if it is not listed), and which agree."""
    true_levels, true_codes = levels_of(rows.y_true)
    predicted_levels, predicted_codes = levels_of(rows.output)
    for name, levels in (("y_true", true_levels), ("y_pred", predicted_levels)):
        if has_fractions(levels):
            raise ValueError(
                f"{name} holds fractions, and must hold classes. Pass model.predict(X), or compare "
                "the probabilities with a threshold. To judge all thresholds, use roc_curve."
            )
    if len({isinstance(level, str) for level in true_levels + predicted_levels}) > 1:
        raise ValueError(
            f"y_true has the classes {format_items(true_levels)}, and y_pred has "
            f"{format_items(predicted_levels)}. Code both in the same way."
        )

    known = sorted({*true_levels, *predicted_levels})
    classes = known if labels is None else list(dict.fromkeys(np.ravel(labels).tolist()))
    if not set(classes) & set(known):
        raise ValueError(f"labels must list some of {format_items(known)}; got {labels!r}.")

    def positions(levels: list[Any], among: list[Any]) -> Array:
        position_of = {label: position for position, label in enumerate(among)}
        return np.array([position_of.get(level, -1) for level in levels])

    actual = positions(true_levels, classes)[true_codes]
    predicted = positions(predicted_levels, classes)[predicted_codes]
    is_right = positions(predicted_levels, true_levels)[predicted_codes] == true_codes
    return classes, actual, predicted, is_right


def _scores(totals: Array, n_classes: int) -> Array:
    """Every subgroup's report, from the totals of its cells."""
    totals = totals.reshape(len(totals), -1, 3 * n_classes + 2)
    actual, predicted, right = np.split(totals[..., :-2], 3, axis=-1)
    precision = ratio_or_zero(right, predicted)
    recall = ratio_or_zero(right, actual)
    f1 = ratio_or_zero(2 * right, actual + predicted)

    by_class = np.stack((precision, recall, f1), axis=-1)
    accuracy = ratio_or_zero(totals[..., -1:], totals[..., -2:-1])
    parts = by_class.reshape(*totals.shape[:2], -1), accuracy, by_class.mean(axis=2)
    return np.concatenate(parts, axis=-1).reshape(len(totals), -1)


def _denominators(
    counter: RowCounter, rows: Array, actual: Array, predicted: Array, n_classes: int
) -> Array:
    """The (scores, 2) rows and units, among these rows, in the denominator of each score."""

    def count(*classes_of_rows: Array) -> Array:
        classes = np.concatenate(classes_of_rows)
        all_rows = np.tile(rows, len(classes_of_rows))
        return counter.by_cell(all_rows[classes >= 0], classes[classes >= 0], n_classes)

    actual = actual[rows]
    predicted = predicted[rows]
    wrongly_predicted = np.where(actual == predicted, -1, predicted)
    by_score = count(predicted), count(actual), count(actual, wrongly_predicted)
    by_class = np.stack(by_score, axis=1)
    of_accuracy = counter.by_cell(rows, np.zeros(len(rows), dtype=np.intp), 1)
    return np.vstack((by_class.reshape(-1, 2), of_accuracy, count_of_mean(by_class)))
