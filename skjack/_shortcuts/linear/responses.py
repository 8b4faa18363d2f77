"""Every replicate's mean responses, from its coefficients, in O(n) for all of them together.

In one scenario, replicate r gives row i the linear predictor eta[i] + basis[i] @ delta[r]. The
response g(eta) is expanded to second order in that move. Its sum over all rows is then a
quadratic form in delta[r], from which the terms of the replicate's own deleted rows are taken
out. The replicates that move the predictors furthest get a pass over all the rows instead.

In the shapes below, R counts the replicates with the anchor first, m the rows that are averaged,
K the linear predictors, C the outputs of the response, and q the columns of the basis.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import expit

from ..._batches import (
    BATCH_ELEMENTS,
    batch_slices,
    positions_by_key,
    slice_if_consecutive,
    slice_if_in_order,
)
from ..._exceptions import Declined
from ..._models.structure import chain_of
from ..._sample import Sample
from ..._schemes.changes import Changes, indicators
from ..._statistics.additive_effects import AdditiveEffects
from ..._statistics.responses import ResponseStatistic, centered, difference
from ..._statistics.variations import Contrast, Variation
from ..._typing import Array, Index, SparseArray
from .additive_responses import additive_contrasts
from .predictions import LinearModels

# The errors that are left may have these two norms, as shares of the standard error. The first
# bounds the error of the se and the second that of the bias, at a fifth of what "exact" promises.
_MAX_ERROR_NORM = 2e-5
_MAX_ERROR_SUM = 2e-3
# The step of the response's central differences. Their relative error is about its square.
_NUDGE = 5e-4


def working_bytes(n_replicates: int, n_rows: int, width: int) -> float:
    """About the most memory that effects or curves of a linear model take, beside their result.

    Measured behind a scaler, that is up to twelve tables each of the rows and of the replicates.
    """
    return 8.0 * 12 * width * (n_rows + n_replicates)


def response_shifts(
    statistic: ResponseStatistic,
    sample: Sample,
    models: LinearModels,
    changes: Changes,
    is_solved: Array,
) -> tuple[Array, Array]:
    """The components at the anchor's coefficients, and each replicate's shift from them.

    A shift is NaN where the replicate lacks the level or the subgroup, and means nothing where
    the replicate is not solved.
    """
    if changes.cells is not None:
        raise Declined("the design changes the weights of rows that are kept")
    averages = statistic.averages
    variations = averages.variations
    additive = AdditiveEffects.of(averages, models.model, sample)
    sizes = [len(each.contrasts) for each in variations]
    if additive is not None:
        shifts = additive_contrasts(additive, models, changes)
        bases = shifts[0].copy()
        shifts -= bases
    else:
        bases = np.full(
            (len(averages.output_names), len(averages.subgroup_names), sum(sizes)), np.nan
        )
        shifts = np.full((len(changes), *bases.shape), np.nan)

    # Each variation's part is changed in place, since a second table may not fit in memory.
    for variation, stop, size in zip(variations, np.cumsum(sizes), sizes):
        own_bases = bases[..., stop - size : stop]
        own_shifts = shifts[..., stop - size : stop]
        if additive is None:
            means = _MeansOfVariation(statistic, variation, sample, models, changes, is_solved)
            means.fill(own_bases, own_shifts)
        for j, contrast in enumerate(variation.contrasts):
            own_shifts[_lacks_level(variation, contrast, changes), ..., j] = np.nan
        if averages.is_centered:
            own_bases[:] = centered(own_bases)
            for batch in batch_slices(len(changes), BATCH_ELEMENTS // own_bases.size + 1):
                own_shifts[batch] = centered(own_shifts[batch])
    return statistic.flatten([bases]), statistic.flatten([shifts])


class _MeansOfVariation:
    """One variation of any linear model, for which each scenario has a table of its own."""

    def __init__(
        self,
        statistic: ResponseStatistic,
        variation: Variation,
        sample: Sample,
        models: LinearModels,
        changes: Changes,
        is_solved: Array,
    ) -> None:
        averages = statistic.averages
        rows, codes = averages.rows_of(variation, sample)
        self.variation = variation
        self.sample = sample
        self.models = models
        self.is_solved = is_solved
        self.subgroups = {
            int(codes[positions[0]]): _Subgroup.of(sample, changes, rows, positions)
            for positions in positions_by_key(codes)
        }
        self.response = _Response.of(models, averages.method)
        self.given, self.picked = averages.rows_to_give(rows, sample)

    def fill(self, bases: Array, shifts: Array) -> None:
        """Write its (C, subgroups, contrasts) values, and the (R, ...) shifts from them."""
        baselines: dict[int, dict[int, _Mean]] = {}
        for j, contrast in enumerate(self.variation.contrasts):
            if contrast.baseline is not None and contrast.baseline not in baselines:
                baselines[contrast.baseline] = self._means_in(contrast.baseline)
            for code, mean in self._means_in(contrast.scenario).items():
                baseline = None if contrast.baseline is None else baselines[contrast.baseline][code]
                value, shift = _contrast_shifts(mean, baseline)
                bases[:, code, j] = value / contrast.divisor
                shifts[:, :, code, j] = shift / contrast.divisor

    def _means_in(self, scenario: int) -> dict[int, "_Mean"]:
        X = self.variation.apply(self.sample, self.given, np.array([scenario]))
        basis, theta = self.models.basis_of(X)
        basis = basis[self.picked]
        delta = theta - theta[0]
        delta[~self.is_solved] = 0
        return {
            code: _Mean(self.response, subgroup, basis[subgroup.positions], theta[0], delta)
            for code, subgroup in self.subgroups.items()
        }


def _lacks_level(variation: Variation, contrast: Contrast, changes: Changes) -> Array:
    """Which replicates have no row of a level that the contrast needs."""
    lacks = np.zeros(len(changes), dtype=bool)
    if variation.row_levels is not None and variation.scenario_levels is not None:
        for scenario in {contrast.scenario, contrast.baseline} - {None}:
            has_level = variation.row_levels == variation.scenario_levels[scenario]
            lacks |= changes.of_rows.kept_sums(has_level.astype(np.float64)) < 0.5
    return lacks


@dataclass
class _Response:
    """The model's response as a function of its linear predictors, from (..., K) to (..., C)."""

    function: Callable[[Array], Array]
    is_linear: bool = False
    has_unit_scale: bool = True  # False if the predictors are on the scale of a transformed y.

    @classmethod
    def of(cls, models: LinearModels, method: str) -> "_Response":
        transforms_y = any(link.transforms_y for link in chain_of(models.model))
        is_identity = models.link == "identity"
        if method == "decision_function" or (is_identity and not transforms_y):
            return cls(np.asarray, is_linear=True)
        if models.link == "logit":  # Only the second class is wanted.
            return cls(expit)
        return cls(partial(models.response, method=method), has_unit_scale=not is_identity)

    def derivatives(self, eta: Array, value: Array) -> tuple[Array, dict[tuple[int, int], Array]]:
        """The (m, C, K) gradient, and the (m, C) second derivative for each pair k <= l."""
        n_rows, n_predictors = eta.shape
        if self.is_linear:
            return np.broadcast_to(np.eye(n_predictors), (n_rows, n_predictors, n_predictors)), {}

        step = _NUDGE if self.has_unit_scale else _NUDGE * min(eta.std() or 1, 1)
        nudges = step * np.eye(n_predictors)
        above = [self.function(eta + nudge) - value for nudge in nudges]
        below = [self.function(eta - nudge) - value for nudge in nudges]
        gradient = np.stack([up - down for up, down in zip(above, below)], axis=-1) / (2 * step)

        bends = [(up + down) / step**2 for up, down in zip(above, below)]
        second = {}
        for k, j in combinations_with_replacement(range(n_predictors), 2):
            if k == j:
                second[k, k] = bends[k]
            else:  # Along both predictors at once, the bend is their own two and twice the mixed.
                both = nudges[k] + nudges[j]
                joint = self.function(eta + both) + self.function(eta - both) - 2 * value
                second[k, j] = (joint / step**2 - bends[k] - bends[j]) / 2
        return gradient, second


