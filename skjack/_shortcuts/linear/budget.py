"""Whether a multinomial's shortcut is worth its cost, beside the refits that it would replace.

A refit's work grows as n K p for each of its iterations, with n rows, K classes and p columns. The
shortcut has D = K p coefficients. It takes D^2 for each replicate, and then D^3 for the cubic term
or n K p for a pass over the rows. With many classes that is far more than 25 refits take.

The choice must be the same on every run, so nothing is timed. All work is counted in
*operations*, of which one is a multiplication and an addition inside a large matrix product. The
constants say how many of those other work is worth. They were fitted to timings on one thread, for
3 to 50 classes, 5 to 100 columns and 1,000 to 20,000 rows.
"""

from dataclasses import dataclass

import numpy as np

from ..._exceptions import Declined
from ..._models.parts import fitted_steps
from ..._schemes.changes import Changes
from ..._typing import Array, Estimator
from .design_matrix import DesignMatrix

# The counts are good to about a third, so this keeps the true cost under twice the refits'.
_MAX_RATIO = 1.5
_SHARE_OF_ROWS_REFITTED = 0.8
_SPARSE_PENALTY = 10  # An entry of a sparse matrix costs as much as so many of a dense one.

_CHECKS_OF_A_FIT = 1e8
_SOFTMAX_IN_A_FIT = 375  # For each row and class.
_SOFTMAX_IN_A_PASS = 130

_HESSIANS_OF_AN_OPTIMUM = 6  # This includes the work for the bias and the default interval.
_STEPS_IF_FAR = 10
_FEWEST_DRAWS = 400
_PASSES_BESIDE_CUBIC = 70  # For each class, so many replicates need passes even with that term.
_ROWS_FOR_FEWEST_DRAWS = 2e4  # For each class. With fewer rows, the check draws more in proportion.


@dataclass(frozen=True)
class Costs:
    """The operations that each part of the work takes, for a multinomial of this shape."""

    n_rows: int
    n_classes: int
    width: int
    row_size: float  # The width, or what a sparse row is worth.

    @classmethod
    def of(cls, design_matrix: DesignMatrix, n_classes: int) -> "Costs":
        n_rows, width = design_matrix.basis.shape
        row_size = float(width)
        if design_matrix.is_sparse:
            row_size = _SPARSE_PENALTY * design_matrix.basis.nnz / n_rows
        return cls(n_rows, n_classes, width, row_size)

    @property
    def size(self) -> int:
        """D, the number of free coefficients."""
        return (self.n_classes - 1) * self.width

    @property
    def one_pass(self) -> float:
        """One replicate's exact gradient."""
        return self.n_rows * (self.n_classes * (3 * self.row_size + _SOFTMAX_IN_A_PASS) + 300)

    @property
    def hessian(self) -> float:
        """The Hessian of all the rows, and its root."""
        return self.n_rows * (self.n_classes * self.row_size) ** 2 / 2 + 2.0 * self.size**3

    @property
    def one_step(self) -> float:
        """One replicate's Newton step from a known gradient, with the handling of its arrays."""
        return 2.0 * self.size**2 + 600 * self.size

    @property
    def prediction(self) -> float:
        """A refit's probabilities for all its rows, in a table that is made for them."""
        return self.n_rows * (self.n_classes * _SOFTMAX_IN_A_FIT + 100 * self.row_size)

    def responses(self, n_replicates: int, n_passes: int) -> float:
        """Every replicate's mean probabilities in one scenario, from its shift."""
        of_pair = self.n_classes * (self.n_rows + n_replicates) * (self.width + 15) ** 2
        return self.n_classes**2 / 2 * of_pair + 2 * n_passes * self.one_pass

    def attempts_by_passes(self, n_replicates: int) -> float:
        """The exact passes that so many replicates need. With few rows, each needs more."""
        n_passes = 1 + min(np.sqrt(10 * self.size / self.n_rows), 2)
        return float(n_replicates * n_passes * (self.one_pass + self.one_step))

    def downdate(self, n_deleted: Array) -> Array:
        """Taking so many rows out of each replicate's Hessian, and the default interval."""
        depth = n_deleted * self.n_classes
        inverted = np.minimum(depth, self.size)
        whitening = n_deleted * self.size**2 + 100 * depth * self.size
        inverting = 4 * inverted**3 + 1000 * inverted**2 + 4000 * self.n_classes**2
        return np.asarray(whitening + depth * inverted * self.size + inverting)

    def cubic(self, n_replicates: int) -> float:
        """Summing the cubic term over the rows, and two uses of it for each replicate."""
        return (self.n_rows / 2 + n_replicates) * (0.7 * self.size**3 + 90.0 * self.size**2)

    def refit(self, model: Estimator) -> float:
        """One fit of the whole model, in as many iterations as this fitted one took."""
        *front, (_, last) = fitted_steps(model)
        of_front = len(front) * (_CHECKS_OF_A_FIT / 2 + 200 * self.n_rows * self.row_size)

        products = self.n_classes * self.row_size
        per_row = self.n_classes * _SOFTMAX_IN_A_FIT + 5 * products + 40 * self.row_size + 1500
        if last.solver == "newton-cholesky":
            per_row += 2 * products**2
        elif last.solver == "newton-cg":
            per_row *= 3
        elif last.solver in ("sag", "saga"):
            per_row += 100 * products
        n_iterations = int(np.max(last.n_iter_)) + 2
        n_rows = _SHARE_OF_ROWS_REFITTED * self.n_rows
        return of_front + _CHECKS_OF_A_FIT + n_iterations * n_rows * per_row


