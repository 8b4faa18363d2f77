"""The optimum of the whole sample, and the root of its Hessian.

Every solver works with a matrix W for which W' H W = I, so that H^-1 = W W'. If H = L L' is
Cholesky's factorisation, W is the inverse of L'. A Hessian that is small or nearly singular is
scaled to a unit diagonal and split into eigenvectors instead, which shows its condition exactly.
"""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from ..._typing import Array

_MIN_SIZE_FOR_CHOLESKY = 100  # A smaller Hessian's eigenvalues cost next to nothing.
_MAX_SIZE_INVERTED_WHOLE = 48


@dataclass
class Optimum:
    """The solution for the whole sample, with what the replicates need to start from it.

    `root` is a matrix W with W' H W = I, for the penalised Hessian H of one coupled problem. Its
    rows are 0 for coefficients that are held at 0.
    """

    theta: Array  # (J, width): J separate outputs for squares, and otherwise J coupled predictors.
    root: Array
    hessian: Array | None  # That of the loss alone, if every coefficient is active.
    l1: Array  # This has theta's shape, and is infinite for a coefficient that is held.
    l2: Array
    null: Array  # Its columns are the directions that least squares leaves open.
    # The directions that an L1 penalty leaves open.
    flat: list[Array] = field(default_factory=list)
    residuals: Array | None = None  # Those of least squares, if finding the optimum has given them.


def balanced_eigh(hessian: Array) -> tuple[Array, Array, Array]:
    """The eigenvalues and eigenvectors of the Hessian scaled to a unit diagonal, and that scale."""
    scale = np.sqrt(np.diagonal(hessian))
    scale[scale == 0] = 1
    values, vectors = np.linalg.eigh(hessian / scale / scale[:, None])
    return values, vectors, scale


def variance_inflations(root: Array, hessian_diagonal: Array) -> Array:
    """How many times each coefficient's variance is what it would be without the other columns."""
    return np.asarray(np.einsum("pd,pd->p", root, root) * hessian_diagonal)


def inverse_root(hessian: Array, max_condition: float) -> Array | None:
    """W with W' H W = I, or None if H, scaled to a unit diagonal, is conditioned too badly."""
    if not (np.isfinite(hessian).all() and (np.diagonal(hessian) > 0).all()):
        return None
    if len(hessian) >= _MIN_SIZE_FOR_CHOLESKY:
        with suppress(np.linalg.LinAlgError):
            root = _inverse_of_cholesky(hessian).T
            if is_surely_conditioned(root, hessian, max_condition):
                return root
    values, vectors, scale = balanced_eigh(hessian)
    if len(values) and not values[0] * max_condition > values[-1]:
        return None
    return np.asarray(vectors / np.sqrt(values) / scale[:, None])


def is_surely_conditioned(root: Array, hessian: Array, max_condition: float) -> bool:
    """The traces of the scaled Hessian and of its inverse bound the condition."""
    return bool(len(root) * variance_inflations(root, np.diagonal(hessian)).sum() < max_condition)


def _inverse_of_cholesky(matrix: Array) -> Array:
    """The inverse of the lower triangle L for which L L' is the matrix, by halves.

    Nearly all the work is then in large products. SciPy could invert L, but in a BLAS of its own,
    whose idle threads would slow NumPy's down.
    """
    if len(matrix) <= _MAX_SIZE_INVERTED_WHOLE:
        # An upper triangle is inverted without pivots, and so stays a triangle.
        return np.linalg.inv(np.linalg.cholesky(matrix).T).T
    half = len(matrix) // 2
    first = _inverse_of_cholesky(matrix[:half, :half])
    below = matrix[half:, :half] @ first.T  # This is the lower left block of L.
    second = _inverse_of_cholesky(matrix[half:, half:] - below @ below.T)

    inverse = np.zeros(matrix.shape)
    inverse[:half, :half] = first
    inverse[half:, half:] = second
    inverse[half:, :half] = -second @ (below @ first)
    return inverse
