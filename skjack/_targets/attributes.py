"""Find a fitted attribute on a model or inside it, and name its components."""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from .._arguments import Array
from .._exceptions import Failure, listing
from .layout import Named, as_named
from .names import Names
from .structure import last_step

# Attributes whose last axis runs over the features of the estimator that has them.
_PER_FEATURE = {
    *("coef_", "feature_importances_", "components_", "cluster_centers_"),
    *("means_", "mean_", "var_", "scale_", "theta_", "scores_"),
}


def nested(model: Any) -> Iterator[Any]:
    """The model, then the fitted model inside it, and so on."""
    while model is not None:
        yield model
        if isinstance(model, Pipeline):
            model = model.steps[-1][1]
        else:
            model = getattr(model, "best_estimator_", getattr(model, "regressor_", None))


def interval_model(model: Any, X: Any) -> tuple[Any, Any]:
    """The part of a fitted pipeline or search that gives intervals, and X as it arrives there."""
    while not hasattr(model, "predict_interval"):
        inner, X = last_step(getattr(model, "best_estimator_", model), X)
        if inner is model:
            raise ValueError(
                "Prediction intervals need a JackknifeRegressor, alone or as a pipeline's last "
                f"step; got {type(model).__name__}."
            )
        model = inner
    return model, X


def innermost(model: Any) -> Any:
    return list(nested(model))[-1]


def owner_of(model: Any, path: str) -> Any:
    """The object that has the last attribute of a dotted path, or None."""
    *steps, attribute = path.split(".")
    for owner in nested(model):
        for step in steps:
            if isinstance(owner, Pipeline) and step in owner.named_steps:
                owner = owner.named_steps[step]
            else:
                owner = getattr(owner, step, None)
        if owner is not None and hasattr(owner, attribute):
            return owner
    return None


def require_owner(model: Any, path: str) -> Any:
    owner = owner_of(model, path)
    if owner is None:
        fitted = [name for name in vars(innermost(model)) if name[-1] == "_" and name[0] != "_"]
        raise Failure(
            f"the fitted {type(model).__name__} has no attribute {path!r}; set `statistic` to a "
            f"function of the model, or to one of {listing(fitted, 12)}"
        )
    return owner


def coefficients(model: Any) -> Named:
    """The coefficients and then the intercept: (p + 1,) for one output, else (k, p + 1)."""
    owner = require_owner(model, "coef_")
    values = np.atleast_2d(as_named(owner.coef_).values)
    names = feature_names(model, owner, values.shape[1])
    if getattr(owner, "fit_intercept", True) and hasattr(owner, "intercept_"):
        intercept = np.broadcast_to(np.ravel(owner.intercept_), len(values))
        values = np.column_stack((values, intercept))
        names.columns.append("intercept")
    return _by_feature(values[0] if len(values) == 1 else values, names, owner)


def named_attribute(model: Any, owner: Any, attribute: str, value: Any) -> Any:
    if attribute not in _PER_FEATURE or np.ndim(value) not in (1, 2):
        return value
    values = as_named(value).values
    if values.shape[-1] != getattr(owner, "n_features_in_", None):
        return values
    return _by_feature(values, feature_names(model, owner, values.shape[-1]), owner)


def _by_feature(values: Array, features: Names, owner: Any) -> Named:
    if values.ndim == 1 or len(values) == 1:
        return Named(values, features.columns, features.invented)
    classes = getattr(owner, "classes_", ())
    # One-versus-one models have a row for each pair, and three classes make three pairs.
    by_class = len(classes) == len(values) and not hasattr(owner, "dual_coef_")
    outputs = classes if by_class else range(len(values))
    names = [f"{output}: {feature}" for output in outputs for feature in features.columns]
    return Named(values, names, features.invented)


def feature_names(model: Any, owner: Any, n_features: int) -> Names:
    """The names of the columns that reach `owner`, after the steps in front of it."""
    front = []
    for outer in takewhile(lambda each: each is not owner, nested(model)):
        front += [step for _, step in outer.steps[:-1]] if isinstance(outer, Pipeline) else []
    front = list(takewhile(lambda step: step is not owner, front))
    return Names(getattr(model, "feature_names_in_", None), front, owner, n_features)
