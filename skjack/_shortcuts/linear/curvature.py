"""Each row's second and third derivatives in its K linear predictors, times the row's weight.

Most losses have one predictor, and then each derivative is one number a row. The multinomial's
would be K^2 and K^3 numbers, so they are never held for all the rows. They follow from the class
probabilities p, as the cumulants of the class (McCullagh and Nelder, 1989, chapter 5). If the
classes' predictors move by u, and c = u - p @ u, the slopes change by

    p c                       to first order, and by half of
    p (c^2 - p @ c^2)         to second order.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations_with_replacement

import numpy as np

from ..._typing import Array, Index
from .matrices import Matrix, gram, grams, row_forms, row_matrices


class Curvature(ABC):
    """The derivatives. `rows` is (B, m) where `moves`, of the predictors, is (B, K, m)."""

    @property
    @abstractmethod
    def n_predictors(self) -> int:
        """K."""

    @property
    @abstractmethod
    def diagonal(self) -> Array:
        """The second derivative in each single predictor, as (K, rows)."""

    @cached_property
    def trace(self) -> Array:
        """The sum of those, for each row."""
        return np.asarray(self.diagonal[0] if self.n_predictors == 1 else self.diagonal.sum(axis=0))

    @abstractmethod
    def at(self, rows: Index) -> Array:
        """These rows' second derivatives, as a fresh (..., K, K) array."""

    @abstractmethod
    def hessian(self, A: Matrix, factors: Array | float = 1.0, rows: Index = slice(None)) -> Array:
        """The Hessian of these rows' losses times the factors, in K blocks of A's columns.

        `A` and `factors` have those rows alone.
        """

    @abstractmethod
    def slope_changes(self, rows: Array, moves: Array) -> Array:
        """How the rows' slopes change with these moves, to first order."""

    @abstractmethod
    def bends(self, rows: Array, moves: Array) -> Array:
        """The third derivative applied twice to the moves, which is twice their second order."""

    @abstractmethod
    def summed_bends(self, A: Matrix, outer_sum: Array) -> Array:
        """The (K, rows) sum of all rows' bends under many shifts d, from the sum of d d'."""

    @abstractmethod
    def thirds(self, rows: slice) -> Array:
        """The third derivatives in the predictors i <= j <= k, as (triples, rows)."""


def triples(n_predictors: int) -> Array:
    """The (3, triples) predictors of the lines of `Curvature.thirds`."""
    return np.array(list(combinations_with_replacement(range(n_predictors), 3))).T


@dataclass(frozen=True, eq=False)
class OnePredictor(Curvature):
    """The derivatives of a loss that has one predictor. The third is found at its first use."""

    second: Array
    find_third: Callable[[], Array]

    @cached_property
    def _third(self) -> Array:
        return self.find_third()

    @property
    def n_predictors(self) -> int:
        return 1

    @property
    def diagonal(self) -> Array:
        return self.second[None]

    def at(self, rows: Index) -> Array:
        return np.array(self.second[rows][..., None, None])

    def hessian(self, A: Matrix, factors: Array | float = 1.0, rows: Index = slice(None)) -> Array:
        return gram(A, self.second[rows] * factors)

    def slope_changes(self, rows: Array, moves: Array) -> Array:
        return np.asarray(moves * self.second[rows][:, None])

    def bends(self, rows: Array, moves: Array) -> Array:
        return np.asarray(self._third[rows][:, None] * moves**2)

    def summed_bends(self, A: Matrix, outer_sum: Array) -> Array:
        return np.asarray(self._third * row_forms(A, outer_sum))[None]

    def thirds(self, rows: slice) -> Array:
        return self._third[None, rows]