@dataclass
class _Subgroup:
    """The rows of one average, and how much of them each replicate keeps."""

    positions: Index  # Among the rows that the variation is averaged over.
    weights: Array  # (m,)
    gone: Array | SparseArray  # (R, m), as in `Changes`.
    kept_weight: Array  # (R, 1), and NaN for a replicate that keeps none.

    @classmethod
    def of(cls, sample: Sample, changes: Changes, rows: Array, positions: Array) -> "_Subgroup":
        rows = rows[positions]
        weights = np.ones(len(rows)) if sample.weights is None else sample.weights[rows]
        gone = changes.gone if len(rows) == sample.n_rows else changes.gone[:, rows]
        kept_weight = weights.sum() - gone @ weights
        kept_weight[kept_weight <= 1e-12 * weights.sum()] = np.nan
        return cls(slice_if_consecutive(positions), weights, gone, kept_weight[:, None])

    @property
    def is_dense(self) -> bool:
        return isinstance(self.gone, np.ndarray)

    @cached_property
    def deletions(self) -> tuple[Index, Index, SparseArray]:
        """Each deletion's replicate and row, and a matrix that sums their weights by replicate."""
        entries = sparse.coo_array(self.gone)
        summing = indicators(entries.row, self.gone.shape[0]).T.multiply(self.weights[entries.col])
        return slice_if_in_order(entries.row), slice_if_in_order(entries.col), summing.tocsr()

    def kept_weights(self, replicates: Array) -> Array:
        """(B, m): the weight that each of these replicates gives each row."""
        gone: Any = self.gone[replicates]
        if not self.is_dense:
            gone = gone.toarray()
        return np.asarray((1 - gone) * self.weights)


