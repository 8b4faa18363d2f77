"""Solve every replicate of a linear model, in batches, from the optimum of the whole sample.

A replicate starts with one Newton step on the downdated Hessian (Cook and Weisberg, 1982;
Pregibon, 1981), which for plain least squares is the answer, and repeats that step until it
converges. One that does not, or whose signs under an L1 penalty change, tries again with a Hessian
of its own. What is still NaN after that is for a true refit.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ..._batches import batch_slices, slice_if_consecutive, slice_if_in_order
from ..._refits.progress import Progress
from ..._schemes.changes import Batch, Changes
from ..._typing import Array, FloatOrArray
from .attempt import Attempt, Method
from .budget import Budget
from .converged import by_class
from .cubic import Cubic, cubic_if_quicker
from .design_matrix import DesignMatrix
from .downdate import MIN_SLACK
from .matrices import dense, squared
from .objective import Objective
from .optimum import Optimum, variance_inflations
from .problem import Problem, Status
from .sampled_check import SampledCheck, expected_draws
from .third_order import ThirdOrder

_MAX_ROUNDS = 10  # A replicate whose signs still change after so many attempts is refitted.
_MAX_INFLATION = 1e4  # Up to this variance inflation, an explicit inverse keeps twelve digits.
_BATCH_SIZE = 1024
_MAX_BEND = 4  # This stands in for a Tweedie loss that has no bound.


class Solver:
    """Finds the shifts of theta for the replicates in the mask `is_wanted`."""

    def __init__(
        self,
        design_matrix: DesignMatrix,
        objective: Objective,
        optimum: Optimum,
        changes: Changes,
        is_wanted: Array,
        *,
        approximate: bool,
        min_slack: float,
        y_scale: FloatOrArray,
        budget: Budget,
    ) -> None:
        self.problem = Problem(design_matrix, objective, optimum, changes, min_slack, y_scale)
        self.budget = budget
        loss = self.problem.loss
        is_curved = loss.family.is_curved
        self.is_approximate = approximate and is_curved and loss.cells is None and not objective.l1

        self.status = Status.at_start(self.problem, is_wanted)
        self.cubic: Cubic | None = None
        self.largest_leverage = np.inf  # That of any row, if solving has shown it.
        may_expand = is_curved and not self.is_approximate and not self.problem.needs_passes
        self.n_wanted = int(is_wanted.sum())
        # A stratum's growth and an L1 penalty have no part in the term that the bias needs.
        has_strata = changes.cells is not None
        self.is_checked = may_expand and not (has_strata or objective.l1 or loss.is_tiny)
        n_draws = expected_draws(loss.size, loss.is_sparse)
        self.is_checked &= self.n_wanted > 2 * n_draws
        if may_expand:
            n_passes = self.n_wanted
            if self.is_checked:
                n_passes = budget.likely_draws(self.n_wanted, n_draws)
            self._take_cubic_if_quicker(n_passes)

    def _take_cubic_if_quicker(self, n_passes: int) -> None:
        self.cubic = cubic_if_quicker(self.problem.loss, self.n_wanted, n_passes, self.budget)
        # The cubic term's bound is enough for one predictor. A multinomial's is far too cautious.
        if self.cubic is not None and self.problem.loss.curvature.n_predictors == 1:
            self.is_checked = False

    def solve(self, progress: Progress) -> Array:
        """The (R, J, width) shifts of each replicate's own coefficients.

        They are NaN for a replicate that is not wanted or not solved.
        """
        problem = self.problem
        status = self.status
        inverse = self._inverse_for_single_rows()
        if inverse is not None:
            self._solve_single_rows(inverse, progress)
            return status.shifts

        self._solve_pending(progress)
        if self.is_approximate:
            ThirdOrder(problem, status.shifts, self._approximated()).add_to_shifts()
        if self.is_checked and self.cubic is None:
            self._check_second_order(progress)
        if self.is_checked and self.cubic is not None:
            self._check_third_order(progress)
        problem.design_matrix.all_as_coefficients(status.shifts, problem.theta)
        return status.shifts

    def _solve_pending(self, progress: Progress) -> None:
        """Give each pending replicate the attempts that it needs, from the cheapest up."""
        status = self.status
        may_approximate = self.is_approximate or self.is_checked
        for _, own_hessian, by_passes in product(range(_MAX_ROUNDS), (False, True), (False, True)):
            if not status.is_pending.any():
                break
            is_due = status.is_pending & (status.needs_own_hessian == own_hessian)
            is_due &= status.needs_passes == by_passes
            if not is_due.any():
                continue
            self.budget.spend_on_attempts(self.problem.loss.changes, is_due, own_hessian, by_passes)
            for batch in self._batches(is_due, own_hessian, by_passes):
                method = Method(
                    own_hessian, by_passes, self.cubic, may_approximate, self.is_checked
                )
                Attempt(self.problem, status, batch, method).run()
                n_pending = int(np.count_nonzero(status.is_pending[batch.replicates]))
                progress.advance(len(batch) - n_pending)

        status.shifts[status.is_pending] = np.nan
        status.is_pending[:] = False

    def _solve_again(self, replicates: Array, progress: Progress) -> None:
        self.status.is_pending[replicates] = True
        progress.advance(-len(replicates), timed=False)
        self._solve_pending(progress)

    def _approximated(self) -> Array:
        """The replicates that are solved, but without exact passes."""
        status = self.status
        return np.flatnonzero(~status.needs_passes & ~np.isnan(status.shifts[:, 0, 0]))

    def _check_second_order(self, progress: Progress) -> None:
        """Solve samples of the approximated replicates exactly, until the rest may stay.

        If that would take so many passes that the cubic term is quicker, they get that instead.
        """
        candidates = self._approximated()
        if len(candidates) == 0:
            return
        third_order = ThirdOrder(self.problem, self.status.shifts, candidates)
        third_order.add_to_shifts()
        # The first term that is left out makes a relative error in proportion to the moves.
        check = self._sampled_check(self._moves_of_other_rows())

        has_passed = False
        while not has_passed:
            drawn = check.draw(self._approximated())
            self._take_cubic_if_quicker(len(drawn))
            if self.cubic is not None:
                self._solve_again(self._approximated(), progress)
                return
            has_passed = self._passes_check(check, drawn, progress)
        third_order.restrict_to(self._approximated())

    def _check_third_order(self, progress: Progress) -> None:
        """The same for the replicates that have the cubic term, and are not within its bound."""
        status = self.status
        if not status.is_unproved[self._approximated()].any():
            return
        check = self._sampled_check(self._moves_of_other_rows() ** 2)
        has_passed = False
        while not has_passed:
            approximated = self._approximated()
            drawn = check.draw(approximated[status.is_unproved[approximated]])
            has_passed = self._passes_check(check, drawn, progress)

    def _sampled_check(self, relative_errors: Array) -> SampledCheck:
        solved = np.flatnonzero(~np.isnan(self.status.shifts[:, 0, 0]))
        return SampledCheck(self._coefficient_shifts, solved, relative_errors)

    def _passes_check(self, check: SampledCheck, drawn: Array, progress: Progress) -> bool:
        """Solve these replicates by exact passes, and say whether the others may stay."""
        approximate_shifts = self._coefficient_shifts(drawn)
        self.status.needs_passes[drawn] = True
        self._solve_again(drawn, progress)
        return check.passes(drawn, approximate_shifts)

    def _moves_of_other_rows(self) -> Array:
        """For each replicate, about how far it moves the predictors of the rows that it moves most.

        That is taken through one column at a time, at a value typical of the rows that inform it.
        """
        loss = self.problem.loss
        A = self.problem.design_matrix.A
        curvatures = loss.curvature.trace
        second = np.zeros(A.shape[1])
        fourth = np.zeros(A.shape[1])
        for rows in batch_slices(A.shape[0], _BATCH_SIZE):
            squares = squared(A[rows])
            second += curvatures[rows] @ squares
            fourth += curvatures[rows] @ squared(squares)
        # A loss that bends faster makes more of the same move.
        typical_values = np.sqrt(np.nan_to_num(fourth / second)) * min(loss.family.bend, _MAX_BEND)

        shifts = self.status.shifts
        batches = batch_slices(len(shifts), _BATCH_SIZE)
        return np.hstack(
            [np.abs(shifts[each] * typical_values).max(axis=(1, 2)) for each in batches]
        )

    def _coefficient_shifts(self, replicates: Array) -> Array:
        """These replicates' present shifts of their own coefficients, as (B, coefficients)."""
        problem = self.problem
        shifts = self.status.shifts[replicates]
        problem.design_matrix.as_coefficients(shifts, problem.theta, replicates)
        shifts = by_class(shifts, problem.objective, problem.design_matrix)
        return shifts.reshape(len(shifts), shifts.shape[1] * shifts.shape[2])

    def _batches(self, is_due: Array, own_hessian: bool, by_passes: bool) -> Iterator[Batch]:
        """These replicates, in batches whose work by this method fits the processor's cache."""
        problem = self.problem
        loss = problem.loss
        per_replicate = max(problem.theta.size, loss.size)
        if own_hessian:
            per_replicate += problem.optimum.root.shape[1] ** 2 // 4
        if by_passes:
            per_replicate += len(loss.w) // 512
        per_row = 2 * loss.curvature.n_predictors * loss.size
        return loss.changes.batches(per_row, per_replicate, is_due)

    def _inverse_for_single_rows(self) -> Array | None:
        """H^-1, if this is plain least squares and no replicate deletes more than one row.

        The inverse squares the root's condition, so nearly collinear columns go the general way.
        """
        problem = self.problem
        optimum = problem.optimum
        if not problem.is_one_step or problem.needs_passes or optimum.null.size:
            return None
        if problem.design_matrix.rescaled and problem.min_slack > MIN_SLACK:
            return None
        if not (np.diff(problem.loss.changes.gone.indptr)[self.status.is_pending] == 1).all():
            return None
        diagonal = np.diagonal(problem.loss.hessian) + optimum.l2
        if variance_inflations(optimum.root, diagonal).max() > _MAX_INFLATION:
            return None
        return np.asarray(optimum.root @ optimum.root.T)

    def _solve_single_rows(self, inverse: Array, progress: Progress) -> None:
        """Without the row a, least squares moves by -H^-1 a w e / (1 - h) (Miller, 1974).

        Here e is the row's residual, and h = w a' H^-1 a its leverage. The work is little more than
        reading the rows, so each batch is finished while it is in the processor's cache.
        """
        problem = self.problem
        loss = problem.loss
        status = self.status
        A = problem.design_matrix.A
        largest_leverage = 0.0
        for batch in loss.changes.batches(A.shape[1], problem.theta.size, status.is_pending):
            assert batch.rows is not None
            deleted = slice_if_in_order(batch.rows[:, 0])
            rows = A[deleted]
            directions = rows @ inverse
            leverages = loss.w[deleted] * np.einsum("bp,bp->b", directions, dense(rows))
            largest_leverage = max(largest_leverage, leverages.max())
            slack = 1 - leverages
            sizes = loss.slopes[:, deleted] / np.where(slack > problem.min_slack, slack, np.nan)

            index = slice_if_consecutive(batch.replicates)
            shifts = status.shifts[index]
            np.einsum("jb,bp->bjp", sizes, directions, out=shifts)
            problem.design_matrix.as_coefficients(shifts, problem.theta, batch.replicates)
            if not isinstance(index, slice):  # Then `shifts` was a copy.
                status.shifts[index] = shifts
            progress.advance(len(batch))

        is_deleted = np.zeros(len(loss.w), dtype=bool)
        is_deleted[loss.changes.gone.indices] = True
        if self.n_wanted == loss.changes.gone.size and is_deleted.all():
            self.largest_leverage = largest_leverage
