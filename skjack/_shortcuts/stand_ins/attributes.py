"""The methods and attributes of arrays and of pandas objects that stand-ins support."""

from collections.abc import Callable
from functools import partial
from operator import attrgetter
from typing import Any

import numpy as np

from ..._sample.frames import is_pandas
from ..._typing import Data, Operand
from .any_function import apply_any
from .groups import Groups, value_counts
from .rank_twins import pandas_corr
from .reductions import association, labelled, reduce, standardised_moment
from .replicated import Replicated
from .rows import Mixed, Rows, TransposedRows, row_wise
from .stand_in import StandIn

_REDUCTIONS = {"sum", "mean", "var", "std", "min", "max"}
_ROW_WISE = {"copy", "clip", "round", "abs", "isna", "notna", "isnull", "notnull", "fillna"}
_ROW_WISE |= {"between", "eq", "ne", "lt", "le", "gt", "ge", "add", "sub", "mul", "div", "pow"}
_REARRANGEMENTS = {"ravel", "flatten", "reshape", "squeeze", "diagonal", "copy", "to_numpy"}


class _Indexer:
    """pandas' `loc` and `iloc`."""

    def __init__(self, pick: Callable[[Any], Any]) -> None:
        self.pick = pick

    def __getitem__(self, key: Any) -> Any:
        return self.pick(key)


def attribute(stand_in: StandIn, name: str) -> Any:
    """A stand-in's attribute or method. The helpers below return None for one without a rule."""
    found = None
    if isinstance(stand_in, Rows):
        if not hasattr(
            stand_in.data, name
        ):  # `hasattr` then answers as it would for the real data.
            raise AttributeError(name)
        found = (
            _of_pandas(stand_in, name) if is_pandas(stand_in.data) else _of_array(stand_in, name)
        )
    elif isinstance(stand_in, Mixed):
        found = _of_mixed(stand_in, name)
    elif isinstance(stand_in, Replicated):
        found = _of_value(stand_in, name)

    if found is None:
        stand_in.trace.decline(f"uses .{name}")
    return found


def _of_array(rows: Rows, name: str) -> Any:
    if name in _REDUCTIONS or name in ("dot", "ravel"):
        return partial(getattr(np, name), rows)
    if name in _ROW_WISE:
        return partial(_row_wise_method, rows, name)
    if name == "astype":
        return lambda dtype: rows.like(rows.data.astype(dtype))
    if name == "T" and rows.ndim <= 2:
        return rows if rows.ndim == 1 else TransposedRows(rows)
    if name == "shape":  # Unlike `len`, this can hold every replicate's count at once.
        return (rows.count_(), *rows.data.shape[1:])
    if name == "size":
        return np.multiply(rows.count_(), np.prod(rows.data.shape[1:]))
    return getattr(rows.data, name) if name in ("dtype", "ndim") else None


def _row_wise_method(rows: Rows, name: str, *args: Any, **options: Any) -> Rows:
    if set(options) - {"lower", "upper", "min", "max", "inclusive", "decimals", "value"}:
        rows.trace.decline(f"calls .{name} with an option that is not covered")
    return row_wise(getattr(type(rows.data), name), (rows, *args), **options)


def _of_pandas(rows: Rows, name: str) -> Any:
    data = rows.data
    if not hasattr(type(data), name):  # This is a column, or in a Series the row with this label.
        return rows[name]
    if name in _REDUCTIONS or name == "median":
        return partial(_pandas_reduction, rows, name)
    if name in ("loc", "iloc"):
        return _Indexer(lambda key: rows.pick(key, lambda data: getattr(data, name)))
    if name in ("columns", "dtypes", "name"):
        return getattr(data, name)
    if name == "values":
        return rows.like(data.values) if type(data.values) is np.ndarray else None

    methods: dict[str, Callable[..., Any]] = {
        "to_numpy": lambda dtype=None: rows.like(data.to_numpy(dtype)),
        "isin": lambda values: rows.like(data.isin(list(values))),
        "dropna": lambda: rows.filtered(np.reshape(data.notna(), (len(data), -1)).all(axis=1)),
        "count": lambda: rows.notna().sum(),
        "quantile": lambda q=0.5: _pandas_reduction(rows, "quantile", q=q),
        "sem": lambda ddof=1: rows.std(ddof=ddof) / np.sqrt(rows.count()),
        "corr": partial(_corr_of_series if rows.ndim == 1 else _corr_of_frame, rows),
        "cov": lambda other=None, *, ddof=1: association(rows, other, ddof),
        "skew": partial(_pandas_moment, rows, 3),
        "kurt": partial(_pandas_moment, rows, 4),
        "kurtosis": partial(_pandas_moment, rows, 4),
        "groupby": partial(Groups.of, rows),
        "value_counts": partial(value_counts, rows),
        "agg": partial(_aggregated, rows),
        "pipe": lambda function, *args: function(rows, *args),
        "query": lambda text: rows[_method(rows, "eval")(text)],
    }
    if name in ("str", "dt"):
        return _Accessor(rows, name)
    found = methods.get(name) or _of_array(rows, name)
    return _method(rows, name) if found is None and callable(getattr(type(data), name)) else found


