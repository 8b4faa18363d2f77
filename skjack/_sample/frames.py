"""All that differs between NumPy arrays, pandas and polars.

Neither library is imported unless the user's data came from it. Only `_shortcuts` also tells them
apart, because its stand-ins must imitate pandas' own methods.
"""

from collections.abc import Mapping
from contextlib import suppress
from decimal import Decimal
from importlib import import_module
from numbers import Real
from typing import Any, Literal, TypeAlias

import numpy as np
from sklearn.utils import _safe_indexing

from .._typing import Array, Data

Kind: TypeAlias = Literal["number", "category", "date", "other"]


def is_pandas(data: Data) -> bool:
    """Whether the data are a pandas DataFrame or Series."""
    return data is not None and type(data) is not np.ndarray and hasattr(type(data), "iloc")


def is_polars(data: Data) -> bool:
    return type(data).__module__.partition(".")[0] == "polars"


def is_frame(data: Data) -> bool:
    """Whether the data are a table with labelled columns."""
    return hasattr(data, "columns")


def has_known_columns(data: Data) -> bool:
    """Whether the data are in a container whose columns this module can read and replace."""
    return isinstance(data, np.ndarray) or is_pandas(data) or is_polars(data)


def is_plain_table(data: Data) -> bool:
    """Whether the data are a plain array, or a container that converts itself to one."""
    return type(data) is np.ndarray or hasattr(data, "to_numpy")


def is_na(value: Any) -> bool:
    """Whether a single value is pandas' NA."""
    return type(value).__name__ == "NAType"


def column_labels(data: Data) -> list[Any]:
    """The labels of a frame's columns. Anything else has none."""
    return list(data.columns) if is_frame(data) else []


def name_of(column: Data) -> Any:
    """The label of a Series, or None if it has none."""
    name = getattr(column, "name", None)
    return None if isinstance(name, str) and not name else name


def row_index(data: Data) -> Any:
    """The pandas index that labels the rows, or None."""
    return data.index if is_pandas(data) else None


def index_levels(data: Data) -> list[Any]:
    """Each level of a pandas index that holds anything but plain numbers."""
    index = row_index(data)
    if index is None or index.dtype.kind in "iufb":
        return []
    levels = map(index.get_level_values, range(index.nlevels))
    return [level for level in levels if level.dtype.kind not in "iufb"]


def columns_unlike_numbers(data: Data) -> list[Any]:
    """The columns of a frame that hold anything but plain numbers, as Series or arrays."""
    if not (is_frame(data) and has_known_columns(data)):
        return []
    if is_polars(data):
        return [each for each in data.get_columns() if not each.dtype.is_numeric()]
    positions = [j for j, dtype in enumerate(data.dtypes) if dtype.kind not in "iufb"]
    return [data.iloc[:, j].array for j in positions]


def dates_as_numbers(values: Any) -> Array | None:
    """A column or index of a date's dtype as numbers. Any other dtype gives None.

    A duration is no date. A missing date counts as the same time as the row before it.
    """
    if is_polars(values):
        if str(values.dtype.base_type()) not in ("Date", "Datetime"):
            return None
        filled = values.to_physical().fill_null(strategy="forward").fill_null(strategy="backward")
        return np.asarray(filled.fill_null(0).to_numpy())
    if values.dtype.kind != "M" and not str(values.dtype).startswith("period"):
        return None

    codes, distinct = values.factorize()
    if len(distinct) == 0:
        return None
    ranks = np.argsort(distinct.argsort())[codes]
    is_known = codes >= 0
    last_known = np.maximum.accumulate(np.where(is_known, np.arange(len(ranks)), is_known.argmax()))
    return np.asarray(ranks[last_known])


def misplaced_labels(first_index: Any, index: Any) -> Array:
    """If two indexes have the same labels in another order, those of the first that are moved."""
    is_other_order = len(index) == len(first_index) and not index.equals(first_index)
    if is_other_order and index.isin(first_index).all():
        return np.asarray(first_index[index != first_index], dtype=object)
    return np.empty(0, dtype=object)


