"""Least squares and ridge regression without each set of rows, from one factorisation.

Deleting the rows D shifts the coefficients by -H^-1 A_D' (I - H_DD)^-1 e_D, where H_DD is
their block of the hat matrix and e_D their residuals (Cook and Weisberg, 1982, chapter 3).
"""

import numpy as np
from scipy.linalg import null_space

from ..._arguments import Array
from ..._exceptions import Declined
from ..._job import Options
from ..._schemes.scheme import EachRow, Scheme
from .design import Design
from .quadratic import LEAST_SLACK, Downdate, inverse_root, inverse_root_by_qr, times
from .solution import MOST_PARAMETERS, Solution


def least_squares(design: Design, scheme: Scheme, options: Options) -> Solution:
    """LinearRegression and Ridge, whose loss is summed over the rows."""
    alphas = np.unique(getattr(design.model, "alpha", 0.0))
    if len(alphas) > 1:
        raise Declined("the outputs have different penalties")
    if getattr(design.model, "rank_", design.p) < design.p:
        raise Declined("the model cut the rank of its columns")
    if alphas[0] and design.p >= len(design.A) and not getattr(design.scaler, "with_std", False):
        return _wide(design, scheme, float(alphas[0]))
    return penalised(design, scheme, float(alphas[0]), averaged=False)


def penalised(design: Design, scheme: Scheme, alpha: float, *, averaged: bool) -> Solution:
    """If the loss is `averaged`, the penalty on its sum is alpha times the weight of the rows."""
    if design.p > MOST_PARAMETERS:
        raise Declined(f"the model has more than {MOST_PARAMETERS:,} coefficients")
    A, y = _weighted(design)
    penalty = alpha * design.penalised * (design.w.sum() if averaged else 1)
    gram = A.T @ A
    root = inverse_root(gram + np.diag(penalty), worst=1e5)
    if root is None:
        root = inverse_root_by_qr(np.vstack((A, np.diag(np.sqrt(penalty)))), worst=1e9)
    if root is None:
        raise Declined("the columns are collinear")

    # Refining the model's own solution repairs an iterative solver's, or a float32 one.
    theta = design.theta()
    for _ in range(4):
        residuals = y - A @ theta.T
        white = (residuals.T @ A - penalty * theta) @ root
        if np.abs(white).max() <= 1e-11 * np.abs(residuals).max():
            break
        theta = theta + white @ root.T
    else:
        residuals = y - A @ theta.T

    near_cut = _slack_at_rank_cut(design)
    # Fresh memory costs as much as the algebra. If a row is read only for its own replicate,
    # that replicate's shift takes its place.
    in_place = isinstance(scheme, EachRow) and len(theta) == 1 and design.scaler is None
    shifts = A[:, None] if in_place else np.empty((scheme.n_replicates, *theta.shape))
    for batch in design.batches(scheme, 2 * A.shape[1], 2 * theta.size):
        rows = times(A.take(batch.rows, axis=0), root)
        stretch = np.atleast_2d(batch.stretch)
        least = np.maximum(LEAST_SLACK, near_cut * (stretch.max(1) / stretch.min(1)) ** 2)
        downdate = Downdate(root, rows, rows, least)
        shift = downdate.solve_rows(-residuals.take(batch.rows, axis=0))
        if alpha and (averaged or design.scaler is not None):
            share = design.kept_weight(batch)[:, None] / design.w.sum() if averaged else 1
            shift = downdate.with_penalty_change(shift, penalty * (share * stretch**2 - 1), theta)
        shifts[batch.replicates] = shift
    return Solution(theta, shifts)


def _weighted(design: Design) -> tuple[Array, Array]:
    y = design.y.astype(np.float64).reshape(len(design.A), -1)
    if design.weights is None:
        return design.A, y
    scale = np.sqrt(design.w)[:, None]
    return design.A * scale, y * scale


def _slack_at_rank_cut(design: Design) -> float:
    """With less slack than this, LinearRegression itself might cut a replicate's rank."""
    singular = getattr(design.model, "singular_", None)
    if singular is None:
        return 0.0
    cut = getattr(design.model, "tol", max(design.A.shape) * np.finfo(singular.dtype).eps)
    return float((1.001 * cut * singular[0] / singular[-1]) ** 2)


def _wide(design: Design, scheme: Scheme, alpha: float) -> Solution:
    """Ridge with no more rows than columns. Leverages are near 1, so I - H is built directly."""
    A, y = _weighted(design)
    A, ones = A[:, : design.p], np.sqrt(design.w)
    basis = null_space(ones[None]) if design.intercept else np.eye(len(A))
    left, singular, right = np.linalg.svd(basis.T @ A, full_matrices=False)
    left = basis @ left
    factor = left * np.sqrt(alpha / (singular**2 + alpha))  # I - H is factor factor'
    solver = left * (singular / (singular**2 + alpha)) @ right  # H^-1 A', transposed
    if design.intercept:
        solver = np.column_stack((solver, ones / design.w.sum()))
    residuals, theta = factor @ (factor.T @ y), y.T @ solver
    shifts = np.full((scheme.n_replicates, *theta.shape), np.nan)
    negligible = 1e-12 * (factor**2).max()
    for batch in design.batches(scheme, 2 * design.p, theta.size):
        blocks = factor[batch.rows] @ factor[batch.rows].swapaxes(1, 2)
        values = np.linalg.eigvalsh(blocks)
        regular = values[:, 0] > np.maximum(1e-7 * values[:, -1], negligible)
        rows = batch.rows[regular]
        multipliers = np.linalg.solve(blocks[regular], residuals[rows])
        shifts[batch.replicates[regular]] = -multipliers.swapaxes(1, 2) @ solver[rows]
    return Solution(theta, shifts)
