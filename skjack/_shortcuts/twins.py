"""SciPy's moments and scikit-learn's metrics, rewritten in terms that stand-ins can follow.

The originals convert their input to arrays at once. Each twin takes the keywords that it
reproduces; any other is a TypeError, and the shortcut declines.
"""

import copy
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from sklearn import metrics

from .._targets.frozen import RecordedScore
from .metrics import classification
from .statistics.rows import Rows
from .statistics.sums import covariance


def twin(function: Any) -> Any:
    """The function with each part that has a twin replaced by it."""
    if type(function) is partial:
        return partial(twin(function.func), *function.args, **function.keywords)
    if isinstance(function, RecordedScore) and hasattr(function.scorer, "__dict__"):
        scorer = copy.copy(function.scorer)
        for name, value in vars(function.scorer).items():
            if twin(value) is not value:
                setattr(scorer, name, twin(value))
        return replace(function, scorer=scorer)
    return next((new for old, new in _TWINS.items() if old is function), function)


def has_twin(function: Any) -> bool:
    inner = function.func if type(function) is partial else function
    return twin(inner) is not inner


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


def _regression_metric(per_output: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    def metric(
        y_true: Rows, y_pred: Rows, *, sample_weight: Any = None, multioutput: Any = None
    ) -> Any:
        truth, guess = (
            y.like(np.asarray(y.data, dtype=np.float64).reshape(len(y.data), -1))
            for y in (y_true, y_pred)
        )
        scores = per_output(truth, np.subtract(truth, guess), sample_weight)
        if multioutput is None or isinstance(multioutput, str):
            if multioutput == "variance_weighted":
                variance = _variance(truth, sample_weight)
                return np.sum(scores * variance) / np.sum(variance)
            return scores if multioutput == "raw_values" else np.mean(scores)
        return np.sum(scores * np.asarray(multioutput)) / np.sum(multioutput)

    return metric


def _mse(truth: Any, error: Any, weights: Any) -> Any:
    return np.average(error**2, 0, weights)


def _variance(truth: Any, weights: Any) -> Any:
    weights = None if weights is None else weights.numbers()
    return covariance(truth, truth.numbers(), weights, 0, paired=False)


_TWINS: dict[Any, Callable[..., Any]] = {
    stats.skew: _skew,
    stats.kurtosis: _kurtosis,
    metrics.mean_squared_error: _regression_metric(_mse),
    metrics.root_mean_squared_error: _regression_metric(lambda *args: np.sqrt(_mse(*args))),
    metrics.mean_absolute_error: _regression_metric(lambda _, e, w: np.average(abs(e), 0, w)),
    metrics.r2_score: _regression_metric(lambda y, e, w: 1 - _mse(y, e, w) / _variance(y, w)),
    metrics.accuracy_score: classification.accuracy,
    metrics.balanced_accuracy_score: classification.balanced_accuracy,
    metrics.precision_score: partial(classification.f_score, beta=0.0),
    metrics.recall_score: partial(classification.f_score, beta=np.inf),
    metrics.f1_score: partial(classification.f_score, beta=1.0),
    metrics.fbeta_score: classification.f_score,
    metrics.matthews_corrcoef: classification.matthews,
    metrics.log_loss: classification.log_loss,
    metrics.brier_score_loss: classification.brier,
    metrics.roc_auc_score: classification.roc_auc,
}