def take_from_frame(data: Data, rows: Array) -> Any:
    """A copy of these rows of a frame, a Series or an index."""
    if is_pandas(data):
        return data.take(rows, axis=0)
    is_pandas_index = hasattr(data, "is_monotonic_increasing")
    return data[rows] if is_pandas_index else _safe_indexing(data, rows)


def dtypes_of(data: Data) -> Any:
    """The dtype of each of a frame's columns, or the one dtype of anything else."""
    return data.dtypes if is_frame(data) else [getattr(data, "dtype", None)]


def column(data: Data, position: int) -> Any:
    """One column of an array or frame, which may be a view."""
    return data.iloc[:, position] if is_pandas(data) else data[:, position]


def columns_of(table: Data) -> list[Any]:
    """The columns of a frame, a Series or an array. Further axes are laid side by side."""
    if is_frame(table):
        return [column(table, position) for position in range(table.shape[1])]
    return [table] if is_pandas(table) else list(np.asarray(table).reshape(len(table), -1).T)


def extension_codes(column: Any) -> Array | None:
    """For a pandas column whose dtype NumPy lacks, a number for each distinct value. Else None."""
    has_own_dtype = is_pandas(column) and not isinstance(column.dtype, np.dtype)
    return np.asarray(column.factorize()[0], dtype=np.int64) if has_own_dtype else None


def is_missing(data: Data) -> Array:
    """Which values are NaN, None, NA or masked."""
    if is_pandas(data):
        return np.asarray(data.isna())
    values = np.asarray(data)
    if values.dtype == object:
        missing = [value is None or not _equals_itself(value) for value in values.flat]
        return np.array(missing, dtype=bool).reshape(values.shape)
    return np.asarray((values != values) | np.ma.getmask(data))


def _equals_itself(value: Any) -> bool:
    same = value == value  # pandas' NA gives NA here, which is neither true nor false.
    return same is True or same is np.True_


def float64_values(data: Data) -> Array:
    """Dense numbers as a float64 array of the same shape, with NaN for pandas' NA."""
    if is_pandas(data):
        data = data.to_numpy(dtype=np.float64, na_value=np.nan)
    return np.asarray(data, dtype=np.float64)


def converted(data: Data, kind: Any) -> Any:
    """An array or a column, in its own container, with its values of this type or dtype."""
    return data.cast(kind) if is_polars(data) else data.astype(kind)


def column_like(original: Any, values: Array) -> Any:
    """The values in the container of a single column, under its name and labels."""
    if is_pandas(original):
        return type(original)(values, original.index, name=original.name)
    return type(original)(original.name, values) if is_polars(original) else values


def with_column(X: Data, position: int, values: Array) -> Any:
    """X, which the caller owns, with these plain values in place of one column."""
    if is_pandas(X):
        X.isetitem(position, values)
        return X
    if is_polars(X):
        return X.with_columns(column_like(column(X, position), values))
    dtype = object if values.dtype == object else np.result_type(X, np.float32)
    X = X.astype(dtype, copy=False)
    X[:, position] = values
    return X


def rows_times(X: Data, factors: Array) -> Any:
    """Dense data with each row multiplied by its own factor."""
    if is_pandas(X):
        return X.mul(factors, axis=0)
    if is_polars(X):
        return X * column_like(column(X, 0) if len(X.shape) > 1 else X, factors)
    return (X.T * factors).T


def unlabelled(values: Any) -> Any:
    """A column without its pandas labels, by which it would otherwise be aligned."""
    return values.array if is_pandas(values) else values


def in_place_of(original: Any, moved: Any) -> Any:
    """Moved values under the original's labels, or pandas would align them back."""
    return moved.set_axis(original.index) if is_pandas(original) else moved


