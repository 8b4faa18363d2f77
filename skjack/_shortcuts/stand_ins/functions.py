"""The NumPy functions and operators that stand-ins support. Any other declines."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..._sample.frames import is_pandas
from ..._typing import Operand
from . import products, sums
from .any_function import apply_any, stand_ins
from .reductions import labelled, reduce, variables
from .replicated import Replicated, apply
from .rows import Mixed, Rows, TransposedRows, mix, row_wise
from .trace import Trace

_KINDS = Rows, TransposedRows, Mixed, Replicated
_ROW_WISE = {np.where, np.clip, np.round, np.around, np.nan_to_num, np.isclose, np.copy}
_REARRANGEMENTS = {np.ravel, np.squeeze, np.transpose, np.reshape, np.diagonal, np.atleast_1d}
# After the reductions, NumPy can run these on arrays of objects.
_ARITHMETIC = {
    *(np.sum, np.prod, np.diff, np.cumsum, np.trace, np.diag, np.dot, np.outer),
    *(np.stack, np.hstack, np.vstack, np.concatenate, np.append),
}


def elementwise(
    trace: Trace, ufunc: np.ufunc, function: Callable[..., Any], inputs: Sequence[Any]
) -> Any:
    """A ufunc of stand-ins. `function` is the ufunc, or the Python operator that amounts to it."""
    kinds = {kind for kind in _KINDS for each in inputs if isinstance(each, kind)}
    is_weighted = [isinstance(each, Rows) and each.weighted_ for each in inputs]
    is_product = ufunc is np.multiply and is_weighted in ([True, False], [False, True])
    is_quotient = ufunc is np.true_divide and is_weighted == [True, False]
    if (is_product or is_quotient) and kinds == {Rows}:  # The result is in proportion to a weight.
        plain = [
            each.weighted(False) if weighted else each
            for each, weighted in zip(inputs, is_weighted)
        ]
        return row_wise(function, plain).weighted()

    if ufunc is np.matmul:
        return call(trace, np.dot, inputs, {})
    if TransposedRows in kinds or ufunc.signature or ufunc.nout != 1:
        trace.decline(f"applies np.{ufunc.__name__} across rows")
    if Mixed in kinds or {Rows, Replicated} <= kinds:
        return mix(ufunc, inputs)
    return row_wise(function, inputs) if Rows in kinds else apply(trace, ufunc, inputs)


def call(trace: Trace, function: Any, args: Sequence[Any], options: dict[str, Any]) -> Any:
    """A NumPy function of stand-ins, by its own rule if it has one."""
    given = [*args, *options.values()]
    flat = [part for each in given for part in (each if type(each) in (list, tuple) else [each])]
    if function in (np.shape, np.size, np.ndim) and len(given) == 1:
        return getattr(given[0], function.__name__)
    if function is np.polyval and np.ndim(args[0]) == 1:
        return products.polyval(*args)

    if any(isinstance(each, Rows | Mixed | TransposedRows) for each in flat):
        if function in _ROW_WISE and (function is not np.where or len(given) == 3):
            return row_wise(function, args, **options)
        if function in _OF_ROWS:
            return _OF_ROWS[function](*args, **options)
    elif function in _REARRANGEMENTS:
        return args[0].rearranged(lambda positions: function(positions, *args[1:], **options))
    elif function is np.mean:
        total = np.sum(*args, **options)
        return total * (total.size / args[0].size)
    elif function in _ARITHMETIC and (function is np.sum or not trace.has_unstable_order):
        return Replicated.of(trace, function(*map(_objects, args), **options))
    return apply_any(function, f"np.{function.__name__}", args, options)


def _objects(value: Operand) -> Any:
    """The value with its stand-ins as arrays of objects, on which NumPy can do arithmetic."""
    if type(value) in (list, tuple):
        return [_objects(part) for part in value]
    return np.asarray(value) if isinstance(value, Replicated) else value


def _reduction(
    function: Callable[..., Any], name: str, a: Operand, axis: int | None = None, **options: Any
) -> Any:
    """NumPy's `function`, which is the reduction `name`, of rows."""
    if not isinstance(a, Rows | Mixed):
        a.trace.decline(f"takes the {name} of transposed rows")
    if isinstance(a, Rows) and isinstance(axis, int) and axis % a.ndim:
        within = partial(function, axis=axis)
        return row_wise(within, [a], **options)
    if options.get("method") == "linear":
        del options["method"]
    if axis not in (None, 0, -a.ndim) or set(options) - {"ddof", "q", "weights"}:
        a.trace.decline(f"calls np.{function.__name__} with an option that is not covered")

    # NumPy hands these functions over to pandas, whose methods skip NaN and keep labels.
    data = (a if isinstance(a, Rows) else a.rows).data
    is_delegated = is_pandas(data) and hasattr(np.ndarray, function.__name__)
    skips_nan = is_delegated or function.__name__.startswith("nan")
    result = reduce(name, a, None if axis is None else 0, skips_nan=skips_nan, **options)
    return labelled(result, a) if is_delegated else result


