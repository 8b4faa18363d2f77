"""Metrics of the rows that each threshold flags, with bands."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.metrics import f1_score, precision_score, recall_score

from .._arguments import check_memory, draw_seed
from .._results.curves import JackknifeCurves, on_curves
from .._results.records import Caption, Curve
from .._sample.alike import kinds_of
from .._sample.data_checks import has_float32
from .._sample.subgroups import check_not_tiny
from .._statistics import known_metrics
from .._statistics.layout import Layout
from .._typing import Array, Data, Seed
from ._cells import Cell, FunctionCell, Slice
from ._counts import BinnedRows, CountsCell, formula_of
from ._metrics import Metric, Metrics, metrics_of
from ._of_cells import Report, check_defined, result_of_cells
from ._rows import JudgedRows

_DEFAULT_METRICS = {"precision": precision_score, "recall": recall_score, "f1": f1_score}
_PERCENTILES = np.arange(1, 100, 2)
_MIN_DIGITS = 3
_BYTES_PER_PAIR = 128


def threshold_curve(
    y_true: Data,
    y_score: Data,
    metrics: Metrics | None = None,
    *,
    pos_label: Any = None,
    grid: ArrayLike | None = None,
    by: Data = None,
    groups: Data = None,
    sample_weight: Data = None,
    random_state: Seed = 0,
) -> JackknifeCurves:
    """Compute metrics of the decision `y_score >= threshold` at many thresholds, with intervals.

    The intervals are for the model that gave these scores, on new rows like these. The thresholds
    are the same in every replicate and every subgroup.

    Parameters
    ----------
    y_true : array-like of shape (n_rows,)
        The true classes, of which there are two, of rows that the model was not fitted to.
    y_score : array-like of shape (n_rows,)
        A higher score speaks for the positive class, as in `predict_proba(X)[:, 1]`.
    metrics : callable, or list or dict of callables, default=None
        Each is called as `f(is_positive, is_flagged)` with two arrays of booleans, and with any
        weights as `sample_weight`. It returns one number, such as a cost, which must not depend on
        the order of the rows. None is the precision, the recall and F1.
    pos_label : int, bool or str, default=None
        The positive class. None is the greater label, which `predict_proba` has second.
    grid : array-like of float, default=None
        The thresholds. None is the 1st, 3rd and so on to the 99th percentile of the scores.
    by : array-like, frame, or list of array-likes, default=None
        Gives the curves for each of its values, such as each region. Of several columns, each
        combination that occurs is a subgroup.
    groups : array-like of shape (n_rows,), default=None
        Rows with the same label, such as one user's, count as one unit.
    sample_weight : array-like of shape (n_rows,), default=None
        Each row's weight.
    random_state : int, RandomState or Generator, default=0
        Seeds the blocks of rows, which are needed only for a function that has no shortcut, and
        then only with groups or weights.

    Returns
    -------
    JackknifeCurves
        It has a curve for each metric in each subgroup, and `grid_` has the thresholds. As in
        scikit-learn, a score of 0 / 0 counts as 0, but in a subgroup it is NaN.

    See Also
    --------
    skjack.plot_curves : Draw the curves with their bands.
    skjack.leaderboard : Find the best threshold, and those that are tied with it.
    metric_report : Metrics of the scores themselves.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn.datasets import load_breast_cancer
    >>> from skjack.metrics import threshold_curve
    >>> X, y = load_breast_cancer(return_X_y=True)
    >>> def cost(is_ill, is_flagged):
    ...     return np.mean(10 * (is_ill & ~is_flagged) + (~is_ill & is_flagged))
    >>> curve = threshold_curve(y, X[:, 0], cost, pos_label=0, grid=[11, 13, 15])
    >>> curve.estimate_.round(2), curve.se_.round(2)
    (array([0.5 , 0.41, 0.92]), array([0.03, 0.06, 0.12]))
    """
    seed = draw_seed(random_state)
    rows = JudgedRows(y_true, y_score, "y_score", by, groups, sample_weight)
    check_not_tiny(rows.subgroups)
    is_positive, notes = rows.positives(pos_label)
    scores = rows.scores()
    thresholds = _thresholds(grid, scores[rows.weights > 0])
    listed = metrics_of(_DEFAULT_METRICS if metrics is None else metrics, sample_weight is not None)
    _check_metrics_of_flags(listed)

    subgroups = range(len(rows.subgroup_names))
    _check_size(len(thresholds), len(scores), len(subgroups), listed)
    cuts = _as_precise_as(rows.output, thresholds)
    cells = [
        cell
        for subgroup in subgroups
        for cell in _cells_of(rows, subgroup, listed, is_positive, scores, cuts)
    ]

    points = _names_of(thresholds)
    pairs = [(metric, subgroup) for subgroup in subgroups for metric in listed]
    names = [rows.named(f"{metric.name}: {x}", j) for metric, j in pairs for x in points]
    report = Report(rows, cells, Layout.of_names(names), is_positive.astype(np.intp), True)
    for of_metric in report.by_metric().values():
        _check_one_number(of_metric, rows)
    heading = f"Value of {listed[0].name}" if len(listed) == 1 else "Metrics"
    caption = Caption(f"{heading} at each threshold", notes, shows_pvalues=False)
    result = result_of_cells(report, caption, seed)

    curves = [_curve(metric, rows, subgroup, listed) for metric, subgroup in pairs]
    curve_names = np.array([curve.name for curve in curves], dtype=object).repeat(len(thresholds))
    return rows.call.finish(
        on_curves(result, np.tile(thresholds, len(curves)), curve_names, curves)
    )


def _thresholds(given: ArrayLike | None, scores: Array) -> Array:
    """The user's grid, or percentiles that are scores themselves, without any repeats."""
    if given is None:
        return np.unique(np.sort(scores)[_PERCENTILES * len(scores) // 100])
    with suppress(TypeError, ValueError):
        grid = np.array(given, dtype=np.float64, ndmin=1)
        is_count = isinstance(given, int) and given > scores.max()
        if grid.ndim == 1 and len(grid) and np.isfinite(grid).all() and not is_count:
            return np.array(list(dict.fromkeys(grid.tolist())))
    raise ValueError(
        "grid must list the thresholds, such as [0.2, 0.5] or np.linspace(0.05, 0.95, 19); got "
        f"{given!r:.80}."
    )


def _as_precise_as(output: Data, thresholds: Array) -> Array:
    """The thresholds as NumPy compares them. In float32, a score of 0.9 is under 0.9 in float64."""
    if not has_float32(output):
        return thresholds
    with np.errstate(over="ignore"):
        return thresholds.astype(np.asarray(output).dtype).astype(np.float64)


def _names_of(thresholds: Array) -> list[str]:
    """The thresholds, with as few digits as tell them apart."""
    for n_digits in range(_MIN_DIGITS, 18):
        rounded = [float(f"{each:.{n_digits}g}") for each in thresholds]
        names = [f"threshold={each}".removesuffix(".0") for each in rounded]
        if len(set(names)) == len(names):
            break
    return names


def _check_size(n_thresholds: int, n_rows: int, n_subgroups: int, metrics: list[Metric]) -> None:
    """A function holds each threshold's flags, and every metric a shift for each two thresholds."""
    n_flags = n_rows * sum(formula_of(metric) is None for metric in metrics)
    n_bytes = n_thresholds * (n_flags + _BYTES_PER_PAIR * n_thresholds * n_subgroups)
    check_memory(n_bytes, f"{n_thresholds:,} thresholds", "Use a shorter grid.")


def _check_metrics_of_flags(metrics: list[Metric]) -> None:
    for metric in metrics:
        if metric.known_name in known_metrics.OF_SCORES:
            raise ValueError(
                f"{metric.known_name} needs scores, and at a threshold there are only labels. Use "
                "metric_report for it, and here a metric of labels, such as f1_score."
            )


def _cells_of(
    rows: JudgedRows,
    subgroup: int,
    metrics: list[Metric],
    is_positive: Array,
    scores: Array,
    thresholds: Array,
) -> Iterator[Cell]:
    """One subgroup's cells: one for a metric that has a formula, and else one at each threshold."""
    part = Slice.of(rows, subgroup)
    is_positive = is_positive[part.rows]
    scores = scores[part.rows]
    n_reached = np.searchsorted(np.sort(thresholds), scores, "right")
    n_reached = n_reached.astype(np.min_scalar_type(len(thresholds)))
    if len(part.rows):
        part = replace(part, kinds=kinds_of(part.units, is_positive, n_reached, part.weights))
    binned = BinnedRows(part, is_positive, n_reached, thresholds.argsort().argsort())

    keeps_zero = not rows.has_subgroups
    for metric in metrics:
        if formula := formula_of(metric):
            yield CountsCell.of(metric, binned, formula, keeps_zero)
            continue
        for threshold in thresholds:
            is_flagged = scores >= threshold
            yield FunctionCell.of(metric, part, is_positive, is_flagged, keeps_zero, True)


def _check_one_number(cells: list[Cell], rows: JudgedRows) -> None:
    """Raise unless a function gives a number at some threshold, and never more than one."""
    of_function = [cell for cell in cells if isinstance(cell, FunctionCell)]
    if of_function:
        check_defined(of_function, rows)
    if any(len(cell.estimate) != 1 for cell in of_function):
        raise ValueError(
            f"The metric {cells[0].metric.name!r} must return one number at a threshold. For "
            "several, pass a dict with a function for each."
        )


def _curve(metric: Metric, rows: JudgedRows, subgroup: int, metrics: list[Metric]) -> Curve:
    """Shares have one panel, and any other metric has its own. With subgroups, each metric has."""
    name = rows.named(metric.name, subgroup)
    shares = [each for each in metrics if each.known_name in known_metrics.OF_LABELS]
    if rows.has_subgroups or metric not in shares or len(shares) == 1:
        return Curve(name, "threshold", rows.subgroup_names[subgroup], False, panel=metric.name)
    return Curve(name, "threshold", metric.name, False, panel="score")
