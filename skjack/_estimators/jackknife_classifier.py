"""Prediction sets for any classifier that gives probabilities."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from sklearn.base import is_classifier
from sklearn.utils import Tags

from .._exceptions import format_items
from .._typing import CV, Algorithm, Array, Data, Estimator, MemoryLike
from .predictor import BasePredictor
from .wrapper import defensive_copy


class JackknifeClassifier(BasePredictor):
    """Cross-conformal prediction sets, and standard errors of probabilities.

    A prediction set lists the classes that a new row may belong to. It is calibrated on how well
    each training row was predicted by a model that had not seen it.

    Parameters
    ----------
    estimator : scikit-learn classifier with `predict_proba`
        Cloned and refitted. A class that is missing from a refit gets probability 0 there.
        A `FrozenEstimator` gives split conformal sets: `fit` then takes held-out rows.
    cv : int, splitter, iterable of (train, test), "auto", "quick" or "oob", default=None
        Must delete each row exactly once. None deletes one row at a time, and an int is that
        many contiguous blocks, so use a shuffled splitter if the rows are sorted by class.
        "auto" deletes one row at a time where that is cheap, and otherwise takes 100 shuffled
        blocks; "quick" takes 10 instead. "oob" uses the out-of-bag members of a bagged model,
        and refits nothing. For a time series, give `TimeSeriesSplit` or any other splitter that
        trains on the past alone. Its forecasts then calibrate the fit to all rows.
    statistic : str or callable, default=None
        If set, the attributes and methods of `JackknifeEstimator` are offered for this
        statistic too, from the same refits.
    algorithm : {"auto", "refit", "approximate"}, default="auto"
        "auto" takes an exact shortcut where one applies and refits otherwise. "refit" is the
        plain loop. "approximate" also allows an O(n) expansion for generalised linear models.
    n_jobs : int, default=None
        The number of joblib workers for refits.
    memory : str, path or joblib.Memory, default=None
        Where to keep finished refits, so that an interrupted run resumes.
    verbose : int, default=0
        1 shows a progress bar, and says why no shortcut was taken.

    Attributes
    ----------
    oof_predictions_ : ndarray of shape (n_rows, n_classes)
        Each training row's probabilities from a model that has not seen it, or NaN if none has.
    algorithm_ : {"refit", "exact", "approximate"}
        How the replicates were found.
    diagnostics_ : list of JackknifeWarning
        The findings, each with a `code` and a `message`.
    estimator_ : estimator
        The model fitted to the full data, to which `predict`, `score` and the like go.
    n_features_in_ : int
        The number of columns of X.
    feature_names_in_ : ndarray of str
        Their names, if X is a frame.
    classes_ : ndarray
        The classes, in the order of the columns of probabilities and sets.
    estimate_ : float or ndarray
        The `statistic` of the full data. This and the attributes below exist only if one is set.
    bias_ : float or ndarray
        The estimate's bias: how far it is thought to lie from the truth, on average.
    bias_corrected_ : float or ndarray
        The estimate less that bias.
    se_ : float or ndarray
        The estimate's standard error.
    replicates_ : ndarray of shape (n_replicates, ...)
        The statistic of each replicate, in the splitter's order. Groups come in sorted order.
    pseudovalues_ : ndarray of shape (n_replicates, ...)
        What the rows that each replicate deletes contribute to the estimate. For a mean, these
        are the data themselves.
    n_replicates_ : int
        The number of replicates.
    df_ : int, float or ndarray
        The degrees of freedom of t intervals.
    effective_df_ : float or ndarray
        Those of each component's default interval, which are fewer where few units inform it.
    statistic_names_ : ndarray of str
        One name for each flattened component.
    replicate_labels_ : ndarray
        The row or group that each replicate deletes, or its number if it deletes several.

    See Also
    --------
    JackknifeRegressor : Prediction intervals for a regressor.

    References
    ----------
    Vovk (2015), "Cross-conformal predictors", Annals of Mathematics and Artificial
    Intelligence 74, 9-28.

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

    def __init__(
        self,
        estimator: Estimator,
        *,
        cv: CV = None,
        statistic: str | Callable[..., Any] | None = None,
        algorithm: Algorithm = "auto",
        n_jobs: int | None = None,
        memory: MemoryLike = None,
        verbose: int = 0,
    ) -> None:
        self.estimator = estimator
        self.cv = cv
        self.statistic = statistic
        self.algorithm = algorithm
        self.n_jobs = n_jobs
        self.memory = memory
        self.verbose = verbose

    def _check_model(self, y: Data) -> None:
        if not (is_classifier(self.estimator) and hasattr(self.estimator, "predict_proba")):
            raise ValueError(
                f"JackknifeClassifier needs a classifier with predict_proba; got "
                f"{type(self.estimator).__name__}. Wrap a classifier that has none in "
                "CalibratedClassifierCV; for a regressor, use JackknifeRegressor."
            )
        if math.prod(y.shape) != y.shape[0]:
            raise ValueError(f"JackknifeClassifier needs one label a row; y has shape {y.shape}.")

    def _set_held_out(self, y: Array, held_out: Array) -> None:
        self.oof_predictions_ = held_out

    def _score_rows(self, y: Array, held_out: Array) -> Array:
        is_true_class = y.reshape(-1, 1) == self.estimator_.classes_
        is_known = is_true_class.any(axis=1)
        if not is_known.all():
            unknown = format_items(np.unique(y.ravel()[~is_known]))
            raise ValueError(f"The model does not know class {unknown}. Fit it on every class.")
        return np.asarray(-held_out[is_true_class][:, None])

    def predict(self, X: Data) -> Data:
        """Predict each row's class with the model that was fitted to the full data.

        Parameters
        ----------
        X : array-like, frame or sparse matrix of shape (n_rows, n_features)
            The rows.

        Returns
        -------
        ndarray of shape (n_rows,)
            The most likely class of each row.

        See Also
        --------
        predict_set : All the classes that a row may belong to.
        """
        return self._fitted_model().predict(defensive_copy(X))

    def predict_proba(self, X: Data, return_std: bool = False) -> Array | tuple[Array, Array]:
        """Predict each class's probability with the model that was fitted to the full data.

        Parameters
        ----------
        X : array-like, frame or sparse matrix of shape (n_rows, n_features)
            The rows.
        return_std : bool, default=False
            Also return the probabilities' jackknife standard errors. For a forest or a bagging
            model they need cv="oob".

        Returns
        -------
        proba : ndarray of shape (n_rows, n_classes)
            The columns follow `classes_`.
        std : ndarray of shape (n_rows, n_classes)
            Only with `return_std`.

        See Also
        --------
        predict_set : All the classes that a row may belong to.

        Examples
        --------
        >>> from sklearn.datasets import load_iris
        >>> from sklearn.linear_model import LogisticRegression
        >>> from skjack import JackknifeClassifier
        >>> X, y = load_iris(return_X_y=True)
        >>> model = JackknifeClassifier(LogisticRegression(max_iter=500)).fit(X, y)
        >>> proba, std = model.predict_proba(X[70:71], return_std=True)
        >>> std.round(1)
        array([[0. , 0.1, 0.1]])
        """
        proba: Array = self._fitted_model().predict_proba(defensive_copy(X))
        if return_std:
            return proba, self._calibration.standard_errors(X, proba)
        return proba

    def predict_set(
        self, X: Data, confidence_level: float = 0.95, *, per_class: bool = False
    ) -> Array:
        """Predict the classes that each new row may belong to.

        A class is left out if, for a share `confidence_level` of the training rows, the model
        that has not seen the row gives its true class a higher probability than it gives this
        class for the new row (Vovk, 2015). A set can be empty.

        Parameters
        ----------
        X : array-like, frame or sparse matrix of shape (n_rows, n_features)
            The rows.
        confidence_level : float, default=0.95
            How often a set should hold the true class, strictly between 0 and 1.
        per_class : bool, default=False
            Compare each class with its own training rows alone, so that a rare class is covered
            at the level too. Each class then needs enough rows for that level.

        Returns
        -------
        ndarray of bool, of shape (n_rows, n_classes)
            The columns follow `classes_`.

        See Also
        --------
        predict_proba : The probabilities, which come with no such guarantee.

        Examples
        --------
        >>> from sklearn.datasets import load_iris
        >>> from sklearn.linear_model import LogisticRegression
        >>> from skjack import JackknifeClassifier
        >>> X, y = load_iris(return_X_y=True)
        >>> model = JackknifeClassifier(LogisticRegression(max_iter=500)).fit(X, y)
        >>> model.predict_set(X[70:71], 0.99)
        array([[False,  True,  True]])
        """
        return self._calibrated().sets(X, confidence_level, per_class)

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = False
        if tags.classifier_tags is not None:
            tags.classifier_tags.multi_label = False
        return tags
