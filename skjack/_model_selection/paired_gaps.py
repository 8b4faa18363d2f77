"""How far some candidates are behind a leader, on the first folds, which they share with it."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from .._batches import positions_by_key
from .._inference.few_counts import FEW
from .._results.jackknife import gaps_behind
from .._typing import Array
from .scores import CrossValidation

# A gap rests on a few units if deleting them leaves less than this share of it.
_MIN_SHARE_LEFT = 0.1


@dataclass(frozen=True)
class PairedGaps:
    """The gaps of some candidates behind the leader. Every array has an entry for each."""

    by_fold: Array  # (candidates, folds)
    se: Array  # The jackknife's own.
    # The error and the degrees of freedom below the gap, as its default interval has them.
    se_below: Array
    df: Array
    units: Array  # Those that the shared folds test.
    shifts: Array  # (units, candidates)
    own_score: Array
    se_of_own_score: Array

    @classmethod
    def of(cls, scores: CrossValidation, name: str) -> "PairedGaps":
        """The gaps in one score, of the other candidates behind the first."""
        values = scores.values(name)
        with np.errstate(invalid="ignore"):  # A score that does not decide may be infinite.
            by_fold = values[0] - values[1:]
        result = scores.numbers_only(name)
        se, interval = gaps_behind(result, top=0, direction=1)
        shifts = result._moments().shifts
        return cls(
            by_fold,
            se[1:],
            interval.side_se[0, 1:],
            interval.df[1:],
            scores.tested,
            shifts[:, :1] - shifts[:, 1:],
            np.ravel(result.estimate_)[1:],
            np.ravel(result.se_)[1:],
        )

    @property
    def gap(self) -> Array:
        """The mean over the folds."""
        return np.asarray(self.by_fold.mean(axis=1))

    @property
    def rests_on_few(self) -> Array:
        """Which gaps all but vanish without the four units that favour the leader most.

        For an accuracy, that is a lead of at most four rows, which no sign test finds significant.
        """
        if len(self.units) < FEW:
            return np.ones(len(self.gap), dtype=bool)
        most_favourable = np.partition(self.shifts, FEW - 2, axis=0)[: FEW - 1]
        return np.asarray(self.gap + most_favourable.sum(axis=0) < _MIN_SHARE_LEFT * self.gap)

    def shifts_among(self, units: Array) -> Array:
        """The shifts as a jackknife of these further units has them, with the same `se`."""
        n_own, n_all = len(self.units), len(units)
        rescaling = np.sqrt((n_own - 1) / n_own * n_all / (n_all - 1))
        shifts = np.zeros((n_all, len(self.gap)))
        # The other units do not move the gap, so a move that all of its own share is no variance.
        centred = self.shifts - self.shifts.mean(axis=0)
        shifts[np.searchsorted(units, self.units)] = rescaling * centred
        return shifts

    def lower_bound_by_units(self, tail: float) -> Array:
        """The least that each gap can be, one-sided, as the tested rows or groups show it."""
        return np.asarray(self.gap - stats.t.isf(tail, self.df) * self.se_below)

    def lower_bound_by_folds(self, tail: float) -> Array:
        """The same, as the differences between the folds show it. One fold shows nothing."""
        n_folds = self.by_fold.shape[1]
        if n_folds == 1:
            return np.full(len(self.by_fold), -np.inf)
        se = self.by_fold.std(axis=1, ddof=1) / np.sqrt(n_folds)
        return np.asarray(self.gap - stats.t.isf(tail, n_folds - 1) * se)

    def lower_bound_of_own_score(self, tail: float) -> Array:
        """The least that each candidate's own score can be, one-sided."""
        return np.asarray(self.own_score - stats.t.isf(tail, self.df) * self.se_of_own_score)


def gaps_to(
    leader: int, candidates: Array, scores: CrossValidation, name: str
) -> Iterator[tuple[Array, PairedGaps]]:
    """Each set of these candidates that have reached the same fold, and its gaps to the leader."""
    if len(candidates) == 0:
        return
    for positions in positions_by_key(scores.n_folds[candidates]):
        peers = candidates[positions]
        shared = scores.on_first_folds([leader, *peers], scores.n_folds[peers[0]])
        yield peers, PairedGaps.of(shared, name)
