"""Find, explain and shuffle the columns of X."""

from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np
from scipy import sparse

from .._arguments import check_memory
from .._batches import set_numbers
from .._exceptions import Declined, format_items
from .._typing import Array, Data, Index
from .containers import copy_of, take
from .frames import (
    column,
    column_labels,
    converted,
    float64_values,
    is_frame,
    is_missing,
    unlabelled,
    with_column,
)
from .units import Units

MAX_DENSE_ELEMENTS = 2**26  # As float64, that is half a GiB.
_BYTES_PER_INDICATOR = 40  # Least squares holds about five copies of its columns.
_MIN_RESIDUAL_SHARE = 1e-8  # A smaller residual is the rounding of a column that others explain.


def position_of(X: Data, feature: Any) -> tuple[int, str]:
    """The position and the name of the column that `feature` gives by either."""
    if len(X.shape) != 2 or sparse.issparse(X):
        raise ValueError("permute='feature' needs X to be a frame or a dense, 2-D array.")
    labels = column_labels(X)
    n_columns = X.shape[1]
    if isinstance(feature, Integral) and -n_columns <= int(feature) < n_columns:
        position = int(feature) % n_columns
    elif labels.count(feature) == 1:
        position = labels.index(feature)
    else:
        examples = f" ({format_items(labels)})" if labels else ""
        raise ValueError(
            f"feature must be a position below {n_columns}, or the name of one column{examples}; "
            f"got {feature!r}."
        )
    return position, str(labels[position] if labels else position)


def unexplained_part(X: Data, position: int, units: Units, strata: Data) -> tuple[Array, Array]:
    """A column, and its residual from least squares on the other columns and the strata."""
    blocks = [_as_numbers(column(X, j), j) for j in range(X.shape[1])]
    feature = blocks.pop(position)
    if feature.ndim > 1:
        raise ValueError("The feature must be numeric. Encode it as numbers before the test.")

    table = np.column_stack((feature, *blocks))
    stratum = set_numbers(units.by_stratum(strata))
    line_of_each_row: Index = slice(None)
    if units.codes is not None and units.per_unit(feature) is not None:
        # A feature that is constant within groups is explained group by group.
        table = _means(table, units.codes)
        line_of_each_row = units.codes
    else:
        stratum = units.per_row(stratum)

    table = table - _means(table, stratum)[stratum]
    scale = np.linalg.norm(table[:, 1:], axis=0)
    others = table[:, 1:] / np.where(scale > 0, scale, 1)
    residuals = table[:, 0] - others @ np.linalg.lstsq(others, table[:, 0], rcond=1e-10)[0]
    if np.linalg.norm(residuals) <= _MIN_RESIDUAL_SHARE * np.linalg.norm(table[:, 0]):
        raise ValueError(
            "The feature is constant, or the other columns explain it fully, so there is nothing "
            "to permute. Drop the redundant columns."
        )
    return feature, residuals[line_of_each_row]


def shuffled_columns(X: Data, n_rows: int) -> Any:
    """So many made-up rows, whose values each come from another row. A single column stays."""
    rng = np.random.default_rng(0)
    rows = take(X, rng.integers(X.shape[0], size=n_rows))
    if sparse.issparse(X):
        shuffled = rows.tocsc()
        for start, stop in pairwise(shuffled.indptr):
            shuffled.indices[start:stop] = np.sort(rng.permutation(n_rows)[: stop - start])
        return shuffled.asformat(X.format)

    if len(X.shape) == 2:
        for j in range(X.shape[1]):
            rows = with_column(rows, j, unlabelled(take(column(rows, j), rng.permutation(n_rows))))
    return rows


def in_decimals(data: Data) -> Any:
    """The data with each float32 value as the float64 of the decimals that it prints as."""
    if is_frame(data):
        data = copy_of(data)
        for j in range(data.shape[1]):
            values = np.asarray(column(data, j))
            if values.dtype == np.float32:
                data = with_column(data, j, in_decimals(values))
    elif str(getattr(data, "dtype", "")).lower() == "float32" and not sparse.issparse(data):
        data = converted(converted(data, str), float)
    return data


def _as_numbers(data: Data, position: int) -> Array:
    """A numeric column as it is, and any other as one indicator for each of its values."""
    if is_missing(data).any():
        raise ValueError(f"Column {position} of X has NaN. Drop or impute those values first.")
    values = np.asarray(data)
    is_text = any(isinstance(value, str) for value in values[:1])
    if not is_text and str(data.dtype) != "category":
        return values.astype(np.float64)
    distinct, codes = np.unique(values, return_inverse=True)
    what = f"Column {position} of X, with {len(distinct):,} levels in {len(codes):,} rows,"
    remedy = "Drop it if it is an id or free text, or pass it as `strata`."
    check_memory(_BYTES_PER_INDICATOR * len(codes) * len(distinct), what, remedy)
    return np.asarray(codes[:, None] == np.arange(len(distinct)), dtype=np.float64)


def _means(table: Array, codes: Array) -> Array:
    """The mean of the table's lines for each code."""
    sums = np.column_stack([np.bincount(codes, each) for each in table.T])
    return sums / np.bincount(codes)[:, None]


def as_matrix(data: Data) -> Array:
    """The data as a dense float64 matrix with a line for each row, for a shortcut."""
    if sparse.issparse(data):
        if data.shape[0] * data.shape[1] > MAX_DENSE_ELEMENTS:
            raise Declined("the sparse matrix is too large to make dense")
        data = data.toarray()
    return float64_values(data).reshape(len(data), -1)
