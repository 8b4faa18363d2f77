"""Bring one linear model to its optimum, by Newton's method on the active coefficients."""

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from ..._batches import BATCH_ELEMENTS, batch_slices
from ..._exceptions import Declined, Failure
from ..._sample.columns import as_matrix
from ..._typing import Array, Index
from .design_matrix import DesignMatrix
from .matrices import Matrix, dense, gram
from .objective import Objective
from .quasi_newton import descend

MAX_PARAMETERS = 2500  # A Hessian of this size takes seconds to factorise.
TIE = 1e-9  # A gradient this close to the L1 penalty, as a share of it, could go either way.

# Singular values are measured as shares of the largest. One that a Gram matrix puts below the
# first of these may be its rounding. Between the other two, it is neither clearly 0 nor usable.
_MIN_SINGULAR_FROM_GRAM = 3e-3
_MIN_SINGULAR = 1e-9
_MAX_SINGULAR_OF_ZERO = 1e-12
_MIN_SINGULAR_IF_SPARSE = 1e-4  # This leaves eight digits, and saves making the matrix dense.
_MAX_NEGLIGIBLE_PENALTY = 1e-6  # As a share of the loss's curvature, in its weakest direction.
_MIN_SIZE_FOR_CHOLESKY = 100  # A smaller Hessian's eigenvalues cost next to nothing.
_MAX_SIZE_INVERTED_WHOLE = 48
# By timing, a multinomial's Hessian and its root cost about one gradient for so many coefficients.
_COEFFICIENTS_PER_GRADIENT = 10
_MIN_GRADIENTS = 5

_MAX_ROUNDING_OF_SOLUTION = 1e-11  # In standard errors, about.
_MAX_STEPS = 200
_MAX_HALVINGS = 60
_CONVERGED_MOVE = 1e-6  # After a step that moves no predictor further, the error is its square.

_SEPARATED = (
    "the outcome is separated (some columns predict it perfectly, or a class has no weight), so "
    "the coefficients have no finite optimum; add a penalty, or remove those columns or classes"
)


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
            root = _inverse_of_lower(np.linalg.cholesky(hessian)).T
            if _is_surely_conditioned(root, hessian, max_condition):
                return root
    values, vectors, scale = balanced_eigh(hessian)
    if len(values) and not values[0] * max_condition > values[-1]:
        return None
    return np.asarray(vectors / np.sqrt(values) / scale[:, None])


def _is_surely_conditioned(root: Array, hessian: Array, max_condition: float) -> bool:
    """The traces of the scaled Hessian and of its inverse bound the condition."""
    return bool(len(root) * variance_inflations(root, np.diagonal(hessian)).sum() < max_condition)


def _inverse_of_lower(lower: Array) -> Array:
    """Invert a lower triangle in place, by halves.

    SciPy could do this, but in a BLAS of its own, whose idle threads then slow NumPy's down.
    """
    if len(lower) <= _MAX_SIZE_INVERTED_WHOLE:
        lower[:] = np.linalg.inv(lower.T).T  # An upper triangle needs no pivots, and stays one.
        return lower
    half = len(lower) // 2
    first = _inverse_of_lower(lower[:half, :half])
    second = _inverse_of_lower(lower[half:, half:])
    lower[half:, :half] = -second @ (lower[half:, :half] @ first)
    return lower


def minimise(design_matrix: DesignMatrix, objective: Objective, start: Array) -> Optimum | None:
    """The optimum, from the model's (outputs, width) coefficients; None if it is not unique."""
    l1, l2 = objective.penalties(design_matrix.n_features, design_matrix.has_intercept)
    contrasts = objective.family.contrasts
    theta = start.astype(np.float64)
    if design_matrix.is_centred:
        theta[:, -1] += theta[:, :-1] @ design_matrix.centre
    if contrasts.size > 1:
        theta = contrasts @ theta

    n_coupled = design_matrix.width if objective.is_squares else theta.size
    if (np.count_nonzero(theta) if objective.l1 else n_coupled) > MAX_PARAMETERS:
        raise Declined(f"the model has more than {MAX_PARAMETERS:,} coefficients")
    if objective.is_squares and not objective.l1:
        return _least_squares(design_matrix, objective, theta, l2)

    l1 = np.tile(l1, (len(theta), 1))
    has_predictor_for_each_class = len(contrasts) == contrasts.shape[1] > 1
    if has_predictor_for_each_class and design_matrix.is_centred:
        # Only the differences of the intercepts matter, so the last is held at 0.
        theta[:, -1] = theta[:, -1] - theta[-1, -1]
        l1[-1, -1] = np.inf

    newton = _Newton(design_matrix.A, objective, l1, l2)
    optimum = None
    with suppress(Failure):  # A loose fit can be so far out that it only looks separated.
        optimum = newton.run(theta)
    if optimum is None and not objective.l1:
        theta = np.zeros_like(theta)
        if objective.family.link == "log" and design_matrix.is_centred:
            theta[:, -1] = np.log(np.average(objective.y, weights=objective.w))
        optimum = newton.run(theta)
    return optimum


