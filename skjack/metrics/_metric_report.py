"""Any metrics of logged predictions, with error bars."""

from collections.abc import Iterable

import numpy as np

from .._arguments import draw_seed
from .._results.jackknife import JackknifeResult
from .._results.records import Caption
from .._sample.data_checks import has_float32
from .._sample.subgroups import MAX_SUBGROUPS_OF_SCORES
from .._schemes.splitters import is_auto, make_scheme
from .._statistics.layout import Layout
from .._typing import CV, Array, Data, Seed
from ._cells import Cell, FunctionCell, Slice
from ._metrics import Metric, Metrics, metrics_of, predictions_for
from ._of_cells import Report, check_defined, result_of_cells
from ._rows import JudgedRows, plain_values

# Whole numbers with more values than this are counts, unless a metric of classes is asked for.
_MAX_CLASSES_OF_COUNTS = 2


def metric_report(
    y_true: Data,
    y_pred: Data,
    metrics: Metrics,
    *,
    by: Data = None,
    groups: Data = None,
    sample_weight: Data = None,
    cv: CV = "auto",
    random_state: Seed = 0,
) -> JackknifeResult:
    """Compute any metrics of a model's predictions, with their intervals, in any subgroups.

    The intervals are for the model that made these predictions, on new rows like these. One row or
    group is left out at a time if every metric is smooth and has a shortcut, as nearly all of
    scikit-learn's do. Otherwise a few hundred blocks or halves are, as with `cv="auto"`.

    Parameters
    ----------
    y_true : array-like of shape (n_rows,) or (n_rows, n_outputs)
        The true classes or values, of rows that the model was not fitted to.
    y_pred : array-like of shape (n_rows,) or (n_rows, n_columns)
        What the metrics take: predicted classes, numbers or probabilities. A matrix of
        probabilities has a column for each class, in sorted order.
    metrics : callable, or list or dict of callables
        Each is called as `f(y_true, y_pred)` with NumPy arrays, and with any weights as
        `sample_weight`. Its name, or its key in a dict, names its component.
    by : array-like, frame, or list of array-likes, default=None
        Gives the metrics for each of its values, such as each region. Of several columns, each
        combination that occurs is a subgroup.
    groups : array-like of shape (n_rows,), default=None
        Rows with the same label, such as one user's, count as one unit.
    sample_weight : array-like of shape (n_rows,), default=None
        Each row's weight.
    cv : "auto", None, int, DeleteD or splitter, default="auto"
        What to leave out, as for `JackknifeEstimator`. For a metric of your own, "auto" may choose
        blocks for one model and halves for another. To pair such reports, give each the same
        `DeleteD(random_state=0)`.
    random_state : int, RandomState or Generator, default=0
        Seeds the blocks or halves that "auto" chooses. Reports to be paired need the same int.

    Returns
    -------
    JackknifeResult
        With `by`, its components have names such as "log_loss | region=north". A metric that has
        no value in a subgroup, such as the AUC of rows of one class, is NaN there alone. A single
        function without `by` gives a single number.

    See Also
    --------
    threshold_curve : Metrics of the flagged rows, at many thresholds.
    skjack.leaderboard : Rank the subgroups, or the reports of several models.
    skjack.compare : The difference of two reports, also of this week and last.

    Examples
    --------
    >>> from sklearn.datasets import load_breast_cancer
    >>> from sklearn.metrics import roc_auc_score
    >>> from skjack.metrics import metric_report
    >>> X, y = load_breast_cancer(return_X_y=True)
    >>> report = metric_report(y, -X[:, 0], roc_auc_score, by={"rough": X[:, 1] > 20})
    >>> report.statistic_names_[0], report.se_.round(3)
    ('roc_auc_score | rough=False', array([0.02 , 0.012]))
    """
    seed = draw_seed(random_state)
    rows = JudgedRows(
        y_true, y_pred, "y_pred", by, groups, sample_weight, MAX_SUBGROUPS_OF_SCORES, "both"
    )
    scheme = None if is_auto(cv) else make_scheme(cv, rows.sample, rows.units)
    truth = plain_values(rows.y_true, "y_true")
    classes = _classes_of(truth[rows.weights > 0])
    output = plain_values(rows.output_in_order_of(classes), "y_pred")
    listed = metrics_of(metrics, is_weighted=sample_weight is not None)
    slices = [Slice.of(rows, subgroup) for subgroup in range(len(rows.subgroup_names))]

    columns = []
    own_names: list[str] = []
    for metric in listed:
        predictions = predictions_for(metric, truth, output, classes, has_float32(rows.output))
        cells, layout = _cells_of(metric.for_classes(classes), rows, slices, truth, predictions)
        columns.append(cells)
        own_names += layout.names if not layout.by_name else _prefixed(metric, layout.names)

    names = [rows.named(name, subgroup) for subgroup in range(len(slices)) for name in own_names]
    is_one_number = by is None and callable(metrics) and not layout.shape
    report = Report(
        rows,
        [cell for of_subgroup in zip(*columns) for cell in of_subgroup],
        Layout((), names, by_name=True) if is_one_number else Layout.of_names(names),
        _codes_of_classes(truth, classes, listed),
    )
    heading = f"Value of {listed[0].name}" if len(listed) == 1 else "Metrics"
    caption = Caption(heading, shows_pvalues=False)
    return rows.call.finish(result_of_cells(report, caption, seed, scheme))


def _classes_of(y_true: Array) -> Array | None:
    """The sorted values of a y that may hold one class a row; otherwise None."""
    if y_true.ndim > 1 or (y_true.dtype.kind == "f" and np.any(y_true % 1)):
        return None
    return np.unique(y_true)


def _codes_of_classes(y_true: Array, classes: Array | None, metrics: list[Metric]) -> Array | None:
    """Each row's class, unless y_true seems to hold measurements."""
    if classes is None:
        return None
    is_of_classes = any(metric.is_of_classes for metric in metrics) or y_true.dtype.kind == "U"
    if len(classes) > _MAX_CLASSES_OF_COUNTS and not is_of_classes:
        return None
    return np.asarray(np.searchsorted(classes, y_true).clip(max=len(classes) - 1))


def _cells_of(
    metric: Metric, rows: JudgedRows, slices: list[Slice], y_true: Array, y_pred: Array
) -> tuple[list[Cell], Layout]:
    """A metric's cell in each subgroup, and the layout that they all have."""

    def cell_of(part: Slice) -> FunctionCell:
        keeps_zero = not rows.has_subgroups
        return FunctionCell.of(metric, part, y_true[part.rows], y_pred[part.rows], keeps_zero)

    cells = list(map(cell_of, slices))
    check_defined(cells, rows)
    # A metric with a value for each class has fewer in a subgroup that lacks one.
    layout = max((cell.layout for cell in cells), key=lambda each: len(each.names))
    if layout.shape and rows.has_subgroups:
        of_all = cell_of(Slice.of(rows, None))
        layout = of_all.layout if of_all.attempt.value else layout
    return [cell.in_layout(layout) for cell in cells], layout


def _prefixed(metric: Metric, names: Iterable[str]) -> list[str]:
    return [f"{metric.name}[{name}]" for name in names]
