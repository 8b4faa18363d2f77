"""What makes a wrapper a scikit-learn estimator that can replace its model anywhere."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from sklearn import get_config
from sklearn.base import BaseEstimator, MetaEstimatorMixin
from sklearn.utils import Tags, get_tags
from sklearn.utils.metadata_routing import (
    MetadataRouter,
    MethodMapping,
    get_routing_for_object,
    process_routing,
)
from sklearn.utils.metaestimators import available_if
from sklearn.utils.validation import check_is_fitted

from .._call import Call
from .._refits import Workers
from .._results.stored import PickleMixin
from .._sample import Sample
from .._sample.containers import copy_of
from .._sample.frames import column_labels, with_polars_decimals_as_floats
from .._schemes.sampling_designs import first_of_clusters
from .._statistics import is_model, is_refitted
from .._statistics.function import takes_samples
from .._statistics.routing import fit_params
from .._typing import Data, Estimator, MemoryLike
from .notebook import NotebookMixin

AnyMethod = TypeVar("AnyMethod", bound=Callable[..., Any])

_ROUTED_METHODS = (
    "fit",
    "score",
    "predict",
    "predict_proba",
    "predict_log_proba",
    "decision_function",
    "transform",
)


def defensive_copy(X: Data) -> Data:
    """A copy of an array or frame, which a step with copy=False would otherwise overwrite."""
    return with_polars_decimals_as_floats(copy_of(X)) if hasattr(X, "shape") else X


def if_model_has(name: str) -> Callable[[AnyMethod], AnyMethod]:
    """Decorate a wrapper's method, so that it exists only if the model has one of this name."""

    def model_has_it(wrapper: "BaseWrapper") -> bool:
        model = vars(wrapper).get("estimator_", wrapper.estimator)
        return is_model(model) and hasattr(model, name)

    decorator: Callable[[AnyMethod], AnyMethod] = available_if(model_has_it)
    return decorator


class BaseWrapper(PickleMixin, NotebookMixin, MetaEstimatorMixin, BaseEstimator):  # type: ignore[misc]
    """An estimator around a function or a model, to whose full fit it passes its calls."""

    __metadata_request__fit = {"groups": True, "sample_weight": True}
    __metadata_request__score = {"sample_weight": True}
    _scores_as_its_model = True

    estimator: Estimator
    estimator_: Estimator
    n_jobs: int | None
    memory: MemoryLike
    verbose: int

    def _call(
        self, X: Data, y: Data, params: dict[str, Any], strata: Data = None, **inputs: Any
    ) -> Call:
        """The call of `fit`. `inputs` are the other keywords of `Call`."""
        given = params if strata is None else params | {"strata": strata}
        is_function = not is_model(self.estimator)
        return Call(
            X,
            y,
            model=self.estimator,
            params=params,
            strata=strata,
            workers=Workers(self.n_jobs, self.memory, self.verbose),
            are_samples=is_function and y is None and takes_samples(self.estimator, X, given),
            **inputs,
        )

    def _with_params(self, sample: Sample, groups: Data, params: dict[str, Any]) -> Sample:
        """The sample, with the keywords that the model's `fit` or the function is to get."""
        model = self.estimator
        if is_model(model) and not is_refitted(model) and params:
            raise ValueError(f"A FrozenEstimator is not fitted, so it cannot use {sorted(params)}.")
        if is_refitted(model):
            params = _route(self, first_of_clusters(groups), sample.weights, params)
        return sample.with_params(params)

    def _set_model(self, model: Estimator | None, X: Data) -> None:
        """Set `estimator_`, and what scikit-learn expects a fitted estimator to know of X."""
        if model is not None:
            self.estimator_ = model
            for name in ("n_features_in_", "feature_names_in_", "classes_"):
                if hasattr(model, name):
                    setattr(self, name, getattr(model, name))
            return

        if len(X.shape) > 1:
            self.n_features_in_ = X.shape[1]
        labels = column_labels(X)
        if labels and all(isinstance(label, str) for label in labels):
            self.feature_names_in_ = np.array(labels, dtype=object)

    def _fitted_model(self) -> Estimator:
        check_is_fitted(self)
        return self.estimator_

    @if_model_has("predict_log_proba")
    def predict_log_proba(self, X: Data, **params: Any) -> Data:
        """Predict each class's log probability with the model that was fitted to the full data.

        Parameters
        ----------
        X : array-like, frame or sparse matrix of shape (n_rows, n_features)
            The rows.
        **params : dict
            Go to the model's `predict_log_proba`.

        Returns
        -------
        ndarray of shape (n_rows, n_classes)
            What the model's own `predict_log_proba` gives.
        """
        return self._fitted_model().predict_log_proba(defensive_copy(X), **params)

    @if_model_has("decision_function")
    def decision_function(self, X: Data, **params: Any) -> Data:
        """Compute the decision function with the model that was fitted to the full data.

        Parameters
        ----------
        X : array-like, frame or sparse matrix of shape (n_rows, n_features)
            The rows.
        **params : dict
            Go to the model's `decision_function`.

        Returns
        -------
        ndarray
            What the model's own `decision_function` gives.
        """
        return self._fitted_model().decision_function(defensive_copy(X), **params)

    @if_model_has("score")
    def score(self, X: Data, y: Data = None, sample_weight: Data = None, **params: Any) -> float:
        """Score the model that was fitted to the full data.

        Parameters
        ----------
        X : array-like, frame or sparse matrix of shape (n_rows, n_features)
            The rows.
        y : array-like of shape (n_rows, ...), default=None
            Their true values.
        sample_weight : array-like of shape (n_rows,), default=None
            Their weights.
        **params : dict
            Go to the model's `score`.

        Returns
        -------
        float
            What the model's own `score` gives.
        """
        if sample_weight is not None:
            params["sample_weight"] = sample_weight
        if params and get_config()["enable_metadata_routing"]:
            params = process_routing(self, "score", **params).estimator.score
        score: float = self._fitted_model().score(defensive_copy(X), y, **params)
        return score

    def get_metadata_routing(self) -> MetadataRouter:
        """Describe how metadata are routed.

        `fit` takes groups and weights itself, and passes on what its model requests.

        Returns
        -------
        MetadataRouter
            For scikit-learn's metadata routing.
        """
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        if is_model(self.estimator):
            mapping = MethodMapping()
            for method in _ROUTED_METHODS:
                mapping.add(caller=method, callee=method)
            router.add(estimator=self.estimator, method_mapping=mapping)
        return router

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if not (is_model(self.estimator) and hasattr(self.estimator, "__sklearn_tags__")):
            tags.input_tags.one_d_array = True
            tags.no_validation = True
            return tags
        return replace(get_tags(self.estimator), array_api_support=False, requires_fit=True)


def _route(
    wrapper: BaseWrapper, groups: Data, weights: Data, params: dict[str, Any]
) -> dict[str, Any]:
    """The keywords for the model's `fit`, with or without scikit-learn's metadata routing."""
    model = wrapper.estimator
    if not get_config()["enable_metadata_routing"]:
        return fit_params(model, groups, weights, params)

    given = {"groups": groups, "sample_weight": weights}
    params = {**params, **{name: value for name, value in given.items() if value is not None}}
    routed = dict(process_routing(wrapper, "fit", **params).estimator.fit)
    if weights is not None and not get_routing_for_object(model).consumes("fit", ["sample_weight"]):
        raise ValueError(
            "sample_weight was given, but no part of the model requests it. Call "
            "set_fit_request(sample_weight=True) on the model, or leave out the weights."
        )
    return routed
