"""Prediction intervals for any regressor."""

from collections.abc import Callable
from typing import Any, get_args

import numpy as np
from sklearn.base import is_classifier

from .._arguments import check_choice
from .._inference.intervals import ConfidenceInterval
from .._results.prediction import IntervalMethod
from .._typing import CV, Algorithm, Array, Data, Estimator, MemoryLike
from .predictor import BasePredictor
from .wrapper import defensive_copy


class JackknifeRegressor(BasePredictor):
    """Prediction intervals by the jackknife+, CV+ and their relatives.

    An interval is calibrated on how far each training row was from its prediction by a model that
    had not seen it, so it needs no assumption about the noise.

    Parameters
    ----------
    estimator : scikit-learn regressor
        Cloned and refitted. The replicate models are kept; on a shortcut, only coefficients.
        A `FrozenEstimator` gives split conformal intervals: `fit` then takes held-out rows.
    cv : int, splitter, iterable of (train, test), "auto", "quick" or "oob", default=None
        Must delete each row exactly once. None is the jackknife+, and an int is CV+ with that
        many contiguous blocks. "auto" is the jackknife+ where it is cheap, and otherwise 100
        shuffled blocks; "quick" takes 10 instead. "oob" uses the out-of-bag members of a bagged
        model, and refits nothing. It takes neither `groups` nor `statistic`, nor a model that
        resamples its rows or transforms y. A precomputed kernel is never supported. For a time
        series, give `TimeSeriesSplit` or any other splitter that trains on the past alone. The
        errors of its forecasts are then put around the fit to all rows.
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
    oof_predictions_ : ndarray of shape (n_rows,) or (n_rows, n_outputs)
        Each training row's prediction by a model that has not seen it, or NaN if there is none.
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
    JackknifeClassifier : Prediction sets for a classifier.
    interval_scorer : Choose a model by its intervals.
    plot_prediction_intervals : Draw the intervals.

    References
    ----------
    Barber, Candès, Ramdas and Tibshirani (2021), "Predictive inference with the jackknife+",
    Annals of Statistics 49, 486-507.

    Kim, Xu and Barber (2020), "Predictive inference is free with the
    jackknife+-after-bootstrap", NeurIPS.

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import LinearRegression
    >>> from skjack import JackknifeRegressor
    >>> X, y = load_diabetes(return_X_y=True)
    >>> model = JackknifeRegressor(LinearRegression()).fit(X[:400], y[:400])
    >>> low, high = model.predict_interval(X[400:], 0.9)
    >>> bool(((low < y[400:]) & (y[400:] < high)).mean() > 0.9)
    True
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
        if is_classifier(self.estimator) or not hasattr(self.estimator, "predict"):
            raise ValueError(
                f"JackknifeRegressor needs a regressor; got {type(self.estimator).__name__}. "
                "For a classifier, use JackknifeClassifier."
            )

    def _set_held_out(self, y: Array, held_out: Array) -> None:
        self.oof_predictions_ = held_out.reshape(y.shape)

    def _score_rows(self, y: Array, held_out: Array) -> Array:
        return np.asarray(np.abs(y.astype(np.float64).reshape(held_out.shape) - held_out))

    def predict(self, X: Data, return_std: bool = False) -> Array | tuple[Array, Array]:
        """Predict with the model that was fitted to the full data.

        Parameters
        ----------
        X : array-like, frame or sparse matrix of shape (n_rows, n_features)
            The rows.
        return_std : bool, default=False
            Also return the predictions' jackknife standard errors. Those are the uncertainty of
            the fitted mean, without the noise of a new row. For a forest or a bagging model they
            need cv="oob".

        Returns
        -------
        predictions : ndarray of shape (n_rows,) or (n_rows, n_outputs)
            What the model's own `predict` gives.
        std : ndarray of the same shape
            Only with `return_std`.

        See Also
        --------
        predict_interval : An interval for a new row's y, with its noise.

        Examples
        --------
        >>> from sklearn.datasets import load_diabetes
        >>> from sklearn.linear_model import LinearRegression
        >>> from skjack import JackknifeRegressor
        >>> X, y = load_diabetes(return_X_y=True)
        >>> model = JackknifeRegressor(LinearRegression()).fit(X, y)
        >>> predictions, std = model.predict(X[:1], return_std=True)
        >>> print(f"{predictions[0]:.0f} ± {std[0]:.0f}")
        206 ± 7
        """
        predictions: Array = self._fitted_model().predict(defensive_copy(X))
        if return_std:
            return predictions, self._calibration.standard_errors(X, np.asarray(predictions))
        return predictions

    def predict_interval(
        self, X: Data, confidence_level: float = 0.95, *, method: IntervalMethod = "plus"
    ) -> ConfidenceInterval:
        """Predict an interval for each new row's y; with groups, for a row of a new group.

        Parameters
        ----------
        X : array-like of shape (n_rows, n_features)
            The new rows.
        confidence_level : float, default=0.95
            1 - alpha. With too few training units for it, the interval is infinite.
        method : {"plus", "minmax", "base", "scaled"}, default="plus"
            "plus" is proved to cover 1 - 2 alpha, and usually covers 1 - alpha. "minmax" is
            wider, and proved to cover 1 - alpha. "base", the plain jackknife, has no guarantee.
            "scaled" is wider for predictions whose errors were large, and narrower for the others.
            It has no proof, but covers far more evenly where the noise grows with y. With folds
            in time order nothing is proved, and the first three methods are the same.

        Returns
        -------
        ConfidenceInterval
            A named tuple of `low` and `high`, each of shape (n_rows,) or (n_rows, n_outputs).
            Each output has an interval of its own.

        See Also
        --------
        predict : The predictions themselves, and their standard errors.

        Examples
        --------
        >>> from sklearn.datasets import load_diabetes
        >>> from sklearn.linear_model import LinearRegression
        >>> from skjack import JackknifeRegressor
        >>> X, y = load_diabetes(return_X_y=True)
        >>> model = JackknifeRegressor(LinearRegression()).fit(X[1:], y[1:])
        >>> low, high = model.predict_interval(X[:1], 0.9)
        >>> print(f"{low[0]:.0f} to {high[0]:.0f}")
        115 to 300
        """
        check_choice("method", method, get_args(IntervalMethod))
        calibration = self._calibrated()
        if method == "scaled":
            held_out = self.oof_predictions_.reshape(len(self.oof_predictions_), -1)
            held_out = held_out[~np.isnan(held_out[:, 0])]  # Some rows were never held out.
            ends = calibration.scaled_interval(X, confidence_level, held_out)
        else:
            ends = calibration.interval(X, confidence_level, method)
        shape = -1, *self.oof_predictions_.shape[1:]
        return ConfidenceInterval(ends[:, 0].reshape(shape), ends[:, 1].reshape(shape))
