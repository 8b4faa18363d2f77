"""SciPy's statistics, rewritten in terms that stand-ins can follow."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from .rows import Rows


def _standardised_moment(a: Rows, order: int, axis: int | None, nan_policy: str) -> Any:
    values: Any = a.like(np.asarray(a.data, dtype=np.float64))
    if nan_policy == "omit" and a.ndim == 1:
        values = values[~np.isnan(values)]
    if axis != 0 and (axis is not None or a.ndim > 1):
        a.trace.decline("takes a moment along another axis than the rows")
    moment = ((values - values.mean(axis=0)) ** order).mean(axis=0)
    return values.shape[0], moment / values.var(axis=0) ** (order / 2)


def _skew(a: Rows, axis: int | None = 0, bias: bool = True, nan_policy: str = "") -> Any:
    n, skew = _standardised_moment(a, 3, axis, nan_policy)
    return skew if bias else skew * np.sqrt(n * (n - 1)) / (n - 2)


def _kurtosis(
    a: Rows, axis: int | None = 0, fisher: bool = True, bias: bool = True, nan_policy: str = ""
) -> Any:
    n, kurtosis = _standardised_moment(a, 4, axis, nan_policy)
    excess = kurtosis - 3
    if not bias:
        excess = ((n + 1) * excess + 6) * (n - 1) / ((n - 2) * (n - 3))
    return excess if fisher else excess + 3


SCIPY: dict[Any, Callable[..., Any]] = {stats.skew: _skew, stats.kurtosis: _kurtosis}
