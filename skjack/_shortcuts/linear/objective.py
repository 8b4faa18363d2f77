"""What each of scikit-learn's generalised linear models minimises, and Newton's method for it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.linear_model import GammaRegressor, LogisticRegression

from ..._arguments import Array
from ..._exceptions import Declined, Failure
from .design import Batch, Design
from .families import Binomial, Family, Multinomial, Tweedie
from .quadratic import inverse_root

SEPARATED = (
    "the outcome is separated (some columns predict it perfectly, or a class has no weight), so "
    "the coefficients have no finite optimum; add a penalty, or remove those columns or classes"
)


@dataclass
class Objective:
    """The weighted sum of the rows' losses, plus penalty * theta^2 / 2."""

    design: Design
    family: Family
    y: Array
    w: Array
    alpha: float
    averaged: bool = False  # the model averages the loss, so its sum has alpha times the weight
    balanced: bool = False

    @classmethod
    def of(cls, design: Design) -> "Objective":
        model = design.model
        if type(model) is LogisticRegression:
            return cls._logistic(design)
        power = getattr(model, "power", 2 if type(model) is GammaRegressor else 1)
        if has_identity_link(model):
            raise Declined("the model has an identity link with a power other than 0")
        y = design.y.astype(np.float64).ravel()
        return cls(design, Tweedie(power), y, design.w, model.alpha, averaged=True)

    @classmethod
    def _logistic(cls, design: Design) -> "Objective":
        model = design.model
        classes, y = np.unique(design.y.ravel(), return_inverse=True)
        if model.solver == "liblinear":
            raise Declined("liblinear penalises the intercept")
        if getattr(model, "multi_class", "") == ("ovr" if len(classes) > 2 else "multinomial"):
            raise Declined(f"the model has multi_class={model.multi_class!r}")
        w, balanced = design.w, model.class_weight == "balanced"
        if balanced and design.weights is not None:
            raise Declined("versions of scikit-learn balance weighted classes differently")
        if balanced:
            w = (len(y) / len(classes) / np.bincount(y))[y]
        elif model.class_weight is not None:
            w = w * np.array([model.class_weight.get(label, 1.0) for label in classes])[y]
        family = Binomial() if len(classes) == 2 else Multinomial(len(classes))
        return cls(design, family, y, w, _l2_strength(model), balanced=balanced)

    def penalties(self, batch: Batch) -> Array:
        """(B, columns): each replicate's L2 penalty."""
        size = self.design.kept_weight(batch) if self.averaged else np.ones(len(batch))
        return self.alpha * size[:, None] * self.design.penalised * batch.stretch**2

    def kept_classes(self, batch: Batch) -> Array:
        """(B, classes): the rows that each replicate keeps of each class."""
        counts = np.bincount(self.y)
        return counts - (self.y[batch.rows][..., None] == np.arange(len(counts))).sum(axis=1)

    def reweighing(self, batch: Batch) -> Array:
        """(B, rows): how class_weight="balanced" changes each row's weight in each replicate."""
        kept = self.kept_classes(batch)
        return (np.bincount(self.y) / kept * kept.sum(1, keepdims=True) / len(self.y))[:, self.y]

    def gradient(self, theta: Array, w: Array, penalty: Array) -> Array:
        A = self.design.A
        slopes = self.family.gradient(theta @ A.T, self.y)
        return np.where(w > 0, slopes * w, 0) @ A + penalty * theta

    def hessian(self, theta: Array, w: Array, penalty: Array) -> Array:
        A = self.design.A
        curvature = np.where(w > 0, self.family.hessian(theta @ A.T, self.y) * w, 0)
        blocks = np.block([[A.T * each @ A for each in line] for line in curvature])
        return blocks + np.diag(np.tile(penalty, len(theta)))

    def minimise(self, theta: Array, w: Array, penalty: Array) -> Array | None:
        """Newton's method from `theta`. None if the optimum is not unique, or was not found."""
        rows = self.design.A if w.all() else self.design.A[w > 0]
        gradient, drifting = self.gradient(theta, w, penalty), 0
        for _ in range(200):
            root = inverse_root(self.hessian(theta, w, penalty), worst=1e13)
            if root is None:
                break
            white = gradient.ravel() @ root
            step, decrement = -(root @ white).reshape(theta.shape), white @ white
            reach = np.abs(step @ rows.T).max()
            if reach < 1e-6:  # the error after this step is of the order of its square
                return theta + step
            # Under separation, each step moves some predictions by about 1 and gains nothing.
            drifting = drifting + 1 if decrement < 1e-9 * w.mean() and reach > 0.1 else 0
            if drifting == 3:
                raise Failure(SEPARATED)
            for _ in range(60):
                gradient = self.gradient(theta + step, w, penalty)
                if np.vdot(gradient, step) <= decrement / 2:  # not far past the line's minimum
                    break
                step, decrement = step / 2, decrement / 2
            theta = theta + step
        identified = inverse_root(rows.T @ rows + np.diag(penalty), worst=1e10) is not None
        if root is None and identified and 1 <= getattr(self.family, "power", 1) <= 2:
            raise Failure(SEPARATED)  # a convex loss has no other way to lose its curvature
        return None


def has_identity_link(model: Any) -> bool:
    link = getattr(model, "link", "log")
    return bool(link == "identity" or (link == "auto" and model.power <= 0))


def _l2_strength(model: Any) -> float:
    penalty = getattr(model, "penalty", "deprecated")
    inverse: Any = getattr(model, "C", "deprecated")  # from scikit-learn 1.10, alpha is 1 / C
    strength = model.alpha if inverse == "deprecated" else 1 / inverse
    if penalty is None or strength == 0:
        return 0.0
    # From scikit-learn 1.8, l1_ratio alone chooses the penalty. Before, "l2" ignored it.
    if penalty == "l1" or (penalty != "l2" and model.l1_ratio):
        raise Declined("the logistic model has an L1 penalty")
    return float(strength)
