"""Replicate weights, as surveys publish them."""

import copy
from functools import cached_property
from typing import Any

import numpy as np

from .._exceptions import Declined, format_items
from .._inference.moments import Weighting
from .._pickling import reduce_by_name
from .._sample import Sample, Units
from .._sample.frames import column_labels, float64_values
from .._typing import Array
from .changes import Changes
from .scheme import NO_OTHER_SCHEME, DeletionScheme, hashed

# BRR and a bootstrap move a row's weight by about its own size, and a jackknife by far less.
_MAX_JACKKNIFE_MOVE = 0.25
_N_COLUMNS_COMPARED = 20


class ReplicateWeights:
    """A survey's replicate weights, as a `cv` for `JackknifeEstimator`.

    Each column replaces `sample_weight` in turn.

    The variance is the sum of `scale` times each squared, centred shift. Most agencies centre
    on the full estimate, which is `center="estimate"`. Bias and pseudovalues are NaN.

    Parameters
    ----------
    weights : array-like of shape (n_rows, n_replicates)
        Whole weights, on the scale of the full-sample weights that `fit` gets. A few may be
        negative, as an agency's can be, if the statistic takes those.
    scale : float or array-like of shape (n_replicates,), default=None
        None is (R - 1) / R for R replicates, which is right for JK1 alone. For BRR it is 1 / R.
        A scale that the weights do not fit gets the finding "wrong_scale".
    df : float, default=None
        The degrees of freedom of intervals and tests. None is R - 1.

    See Also
    --------
    JackknifeEstimator.fit : Its `strata` and `groups` describe a design without such weights.

    References
    ----------
    Rust and Rao, "Variance Estimation for Complex Surveys Using Replication Techniques",
    Statistical Methods in Medical Research 5(3), 1996.

    Examples
    --------
    >>> import numpy as np
    >>> from skjack import JackknifeEstimator, ReplicateWeights
    >>> halves = ReplicateWeights([[2, 0], [0, 2]], scale=1 / 2)
    >>> JackknifeEstimator(np.average, cv=halves).fit([1, 3]).se_
    1.0
    """

    def __init__(self, weights: Any, *, scale: Any = None, df: float | None = None) -> None:
        self.weights = weights
        self.scale = scale
        self.df = df

    def __repr__(self) -> str:
        scale = self.scale if np.size(self.scale) == 1 else "[...]"
        return f"ReplicateWeights(shape {np.shape(self.weights)}, scale={scale}, df={self.df})"

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_by_name(type(self), state=vars(self))


