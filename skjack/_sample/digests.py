"""Digests that tell whether two results are about the same rows.

Stored results hold them, so they belong to the pickles' format.
"""

import hashlib
from contextlib import suppress

import numpy as np
from scipy import sparse

from .._typing import Array, Data
from .containers import take
from .frames import is_frame

_N_ROWS_SCREENED = 64
_N_ROWS_OF_FEATURES = 8
_MAX_COLUMNS_OF_FEATURES = 50
_MAX_SIZE_CONVERTED = 2**13  # So small a frame becomes an array sooner than it gives a few rows.


def digest_of_truth(y: Data) -> str:
    """Equal for the same y, in any container and however its classes are coded; "" if unknown."""
    if y is None or sparse.issparse(y):
        return ""
    with suppress(TypeError, ValueError):  # A missing value may not be comparable.
        values = np.asarray(y).reshape(y.shape[0], -1)
        if _are_measurements(values):
            with np.errstate(over="ignore"):
                return _hashed(values.astype(np.float32) + 0)  # Adding 0 turns -0.0 into 0.0.
        # Which rows have the same class does not depend on what the classes are called.
        are_same = np.vstack((values[1:] == values[:-1], values == values[0]))
        return _hashed(np.packbits(are_same.astype(bool)))
    return ""


def _are_measurements(values: Array) -> bool:
    some = values[:: len(values) // _N_ROWS_SCREENED + 1].ravel()
    if isinstance(some[0], str):
        return False
    numbers = some.astype(np.float32)
    return bool(np.any(numbers % 1) or len(np.unique(numbers)) > 0.75 * len(numbers))


def digest_of_features(X: Data) -> str:
    """Equal for the same table in the same container, judged by a few of its rows."""
    if X is None:
        return ""
    if is_frame(X) and X.shape[0] * X.shape[1] <= _MAX_SIZE_CONVERTED:
        X = np.asarray(X)
    some = take(X, np.linspace(0, X.shape[0] - 1, _N_ROWS_OF_FEATURES).astype(int))
    values = some.tocsr().data[None] if sparse.issparse(some) else np.asarray(some)
    first_columns = values.reshape(len(values), -1)[:, :_MAX_COLUMNS_OF_FEATURES]
    if first_columns.dtype == object:
        first_columns = first_columns.astype(str)
    return _hashed(first_columns)


def _hashed(values: Array) -> str:
    return hashlib.sha256(values.tobytes()).hexdigest()[:16]
