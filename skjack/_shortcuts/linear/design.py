"""A linear model and the steps in front of it, as one fixed design matrix.

Every replicate is solved in the coordinates of the full fit. Refitting a StandardScaler then
changes nothing but the penalty: a column whose spread grows by `stretch` has its L1 penalty
multiplied by that, and its L2 penalty by the square.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from sklearn import get_config
from sklearn.frozen import FrozenEstimator
from sklearn.preprocessing import (
    Binarizer,
    FunctionTransformer,
    Normalizer,
    PolynomialFeatures,
    StandardScaler,
)
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping

from ..._arguments import Array
from ..._exceptions import Declined
from ..._sample import Sample
from ..._schemes.scheme import Scheme
from ..._targets.attributes import steps_of
from .settings import decline_other_settings

_LEARN_NOTHING = (PolynomialFeatures, FrozenEstimator, Normalizer, Binarizer)
_MOST_DENSIFIED = 2**26


@dataclass
class Batch:
    """Some replicates, each of which deletes equally many rows."""

    replicates: Array  # (B,)
    rows: Array  # (B, m)
    stretch: Any = 1.0  # (B, P): the scaler's spread in the replicate over that in the full fit
    move: Any = 0.0  # (B, P): the move of the scaler's mean, in units of the full fit's spread

    def __getitem__(self, which: Array | slice) -> "Batch":
        parts = self.replicates, self.rows, self.stretch, self.move
        return Batch(*(part[which] if np.ndim(part) else part for part in parts))

    def __len__(self) -> int:
        return len(self.replicates)


NOTHING_DELETED = Batch(np.zeros(1, dtype=np.intp), np.empty((1, 0), dtype=np.intp))


def design_matrix(features: Array, centre: Array, intercept: bool) -> Array:
    """The features less their centre, and then a column of ones for an intercept."""
    n_rows, p = features.shape
    matrix = np.empty((n_rows, p + intercept))
    np.subtract(features, centre, out=matrix[:, :p])
    matrix[:, p:] = 1
    return matrix


class Design:
    """`A` is the design matrix of what the last step sees."""

    def __init__(self, fitted: Any, sample: Sample) -> None:
        *front, (name, self.model) = steps_of(fitted)
        params = {**sample.other_params, **sample.row_params}
        self.scaler: Any = None
        self.scaler_weights = None
        if front and type(front[-1][1]) is StandardScaler:
            self.scaler_weights = _weights_for(*front[-1], params)
            self.scaler = front.pop()[1]
            decline_other_settings(self.scaler)
        self.weights = _weights_for(name, self.model, params)
        if unknown := [key for key in params if key.rpartition("__")[2] != "sample_weight"]:
            raise Declined(f"fit is given {unknown[0]}")
        decline_other_settings(self.model)
        self.intercept = bool(self.model.fit_intercept)
        if self.scaler is not None and self.scaler.with_mean and not self.intercept:
            raise Declined("the scaler centres the columns, and the model has no intercept")

        features = _fixed_features(front, sample)
        n_rows, self.p = features.shape
        self.y = np.asarray(sample.y)
        self.w = np.ones(n_rows) if self.weights is None else self.weights
        self.penalised = 1.0 * (np.arange(self.p + self.intercept) < self.p)
        if self.scaler is not None:
            features = self._scale(features)
        self.centre = self.w @ features / self.w.sum() if self.intercept else np.zeros(self.p)
        self.A = design_matrix(features, self.centre, self.intercept)

    def _scale(self, features: Array) -> Array:
        scaler = self.scaler
        scaled = features - scaler.mean_ if scaler.with_mean else features
        scaled = scaled / scaler.scale_ if scaler.with_std else scaled
        self._mean = np.average(scaled, 0, self.scaler_weights)
        self._variance = np.average((scaled - self._mean) ** 2, 0, self.scaler_weights)
        return scaled

    def theta(self) -> Array:
        """The fitted model in these coordinates: (outputs, columns of A)."""
        coef = np.atleast_2d(self.model.coef_).astype(np.float64)
        if not self.intercept:
            return coef
        return np.column_stack((coef, self.model.intercept_ + coef @ self.centre))

    def kept_weight(self, batch: Batch) -> Array:
        return self.w.sum() - self.w[batch.rows].sum(axis=1)

    def batches(self, scheme: Scheme, per_row: int, per_replicate: int = 0) -> Iterator[Batch]:
        for replicates, rows in scheme.batches(per_row, per_replicate):
            yield Batch(replicates, rows, *(() if self.scaler is None else self._rescaling(rows)))

    def _rescaling(self, rows: Array) -> tuple[Array, Array]:
        """How refitting the scaler without these rows stretches and moves each column."""
        p, scaler = self.p, self.scaler
        weights = np.ones(len(self.A)) if self.scaler_weights is None else self.scaler_weights
        total, offset = weights.sum(), self.centre - self._mean
        deleted, share = self.A[rows, :p] + offset, weights[rows][:, None, :]
        kept = total - share.sum(axis=2)
        stretch, move = (
            np.ones((len(rows), self.A.shape[1])),
            np.zeros((len(rows), self.A.shape[1])),
        )
        move[:, :p] = -(share @ deleted)[:, 0] / kept
        if scaler.with_std:
            variance = (total * self._variance - (share @ deleted**2)[:, 0]) / kept
            variance -= move[:, :p] ** 2
            varies = np.isclose(scaler.var_, scaler.scale_**2, rtol=1e-6, atol=0)
            for b, j in zip(*np.nonzero(varies & (variance < 1e-4 * self._variance))):
                variance[b, j] = self._variance_without(rows[b], j, weights)  # it cancelled
            stretch[:, :p] = np.sqrt(np.where(varies, variance / self._variance, 1))
        return stretch, move * scaler.with_mean

    def _variance_without(self, rows: Array, column: int, weights: Array) -> float:
        values, weights = np.delete(self.A[:, column], rows), np.delete(weights, rows)
        if np.ptp(values[weights > 0]) == 0:  # the scaler leaves a constant column as it is
            return float(self.scaler.scale_[column] ** -2)
        return float(np.cov(values, aweights=weights, ddof=0))


def _weights_for(name: str, step: Any, params: dict[str, Any]) -> Array | None:
    """The sample weights that reach this step of a pipeline, or a bare model."""
    if name and get_config()["enable_metadata_routing"]:
        mapping = MethodMapping().add(caller="fit", callee="fit")
        router = MetadataRouter(owner="Pipeline").add(step=step, method_mapping=mapping)
        weights = router.route_params(caller="fit", params=params).step.fit.get("sample_weight")
    else:
        weights = params.get(f"{name}__sample_weight" if name else "sample_weight")
    if weights is not None and not np.ndim(weights):
        raise Declined("sample_weight is a single number")
    return None if weights is None else np.asarray(weights, dtype=np.float64)


def _fixed_features(steps: list[tuple[str, Any]], sample: Sample) -> Array:
    features = sample.copy().X if steps else sample.X
    for _, step in steps:
        function = step.func if type(step) is FunctionTransformer else step
        if not (function is None or type(function) in (np.ufunc, *_LEARN_NOTHING)):
            raise Declined(f"the pipeline's {type(step).__name__} may learn from the rows")
        features = step.transform(features)
    if sparse.issparse(features):
        if features.shape[0] * features.shape[1] > _MOST_DENSIFIED:
            raise Declined("the sparse matrix is too large to make dense")
        features = features.toarray()
    return np.asarray(features, dtype=np.float64)
