"""A search's candidates once their fits are done, of which a race may have dropped some.

A dropped candidate's mean over its own folds would flatter it if those were easy ones. So its score
is the winner's over all the folds, less its gap on the folds that they share. That is a plain mean
once the missing folds have stand-ins, and the rest of skjack then treats it as any other.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._inference.folds import tied_with_best
from .._inference.ranking import ranks_of
from .._typing import Array
from .fold_scores import FoldScore
from .paired_gaps import gaps_to
from .scores import CrossValidation


@dataclass(frozen=True, eq=False)
class Field:
    """The fits of a search, and the table that they would make if all had finished."""

    scores: CrossValidation
    refit: object
    notes_on_folds: tuple[str, ...] = ()
    has_raced: bool = False

    @cached_property
    def metric(self) -> str:
        """The name of the score that ranks the candidates."""
        return self.scores.deciding_name(self.refit)

    @property
    def n_folds_raced(self) -> Array | None:
        """How far each candidate came, if there was a race."""
        return self.scores.n_folds.copy() if self.has_raced else None

    @cached_property
    def _is_unfinished(self) -> Array:
        return np.asarray(self.scores.n_folds < len(self.scores.plan.folds.tests))

    @cached_property
    def _dropped(self) -> Array:
        """The candidates that stopped early for being behind, and not for having failed."""
        return np.flatnonzero(self._is_unfinished & np.isfinite(self.scores.means(self.metric)))

    @cached_property
    def _winner(self) -> int:
        winner = self.scores.leader(self.metric)
        assert winner is not None  # A candidate is only dropped for being behind another.
        return winner

    @property
    def notes(self) -> list[str]:
        """What the summary says of the race."""
        if not self.has_raced:
            return list(self.notes_on_folds)
        scores = self.scores
        note = f"The race took {scores.n_folds.sum():,} of {scores.plan.n_fits:,} fits."
        if len(self._dropped):
            note += (
                " A dropped candidate's estimate is the winner's, less its gap on the folds that "
                "both were tested on."
            )
        return [note, *self.notes_on_folds]

    @cached_property
    def completed(self) -> CrossValidation:
        """The scores in which every candidate has every fold."""
        if not self._is_unfinished.any():
            return self.scores
        fits = list(self.scores.fits)
        for candidate in np.flatnonzero(self._is_unfinished).tolist():
            fits[candidate] = self._completed_fits(candidate)
        return replace(self.scores, fits=fits)

    def _completed_fits(self, candidate: int) -> list[FoldScore]:
        own = self.scores.fits[candidate]
        n_missing = len(self.scores.plan.folds.tests) - len(own)
        names = self.scores.names
        # The times and the training scores keep their means over the candidate's own folds.
        blank = FoldScore(
            values=dict.fromkeys(names, np.nan),
            train_values={
                name: float(np.mean([fit.train_values.get(name, np.nan) for fit in own]))
                for name in names
            },
            fit_time=float(np.mean([fit.fit_time for fit in own])),
            score_time=float(np.mean([fit.score_time for fit in own])),
        )
        if candidate not in self._dropped:
            return own + [blank] * n_missing

        of_winner = self.scores.fits[self._winner]
        moves = {name: self._move_of_missing_folds(candidate, name) for name in names}
        stand_ins = [
            replace(
                blank,
                units=fit.units,
                values={name: fit.values.get(name, np.nan) + moves[name] for name in names},
                shifts=fit.shifts,
                bounded=fit.bounded,
            )
            for fit in of_winner[len(own) :]
        ]
        weight = len(of_winner) / len(own)
        return [*(_with_weighted_gap(*pair, weight) for pair in zip(own, of_winner)), *stand_ins]

    def _move_of_missing_folds(self, candidate: int, name: str) -> float:
        """What to add to the winner's score in the folds that a dropped candidate lacks."""
        own, of_winner = (
            np.array([fit.values.get(name, np.nan) for fit in self.scores.fits[each]])
            for each in (candidate, self._winner)
        )
        with np.errstate(invalid="ignore"):  # A score that does not decide may be infinite.
            gap = np.mean(of_winner[: len(own)] - own)
            mean = of_winner.mean() - gap
            beyond_range = mean - np.clip(mean, *self._ranges[name])
        return float(-gap - beyond_range * len(of_winner) / (len(of_winner) - len(own)))

    @cached_property
    def _ranges(self) -> dict[str, tuple[float, float]]:
        """Where each score can lie: from 0 if it is a share, and up to the best of any fold."""
        ranges = {}
        fits = self.scores.all_fits
        for name in self.scores.names:
            lowest = 0 if any(name in fit.bounded for fit in fits) else -np.inf
            highest = np.fmax.reduce([fit.values.get(name, np.nan) for fit in fits])
            ranges[name] = lowest, highest
        return ranges

    def ties_of_dropped(self, level: float) -> dict[int, tuple[float, bool]]:
        """The error of each dropped candidate's gap and whether it is tied, from its own folds."""
        if len(self._dropped) == 0:
            return {}
        ties: dict[int, tuple[float, bool]] = {}
        n_candidates = len(self.scores.fits)
        for candidates, gaps in gaps_to(self._winner, self._dropped, self.scores, self.metric):
            is_tied = tied_with_best(gaps.gap, gaps.se_below, level, gaps.df, n_candidates)
            ties |= dict(zip(candidates.tolist(), zip(gaps.se, is_tied)))
        return ties

    def without_unreached_folds(self, table: dict[str, Any]) -> dict[str, Any]:
        """The table of the `completed` scores, without the stand-ins, and finalists first."""
        if not self._is_unfinished.any():
            return table
        table = dict(table)
        for key, column in table.items():
            kind, _, measure = key.partition("_")
            if kind.startswith("split"):
                is_reached = self.scores.n_folds > int(kind.removeprefix("split"))
                table[key] = np.where(is_reached, column, np.nan)
            elif kind == "std":
                table[key] = np.where(self._is_unfinished, np.nan, column)
            elif kind == "rank":
                table[key] = ranks_of(table[f"mean_{measure}"], self._is_unfinished)
        return table


def _with_weighted_gap(own: FoldScore, of_winner: FoldScore, weight: float) -> FoldScore:
    """A fold whose gap stands for `weight` folds, so that each unit moves it so much further."""
    shifts = {
        name: of_winner.shifts[name] + weight * (own.shifts[name] - of_winner.shifts[name])
        for name in own.shifts.keys() & of_winner.shifts.keys()
    }
    return replace(own, shifts=shifts)
