"""Containers: every kind of table gives the same result, by the same algorithm."""

from decimal import Decimal
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
from pandas.api.types import is_float_dtype, is_integer_dtype, is_numeric_dtype

from .readings import TOLERANCE, assert_same, ordinary_answer, read

# scikit-learn fits float32 data in float32, which has seven digits, and a fit loses some of them.
FLOAT32_TOLERANCE = 1e-3


def by_column(convert, make_frame=pd.DataFrame):
    """From a conversion of one pandas column, that of a column or a whole frame."""

    def convert_all(data):
        if data.ndim == 1:
            return convert(data)
        return make_frame({name: convert(column) for name, column in data.items()})

    return convert_all


def with_repeated_index(data):
    return data.set_axis(np.resize([7, 2, 7], len(data)))


def as_arrow(column):
    return column.astype(pd.ArrowDtype(pa.array(column.tolist()).type))


def as_sparse(column):
    # If every column is sparse, scikit-learn takes another solver, so only counts are made so.
    return column.astype(pd.SparseDtype(int, 0)) if is_integer_dtype(column) else column


def as_categorical(column):
    holds_labels = not is_numeric_dtype(column) or column.isin([0, 1]).all()
    return column.astype("category") if holds_labels else column


def as_decimal(column):
    return column.map(Decimal) if is_float_dtype(column) else column


def as_float32(column):
    return column.astype(np.float32) if is_float_dtype(column) else column


def as_polars(column):
    return pl.Series(column.name, column.tolist())


def as_polars_decimal(column):
    return as_polars(as_decimal(column))


CONTAINERS = {
    "list": lambda data: data.to_numpy().tolist(),
    "array": lambda data: data.to_numpy(),
    "repeated_index": with_repeated_index,
    "nullable": lambda data: data.convert_dtypes(),
    "arrow": by_column(as_arrow),
    "sparse": by_column(as_sparse),
    "categorical": by_column(as_categorical),
    "decimal": by_column(as_decimal),
    "float32": by_column(as_float32),
    "polars": by_column(as_polars, pl.DataFrame),
    "polars_decimal": by_column(as_polars_decimal, pl.DataFrame),
}


def cases(entry):
    for container in CONTAINERS:
        yield container, partial(gives_the_same_result, entry, container, entry.optional_rows)
        # A function's shortcut has other code for rows without weights and groups.
        if entry.model is None:
            yield f"{container}_alone", partial(gives_the_same_result, entry, container, ())


def gives_the_same_result(entry, container, optional):
    actual = read(entry.call(optional=optional).converted(CONTAINERS[container]).run())
    expected = read(ordinary_answer(entry, optional))
    tolerance = FLOAT32_TOLERANCE if container == "float32" else TOLERANCE
    assert_same(actual, expected, tolerance=tolerance)
    assert actual.algorithm == expected.algorithm
