"""The ROC and precision-recall curves, with bands."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn import metrics

from .._arguments import draw_seed
from .._inference.denominators import RowCounter
from .._results.curves import JackknifeCurves, on_curves
from .._results.records import Caption, CurveKind
from .._schemes.half_samples import HalfSamples
from .._typing import Array, Data, Seed
from ._areas import Area, area_of, findings_on_areas, result_of_areas
from ._proportions import Proportions, lacking_class, result_of
from ._ranked_rows import Counts, RankedRows
from ._rows import JudgedRows, OneClass

# The ends are left out, since a curve is fixed there or rests on a single row.
_DEFAULT_GRID = np.arange(1, 100, 2) / 100


class _Kind(NamedTuple):
    """What sets the two curves apart."""

    name: CurveKind
    x_label: str
    quantity: str
    read: Callable[[RankedRows, Array, Array], Array]
    counts_of: Callable[[RankedRows, Array, RowCounter], Counts]
    area: Callable[..., float]
    area_name: str


_ROC = _Kind(
    "roc",
    "false positive rate",
    "True positive rate",
    RankedRows.true_positive_rates,
    RankedRows.counts_of_rates,
    metrics.roc_auc_score,
    "AUC",
)
_PRECISION_RECALL = _Kind(
    "precision-recall",
    "recall",
    "Precision",
    RankedRows.precisions,
    RankedRows.counts_of_precisions,
    metrics.average_precision_score,
    "AP",
)


def roc_curve(
    y_true: Data,
    y_score: Data,
    *,
    pos_label: Any = None,
    labels: Sequence[Any] | None = None,
    grid: ArrayLike | None = None,
    by: Data = None,
    groups: Data = None,
    sample_weight: Data = None,
    random_state: Seed = 0,
) -> JackknifeCurves:
    """Compute the true positive rate at each false positive rate, with its interval.

    The intervals are for the model that gave these scores, on new rows like these. The summary and
    the plot also show the area under the curve (AUC), with its own interval.

    Parameters
    ----------
    y_true : array-like of shape (n_rows,)
        The true classes of rows that the model was not fitted to.
    y_score : array-like of shape (n_rows,) or (n_rows, n_classes)
        A higher score speaks for the positive class, as in `predict_proba(X)[:, 1]`.
        A matrix for three or more classes gives a curve for each class against the rest.
    pos_label : int, bool or str, default=None
        The positive class. None is the greater label, which `predict_proba` has second. With
        a matrix, it picks one class, and None is all of them.
    labels : list, default=None
        The class of each column of a matrix, such as `model.classes_`. None is the sorted labels.
    grid : array-like of float, default=None
        The false positive rates at which the curve is read. None is 0.01, 0.03 and so on to 0.99.
    by : array-like, frame, or list of array-likes, default=None
        Gives a curve for each of its values, such as each sex. Of several columns, each
        combination that occurs is a subgroup.
    groups : array-like of shape (n_rows,), default=None
        Rows with the same label, such as one patient's, count as one unit.
    sample_weight : array-like of shape (n_rows,), default=None
        Each row's weight.
    random_state : int, RandomState or Generator, default=0
        Seeds the random halves of the rows, from which the errors come. To `compare` two curves,
        give both the same int.

    Returns
    -------
    JackknifeCurves
        `estimate_` has the true positive rates, and `grid_` the false positive rates. `areas_` has
        the AUC of each curve.

    See Also
    --------
    precision_recall_curve : Shows more than this one where positives are rare.
    skjack.plot_curves : Draw the curve with its band.
    skjack.compare : The difference between two models' curves on the same rows.

    References
    ----------
    Shao and Wu (1989), "A general theory for jackknife variance estimation", Annals of Statistics
    17, 1176-1197.

    Examples
    --------
    >>> from sklearn.datasets import load_breast_cancer
    >>> from skjack.metrics import roc_curve
    >>> X, y = load_breast_cancer(return_X_y=True)
    >>> curve = roc_curve(y, X[:, 0], pos_label=0, grid=[0.1])
    >>> low, high = curve.confidence_interval()
    >>> print(f"{curve.estimate_[0]:.2f}, from {low[0]:.2f} to {high[0]:.2f}")
    0.82, from 0.75 to 0.87
    """
    rows = JudgedRows(y_true, y_score, "y_score", by, groups, sample_weight, matrices="output")
    return _curves(_ROC, rows, *rows.against_the_rest(pos_label, labels), grid, random_state)


def precision_recall_curve(
    y_true: Data,
    y_score: Data,
    *,
    pos_label: Any = None,
    labels: Sequence[Any] | None = None,
    grid: ArrayLike | None = None,
    by: Data = None,
    groups: Data = None,
    sample_weight: Data = None,
    random_state: Seed = 0,
) -> JackknifeCurves:
    """Compute the precision at each recall, with its interval.

    Each precision is that of the highest threshold which reaches the recall. The summary and the
    plot also show the average precision (AP), with its own interval.

    Parameters
    ----------
    y_true : array-like of shape (n_rows,)
        The true classes of rows that the model was not fitted to.
    y_score : array-like of shape (n_rows,) or (n_rows, n_classes)
        A higher score speaks for the positive class, as in `predict_proba(X)[:, 1]`.
        A matrix for three or more classes gives a curve for each class against the rest.
    pos_label : int, bool or str, default=None
        The positive class. None is the greater label, which `predict_proba` has second. With
        a matrix, it picks one class, and None is all of them.
    labels : list, default=None
        The class of each column of a matrix, such as `model.classes_`. None is the sorted labels.
    grid : array-like of float, default=None
        The recalls at which the curve is read. None is 0.01, 0.03 and so on to 0.99.
    by : array-like, frame, or list of array-likes, default=None
        Gives a curve for each of its values, such as each sex. Of several columns, each
        combination that occurs is a subgroup.
    groups : array-like of shape (n_rows,), default=None
        Rows with the same label, such as one patient's, count as one unit.
    sample_weight : array-like of shape (n_rows,), default=None
        Each row's weight.
    random_state : int, RandomState or Generator, default=0
        Seeds the random halves of the rows, from which the errors come. To `compare` two curves,
        give both the same int.

    Returns
    -------
    JackknifeCurves
        `estimate_` has the precisions, and `grid_` the recalls. `areas_` has the average precision
        of each curve.

    See Also
    --------
    roc_curve : The same ranking, in terms that do not depend on how rare the positives are.
    skjack.plot_curves : Draw the curve with its band.

    References
    ----------
    Shao and Wu (1989), "A general theory for jackknife variance estimation", Annals of Statistics
    17, 1176-1197.

    Examples
    --------
    >>> from sklearn.datasets import load_breast_cancer
    >>> from skjack.metrics import precision_recall_curve
    >>> X, y = load_breast_cancer(return_X_y=True)
    >>> precision_recall_curve(y, X[:, 0], pos_label=0, grid=[0.5, 0.9]).estimate_.round(2)
    array([0.99, 0.72])
    """
    rows = JudgedRows(y_true, y_score, "y_score", by, groups, sample_weight, matrices="output")
    return _curves(
        _PRECISION_RECALL, rows, *rows.against_the_rest(pos_label, labels), grid, random_state
    )


def _curves(
    kind: _Kind,
    rows: JudgedRows,
    classes: list[OneClass],
    notes: tuple[str, ...],
    given_grid: ArrayLike | None,
    random_state: Seed,
) -> JackknifeCurves:
    """A curve for each subgroup and class. A point rests on a quantile, so halves are deleted."""
    grid = _checked_grid(given_grid)
    scheme = HalfSamples(rows.units, draw_seed(random_state))
    counters = [RowCounter(rows.units.codes, each.is_positive, each.scores) for each in classes]

    names = []
    curves = []
    readings = []
    counts = []
    lacking = []
    areas = []
    for subgroup in range(len(rows.subgroup_names)):
        members = rows.rows_of(subgroup)
        for one, counter in zip(classes, counters):
            ranked = RankedRows(members, one.is_positive, one.scores, rows.weights, scheme.blocks)
            whole = kind.read(ranked, grid, np.ones(scheme.is_kept.shape[1], dtype=bool))
            readings.append([whole, *(kind.read(ranked, grid, each) for each in scheme.is_kept)])
            counts.append(kind.counts_of(ranked, grid, counter))
            names += [rows.named(one.named(f"{kind.x_label}={x:g}"), subgroup) for x in grid]

            curve = rows.curve_of(kind.name, kind.x_label, one, subgroup)
            area = Area(curve.name)
            if np.isnan(whole[0]):
                lacking.append(curve.legend_label)
            else:
                area = area_of(kind.area, kind.area_name, curve.name, rows, members, one)
                share = float(np.average(one.is_positive[members], weights=rows.weights[members]))
                curve = replace(curve, share_of_positives=share, area=area.result)
            curves.append(curve)
            areas.append(area)

    estimate, *replicates = np.hstack(readings)
    # A half that lacks a class shows nothing. So few rows leave Wilson's interval wide in any case.
    shifts = np.where(np.isnan(replicates), estimate, replicates) - estimate
    denominators, shares = map(np.concatenate, zip(*counts))
    proportions = Proportions(names, estimate, shifts, denominators * shares[:, None])
    jumps = 1 / np.maximum(denominators[:, 0], 1)
    caption = Caption(kind.quantity, notes, shows_pvalues=False, directions=1.0)
    undefined = np.array(names)[np.isnan(estimate)].tolist()
    findings = lacking_class(lacking, undefined, rows.has_subgroups)
    findings += findings_on_areas(areas, kind.area_name, rows)
    result = rows.call.finish(result_of(proportions, rows, scheme, caption, findings, jumps))

    all_areas = result_of_areas(areas, kind.area_name, rows, notes, result.diagnostics_)
    curve_names = np.array([curve.name for curve in curves], dtype=object).repeat(len(grid))
    return on_curves(result, np.tile(grid, len(curves)), curve_names, curves, all_areas)


def _checked_grid(given: ArrayLike | None) -> Array:
    if given is None:
        return _DEFAULT_GRID
    with suppress(TypeError, ValueError):
        grid = np.array(given, dtype=np.float64, ndmin=1)
        if grid.ndim == 1 and len(grid) and np.all((grid >= 0) & (grid <= 1)):
            return grid
    raise ValueError(
        "grid must list rates between 0 and 1, such as [0.01, 0.05, 0.1] or "
        f"np.linspace(0, 1, 21); got {given!r:.80}."
    )