@dataclass(frozen=True, eq=False)
class OfClasses(Curvature):
    """The derivatives of the multinomial loss, whose K predictors are contrasts of C classes'."""

    proba: Array  # (rows, C)
    w: Array
    contrasts: Array  # (K, C)

    @property
    def n_predictors(self) -> int:
        return len(self.contrasts)

    @cached_property
    def diagonal(self) -> Array:
        means = self.contrasts @ self.proba.T
        variances = self.contrasts**2 @ self.proba.T - means**2
        return np.asarray(variances.clip(0) * self.w)

    def at(self, rows: Index) -> Array:
        proba = self.proba[rows]
        spread = self.contrasts - (proba @ self.contrasts.T)[..., None]
        weighted = spread * (proba * self.w[rows][..., None])[..., None, :]
        return np.asarray(weighted @ spread.swapaxes(-1, -2))

    def hessian(self, A: Matrix, factors: Array | float = 1.0, rows: Index = slice(None)) -> Array:
        # The block of two different classes weighs the rows by -p[c] p[d]. The blocks of one class
        # sum to 0, which gives its own without the cancellation in p (1 - p).
        proba = self.proba[rows]
        w = self.w[rows] * factors
        n_predictors, n_classes = self.contrasts.shape
        first, second = np.triu_indices(n_classes, 1)

        def weights_of(some: slice) -> Array:
            of_classes = np.ascontiguousarray(proba[some].T)
            return np.asarray((of_classes * -w[some])[first] * of_classes[second])

        width = A.shape[1]
        blocks = np.zeros((n_classes, n_classes, width * width))
        blocks[first, second] = grams(A, weights_of, len(first)).reshape(len(first), -1)
        blocks[second, first] = blocks[first, second]
        blocks[np.diag_indices(n_classes)] = -blocks.sum(axis=1)

        blocks = self.contrasts @ blocks.reshape(n_classes, -1)
        blocks = self.contrasts @ blocks.reshape(n_predictors, n_classes, -1)
        blocks = blocks.reshape(n_predictors, n_predictors, width, width)
        return np.asarray(blocks.swapaxes(1, 2).reshape(n_predictors * width, -1))

    def _centred(self, rows: Array, moves: Array) -> tuple[Array, Array]:
        """p and c of the module's formulas, as (B, m, C)."""
        proba = self.proba[rows]
        u = np.tensordot(moves, self.contrasts, axes=(1, 0))
        return proba, u - np.sum(proba * u, axis=2, keepdims=True)

    def _as_slopes(self, rows: Array, of_classes: Array) -> Array:
        """From the classes' (B, m, C) changes to the predictors' weighted (B, K, m) ones."""
        changes = np.tensordot(of_classes * self.w[rows][..., None], self.contrasts, axes=(2, 1))
        return changes.swapaxes(1, 2)

    def slope_changes(self, rows: Array, moves: Array) -> Array:
        proba, centred = self._centred(rows, moves)
        return self._as_slopes(rows, proba * centred)

    def bends(self, rows: Array, moves: Array) -> Array:
        proba, centred = self._centred(rows, moves)
        return self._as_slopes(rows, _deviations(proba, centred**2))

    def summed_bends(self, A: Matrix, outer_sum: Array) -> Array:
        # With S the sum of a row's u u', the sum of its c^2 is diag(S) - 2 S p + p' S p. The last
        # term is the same for every class, and so drops out of the deviations.
        squares = np.empty_like(self.proba)
        for rows, of_predictors in row_matrices(A, outer_sum):
            halves = np.tensordot(of_predictors, self.contrasts, axes=1)
            diagonal = np.einsum("kc,nkc->nc", self.contrasts, halves)
            times_proba = np.einsum("nkc,nc->nk", halves, self.proba[rows]) @ self.contrasts
            squares[rows] = diagonal - 2 * times_proba
        return np.asarray(self.contrasts @ _deviations(self.proba, squares).T * self.w)

    def thirds(self, rows: slice) -> Array:
        # This is the third central moment of the contrasts, from their raw moments.
        i, j, k = self._triples
        contrasts = self.contrasts
        proba = self.proba[rows].T
        mean = contrasts @ proba
        second = (contrasts[:, None] * contrasts) @ proba
        third = (contrasts[i] * contrasts[j] * contrasts[k]) @ proba
        third -= (second[i, j] - 2 * mean[i] * mean[j]) * mean[k]
        third -= second[i, k] * mean[j] + second[j, k] * mean[i]
        return np.asarray(third * self.w[rows])

    @cached_property
    def _triples(self) -> Array:
        return triples(self.n_predictors)


def _deviations(proba: Array, values: Array) -> Array:
    """p (values - p @ values), with the classes on the last axis."""
    return np.asarray(proba * (values - np.sum(proba * values, axis=-1, keepdims=True)))
