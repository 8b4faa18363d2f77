"""The replicate models of a predictor, which predict together.

Predictions are (rows, replicates, columns), with a column for each output of a regressor, or each
class of a classifier.
"""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import expit, softmax
from sklearn.base import is_classifier
from sklearn.utils.validation import validate_data

from .._arguments import Array
from .._sample import take
from .._schemes.scheme import Scheme
from .._shortcuts.linear.design import design_matrix
from .._targets.attributes import last_step, steps_of

_LINKS: dict[str, Callable[[Array], Array]] = {
    "identity": lambda eta: eta,
    "log": np.exp,
    "logit": lambda eta: np.concatenate((expit(-eta), expit(eta)), axis=-1),
    "softmax": lambda eta: softmax(eta, axis=-1),
}


def respond(model: Any, X: Any, classes: Array | None) -> Array:
    """(rows, columns). A class that the model has not seen gets probability 0."""
    if classes is None:
        return np.asarray(model.predict(X), dtype=np.float64).reshape(X.shape[0], -1)
    proba = np.zeros((X.shape[0], len(classes)))
    columns = [classes.tolist().index(label) for label in model.classes_]
    proba[:, columns] = model.predict_proba(X)
    return proba


@dataclass
class Refitted:
    """True refits in `models`, and the other replicates as the coefficients in `linear`."""

    full: Any
    models: dict[int, Any]
    linear: dict[str, Any] | None

    def __post_init__(self) -> None:
        self.classes = self.full.classes_ if is_classifier(self.full) else None
        self.size = len(self.models if self.linear is None else self.linear["coefs"])

    def predict(self, X: Any) -> Array:
        if self.linear is None:
            each = [respond(self.models[r], X, self.classes) for r in range(self.size)]
            return np.stack(each, axis=1)
        predictions = self._from_coefficients(X, self.linear["coefs"])
        for replicate, model in self.models.items():
            predictions[:, replicate] = respond(model, X, self.classes)
        return predictions

    def predict_full(self, X: Any) -> Array:
        """What the replicates shift from: on a shortcut, the converged model's prediction."""
        if self.linear is None:
            return respond(self.full, X, self.classes)
        return self._from_coefficients(X, self.linear["theta"][None])[:, 0]

    def held_out(self, X: Any, scheme: Scheme, folds: Array) -> Array:
        """Each training row's prediction by the replicate that deleted it."""
        if self.linear is None:
            predictions = np.empty((len(folds), self.predict_full(take(X, folds[:1])).shape[1]))
        else:
            eta = np.einsum("np,nkp->nk", self._design(X), self.linear["coefs"][folds])
            predictions = _LINKS[self.linear["link"]](eta)
        for replicate, model in self.models.items():
            rows = scheme.deleted(replicate)
            predictions[rows] = respond(model, take(X, rows), self.classes)
        return predictions

    def _design(self, X: Any) -> Array:
        assert self.linear is not None
        last, features = last_step(self.full, X)
        features = validate_data(last, features, reset=False, accept_sparse=True, dtype=np.float64)
        features = features.toarray() if sparse.issparse(features) else features
        return design_matrix(features, self.linear["centre"], last.fit_intercept)

    def _from_coefficients(self, X: Any, coefs: Array) -> Array:
        assert self.linear is not None
        eta = self._design(X) @ coefs.reshape(-1, coefs.shape[2]).T
        return np.asarray(_LINKS[self.linear["link"]](eta.reshape(-1, *coefs.shape[:2])))


@dataclass
class OutOfBag:
    """For each row, the mean of the bagged members that did not draw it (Kim, Xu and Barber, 2020).

    `unseen` is (rows, members), and true for those members.
    """

    full: Any
    unseen: Array

    def __post_init__(self) -> None:
        self.size = len(self.unseen)
        self.shares = self.unseen / np.maximum(self.unseen.sum(axis=1, keepdims=True), 1)

    @staticmethod
    def find_unseen(full: Any, n_rows: int) -> Array:
        bagged = steps_of(full)[-1][1]
        drawn = getattr(bagged, "estimators_samples_", None)
        if drawn is None:
            raise ValueError(
                f"cv='oob' needs a random forest or a bagging model; got {type(bagged).__name__}. "
                "Use cv=10 or cv=None."
            )
        return np.array([np.bincount(rows, minlength=n_rows) == 0 for rows in drawn]).T

    def predict(self, X: Any) -> Array:
        return np.tensordot(self._members(X), self.shares, (1, 1)).swapaxes(1, 2)

    def held_out(self, X: Any) -> Array:
        return np.einsum("nb,nbk->nk", self.shares, self._members(X))

    def _members(self, X: Any) -> Array:
        bagged, X = last_step(self.full, X)
        classes = bagged.classes_ if is_classifier(bagged) else None
        # An ensemble of one encodes the columns and the classes as its member expects them.
        single, each = copy.copy(bagged).set_params(n_estimators=1, n_jobs=1, verbose=0), []
        for b, member in enumerate(bagged.estimators_):
            single.estimators_ = [member]
            if hasattr(bagged, "estimators_features_"):
                single.estimators_features_ = [bagged.estimators_features_[b]]
            each.append(respond(single, X, classes))
        return np.stack(each, axis=1)
