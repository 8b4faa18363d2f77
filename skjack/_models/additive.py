"""Recognise a regressor whose prediction is a sum of one function of each column of X.

That holds if its last step is linear, and each column that reaches this step is made from a single
column of X. Steps are known by their exact type, since a subclass may do something else.
"""

from typing import Any

import numpy as np
from sklearn import linear_model, preprocessing
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import SelectKBest, VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.impute import SimpleImputer
from sklearn.pipeline import FeatureUnion, Pipeline

from .._exceptions import Declined
from .._typing import Array, Estimator
from .parts import branches_of
from .structure import chain_of, column_positions

_LINEAR_REGRESSORS = (
    linear_model.LinearRegression,
    linear_model.Ridge,
    linear_model.RidgeCV,
    linear_model.Lasso,
    linear_model.LassoCV,
    linear_model.ElasticNet,
    linear_model.ElasticNetCV,
)
_SCALERS = (
    preprocessing.MaxAbsScaler,
    preprocessing.MinMaxScaler,
    preprocessing.RobustScaler,
    preprocessing.StandardScaler,
)
_ONE_TO_ONE = (
    *_SCALERS,
    preprocessing.Binarizer,
    preprocessing.OrdinalEncoder,
    preprocessing.PowerTransformer,
    preprocessing.QuantileTransformer,
)


def column_sources(model: Estimator, n_columns: int) -> Array | None:
    """For each of the last step's columns, the position in X of the one that it is made from.

    This is None unless the fitted model is such a sum.
    """
    *front, last = chain_of(model)
    bends_y = any(link.transforms_y and type(link.step) not in _SCALERS for link in front)
    if type(last.step) not in _LINEAR_REGRESSORS or bends_y:
        return None
    sources = np.arange(n_columns)
    try:
        for link in front:
            sources = sources if link.transforms_y else _behind(link.step, sources)
    except Declined:
        return None
    return sources if len(sources) == last.step.n_features_in_ else None


def y_units(model: Estimator) -> Array:
    """For such a model, what a unit of each of the last step's outputs is in the user's y.

    The shape is (outputs, 1), or (1, 1) if y is not scaled.
    """
    units = np.ones((1, 1))
    for step in (link.step for link in chain_of(model) if link.transforms_y):
        scale = 1.0 if step.scale_ is None else np.reshape(step.scale_, (-1, 1))
        # This scaler alone multiplies by its scale.
        units = units / scale if type(step) is preprocessing.MinMaxScaler else units * scale
    return units


def _behind(step: Any, sources: Array) -> Array:
    """The sources of a step's output, from those of its input."""
    kind = type(step)
    is_identity = kind is preprocessing.FunctionTransformer and step.func is None
    if step is None or kind is str or is_identity or kind in _ONE_TO_ONE:
        return sources
    if kind is FrozenEstimator:
        return _behind(step.estimator, sources)
    if kind is Pipeline:
        for _, inner in step.steps:
            sources = _behind(inner, sources)
        return sources
    if kind in (ColumnTransformer, FeatureUnion):
        parts = [
            _behind(part, sources if columns is None else sources[column_positions(step, columns)])
            for _, part, columns in branches_of(step)
        ]
        return np.concatenate(parts)

    if kind in (SelectKBest, VarianceThreshold):
        return np.asarray(sources[step.get_support()])
    if kind is SimpleImputer:
        is_kept = step.keep_empty_features | (step.statistics_ == step.statistics_)
        flagged = step.indicator_.features_ if step.add_indicator else []
        return np.concatenate((sources[is_kept], sources[flagged]))
    return np.repeat(sources, _columns_from_each(step))


def _columns_from_each(step: Any) -> Any:
    """How many columns an encoder makes of each one that it is given."""
    kind = type(step)
    if kind is preprocessing.SplineTransformer:
        return step.n_features_out_ // step.n_features_in_
    if kind is preprocessing.KBinsDiscretizer:
        return 1 if step.encode == "ordinal" else step.n_bins_
    if kind is not preprocessing.OneHotEncoder:
        raise Declined(f"a {kind.__name__} may mix columns")

    counts = np.array([len(levels) for levels in step.categories_])
    for position, infrequent in enumerate(getattr(step, "infrequent_categories_", ())):
        counts[position] -= 0 if infrequent is None else len(infrequent) - 1
    if step.drop_idx_ is not None:
        counts -= [level is not None for level in step.drop_idx_]
    return counts
