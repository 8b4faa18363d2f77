"""The reductions over rows, by name, with NumPy's and pandas' options."""

from typing import Any

import numpy as np

from ..._sample.frames import is_pandas
from ..._typing import Operand
from . import sums
from .order import quantile
from .replicated import Replicated
from .rows import Mixed, Rows, TransposedRows

QUANTILES = {"min": 0.0, "median": 0.5, "max": 1.0}


def reduce(
    name: str,
    rows: Rows | Mixed,
    axis: int | None,
    *,
    skips_nan: bool = False,
    ddof: Any = 0,
    q: Any = None,
    weights: Operand = None,
) -> Any:
    """Reduce over the rows if `axis` is 0, or over all values if it is None."""
    if isinstance(rows, Mixed):
        return _reduce_mixed(name, rows, axis, ddof)

    is_weighted = rows.weighted_ and name == "sum" and weights is None
    rows = rows.weighted(False) if is_weighted else rows
    if weights is not None:
        if not isinstance(weights, Rows) or (axis is None and weights.ndim != rows.ndim):
            rows.trace.decline("weighs the rows by position")
        rows.check_aligned(weights)
        is_weighted = weights.weighted_
        weights = weights.weighted(False).numbers()

    values = rows.numbers()
    if axis is None and rows.ndim > 1:
        values = values.T.ravel()
        weights = None if weights is None else weights.T.ravel()
        width = len(values) // len(rows.data)
        rows = Rows(rows.trace, np.asarray(rows.data).ravel(), rows.index_, width)
    rows = rows.weighted(is_weighted)
    sums.check_size(rows, values.size // max(1, values.shape[-1]))
    missing = np.isnan(values) if skips_nan else None
    if missing is not None and missing.any():
        values = np.where(missing, 0, values)
        weights = (~missing).astype(np.float64)

    if name in ("sum", "min", "max") and _may_wrap(rows, name):
        rows.trace.decline("computes with small or unsigned integers, which can wrap around")
    if name == "sum":
        return sums.total(rows, values, weights)
    if name == "mean":
        return sums.mean(rows, values, weights)
    if name in ("var", "std"):
        variance = sums.covariance(rows, values, weights, _plain(rows, ddof), paired=False)
        return variance if name == "var" else np.sqrt(variance)
    return quantile(rows, values, weights, _plain(rows, QUANTILES.get(name, q)))


def _plain(rows: Rows, option: Any) -> Any:
    """An option as a float array, which must be the same in every replicate."""
    if isinstance(option, Replicated):
        rows.trace.decline("passes a replicate's value as an option")
    return np.asarray(option, dtype=np.float64)


def _may_wrap(rows: Rows, name: str) -> bool:
    """Whether arithmetic on this reduction's result could overflow the rows' integer dtype."""
    dtype = np.asarray(rows.data[:0]).dtype
    return dtype.kind == "u" or (name != "sum" and dtype.kind in "bi" and dtype.itemsize < 8)


def _reduce_mixed(name: str, mixed: Operand, axis: int | None, ddof: Any) -> Any:
    """The reduction `name` of rows that are mixed with replicated values."""
    if name not in ("sum", "mean", "var", "std") or (axis is None and mixed.ndim > 1):
        mixed.trace.decline(f"takes the {name} of rows mixed with a replicate's value")
    total = sums.mixed_total(mixed)
    n = sums.count(mixed.rows, None)
    if name in ("sum", "mean"):
        return total if name == "sum" else np.true_divide(total, n)
    squares = sums.mixed_total((mixed - np.true_divide(total, n)) ** 2)
    variance = np.true_divide(squares, np.subtract(n, ddof))
    return variance if name == "var" else np.sqrt(variance)


def variables(given: list[Any], rowvar: bool) -> tuple[Rows, Any]:
    """The arguments of np.cov or np.corrcoef as rows, and as a (variables, rows) matrix."""
    if rowvar and type(given[0]) in (list, tuple) and all(np.ndim(each) == 1 for each in given[0]):
        given = [*given[0], *given[1:]]
    parts = [each.T if isinstance(each, TransposedRows) else each for each in given]
    first = next(part for part in parts if hasattr(part, "trace"))
    for each, part in zip(given, parts):
        if not isinstance(part, Rows) or (
            part.ndim > 1 and rowvar != isinstance(each, TransposedRows)
        ):
            first.trace.decline("takes a covariance whose observations are not the rows")
        first.check_aligned(part)
    return first, np.vstack([part.numbers() for part in parts])


def central_moment(values: Operand, order: int = 1) -> Any:
    """The central moment of each column of a NumPy stand-in."""
    return ((values - values.mean(axis=0)) ** order).mean(axis=0)


def standardised_moment(values: Operand, order: int, unbiased: bool) -> Any:
    """The skew, or the excess kurtosis, of each column of a NumPy stand-in."""
    n = values.shape[0]
    moment = central_moment(values, order)
    moment = moment / values.var(axis=0) ** (order / 2)
    if order == 4:
        moment = moment - 3
    if not unbiased:
        return moment
    # These are the corrections G1 and G2 of Joanes and Gill (1998).
    if order == 3:
        return moment * np.sqrt(n * (n - 1)) / (n - 2)
    return ((n + 1) * moment + 6) * (n - 1) / ((n - 2) * (n - 3))


def association(rows: Rows, other: Rows | None, ddof: Any) -> Any:
    """pandas' `cov`, or its `corr` if ddof is None, of two Series or within a frame."""
    rows, values = variables([rows] if other is None else [rows, other], rowvar=False)
    is_complete = ~np.isnan(values).any(axis=0)
    if not is_complete.all():
        if len(values) > 2 or other is None:
            rows.trace.decline("correlates the columns of a frame that has NaN")
        rows = rows.filtered(is_complete)
        values = values[:, is_complete]

    if ddof is None:
        matrix = sums.correlation(rows, values)
    else:
        matrix = sums.covariance(rows, values, None, ddof, paired=True)
    if other is not None:
        return matrix[0, 1]
    matrix.labels = [rows.data.columns] * 2
    return matrix


def labelled(result: Replicated, rows: Operand, q: Any = None) -> Replicated:
    """Give a reduction of pandas data the axes that pandas would."""
    if result.ndim and isinstance(rows, Rows) and is_pandas(rows.data):
        import pandas as pd

        axes = [pd.Index(q)] if np.ndim(q) else []
        result.labels = (axes + rows.data.axes[1:])[: result.ndim]
        result.show_labels(result.labels[-1])
    return result
