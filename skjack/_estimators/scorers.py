"""Scorers of prediction intervals, for searches and cross-validation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from sklearn.utils.metadata_routing import MetadataRequest

from .._arguments import check_confidence_level
from .._targets.attributes import interval_model


@dataclass(unsafe_hash=True)
class _Scorer:
    confidence_level: float
    of_coverage: bool
    weights: bool | str = True  # its request for sample_weight

    def __call__(self, estimator: Any, X: Any, y: Any, sample_weight: Any = None) -> float:
        estimator, X = interval_model(estimator, X)
        low, high = estimator.predict_interval(X, self.confidence_level)
        y = np.asarray(y, dtype=np.float64).reshape(low.shape)
        missed = np.maximum(low - y, 0) + np.maximum(y - high, 0)
        winkler = high - low + 2 / (1 - self.confidence_level) * missed
        scores = missed == 0 if self.of_coverage else -winkler
        return float(np.average(scores, axis=0, weights=sample_weight).mean())

    def set_score_request(self, *, sample_weight: bool | str = True) -> Self:
        """With metadata routing on: whether it takes the weights, or under which name."""
        self.weights = sample_weight
        return self

    def get_metadata_routing(self) -> MetadataRequest:
        request = MetadataRequest(owner=repr(self))
        request.score.add_request(param="sample_weight", alias=self.weights)
        return request

    def _accept_sample_weight(self) -> bool:  # a search with several scorers asks each one
        return True

    def __reduce__(self) -> tuple[Any, ...]:
        make = coverage_scorer if self.of_coverage else interval_scorer
        return make, (self.confidence_level,), {"weights": self.weights}

    def __repr__(self) -> str:
        return f"{self.__reduce__()[0].__name__}({self.confidence_level})"


def interval_scorer(confidence_level: float = 0.95) -> Callable[..., float]:
    """A scorer that rewards tight intervals that cover: the negated interval (Winkler) score.

    The score of a row is the interval's width, plus 2 / alpha times the distance by which it
    misses y (Gneiting and Raftery, 2007).

    Examples
    --------
    >>> from sklearn.datasets import load_diabetes
    >>> from sklearn.linear_model import Ridge
    >>> from sklearn.model_selection import GridSearchCV
    >>> from skjack import JackknifeRegressor, interval_scorer
    >>> grid = {"estimator__alpha": [0.1, 10]}
    >>> search = GridSearchCV(JackknifeRegressor(Ridge()), grid, scoring=interval_scorer(0.9))
    >>> search.fit(*load_diabetes(return_X_y=True)).best_params_
    {'estimator__alpha': 0.1}
    """
    return _Scorer(check_confidence_level(confidence_level), of_coverage=False)


def coverage_scorer(confidence_level: float = 0.95) -> Callable[..., float]:
    """A scorer of the share of rows whose interval holds y.

    Use it to check a model. To choose one, use `interval_scorer`: the widest covers most.
    """
    return _Scorer(check_confidence_level(confidence_level), of_coverage=True)
