"""Bring one linear model to its optimum, by Newton's method on the active coefficients.

Each step is -H^-1 g, for the gradient g and the Hessian H of the penalised loss. Near the optimum
it squares the error (Nocedal and Wright, 2006, theorem 3.5), so after a step that moves no
predictor by more than 1e-6, the solution has about twelve digits.

The Hessian of a large multinomial costs as much as hundreds of gradients. L-BFGS then does most of
the work, and Newton's method only confirms it.
"""

from contextlib import suppress

import numpy as np

from ..._exceptions import Declined, Failure
from ..._typing import Array, Index
from .design_matrix import DesignMatrix
from .least_squares import least_squares
from .matrices import Matrix, dense, gram
from .objective import Objective
from .optimum import Optimum, balanced_eigh, inverse_root, is_surely_conditioned
from .quasi_newton import descend

MAX_PARAMETERS = 2500  # A Hessian of this size takes seconds to factorise.
TIE = 1e-9  # A gradient this close to the L1 penalty, as a share of it, could go either way.

_MIN_SIZE_OF_DEAR_HESSIAN = 100
# By timing, a multinomial's Hessian and its root cost about one gradient for so many coefficients.
_COEFFICIENTS_PER_GRADIENT = 10
_MIN_GRADIENTS = 5

_MAX_STEPS = 200
_MAX_HALVINGS = 60
_CONVERGED_MOVE = 1e-6  # After a step that moves no predictor further, the error is its square.

_SEPARATED = (
    "the outcome is separated (some columns predict it perfectly, or a class has no weight), so "
    "the coefficients have no finite optimum; add a penalty, or remove those columns or classes"
)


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
        return least_squares(design_matrix, objective, theta, l2)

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
        has_many_classes = len(l1) > 1 and l1.size >= _MIN_SIZE_OF_DEAR_HESSIAN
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
            # It is less work to convert the coefficients to classes than every row's predictors.
            contrasts = self.family.contrasts
            slopes = self.family.gradient_of_outputs(contrasts.T @ thetas[0] @ self.A.T, self.y)
            slopes *= self.w
            return np.asarray(contrasts @ (slopes @ self.A) + self.l2 * thetas)

        def solve(_: Array, vectors: Array) -> Array:
            return np.asarray(vectors.reshape(-1, len(root)) @ root @ root.T).reshape(vectors.shape)

        # In this unit, a step's size is about the most that it can move a row's predictor.
        unit = np.broadcast_to(1 / dense(abs(self.A).max(axis=0)).clip(1e-100), theta.shape)
        n_gradients = theta.size // _COEFFICIENTS_PER_GRADIENT + _MIN_GRADIENTS
        limits = unit, 0, _CONVERGED_MOVE / 200, n_gradients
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
        if self.has_l1 or not is_surely_conditioned(last_root, penalised, max_condition=1e12):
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