def _quantile(
    function: Callable[..., Any],
    scale: int,
    a: Operand,
    q: Any,
    axis: int | None = None,
    **options: Any,
) -> Any:
    """A quantile, whose `q` is out of `scale`: 1, or 100 for a percentile."""
    if axis not in (None, 0) or "weights" in options:
        a.trace.decline("takes a weighted quantile, or one within each row")
    return _reduction(function, "quantile", a, axis, q=np.true_divide(q, scale), **options)


def _average(a: Operand, axis: int | None = None, weights: Operand = None) -> Any:
    if isinstance(a, Mixed) and weights is not None:
        return np.sum(a * weights, axis) / np.sum(weights)
    return _reduction(np.average, "mean", a, axis, weights=weights)


def cov(
    m: Operand,
    y: Operand = None,
    rowvar: bool = True,
    bias: bool = False,
    ddof: Any = None,
    *,
    aweights: Operand = None,
) -> Any:
    """`np.cov` of rows."""
    rows, values = variables([m] if y is None else [m, y], bool(rowvar))
    if ddof is None:
        ddof = 0 if bias else 1
    if aweights is None:
        return sums.covariance(rows, values, None, ddof, paired=True).rearranged(np.squeeze)
    rows.check_aligned(aweights)
    matrix: Any = sums.covariance(rows, values, aweights.numbers(), 0, paired=True)
    return matrix.rearranged(np.squeeze) / (1 - ddof * np.sum(aweights**2) / np.sum(aweights) ** 2)


def corrcoef(x: Operand, y: Operand = None, rowvar: bool = True) -> Any:
    """`np.corrcoef` of rows."""
    rows, values = variables([x] if y is None else [x, y], bool(rowvar))
    return sums.correlation(rows, values).rearranged(np.squeeze)


def column_stack(parts: Sequence[Any]) -> Rows:
    """`np.column_stack` of rows, among which a constant such as `np.ones(len(x))` may stand."""
    rows = next(part for part in parts if isinstance(part, Rows))
    columns = []
    for part in parts:
        if isinstance(part, Rows):
            rows.check_aligned(part.like(part.data))
            columns.append(part.data)
        elif np.ptp(part) or len(part) != len(rows):
            rows.trace.decline("combines the rows with values by position")
        else:
            columns.append(np.resize(part, (len(rows.data), *np.shape(part)[1:])))
    return rows.like(np.column_stack(columns))


def _norm(x: Operand, ord: Any = None, axis: int | None = None) -> Any:
    if ord is not None or axis not in (None, 0):
        return apply_any(np.linalg.norm, "np.linalg.norm", (x, ord, axis), {})
    return np.sqrt(np.sum(x**2, axis))


def _vstack(parts: Sequence[Any]) -> TransposedRows:
    if any(np.ndim(part) != 1 for part in parts):
        next(stand_ins(parts)).trace.decline("stacks rows on other rows")
    return TransposedRows(column_stack(parts))


def _ravel(a: Rows) -> Rows:
    return a.like(np.ravel(a.data))


_OF_ROWS: dict[Any, Callable[..., Any]] = {
    **{
        getattr(np, prefix + name): partial(_reduction, getattr(np, prefix + name), name)
        for name in ("sum", "mean", "var", "std", "median", "min", "max")
        for prefix in ("", "nan")
    },
    **{
        getattr(np, prefix + name): partial(_quantile, getattr(np, prefix + name), scale)
        for name, scale in (("quantile", 1), ("percentile", 100))
        for prefix in ("", "nan")
    },
    np.amin: partial(_reduction, np.min, "min"),
    np.amax: partial(_reduction, np.max, "max"),
    np.ptp: lambda a, axis=None: np.max(a, axis) - np.min(a, axis),
    np.count_nonzero: lambda a, axis=None: np.sum(a != 0, axis),
    np.isin: lambda element, values: row_wise(lambda a: np.isin(a, values), [element]),
    np.average: _average,
    np.cov: cov,
    np.corrcoef: corrcoef,
    np.dot: products.dot,
    np.polyfit: products.polyfit,
    np.linalg.lstsq: products.lstsq,
    np.linalg.norm: _norm,
    np.vstack: _vstack,
    np.column_stack: column_stack,
    np.ravel: _ravel,
}
