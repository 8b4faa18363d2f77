"""The replicate models of a predictor, which predict together.

Predictions are (rows, replicates, columns), with a column for each output of a regressor, or each
class of a classifier.
"""

import copy
from dataclasses import dataclass
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from .._arguments import Array
from .._sample import take
from .._sample.sample import copy_of
from .._schemes.scheme import Scheme
from .._shortcuts.linear.predictions import Linear
from .._targets.structure import chain_of, last_step


def respond(model: Any, X: Any, classes: Array | None) -> Array:
    """(rows, columns). A class that the model has not seen gets probability 0."""
    X = copy_of(X)  # a model may overwrite it, and the next one needs it too
    if classes is None:
        return np.asarray(model.predict(X), dtype=np.float64).reshape(X.shape[0], -1)
    proba = np.zeros((X.shape[0], len(classes)))
    columns = [classes.tolist().index(label) for label in model.classes_]
    proba[:, columns] = model.predict_proba(X)
    return proba


@dataclass
class Refitted:
    """True refits in `models`, and the other replicates as coefficients in `linear`."""

    full: Any
    models: dict[int, Any]
    linear: Linear | None

    def __post_init__(self) -> None:
        self.classes = self.full.classes_ if is_classifier(self.full) else None
        self.cohorts = [] if self.linear is None else self.linear.cohorts
        self.size = len(self.models) + sum(len(each.replicates) for each in self.cohorts)

    def predict(self, X: Any) -> Array:
        parts = [(each.replicates, each.respond(X, "predict")) for each in self.cohorts]
        if len(parts) == 1 and not self.models:
            return parts[0][1]
        parts += [([r], respond(each, X, self.classes)[:, None]) for r, each in self.models.items()]  # type: ignore[misc]
        predictions = np.empty((X.shape[0], self.size, parts[0][1].shape[2]))
        for replicates, part in parts:
            predictions[:, replicates] = part
        return predictions

    def predict_full(self, X: Any) -> Array:
        """What the replicates shift from: on a shortcut, the converged model's prediction."""
        if self.linear is None:
            return respond(self.full, X, self.classes)
        return self.linear.optimum.respond(X, "predict")[:, 0]

    def held_out(self, X: Any, scheme: Scheme, folds: Array) -> Array:
        """Each training row's prediction by the replicate that deleted it."""
        parts = [each.held_out(X, folds, "predict") for each in self.cohorts]
        for replicate, model in self.models.items():
            rows = scheme.deleted(replicate)
            parts.append((rows, respond(model, take(X, rows), self.classes)))
        predictions = np.empty((len(folds), parts[0][1].shape[1]))
        for rows, part in parts:
            predictions[rows] = part
        return predictions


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
        bagged = chain_of(full)[-1].step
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
