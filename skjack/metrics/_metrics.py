"""The user's metrics, each with its name, and the checks of what they are to be given."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._exceptions import format_items
from .._sample.data_checks import texts_that_are_numbers
from .._statistics import known_metrics
from .._statistics.function import WEIGHT_KEYWORDS, parameters_of
from .._tables.short_names import numbered_repeats
from .._typing import Array
from ._rows import GIVE_SCORES, are_predicted_labels

Function: TypeAlias = Callable[..., Any]
Metrics: TypeAlias = Function | Iterable[Function] | Mapping[str, Function]

# For two classes, these take only the positive class's column of a matrix.
_OF_ONE_COLUMN = (
    "average_precision_score",
    "brier_score_loss",
    "roc_auc_score",
    "top_k_accuracy_score",
)


@dataclass(frozen=True, eq=False)
class Metric:
    """A function of the true and the predicted y."""

    name: str
    function: Function
    weights_keyword: str  # The function gets any weights under this name.

    @property
    def known_name(self) -> str:
        """Its name in scikit-learn, or "" for any other function."""
        return known_metrics.metric_name(self.function)

    @property
    def is_of_classes(self) -> bool:
        """Whether it is known to need classes as y_true."""
        return self.known_name in (*known_metrics.OF_LABELS, *known_metrics.OF_SCORES)

    @property
    def keywords(self) -> dict[str, Any]:
        """Those that a partial gives it."""
        return dict(self.function.keywords) if isinstance(self.function, partial) else {}

    def for_classes(self, classes: Array | None) -> "Metric":
        """The same, but it also has a value for rows that lack some of these classes."""
        keywords = known_metrics.keywords_for_classes(self.function, self.keywords, classes)
        if keywords.keys() == self.keywords.keys():
            return self
        return replace(self, function=partial(self.function, **keywords))


def metrics_of(given: Any, is_weighted: bool) -> list[Metric]:
    """One function, or a list or dict of them, each under a name of its own."""
    if isinstance(given, Mapping):
        names = list(map(str, given))
        functions = list(given.values())
    else:
        is_several = isinstance(given, Iterable) and not isinstance(given, str)
        functions = list(given) if is_several else [given]
        if isinstance(given, set | frozenset):
            functions.sort(key=_name_of)
        names = list(map(_name_of, functions))
    if not functions:
        raise ValueError("metrics is empty. Give at least one function f(y_true, y_pred).")

    for function in functions:
        if not callable(function) or hasattr(function, "_score_func"):
            raise ValueError(
                "metrics must be a function f(y_true, y_pred), such as sklearn.metrics.log_loss, "
                f"or a list or dict of those; got {function!r:.80}. A scorer, or a scorer's name, "
                "needs a model: give it to cross_val_jackknife."
            )
    return [
        Metric(name, function, _weights_keyword(name, function) if is_weighted else "")
        for name, function in zip(numbered_repeats(names), functions)
    ]


def _name_of(function: Any) -> str:
    name = str(getattr(getattr(function, "func", function), "__name__", ""))
    return name if name.isidentifier() else "metric"


def _weights_keyword(name: str, function: Function) -> str:
    parameters = parameters_of(function)
    for keyword in WEIGHT_KEYWORDS:
        if keyword in parameters:
            return keyword
    if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        return "sample_weight"
    raise ValueError(
        f"Weights are needed, but the metric {name!r} has no `sample_weight` keyword. Add one, as "
        "in lambda y, guess, sample_weight: np.average(y != guess, weights=sample_weight)."
    )


def predictions_for(
    metric: Metric, y_true: Array, y_pred: Array, classes: Array | None, was_float32: bool
) -> Array:
    """The predictions as this metric takes them, or an error if it is known to need others.

    `classes` are those of y_true, or None if it does not hold one class a row.
    """
    name = metric.known_name
    if y_true.ndim > 1 or not metric.is_of_classes:
        return y_pred
    if classes is None:
        raise ValueError(
            f"{name} needs classes, and y_true holds fractions. Pass the true classes first, and "
            "y_pred second."
        )
    if name in known_metrics.OF_LABELS:
        _check_labels(name, y_true, y_pred)
        return y_pred

    _check_scores(name, y_pred, classes, len(metric.keywords.get("labels", classes)))
    is_binary = y_pred.shape[1:] == (2,) and len(classes) == 2
    if is_binary and name in _OF_ONE_COLUMN:
        positive = 1 if name == "average_precision_score" else classes[1]
        positive = metric.keywords.get("pos_label", positive)
        y_pred = y_pred[:, int(positive != classes[0])]
    if was_float32 and name in known_metrics.OF_PROBABILITIES:
        return _as_float32_is_read(y_pred)
    return y_pred


def _check_labels(name: str, y_true: Array, y_pred: Array) -> None:
    if y_pred.ndim > 1 or (y_pred.dtype.kind == "f" and np.any(y_pred % 1)):
        raise ValueError(
            f"{name} needs predicted classes, and y_pred holds scores. Pass model.predict(X), or "
            f"give the metric a threshold, as in lambda y, p: {name}(y, p >= 0.5). To try many "
            "thresholds, use threshold_curve."
        )
    if (y_true.dtype.kind == "U") != (y_pred.dtype.kind == "U"):
        raise ValueError(
            f"y_true has the classes {format_items(np.unique(y_true))}, and y_pred has "
            f"{format_items(np.unique(y_pred))}. Code both in the same way."
        )


def _check_scores(name: str, y_pred: Array, classes: Array, n_classes: int) -> None:
    is_other_text = y_pred.dtype.kind == "U" and not np.isin(y_pred, classes).all()
    if is_other_text and (problem := texts_that_are_numbers([("y_pred", y_pred.ravel())])):
        raise ValueError(problem)
    are_classes = y_pred.dtype.kind in "Ub" or (
        y_pred.ndim == 1 and len(classes) > 2 and np.isin(y_pred, classes).all()
    )
    if are_classes or are_predicted_labels(y_pred):
        raise ValueError(
            f"{name} needs scores or probabilities, and y_pred holds predicted labels. "
            f"{GIVE_SCORES} For labels, use a metric such as accuracy_score."
        )
    n_columns = y_pred.shape[1] if y_pred.ndim > 1 else 1
    if n_columns != n_classes and (n_columns > 1 or n_classes > 2):
        raise ValueError(
            f"y_pred has {n_columns:,} column(s), and {name} needs one for each of the "
            f"{n_classes:,} classes of y_true, {format_items(classes)}. Pass all of "
            "model.predict_proba(X). If y_true lacks a class of the model, name them all, as in "
            f"functools.partial({name}, labels=model.classes_)."
        )


def _as_float32_is_read(probabilities: Array) -> Array:
    """scikit-learn keeps float32 further from 0 and 1, and lets its sums be further from 1."""
    tiny = float(np.finfo(np.float32).eps)
    if probabilities.min() < 0 or probabilities.max() > 1:
        return probabilities
    clipped = probabilities.clip(tiny, 1 - tiny)
    if clipped.ndim == 1:
        return clipped
    sums = clipped.sum(axis=1, keepdims=True)
    return np.asarray(clipped / np.where(np.abs(sums - 1) < tiny**0.5, sums, 1))