class _Mean:
    """The mean response of one subgroup in one scenario, at the anchor and in each replicate."""

    def __init__(
        self, response: _Response, subgroup: _Subgroup, basis: Array, theta: Array, delta: Array
    ) -> None:
        self.response = response
        self.subgroup = subgroup
        self.basis = basis  # (m, q)
        self.delta = delta  # (R, K, q)
        # This is (m, K), with the rows adjacent in memory. That makes a softmax much quicker.
        self.eta = (theta @ basis.T).T
        self.values = response.function(self.eta)  # (m, C)
        self.value = np.average(self.values, axis=0, weights=subgroup.weights)

    def exact(self, replicates: Array) -> Array:
        """The (B, C) shifts of these replicates, each by a pass over the rows."""
        n_rows, n_predictors = self.eta.shape
        shifts = np.empty((len(replicates), len(self.value)))
        for batch in batch_slices(len(replicates), max(4 * BATCH_ELEMENTS // self.eta.size, 1)):
            chosen = replicates[batch]
            moves = self.delta[chosen].reshape(-1, self.basis.shape[1]) @ self.basis.T
            moves = moves.reshape(len(chosen), n_predictors, n_rows).swapaxes(1, 2)
            deviations = self.response.function(self.eta + moves) - self.value
            weights = self.subgroup.kept_weights(chosen)
            shifts[batch] = (weights[:, None] @ deviations)[:, 0]
        return np.asarray(shifts / self.subgroup.kept_weight[replicates])

    @cached_property
    def expanded(self) -> Array:
        """The (R, C) shifts of all the replicates, to second order."""
        weights = self.subgroup.weights
        gradient, second = self.response.derivatives(self.eta, self.values)
        replicates, rows, summing = self.subgroup.deletions
        own_moves = np.einsum("iq,ikq->ik", self.basis[rows], self.delta[replicates])

        # Each term of the expansion is summed over all rows, and over the deleted ones.
        own = self.values[rows] - self.value + np.einsum("ick,ik->ic", gradient[rows], own_moves)
        weighted = (gradient * weights[:, None, None]).reshape(len(weights), -1)
        mean_gradient = (weighted.T @ self.basis).reshape(len(self.value), -1)
        totals = self.delta.reshape(len(self.delta), -1) @ mean_gradient.T
        for (k, j), derivative in second.items():
            half = derivative / 2 if k == j else derivative  # A mixed pair stands for two.
            own += half[rows] * (own_moves[:, k] * own_moves[:, j])[:, None]
            for output in range(len(self.value)):
                totals[:, output] += self._quadratic_form(weights * half[:, output], k, j)
        return np.asarray((totals - summing @ own) / self.subgroup.kept_weight)

    @cached_property
    def squared_moves(self) -> Array:
        """(R,): the weighted sum of squares of each replicate's moves of the predictors."""
        gram = self._gram(self.subgroup.weights)
        return np.asarray(sum(_row_forms(each, gram, each) for each in self.delta.swapaxes(0, 1)))

    def _quadratic_form(self, weights: Array, k: int, j: int) -> Array:
        """(R,): the weighted sum over the rows of the move of predictor k times that of j."""
        return _row_forms(self.delta[:, k], self._gram(weights), self.delta[:, j])

    def _gram(self, weights: Array) -> Array:
        gram = np.zeros((self.basis.shape[1],) * 2)
        for batch in batch_slices(len(weights), BATCH_ELEMENTS // (4 * len(gram)) + 256):
            rows = self.basis[batch]
            gram += rows.T @ (rows * weights[batch, None])
        return gram


def _row_forms(left: Array, matrix: Array, right: Array) -> Array:
    """left[r] @ matrix @ right[r] for each r, in batches that stay in the processor's cache."""
    batches = batch_slices(len(left), BATCH_ELEMENTS // (4 * len(matrix)) + 256)
    return np.concatenate([np.einsum("rq,rq->r", left[at] @ matrix, right[at]) for at in batches])


def _contrast_shifts(mean: _Mean, baseline: _Mean | None) -> tuple[Array, Array]:
    """The (C,) value of a mean less its baseline, and the (R, C) shifts from it."""

    def contrasted(read: Callable[[_Mean], Array]) -> Array:
        return read(mean) if baseline is None else difference(read(mean), read(baseline))

    def exact(replicates: Array) -> Array:
        return contrasted(lambda each: each.exact(replicates))

    value = contrasted(lambda each: each.value)
    n_replicates = len(mean.delta)
    if mean.subgroup.is_dense or n_replicates * mean.eta.size <= BATCH_ELEMENTS:
        return value, exact(np.arange(n_replicates))

    shifts = contrasted(lambda each: each.expanded)
    if not mean.response.is_linear:
        squared_moves = mean.squared_moves
        if baseline is not None:
            squared_moves = squared_moves + baseline.squared_moves
        shifts = _refined(shifts, np.abs(squared_moves) ** 1.5, exact)
    return value, shifts


def _refined(expanded: Array, cubes: Array, exact: Callable[[Array], Array]) -> Array:
    """The shifts, with exact ones in place of as many as the promised accuracy needs.

    The expansion's error grows as the cube of a replicate's move. Exact passes for replicates
    with moves of every size show the constant, and so the errors of all the others.
    """
    shifts = expanded.copy()
    pending = np.argsort(-cubes)
    pending = pending[cubes[pending] > 0]
    # These ranks are 0, 1, 3, 15, 63 and so on.
    ranks = np.unique(np.append(1, 4 ** np.arange(12) - 1))
    chosen = ranks[ranks < len(pending)]
    error_per_cube = np.zeros(shifts.shape[1])

    while len(chosen):
        replicates = pending[chosen]
        pending = np.delete(pending, chosen)
        shifts[replicates] = exact(replicates)
        scale = np.sqrt(np.nansum(shifts**2, axis=0))

        # An error that every replicate could have without harm may be mere rounding.
        harmless = _MAX_ERROR_NORM / 2 * scale / np.sqrt(len(shifts))
        errors = np.abs(shifts[replicates] - expanded[replicates]) - harmless
        observed = np.nan_to_num(errors / cubes[replicates, None]).max(axis=0)
        error_per_cube = np.maximum(error_per_cube, observed)

        rate = np.max(error_per_cube / np.where(scale > 0, scale, np.inf))
        predicted = rate * cubes[pending][::-1]
        is_too_much = np.cumsum(predicted**2) > _MAX_ERROR_NORM**2
        is_too_much |= np.cumsum(predicted) > _MAX_ERROR_SUM
        chosen = np.arange(np.count_nonzero(is_too_much))
    return shifts
