"""The kinds of model whose fits or predictions are known to move in jumps."""

from collections.abc import Iterator

import numpy as np

from .._typing import Estimator
from .parts import parts_of

_JUMPING_PACKAGES = (
    "sklearn.tree",
    "sklearn.ensemble",
    "sklearn.neighbors",
    "sklearn.neural_network",
)


def is_rough_model(model: Estimator) -> bool:
    """Whether a fit is known to jump when a row leaves: trees, neighbours, networks, searches."""
    return any(map(jumps, _refitted_predictors(model)))


def is_tree_model(model: Estimator) -> bool:
    """Whether refitting the model refits a tree, a forest or boosted trees that predict."""
    return any(map(_is_trees, _refitted_predictors(model)))


def is_stepwise_model(model: Estimator) -> bool:
    """Whether a prediction is known to be flat between jumps, as that of trees or neighbours."""
    predictors = (part.model for part in parts_of(model) if part.predicts)
    return any(_is_trees(each) or _is_neighbours(each) for each in predictors)


def is_neighbours_model(model: Estimator) -> bool:
    """Whether any part that predicts does so from the nearest training rows."""
    return any(_is_neighbours(part.model) for part in parts_of(model) if part.predicts)


def selects_columns(model: Estimator) -> bool:
    """Whether refitting the model refits one that sets coefficients to 0, as an L1 penalty does."""
    return any(map(_has_sparse_coefficients, _refitted_predictors(model)))


def _has_sparse_coefficients(part: Estimator) -> bool:
    own = getattr(part, "__dict__", {})
    if "coef_" not in own:
        return False
    # scikit-learn's logistic regression is passing from `penalty` to `l1_ratio` alone.
    is_ridge = own.get("penalty", "") in ("l2", None)
    has_l1_share = not is_ridge and np.any(own.get("l1_ratio_", own.get("l1_ratio")))
    # Coordinate descent reports a duality gap, and the greedy and LARS fits their chosen columns.
    is_sparse_solver = bool({"dual_gap_", "active_", "n_nonzero_coefs_"} & own.keys())
    return bool(own.get("penalty") == "l1" or has_l1_share or is_sparse_solver)


def jumps(part: Estimator) -> bool:
    """Whether this part's own fit jumps, whatever is inside it."""
    kind = type(part)
    if _is_trees(part) or kind.__name__.endswith("CV"):
        return True
    # Voting and stacking are in sklearn.ensemble too, and may be made of smooth models.
    is_combiner = hasattr(kind, "named_estimators")
    return kind.__module__.startswith(_JUMPING_PACKAGES) and not is_combiner


def _refitted_predictors(model: Estimator) -> Iterator[Estimator]:
    return (part.model for part in parts_of(model) if part.predicts and not part.is_frozen)


def _is_trees(part: Estimator) -> bool:
    is_histogram_boosting = "n_trees_per_iteration_" in getattr(part, "__dict__", {})
    return hasattr(type(part), "feature_importances_") or is_histogram_boosting


def _is_neighbours(part: Estimator) -> bool:
    return type(part).__module__.startswith("sklearn.neighbors")