def _corr_of_series(rows: Rows, other: Rows | None, method: str = "pearson") -> Any:
    if method == "pearson":
        return association(rows, other, None)
    return pandas_corr(rows, other, method)


def _corr_of_frame(rows: Rows, method: str = "pearson", *, numeric_only: bool = False) -> Any:
    if numeric_only:
        if rows.trace.as_released:
            rows.trace.decline("passes numeric_only, which keeps the deletions of release 1.2")
        rows = rows.like(rows.data.select_dtypes(["number", "bool"]))
    return _corr_of_series(rows, None, method)


def _method(value: StandIn, path: str) -> Callable[..., Any]:
    """A method without a rule of its own."""

    def real(data: Data, *args: Any, **options: Any) -> Any:
        return attrgetter(path)(data)(*args, **options)

    return lambda *args, **options: apply_any(real, f".{path}", (value, *args), options)


class _Accessor:
    """pandas' `str` and `dt`."""

    def __init__(self, rows: Rows, name: str) -> None:
        self._rows = rows
        self._name = name

    def __getattr__(self, name: str) -> Any:
        return _method(self._rows, f"{self._name}.{name}")


def _by_column(rows: Operand, reduction: Callable[[Any], Any]) -> Any:
    """The reduction of a Series, or of each column of a frame."""
    if rows.ndim == 1:
        return reduction(rows)
    columns = rows.data.columns
    return Replicated.stack([reduction(rows[name]) for name in columns]).with_labels(columns)


def _pandas_moment(rows: Rows, order: int) -> Any:
    return _by_column(
        rows, lambda each: standardised_moment(each.dropna().to_numpy(float), order, unbiased=True)
    )


def _aggregated(rows: Rows, names: Any) -> Any:
    """pandas' `agg`, with one name or several."""
    if isinstance(names, str):
        return getattr(rows, names)()
    import pandas as pd

    parts = [getattr(rows, name)() for name in names]
    return Replicated.stack(parts).with_labels(pd.Index(names), *(parts[0].labels or ()))


def _pandas_reduction(
    rows: Operand,
    name: str,
    axis: Any = 0,
    *,
    skipna: bool = True,
    ddof: int = 1,
    q: Any = None,
    numeric_only: bool = False,
) -> Any:
    if numeric_only and rows.ndim > 1:
        rows = rows.like(rows.data.select_dtypes(["number", "bool"]))
    if axis in (1, "columns") and isinstance(rows, Rows):
        options = {"ddof": ddof} if name in ("var", "std") else {}
        return rows.like(getattr(rows.data, name)(axis=1, skipna=skipna, **options))
    result = reduce(name, rows, None if axis is None else 0, skips_nan=skipna, ddof=ddof, q=q)
    return labelled(result, rows, q)


def _of_mixed(mixed: Mixed, name: str) -> Any:
    if name in _REDUCTIONS and is_pandas(mixed.rows.data):
        return partial(_pandas_reduction, mixed, name)
    return partial(getattr(np, name), mixed) if name in _REDUCTIONS else None


def _of_value(value: Replicated, name: str) -> Any:
    def of_positions(positions: Any) -> Any:
        return getattr(positions, name)

    if name in ("loc", "iloc"):
        return _Indexer(
            lambda key: value.rearranged(lambda positions: of_positions(positions)[key])
        )
    if name in ("T", "values") or (value.labels is not None and name in value.labels[-1]):
        return value.rearranged(of_positions)
    if name in _REARRANGEMENTS:
        return lambda *args: value.rearranged(lambda positions: of_positions(positions)(*args))
    if name == "item":
        return lambda: value.rearranged(lambda positions: np.asarray(positions).item())
    if name in ("sum", "mean", "prod", "dot") and (value.labels is None or value.ndim == 1):
        return partial(getattr(np, name), value)
    if isinstance(getattr(np, name, None), np.ufunc):  # So NumPy applies a ufunc to objects.
        return partial(getattr(np, name), value)
    real = value.as_real(value.base)
    return _method(value, name) if callable(getattr(type(real), name, None)) else None
