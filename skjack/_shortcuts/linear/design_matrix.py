"""The last step's columns in every replicate, as one fixed basis and a small mixture of it.

Every replicate is solved in the anchor's coordinates, theta. A column whose scale moves then
changes nothing but its penalty, and an offset only the intercept. The columns' other terms add
vectors to the basis, on which theta acts through `to_basis`.
"""

import numpy as np
from scipy import sparse

from ..._batches import BATCH_ELEMENTS, batch_slices, slice_if_consecutive
from ..._schemes.changes import indicators
from ..._typing import Array, SparseArray
from ..steps.table import Table, Term, distinct_vectors
from .downdate import times
from .matrices import Matrix, sparse_if_quicker

_BATCH_SIZE = 4096
_MAX_DENSE_WIDTH = 100  # Up to this width, BLAS sums the terms quicker than a sparse product.


class DesignMatrix:
    """The matrix that the last step is fitted to, and how each replicate's differs from it.

    `A` holds the anchor's columns less their centre, and then ones for an intercept. `basis` is
    `A` and then the vectors of the terms. The weights `w` are given if `A` is to be centred,
    which needs an intercept without a penalty. In a sparse matrix, only the columns that are
    mostly not 0 are centred.
    """

    def __init__(
        self, table: Table, has_intercept: bool, w: Array | None, may_be_sparse: bool = False
    ) -> None:
        features = sparse_if_quicker(table) if may_be_sparse else table.matrix
        moves = table.moves
        n_rows, n_features = features.shape
        self.n_features: int = n_features
        self.has_intercept = has_intercept
        self.width: int = n_features + 1 if has_intercept else n_features
        self.is_centred = w is not None
        self.centre = np.zeros(n_features) if w is None else w @ features / w.sum()

        self.absent = {j: move.absent for j, move in moves.items() if move.absent is not None}
        self.rescaled = [j for j, move in moves.items() if np.ndim(move.scale + move.offset)]
        affine = [np.broadcast_arrays(moves[j].scale, moves[j].offset) for j in self.rescaled]
        self._scales = [scale for scale, _ in affine]
        self._offsets = [offset for _, offset in affine]

        terms = table.terms
        if not self.is_centred:  # No free intercept takes up the offsets, so each becomes a term.
            ones = np.ones(n_rows)
            for j, (scale, offset) in zip(self.rescaled, affine):
                if offset.any():
                    terms.append((j, Term(ones, offset / scale)))

        vectors, places = distinct_vectors(terms)
        self.is_sparse: bool = sparse.issparse(features)
        build = self._sparse_basis if self.is_sparse else self._dense_basis
        self.basis: Matrix = build(features, vectors)
        self.A: Matrix = self.basis[:, : self.width] if vectors else self.basis

        self.has_terms = bool(terms)
        self.term_columns = np.array([j for j, _ in terms], dtype=np.intp)
        self._term_weights = [term.weight for _, term in terms]
        self._term_vectors = self.width + places
        self._sum_by_vector = _summing_matrix(self._term_vectors, self.basis.shape[1])
        self._sum_by_column = _summing_matrix(self.term_columns, self.width)

    def _dense_basis(self, features: Array, vectors: list[Array]) -> Array:
        n_rows, n_features = features.shape
        basis = np.empty((n_rows, self.width + len(vectors)))
        # NumPy is slow on short rows. So each batch is first copied, and then centred as one long
        # vector while it is in the processor's cache. That also turns the intercept's 0 into 1.
        batch_size = min(BATCH_ELEMENTS // 4 // basis.shape[1] + 1, n_rows)
        centres = np.zeros((batch_size, basis.shape[1]))
        centres[:, :n_features] = self.centre
        centres[:, n_features : self.width] = -1
        for rows in batch_slices(n_rows, batch_size):
            batch = basis[rows]
            batch[:, :n_features] = features[rows]
            batch[:, n_features:] = 0
            batch -= centres[: len(batch)]
        for place, vector in enumerate(vectors, self.width):
            basis[:, place] = vector
        return basis

    def _sparse_basis(self, features: SparseArray, vectors: list[Array]) -> SparseArray:
        """This also sets `centre` to 0 in the columns that centring would fill."""
        n_rows = features.shape[0]
        n_nonzero = np.bincount(features.indices, minlength=self.n_features)
        self.centre[n_nonzero < n_rows / 2] = 0
        ones = sparse.csr_array(np.ones((n_rows, 1)))
        blocks = [features - ones @ sparse.csr_array(self.centre[None])]
        if self.has_intercept:
            blocks.append(ones)
        blocks += [sparse.csr_array(vector[:, None], dtype=np.float64) for vector in vectors]
        return sparse.csr_array(sparse.hstack(blocks, format="csr"))

    def scales(self, replicates: Array) -> Array:
        """Each column's scale, as (B, 1, width). A replicate's coefficient is theta over this."""
        if not self.rescaled:
            return np.ones((1, 1, self.width))
        scales = np.ones((len(replicates), 1, self.width))
        scales[:, 0, self.rescaled] = _gathered(self._scales, replicates)
        return scales

    def weights(self, replicates: Array) -> Array | None:
        """The weight of each term in these replicates, as (B, 1, terms), if there are terms."""
        return _gathered(self._term_weights, replicates)[:, None] if self.has_terms else None

    def to_basis(self, shifts: Array, theta: Array, weights: Array | None) -> Array:
        """What (B, J, width) shifts from theta are, as coefficients of the basis."""
        if weights is None:
            return shifts
        in_basis = _times(self._sum_by_vector, (theta + shifts)[..., self.term_columns] * weights)
        in_basis[..., : self.width] += shifts
        return in_basis

    def from_basis(self, gradients: Array, weights: Array | None) -> Array:
        """A gradient in the basis, as one in theta."""
        if weights is None:
            return gradients
        mixed = _times(self._sum_by_column, gradients[..., self._term_vectors] * weights)
        return np.asarray(mixed + gradients[..., : self.width])

    def coefficients(self, theta: Array) -> Array:
        """The anchor's own coefficients, and then its intercept, for this theta."""
        coefficients = theta.copy()
        if self.is_centred:
            coefficients[:, -1] -= theta[:, :-1] @ self.centre
        return coefficients

    def all_as_coefficients(self, shifts: Array, theta: Array) -> None:
        """`as_coefficients` for all the replicates, in batches that keep the temporaries small."""
        for batch in batch_slices(len(shifts), _BATCH_SIZE):
            self.as_coefficients(shifts[batch], theta, np.arange(batch.start, batch.stop))

    def as_coefficients(self, shifts: Array, theta: Array, replicates: Array) -> None:
        """Turn shifts of theta into shifts of each replicate's own coefficients, in place."""
        if self.is_centred:
            shifts[..., -1] -= times(shifts, np.append(self.centre, 0)[:, None])[..., 0]
        if self.rescaled:
            scales = self.scales(replicates)
            shifts -= theta * (scales - 1)
            shifts /= scales
        if self.rescaled and self.is_centred:
            offsets = _gathered(self._offsets, replicates)
            shifts[..., -1] -= np.einsum(
                "bjp,bp->bj", (theta + shifts)[..., self.rescaled], offsets
            )


def _gathered(columns: list[Array], replicates: Array) -> Array:
    """These replicates' entries of each column, as (B, columns)."""
    index = slice_if_consecutive(replicates)
    return np.array([column[index] for column in columns]).T


def _summing_matrix(places: Array, width: int) -> Array | SparseArray:
    """The (terms, width) matrix that adds up the terms which have the same place."""
    return np.eye(width)[places] if width <= _MAX_DENSE_WIDTH else indicators(places, width)


def _times(matrix: Array | SparseArray, stack: Array) -> Array:
    """`stack @ matrix`, for a dense or a sparse matrix."""
    flat = stack.reshape(-1, stack.shape[2])
    product = (matrix.T @ flat.T).T if sparse.issparse(matrix) else flat @ matrix
    return np.asarray(product).reshape(*stack.shape[:2], -1)
