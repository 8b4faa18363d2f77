"""The third-derivative term of the gradient's expansion, and a bound on what comes after it.

    T[d, d] = sum(i) a[i] s''[i] (a[i] @ d)^2

is a quadratic form in the shift d, whose coefficients sum s'' a a a over the rows. That *cube* is
formed once. Each replicate then multiplies it by the products of the pairs of its shift's entries,
at a cost that does not depend on the rows.
"""

from abc import ABC, abstractmethod
from itertools import permutations

import numpy as np
from scipy import sparse

from ..._batches import batch_slices
from ..._schemes.changes import Batch
from ..._typing import Array
from .budget import Budget
from .curvature import triples
from .downdate import dot_rows, times
from .expansion import Loss
from .matrices import dense, gram, pair_places, pair_products, row_forms, scaled_rows
from .optimum import balanced_eigh

_MAX_DENSE_SIZE = 320  # The cube then takes 64 MiB.
_MAX_THIRDS_AT_ONCE = 2**19


def cubic_if_quicker(
    loss: Loss, n_replicates: int, n_passes: int, budget: Budget
) -> "Cubic | None":
    """The term, if it costs less for all the replicates than exact passes do for so many."""
    if loss.is_tiny or loss.family.bend == np.inf:
        return None
    if budget.costs is not None:
        cost = budget.costs.cubic(n_replicates)
        if loss.size > _MAX_DENSE_SIZE or cost > budget.costs.attempts_by_passes(n_passes):
            return None
        budget.spend(cost)
        return DenseCubic(loss)

    n_rows = len(loss.w)
    cost_of_passes = n_passes * loss.pass_cost
    if loss.is_sparse and len(loss.eta) == 1:
        row_sizes = np.diff(loss.basis.indptr).astype(float)
        n_entries = np.count_nonzero(loss.hessian) * row_sizes.mean()
        if 40 * np.sum(row_sizes**3) + 5 * n_entries * n_replicates < cost_of_passes:
            return SparseCubic(loss)
    dense_cost = loss.size**3 * (n_rows + n_replicates) / 10
    return (
        DenseCubic(loss) if loss.size <= _MAX_DENSE_SIZE and dense_cost < cost_of_passes else None
    )


