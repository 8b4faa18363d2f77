"""The replicate models of a predictor, which predict together.

Predictions are (rows, replicates, columns), with a column for each output of a regressor, or each
class of a classifier.
"""

import copy
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from sklearn.base import is_classifier

from .._arguments import check_memory
from .._batches import positions_by_key
from .._exceptions import ALLOW_UNKNOWN, ReplicateError, format_items
from .._inference.bagging import BaggedVariance
from .._models.structure import chain_of, is_sampler, last_step
from .._sample import take
from .._sample.columns import shuffled_columns
from .._sample.containers import copy_of
from .._shortcuts.linear.predictions import LinearEnsemble, LinearModels
from .._typing import Array, Data, Estimator

FEWER_ROWS_OR_MEMBERS = (
    "Lower n_estimators, or use cv='quick'. With many rows, it is enough to fit the model yourself "
    "and calibrate a FrozenEstimator of it on a few thousand others."
)


def respond(model: Estimator, X: Data, classes: Array | None) -> Array:
    """Predictions or probabilities, as (rows, columns). An unseen class gets probability 0."""
    X = copy_of(X)  # A model may overwrite X, and the next one needs it too.
    if classes is None:
        return np.asarray(model.predict(X), dtype=np.float64).reshape(X.shape[0], -1)
    proba = np.zeros((X.shape[0], len(classes)))
    columns = [classes.tolist().index(label) for label in model.classes_]
    proba[:, columns] = model.predict_proba(X)
    return proba


_MAX_ROWS_TRIED = 2000  # To name the rows that a model cannot predict, so many are tried singly.


def _can_predict(model: Estimator, X: Data) -> bool:
    with suppress(ValueError):
        return model.predict(X) is not None
    return False


@dataclass
class Refitted:
    """True refits in `models`, and the other replicates as coefficients in `linear`."""

    full: Estimator
    models: dict[int, Any]
    linear: LinearEnsemble | None

    @property
    def classes(self) -> Array | None:
        return self.full.classes_ if is_classifier(self.full) else None

    @property
    def cohorts(self) -> list[LinearModels]:
        return [] if self.linear is None else self.linear.cohorts

    @property
    def size(self) -> int:
        """The number of replicates."""
        return len(self.models) + sum(len(cohort.replicates) for cohort in self.cohorts)

    def predict(self, X: Data) -> Array:
        """Every replicate's predictions."""
        parts = [(cohort.replicates, cohort.respond(X, "predict")) for cohort in self.cohorts]
        if len(parts) == 1 and not self.models:
            return parts[0][1]
        for replicate, model in self.models.items():
            parts.append((np.array([replicate]), self._respond(model, X, None)[:, None]))

        predictions = np.empty((X.shape[0], self.size, parts[0][1].shape[2]))
        for replicates, part in parts:
            predictions[:, replicates] = part
        return predictions

    def _respond(self, model: Estimator, X: Data, labels: Array | None) -> Array:
        """One replicate's predictions, or an error that names the rows which it cannot predict."""
        try:
            return respond(model, X, self.classes)
        except ValueError as error:
            # If the full model fails too, the rows are at fault, and its own error says how.
            respond(self.full, X, self.classes)
            tried = range(min(X.shape[0], _MAX_ROWS_TRIED))
            rows = [row for row in tried if not _can_predict(model, take(X, np.array([row])))]
            raise ReplicateError(
                "A replicate cannot predict row "
                f"{format_items(rows if labels is None else labels[rows])}, which has something "
                f"that its own rows lack: {error}. For a rare category, {ALLOW_UNKNOWN}."
            ) from error

    def predict_full(self, X: Data) -> Array:
        """What the replicates shift from: on a shortcut, the converged model's prediction."""
        if self.linear is None:
            return respond(self.full, X, self.classes)
        return self.linear.optimum.respond(X, "predict")[:, 0]

    def held_out(self, X: Data, folds: Array, labels: Array) -> Array:
        """Each training row's prediction by its own replicate in `folds`, or NaN where that is -1.

        `labels` names the rows in an error.
        """
        parts = [each.held_out(X, folds, "predict") for each in self.cohorts]
        for rows in positions_by_key(folds + 1) if self.models else []:
            if len(rows) and (model := self.models.get(folds[rows[0]])) is not None:
                parts.append((rows, self._respond(model, take(X, rows), labels[rows])))

        predictions = np.full((len(folds), parts[0][1].shape[1]), np.nan)
        for rows, part in parts:
            predictions[rows] = part
        return predictions