def _least_squares(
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


class _Newton:
    """Newton's method with a line search, on the coefficients that are active.

    With an L1 penalty, a step stops where a coefficient reaches 0. At a solution for the active
    ones, the strongest violator joins them (Lee, Battle, Raina and Ng, 2007).
    """

    def __init__(self, A: Matrix, objective: Objective, l1: Array, l2: Array) -> None:
        self.family = objective.family
        self.l1 = l1
        self.l2 = l2
        self.has_l1 = bool(l1.any())
        # The L2 penalty makes sure that there is an optimum for `_approached` to approach.
        has_many_classes = len(l1) > 1 and l1.size >= _MIN_SIZE_FOR_CHOLESKY
        self.has_dear_hessian = has_many_classes and bool(l2.any()) and not self.has_l1
        self.allows_ties = objective.has_encoded_columns and bool(objective.l1)
        rows: Index = slice(None) if objective.w.all() else objective.w > 0
        self.A = A if objective.w.all() else A[rows]
        self.y = objective.y[..., rows]
        self.w = objective.w[rows]

    def _gradient(self, theta: Array, eta: Array) -> Array:
        """The gradient of the loss and the L2 penalty."""
        slopes = self.family.gradient(eta.copy(), self.y) * self.w
        return np.asarray(slopes @ self.A + self.l2 * theta)

    def _hessians(self, eta: Array, active: Array) -> tuple[Array, Array]:
        """The Hessians of the loss and of the penalised loss, in the active coefficients."""
        columns = active.any(axis=0)
        A = self.A if columns.all() else self.A[:, np.flatnonzero(columns)]
        chosen = np.flatnonzero(active[:, columns])
        loss = self.family.curvature(eta, self.y, self.w).hessian(A)
        if len(chosen) < len(loss):
            loss = loss[np.ix_(chosen, chosen)]
        return loss, self._penalised(loss, active)

    def _penalised(self, loss_hessian: Array, active: Array) -> Array:
        hessian = loss_hessian.copy()
        hessian[np.diag_indices_from(hessian)] += np.broadcast_to(self.l2, active.shape)[active]
        return hessian

    def _approached(self, theta: Array, root: Array | None) -> Array:
        """A point nearer the optimum, found for about the cost of one Hessian.

        The steps take the inverse Hessian from `root`. Before there is one, every predictor is
        taken to have the rows' mean curvature, and to be independent of the others.
        """
        if root is None:
            curvature = self.family.curvature(theta @ self.A.T, self.y, self.w)
            block = gram(self.A, curvature.trace / len(theta)) + np.diag(self.l2)
            root = inverse_root(block, max_condition=1e13)
        if root is None:
            return theta

        def gradient(_: Array, thetas: Array) -> Array:
            return self._gradient(thetas[0], thetas[0] @ self.A.T)[None]

        def solve(_: Array, vectors: Array) -> Array:
            return np.asarray(vectors.reshape(-1, len(root)) @ root @ root.T).reshape(vectors.shape)

        # In this unit, a step's size is about the most that it can move a row's predictor.
        unit = np.broadcast_to(1 / dense(abs(self.A).max(axis=0)).clip(1e-100), theta.shape)
        n_gradients = theta.size // _COEFFICIENTS_PER_GRADIENT + _MIN_GRADIENTS
        limits = unit, 0, _CONVERGED_MOVE / 100, n_gradients
        return np.asarray(descend(gradient, solve, theta[None], *limits)[0][0])

    def run(self, theta: Array) -> Optimum | None:
        """The optimum from this start; None if it is not unique or is not reached."""
        l1 = self.l1
        if self.has_dear_hessian:
            theta = self._approached(theta, None)
        eta = theta @ self.A.T
        signs = np.where(l1 > 0, np.sign(theta), 0)
        gradient = self._gradient(theta, eta)
        # For squares the predictors are on the scale of y, and otherwise on the link's own.
        unit = 1 if self.family.is_curved else np.abs(self.y).max() or 1
        n_idle_steps = 0

        # With an L1 penalty, each coefficient may join and leave several times.
        for _ in range(_MAX_STEPS + 10 * theta.size if self.has_l1 else _MAX_STEPS):
            active = (signs != 0) | (l1 == 0)
            loss_hessian, hessian = self._hessians(eta, active)
            root = self._root_for_step(hessian)
            if root is None:
                self._check_separation()
                return None

            l1_gradient = np.where(signs, l1, 0) * signs
            white = (gradient + l1_gradient)[active] @ root
            step = np.zeros_like(theta)
            step[active] = -(root @ white)
            decrement = white @ white
            eta_step = step @ self.A.T
            largest_move = np.abs(eta_step).max() / unit

            # Under separation, each step moves some predictions by about 1 and gains nothing.
            is_idle = decrement < 1e-9 * self.w.mean() and largest_move > 0.1
            n_idle_steps = n_idle_steps + 1 if is_idle else 0
            if n_idle_steps == 3 and not self.has_l1:
                raise Failure(_SEPARATED)

            # The step is halved until it does not go far past the minimum along its line.
            share_to_zero = np.where(step * signs < 0, -theta / step, np.inf)
            share = min(1.0, share_to_zero.min())
            is_small = largest_move < _CONVERGED_MOVE
            if self.has_l1 or largest_move > _CONVERGED_MOVE:
                for _ in range(_MAX_HALVINGS):
                    gradient = self._gradient(theta + share * step, eta + share * eta_step)
                    if is_small or np.vdot(gradient + l1_gradient, step) <= decrement / 2:
                        break
                    share /= 2

            theta = theta + share * step
            eta = eta + share * eta_step
            theta[share_to_zero <= share] = 0
            signs[share_to_zero <= share] = 0
            if self.has_dear_hessian and not is_small:
                theta = self._approached(theta, root)
                eta = theta @ self.A.T
                gradient = self._gradient(theta, eta)

            if is_small and share == 1:
                violations = np.where(active, 0, np.abs(gradient) / l1)
                if not violations.max() > 1 + 100 * TIE:
                    is_tied = violations > 1 - 100 * TIE
                    return self._optimum(theta, eta, active, is_tied, loss_hessian, root)
                strongest = violations.argmax()
                signs.flat[strongest] = -np.sign(gradient.flat[strongest])
        return None

    def _root_for_step(self, hessian: Array) -> Array | None:
        if not self.has_l1:
            return inverse_root(hessian, max_condition=1e13)
        # With a trace of curvature, a flat direction leads far enough to take a coefficient to 0.
        ridge = np.diag(1e-12 * np.diagonal(hessian) + 1e-100)
        return inverse_root(hessian + ridge, max_condition=1e15)

    def _optimum(
        self,
        theta: Array,
        eta: Array,
        active: Array,
        is_tied: Array,
        loss_hessian: Array,
        last_root: Array,
    ) -> Optimum | None:
        """The optimum at this solution, or None if it is not unique and ought to be.

        It is unique if the active columns, with those whose gradient is tied with the penalty,
        have full rank. Where ties are allowed, this gives a corner of the flat region.
        """
        flat = self._flat_directions(eta, active | is_tied) if self.has_l1 else []
        if flat and not self.allows_ties:
            return None

        # Follow each flat direction until a coefficient reaches 0.
        while flat and (directions := self._flat_directions(eta, active)):
            distances = np.where(directions[0], -theta / directions[0], np.inf)
            nearest = np.abs(np.where(self.l1 > 0, distances, np.inf)).argmin()
            theta = theta + distances.flat[nearest] * directions[0]
            theta.flat[nearest] = 0
            active.flat[nearest] = False
            loss_hessian = self._hessians(eta, active)[0]

        penalised = self._penalised(loss_hessian, active)
        active_root: Array | None = last_root
        if self.has_l1 or not _is_surely_conditioned(last_root, penalised, max_condition=1e12):
            active_root = inverse_root(penalised, max_condition=1e12)
        if active_root is None:
            return None
        root = np.zeros((theta.size, len(active_root)))
        root[active.ravel()] = active_root
        null = np.empty((theta.shape[1], 0))
        whole_hessian = loss_hessian if active.all() else None
        return Optimum(theta, root, whole_hessian, self.l1, self.l2, null, flat)

    def _flat_directions(self, eta: Array, free: Array) -> list[Array]:
        """The directions in these coefficients along which no prediction changes."""
        values, vectors, scale = balanced_eigh(self._hessians(eta, free)[1])
        directions = []
        for vector in vectors.T[values < 1e-10]:
            direction = np.zeros(free.shape)
            direction[free] = np.where(np.abs(vector) > 1e-6, vector, 0) / scale
            directions.append(direction / np.abs(direction).max())
        return directions

    def _check_separation(self) -> None:
        """The Hessian is singular. If the columns are not, only separation can explain that."""
        column_root = inverse_root(dense(self.A.T @ self.A) + np.diag(self.l2), max_condition=1e10)
        is_convex_and_curved = 0 < self.family.bend < np.inf
        if column_root is not None and is_convex_and_curved and not self.has_l1:
            raise Failure(_SEPARATED)