class Budget:
    """Counts the shortcut's work, and declines it if `n_refits` refits would be much cheaper.

    It does nothing until `open` has been shown a multinomial.
    """

    def __init__(self, n_refits: float) -> None:
        self.n_refits = n_refits
        self.costs: Costs | None = None
        self._of_refits = np.inf
        self._spent = 0.0

    def open(self, costs: Costs, model: Estimator, changes: Changes, n_scenarios: int) -> None:
        """Decline at once if solving these replicates is likely to take too much.

        `n_scenarios` counts the predictions for all the rows that the statistic is made of.
        """
        self.costs = costs
        self._of_refits = self.n_refits * (costs.refit(model) + n_scenarios * costs.prediction)

        n_replicates = len(changes)
        is_due = np.ones(n_replicates, dtype=bool)
        n_draws = self.likely_draws(n_replicates, _FEWEST_DRAWS)
        n_left_by_cubic = min(n_replicates, _PASSES_BESIDE_CUBIC * costs.n_classes)
        fixed = _HESSIANS_OF_AN_OPTIMUM * costs.hessian
        fixed += n_scenarios * costs.responses(n_replicates, n_left_by_cubic)
        first_attempts = self._cost_of_attempts(changes, is_due, changes.is_dense, changes.is_dense)
        with_cubic = costs.cubic(n_replicates) + costs.attempts_by_passes(n_left_by_cubic)
        made_exact = 0 if changes.is_dense else min(costs.attempts_by_passes(n_draws), with_cubic)
        self._foresee(fixed + first_attempts + made_exact)
        self.spend(fixed)

    def likely_draws(self, n_replicates: int, fewest: int) -> int:
        """About how many replicates the sampled check will draw, if it lacks the cubic term."""
        if self.costs is None:
            return fewest
        boost = max(1, _ROWS_FOR_FEWEST_DRAWS * self.costs.n_classes / n_replicates)
        return int(min(n_replicates, fewest * boost))

    def spend_on_attempts(
        self, changes: Changes, is_due: Array, own_hessian: bool, by_passes: bool
    ) -> None:
        """Count one attempt at each of the replicates in this mask."""
        if self.costs is not None:
            self.spend(self._cost_of_attempts(changes, is_due, own_hessian, by_passes))

    def spend(self, operations: float) -> None:
        """Count work that is about to be done, unless it is too much."""
        self._foresee(operations)
        self._spent += operations

    def _cost_of_attempts(
        self, changes: Changes, is_due: Array, own_hessian: bool, by_passes: bool
    ) -> float:
        costs = self.costs
        assert costs is not None
        n_due = int(is_due.sum())
        if changes.is_dense:  # Such a replicate lies far off, and takes many steps.
            return n_due * (3 * costs.hessian + _STEPS_IF_FAR * (costs.one_pass + costs.one_step))

        n_deleted = np.diff(changes.gone.indptr)[is_due]
        operations = np.sum(costs.downdate(n_deleted.astype(float))) + 2 * n_due * costs.one_step
        if own_hessian:
            operations += n_due * 6.0 * costs.size**3
        return float(operations + (costs.attempts_by_passes(n_due) if by_passes else 0))

    def _foresee(self, operations: float) -> None:
        """Decline if work that lies ahead is too much.

        Work that is done is lost by declining, so less than the refits' own is always allowed.
        """
        is_over = self._spent + operations > _MAX_RATIO * self._of_refits
        if is_over and operations > self._of_refits:
            raise Declined(
                f"with so many classes and columns, {self.n_refits:,.0f} refits take less work"
            )
