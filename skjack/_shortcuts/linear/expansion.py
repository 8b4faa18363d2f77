"""The gradient of each replicate's loss, near the optimum of the whole sample.

Row i adds a[i] s[i] to the gradient, with a[i] its basis and s[i] the slope of its loss. A shift d
moves its predictors by m[i] = a[i] @ d. By Taylor's theorem, the gradient without the rows D is

    g + H d + T[d, d] / 2 - sum(i in D) a[i] (s[i] + s'[i] m[i] + s''[i] m[i]^2 / 2).

The first three terms are over all the rows. They are summed once, so all the replicates together
cost O(n). For squares the expansion is exact. For other losses `cubic.py` bounds the remainder, and
a replicate that has moved too far gets exact passes over the rows.
"""

from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ..._batches import BATCH_ELEMENTS, batch_slices
from ..._schemes.changes import Batch, Changes
from ..._typing import Array
from .design_matrix import DesignMatrix
from .downdate import dot_rows, sum_rows, times
from .matrices import scaled_rows
from .newton import MAX_PARAMETERS
from .objective import Objective
from .optimum import Optimum

# These limits were set by timing. Below the first, exact passes for all the replicates take
# milliseconds; a few replicates, as blocks have, may have the second.
_MAX_TINY_WORK = 4e5
_MAX_TINY_WORK_OF_FEW = 4e6
_MAX_FEW_REPLICATES = 300
_TILE_ROWS = 4096
_TILE_ROWS_IF_WIDE = 1024
_TILE_ROWS_OF_CLASSES = 512
MIN_WIDE_SIZE = 64  # From here on, products take the time, and they want many replicates at once.


class CubicTerm(Protocol):
    """The third-derivative term of the expansion."""

    def __call__(self, shifts: Array) -> Array:
        """Its part in the gradient over all rows, for each of these shifts."""

    def of_rows(self, rows: Array, moves: Array) -> Array:
        """Its part in the slopes of (B, m) rows, from their predictors' moves."""


class Cell(NamedTuple):
    """Rows whose weights grow together, and the derivatives of their share of the loss."""

    rows: Array
    gradient: Array
    hessian: Array


