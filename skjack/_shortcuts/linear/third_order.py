"""The third-order term that the approximation leaves out of each shift d, in O(n p^2) for all.

That term is -H^-1 T[d, d] / 2. It is linear in d d', so its sum over the replicates, on which the
bias depends, takes one pass over the rows. For each single replicate, T is taken to be the same in
every direction of the white coordinates, but for one vector g:

    T[d, d] = g |d|^2 + 2 d (g d)

The second part stretches each shift. What that leaves of the sum is shared out as the first says.
"""

import numpy as np

from ..._batches import batch_slices, slice_if_consecutive
from ..._typing import Array, Index
from .downdate import dot_rows
from .problem import Problem

_BATCH_SIZE = 4096


class ThirdOrder:
    """The term of these replicates' rows of the (R, J, width) shifts."""

    def __init__(self, problem: Problem, shifts: Array, replicates: Array) -> None:
        self._problem = problem
        self._replicates = replicates
        self._shifts = shifts.reshape(len(shifts), -1)
        self._sizes = np.zeros(len(shifts))
        weights = problem.unit.ravel() ** -2
        for batch in _in_batches(replicates):
            self._sizes[batch] = np.square(self._shifts[batch]) @ weights

        outer_sum, term_sum = self._sums(replicates)
        size = problem.theta.size
        root = problem.optimum.root
        white_size = np.trace(np.linalg.solve(root @ root.T, outer_sum))
        self._g = term_sum * size / (size + 2) / (white_size or 1)
        self._per_size = self._share(replicates, outer_sum, term_sum)

    def add_to_shifts(self) -> None:
        """Add the term in place, since a second table of shifts may not fit in memory."""
        for batch in _in_batches(self._replicates):
            shifts = self._shifts[batch]
            shifts *= 1 - (shifts @ self._g)[:, None]
            self._shifts[batch] = shifts + np.outer(self._sizes[batch], self._per_size)

    def restrict_to(self, replicates: Array) -> None:
        """Make the sum right over these replicates, once the others have been solved exactly."""
        per_size = self._share(replicates, *self._sums(replicates))
        for batch in _in_batches(replicates):
            self._shifts[batch] += np.outer(self._sizes[batch], per_size - self._per_size)
        self._per_size = per_size

    def _sums(self, replicates: Array) -> tuple[Array, Array]:
        """The sums of d d' and of T[d, d]."""
        loss = self._problem.loss
        A = self._problem.design_matrix.A
        theta = self._problem.theta
        outer_sum = np.zeros((theta.size, theta.size))
        for batch in _in_batches(replicates):
            shifts = self._shifts[batch]
            outer_sum += shifts.T @ shifts

        # A replicate's term leaves out the rows that it deletes.
        bends = loss.curvature.summed_bends(A, outer_sum) - self._own_bends(replicates)
        return outer_sum, (bends @ A).ravel()

    def _own_bends(self, replicates: Array) -> Array:
        """The (K, rows) part of each row's T[d, d] that is from replicates which delete the row."""
        loss = self._problem.loss
        A = self._problem.design_matrix.A
        theta = self._problem.theta
        is_chosen = np.zeros(len(self._shifts), dtype=bool)
        is_chosen[replicates] = True
        sums = np.zeros((len(theta), A.shape[0]))
        for batch in loss.changes.batches(A.shape[1], theta.size, is_chosen):
            assert batch.rows is not None
            shifts = self._shifts[slice_if_consecutive(batch.replicates)].reshape(-1, *theta.shape)
            bends = loss.curvature.bends(batch.rows, dot_rows(shifts, batch.deleted_values(A)))
            for of_predictor, own in zip(sums, bends.swapaxes(0, 1)):
                np.add.at(of_predictor, batch.rows.ravel(), own.ravel())
        return sums

    def _share(self, replicates: Array, outer_sum: Array, term_sum: Array) -> Array:
        """What the stretching leaves of the term's sum, for each unit of the shifts' sizes."""
        root = self._problem.optimum.root
        remaining = outer_sum @ self._g - root @ (term_sum @ root) / 2
        return np.asarray(remaining / (self._sizes[replicates].sum() or 1))


def _in_batches(replicates: Array) -> list[Index]:
    batches = batch_slices(len(replicates), _BATCH_SIZE)
    return [slice_if_consecutive(replicates[batch]) for batch in batches]