def with_counting_index(data: Data, first: int = 0) -> Any:
    """The data, which the caller owns, with any pandas index counting up from `first`."""
    if is_pandas(data):
        from pandas import RangeIndex

        data.index = RangeIndex(first, first + len(data), name=data.index.name)
    return data


def with_index(data: Data, labels: Array) -> Any:
    """pandas data under these row labels. The index keeps its name."""
    return data.set_axis(labels).rename_axis(data.index.name)


def plain_contents(value: Any) -> Any:
    """What a pandas frame or Series holds, for hashing, or None for anything else.

    Its own pickle would also show how it was put together.
    """
    if not (type(value).__module__.startswith("pandas") and is_pandas(value)):
        return None
    is_table = value.ndim == 2
    columns = [column(value, j) for j in range(value.shape[1])] if is_table else [value]
    labels = column_labels(value) if is_table else value.name
    dtypes = [each.dtype for each in columns]
    levels = [list(getattr(dtype, "categories", ())) for dtype in dtypes]  # A repr cuts these.
    values = [np.ascontiguousarray(part.to_numpy()) for part in (value.index, *columns)]
    return labels, repr(dtypes), levels, values


def label_hashes(index: Any) -> Array:
    """A uint64 hash of each label of a pandas index."""
    from pandas.util import hash_array, hash_pandas_object

    if isinstance(index.dtype, np.dtype) and index.dtype.kind == "i":  # This is much quicker.
        return np.asarray(hash_array(index.to_numpy(), categorize=False))
    return np.asarray(hash_pandas_object(index, categorize=False))


def value_labels(result: Any) -> list[str] | None:
    """A name for each value of a frame or a labelled Series, in row order; otherwise None."""
    if is_frame(result):
        rows = result.index if is_pandas(result) else range(len(result))
        return [f"{row}, {name}" for row in rows for name in result.columns]
    if not is_pandas(result):
        return None

    # A default index only counts positions. pandas also uses one for labels that form a range,
    # but then it has a name.
    index = result.index
    is_default = type(index).__name__ == "RangeIndex" and (index.start, index.step) == (0, 1)
    return None if is_default and not index.name else [str(label) for label in index]


def kind_of(column: Any) -> Kind:
    """What a column holds. Text and booleans are categories, and lists are "other"."""
    dtype = column.dtype
    if is_polars(column):
        if dtype.is_temporal():
            return "date"
        if dtype.is_nested():
            return "other"
        return "number" if dtype.is_numeric() else "category"
    if str(dtype) == "category":
        return "category"
    if dtype.kind in "mM" or str(dtype).startswith("period"):
        return "date"
    if dtype.kind in "iuf":
        return "number"
    return _kind_of_objects(np.asarray(column, dtype=object))


def _kind_of_objects(values: Array) -> Kind:
    types = set(map(type, values))
    if any(issubclass(each, list | dict | set | np.ndarray) for each in types):
        return "other"
    types = set(map(type, values[~is_missing(values)]))
    if types and all(hasattr(each, "isoformat") for each in types):
        return "date"
    if types and bool not in types and all(issubclass(each, Real | Decimal) for each in types):
        return "number"
    return "category"


def as_floats(column: Any) -> Array:
    """A column of numbers as float64, with NaN for a missing value."""
    if is_polars(column):
        return np.asarray(column.cast(float).to_numpy())
    if column.dtype != object and is_pandas(column):
        return np.asarray(column.to_numpy(dtype=np.float64, na_value=np.nan))
    return np.where(is_missing(column), np.nan, column).astype(np.float64)


