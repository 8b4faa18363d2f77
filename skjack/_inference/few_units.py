"""Hansen's interval, for a coefficient that only a few units inform.

Write the coefficient as w @ y, and its shift without unit g as delta[g] @ y. With the matrix
G[g, h] = delta[g] @ delta[h], the interval is the estimate +- t(K) sqrt(sum(shifts**2)) / a, where

    K = trace(G)**2 / trace(G @ G)        a = sqrt(trace(G) / (w @ w))

(Hansen, "Jackknife Standard Errors for Clustered Regression", 2025). Neither depends on y.

Q is the design matrix in coordinates in which the penalised Hessian is the identity, so the hat
matrix is Q Q', and w = Q @ direction. With Q[g] the rows of unit g,

    u[g]    = inv(I - Q[g] Q[g]') w[g]
    b[g]    = Q[g]' u[g]
    G[g, h] = (u[g] @ u[g] if g == h else 0) - b[g] @ (2 I - Q'Q) @ b[h]
"""

from functools import cached_property

import numpy as np

from .._batches import BATCH_ELEMENTS, batch_slices, concatenated_ranges, positions_by_key
from .._typing import Array
from .white_rows import WhiteRows

# The diagonal of G alone overstates K. Where it gives more than this, K is not worked out.
MAX_DIAGONAL_DF = 12
_MAX_UNITS_IN_FULL = 256  # Up to here, all of G is formed.
_N_LARGEST_UNITS = 64  # Beyond, G is formed for these, and taken to be diagonal for the others.
_MIN_SLACK = 1e-8  # With a leverage this close to 1, a direction rests on the unit alone.
_MIN_SCREENED_SLACK = 0.02


def df_and_scale(Q: WhiteRows, gram: Array, directions: Array, sizes: Array) -> tuple[Array, Array]:
    """K and a for each column of `directions`. K is infinite where it is plainly large.

    The rows come unit after unit, `sizes` has each unit's number of them, and `gram` is Q'Q.
    """
    units = _Units(Q, sizes, gram)
    df = np.full(directions.shape[1], np.inf)
    scale = np.ones(directions.shape[1])
    for batch in batch_slices(len(df), 16 * BATCH_ELEMENTS // (sizes.sum() * Q.depth) + 1):
        w = Q.times(directions[:, batch])
        shares = units.sums(w * w)
        variances = shares.sum(axis=0)
        # A unit of high leverage has a larger shift than its share of w @ w suggests.
        inflated = shares / np.maximum(1 - units.leverages, _MIN_SCREENED_SLACK)[:, None]
        is_suspect = np.fmin(_diagonal_df(shares), _diagonal_df(inflated)) < MAX_DIAGONAL_DF
        suspects = np.flatnonzero(is_suspect)
        if len(suspects) == 0:
            continue

        largest = [units.largest(each) for each in inflated.T[suspects]]
        u = units.without_own_leverage(w[:, suspects], np.unique(np.concatenate(largest)))
        for j, chosen, own_u in zip(suspects, largest, u.T.copy()):
            trace, trace_of_square = units.traces(own_u, chosen)
            variance = variances[j]
            if trace > _MIN_SLACK * variance:  # Otherwise the fit has no residuals to go by.
                df[batch.start + j] = trace**2 / trace_of_square
                scale[batch.start + j] = np.sqrt(trace / variance)
    return df, scale


def _diagonal_df(diagonals: Array) -> Array:
    return np.asarray(diagonals.sum(axis=0) ** 2 / np.einsum("gk,gk->k", diagonals, diagonals))


class _Units:
    """The rows of Q, in consecutive runs that each form a unit."""

    def __init__(self, Q: WhiteRows, sizes: Array, gram: Array) -> None:
        self.Q = Q
        self.sizes = sizes
        self.starts = np.cumsum(sizes) - sizes
        self.are_rows = len(sizes) == sizes.sum() * Q.depth
        self.gram = gram
        self.batch_size = (BATCH_ELEMENTS // len(gram) + 256) // Q.depth + 32

        rows = np.arange(sizes.sum())
        whitened = (Q.of_rows(rows[batch]) for batch in batch_slices(len(rows), self.batch_size))
        self.leverages = self.sums(np.hstack([np.einsum("nr,nr->n", Q, Q) for Q in whitened]))

    @cached_property
    def middle(self) -> Array:
        """What G has between b[g] and b[h]."""
        return self.Q.before_root(2 * np.eye(len(self.gram)) - self.gram)

    def sums(self, values: Array) -> Array:
        """The sums of some values over each unit's rows of Q."""
        if self.are_rows:
            return values
        if self.sizes.max() == 1:  # This is several times as quick as the general way.
            by_unit = values.reshape(len(self.sizes), self.Q.depth, *values.shape[1:])
            return np.asarray(np.einsum("gk...->g...", by_unit))
        return np.add.reduceat(values, self.starts * self.Q.depth)

    def largest(self, diagonal: Array) -> Array:
        """The units for which G is formed."""
        if len(diagonal) <= _MAX_UNITS_IN_FULL:
            return np.arange(len(diagonal))
        return np.argpartition(diagonal, -_N_LARGEST_UNITS)[-_N_LARGEST_UNITS:]

    def without_own_leverage(self, w: Array, chosen: Array) -> Array:
        """u, from w. A group that is not among the chosen has too little leverage to matter."""
        if self.are_rows:
            slack = 1 - self.leverages[:, None]
            return np.asarray(w / np.where(slack > _MIN_SLACK, slack, np.inf))

        u = w.copy()
        depth = self.Q.depth
        for same_size in positions_by_key(self.sizes[chosen]):
            size = self.sizes[chosen[same_size[0]]]
            for batch in batch_slices(len(same_size), self.batch_size // size + 1):
                starts = self.starts[chosen[same_size[batch]], None]
                rows_of_Q = starts * depth + np.arange(size * depth)
                blocks = self.Q.of_rows(np.ravel(starts + np.arange(size)))
                leverages, axes = _own_leverages(blocks.reshape(*rows_of_Q.shape, -1))
                slack = 1 - leverages[..., None]
                growth = 1 / np.where(slack > _MIN_SLACK, slack, np.inf) - 1
                u[rows_of_Q] += axes @ (growth * (axes.swapaxes(1, 2) @ w[rows_of_Q]))
        return u

    def traces(self, u: Array, chosen: Array) -> tuple[float, float]:
        """The traces of G and of G @ G, for one coefficient."""
        sizes = self.sizes[chosen]
        rows = concatenated_ranges(self.starts[chosen], sizes)
        squares = self.sums(u * u)
        G = np.diag(squares[chosen]) - self.Q.products(u, rows, sizes, self.middle)

        if self.are_rows:
            squares = squares * (1 - self.leverages)
        squares[chosen] = 0  # What is left is the diagonal of the other units.
        return float(np.trace(G) + squares.sum()), float(np.sum(G * G) + squares @ squares)


def _own_leverages(blocks: Array) -> tuple[Array, Array]:
    """The eigenvalues and eigenvectors of each Q[g] Q[g]', of which any that are 0 may be left out.

    `blocks` is (units, rows, coefficients).
    """
    if blocks.shape[1] <= blocks.shape[2]:
        values, vectors = np.linalg.eigh(blocks @ blocks.swapaxes(1, 2))
        return values, vectors
    left, singular, _ = np.linalg.svd(blocks, full_matrices=False)
    return singular**2, left
