"""Find a fitted attribute on a model or inside it, and name its components."""

from itertools import takewhile
from typing import Any

import numpy as np
from sklearn.pipeline import Pipeline

from .._exceptions import Failure, format_items
from .._models.parts import fitted_attributes
from .._models.structure import innermost, last_step, nested
from .._typing import Array, Data, Estimator
from .layout import Named, as_named
from .names import Names

# The last axis of these attributes runs over the features of the estimator that has them.
_PER_FEATURE = {
    "cluster_centers_",
    "coef_",
    "components_",
    "feature_importances_",
    "mean_",
    "means_",
    "scale_",
    "scores_",
    "theta_",
    "var_",
}


def interval_model(model: Estimator, X: Data) -> tuple[Any, Any]:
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


def owner_of(model: Estimator, path: str) -> Any:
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


def require_owner(model: Estimator, path: str) -> Any:
    """The object that has the attribute, or a `Failure` that lists the attributes there are."""
    owner = owner_of(model, path)
    if owner is None:
        fitted = fitted_attributes(innermost(model))
        raise Failure(
            f"the fitted {type(model).__name__} has no attribute {path!r}; set `statistic` to a "
            f"function of the model, or to one of {format_items(fitted, 12)}"
        )
    return owner


def coefficients(model: Estimator) -> Named:
    """The coefficients and then the intercept: (p + 1,) for one output, else (k, p + 1)."""
    owner = require_owner(model, "coef_")
    values = np.atleast_2d(as_named(owner.coef_).values)
    names = feature_names(model, owner, values.shape[1])
    if getattr(owner, "fit_intercept", True) and hasattr(owner, "intercept_"):
        intercept = np.broadcast_to(np.ravel(owner.intercept_), len(values))
        values = np.column_stack((values, intercept))
        names.columns.append("intercept")
    return _by_feature(values[0] if len(values) == 1 else values, names, owner)


def named_attribute(model: Estimator, owner: Any, attribute: str, value: Any) -> Any:
    """The value of an attribute of `owner`, under its features' names if it has one for each."""
    if attribute not in _PER_FEATURE or np.ndim(value) not in (1, 2):
        return value
    values = as_named(value).values
    if values.shape[-1] != getattr(owner, "n_features_in_", None):
        return values
    return _by_feature(values, feature_names(model, owner, values.shape[-1]), owner)


def _by_feature(values: Array, features: Names, owner: Any) -> Named:
    """Values with a column for each feature, named by class or output if there are several."""
    if values.ndim == 1 or len(values) == 1:
        return Named(values, features.columns, features.n_invented)
    classes = getattr(owner, "classes_", ())
    # One-versus-one models have a row for each pair, and three classes make three pairs.
    is_by_class = len(classes) == len(values) and not hasattr(owner, "dual_coef_")
    outputs = classes if is_by_class else range(len(values))
    names = [f"{output}: {feature}" for output in outputs for feature in features.columns]
    return Named(values, names, features.n_invented)


def feature_names(model: Estimator, owner: Any, n_features: int) -> Names:
    """The names of the columns that reach `owner`, after the steps in front of it."""
    front = []
    for outer in takewhile(lambda each: each is not owner, nested(model)):
        if isinstance(outer, Pipeline):
            front += [step for _, step in outer.steps[:-1]]
    front = list(takewhile(lambda step: step is not owner, front))
    return Names(getattr(model, "feature_names_in_", None), front, owner, n_features)
