"""Fit the candidates to one fold at a time, and drop those that are clearly behind."""

from functools import cached_property
from typing import Literal

import numpy as np

from .._refits import Workers
from .._typing import Array
from .fits import FoldFits
from .fold_scores import FoldScore
from .paired_gaps import PairedGaps, gaps_to
from .scores import CrossValidation

_TAIL = 0.05  # A gap drops its candidate if it is significant at this level, one-sided.
# A dropped candidate stays out if it is so many standard errors behind the winner. In trials, 0
# lost more winners, and asking for a significant gap took a tenth to a fifth more time.
_MIN_GAP_TO_WINNER = 0.5
# One fold with fewer rows or groups than this says too little of how far the others may differ.
_MIN_UNITS_OF_TYPICAL_FOLD = 10
_ROUNDING = 1e-12  # A gap of this share of the score is no gap.
_NOBODY = -1

NOTE_ON_SINGLE_ROWS = (
    "A race gains nothing from folds of one row, so every candidate was tested on all of them. "
    "To save time, use a few large folds, such as cv=5."
)
_NOTE_ON_SHUFFLING = (
    "The race shuffled the rows. If they are in time order, these scores are too good: use "
    "cv=TimeSeriesSplit()."
)
_NOTE_ON_UNLIKE_FOLDS = (
    "These folds may differ by more than chance, since they have few rows or groups, are in time "
    "order, or are not known to be shuffled. So the race dropped a candidate only if several folds "
    "agreed, and saved less time."
)


