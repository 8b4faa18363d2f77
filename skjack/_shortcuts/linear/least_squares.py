"""The optimum of least squares, with an L2 penalty or none.

It solves (A' W A + l2) theta = A' W y. The user's own fit is the start. Each step of iterative
refinement (Golub and Van Loan, 2013, section 5.3) adds H^-1 (A' W e - l2 theta), where e are the
residuals, and so wins back the digits that forming A' W A has lost.
"""

import numpy as np
from scipy import sparse

from ..._batches import BATCH_ELEMENTS, batch_slices
from ..._sample.columns import as_matrix
from ..._typing import Array
from .design_matrix import DesignMatrix
from .matrices import Matrix, gram
from .objective import Objective
from .optimum import Optimum, balanced_eigh

# Singular values are measured as shares of the largest. One that a Gram matrix puts below the
# first of these may be its rounding. Between the other two, it is neither clearly 0 nor usable.
_MIN_SINGULAR_FROM_GRAM = 3e-3
_MIN_SINGULAR = 1e-9
_MAX_SINGULAR_OF_ZERO = 1e-12
_MIN_SINGULAR_IF_SPARSE = 1e-4  # This leaves eight digits, and saves making the matrix dense.
_MAX_NEGLIGIBLE_PENALTY = 1e-6  # As a share of the loss's curvature, in its weakest direction.
_MAX_ROUNDING_OF_SOLUTION = 1e-11  # In standard errors, about.


def least_squares(
    design_matrix: DesignMatrix, objective: Objective, theta: Array, l2: Array
) -> Optimum | None:
    """The optimum of squares with an L2 penalty or none; None if the columns' rank is unclear.

    Where columns are redundant it is the solution of least norm, as scikit-learn gives.
    """
    A = design_matrix.A
    w = objective.w
    hessian = gram(A, objective.w)
    factors = _with_negligible_penalty(A, w, hessian, l2) or _root_and_null(A, w, hessian, l2)
    if factors is None:
        return None
    root, null = factors

    # Refining the model's own solution repairs an iterative or a float32 one.
    known_residuals = None
    for _ in range(4):
        residuals, descent = _residuals_and_descent(A, objective, theta)
        white = (descent - l2 * theta) @ root
        size = np.abs(white).max(initial=0)
        unit = max(residuals.max(), -residuals.min()) * np.sqrt(w.max())
        if size <= _MAX_ROUNDING_OF_SOLUTION * unit:  # It needs no step, so its residuals hold.
            known_residuals = residuals
            break
        theta = theta + white @ root.T
        if size <= 1e-7 * unit:
            break

    if null.size:
        is_slope = slice(design_matrix.n_features)  # The intercept is not in the norm.
        excess = np.linalg.lstsq(null[is_slope], theta.T[is_slope], rcond=None)[0]
        theta = theta - (null @ excess).T
    return Optimum(theta, root, hessian, np.zeros_like(theta), l2, null, residuals=known_residuals)


def _residuals_and_descent(A: Matrix, objective: Objective, theta: Array) -> tuple[Array, Array]:
    """The residuals e, and the sum of w e a over the rows a. Each batch is read only once."""
    residuals = np.empty(objective.y.shape)
    descent = np.zeros(theta.shape)
    batch_size = A.shape[0] if sparse.issparse(A) else BATCH_ELEMENTS // A.shape[1] + 256
    for rows in batch_slices(A.shape[0], batch_size):
        batch = A[rows]
        residuals[:, rows] = objective.y[:, rows] - theta @ batch.T
        descent += (residuals[:, rows] * objective.w[rows]) @ batch
    return residuals, descent


def _with_negligible_penalty(
    A: Matrix, w: Array, hessian: Array, l2: Array
) -> tuple[Array, Array] | None:
    """`root` and `null` if columns are redundant and the penalty only chooses among equal fits.

    Such a penalty leaves a Hessian too ill-conditioned to use. But the solution has no part in the
    redundant directions, so the problem is solved in the others alone.
    """
    if not 0 < l2.max() <= _MAX_NEGLIGIBLE_PENALTY * np.diagonal(hessian).max():
        return None
    factors = _root_and_null(A, w, hessian, np.zeros_like(l2))
    if factors is None or not factors[1].size:
        return None
    root, null = factors
    root = root - null @ np.linalg.solve((null.T * l2) @ null, (null.T * l2) @ root)
    penalty = (root.T * l2) @ root
    if np.trace(penalty) > _MAX_NEGLIGIBLE_PENALTY:
        return None
    # To first order, which is enough, this is the inverse root of I + penalty.
    return root - root @ penalty / 2, null


def _root_and_null(A: Matrix, w: Array, hessian: Array, l2: Array) -> tuple[Array, Array] | None:
    """The `root` and `null` of a least-squares `Optimum`; None if the columns' rank is unclear."""
    values, vectors, scale = balanced_eigh(hessian + np.diag(l2))
    singular = np.sqrt(np.maximum(values / values[-1], 0))
    is_kept = singular > (
        _MIN_SINGULAR_IF_SPARSE if sparse.issparse(A) else _MIN_SINGULAR_FROM_GRAM
    )
    doubtful = (vectors[:, ~is_kept].T / scale).T
    if doubtful.size and np.linalg.norm((A @ doubtful).T * w**0.5) > 1e-11:
        # The Gram matrix has squared the condition, and cannot tell small from 0.
        rows = np.vstack((as_matrix(A) * np.sqrt(w)[:, None], np.diag(np.sqrt(l2))))
        _, singular, vectors = np.linalg.svd(np.linalg.qr(rows, mode="r") / scale)
        values = singular**2
        vectors = vectors.T
        is_kept = singular > _MIN_SINGULAR * singular[0]
        if (singular[~is_kept] > _MAX_SINGULAR_OF_ZERO * singular[0]).any():
            return None
    if l2.any() and not is_kept.all():
        return None

    root = vectors[:, is_kept] / np.sqrt(values[is_kept]) / scale[:, None]
    null = vectors[:, ~is_kept]
    return root, np.where(np.abs(null) > 1e-9, null, 0) / scale[:, None]
