"""What `JackknifeEstimator` and `BootstrapEstimator` share: they wrap a function or any model."""

import copy
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, Self

from numpy.typing import ArrayLike

from .._findings.given_model import refit_differs
from .._job import Job
from .._refits.loop import StatisticMaker
from .._statistics import ModelStatistic, make_statistic
from .._typing import Array, Data, Freeze, ScoringLike
from .wrapper import BaseWrapper, defensive_copy, if_model_has


class StatisticWrapper(BaseWrapper):
    """A wrapper that offers whichever of the usual methods its model has."""

    statistic: str | Callable[..., Any]
    scoring: ScoringLike
    freeze: Freeze
    # During `fit_transform`, this list receives what the full model's own `fit_transform` gave.
    _outputs: list[Data] | None = None

    def _maker(self, predict_once: bool) -> StatisticMaker:
        """What measures the full sample. With `predict_once`, a frozen model predicts only then."""
        return partial(
            make_statistic,
            self.estimator,
            self.statistic,
            self.scoring,
            predict_once=predict_once,
            offers_freeze=True,
            freeze=self.freeze,
            outputs=self._outputs if hasattr(self.estimator, "fit_transform") else None,
        )

    def _notes_on_refit(self, job: Job[Any, Any]) -> list[str]:
        """A note if the model came fitted, and `fit` has made another of it.

        It is no finding, since in scikit-learn `fit` always starts afresh.
        """
        if not isinstance(job.statistic, ModelStatistic):
            return []
        return list(filter(None, [refit_differs(self.estimator, job.statistic, job.sample)]))

    @if_model_has("predict")
    def predict(self, X: Data, **params: Any) -> Data:
        """Predict with the model that was fitted to the full data.

        Parameters
        ----------
        X : array-like, frame or sparse matrix of shape (n_rows, n_features)
            The rows.
        **params : dict
            Go to the model's `predict`.

        Returns
        -------
        ndarray
            What the model's own `predict` gives.
        """
        return self._fitted_model().predict(defensive_copy(X), **params)

    @if_model_has("predict_proba")
    def predict_proba(self, X: Data, **params: Any) -> Data:
        """Predict each class's probability with the model that was fitted to the full data.

        Parameters
        ----------
        X : array-like, frame or sparse matrix of shape (n_rows, n_features)
            The rows.
        **params : dict
            Go to the model's `predict_proba`.

        Returns
        -------
        ndarray of shape (n_rows, n_classes)
            What the model's own `predict_proba` gives.
        """
        return self._fitted_model().predict_proba(defensive_copy(X), **params)

    @if_model_has("transform")
    def transform(self, X: Data, **params: Any) -> Data:
        """Transform the rows with the model that was fitted to the full data.

        Parameters
        ----------
        X : array-like, frame or sparse matrix of shape (n_rows, n_features)
            The rows.
        **params : dict
            Go to the model's `transform`.

        Returns
        -------
        array-like or frame
            What the model's own `transform` gives.
        """
        return self._fitted_model().transform(defensive_copy(X), **params)

    @if_model_has("transform")
    def fit_transform(self, X: Data, y: Data = None, **fit_params: Any) -> Data:
        """Fit, and return the full model's own `fit_transform`, which need not equal `transform`.

        Parameters
        ----------
        X : array-like, frame or sparse matrix of shape (n_rows, n_features)
            The training rows.
        y : array-like of shape (n_rows, ...), default=None
            What the model predicts.
        **fit_params : dict
            Go to `fit`.

        Returns
        -------
        array-like or frame
            The transformed rows.
        """
        outputs: list[Data] = []
        self._outputs = outputs
        try:
            self.fit(X, y, **fit_params)
        finally:
            del self._outputs
        return outputs[0] if outputs else self.transform(X)

    @if_model_has("get_feature_names_out")
    def get_feature_names_out(self, input_features: ArrayLike | None = None) -> Array:
        """Name the columns that `transform` returns.

        Parameters
        ----------
        input_features : array-like of str, default=None
            The names of the input's columns. None takes those seen in `fit`.

        Returns
        -------
        ndarray of str
            What the model's own `get_feature_names_out` gives.
        """
        names: Array = self._fitted_model().get_feature_names_out(input_features)
        return names

    @if_model_has("set_output")
    def set_output(
        self, *, transform: Literal["default", "pandas", "polars"] | None = None
    ) -> Self:
        """Choose the container that `transform` returns, leaving the given model as it was.

        Parameters
        ----------
        transform : {"default", "pandas", "polars"}, default=None
            The container. None changes nothing.

        Returns
        -------
        self
            This estimator, around a copy of its model.
        """
        self.estimator = copy.deepcopy(self.estimator).set_output(transform=transform)
        if "estimator_" in vars(self):
            self.estimator_ = copy.deepcopy(self.estimator_).set_output(transform=transform)
        return self
