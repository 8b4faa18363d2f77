"""A linear model at its optimum, as a weighted least squares: what informs each coefficient.

Near the optimum the loss is quadratic, with each row's Fisher information as its weight (McCullagh
and Nelder, 1989, section 2.5). With H the penalised Hessian and W its root, a sum of coefficients
c @ theta has the *direction* v = W' c. If the model's own variance of y holds, its variance is

    v' W' J W v,

where J, the variance of the gradient, is the information with each row's weight taken twice.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..._batches import BATCH_ELEMENTS, batch_slices
from ..._exceptions import Declined
from ..._inference.few_units import MAX_DIAGONAL_DF, df_and_scale
from ..._inference.white_rows import DenseRows, RowsOfClasses, SparseRows, WhiteRows
from ..._models.structure import chain_of, last_step
from ..._sample import Sample, Units
from ..._schemes.changes import indicators
from ..._statistics import ModelStatistic
from ..._statistics.routing import weights_for
from ..._typing import Array, Index
from ..steps.table import Table
from .converged import by_class, coefficient_table, design_matrix_of
from .curvature import Curvature
from .design_matrix import DesignMatrix
from .families import Binomial, Multinomial, Tweedie
from .matrices import dense, scaled_rows, squared
from .newton import minimise
from .objective import Objective, check_model
from .optimum import Optimum, inverse_root

_MAX_ELEMENTS = 2**26  # Beyond this many numbers in its rows, a model takes too long to examine.
_MIN_ROWS_PER_COLUMN_TO_BOUND = 50  # With fewer, the bound costs as much as what it would save.
# Between these, counts vary about as a Poisson model says, and its own variance is left as it is.
_PLAIN_DISPERSIONS = (2 / 3, 3 / 2)
_MIN_DESIGN_EFFECT = 3 / 2  # Likewise, groups that raise the variance less are left out of it.


@dataclass
class WorkingModel:
    """The full fit of a linear model.

    It tells of sums of the coefficients, each of which is a column of some `directions`.
    """

    design_matrix: DesignMatrix
    objective: Objective
    optimum: Optimum
    largest_leverage: float = np.inf  # That of any row, if the shortcut has found it.

    @classmethod
    def of(cls, statistic: ModelStatistic, sample: Sample) -> "WorkingModel":
        """That of a fit which took no shortcut. Raises `Declined` if the model has none."""
        *front, link = chain_of(statistic.model)
        check_model(link.step)
        if sample.n_rows * link.step.coef_.shape[-1] > _MAX_ELEMENTS:
            raise Declined("its columns are too many")
        held = statistic.held_steps
        X = held.columns if held else last_step(statistic.model, sample.X, any_y=True)[1]
        if any(each.transforms_y for each in front) and not hasattr(link.step, "copy_X"):
            raise Declined("its weights depend on a y that is transformed")

        weights = weights_for(link.step, link.prefix, sample.params)
        objective = Objective.of(statistic.model, sample.y, weights)
        design_matrix = design_matrix_of(Table(lambda: X, {}), link.step, objective)
        optimum = minimise(design_matrix, objective, coefficient_table(link.step))
        if optimum is None:
            raise Declined("it has no unique optimum")
        return cls(design_matrix, objective, optimum)

    @cached_property
    def _eta(self) -> Array:
        return np.asarray(self.optimum.theta @ self.design_matrix.A.T)

    @cached_property
    def _curvature(self) -> Curvature:
        """Each row's Fisher information times its weight."""
        objective = self.objective
        if objective.is_squares:  # Its curvature is the same at any predictor.
            return objective.family.curvature(objective.y, objective.y, objective.w)
        expected_y = np.exp(self._eta[0]) if isinstance(objective.family, Tweedie) else objective.y
        return objective.family.curvature(self._eta, expected_y, objective.w)

    @cached_property
    def _root(self) -> Array:
        """W with W' H W = I. For a Gamma or Tweedie loss, the solver's H depends on y."""
        family = self.objective.family
        if not isinstance(family, Tweedie) or family.power == 1:
            return self.optimum.root
        information = self._curvature.hessian(self.design_matrix.A)
        root = inverse_root(information + np.diag(self.optimum.l2), np.inf)
        return self.optimum.root if root is None else root

    @cached_property
    def _information(self) -> Array:
        """W' I W for the Fisher information I, which is H less the penalty."""
        root = self._root
        return np.asarray(np.eye(root.shape[1]) - (root.T * self._l2) @ root)

    @property
    def _l2(self) -> Array:
        """The L2 penalty of each row of the root."""
        return np.tile(self.optimum.l2, len(self._root) // self.design_matrix.width)

    @cached_property
    def _directions(self) -> Array:
        """How each whitened coordinate moves the model's coefficients, as (rank, coefficients)."""
        design_matrix = self.design_matrix
        rank = self._root.shape[1]
        moves = design_matrix.coefficients(self._root.T.reshape(-1, design_matrix.width))
        moves = moves.reshape(rank, -1, design_matrix.width)
        return by_class(moves, self.objective, design_matrix).reshape(rank, -1)

    def directions_of_coefficients(self, columns: slice) -> Array:
        """The directions of these columns of the coefficient table, output after output."""
        table = self._directions.reshape(len(self._directions), -1, self.design_matrix.width)
        if self.objective.is_squares:  # Its outputs are separate problems with the same columns.
            table = np.tile(table, (1, len(self.optimum.theta), 1))
        return table[..., columns].reshape(len(table), -1)

    def directions_of(self, slopes: Array) -> Array:
        """The directions of the sums that have these (sums, outputs, width) slopes."""
        if self.objective.is_squares:
            slopes = slopes.sum(axis=1)
        return np.asarray(self._directions @ slopes.reshape(len(slopes), -1).T)

    @property
    def _is_poisson(self) -> bool:
        family = self.objective.family
        return isinstance(family, Tweedie) and family.power == 1

    @property
    def has_own_variance(self) -> bool:
        """Whether the model says how much y varies, as a logistic or a Poisson model does."""
        return self._is_poisson or isinstance(self.objective.family, Binomial | Multinomial)

    def own_se(self, units: Units, directions: Array, floor: Array | float = 0.0) -> Array:
        """The standard errors that a model with its own variance implies.

        One that is surely below its `floor` is given as 0. The information is at most the identity,
        so a direction's length bounds its error, and a wide model is spared most of the work.
        """
        is_wanted = np.ones(directions.shape[1], dtype=bool)
        if not (self._is_poisson or self._correlation_within(units)):
            bounds = self.objective.w.max() * np.einsum("rk,rk->k", directions, directions)
            is_wanted = bounds >= np.square(floor)

        variances = np.zeros(len(is_wanted))
        if is_wanted.any():
            wanted = directions[:, is_wanted]
            variances[is_wanted] = np.einsum("rk,rk->k", self._spread_times(units, wanted), wanted)
        return np.asarray(np.sqrt(variances.clip(0)))

    def likeliest_moves(self, units: Units, directions: Array) -> Array:
        """The (sums, outputs, width) moves of the coefficients that raise each sum by `own_se`."""
        moves = self._spread_times(units, directions)
        moves /= np.sqrt(np.einsum("rk,rk->k", moves, directions))
        table = moves.T @ self._directions
        return np.asarray(table.reshape(len(table), -1, self.design_matrix.width))

    def _spread_times(self, units: Units, directions: Array) -> Array:
        """The whitened coordinates' covariance by the model's own variance, times directions."""
        objective = self.objective
        root = self._root
        shifts = root @ directions
        # A row's share of the gradient's variance has its weight twice.
        w = objective.w
        if np.ptp(w) > 0:
            product = root.T @ (self._curvature.hessian(self.design_matrix.A, w) @ shifts)
        else:
            product = w[0] * (directions - root.T @ (self._l2[:, None] * shifts))

        if correlation := self._correlation_within(units):
            of_copies = root.T @ (self._spread_of_copies(units) @ shifts)
            product = (1 - correlation) * product + correlation * of_copies

        if self._is_poisson:  # Its y may be a rate, or a count that varies more than Poisson's.
            mean = np.exp(self._eta[0])
            dispersion = w**2 @ (objective.y - mean) ** 2 / (w**2 @ mean)
            if not _PLAIN_DISPERSIONS[0] < dispersion < _PLAIN_DISPERSIONS[1]:
                product = product * dispersion
        return np.asarray(product)

    def _correlation_within(self, units: Units) -> float:
        """That of the residuals of two rows in one group, or 0 if it makes little difference."""
        if units.codes is None:
            return 0.0
        w = self.objective.w
        residuals = self.objective.family.gradient(self._eta.copy(), self.objective.y) * w
        squares = np.sum(residuals**2, axis=0)
        of_groups = sum(np.sum(np.bincount(units.codes, each) ** 2) for each in residuals)
        if not of_groups > _MIN_DESIGN_EFFECT * squares.sum():
            return 0.0
        n_others = units.per_row(np.bincount(units.codes, w > 0)) - 1
        return float((of_groups - squares.sum()) / (n_others @ squares))

    def _spread_of_copies(self, units: Units) -> Array:
        """The covariance of the gradient if all the rows of a group vary as one."""
        assert units.codes is not None
        A = self.design_matrix.A
        values, vectors = np.linalg.eigh(self._curvature.at(slice(None)))
        root_values = np.sqrt(values.clip(0) * self.objective.w[:, None])
        roots = ((vectors * root_values[:, None]) @ vectors.swapaxes(1, 2)).transpose(1, 2, 0)
        members = indicators(units.codes, len(units)).T

        spread = np.zeros((len(self._root), len(self._root)))
        for of_predictors in roots:
            totals = np.hstack([dense(members @ scaled_rows(A, root)) for root in of_predictors])
            spread += totals.T @ totals
        return spread

    def hansen(self, units: Units, directions: Array) -> tuple[Array, Array] | None:
        """Each direction's K and a in Hansen's interval; None if every K is plainly large."""
        A = self.design_matrix.A
        n_predictors = self._curvature.n_predictors
        is_too_large = n_predictors > 1 and np.prod(A.shape) * n_predictors**2 > _MAX_ELEMENTS
        if is_too_large or self._is_spread_out(units):
            return None

        rows = slice(None) if units.codes is None else units.rows(np.arange(len(units)))
        return df_and_scale(self._white_rows(rows), self._information, directions, units.counts)

    def _white_rows(self, rows: Index) -> WhiteRows:
        """These rows times the roots of their curvatures, in the whitened coordinates."""
        A = self.design_matrix.A[rows]
        if self._curvature.n_predictors > 1:
            values, vectors = np.linalg.eigh(self._curvature.at(rows))
            factors = np.sqrt(values.clip(0))[:, :, None] * vectors.swapaxes(1, 2)
            return RowsOfClasses(dense(A), factors, self._root)

        factors = np.sqrt(self._curvature.trace[rows])
        if self.design_matrix.is_sparse:
            return SparseRows(scaled_rows(A, factors), self._root)
        Q = A @ self._root
        Q *= factors[:, None]
        return DenseRows(Q)

    def _is_spread_out(self, units: Units) -> bool:
        """Whether one pass over the rows shows that no unit has much of any coefficient's weight.

        A row's share of that weight is at most its leverage z' pinv(I) z. That in turn is at most
        its squared length, once the columns are scaled, times the largest eigenvalue of pinv(I).
        """
        A = self.design_matrix.A
        if len(units) < _MIN_ROWS_PER_COLUMN_TO_BOUND * len(self._root):
            return False
        # What the penalty takes from the identity is at most its trace. If that is little, the
        # plain inverse serves, and saves a good part of a small job's time.
        taken = len(self._information) - np.trace(self._information)
        if taken < 1 / 2:
            if self.largest_leverage / (1 - taken) < 1 / MAX_DIAGONAL_DF and units.codes is None:
                return True
            inverse = self._root @ self._root.T / (1 - taken)
        else:
            inverse = np.linalg.pinv(self._information, 1e-9, hermitian=True)
            inverse = self._root @ inverse @ self._root.T
        variances = np.diag(inverse).clip(np.finfo(float).tiny)
        largest = np.linalg.eigvalsh(inverse / np.sqrt(variances) / np.sqrt(variances)[:, None])[-1]

        column_scales = variances.reshape(-1, A.shape[1]).max(axis=0)
        batches = batch_slices(A.shape[0], BATCH_ELEMENTS // A.shape[1] + 1024)
        lengths = np.concatenate([squared(A[batch]) @ column_scales for batch in batches])
        lengths *= self._curvature.trace
        if units.codes is not None:
            lengths = np.bincount(units.codes, lengths)
        return bool(largest * lengths.max() < 1 / MAX_DIAGONAL_DF)
