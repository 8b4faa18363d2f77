"""Take and delete rows, by position, in whatever container they came."""

import copy
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils import _safe_indexing

from .._typing import Array, Data
from .frames import take_from_frame


class IndependentSamples:
    """Independent samples of any lengths, whose rows are counted end to end."""

    def __init__(self, parts: Iterable[Any]) -> None:
        self.parts = [as_container(part, "each sample") for part in parts]
        self.bounds = np.cumsum([0, *(part.shape[0] for part in self.parts)])
        self.shape = (int(self.bounds[-1]),)

    def __getitem__(self, rows: Array) -> "IndependentSamples":
        return IndependentSamples(
            take(part, rows[(start <= rows) & (rows < stop)] - start)
            for part, (start, stop) in zip(self.parts, pairwise(self.bounds))
        )


def as_container(data: Data, name: str) -> Any:
    """Arrays, frames and sparse matrices as they are, and anything else as an array."""
    is_container = hasattr(data, "shape") and hasattr(data, "__getitem__")
    if is_container or sparse.issparse(data):
        if len(data.shape) == 0:
            raise ValueError(f"{name} must have one entry a row; got the scalar {data!r}.")
        return data

    array = _as_array(data)
    if array.ndim == 0:
        hint = (
            f' For a column of a frame, pass {name}=X["{data}"].' if isinstance(data, str) else ""
        )
        raise ValueError(
            f"{name} must have one entry a row (an array, list, frame or sparse matrix); "
            f"got {type(data).__name__}.{hint[:200]}"
        )
    return array


def _as_array(data: Data) -> Array:
    # Text is kept as objects: NumPy would pad every text to the longest, and turn
    # the numbers and NaNs among them into text too.
    if isinstance(data, list | tuple) and data and isinstance(data[0], str):
        return np.array(data, dtype=object)
    try:
        array = np.asarray(data)
    except ValueError:  # The rows have different lengths.
        return np.fromiter(data, dtype=object, count=len(data))
    return np.array(data, dtype=object) if array.dtype.kind in "US" else array


def check_length(name: str, data: Data, n_rows: int, X_name: str = "X") -> None:
    """Raise a ValueError unless the argument `name` has as many rows as X."""
    if data.shape[0] != n_rows:
        raise ValueError(
            f"{X_name} and {name} have inconsistent lengths: {n_rows} and {data.shape[0]}. "
            f"Give one entry for each row of {X_name}."
        )


def take(data: Data, rows: Array) -> Any:
    """A copy of these rows, in the same kind of container."""
    if type(data) is np.ndarray:
        # `take` would first copy the whole of a column that is a view of a table.
        is_column_view = data.ndim == 1 and not data.flags.c_contiguous
        return data[rows] if is_column_view else data.take(rows, axis=0)
    if sparse.issparse(data):
        return data.tocsr()[rows].asformat(data.format)
    # Subclasses of ndarray, such as masked arrays, keep their kind only when they are indexed.
    if isinstance(data, np.ndarray | IndependentSamples):
        return data[rows]
    return take_from_frame(data, rows)


def take_columns(data: Data, positions: Any) -> Any:
    """A copy of these columns; one-dimensional for a single position."""
    data = data.tocsr() if sparse.issparse(data) else data
    taken = _safe_indexing(data, np.asarray(positions).tolist(), axis=1)
    return taken if np.ndim(positions) else copy_of(taken)


def without_row(data: Data, row: int) -> Any:
    """A copy without one row. For an array this is much quicker than `take`."""
    if type(data) is IndependentSamples:
        return IndependentSamples(
            without_row(part, row - start) if start <= row < stop else copy_of(part)
            for part, (start, stop) in zip(data.parts, pairwise(data.bounds))
        )
    if type(data) is np.ndarray:
        return np.concatenate((data[:row], data[row + 1 :]))
    return take(data, np.delete(np.arange(data.shape[0]), row))


def copy_of(data: Data) -> Any:
    """A copy that shares nothing with the data."""
    if type(data) is IndependentSamples:
        return IndependentSamples(map(copy_of, data.parts))
    return data.copy(order="K") if isinstance(data, np.ndarray) else copy.deepcopy(data)