def levels_of(column: Any) -> tuple[list[Any], Array]:
    """A column's distinct values, and each row's position among them, or -1 if it is missing.

    The values are sorted, unless the dtype gives them an order of its own.
    """
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "biuf":
        numbers = np.asarray(column)
        is_known = numbers == numbers
        sorted_levels = np.unique(numbers[is_known])
        return sorted_levels.tolist(), np.where(is_known, sorted_levels.searchsorted(numbers), -1)

    values = column.to_list() if is_polars(column) else column.tolist()
    positions: dict[Any, int] = {}
    codes = np.array([positions.setdefault(value, len(positions)) for value in values])
    distinct = np.fromiter(positions, dtype=object, count=len(positions))
    levels = distinct[~is_missing(distinct)].tolist()

    if _has_order(column):
        order = {level: rank for rank, level in enumerate(column.dtype.categories)}
        levels.sort(key=order.__getitem__)
    else:
        try:
            levels.sort()
        except TypeError:  # The column mixes text and numbers.
            levels.sort(key=str)

    ranks = np.full(len(positions), -1)
    ranks[[positions[level] for level in levels]] = np.arange(len(levels))
    return levels, ranks[codes]


def _has_order(column: Any) -> bool:
    if is_polars(column):
        return type(column.dtype).__name__ == "Enum"
    return bool(getattr(column.dtype, "ordered", False))


def has_integer_dtype(column: Any) -> bool:
    return bool(column.dtype.is_integer() if is_polars(column) else column.dtype.kind in "iu")


def numbers_like(column: Any, values: Array, tolerance: float | None = 0.0) -> Any:
    """Numbers as a column of the same library, in which NaN is a missing value.

    It has the column's dtype if that holds each number to within the tolerance. Otherwise, and
    always if the tolerance is None, it has float64.
    """
    if is_polars(column):
        floats = type(column)(column.name, values, nan_to_null=True)
    else:
        floats = type(column)(values) if is_pandas(column) else values
    if tolerance is None or floats.dtype == column.dtype:
        return floats
    is_known = ~np.isnan(values)
    if has_integer_dtype(column) and np.any(values[is_known] % 1):
        return floats

    # Each library has errors of its own for a number that a dtype cannot hold.
    with suppress(Exception), np.errstate(all="ignore"):
        stored = converted(floats, column.dtype)
        if np.allclose(as_floats(stored), values, rtol=0, atol=tolerance, equal_nan=True):
            return stored
    return floats


def with_polars_decimals_as_floats(X: Data) -> Any:
    """X with floats for any polars Decimal column, from which scikit-learn cannot predict."""
    if not (is_polars(X) and is_frame(X)):
        return X
    return X.cast({name: float for name, dtype in X.schema.items() if dtype.is_decimal()})


def holds_decimals(data: Data) -> bool:
    """Whether this is a single column of Python's exact Decimals, as a database gives them."""
    if is_polars(data):
        return not is_frame(data) and bool(data.dtype.is_decimal())
    if getattr(data, "ndim", 0) != 1 or data.dtype.kind != "O":
        return False
    return isinstance(next(iter(data), None), Decimal)


def with_decimals_as_floats(data: Data) -> Any:
    """A column of Decimals as floats, in the same library. Anything else stays as it is."""
    return converted(data, float) if holds_decimals(data) else data


def replace_column(X: Data, position: int, column: Any) -> Any:
    """X, which the caller owns, with a column of the same library in place of one of its own."""
    if is_polars(X):
        return X.with_columns(column.alias(X.columns[position]))
    if is_pandas(X):
        # Given as a Series on the very same index, the column is neither aligned nor converted.
        X.isetitem(position, column.set_axis(X.index))
        return X
    X = X.astype(np.result_type(X, column), copy=False)
    X[:, position] = column
    return X


def make_frame(library: Literal["pandas", "polars"], columns: Mapping[str, Array]) -> Data:
    """A DataFrame of these columns."""
    try:
        frame_class = import_module(library).DataFrame
    except ImportError as error:
        raise ImportError(f"to_{library} needs {library}: pip install {library}") from error
    # From a list, either library finds the dtype that an array of objects would hide.
    return frame_class(
        {
            name: values.tolist() if values.dtype == object else values
            for name, values in columns.items()
        }
    )
