"""The replicates that share the state of a pipeline's front, solved together."""

from dataclasses import dataclass, replace

import numpy as np

from ..._exceptions import Declined
from ..._job import Job
from ..._models.structure import as_last_step_sees, chain_of
from ..._refits.progress import Progress
from ..._sample.columns import MAX_DENSE_ELEMENTS
from ..._schemes.changes import indicators
from ..._schemes.scheme import Scheme
from ..._statistics import ModelStatistic
from ..._statistics.responses import ResponseStatistic
from ..._statistics.routing import weights_for
from ..._typing import Array, Estimator
from ..steps.context import Context
from ..steps.table import Table
from ..steps.walk import Walk
from .budget import Budget, Costs
from .converged import by_class, coefficient_table, design_matrix_of
from .downdate import MIN_SLACK
from .families import Multinomial
from .newton import minimise
from .objective import Objective
from .optimum import Optimum
from .predictions import LinearModels
from .solver import Solver
from .wide import is_wide, solve_wide

_MAX_ROWS_IF_LARGE = 1000  # Deleted rows are made dense, so a huge table may lose only so many.


@dataclass(frozen=True)
class Solution:
    """A cohort's coefficients. They are for the anchor's y, and have any intercept last."""

    coefficients: Array  # (outputs, width). The whole sample's optimum, behind the anchor's front.
    shifts: Array  # (R, outputs, width), with NaN for a replicate that is not solved.
    is_solved: Array  # (R,)
    is_flat: Array  # The coefficients that an L1 penalty leaves undetermined.
    n_null: int  # The number of redundant columns.
    is_approximate: bool
    optimum: Optimum | None  # A wide problem is solved without one.
    largest_leverage: float = np.inf  # That of any row, if it is known.


