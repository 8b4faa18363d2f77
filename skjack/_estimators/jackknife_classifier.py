"""Prediction sets for any classifier that gives probabilities."""

from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.utils import Tags

from .._arguments import Array
from .._exceptions import listing
from .predictor import Predictor
from .wrapper import guarded


class JackknifeClassifier(Predictor):
    """Cross-conformal prediction sets, and standard errors of probabilities.

    Parameters
    ----------
    estimator : scikit-learn classifier with `predict_proba`
        Cloned and refitted. A class that is missing from a refit gets probability 0 there.
        A `FrozenEstimator` gives split conformal sets: `fit` then takes held-out rows.
    cv, statistic, algorithm, n_jobs, memory, verbose
        As for `JackknifeRegressor`. Shuffle or stratify the blocks if rows are sorted by class.

    Attributes
    ----------
    oof_predictions_ : ndarray of shape (n_rows, n_classes)
        Each training row's probabilities from a model that has not seen it.
    estimator_, algorithm_, diagnostics_, classes_, n_features_in_, feature_names_in_
        As for `JackknifeEstimator`.

    Examples
    --------
    >>> from sklearn.datasets import load_iris
    >>> from sklearn.linear_model import LogisticRegression
    >>> from skjack import JackknifeClassifier
    >>> X, y = load_iris(return_X_y=True)
    >>> model = JackknifeClassifier(LogisticRegression(max_iter=500)).fit(X, y)
    >>> model.predict_set(X[:1], 0.9)
    array([[ True, False, False]])
    """

    def _check_model(self, y: Any) -> None:
        if not (is_classifier(self.estimator) and hasattr(self.estimator, "predict_proba")):
            raise ValueError(
                f"JackknifeClassifier needs a classifier with predict_proba; got "
                f"{type(self.estimator).__name__}. Wrap a classifier that has none in "
                "CalibratedClassifierCV; for a regressor, use JackknifeRegressor."
            )
        if np.prod(y.shape) != y.shape[0]:
            raise ValueError(f"JackknifeClassifier needs one label a row; y has shape {y.shape}.")

    def _score_rows(self, y: Array, held_out: Array) -> Array:
        self.oof_predictions_ = held_out
        observed = y.reshape(-1, 1) == self.estimator_.classes_
        if not observed.any(axis=1).all():
            strange = listing(np.unique(y.ravel()[~observed.any(axis=1)]))
            raise ValueError(f"The model does not know class {strange}. Fit it on every class.")
        return -held_out[observed][:, None]

    def predict(self, X: Any) -> Any:
        """The full model's predictions."""
        return self._fitted_model().predict(guarded(X))

    def predict_proba(self, X: Any, return_std: bool = False) -> Any:
        """The full model's probabilities, and with `return_std` their jackknife standard errors."""
        proba = self._fitted_model().predict_proba(guarded(X))
        return (proba, self._calibration.standard_errors(X, proba)) if return_std else proba

    def predict_set(
        self, X: Any, confidence_level: float = 0.95, *, per_class: bool = False
    ) -> Array:
        """The classes that each new row may belong to.

        A class is left out if, for a share `confidence_level` of the training rows, the model
        that has not seen the row gives its true class a higher probability than it gives this
        class for the new row (Vovk, 2015). A set can be empty.

        With `per_class`, each class is compared with its own training rows alone, so that a rare
        class is covered at the level too. Each class then needs enough rows for that level.

        Returns
        -------
        ndarray of bool, of shape (n_rows, n_classes)
            The columns follow `classes_`.
        """
        return self._calibrated().sets(X, confidence_level, per_class)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = False
        if tags.classifier_tags is not None:
            tags.classifier_tags.multi_label = False
        return tags
