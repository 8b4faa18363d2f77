"""SciPy's statistics, and the conversions of Python and NumPy, in terms that stand-ins follow.

A twin takes the keywords that it reproduces; any other is a TypeError, and the shortcut declines.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from ..._typing import Operand
from . import functions, products, rank_twins
from .reductions import central_moment, standardised_moment
from .replicated import Replicated
from .rows import Rows


class Test(NamedTuple):
    """The parts of a SciPy test's result that are reproduced."""

    statistic: Any
    pvalue: Any


class Line(NamedTuple):
    """The parts of `linregress`'s result that are reproduced."""

    slope: Any
    intercept: Any
    rvalue: Any
    pvalue: Any
    stderr: Any


def as_array(a: Operand, dtype: Any = None) -> Any:
    """`np.asarray` of a stand-in, which only takes any pandas labels away."""
    if isinstance(a, Rows):
        return a.like(np.asarray(a.data, dtype))
    if dtype is not None and np.dtype(dtype) != np.float64:
        raise TypeError("only float64 is covered")
    return a.rearranged(np.asarray) if isinstance(a, Replicated) else np.array(a, dtype=object)


class Float(float):
    """Takes the place of `float`, also as a dtype."""

    dtype = np.dtype(float)

    def __new__(cls, value: Operand = 0.0) -> Any:
        return value if isinstance(value, Replicated) and not value.ndim else float(value)


def _along_rows(statistic: Callable[..., Any]) -> Callable[..., Any]:
    """A twin that takes SciPy's `axis` and `nan_policy`, from a statistic of each column."""

    def twin(
        a: Operand, *args: Any, axis: int | None = 0, nan_policy: str = "", **options: Any
    ) -> Any:
        values = as_array(a, np.float64)
        if not isinstance(a, Rows) or (axis != 0 and (axis is not None or a.ndim > 1)):
            a.trace.decline("takes a SciPy statistic along another axis than the rows")
        omits_nan = nan_policy == "omit" and a.ndim == 1
        return statistic(values[~np.isnan(values)] if omits_nan else values, *args, **options)

    return twin


def _t_test(difference: Operand, variance: Operand, df: Operand) -> Test:
    t = difference / np.sqrt(variance)
    return Test(t, 2 * special.stdtr(df, -np.sqrt(t * t)))


def _one_sample(a: Operand, popmean: float) -> Test:
    return _t_test(a.mean(0) - popmean, a.var(0, ddof=1) / a.shape[0], a.shape[0] - 1)


def _two_samples(a: Operand, b: Operand, *, equal_var: bool = True) -> Test:
    a = as_array(a, np.float64)
    b = as_array(b, np.float64)
    n_a = a.shape[0]
    n_b = b.shape[0]
    variance_a = a.var(0, ddof=1)
    variance_b = b.var(0, ddof=1)
    if equal_var:
        df = n_a + n_b - 2
        variance = ((n_a - 1) * variance_a + (n_b - 1) * variance_b) / df * (1 / n_a + 1 / n_b)
    else:  # These are Welch's degrees of freedom.
        of_mean_a = variance_a / n_a
        of_mean_b = variance_b / n_b
        variance = of_mean_a + of_mean_b
        df = variance**2 / (of_mean_a**2 / (n_a - 1) + of_mean_b**2 / (n_b - 1))
    return _t_test(a.mean(0) - b.mean(0), variance, df)


def _pearson(x: Operand, y: Operand) -> Test:
    r = np.corrcoef(as_array(x), as_array(y))[0, 1]
    df = x.shape[0] - 2
    return Test(r, _t_test(r, (1 - r * r) / df, df).pvalue)


def _line(x: Operand, y: Operand) -> Line:
    x = as_array(x)
    y = as_array(y)
    slope, intercept = products.polyfit(x, y, 1)
    r, pvalue = _pearson(x, y)
    stderr = np.sqrt((1 - r * r) * y.var() / x.var() / (x.shape[0] - 2))
    return Line(slope, intercept, r, pvalue, stderr)


def _kurtosis(a: Operand, *, fisher: bool = True, bias: bool = True) -> Any:
    excess = standardised_moment(a, 4, unbiased=not bias)
    return excess if fisher else excess + 3


_AS_IN_NUMPY = "sqrt", "exp", "log10", "log2", "log1p", "tanh"
_OF_COLUMNS: dict[Any, Callable[..., Any]] = {
    stats.skew: lambda a, *, bias=True: standardised_moment(a, 3, unbiased=not bias),
    stats.kurtosis: _kurtosis,
    stats.moment: central_moment,
    stats.sem: lambda a, *, ddof=1: a.std(0, ddof=ddof) / np.sqrt(a.shape[0]),
    stats.variation: lambda a, *, ddof=0: a.std(0, ddof=ddof) / a.mean(0),
    stats.gmean: lambda a, *, weights=None: np.exp(np.average(np.log(a), 0, weights)),
    stats.hmean: lambda a, *, weights=None: 1 / np.average(1 / a, 0, weights),
    stats.gstd: lambda a, *, ddof=1: np.exp(np.log(a).std(0, ddof=ddof)),
    stats.tvar: lambda a, *, ddof=1: a.var(0, ddof=ddof),
    stats.tstd: lambda a, *, ddof=1: a.std(0, ddof=ddof),
    stats.zscore: lambda a, *, ddof=0: (a - a.mean(0)) / a.std(0, ddof=ddof),
    stats.ttest_1samp: _one_sample,
}
TWINS: dict[Any, Callable[..., Any]] = {
    **{original: _along_rows(twin) for original, twin in _OF_COLUMNS.items()},
    **{getattr(math, name): getattr(np, name) for name in _AS_IN_NUMPY},
    **dict.fromkeys((np.asarray, np.array, np.asanyarray), as_array),
    math.log: lambda value, base=math.e: np.log(value) / np.log(base),
    np.cov: functions.cov,  # NumPy itself does not look for a stand-in inside a list.
    np.corrcoef: functions.corrcoef,
    math.atanh: np.arctanh,
    stats.ttest_ind: _two_samples,
    stats.ttest_rel: lambda a, b: _one_sample(as_array(a, np.float64) - as_array(b), 0),
    stats.pearsonr: _pearson,
    stats.spearmanr: rank_twins.spearmanr,
    stats.kendalltau: rank_twins.kendalltau,
    stats.linregress: _line,
    np.polynomial.polynomial.polyfit: lambda *args, **kw: products.polyfit(*args, **kw)[::-1],
}
if hasattr(stats, "spearmanrho"):
    TWINS[stats.spearmanrho] = rank_twins.spearmanrho
