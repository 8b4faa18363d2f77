"""Sums and products over the rows of a design matrix, which may be dense or sparse."""

from collections.abc import Callable, Iterator
from typing import Any, TypeAlias

import numpy as np
from scipy import sparse

from ..._batches import BATCH_ELEMENTS, batch_slices
from ..._typing import Array
from ..steps.table import Table

Matrix: TypeAlias = Any  # An array, or a SciPy sparse array in rows.

# These were set by timing. A narrower, smaller or fuller matrix is quicker when it is dense.
_MIN_SPARSE_COLUMNS = 50
_MIN_SPARSE_ELEMENTS = 2**17
_MAX_SPARSE_FILL = 0.12
_MIN_WIDTH_FOR_SYMMETRY = 50  # A narrower product is too quick for symmetry to save much.
_MIN_GRAMS_TO_SHARE = 8  # For fewer, forming the products of the columns costs more than it saves.
_MAX_PRODUCT_ELEMENTS = 2**22  # These take 32 MiB.


def sparse_if_quicker(table: Table) -> Matrix:
    """The table's values in float64, as a sparse array if they are many and mostly 0."""
    matrix: Matrix = table.data if sparse.issparse(table.data) else table.matrix
    n_rows, n_columns = matrix.shape
    if n_columns >= _MIN_SPARSE_COLUMNS and n_rows * n_columns >= _MIN_SPARSE_ELEMENTS:
        n_nonzero = matrix.nnz if sparse.issparse(matrix) else np.count_nonzero(matrix)
        if n_nonzero <= _MAX_SPARSE_FILL * n_rows * n_columns:
            return sparse.csr_array(matrix, dtype=np.float64)
    return table.matrix


def dense(matrix: Matrix) -> Array:
    """The matrix as an array."""
    return np.asarray(matrix.toarray() if sparse.issparse(matrix) else matrix)


def scaled_rows(matrix: Matrix, factors: Array) -> Matrix:
    """The matrix with each row multiplied by its factor."""
    if not sparse.issparse(matrix):
        return matrix * factors[:, None]
    values = matrix.data * np.repeat(factors, np.diff(matrix.indptr))
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)


def squared(matrix: Matrix) -> Matrix:
    """Each entry's square."""
    return matrix * matrix


def gram(A: Matrix, weights: Array) -> Array:
    """The sum of weight a a' over the rows a of A."""
    if (weights == 1).all():
        return dense(A.T @ A)
    if sparse.issparse(A):
        return dense(A.T @ scaled_rows(A, weights))

    width = A.shape[1]
    # BLAS needs half the work for the product of a wide matrix with itself.
    uses_symmetry = width >= _MIN_WIDTH_FOR_SYMMETRY and weights.min(initial=0) >= 0
    total = np.zeros((width, width))
    for batch in batch_slices(len(A), BATCH_ELEMENTS // (width + 1) + max(256, 2 * width)):
        rows = A[batch]
        if uses_symmetry:
            rows = rows * np.sqrt(weights[batch, None])
            total += rows.T @ rows
        else:
            total += rows.T @ (rows * weights[batch, None])
    return total


def grams(A: Matrix, weights_of: Callable[[slice], Array], n_grams: int) -> Array:
    """A stack of Gram matrices. `weights_of` gives the (grams, rows) weights of some rows.

    Many of them share the products of the columns, and are then one large matrix product.
    """
    n_rows, width = A.shape
    if sparse.issparse(A) or n_grams < _MIN_GRAMS_TO_SHARE:
        total = np.zeros((n_grams, width, width))
        for rows in batch_slices(n_rows, _MAX_PRODUCT_ELEMENTS // n_grams + 1):
            some = A[rows]
            for each, weights in zip(total, weights_of(rows)):
                each += gram(some, weights)
        return total

    n_pairs = width * (width + 1) // 2
    sums = np.zeros((n_grams, n_pairs))
    for rows in batch_slices(n_rows, _batch_size(n_grams + n_pairs)):
        sums += weights_of(rows) @ pair_products(A[rows].T.copy()).T
    return sums.take(pair_places(width), axis=1)


def row_matrices(A: Matrix, matrix: Array) -> Iterator[tuple[slice, Array]]:
    """For batches of rows a, the (rows, K, K) forms a' M[k, l] a of a symmetric matrix's blocks.

    This is `grams` the other way round. Both a a' and the result are symmetric, so a quarter of
    the entries give them all.
    """
    n_rows, width = A.shape
    n_blocks = len(matrix) // width
    k, j = np.triu_indices(n_blocks)
    blocks = matrix.reshape(n_blocks, width, n_blocks, width)[k, :, j]
    places = pair_places(n_blocks)
    if sparse.issparse(A) or len(blocks) < _MIN_GRAMS_TO_SHARE:
        for rows in batch_slices(n_rows, _MAX_PRODUCT_ELEMENTS // n_blocks**2 + 1):
            yield rows, np.column_stack([row_forms(A[rows], each) for each in blocks])[:, places]
        return

    a, b = np.triu_indices(width)
    folded = (blocks[:, a, b] + blocks[:, b, a]) * np.where(a == b, 0.5, 1)
    for rows in batch_slices(n_rows, _batch_size(len(a) + n_blocks**2)):
        yield rows, (pair_products(A[rows].T.copy()).T @ folded.T).take(places, axis=1)


def _batch_size(per_row: int) -> int:
    """The rows of one product: about what fits the processor's cache, and enough for BLAS."""
    return max(4 * BATCH_ELEMENTS // per_row, min(256, _MAX_PRODUCT_ELEMENTS // per_row + 1))


def pair_products(vectors: Array) -> Array:
    """The elementwise product of each vector with itself and with each later one."""
    n_vectors = len(vectors)
    products = np.empty((n_vectors * (n_vectors + 1) // 2, vectors.shape[1]), vectors.dtype)
    start = 0
    for i, vector in enumerate(vectors):
        stop = start + n_vectors - i
        np.multiply(vectors[i:], vector, out=products[start:stop])
        start = stop
    return products


def pair_places(n_vectors: int) -> Array:
    """A symmetric matrix that says where `pair_products` has the product of each two vectors."""
    places = np.zeros((n_vectors, n_vectors), dtype=np.intp)
    places[np.triu_indices(n_vectors)] = np.arange(n_vectors * (n_vectors + 1) // 2)
    return np.asarray(np.maximum(places, places.T))


def row_forms(A: Matrix, matrix: Array) -> Array:
    """a' M a for each row a of A."""
    forms = np.empty(A.shape[0])
    for batch in batch_slices(len(forms), BATCH_ELEMENTS // A.shape[1] + 1024):
        rows = A[batch]
        forms[batch] = np.einsum("np,np->n", rows @ matrix, dense(rows))
    return forms
