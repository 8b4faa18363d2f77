"""Make an unfitted copy of a model, and tell whether a model is fitted."""

from typing import Any

import joblib
from sklearn import base
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from .._typing import Estimator
from .parts import fitted_attributes


def clone(model: Any, *, safe: bool = True) -> Any:
    """scikit-learn's `clone`, for a model whose `get_params` returns copies too.

    scikit-learn demands the very objects that the constructor was given. CatBoost returns equal
    ones, so it could not be cloned with a list of `cat_features` or a dict of `class_weights`.
    """
    try:
        return base.clone(model, safe=safe)
    except RuntimeError:
        if isinstance(model, dict):
            return {name: clone(value, safe=False) for name, value in model.items()}
        if isinstance(model, list | tuple):
            return type(model)(clone(value, safe=False) for value in model)

        settings = clone(model.get_params(deep=False), safe=False)
        rebuilt = type(model)(**settings)
        kept = rebuilt.get_params(deep=False)
        if not all(_are_equal(kept[name], value) for name, value in settings.items()):
            raise
        return rebuilt


def _are_equal(first: Any, second: Any) -> bool:
    return first is second or bool(joblib.hash(first) == joblib.hash(second))


def is_fitted(model: Estimator) -> bool:
    """Whether the model has been fitted."""
    if not hasattr(model, "__sklearn_tags__"):
        return bool(fitted_attributes(model))
    try:
        check_is_fitted(model)
    except NotFittedError:
        return False
    return True
