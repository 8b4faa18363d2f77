"""Make the approximation of a wide model exact, with exact passes for only a sample of replicates.

The variance of coefficient k is the sum of its squared shifts, V[k]. If each approximate shift d
lacks e, the standard error is off by the share sum(d[k] e[k]) / V[k]. Each replicate is drawn with
a chance in proportion to its largest share of any V[k], so that every coefficient's own rows are
among those drawn. Their errors then estimate that sum over the others, with a standard error of its
own (Horvitz and Thompson, 1952). Where the sum may be too large, the coefficient draws more.
"""

from collections.abc import Callable, Iterator

import numpy as np

from ..._batches import BATCH_ELEMENTS, batch_slices
from ..._typing import Array

_MAX_ERROR = 8e-5  # "Exact" promises 1e-4, and the iteration may leave 1e-5 in either direction.
_N_STANDARD_ERRORS = 3
_FIRST_DRAWS = 24  # The rows that inform each coefficient have at least so many draws among them.
_GROWTH = 4
# A move of m gives an error of about m / 2. With a larger one, rows that together could use up
# _MAX_ERROR would get too few draws to be seen.
_MAX_PLAIN_MOVE = 5e-4
_DENSE_SHARES = 16  # Of normal columns, the rows' largest shares and boosts add up to about this.


def expected_draws(n_coefficients: int, is_sparse: bool) -> int:
    """About how many exact passes the check takes if all goes well.

    Dense columns share their rows, and each sparse one has its own.
    """
    return _FIRST_DRAWS * (n_coefficients if is_sparse else _DENSE_SHARES)


class SampledCheck:
    """Chooses replicates for exact passes, until those that are left pass the check.

    `coefficient_shifts` gives the present shifts of some replicates, as (B, coefficients).
    `moves` has how far each replicate moves other rows' predictors, or the square of that if its
    shift has the cubic term. The relative error of that shift grows in proportion.
    """

    def __init__(
        self, coefficient_shifts: Callable[[Array], Array], solved: Array, moves: Array
    ) -> None:
        self._shifts_of = coefficient_shifts
        # A few rows of a rare level can hold most of the error, and a sample must not miss them.
        self._boosts = np.fmax(moves / _MAX_PLAIN_MOVE, 1)
        self._uniforms = np.random.default_rng(0).random(solved.max() + 1)
        self._batch_size = BATCH_ELEMENTS // self._shifts_of(solved[:1]).shape[1] + 1
        variances = sum(np.square(shifts).sum(axis=0) for _, shifts in self._batches(solved))
        self._variances = np.where(variances > 0, variances, np.inf)
        self._n_draws = np.full(len(self._variances), float(_FIRST_DRAWS))
        self._chances = np.zeros(len(self._uniforms))

        # These hold, for each replicate that was drawn, its number and its d e / V.
        self._drawn = np.empty(0, dtype=np.intp)
        self._errors = np.empty((0, len(self._variances)))

    def _batches(self, replicates: Array) -> Iterator[tuple[Array, Array]]:
        return (
            (replicates[batch], self._shifts_of(replicates[batch]))
            for batch in batch_slices(len(replicates), self._batch_size)
        )

    def draw(self, candidates: Array) -> Array:
        """Those of these approximate replicates that are to be solved exactly now."""
        for replicates, shifts in self._batches(candidates):
            self._chances[replicates] = self._chances_of(replicates, shifts)
        of_drawn = self._chances_of(self._drawn, self._shifts_of(self._drawn))
        self._chances[self._drawn] = np.maximum(self._chances[self._drawn], of_drawn)
        return np.asarray(candidates[self._uniforms[candidates] < self._chances[candidates]])

    def _chances_of(self, replicates: Array, shifts: Array) -> Array:
        n_draws = np.square(shifts) * (self._n_draws / self._variances)
        return np.asarray(np.fmin(n_draws.max(axis=1) * self._boosts[replicates], 1))

    def passes(self, drawn: Array, approximate_shifts: Array) -> bool:
        """Whether the replicates not yet drawn may stay, now that these are solved exactly."""
        errors = self._shifts_of(drawn) - approximate_shifts
        # One that exact passes could not solve gets a true refit, and has the chance of 1.
        errors = np.nan_to_num(errors * approximate_shifts / self._variances)
        self._drawn = np.append(self._drawn, drawn)
        self._errors = np.vstack((self._errors, errors))

        chances = self._chances[self._drawn]
        error = (1 / chances - 1) @ self._errors
        variance = ((1 - chances) / chances**2) @ np.square(self._errors)
        may_be_off = np.abs(error) + _N_STANDARD_ERRORS * np.sqrt(variance) > _MAX_ERROR
        self._n_draws[may_be_off] *= _GROWTH
        return not may_be_off.any()
