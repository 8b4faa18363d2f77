"""A search's candidates once their fits are done, of which a race may have dropped some.

A dropped candidate's mean over its own folds would flatter it if those were easy ones. So its score
is the winner's over all the folds, less its gap on the folds that they share.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._inference.ranking import ranks_of
from .._typing import Array
from .corrections import Correction
from .fold_scores import FoldScore
from .paired_gaps import PairedGaps, gaps_to
from .scores import CrossValidation, Score


@dataclass(frozen=True, eq=False)
class Field:
    """The fits of a search, and what they say of the candidates that did not finish."""

    scores: CrossValidation
    refit: object
    notes_on_folds: tuple[str, ...] = ()
    has_raced: bool = False

    @cached_property
    def metric(self) -> str:
        """The name of the score that ranks the candidates."""
        return self.scores.deciding_name(self.refit)

    @property
    def notes(self) -> list[str]:
        """What the summary says of the race."""
        if not self.has_raced:
            return list(self.notes_on_folds)
        note = f"The race took {self.scores.n_folds.sum():,} of {self.scores.plan.n_fits:,} fits."
        if len(self._dropped):
            note += (
                " A dropped candidate's estimate is the winner's, less its gap on the folds that "
                "both were tested on."
            )
        return [note, *self.notes_on_folds]

    @cached_property
    def _n_missing(self) -> Array:
        """How many folds each candidate did not reach."""
        return np.asarray(len(self.scores.plan.folds.tests) - self.scores.n_folds)

    @cached_property
    def _dropped(self) -> Array:
        """The candidates that stopped early for being behind, and not for having failed."""
        return np.flatnonzero((self._n_missing > 0) & np.isfinite(self.scores.means(self.metric)))

    @cached_property
    def _winner(self) -> int:
        winner = self.scores.leader(self.metric)
        assert winner is not None  # A candidate is only dropped for being behind another.
        return winner

    @cached_property
    def _gaps(self) -> dict[str, list[tuple[Array, PairedGaps]]]:
        """For each score, the sets of dropped candidates and their gaps to the winner."""
        if len(self._dropped) == 0:
            return {name: [] for name in self.scores.names}
        return {
            name: list(gaps_to(self._winner, self._dropped, self.scores, name))
            for name in self.scores.names
        }

    @cached_property
    def _estimates(self) -> dict[str, Array]:
        """Each score of each dropped candidate. The others have NaN."""
        estimates = {}
        for name, sets in self._gaps.items():
            estimates[name] = np.full(len(self.scores.fits), np.nan)
            if not sets:  # There may then be no winner either.
                continue
            of_winner = self.scores.means(name)[self._winner]
            lowest, highest = self._range(name)
            for candidates, gaps in sets:
                with np.errstate(invalid="ignore"):  # A score that does not decide may be infinite.
                    estimates[name][candidates] = np.clip(of_winner - gaps.gap, lowest, highest)
        return estimates

    def _range(self, name: str) -> tuple[float, float]:
        """Where a score can lie: from 0 if it is a share, and up to the best of any fold."""
        fits = self.scores.all_fits
        lowest = 0 if any(name in fit.bounded for fit in fits) else -np.inf
        return lowest, np.fmax.reduce([fit.values.get(name, np.nan) for fit in fits])

    def with_corrections(self, name: str) -> CrossValidation:
        """The cross-validation that gives every candidate's result in one score."""
        if not self._n_missing.any():
            return self.scores
        fits = [own + [FoldScore()] * n for own, n in zip(self.scores.fits, self._n_missing)]
        corrections = {}
        for candidates, gaps in self._gaps[name]:
            shifts = -gaps.shifts_among(self.scores.tested)
            further_variances = np.fmax(gaps.se_below**2 - gaps.se**2, 0)
            for place, candidate in enumerate(candidates.tolist()):
                fits[candidate] = self.scores.fits[self._winner]
                corrections[Score(candidate, name)] = Correction(
                    self._estimates[name][candidate],
                    shifts[:, place],
                    further_variances[place],
                    gaps.df[place],
                )
        return replace(self.scores, fits=fits, corrections=corrections)

    def errors_of_gaps(self) -> Array:
        """What `Standing` needs to tell which of the dropped candidates are tied."""
        errors = np.full((2, len(self.scores.fits)), np.nan)
        for candidates, gaps in self._gaps[self.metric]:
            errors[:, candidates] = gaps.se_below, gaps.df
        return errors

    def fits_with_stand_ins(self) -> list[FoldScore]:
        """Every fold of one candidate after another, as scikit-learn's table needs them."""
        fits = []
        for candidate, own in enumerate(self.scores.fits):
            fits += own
            if self._n_missing[candidate]:
                fits += self._stand_ins(candidate)
        return fits

    def _stand_ins(self, candidate: int) -> list[FoldScore]:
        """The folds that a candidate lacks, made up so that each mean comes out as it should."""
        own = self.scores.fits[candidate]
        names = self.scores.names
        # The times and the training scores keep their means over the candidate's own folds.
        usual = FoldScore(
            train_values={
                name: float(np.mean([fit.train_values.get(name, np.nan) for fit in own]))
                for name in names
            },
            fit_time=float(np.mean([fit.fit_time for fit in own])),
            score_time=float(np.mean([fit.score_time for fit in own])),
        )
        by_score = [self._missing_scores(candidate, name).tolist() for name in names]
        return [replace(usual, values=dict(zip(names, values))) for values in zip(*by_score)]

    def _missing_scores(self, candidate: int, name: str) -> Array:
        """The winner's scores in the missing folds, moved so that all average to the estimate."""
        estimate = self._estimates[name][candidate]
        if not np.isfinite(estimate):
            return np.full(self._n_missing[candidate], estimate)
        own = [fit.values[name] for fit in self.scores.fits[candidate]]
        missing = np.array([fit.values[name] for fit in self.scores.fits[self._winner][len(own) :]])
        shortfall = estimate * (len(own) + len(missing)) - sum(own) - missing.sum()
        return np.asarray(missing + shortfall / len(missing))

    def without_stand_ins(self, table: dict[str, Any]) -> dict[str, Any]:
        """scikit-learn's table with NaN in the folds that were not reached, and finalists first."""
        if not self._n_missing.any():
            return table
        n_folds = self.scores.n_folds
        table = dict(table)
        for key, column in table.items():
            kind, _, measure = key.partition("_")
            if kind.startswith("split"):
                table[key] = np.where(n_folds > int(kind.removeprefix("split")), column, np.nan)
            elif kind == "std" and not measure.startswith("test_"):
                # These stand-ins lie at the mean, and so have diluted the spread.
                table[key] = column * np.sqrt(1 + self._n_missing / n_folds)
            elif kind == "rank":
                table[key] = ranks_of(table[f"mean_{measure}"], self._n_missing > 0)
        return table
