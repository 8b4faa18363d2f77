"""The calibration curve, with error bars."""

from collections.abc import Sequence
from typing import Any, Literal, NamedTuple

import numpy as np

from .._arguments import check_choice, check_count, check_memory, draw_seed
from .._inference.bins import quantile_bins
from .._inference.denominators import RowCounter
from .._results.curves import JackknifeCurves, on_curves
from .._results.records import Caption, Curve
from .._schemes.scheme import delete_one
from .._typing import Array, Data, Seed
from ._proportions import Proportions, result_of, totals_by_unit, without_each_unit
from ._rows import JudgedRows, OneClass

_BYTES_PER_BIN = 100  # Even an empty bin has an edge, and cells in several tables.


def calibration_curve(
    y_true: Data,
    y_prob: Data,
    *,
    pos_label: Any = None,
    labels: Sequence[Any] | None = None,
    n_bins: int = 10,
    strategy: Literal["quantile", "uniform"] = "quantile",
    by: Data = None,
    groups: Data = None,
    sample_weight: Data = None,
    random_state: Seed = 0,
) -> JackknifeCurves:
    """Compute the share of positives among rows with about the same predicted probability.

    A model is well calibrated if the curve lies on the diagonal. The bins come from all the rows,
    or from all those of a subgroup, and are the same in every replicate.

    Parameters
    ----------
    y_true : array-like of shape (n_rows,)
        The true classes of rows that the model was not fitted to.
    y_prob : array-like of shape (n_rows,) or (n_rows, n_classes)
        The predicted probability of the positive class, such as `predict_proba(X)[:, 1]`.
        A matrix for three or more classes gives a curve for each class against the rest.
    pos_label : int, bool or str, default=None
        The positive class. None is the greater label, which `predict_proba` has second. With
        a matrix, it picks one class, and None is all of them.
    labels : list, default=None
        The class of each column of a matrix, such as `model.classes_`. None is the sorted labels.
    n_bins : int, default=10
        The number of bins. Those without rows are left out.
    strategy : {"quantile", "uniform"}, default="quantile"
        "quantile" gives each bin as many rows, and "uniform" gives each the same width. A
        probability that half of the rows share has a "quantile" bin to itself.
    by : array-like, frame, or list of array-likes, default=None
        Gives a curve for each of its values, such as each sex. Of several columns, each
        combination that occurs is a subgroup.
    groups : array-like of shape (n_rows,), default=None
        Rows with the same label, such as one patient's, count as one unit.
    sample_weight : array-like of shape (n_rows,), default=None
        Each row's weight in the means of its bin.
    random_state : int, RandomState or Generator, default=0
        Has no effect, since this curve draws nothing. It is here to match the other curves.

    Returns
    -------
    JackknifeCurves
        `estimate_` has each bin's share of positives, and `grid_` its mean predicted probability.

    See Also
    --------
    skjack.plot_curves : Draw the curve with its band and the diagonal.
    roc_curve : Judge how well the scores rank the rows.

    References
    ----------
    Wilson (1927), "Probable inference, the law of succession, and statistical inference", Journal
    of the American Statistical Association 22, 209-212.

    Examples
    --------
    >>> from skjack.metrics import calibration_curve
    >>> curve = calibration_curve([0, 0, 1, 0, 1, 1], [0.1, 0.2, 0.3, 0.7, 0.8, 0.9], n_bins=2)
    >>> curve.grid_.round(2), curve.estimate_.round(2)
    (array([0.2, 0.8]), array([0.33, 0.67]))
    """
    draw_seed(random_state)
    n_bins = check_count("n_bins", n_bins, 1)
    check_memory(_BYTES_PER_BIN * n_bins, f"{n_bins:,} bins", "Lower n_bins.")
    check_choice("strategy", strategy, ("quantile", "uniform"))
    rows = JudgedRows(y_true, y_prob, "y_prob", by, groups, sample_weight, matrices="output")
    classes, notes = rows.against_the_rest(pos_label, labels)
    if any(one.scores.min() < 0 or one.scores.max() > 1 for one in classes):
        raise ValueError(
            "y_prob must lie between 0 and 1. Pass model.predict_proba(X)[:, 1], or turn margins "
            "into probabilities with CalibratedClassifierCV."
        )

    of_classes = [_points_of(rows, one, n_bins, strategy) for one in classes]
    proportions = Proportions.side_by_side([points.proportions for points in of_classes])
    caption = Caption("Share of positives", notes, shows_pvalues=False)
    result = result_of(proportions, rows, delete_one(rows.units), caption)

    grid = np.concatenate([points.grid for points in of_classes])
    curves = [curve for points in of_classes for curve in points.curves]
    curve_names = np.array([curve.name for curve in curves], dtype=object)
    return rows.call.finish(on_curves(result, grid, curve_names, list(dict.fromkeys(curves))))


class _Points(NamedTuple):
    """The bins of one class that have any rows, in one subgroup after another."""

    proportions: Proportions
    grid: Array
    curves: list[Curve]  # The curve that each lies on.


def _points_of(rows: JudgedRows, one: OneClass, n_bins: int, strategy: str) -> _Points:
    _, is_positive, probabilities = one
    bins = _bins(rows, probabilities, n_bins, strategy)
    is_binned = bins >= 0
    cells = (rows.subgroups * n_bins + bins)[is_binned]
    counter = RowCounter(rows.units.codes, is_positive, probabilities)
    denominators = counter.by_cell(np.flatnonzero(is_binned), cells, cells.max() + 1)
    used = np.flatnonzero(denominators[:, 0])
    weights = rows.weights[is_binned]
    grid = (
        np.bincount(cells, weights * probabilities[is_binned])[used]
        / np.bincount(cells, weights)[used]
    )

    def shares(totals: Array) -> Array:
        of_all, of_positives = np.moveaxis(totals.reshape(len(totals), -1, 2, n_bins), 2, 0)
        with np.errstate(invalid="ignore"):
            return np.asarray((of_positives / of_all).reshape(len(totals), -1)[:, used])

    in_cells = [bins, np.where(is_positive & is_binned, n_bins + bins, -1)]
    estimate, shifts = without_each_unit(shares, totals_by_unit(rows, in_cells, 2 * n_bins))
    # A bin of one unit has no replicate without it. Wilson's interval needs only its count.
    shifts[np.isnan(shifts)] = 0

    subgroups, numbers = np.divmod(used, n_bins)
    names = [
        rows.named(one.named(f"bin {number + 1}, predicted {mean:.3g}"), subgroup)
        for number, mean, subgroup in zip(numbers, grid, subgroups)
    ]
    x_label = "mean predicted probability"
    curves = [rows.curve_of("calibration", x_label, one, subgroup) for subgroup in subgroups]
    return _Points(Proportions(names, estimate, shifts, denominators[used]), grid, curves)


def _bins(rows: JudgedRows, probabilities: Array, n_bins: int, strategy: str) -> Array:
    """Each row's bin within its subgroup, with scikit-learn's edges; -1 for a row that has none."""
    bins = np.full(len(probabilities), -1)
    for subgroup in range(len(rows.subgroup_names)):
        members = rows.rows_of(subgroup)
        if strategy == "quantile" and len(members):
            bins[members] = quantile_bins(probabilities[members], n_bins)
        else:
            edges = np.linspace(0, 1, n_bins + 1)
            bins[members] = np.searchsorted(edges[1:-1], probabilities[members])
    return bins
