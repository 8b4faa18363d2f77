"""Give a refit's components the signs and order of the full fit's.

Which cluster is first, and which way an axis points, is arbitrary in each fit.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist
from sklearn.cluster import KMeans, MiniBatchKMeans
from sklearn.decomposition import NMF, PCA, FactorAnalysis, TruncatedSVD
from sklearn.frozen import FrozenEstimator
from sklearn.mixture import GaussianMixture

from .._models.cloning import clone
from .._models.parts import fitted_steps
from .._models.structure import with_steps
from .._typing import Array, Estimator

_MIXTURE = ("means_", "weights_")
_MIXTURE_SPREADS = ("covariances_", "precisions_", "precisions_cholesky_")
_SPECTRUM = ("explained_variance_", "explained_variance_ratio_", "singular_values_")
# These models predict and transform consistently once the attributes above are rearranged.
_REARRANGEABLE = (PCA, TruncatedSVD, FactorAnalysis, NMF, KMeans, MiniBatchKMeans, GaussianMixture)


def matched_attributes(model: Estimator) -> tuple[str, ...]:
    """The attributes that list this model's components; the first one identifies them."""
    if hasattr(model, "cluster_centers_"):
        return ("cluster_centers_",)
    if hasattr(model, "means_") and hasattr(model, "weights_"):
        shares_spread = getattr(model, "covariance_type", "") == "tied"
        return _MIXTURE if shares_spread else _MIXTURE + _MIXTURE_SPREADS
    return ("components_",) if hasattr(model, "components_") else ()


def matched(model: Estimator, reference: Any, attribute: str) -> Any:
    """An attribute of `model`, with its components arranged as in `reference`."""
    if attribute not in matched_attributes(model):
        return getattr(model, attribute)
    return _rearranged(model, reference, (attribute,))[attribute]


def match_in_place(model: Estimator, reference: Any) -> None:
    """Rearrange a whole model, so that any function of it sees matched components."""
    if type(model) in _REARRANGEABLE and type(reference) is type(model):
        names = (name for name in (*matched_attributes(model), *_SPECTRUM) if name in vars(model))
        for name, value in _rearranged(model, reference, tuple(names)).items():
            setattr(model, name, value)


def fit_matched(fit: Callable[[Any], Any], estimator: Estimator, reference: Any) -> Any:
    """Fit a clone, with the components of each step inside it arranged as in `reference`.

    Where a step came out otherwise, it is rearranged and held, and the rest is fitted again.
    """
    model = fit(clone(estimator))
    frozen: dict[str, Any] = {}
    *front, _ = fitted_steps(reference)
    for path, reference_step in front:
        if type(reference_step) not in _REARRANGEABLE:
            continue
        step = dict(fitted_steps(model))[path]
        key = matched_attributes(reference_step)[0]
        before = getattr(step, key)
        match_in_place(step, reference_step)
        if not np.array_equal(before, getattr(step, key)):
            frozen[path] = FrozenEstimator(step)
            model = fit(clone(estimator).set_params(**frozen))

    if not frozen:
        return model
    return with_steps(model, {id(each): each.estimator for each in frozen.values()})


def _rearranged(model: Estimator, reference: Any, attributes: tuple[str, ...]) -> dict[str, Any]:
    """These attributes in the reference's order, or as they are if they cannot be matched."""
    values = {name: getattr(model, name) for name in attributes}
    key = matched_attributes(model)[0]
    components = getattr(model, key)
    reference_components = np.asarray(getattr(reference, key, ()))
    is_matrix = isinstance(components, np.ndarray) and components.ndim == 2
    if not is_matrix or components.shape != reference_components.shape:
        return values

    order, signs = assignment(components, reference_components, signed=key == "components_")
    return {name: value[order] * (signs if name == key else 1) for name, value in values.items()}


def assignment(components: Array, reference: Array, signed: bool) -> tuple[Array, Array]:
    """The order and the signs that bring the components, which are lines, nearest the reference."""
    distance = cdist(reference, components, "sqeuclidean")
    if signed:
        flipped_distance = cdist(reference, -components, "sqeuclidean")
    else:
        flipped_distance = np.full_like(distance, np.inf)

    lines, order = linear_sum_assignment(np.minimum(distance, flipped_distance))
    signs = np.where(flipped_distance < distance, -1, 1)[lines, order, None]
    return order, signs.astype(components.dtype)
