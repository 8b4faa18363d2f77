"""What each of scikit-learn's linear models minimises."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from inspect import signature
from typing import Any, NamedTuple

import numpy as np
from sklearn import linear_model
from sklearn.preprocessing import KBinsDiscretizer, OneHotEncoder, SplineTransformer
from sklearn.utils.class_weight import compute_class_weight

from ..._exceptions import Declined
from ..._models.parts import fitted_steps
from ..._typing import Array, Data, Estimator
from ..settings import decline_other_settings, unknown_setting
from .families import Binomial, Family, Multinomial, Squares, Tweedie

# The columns that each of these steps makes from one feature can sum to 1.
_ENCODERS = OneHotEncoder, KBinsDiscretizer, SplineTransformer


@dataclass
class Objective:
    """The weighted sum of the rows' losses, plus l1 |theta| + l2 theta^2 / 2."""

    family: Family
    y: Array  # This is (outputs, rows) for squares, and otherwise (rows,).
    w: Array  # Each row's weight, times that of its class.
    l2: float
    l1: float = 0.0
    # Whether the model averages the loss. Its sum then has the penalties times the total weight.
    is_averaged: bool = False
    # The intercept is penalised like the coefficient of a column that has this constant value.
    intercept_scale: float = np.inf
    classes: Array | None = None  # For a classifier, the position of each row's class.
    balanced_by: Array | None = None  # What class_weight="balanced" counts for each row.
    # Whether some columns may sum to 1, so that an L1 optimum is apt not to be unique.
    has_encoded_columns: bool = False

    @classmethod
    def of(cls, model: Estimator, y: Data, weights: Array | None) -> "Objective":
        """The objective of a fitted model's last step, for this y and these weights."""
        *front, (_, last) = fitted_steps(model)
        y = np.asarray(y)
        w = np.ones(len(y)) if weights is None else weights * np.ones(len(y))
        objective = MODELS[type(last)].objective(last, y, w)
        objective.has_encoded_columns = any(isinstance(step, _ENCODERS) for _, step in front)
        return objective

    @property
    def is_squares(self) -> bool:
        return isinstance(self.family, Squares)

    def penalties(self, n_features: int, has_intercept: bool) -> tuple[Array, Array]:
        """The L1 and L2 penalties of the coefficients, and then of the intercept."""
        shares = np.ones(n_features)
        if has_intercept:
            shares = np.append(shares, 1 / self.intercept_scale)
        size = self.w.sum() if self.is_averaged else 1
        return size * self.l1 * shares, size * self.l2 * shares**2


def check_model(model: Estimator) -> None:
    """Decline unless this is a linear model whose class and settings are all understood."""
    if type(model) not in MODELS:
        raise Declined(f"{type(model).__name__} is not one of the linear models that have one")
    decline_other_settings(model, f"fit_intercept solver {MODELS[type(model)].settings}")


def _squares(model: Estimator, y: Array, w: Array) -> Objective:
    alphas = np.unique(getattr(model, "alpha", 0.0))
    if len(alphas) > 1:
        raise Declined("the outputs have different penalties")
    return Objective(Squares(), y.astype(np.float64).reshape(len(y), -1).T, w, float(alphas[0]))


def _elastic_net(model: Estimator, y: Array, w: Array) -> Objective:
    if y.size > len(y):
        raise Declined("the lasso has several outputs")
    if not isinstance(model.precompute, bool):
        raise Declined("the model has a precomputed Gram matrix")

    l1 = model.alpha * model.l1_ratio
    l2 = model.alpha * (1 - model.l1_ratio)
    return Objective(Squares(), y.astype(np.float64).reshape(1, -1), w, l2, l1, is_averaged=True)


def _tweedie(model: Estimator, y: Array, w: Array) -> Objective:
    power = getattr(model, "power", 2 if type(model) is linear_model.GammaRegressor else 1)
    link = getattr(model, "link", "log")
    y = y.astype(np.float64).ravel()

    if link == "log" or (link == "auto" and power > 0):
        return Objective(Tweedie(power), y, w, model.alpha, is_averaged=True)
    if power:
        raise Declined("the model has an identity link with a power other than 0")
    return Objective(Squares(), y[None], w, model.alpha, is_averaged=True)


