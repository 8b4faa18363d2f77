"""What makes a wrapper a scikit-learn estimator that can replace its model anywhere."""

import copy
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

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

from .._exceptions import warn
from .._refits import Refitter
from .._results.stored import PRIVATE, Stored
from .._sample import Sample
from .._targets import is_model, is_refitted
from .._targets.routing import groups_parameter, weights_parameter

_METHODS = ("predict", "predict_proba", "predict_log_proba", "decision_function", "transform")


def model_has(method: str) -> Callable[[Any], bool]:
    def check(wrapper: Any) -> bool:
        model = vars(wrapper).get("estimator_", wrapper.estimator)
        return is_model(model) and hasattr(model, method)

    return check


class Wrapper(Stored, MetaEstimatorMixin, BaseEstimator):
    __metadata_request__fit = {"groups": True, "sample_weight": True}
    __metadata_request__score = {"sample_weight": True}

    estimator: Any
    n_jobs: int | None
    memory: Any
    verbose: int

    @contextmanager
    def _fitting(self) -> Iterator[Refitter]:
        """Frame a fit. One that fails or is interrupted leaves no results, old or new."""
        self._forget()
        refitter = Refitter(self.n_jobs, self.memory, self.verbose)
        try:
            yield refitter
        except BaseException:
            self._forget()
            raise
        refitter.repeat_warnings()
        for finding in getattr(self, "diagnostics_", ()):
            warn(copy.copy(finding))  # raised as an error, it would hold on to the data

    def _forget(self) -> None:
        for name in list(vars(self)):
            if name.endswith("_") or name in PRIVATE:
                delattr(self, name)

    def _sample(self, X: Any, y: Any, groups: Any, weights: Any, params: dict[str, Any]) -> Sample:
        """The rows, with the keywords that the model's `fit` or the function is to get."""
        sample, model = Sample.of(X, y, weights), self.estimator
        if is_model(model) and not is_refitted(model) and params:
            raise ValueError(f"A FrozenEstimator is not fitted, so it cannot use {sorted(params)}.")
        if is_refitted(model):
            params = _route(self, groups, sample.weights, params)
        return sample.with_params(params)

    def _adopt(self, model: Any, X: Any) -> None:
        if model is not None:
            self.estimator_ = model
            for name in ("n_features_in_", "feature_names_in_", "classes_"):
                if hasattr(model, name):
                    setattr(self, name, getattr(model, name))
            return
        if len(shape := X.shape) > 1:
            self.n_features_in_ = shape[1]
        if hasattr(X, "columns") and all(isinstance(column, str) for column in X.columns):
            self.feature_names_in_ = np.array(X.columns, dtype=object)

    def _fitted_model(self) -> Any:
        check_is_fitted(self)
        return self.estimator_

    @available_if(model_has("predict_log_proba"))
    def predict_log_proba(self, X: Any, **params: Any) -> Any:
        """The full model's `predict_log_proba`."""
        return self._fitted_model().predict_log_proba(X, **params)

    @available_if(model_has("decision_function"))
    def decision_function(self, X: Any, **params: Any) -> Any:
        """The full model's `decision_function`."""
        return self._fitted_model().decision_function(X, **params)

    @available_if(model_has("score"))
    def score(self, X: Any, y: Any = None, sample_weight: Any = None, **params: Any) -> Any:
        """The full model's `score`."""
        if sample_weight is not None:
            params["sample_weight"] = sample_weight
        if params and get_config()["enable_metadata_routing"]:
            params = process_routing(self, "score", **params).estimator.score
        return self._fitted_model().score(X, y, **params)

    def get_metadata_routing(self) -> MetadataRouter:
        """`fit` takes groups and weights itself, and passes on what its model requests."""
        router = MetadataRouter(owner=type(self).__name__).add_self_request(self)
        if is_model(self.estimator):
            mapping = MethodMapping()
            for method in ("fit", "score", *_METHODS):
                mapping.add(caller=method, callee=method)
            router.add(estimator=self.estimator, method_mapping=mapping)
        return router

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        if not (is_model(self.estimator) and hasattr(self.estimator, "__sklearn_tags__")):
            tags.input_tags.one_d_array = tags.no_validation = True
            return tags
        return replace(get_tags(self.estimator), array_api_support=False, requires_fit=True)


class ModelMethods(Wrapper):
    """The methods that a wrapper of any kind of model hands on as they are."""

    @available_if(model_has("predict"))
    def predict(self, X: Any, **params: Any) -> Any:
        """The full model's `predict`."""
        return self._fitted_model().predict(X, **params)

    @available_if(model_has("predict_proba"))
    def predict_proba(self, X: Any, **params: Any) -> Any:
        """The full model's `predict_proba`."""
        return self._fitted_model().predict_proba(X, **params)

    @available_if(model_has("transform"))
    def transform(self, X: Any, **params: Any) -> Any:
        """The full model's `transform`."""
        return self._fitted_model().transform(X, **params)

    @available_if(model_has("transform"))
    def fit_transform(self, X: Any, y: Any = None, **fit_params: Any) -> Any:
        """`fit`, then `transform`."""
        return self.fit(X, y, **fit_params).transform(X)

    @available_if(model_has("get_feature_names_out"))
    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """The full model's `get_feature_names_out`."""
        return self._fitted_model().get_feature_names_out(input_features)

    @available_if(model_has("set_output"))
    def set_output(self, *, transform: str | None = None) -> Self:
        """Choose the container that `transform` returns, leaving the given model as it was."""
        self.estimator = copy.deepcopy(self.estimator).set_output(transform=transform)
        if "estimator_" in vars(self):
            self.estimator_ = copy.deepcopy(self.estimator_).set_output(transform=transform)
        return self


def _route(wrapper: Any, groups: Any, weights: Any, params: dict[str, Any]) -> dict[str, Any]:
    model = wrapper.estimator
    if not get_config()["enable_metadata_routing"]:
        if weights is not None:
            params = {**params, weights_parameter(model): weights}
        if groups is not None and (keyword := groups_parameter(model)):
            params = {**params, keyword: groups}
        return params
    given = {"groups": groups, "sample_weight": weights}
    params = {**params, **{name: value for name, value in given.items() if value is not None}}
    routed = dict(process_routing(wrapper, "fit", **params).estimator.fit)
    if weights is not None and not get_routing_for_object(model).consumes("fit", ["sample_weight"]):
        raise ValueError(
            "sample_weight was given, but no part of the model requests it. Call "
            "set_fit_request(sample_weight=True) on the model, or leave out the weights."
        )
    return routed
