"""The ROC and precision-recall curves, with bands."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from sklearn import metrics

from .._arguments import draw_seed
from .._capture import capture_warnings
from .._engine import Engine
from .._exceptions import Declined, JackknifeWarning, ReplicateError, format_items, new_finding
from .._findings.ordered_rows import ordered_rows
from .._findings.shift_checks import Findings
from .._inference.denominators import RowCounter
from .._jackknife.auto_and_quick import Run
from .._job import Job
from .._refits import Workers
from .._results.captions import caption_of
from .._results.curves import JackknifeCurves, on_curves
from .._results.jackknife import JackknifeResult
from .._results.of_runs import result_of_run
from .._results.records import Caption, Curve, CurveKind
from .._sample import Sample
from .._sample.times import time_order
from .._schemes.half_samples import HalfSamples
from .._schemes.scheme import delete_one
from .._statistics import FunctionStatistic
from .._statistics.layout import Layout
from .._typing import Array, Data, Seed
from ._proportions import Proportions, lacking_class, result_of
from ._ranked_rows import Counts, RankedRows
from ._rows import JudgedRows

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
        The true classes, of which there are two, of rows that the model was not fitted to.
    y_score : array-like of shape (n_rows,)
        A higher score speaks for the positive class, as in `predict_proba(X)[:, 1]`.
    pos_label : int, bool or str, default=None
        The positive class. None is the greater label, which `predict_proba` has second.
    grid : array-like of float, default=None
        The false positive rates at which the curve is read. None is 0.01, 0.03 and so on to 0.99.
    by : array-like of shape (n_rows,), default=None
        Gives a curve for each of its values, such as each sex.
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
        `estimate_` has the true positive rates, and `grid_` the false positive rates.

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
    rows = JudgedRows(y_true, y_score, "y_score", by, groups, sample_weight)
    return _curves(_ROC, rows, pos_label, grid, random_state)


def precision_recall_curve(
    y_true: Data,
    y_score: Data,
    *,
    pos_label: Any = None,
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
        The true classes, of which there are two, of rows that the model was not fitted to.
    y_score : array-like of shape (n_rows,)
        A higher score speaks for the positive class, as in `predict_proba(X)[:, 1]`.
    pos_label : int, bool or str, default=None
        The positive class. None is the greater label, which `predict_proba` has second.
    grid : array-like of float, default=None
        The recalls at which the curve is read. None is 0.01, 0.03 and so on to 0.99.
    by : array-like of shape (n_rows,), default=None
        Gives a curve for each of its values, such as each sex.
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
        `estimate_` has the precisions, and `grid_` the recalls.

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
    rows = JudgedRows(y_true, y_score, "y_score", by, groups, sample_weight)
    return _curves(_PRECISION_RECALL, rows, pos_label, grid, random_state)


def _curves(
    kind: _Kind, rows: JudgedRows, pos_label: Any, given_grid: ArrayLike | None, random_state: Seed
) -> JackknifeCurves:
    """A curve for each subgroup. A point rests on a quantile, so halves of the rows are deleted."""
    grid = _checked_grid(given_grid)
    is_positive, notes = rows.positives(pos_label)
    scores = rows.scores()
    scheme = HalfSamples(rows.units, draw_seed(random_state))
    counter = RowCounter(rows.units.codes, is_positive, scores)

    names = []
    curves = []
    readings = []
    counts = []
    lacking = []
    lone_areas = {}
    in_series: list[JackknifeWarning] = []
    for subgroup, subgroup_name in enumerate(rows.subgroup_names):
        members = rows.rows_of(subgroup)
        weights = rows.weights[members]
        ranked = RankedRows(members, is_positive, scores, rows.weights, scheme.blocks)
        whole = kind.read(ranked, grid, np.ones(scheme.is_kept.shape[1], dtype=bool))
        readings.append([whole, *(kind.read(ranked, grid, each) for each in scheme.is_kept)])
        counts.append(kind.counts_of(ranked, grid, counter))
        names += [rows.named(f"{kind.x_label}={x:g}", subgroup) for x in grid]

        curve = Curve(
            rows.named(kind.name, subgroup), kind.x_label, subgroup_name, False, kind.name
        )
        if np.isnan(whole[0]):
            lacking.append(subgroup_name)
        else:
            share = float(np.average(is_positive[members], weights=weights))
            area = _area(kind, rows, members, is_positive, scores)
            if area is None:
                lone_areas[curve.name] = kind.area(
                    is_positive[members], scores[members], sample_weight=weights
                )
            elif not in_series:  # The halves cannot show it, and the area's own shifts can.
                in_series += _ordered_rows(area, rows, members, curve.name)
            curve = replace(curve, share_of_positives=share, area=area)
        curves.append(curve)

    estimate, *replicates = np.hstack(readings)
    # A half that lacks a class shows nothing. So few rows leave Wilson's interval wide in any case.
    shifts = np.where(np.isnan(replicates), estimate, replicates) - estimate
    denominators, shares = map(np.concatenate, zip(*counts))
    proportions = Proportions(names, estimate, shifts, denominators * shares[:, None])
    jumps = 1 / np.maximum(denominators[:, 0], 1)
    caption = Caption(kind.quantity, notes, shows_pvalues=False)
    findings = lacking_class(lacking, np.array(names)[np.isnan(estimate)].tolist())
    findings += _areas_without_error(kind, lone_areas, rows.units.noun)
    findings += in_series
    result = result_of(proportions, rows, scheme, caption, findings, jumps)

    curve_names = np.array([curve.name for curve in curves], dtype=object).repeat(len(grid))
    return rows.call.finish(on_curves(result, np.tile(grid, len(curves)), curve_names, curves))


def _ordered_rows(area: JackknifeResult, rows: JudgedRows, members: Array, name: str) -> Findings:
    """The finding for a curve of these rows, if they have dates and are not independent."""
    if rows.units.codes is None and time_order(rows.sample) is not None:
        order = time_order(rows.sample.take(members))
        yield from ordered_rows(area._moments().shifts, order, Layout.of_names([name]))


def _areas_without_error(kind: _Kind, areas: dict[str, float], noun: str) -> Findings:
    """The finding for areas that are left out of the result. `areas` has them by curve."""
    if areas:
        values = ", ".join(f"{area:.3g}" for area in list(areas.values())[:5])
        message = (
            f"The {kind.area_name} of {format_items(areas)} is left out. It is {values}, but a "
            f"class has only one {noun}, so it has no standard error. Use more test rows, or merge "
            "small subgroups in `by`."
        )
        yield new_finding(message, "absent_component")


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


def _area(
    kind: _Kind, rows: JudgedRows, members: Array, is_positive: Array, scores: Array
) -> JackknifeResult | None:
    """The delete-one jackknife of the area under one curve; None if a class has a single unit."""
    weights = None if rows.sample.weights is None else rows.weights[members]
    sample = Sample(is_positive[members], scores[members], weights, len(members))
    _, units = rows.units.among(members)
    if len(units) < 2:
        return None

    engine = Engine(Workers(), audits=False)
    with capture_warnings(), suppress(Declined, ReplicateError):
        statistic = FunctionStatistic.of(kind.area, sample, title=kind.area_name)
        job = Job(statistic, sample, delete_one(units))
        run = Run(job, engine.by_shortcut(job), engine, job.scheme.description)
        return result_of_run(run, run.moments(), caption_of(statistic), checks=None)
    return None
