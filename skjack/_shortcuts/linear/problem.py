"""What the solver is given for a cohort, and how far it has come with each replicate."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ..._batches import BATCH_ELEMENTS
from ..._exceptions import Declined
from ..._schemes.changes import Changes, indicators
from ..._typing import Array, FloatOrArray
from .design_matrix import DesignMatrix
from .expansion import MIN_WIDE_SIZE, Loss
from .matrices import squared
from .objective import Objective
from .optimum import Optimum, variance_inflations

# A batch holds at least so many numbers: more if each replicate is one cheap step.
_MIN_BATCH_ELEMENTS = 2**14
_MIN_BATCH_ELEMENTS_IF_LIGHT = 2**16
_MIN_BATCH_SIZE_IF_WIDE = 256
_BATCH_SIZE_OF_CLASSES = 192
_MAX_BATCH_ELEMENTS_OF_CLASSES = 2**20
_MAX_INFLATION_IN_FLOAT32 = 1e6  # A step then keeps about four digits.


class Problem:
    """Every replicate's objective, as it differs from that of the whole sample.

    `y_scale` is how much each replicate's y grows, which only an L1 penalty notices. With less
    slack than `min_slack`, a replicate is left unsolved.
    """

    def __init__(
        self,
        design_matrix: DesignMatrix,
        objective: Objective,
        optimum: Optimum,
        changes: Changes,
        min_slack: float,
        y_scale: FloatOrArray,
    ) -> None:
        self.design_matrix = design_matrix
        self.objective = objective
        self.optimum = optimum
        self.theta = optimum.theta
        self.min_slack = min_slack
        self.y_scale = np.broadcast_to(y_scale, len(changes))

        # A model that averages its loss has penalties in proportion to the weight that is kept.
        self.penalty_factors = np.ones(len(changes))
        if objective.is_averaged:
            self.penalty_factors = changes.kept_sums(objective.w) / objective.w.sum()

        if objective.balanced_by is not None:
            changes = _with_balanced_classes(changes, objective)
        changes = replace(
            changes, max_batch_elements=_batch_elements(design_matrix, objective, changes)
        )
        self.loss = Loss(design_matrix, objective, optimum, changes)
        # With very sparse rows, a pass over all of them costs less than a product with the Hessian.
        passes_are_cheap = self.loss.family.is_curved and self.loss.pass_cost < self.loss.size**2
        self.needs_passes = changes.is_dense or not self.loss.has_small_hessian or passes_are_cheap

        # If the replicates differ in their rows alone, one Newton step is the answer.
        l2_changes = objective.l2 and (objective.is_averaged or design_matrix.rescaled)
        keeps_penalty = not (objective.l1 or l2_changes)
        keeps_loss = objective.is_squares and not design_matrix.has_terms and changes.cells is None
        self.is_one_step = keeps_penalty and keeps_loss

    @cached_property
    def unit(self) -> Array:
        """The scale of each entry of theta, in which the steps are measured."""
        A = self.design_matrix.A
        unit = np.linalg.norm(self.optimum.root, axis=1).reshape(-1, self.design_matrix.width)
        if not self.objective.l1:
            return np.broadcast_to(np.where(unit > 0, unit, np.inf), self.theta.shape)
        # A coefficient that is held at 0 may yet join, so it takes its own column's scale.
        diagonal = self.loss.curvature.diagonal @ squared(A)
        return np.asarray(np.where(unit > 0, unit, (diagonal + self.optimum.l2) ** -0.5))

    @cached_property
    def root_for_steps(self) -> Array:
        """The optimum's root, in float32 if that saves time.

        Steps go on until the exact gradient vanishes, so their own rounding does no harm.
        """
        root = self.optimum.root
        hessian = self.optimum.hessian
        if self.loss.size < MIN_WIDE_SIZE or not self.loss.family.is_curved or hessian is None:
            return root
        penalties = np.tile(self.optimum.l2, len(self.theta))
        inflations = variance_inflations(root, np.diagonal(hessian) + penalties)
        return root.astype(np.float32) if inflations.max() < _MAX_INFLATION_IN_FLOAT32 else root

    @cached_property
    def noise(self) -> float:
        """The size of a step that may be nothing but the rounding of the loss."""
        mean_weight = self.objective.w.mean()
        slope = np.abs(self.loss.slopes).mean() if self.objective.is_squares else mean_weight
        return float(1e-12 * slope / np.sqrt(mean_weight))

    @cached_property
    def leftover_gradient(self) -> Array:
        """What rounding leaves of the optimum's own gradient. The bias would multiply it by n."""
        optimum = self.optimum
        theta = self.theta
        gradient = self.loss.gradient[:, : self.design_matrix.width] + optimum.l2 * theta
        gradient += np.where(theta, optimum.l1, 0) * np.sign(theta)
        is_active = (theta != 0) | (optimum.l1 == 0)
        return np.where(is_active, gradient, 0)


