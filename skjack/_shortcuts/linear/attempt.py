"""One try at solving a batch of replicates, by Newton steps on a Hessian that stays fixed.

A replicate's shift d is where its own gradient vanishes, g(theta + d) = 0. With M its Hessian at
theta, the steps are d <- d - M^-1 g(theta + d), which is the chord method (Kelley, 1995, chapter
5). Each step leaves the share of the error by which the true Hessian differs from M. For a small
shift that share is small too, so two or three steps are enough.
"""

from typing import NamedTuple

import numpy as np

from ..._batches import batch_slices, slice_if_consecutive
from ..._schemes.changes import Batch
from ..._typing import Array, Index
from .cubic import Cubic
from .downdate import MIN_SLACK, Downdate, dot_rows, iterate, times
from .expansion import MIN_WIDE_SIZE
from .matrices import pair_places, pair_products
from .newton import TIE
from .problem import Problem, Status
from .quasi_newton import descend

_MAX_REMAINDER = 1e-4  # The expansion's error bound may be this share of a shift.
_MAX_REMAINDER_IF_CHECKED = 3e-2  # A multinomial's true errors are then still below about 1e-3.
_MAX_NEAR = 0.2  # A larger leverage, or move of a row's own predictor, spoils the approximation.
_MAX_NEAR_IF_CHECKED = 0.7  # The limit is wider if the sampled check will measure the error.
_MAX_PAIR_ELEMENTS = 2**21
_MIN_TO_SHARE = 32
_MAX_PASSES = 100  # These cost about as much as a true refit.


class Method(NamedTuple):
    """How an attempt gets its Hessians and its gradients."""

    own_hessian: bool  # Whether each replicate's Hessian is built, or the shared one downdated.
    by_passes: bool  # Whether gradients come from passes over the rows, or from the expansion.
    cubic: Cubic | None  # The expansion's third-order term, if it has one.
    is_approximate: bool  # Whether the expansion may stand without that term.
    is_checked: bool  # Whether it must then be good enough to pass the sampled check.