class Cohort:
    """Some replicates, and how each one's front differs from that of the first, the anchor.

    `model` is the anchor's fit, and replicate -1 is the full sample. Making a cohort walks the
    front, after which `context.state` is 0 for the replicates that it can solve.
    """

    def __init__(
        self,
        job: Job[ModelStatistic, Scheme],
        model: Estimator,
        replicates: Array,
        reads_copies: bool,
        is_first: bool,
    ) -> None:
        sample = job.sample
        last = chain_of(model)[-1]
        self.job = job
        self.model = model
        self.last = last.step
        self.replicates = replicates

        changes = job.scheme.changes(replicates)
        predicts = (
            job.statistic.keeps_models
            or reads_copies
            or isinstance(job.statistic, ResponseStatistic)
        )
        self.context = Context(
            changes.of_rows,
            y=Table(lambda: sample.y, {}),
            predicts=predicts,
            reads_copies=reads_copies,
            is_first=is_first,
            reweighs=changes.weights_only or changes.cells is not None,
        )
        self.walk = Walk(self.context, sample.params)
        held = job.statistic.held_steps
        if held is None:
            table = self.walk.front(model, sample.X)
        else:
            table = Table(lambda: held.columns, {})
            self.context.y = Table(lambda: as_last_step_sees(model, sample.y), {})

        weights = weights_for(last.step, last.prefix, sample.params)
        self.changes = changes.of_rows if weights is None and self.context.reweighs else changes
        self.objective = Objective.of(model, self.context.y.data, weights)
        self._split_off_by_y()
        self.design_matrix = design_matrix_of(table, self.last, self.objective)

    def _split_off_by_y(self) -> None:
        """Split off the replicates whose y the last step cannot follow, or that lose a class."""
        context = self.context
        # Only squares with a free intercept follow a y that is centred and scaled anew.
        follows_y = self.objective.is_squares and self.last.fit_intercept
        context.pin_moves(context.y, affine=not follows_y)

        classes = self.objective.classes
        if classes is not None:
            class_counts = context.changes.kept_sums(
                indicators(classes, classes.max() + 1).toarray()
            )
            context.state[(class_counts < 0.5).any(axis=1)] = np.nan

    def check_size(self, has_budget: bool) -> None:
        """Decline a sparse matrix that is too large to make dense, unless rows leave few at a time.

        Predictions and large deletions need it dense, and a few refits are then quicker anyway.
        """
        n_rows, width = self.design_matrix.A.shape
        if not self.design_matrix.is_sparse or n_rows * width <= MAX_DENSE_ELEMENTS:
            return
        gone = self.changes.gone
        deletes_many = self.changes.is_dense or np.diff(gone.indptr).max() > _MAX_ROWS_IF_LARGE
        if has_budget or deletes_many or self.context.predicts:
            raise Declined("the sparse matrix is too large to make dense")

    def solve(self, approximate: bool, progress: Progress, budget: Budget) -> Solution:
        """The anchor's converged coefficients, and the shift of each replicate in its state."""
        objective = self.objective
        design_matrix = self.design_matrix
        is_wanted = (self.context.state == 0) & (self.replicates >= 0)
        is_flat = np.zeros((1, design_matrix.width), dtype=bool)
        if is_wide(design_matrix, objective, self.changes):
            theta, shifts = solve_wide(design_matrix, objective, self.changes)
            shifts[~is_wanted] = np.nan
            design_matrix.all_as_coefficients(shifts, theta)
            return self._solution(theta, shifts, is_flat, optimum=None, is_approximate=False)

        if isinstance(objective.family, Multinomial):
            costs = Costs.of(design_matrix, len(self.last.classes_))
            budget.open(costs, self.job.statistic.model, self.changes, self._n_scenarios())
        optimum = minimise(design_matrix, objective, coefficient_table(self.last))
        if optimum is None:
            raise Declined("the model has no unique optimum; its columns may be collinear")
        n_null = optimum.null.shape[1]
        if optimum.null[
            design_matrix.term_columns
        ].any():  # The redundancy may not survive the moves.
            is_wanted[:] = False
        for direction in optimum.flat:
            is_flat = is_flat | (np.abs(design_matrix.coefficients(direction)) > 1e-6)

        solver = Solver(
            design_matrix,
            objective,
            optimum,
            self.changes,
            is_wanted,
            approximate=approximate,
            min_slack=max(MIN_SLACK, self._slack_at_rank_cut(n_null)),
            y_scale=self.context.y.move(0).scale,
            budget=budget,
        )
        shifts = solver.solve(progress)
        solution = self._solution(optimum.theta, shifts, is_flat, optimum, solver.is_approximate)
        return replace(solution, largest_leverage=solver.largest_leverage)

    def _n_scenarios(self) -> int:
        """How often the statistic needs the probabilities of all the rows."""
        statistic = self.job.statistic
        if not isinstance(statistic, ResponseStatistic):
            return 0
        is_linear = statistic.averages.method == "decision_function"
        return 0 if is_linear else sum(each.n_scenarios for each in statistic.averages.variations)

    def _solution(
        self,
        theta: Array,
        shifts: Array,
        is_flat: Array,
        optimum: Optimum | None,
        is_approximate: bool,
    ) -> Solution:
        """From the optimum, and the shifts of each replicate's own coefficients."""
        design_matrix = self.design_matrix
        shifts = by_class(shifts, self.objective, design_matrix)
        coefficients = by_class(design_matrix.coefficients(theta), self.objective, design_matrix)
        is_solved = ~np.isnan(shifts[:, 0, 0])
        n_null = 0 if optimum is None else optimum.null.shape[1]
        return Solution(coefficients, shifts, is_solved, is_flat, n_null, is_approximate, optimum)

    def models(self, solution: Solution) -> LinearModels:
        """Every replicate's model, with the anchor first. They all predict the anchor's y.

        One that is not solved has the anchor's coefficients.
        """
        coefficients = solution.coefficients + solution.shifts
        for column, is_absent in self.design_matrix.absent.items():
            coefficients[is_absent, :, column] = 0
        coefficients[~solution.is_solved] = solution.coefficients

        front_moves = bool(self.design_matrix.rescaled) or self.design_matrix.has_terms
        numbers = self.walk.numbers if front_moves else {}
        positions = np.arange(len(self.replicates))
        link = self.objective.family.link
        return LinearModels(self.model, numbers, positions, self.replicates, coefficients, link)

    def _slack_at_rank_cut(self, n_null: int) -> float:
        """With less slack than this, LinearRegression itself might cut a replicate's rank."""
        if not hasattr(self.last, "rank_"):
            return 0.0
        singular = self.last.singular_
        rank = self.last.rank_
        if rank != self.design_matrix.n_features - n_null or not rank:
            raise Declined("the model cut the rank of its columns")
        cut = getattr(
            self.last, "tol", max(self.design_matrix.A.shape) * np.finfo(singular.dtype).eps
        )
        return float((1.001 * cut * singular[0] / singular[rank - 1]) ** 2)