def _batch_elements(design_matrix: DesignMatrix, objective: Objective, changes: Changes) -> int:
    """Batches shrink with the data, so that the memory they take stays in proportion."""
    n_predictors = len(objective.family.contrasts)
    size = design_matrix.width * n_predictors
    if n_predictors > 1:  # Each deleted row is held twice for each predictor.
        elements = 2 * (n_predictors + 1) * size * _BATCH_SIZE_OF_CLASSES
        return min(max(elements, BATCH_ELEMENTS // 2), _MAX_BATCH_ELEMENTS_OF_CLASSES)
    if size >= MIN_WIDE_SIZE:
        return max(3 * size * _MIN_BATCH_SIZE_IF_WIDE, BATCH_ELEMENTS)
    is_light = objective.is_squares and not design_matrix.has_terms
    minimum = _MIN_BATCH_ELEMENTS_IF_LIGHT if is_light else _MIN_BATCH_ELEMENTS
    share_of_data: int = max(design_matrix.basis.size, changes.gone.size) // 4
    return min(max(share_of_data, minimum), BATCH_ELEMENTS)


def _with_balanced_classes(changes: Changes, objective: Objective) -> Changes:
    """With class_weight="balanced", the classes are cells whose weights change."""
    classes = objective.classes
    counted = objective.balanced_by
    assert classes is not None and counted is not None
    if changes.cells is not None or changes.weights_only:
        raise Declined("the model balances classes whose weights the design changes")

    members = indicators(classes, classes.max() + 1).toarray() * counted[:, None]
    class_share_kept = changes.kept_sums(members) / members.sum(axis=0)
    share_kept = class_share_kept @ members.sum(axis=0) / counted.sum()
    growth = share_kept[:, None] / class_share_kept - 1
    return replace(changes, cells=classes, growth=sparse.csr_array(growth))


@dataclass(frozen=True)
class Status:
    """Each replicate's solution so far, and what its next attempt needs. Attempts update it."""

    shifts: Array  # (R, J, width)
    signs: Array  # (R, J, width) under an L1 penalty: the signs to try next.
    is_pending: Array
    is_started: Array  # Whether its shift is a solution from which the next attempt may go on.
    needs_own_hessian: Array
    needs_passes: Array
    is_unproved: Array  # Whether the cubic term's bound has failed to show that its shift is exact.

    @classmethod
    def at_start(cls, problem: Problem, is_wanted: Array) -> "Status":
        """The status before any attempt, in which the wanted replicates are pending."""
        n_replicates = len(is_wanted)
        shifts = np.empty((n_replicates, *problem.theta.shape))
        shifts[~is_wanted] = np.nan
        n_signs = n_replicates if problem.objective.l1 else 0
        return cls(
            shifts=shifts,
            signs=np.tile(np.sign(problem.theta).astype(np.int8), (n_signs, 1, 1)),
            is_pending=is_wanted.copy(),
            is_started=np.zeros(n_replicates, dtype=bool),
            needs_own_hessian=np.full(n_replicates, problem.loss.changes.is_dense),
            needs_passes=np.full(n_replicates, problem.needs_passes),
            is_unproved=np.zeros(n_replicates, dtype=bool),
        )