class Cubic(ABC):
    """The term, and the bound.

    The bound uses coordinates z that are white for the rows' curvatures v. With h = |z|^2, a shift
    d moves a row's predictor by at most sqrt(h) |d|, so the remainder's norm is at most
    bend^2 |d|^2 sqrt(sum v h^2 (z d)^2) / 6.
    """

    h: Array
    sixth_moments: Array  # The sum of v h^2 z z'.

    def __init__(self, loss: Loss) -> None:
        self.loss = loss
        n_predictors = loss.curvature.n_predictors
        self.v = loss.curvature.trace

        metric = np.einsum(
            "kakb->ab",
            loss.hessian.reshape(n_predictors, -1, n_predictors, loss.size // n_predictors),
        )
        values, vectors, scale = balanced_eigh(metric)
        roots = np.sqrt(values[values > 1e-12])
        vectors = vectors[:, values > 1e-12]
        self.whiten = vectors / roots / scale[:, None]
        self.to_white = vectors * roots * scale[:, None]

    @abstractmethod
    def __call__(self, shifts: Array) -> Array:
        """The term's part in the gradient over all rows, for each of these shifts."""

    def of_rows(self, rows: Array, moves: Array) -> Array:
        """The term's part in the slopes of (B, m) rows, from their predictors' moves."""
        return self.loss.curvature.bends(rows, moves) / 2

    def remainder(self, batch: Batch, deleted: Array, shifts: Array) -> Array:
        """A bound on each replicate's error, as a share of its shift."""
        white = times(shifts, self.to_white)
        bend = self.loss.family.bend
        of_all_rows = np.einsum("bkp,bkp->b", times(white, self.sixth_moments), white)
        squared_moves = np.square(dot_rows(shifts, deleted)).sum(axis=1)
        of_deleted = (squared_moves * self.v[batch.rows] * self.h[batch.rows] ** 2).sum(axis=1)
        # The difference cannot be trusted below the rounding of float32.
        of_kept = np.maximum(of_all_rows - of_deleted, 1e-5 * of_all_rows)
        bound = bend**2 * np.sqrt(np.einsum("bkp,bkp->b", white, white) * of_kept) / 6

        # A growing cell adds its share of that. A large one's third derivative is also left out.
        for cell, growing, growth in self.loss.growths(batch):
            if self.loss.has_small_cells:
                flat = shifts[growing].reshape(len(growing), -1)
                in_cell = np.einsum("bp,bp->b", flat @ self.loss.of_cell(cell).hessian, flat)
                in_all = np.square(white[growing]).sum(axis=(1, 2))
                added = bound[growing] * np.sqrt(np.nan_to_num(in_cell / in_all))
            else:
                added = np.sqrt(1.5 * bound[growing])
            bound[growing] += np.abs(growth.ravel()) * added
        return np.asarray(bound)


class DenseCubic(Cubic):
    """The term at a cost of O(n p^3). It is a small correction, so it is computed in float32."""

    def __init__(self, loss: Loss) -> None:
        super().__init__(loss)
        n_predictors = loss.curvature.n_predictors
        rank = self.whiten.shape[1]
        of_triples = triples(n_predictors)
        n_triples = of_triples.shape[1]
        self.h = np.empty(len(self.v))
        min_batch_size = 64 if n_predictors == 1 else 256  # A larger cube is then read less often.
        self.batch_size = max(
            min_batch_size, 4 * loss.changes.max_batch_elements // (n_predictors * rank) ** 2
        )
        # `cube` sums the third derivatives times three entries of z.
        cube = np.zeros((n_triples * rank, rank * (rank + 1) // 2))
        self.sixth_moments = np.zeros((rank, rank))
        n_rows_at_once = self.batch_size * n_predictors**2
        if n_predictors > 1:
            n_rows_at_once = min(n_rows_at_once, _MAX_THIRDS_AT_ONCE // len(cube) + 64)
        for batch in batch_slices(len(self.v), n_rows_at_once):
            z = (self.whiten.T @ dense(loss.basis[batch]).T).astype(np.float32)
            thirds = loss.curvature.thirds(batch).astype(np.float32)
            cube += (thirds[:, None] * z).reshape(len(cube), -1) @ pair_products(z).T
            self.h[batch] = np.einsum("pn,pn->n", z, z)
            z *= (np.sqrt(self.v[batch]) * self.h[batch]).astype(np.float32)
            self.sixth_moments += z @ z.T

        # Each pair of the shift's entries is met once, and stands for two unless it is a square.
        first, second = np.triu_indices(n_predictors * rank)
        k, a = np.divmod(first, rank)
        j, b = np.divmod(second, rank)
        places = np.empty((n_predictors,) * 3, dtype=np.intp)
        for order in permutations(of_triples):  # The derivatives are the same in any order.
            places[order] = np.arange(n_triples)
        cube = cube.reshape(n_triples, rank, -1)[places[:, k, j], :, pair_places(rank)[a, b]]
        cube = cube.swapaxes(1, 2) * np.where((k == j) & (a == b), 0.5, 1)
        self.cube = cube.reshape(n_predictors * rank, -1).astype(np.float32)

    def __call__(self, shifts: Array) -> Array:
        white = times(shifts, self.to_white).reshape(len(shifts), -1)
        white = white.T.astype(np.float32, order="C")
        batches = batch_slices(len(shifts), self.batch_size)
        terms = np.hstack([self.cube @ pair_products(white[:, batch]) for batch in batches])
        return times(terms.T.reshape(*shifts.shape[:2], -1), self.to_white.T)


class SparseCubic(Cubic):
    """The term for one predictor, from only those columns that occur together in some row."""

    def __init__(self, loss: Loss) -> None:
        super().__init__(loss)
        basis = loss.basis
        self.h = row_forms(basis, self.whiten @ self.whiten.T)
        self.sixth_moments = self.whiten.T @ gram(basis, self.v * self.h**2) @ self.whiten

        # Row j of the cube is the upper half of the Hessian's derivative in coefficient j.
        columns = scaled_rows(basis, loss.curvature.thirds(slice(None))[0]).tocsc()
        slabs = []
        for start, stop in zip(columns.indptr[:-1], columns.indptr[1:]):
            rows = basis[columns.indices[start:stop]]
            slab = sparse.triu(rows.T @ scaled_rows(rows, columns.data[start:stop]))
            slabs.append(slab.reshape(1, -1))
        cube = sparse.csr_array(sparse.vstack(slabs))

        # Each pair of the shift's entries is met once, and stands for two unless it is a square.
        pairs, places = np.unique(cube.indices, return_inverse=True)
        self.first, self.second = np.divmod(pairs, loss.size)
        values = cube.data * np.where(self.first == self.second, 0.5, 1)[places]
        self.cube = sparse.csr_array((values, places, cube.indptr), shape=(loss.size, len(pairs)))

    def __call__(self, shifts: Array) -> Array:
        terms = np.empty_like(shifts)
        for batch in batch_slices(len(shifts), 2**16 // len(self.first) + 16):
            entries = shifts[batch, 0].T.copy()
            terms[batch, 0] = (self.cube @ (entries[self.first] * entries[self.second])).T
        return terms