class Loss:
    """The loss of the whole sample around its optimum, and that of each replicate.

    Arrays of shifts are (B, J, basis), and those over deleted rows are (B, J, m).
    """

    def __init__(
        self, design_matrix: DesignMatrix, objective: Objective, optimum: Optimum, changes: Changes
    ) -> None:
        self.basis = design_matrix.basis
        self.is_sparse = design_matrix.is_sparse
        self.family = objective.family
        self.changes = changes
        self.w = objective.w
        self.y = objective.y

        self.origin = np.zeros((len(optimum.theta), self.basis.shape[1]))
        if objective.is_squares:  # Measured from the residuals, a large y costs no digits.
            residuals = optimum.residuals
            self.y = self.y - optimum.theta @ design_matrix.A.T if residuals is None else residuals
            self.eta = np.zeros(self.y.shape)
        else:
            self.eta = optimum.theta @ design_matrix.A.T
            self.origin[:, : design_matrix.width] = optimum.theta
        self.slopes = self.family.gradient(self.eta.copy(), self.y) * self.w
        self.curvature = self.family.curvature(self.eta, self.y, self.w)

        self.size = self.curvature.n_predictors * self.basis.shape[1]
        self.cells = changes.cells
        self.growth = changes.growth
        self.has_small_hessian = self.size <= min(MAX_PARAMETERS, max(len(self.w), 200))
        # Where exact passes cost little, they are made for all, and to more digits.
        max_work = _MAX_TINY_WORK_OF_FEW if len(changes) <= _MAX_FEW_REPLICATES else _MAX_TINY_WORK
        self.is_tiny = len(self.w) * len(changes) <= max_work

        self._known_hessian = None if design_matrix.has_terms else optimum.hessian
        self._cells: dict[int, Cell] = {}

    @cached_property
    def gradient(self) -> Array:
        return np.asarray(self.slopes @ self.basis)

    @cached_property
    def hessian(self) -> Array:
        if self._known_hessian is not None:
            return self._known_hessian
        return self.curvature.hessian(self.basis)

    @property
    def pass_cost(self) -> float:
        """One replicate's exact pass, in multiplications of a dense product. Timing set these."""
        per_row = 20 * self.basis.nnz / len(self.w) if self.is_sparse else 2 * self.basis.shape[1]
        return float(len(self.w) * len(self.eta) * (per_row + 50))

    def of_cell(self, cell: int) -> Cell:
        """One cell's rows and derivatives, which are worked out at their first use."""
        if cell not in self._cells:
            rows = np.flatnonzero(self.cells == cell)
            basis = self.basis[rows]
            gradient = self.slopes[:, rows] @ basis
            self._cells[cell] = Cell(rows, gradient, self.curvature.hessian(basis, rows=rows))
        return self._cells[cell]

    @cached_property
    def has_small_cells(self) -> bool:
        """Whether the third derivative of each growing cell can be summed row by row, in O(n)."""
        assert self.cells is not None
        return bool(np.bincount(self.cells)[self.growth.indices].sum() <= 20 * len(self.w))

    def growths(self, batch: Batch) -> list[tuple[int, Array, Array]]:
        """Each cell that grows in the batch, the replicates in which, and by how much."""
        if self.cells is None:
            return []
        grown = self.growth[batch.replicates].tocoo()
        growths = []
        for cell in np.unique(grown.col).tolist():
            entries = grown.col == cell
            growths.append((cell, grown.row[entries], grown.data[entries, None, None]))
        return growths

    def deleted_growth(self, batch: Batch, cell: int, growth: Array) -> Array:
        """What a cell's growth multiplies the weights of the deleted rows by, as (B, 1, m)."""
        assert self.cells is not None
        is_in_cell = (self.cells[batch.rows] == cell)[:, None]
        return np.where(is_in_cell, 1 + growth, 1)

    def expanded(
        self, batch: Batch, deleted: Array, shifts: Array | None, cubic: CubicTerm | None
    ) -> Array:
        """The gradients by the expansion: that over all rows, less the deleted rows' own terms.

        `deleted` is the basis of the deleted rows. None as `shifts` is a shift of 0.
        """
        assert batch.rows is not None
        deleted_slopes = self.slopes.T[batch.rows].swapaxes(1, 2)
        deleted_cubic = np.zeros(1)
        if shifts is None:
            gradients = np.zeros((len(batch), *self.gradient.shape))
        else:
            flat = shifts.reshape(len(batch), -1, self.size)
            moves = dot_rows(shifts, deleted)
            gradients = times(flat, self.hessian).reshape(shifts.shape)
            deleted_slopes = deleted_slopes + self.curvature.slope_changes(batch.rows, moves)
            if cubic is not None:
                deleted_cubic = cubic.of_rows(batch.rows, moves)
                gradients += cubic(shifts)

        for cell, growing, growth in self.growths(batch):
            members, gradient, hessian = self.of_cell(cell)
            deleted_growth = self.deleted_growth(batch[growing], cell, growth)
            if shifts is not None:
                gradient = gradient + times(flat[growing], hessian).reshape(-1, *gradient.shape)
                if cubic is not None and self.has_small_cells:
                    basis = self.basis[members]
                    member_moves = times(shifts[growing], basis.T)
                    gradient += times(cubic.of_rows(members[None], member_moves), basis)
                    deleted_cubic[growing] *= deleted_growth
            gradients[growing] += growth * gradient
            deleted_slopes[growing] *= deleted_growth

        gradients -= sum_rows(deleted_slopes + deleted_cubic, deleted)
        gradients += self.gradient
        return gradients

    def weight_factors(self, batch: Batch, rows: slice) -> Array | None:
        """Each of these rows' weight in each replicate, over its usual one, as (B, rows).

        A batch that lists its deleted rows has them left in. None means that all factors are 1.
        """
        factors: Array | None = None
        if batch.rows is None:
            gone = self.changes.gone[batch.replicates, rows]
            factors = np.subtract(1, gone, out=gone)
        if self.cells is None:
            return factors

        by_cell = np.ones((len(batch), self.growth.shape[1]))
        for of_replicate, replicate in zip(by_cell, batch.replicates):
            entries = slice(*self.growth.indptr[replicate : replicate + 2])
            of_replicate[self.growth.indices[entries]] += self.growth.data[entries]
        by_row = by_cell.take(self.cells[rows], axis=1)
        return by_row if factors is None else factors * by_row

    def exact(self, batch: Batch, shifts: Array | None) -> Array:
        """The gradients by a pass over all rows, in tiles that fit the processor's cache."""
        if shifts is None and batch.rows is None and self.cells is None:  # The slopes are known.
            gone = self.changes.gone[batch.replicates]
            lost = [gone @ scaled_rows(self.basis, slopes) for slopes in self.slopes]
            return np.asarray(self.gradient - np.stack(lost, axis=1))

        thetas = self.origin + (np.zeros((len(batch), 1, 1)) if shifts is None else shifts)
        # It is far less work to convert the coefficients to classes than every row's predictors.
        contrasts = self.family.contrasts
        has_classes = contrasts.size > 1
        thetas = contrasts.T @ thetas if has_classes else thetas
        gradients = np.zeros_like(thetas)
        is_wide = self.size >= MIN_WIDE_SIZE
        tile_rows = _TILE_ROWS
        if is_wide:
            tile_rows = max(_TILE_ROWS_IF_WIDE, self.changes.max_batch_elements // 2 // len(batch))
        if has_classes:
            tile_rows = _TILE_ROWS_OF_CLASSES
        tile_rows = min(len(self.w), tile_rows)
        tile_elements = BATCH_ELEMENTS if has_classes else self.changes.max_batch_elements // 2
        tile_replicates = tile_elements // (tile_rows * len(self.origin)) or 1
        for rows in batch_slices(len(self.w), tile_rows):
            basis = self.basis[rows]
            is_weighted = (self.w[rows] != 1).any()
            transposed = basis.T.copy() if len(batch) > 16 and not is_wide else basis.T
            for tile in batch_slices(len(batch), tile_replicates):
                eta = times(thetas[tile], transposed)
                slopes = self.family.gradient_of_outputs(eta, self.y[..., rows])
                factors = self.weight_factors(batch[tile], rows)
                if factors is not None:
                    slopes *= factors[:, None]
                deleted = batch[tile].rows
                if deleted is not None:
                    b, m = np.nonzero((deleted >= rows.start) & (deleted < rows.stop))
                    slopes[b, :, deleted[b, m] - rows.start] = 0
                gradients[tile] += times(slopes * self.w[rows] if is_weighted else slopes, basis)
        return contrasts @ gradients if has_classes else gradients