def _with_class_weights(
    objective: Objective, model: Estimator, y: Array, counts_weights: bool
) -> Objective:
    """The objective with the model's `class_weight` in its weights.

    `counts_weights` says whether "balanced" counts the rows' weights, or the rows themselves.
    """
    classes = objective.classes
    assert classes is not None
    if model.class_weight is None:
        return objective
    if model.class_weight == "balanced":
        counted = objective.w if counts_weights else np.ones(len(y))
        totals = np.bincount(classes, counted)
        return replace(
            objective, w=objective.w * (totals.mean() / totals)[classes], balanced_by=counted
        )

    # Versions of scikit-learn differ in how they look a label up, so its own function is asked.
    by_class = compute_class_weight(model.class_weight, classes=model.classes_, y=y.ravel())
    return replace(objective, w=objective.w * by_class[classes])


def _ridge_classifier(model: Estimator, y: Array, w: Array) -> Objective:
    if y.size > len(y):
        raise Declined("the classifier has several labels a row")
    codes = np.searchsorted(model.classes_, y.ravel())
    signs = 2.0 * np.eye(len(model.classes_))[codes] - 1
    if len(model.classes_) == 2:
        signs = signs[:, 1:]  # Of two classes, only the second has an output.
    objective = replace(_squares(model, signs, w), classes=codes)
    return _with_class_weights(objective, model, y, counts_weights=False)


def _logistic(model: Estimator, y: Array, w: Array) -> Objective:
    codes = np.searchsorted(model.classes_, y.ravel())
    n_classes = len(model.classes_)
    if getattr(model, "multi_class", "") == ("ovr" if n_classes > 2 else "multinomial"):
        raise unknown_setting(model, "multi_class")

    l1, l2 = _logistic_penalties(model)
    family = Binomial() if n_classes == 2 else Multinomial(n_classes, has_l1=bool(l1))
    objective = Objective(family, codes, w, l2, l1, classes=codes)
    if model.solver == "liblinear":
        if n_classes > 2:
            raise Declined("liblinear fits each class against the rest")
        scaling = getattr(model, "intercept_scaling", "deprecated")
        objective.intercept_scale = 1.0 if isinstance(scaling, str) else scaling

    # From scikit-learn 1.7, "balanced" counts the rows' weights.
    counts_weights = "sample_weight" in signature(compute_class_weight).parameters
    return _with_class_weights(objective, model, y, counts_weights)


def _logistic_penalties(model: Estimator) -> tuple[float, float]:
    """The strengths of the L1 and the L2 penalty, however this version spells them."""
    penalty = getattr(model, "penalty", "deprecated")
    if penalty is None:
        return 0.0, 0.0
    # From scikit-learn 1.10, alpha is 1 / C.
    inverse_strength: Any = getattr(model, "C", "deprecated")
    strength = model.alpha if inverse_strength == "deprecated" else 1 / inverse_strength
    # From scikit-learn 1.8, l1_ratio alone chooses the penalty. Before, "l1" and "l2" ignored it.
    l1_ratio = {"l1": 1, "l2": 0}.get(penalty, model.l1_ratio or 0)
    return strength * l1_ratio, strength * (1 - l1_ratio)


class _KnownModel(NamedTuple):
    settings: str  # The names of the parameters that are understood.
    objective: Callable[[Estimator, Array, Array], Objective]


# Models are looked up by their exact type, since a subclass may fit something else.
MODELS: dict[type, _KnownModel] = {
    linear_model.LinearRegression: _KnownModel("", _squares),
    linear_model.Ridge: _KnownModel("alpha", _squares),
    linear_model.RidgeClassifier: _KnownModel("alpha class_weight", _ridge_classifier),
    linear_model.Lasso: _KnownModel("alpha precompute selection", _elastic_net),
    linear_model.ElasticNet: _KnownModel("alpha l1_ratio precompute selection", _elastic_net),
    linear_model.PoissonRegressor: _KnownModel("alpha", _tweedie),
    linear_model.GammaRegressor: _KnownModel("alpha", _tweedie),
    linear_model.TweedieRegressor: _KnownModel("alpha power link", _tweedie),
    linear_model.LogisticRegression: _KnownModel(
        "alpha C penalty l1_ratio class_weight multi_class dual intercept_scaling",
        _logistic,
    ),
}