@dataclass
class OutOfBag:
    """For each row, the mean of the bagged members that did not draw it (Kim, Xu and Barber, 2020).

    `unseen` is (rows, members), and true for those members.
    """

    full: Estimator
    unseen: Array
    variance: BaggedVariance | None = None

    @property
    def size(self) -> int:
        """The number of replicates, of which each training row has one."""
        return len(self.unseen)

    @cached_property
    def shares(self) -> Array:
        """Each member's weight in each replicate, as (rows, members)."""
        what = f"An interval from {self.size:,} rows and {self.unseen.shape[1]:,} members"
        check_memory(9 * self.unseen.size, what, FEWER_ROWS_OR_MEMBERS)
        return np.asarray(self.unseen / np.maximum(self.unseen.sum(axis=1, keepdims=True), 1))

    @staticmethod
    def counts(full: Estimator, n_rows: int) -> Array:
        """How often each member drew each row, as (rows, members)."""
        *front, last = chain_of(full)
        bagged = last.step
        name = type(bagged).__name__
        steps = [step for _, step in getattr(bagged, "steps", ())]
        if any(map(is_sampler, steps)) or hasattr(bagged, "samplers_"):
            reason = "resamples the rows first, so it is not known which rows a member has seen"
        elif any(link.transforms_y for link in front):
            name = type(full).__name__
            reason = "transforms y, so its members predict on another scale"
        elif (drawn := getattr(bagged, "estimators_samples_", None)) is None:
            reason = "is not a random forest or a bagging model"
        else:
            of_members = (np.bincount(rows, minlength=n_rows) for rows in drawn)
            return np.array([each.astype(np.min_scalar_type(each.max())) for each in of_members]).T
        raise ValueError(f"cv='oob' does not apply: the {name} {reason}. Use cv='auto' or cv=10.")

    def predict(self, X: Data) -> Array:
        """Every replicate's predictions."""
        return np.tensordot(self.members(X), self.shares, (1, 1)).swapaxes(1, 2)

    def held_out(self, X: Data) -> Array:
        """Each training row's prediction by the members that did not draw it."""
        pairs = zip(self.unseen.T, self._each_member(*last_step(self.full, X)))
        total = sum(np.where(is_unseen[:, None], predicted, 0) for is_unseen, predicted in pairs)
        return np.asarray(total / np.maximum(self.unseen.sum(axis=1, keepdims=True), 1))

    def members(self, X: Data) -> Array:
        """Each member's own predictions, as (rows, members, columns)."""
        return np.stack(list(self._each_member(*last_step(self.full, X))), axis=1)

    def members_on_made_up_rows(self, X: Data, n_rows: int) -> Array:
        """The same for rows that no member has seen, made by shuffling the columns of X.

        Columns may constrain each other, as a start and an end do. If the shuffled rows cannot be
        predicted, the columns are shuffled behind the pipeline's steps. Failing that too, real
        rows are taken, which errs towards larger standard errors.
        """
        with suppress(Exception):
            predictions = self.members(shuffled_columns(X, n_rows))
            if np.isfinite(predictions).all():
                return predictions

        bagged, X = last_step(
            self.full, take(X, np.arange(0, X.shape[0], X.shape[0] // n_rows + 1))
        )
        with suppress(Exception):
            predictions = np.stack(list(self._each_member(bagged, shuffled_columns(X, n_rows))), 1)
            if np.isfinite(predictions).all():
                return predictions
        return np.stack(list(self._each_member(bagged, X)), axis=1)

    @staticmethod
    def _each_member(bagged: Estimator, X: Data) -> Iterator[Array]:
        """One member's predictions after the other's, each as (rows, columns)."""
        classes = bagged.classes_ if is_classifier(bagged) else None
        # An ensemble of one encodes the columns and the classes as its member expects them.
        single = copy.copy(bagged).set_params(n_estimators=1, n_jobs=1, verbose=0)
        for position, member in enumerate(bagged.estimators_):
            single.estimators_ = [member]
            if hasattr(bagged, "estimators_features_"):
                single.estimators_features_ = [bagged.estimators_features_[position]]
            yield respond(single, X, classes)