class Attempt:
    """`run` solves the batch, and records in `status` which replicates need another attempt."""

    def __init__(self, problem: Problem, status: Status, batch: Batch, method: Method) -> None:
        self.problem = problem
        self.status = status
        self.batch = batch
        self.method = method
        self.loss = problem.loss
        self.theta = problem.theta

        design_matrix = problem.design_matrix
        replicates = batch.replicates
        self.term_weights = design_matrix.weights(replicates)
        self.scales = design_matrix.scales(replicates)
        if batch.rows is None:
            self.deleted = np.empty((len(batch), 0, 0))
        else:
            self.deleted = batch.deleted_values(design_matrix.basis)

        # In the anchor's coordinates, a column's new scale changes only its penalties.
        factors = (
            problem.penalty_factors[replicates, None, None] if problem.objective.is_averaged else 1
        )
        self.l2 = problem.optimum.l2[None, None]
        if self.l2.any():
            self.l2 = self.l2 * (factors / self.scales**2)
        self.l1: _L1Penalty | None = None
        if problem.objective.l1:
            strengths = (
                problem.optimum.l1 * factors / self.scales / problem.y_scale[replicates, None, None]
            )
            signs = np.where(strengths > 0, status.signs[replicates], 0)
            self.l1 = _L1Penalty(strengths, signs, is_free=(signs != 0) | (strengths == 0))

        min_slack = np.ravel(problem.min_slack)
        if problem.min_slack > MIN_SLACK:
            # The model's own rank cut sees the replicate's scales, which can worsen its condition.
            scale_ratios = self.scales.max(axis=(1, 2)) / self.scales.min(axis=(1, 2))
            min_slack = min_slack * scale_ratios**2
        if method.own_hessian:
            self.downdate = self._own_hessians(min_slack)
        else:
            rows = self._whitened_rows(problem.optimum.root)
            self.downdate = Downdate.of_rows(problem.root_for_steps, *rows, min_slack)

    def run(self) -> None:
        """Solve the batch as far as this method can, and update the status."""
        if self.problem.is_one_step and not (self.method.own_hessian or self.method.by_passes):
            self._run_one_step()
            return

        shifts = self._iterated()
        is_solved = np.asarray(~np.isnan(shifts).any(axis=(1, 2)))
        is_coarse = is_solved & self._is_coarse(shifts)

        status = self.status
        replicates = self.batch.replicates
        has_new_signs = np.zeros_like(is_solved)
        if self.l1 is not None:
            status.signs[replicates], is_refuted = self._next_signs(self.l1, shifts)
            has_new_signs = is_solved & is_refuted

        # A replicate that fails even with its own Hessian is left to a true refit.
        may_retry = ~is_solved & (not self.method.own_hessian)
        status.shifts[replicates] = np.where(
            is_solved[:, None, None], self._least_norm(shifts), np.nan
        )
        status.is_pending[replicates] = is_coarse | has_new_signs | may_retry
        status.is_started[replicates] = is_solved
        status.needs_own_hessian[replicates] = self.method.own_hessian | has_new_signs | ~is_solved
        status.needs_passes[replicates] |= is_coarse & ~has_new_signs

    def _iterated(self) -> Array:
        """The shifts at which the steps come to rest, or NaN where they do not."""
        limits = self.problem.unit, self._tolerance(), self.problem.noise
        # A multinomial of many coefficients often has rows that hold one nearly alone. Their
        # deletion changes the Hessian too much for plain steps, and true refits would be dear.
        has_many_classes = len(self.theta) > 1 and self.loss.size >= MIN_WIDE_SIZE
        is_smooth = self.loss.family.is_curved and self.l1 is None
        if not (has_many_classes and is_smooth and self.method.by_passes):
            return iterate(self._step, self._start(), *limits)

        def solve(which: Array, vectors: Array) -> Array:
            return self.downdate.solve(vectors, which)

        shifts, has_converged = descend(self._gradient, solve, self._start(), *limits, _MAX_PASSES)
        shifts[~has_converged] = np.nan
        return shifts

    def _run_one_step(self) -> None:
        if self.downdate.rows is None:
            shifts = self._step(slice(None), None)
        else:
            slopes = self.batch.deleted_values(self.loss.slopes.T).swapaxes(1, 2)
            shifts = self.downdate.solve_rows(slopes)
        index = slice_if_consecutive(self.batch.replicates)
        self.status.shifts[index] = self._least_norm(shifts)
        self.status.is_pending[index] = False

    def _start(self) -> Array:
        """The shifts to iterate from: an earlier attempt's, or else one step from the optimum."""
        shifts = self.status.shifts[self.batch.replicates]
        is_started = self.status.is_started[self.batch.replicates]
        if self.l1 is not None:
            shifts = np.where(is_started[:, None, None], shifts, 0)
            shifts = np.where(self.l1.is_free, shifts, -self.theta)
        if is_started.all():
            return shifts

        fresh: Index = np.flatnonzero(~is_started) if is_started.any() else slice(None)
        if self.l1 is None:
            shifts[fresh] = self._step(fresh, None)
        else:
            shifts[fresh] += self._step(fresh, shifts[fresh])
        return shifts

    def _tolerance(self) -> float:
        """The share of a shift that the iteration may leave. Tiny problems get more digits."""
        if not self.loss.family.is_curved:
            return 1e-11 if self.loss.is_tiny else 1e-7
        if self.method.by_passes or self.method.cubic is not None:
            return 1e-8 if self.loss.is_tiny else 1e-5
        if self.method.is_checked:
            return 1e-5
        # An expansion of second order is no better than this. Unless it is asked for, it only
        # gives the passes their start.
        return 1e-3 if self.method.is_approximate else 0.1

    def _whitened_rows(self, root: Array) -> tuple[Array, Array]:
        """The deleted rows times `root`, without and with their curvatures, as (B, m K, D)."""
        n_predictors = self.loss.curvature.n_predictors
        width = self.problem.design_matrix.width
        blocks = root.reshape(n_predictors, width, -1).swapaxes(0, 1).reshape(width, -1)
        if self.loss.is_sparse and self.batch.rows is not None:
            left = self.problem.design_matrix.A[self.batch.rows.ravel()] @ blocks
        else:
            left = times(self.deleted[..., :width], blocks)
        left = left.reshape(*self.deleted.shape[:2], n_predictors, -1)

        assert self.batch.rows is not None
        curvature = self.loss.curvature.at(self.batch.rows)
        if self.method.own_hessian:
            for cell, growing, growth in self.loss.growths(self.batch):
                factors = self.loss.deleted_growth(self.batch[growing], cell, growth)
                curvature[growing] *= factors[:, 0, :, None, None]

        if n_predictors > 1:
            right = curvature @ left
        else:
            right = left if (curvature == 1).all() else left * curvature
        shape = len(left), left.shape[1] * n_predictors, left.shape[3]
        return left.reshape(shape), right.reshape(shape)

    def _own_hessians(self, min_slack: Array) -> Downdate:
        """Each replicate's Hessian at the optimum. It lacks the terms, which the steps make up."""
        n_predictors = self.loss.curvature.n_predictors
        root = self.problem.optimum.root
        if self.l1 is not None:  # The system has the coefficients that any of the batch frees.
            is_free = self.l1.is_free
            chosen = (
                np.flatnonzero(is_free.any(axis=0)) if is_free.any() else np.zeros(1, dtype=int)
            )
            root = np.zeros((self.theta.size, len(chosen)))
            root[chosen, np.arange(len(chosen))] = self.problem.unit.ravel()[chosen]

        blocks = root.reshape(n_predictors, self.problem.design_matrix.width, -1)
        if self.batch.rows is None:
            hessians = self._hessians_by_weights(root, blocks)
        else:
            hessians = self._hessians_by_deletion(root, blocks)

        identity = np.eye(root.shape[1])
        l2 = np.tile(self.l2, n_predictors)
        if self.l1 is not None:  # A coefficient that is held at 0 drops out of the system.
            hessians += identity * (l2 @ root**2)
            is_free = is_free.reshape(len(self.batch), -1)[:, chosen]
            hessians = np.where(is_free[:, None] & is_free[..., None], hessians, identity)
        elif l2.any():
            hessians += (root.T * l2) @ root
        return Downdate(root, identity - hessians, min_slack)

    def _hessians_by_deletion(self, root: Array, blocks: Array) -> Array:
        """The loss's (B, D, D) Hessians, as the whole one less each replicate's deleted rows."""
        loss = self.loss
        n_predictors, width, rank = blocks.shape
        n_term_vectors = loss.size // n_predictors - width
        basis_root = np.pad(blocks, ((0, 0), (0, n_term_vectors), (0, 0))).reshape(-1, rank)
        if loss.has_small_hessian:
            whole = basis_root.T @ loss.hessian @ basis_root
        else:
            is_used = blocks.any(axis=(0, 2))
            used_root = blocks[:, is_used].reshape(-1, rank)
            used_columns = self.problem.design_matrix.A[:, np.flatnonzero(is_used)]
            whole = used_root.T @ loss.curvature.hessian(used_columns) @ used_root

        left, right = self._whitened_rows(root)
        hessians: Array = whole - left.swapaxes(1, 2) @ right
        for cell, growing, growth in loss.growths(self.batch):
            hessians[growing] += growth * (basis_root.T @ loss.of_cell(cell).hessian @ basis_root)
        return hessians

    def _hessians_by_weights(self, root: Array, blocks: Array) -> Array:
        """The loss's (B, D, D) Hessians, where the replicates change the weights of all rows."""
        loss = self.loss
        A = self.problem.design_matrix.A
        # The products of each row's columns are formed anew for each batch. That pays only if
        # many replicates share them, which those of a wide model cannot do within memory.
        is_wide = loss.size >= MIN_WIDE_SIZE
        if loss.is_sparse or (is_wide and (len(blocks) > 1 or len(self.batch) < _MIN_TO_SHARE)):
            factors = loss.weight_factors(self.batch, slice(None))
            assert factors is not None
            return np.array([root.T @ loss.curvature.hessian(A, each) @ root for each in factors])

        white = A @ blocks
        rank = white.shape[2]
        sums = np.zeros((len(self.batch), rank * (rank + 1) // 2))
        for rows in batch_slices(white.shape[1], _MAX_PAIR_ELEMENTS // rank**2 + 1):
            if len(white) == 1:
                products = pair_products(white[0, rows].T.copy()) * loss.curvature.trace[rows]
            else:
                of_rows = white[:, rows].swapaxes(0, 1)
                hessians = of_rows.swapaxes(1, 2) @ (loss.curvature.at(rows) @ of_rows)
                products = hessians.T[np.triu_indices(rank)]
            factors = loss.weight_factors(self.batch, rows)
            assert factors is not None
            sums += factors @ products.T
        return sums[:, pair_places(rank)]

    def _gradient(self, which: Index, shifts: Array | None) -> Array:
        """The gradient of these replicates' objectives, but for L1. None is a shift of 0."""
        design_matrix = self.problem.design_matrix
        term_weights = None if self.term_weights is None else self.term_weights[which]
        in_basis = shifts
        if term_weights is not None:
            zeros = np.zeros((len(term_weights), *self.theta.shape))
            in_basis = design_matrix.to_basis(
                zeros if shifts is None else shifts, self.theta, term_weights
            )

        batch = self.batch[which]
        # Without a shift the expansion is exact, and needs only the deleted rows.
        is_at_optimum = in_basis is None and batch.rows is not None and self.loss.cells is None
        if self.method.by_passes and not is_at_optimum:
            gradient = self.loss.exact(batch, in_basis)
        else:
            gradient = self.loss.expanded(batch, self.deleted[which], in_basis, self.method.cubic)
        gradient = design_matrix.from_basis(gradient, term_weights)

        l2 = self.l2 if len(self.l2) == 1 else self.l2[which]
        if l2.any():
            gradient += l2 * (self.theta if shifts is None else self.theta + shifts)
        gradient -= self.problem.leftover_gradient
        return gradient

    def _step(self, which: Index, shifts: Array | None) -> Array:
        """The Newton step of these replicates, from these shifts."""
        gradient = self._gradient(which, shifts)
        if self.l1 is not None:
            l1_gradient = self.l1.strengths[which] * self.l1.signs[which]
            gradient = np.where(self.l1.is_free[which], gradient + l1_gradient, 0)
        return -self.downdate.solve(gradient, which)

    def _is_coarse(self, shifts: Array) -> Array:
        """Which replicates have moved too far for the expansion, and so need exact passes.

        Those that are left to the sampled check are marked in the status.
        """
        method = self.method
        if method.by_passes or not self.loss.family.is_curved:
            return np.zeros(len(shifts), dtype=bool)

        in_basis = self.problem.design_matrix.to_basis(shifts, self.theta, self.term_weights)
        if method.cubic is not None:
            slack = 1 if method.own_hessian else self.downdate.slack
            bound = method.cubic.remainder(self.batch, self.deleted, in_basis) / slack
            self.status.is_unproved[self.batch.replicates] = bound > _MAX_REMAINDER
            return bound > (_MAX_REMAINDER_IF_CHECKED if method.is_checked else _MAX_REMAINDER)
        if not method.is_approximate:
            return np.ones(len(shifts), dtype=bool)
        limit = _MAX_NEAR_IF_CHECKED if method.is_checked else _MAX_NEAR
        is_near = np.abs(dot_rows(in_basis, self.deleted)).max(axis=(1, 2)) < limit
        return np.asarray(~is_near | (self.downdate.slack < 1 - limit))

    def _next_signs(self, l1: "_L1Penalty", shifts: Array) -> tuple[Array, Array]:
        """The signs to try next, and for which replicates optimality refutes the present ones."""
        gradient = self._gradient(slice(None), shifts)
        leaves = (self.theta + shifts) * l1.signs < 0
        violations = np.where(l1.is_free, 0, np.abs(gradient) / l1.strengths)
        objective = self.problem.objective
        if objective.has_encoded_columns and not objective.l2:
            # Ties are expected. They stay out, and of columns that enter together the first does.
            strongest = np.round(violations, 9).reshape(len(violations), -1).argmax(axis=1)
            is_strongest = np.arange(self.theta.size) == strongest[:, None]
            enters = (violations > 1 + 1e-5) & is_strongest.reshape(violations.shape)
        else:
            # Without L2, either of two equal columns may take the coefficient, so a tie enters.
            enters = violations > np.where(self.l2 == 0, 1 - TIE, 1)

        signs = np.where(enters, -np.sign(gradient), np.where(leaves, 0, l1.signs))
        return signs, np.asarray((leaves | enters).any(axis=(1, 2)))

    def _least_norm(self, shifts: Array) -> Array:
        """Among equally good fits, the one of least norm in the replicate's own coefficients."""
        null = self.problem.optimum.null
        design_matrix = self.problem.design_matrix
        if not null.size:
            return shifts

        is_slope = np.arange(design_matrix.width) < design_matrix.n_features
        weighted = null.T * np.where(is_slope, 1 / self.scales**2, 0)
        projector = np.linalg.solve(weighted @ null, weighted)
        if design_matrix.rescaled:
            excess = dot_rows(self.theta + shifts, projector)
        else:
            excess = times(shifts, projector[0].T)
        return np.asarray(shifts - times(excess, null.T))


class _L1Penalty(NamedTuple):
    """The L1 penalty of a batch. Each array is (B, J, width)."""

    strengths: Array
    signs: Array  # The signs that the coefficients are assumed to have.
    is_free: Array  # False for a coefficient that is held at 0.