class ReplicateWeightsScheme(DeletionScheme):
    """The scheme of a `ReplicateWeights`. It deletes no row, and replaces the weights."""

    is_partition = False
    is_listed = False
    reweighs = True
    remedy = "Use fewer columns of weights"

    def __init__(self, cv: ReplicateWeights, sample: Sample, units: Units) -> None:
        self.units = units
        self.name = "replicate weights"
        self.sizes = np.ones(1, dtype=int)
        self.weights = _checked_weights(cv.weights, sample.n_rows)
        self.n_replicates = self.weights.shape[1]
        self.column_names = column_labels(cv.weights) or list(range(self.n_replicates))
        self.scale = _checked_scale(cv.scale, self.n_replicates)
        self.has_given_scale = cv.scale is not None

        self.has_negative_weights = bool(self.weights.min() < 0)
        if self.has_negative_weights:
            self.failure_remedy = (
                " Some replicate weights are negative, which most models refuse. Set those to 0, "
                "as weights.clip(0) does, which lowers the standard error a little."
            )

        if cv.df is not None and not (isinstance(cv.df, int | float | np.number) and cv.df > 0):
            raise ValueError(f"df must be a positive number or None; got {cv.df!r}.")
        self.df = self.n_replicates - 1 if cv.df is None else cv.df

        if sample.weights is None:
            self.full_weights = np.asarray(sample.row_params[sample.weight_keys[0]])
        else:
            self.full_weights = sample.weights

    @property
    def weighting(self) -> Weighting:
        return Weighting.given(self.scale * np.ones(self.n_replicates), self.df)

    @property
    def description(self) -> str:
        return f"{self.n_replicates:,} columns of replicate weights"

    def resample(self, sample: Sample, replicate: int) -> Sample:
        return sample.copy().reweighted(lambda _: self.weights[:, replicate].copy())

    @cached_property
    def is_jackknife(self) -> bool:
        """Whether a replicate changes a small part of the weight, unlike BRR or a bootstrap."""
        moves = self.weights[:, :_N_COLUMNS_COMPARED] - self.full_weights[:, None]
        return bool(np.abs(moves).mean() < _MAX_JACKKNIFE_MOVE * self.full_weights.mean())

    @property
    def remedy_if_rough(self) -> str:
        if self.is_jackknife:
            return (
                "Use weights made by BRR or a bootstrap: a jackknife's fail for such a statistic."
            )
        return NO_OTHER_SCHEME

    def halfway(self, replicates: Array) -> "ReplicateWeightsScheme":
        """These replicates, each only half as far from the full sample's weights."""
        half = copy.copy(self)
        weights = self.weights[:, replicates]
        half.weights = (weights + self.full_weights[:, None]) / 2
        half.scale = np.ones(1)
        half.n_replicates = len(replicates)
        return half

    def changes(self, replicates: Array) -> Changes:
        if self.has_negative_weights:
            raise Declined("some replicate weights are negative")
        if self.weights[self.full_weights == 0].any():
            raise Declined("a row has replicate weights but no weight of its own")
        shares = self.weights.T[replicates] / np.where(self.full_weights > 0, self.full_weights, 1)
        return Changes(np.where(replicates[:, None] < 0, 0, 1 - shares), weights_only=True)

    def describe(self, replicate: int) -> str:
        return f"The replicate of weights column {replicate}"

    def digest(self) -> str:
        return f"{hashed(self.weights, dtype='<f8')} {self.weighting.coefficients!r} {self.df}"


def _checked_scale(given: Any, n_replicates: int) -> Array:
    """The coefficient of the squared shifts, for all replicates or for each."""
    jk1_scale = (n_replicates - 1) / n_replicates
    scale = np.asarray(jk1_scale if given is None else given, dtype=float)
    is_positive = (scale >= 0).all() and 0 < scale.sum() < np.inf
    if scale.shape not in ((), (n_replicates,)) or not is_positive:
        raise ValueError(
            f"scale must be one positive number, or one for each of the {n_replicates} columns of "
            f"weights; got {given!r:.80}."
        )
    return scale


def _checked_weights(given: Any, n_rows: int) -> Array:
    """The replicate weights as a (rows, replicates) array, or a ValueError with the remedy."""
    try:
        weights = float64_values(given)
    except (TypeError, ValueError) as error:
        raise ValueError(f"The replicate weights must be numbers: {error}.") from None
    if weights.ndim != 2 or len(weights) != n_rows or weights.shape[1] < 2:
        raise ValueError(
            f"The replicate weights must have a line for each of the {n_rows} rows, and at least "
            f"2 columns; got shape {weights.shape}. Filter them together with the data."
        )

    bad_entries = np.argwhere(~np.isfinite(weights))
    if len(bad_entries):
        row, replicate = bad_entries[0]
        raise ValueError(
            f"The replicate weights must be finite, and not missing; got "
            f"{weights[row, replicate]} at position {row} of column {replicate}. Give 0 to a "
            "row that a replicate leaves out, or drop the row."
        )

    # An agency's calibration can leave a few weights below 0, but no row's mean.
    negative_rows = np.flatnonzero(weights.sum(axis=1) < 0)
    if len(negative_rows):
        raise ValueError(
            f"The replicate weights at position {format_items(negative_rows)} are negative on "
            "average. If that is a code for a missing value, drop those rows."
        )
    has_weight = weights.any(axis=0)
    if not has_weight.all():
        raise ValueError(
            f"Column {has_weight.argmin()} of the replicate weights is all 0. Drop it."
        )
    return weights
