"""A design matrix Q in coordinates in which the penalised Hessian is the identity.

Q is dense even if the model's own columns are not, so a large one is kept as its factors.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from .._batches import concatenated_ranges
from .._typing import Array, SparseArray


class WhiteRows(ABC):
    """Q = F root. Each row of the sample is `depth` consecutive rows of Q."""

    depth = 1

    @abstractmethod
    def times(self, directions: Array) -> Array:
        """Q @ directions."""

    @abstractmethod
    def of_rows(self, rows: Array) -> Array:
        """The rows of Q that these rows of the sample have."""

    @abstractmethod
    def before_root(self, matrix: Array) -> Array:
        """The matrix M for which Q matrix Q' = F M F'."""

    @abstractmethod
    def products(self, u: Array, rows: Array, sizes: Array, matrix: Array) -> Array:
        """b[g] @ matrix @ b[h], where b[g] sums u times the rows of F over the unit g.

        The units have these rows of the sample, so many each.
        """


@dataclass(frozen=True, eq=False)
class DenseRows(WhiteRows):
    """Q itself."""

    Q: Array

    def times(self, directions: Array) -> Array:
        return np.asarray(self.Q @ directions)

    def of_rows(self, rows: Array) -> Array:
        return self.Q.take(rows, axis=0)

    def before_root(self, matrix: Array) -> Array:
        return matrix

    def products(self, u: Array, rows: Array, sizes: Array, matrix: Array) -> Array:
        b = _unit_sums(self.Q[rows] * u[rows, None], sizes)
        return np.asarray(b @ matrix @ b.T)


@dataclass(frozen=True, eq=False)
class SparseRows(WhiteRows):
    """F is sparse."""

    F: SparseArray
    root: Array

    def times(self, directions: Array) -> Array:
        return np.asarray(self.F @ (self.root @ directions))

    def of_rows(self, rows: Array) -> Array:
        return np.asarray(self.F[rows] @ self.root)

    def before_root(self, matrix: Array) -> Array:
        return np.asarray(self.root @ matrix @ self.root.T)

    def products(self, u: Array, rows: Array, sizes: Array, matrix: Array) -> Array:
        # b is a dense table of only the columns that these rows have.
        starts = self.F.indptr[rows]
        n_entries = self.F.indptr[rows + 1] - starts
        entries = concatenated_ranges(starts, n_entries)
        columns, places = np.unique(self.F.indices[entries], return_inverse=True)
        units = np.repeat(np.repeat(np.arange(len(sizes)), sizes), n_entries)
        values = self.F.data[entries] * np.repeat(u[rows], n_entries)
        sums = np.bincount(units * len(columns) + places, values, len(sizes) * len(columns))
        b = sums.reshape(len(sizes), len(columns))
        return np.asarray(b @ matrix.take(columns[:, None] * len(matrix) + columns) @ b.T)


class RowsOfClasses(WhiteRows):
    """A multinomial's row a counts as K rows of least squares, which are kron(factors[k], a).

    `factors` is (rows, K, K), and each row's factors' factors is its curvature.
    """

    def __init__(self, A: Array, factors: Array, root: Array) -> None:
        self.A = A
        self.factors = factors
        self.root = root
        self.depth = factors.shape[1]

    def _times(self, rows: Array | slice, shifts: Array) -> Array:
        """F @ shifts for these rows. The predictors come first, which takes K times less work."""
        by_column = shifts.reshape(self.depth, self.A.shape[1], -1)
        predictors = (self.A[rows] @ by_column).swapaxes(0, 1)
        return np.asarray(self.factors[rows] @ predictors).reshape(-1, shifts.shape[1])

    def times(self, directions: Array) -> Array:
        return self._times(slice(None), self.root @ directions)

    def of_rows(self, rows: Array) -> Array:
        return self._times(rows, self.root)

    def before_root(self, matrix: Array) -> Array:
        return np.asarray(self.root @ matrix @ self.root.T)

    def products(self, u: Array, rows: Array, sizes: Array, matrix: Array) -> Array:
        slopes = np.einsum("na,nak->nk", u.reshape(-1, self.depth)[rows], self.factors[rows])
        b = _unit_sums((slopes[:, :, None] * self.A[rows, None]).reshape(len(rows), -1), sizes)
        return np.asarray(b @ matrix @ b.T)


def _unit_sums(values: Array, sizes: Array) -> Array:
    """The sums of consecutive runs of rows that have these sizes."""
    if len(sizes) == len(values):
        return values
    return np.add.reduceat(values, np.cumsum(sizes) - sizes)