class Race:
    """One race between the candidates of this plan.

    If `refit` names one of the scores, that one decides, and otherwise the first. With
    `keeps_within_one_se`, a candidate stays while the rule of one standard error might pick it.
    """

    def __init__(
        self,
        plan: FoldFits,
        refit: object,
        keeps_within_one_se: bool,
        error_score: float | Literal["raise"],
    ) -> None:
        self.plan = plan
        self.refit = refit
        self.keeps_within_one_se = keeps_within_one_se
        self.error_score = error_score
        self.n_folds = len(plan.folds.tests)

        # Each candidate's fits, which are those to the first so many folds.
        self.fits: list[list[FoldScore]] = [[] for _ in plan.candidates.settings]
        # For each candidate that is out, the leader that it was behind.
        self.dropped_by = np.full(len(self.fits), _NOBODY)

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should know of how this race is run."""
        folds = self.plan.folds
        # Unshuffled folds would have shown that the rows are in some order, and these cannot.
        hides_order = folds.is_shuffled_by_skjack and folds.units.codes is None
        notes = [_NOTE_ON_SHUFFLING] if hides_order else []
        if not self._has_typical_folds:
            notes.append(_NOTE_ON_UNLIKE_FOLDS)
        return tuple(notes)

    def run(self, workers: Workers) -> CrossValidation:
        """Do the fits, round by round."""
        running = np.arange(len(self.fits))
        with workers.running(self.plan.work(), np.arange(self.plan.n_fits)) as run:
            while len(running):
                # A candidate that has come back catches up before the others go on.
                n_done = self._so_far().n_folds[running]
                fold = int(n_done.min())
                due = running[n_done == fold]

                run.progress.start_round(
                    self._name_of_round(fold, len(running)),
                    least_left=len(due) + self.n_folds - fold - 1,
                    most_left=int(np.sum(self.n_folds - n_done)),
                )
                new_fits = run.map(due * self.n_folds + fold)
                for candidate, fit in zip(due, new_fits):
                    self.fits[candidate].append(fit)

                if self.error_score == "raise" and any(fit.error is not None for fit in new_fits):
                    break
                running = self._judge(self._so_far())
        return self._so_far()

    def _name_of_round(self, fold: int, n_running: int) -> str:
        is_catching_up = fold < self._so_far().n_folds.max()
        state = "catching up" if is_catching_up else "left"
        return (
            f"fold {fold + 1} of {self.n_folds}, {n_running} of {len(self.fits)} candidates {state}"
        )

    def _so_far(self) -> CrossValidation:
        return CrossValidation(self.plan, self.fits, is_pooled=False)

    @cached_property
    def _has_typical_folds(self) -> bool:
        """Whether any one fold can stand for all."""
        folds = self.plan.folds
        fewest_units = min(len(folds.units.among(rows)[0]) for rows in folds.tests)
        is_random = folds.are_dealt_at_random and folds.times is None
        return is_random and fewest_units >= _MIN_UNITS_OF_TYPICAL_FOLD

    def _judge(self, scores: CrossValidation) -> Array:
        """Drop some candidates, perhaps bring others back, and give those that are to go on."""
        name = scores.deciding_name(self.refit)
        has_failed = ~np.isfinite(scores.means(name))
        # To have been behind a candidate that has failed since is no reason to stay out.
        self.dropped_by[np.isin(self.dropped_by, np.flatnonzero(has_failed))] = _NOBODY

        can_go_on = (scores.n_folds < self.n_folds) & self._can_have_a_mean(name)
        leader = scores.leader(name)
        if leader is not None:
            is_rival = can_go_on & ~has_failed
            is_rival[leader] = False
            self._set_against(leader, is_rival, scores, name)
        return np.flatnonzero(can_go_on & (self.dropped_by == _NOBODY))

    def _can_have_a_mean(self, name: str) -> Array:
        """Which candidates no fold has given NaN or minus infinity, even as their `error_score`."""
        otherwise = np.nan if self.error_score == "raise" else self.error_score
        lowest = [np.min([fit.values.get(name, otherwise) for fit in each]) for each in self.fits]
        return np.array(lowest) > -np.inf

    def _set_against(
        self, leader: int, is_rival: Array, scores: CrossValidation, name: str
    ) -> None:
        """Settle which of the rivals are out, on the folds that each shares with the leader."""
        was_out = self.dropped_by != _NOBODY
        is_winner = scores.n_folds[leader] == self.n_folds
        # An early leader is often a lucky one. So those that it has dropped are looked at again,
        # once there is a winner.
        rivals = np.flatnonzero(is_rival if is_winner else is_rival & ~was_out)
        score_of_leader = scores.means(name)[leader]
        margins = self._margins(leader, scores, name) + _ROUNDING * abs(score_of_leader)

        for candidates, gaps in gaps_to(leader, rivals, scores, name):
            is_out = self._are_beaten(gaps, margins[candidates])
            stays_behind = gaps.gap - _MIN_GAP_TO_WINNER * gaps.se > margins[candidates]
            is_out |= was_out[candidates] & stays_behind
            if is_winner:
                # The winner may have broken down in a later fold, as a model that diverges does.
                is_out &= gaps.lower_bound_of_own_score(_TAIL) <= score_of_leader
            self.dropped_by[candidates] = np.where(is_out, leader, _NOBODY)

    def _are_beaten(self, gaps: PairedGaps, margins: Array) -> Array:
        """Which gaps are significantly over their margins. One without a standard error is not."""
        least_gap = gaps.lower_bound_by_units(_TAIL)
        if not self._has_typical_folds:
            least_gap = np.minimum(least_gap, gaps.lower_bound_by_folds(_TAIL))
        return np.asarray((least_gap > margins) & ~gaps.rests_on_few)

    def _margins(self, leader: int, scores: CrossValidation, name: str) -> Array:
        """How far each candidate may end behind this leader, and yet be selected."""
        margins = np.zeros(len(self.fits))
        if self.keeps_within_one_se:
            own = scores.on_first_folds([leader], scores.n_folds[leader])
            share_tested = len(own.tested) / len(scores.tested)
            final_se = np.ravel(own.numbers_only(name).se_)[0] * np.sqrt(share_tested)
            # The rule prefers a worse candidate only if that is listed earlier.
            margins[:leader] = final_se
        return margins
