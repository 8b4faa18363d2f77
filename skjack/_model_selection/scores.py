"""Run a cross-validation, and put its folds' scores together."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._arguments import check_memory
from .._batches import batch_slices
from .._exceptions import JackknifeWarning, ReplicateError, format_items, new_finding
from .._findings.fold_checks import leaky_folds, sorted_folds, trained_on_the_future
from .._findings.given_model import scorer_lacks_offsets
from .._findings.shift_checks import Findings
from .._findings.subgroup_checks import undefined_scores
from .._inference.denominators import Denominator
from .._inference.folds import between_repeats, fold_moves, own_moves
from .._jackknife.default_intervals import IntervalFacts
from .._job import Roughness
from .._models.roughness import is_rough_model
from .._models.structure import name_of_model
from .._refits import Workers
from .._results.jackknife import JackknifeResult, jackknife_result
from .._results.presentation import NOTE_ON_SINGLE_FOLDS
from .._results.records import Caption, Deletions
from .._sample import Units
from .._sample.data_checks import cause_first, data_problem
from .._sample.subgroups import Subgroups
from .._sample.times import time_order
from .._schemes.scheme import delete_one
from .._shifts import Shifts
from .._shortcuts.bounded_scores import BoundedScore
from .._statistics.layout import Layout
from .._statistics.scoring import is_multimetric, scorers_by_name
from .._typing import Array
from .corrections import Correction, corrected_interval
from .fits import FoldFits
from .fold_scores import FoldScore
from .of_subgroups import (
    notes_on_skipped_folds,
    smallest_class,
    subgroup_sizes,
    tested_rows,
    thin_folds,
)
from .over_time import cosines_of_folds
from .pooled import pooled_score
from .pooling_checks import NotPoolable

_BYTES_PER_SHIFT = 24  # A shift is held by fold, by unit, and in the result.


class Score(NamedTuple):
    """Which score a component of a result is."""

    candidate: int
    name: str
    subgroup: int | None = None


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """The scores of a cross-validation. In a race, some candidates have only the first folds."""

    plan: FoldFits
    fits: list[list[FoldScore]]  # For each candidate, its folds or its one pooled fold.
    is_pooled: bool
    # A candidate with a correction was dropped from a race, and has the winner's `fits` here.
    corrections: Mapping[Score, Correction] = field(default_factory=dict)

    @classmethod
    def run(cls, plan: FoldFits, workers: Workers) -> "CrossValidation":
        """Do the fits. Folds of one row are pooled if their scorers allow."""
        if plan.folds.has_single_rows:
            positions = range(len(plan.candidates.settings))
            with suppress(NotPoolable):
                pooled = [[pooled_score(plan, position, workers)] for position in positions]
                return cls(plan, pooled, is_pooled=True)

        fits = plan.run(workers)
        spans = batch_slices(len(fits), len(plan.folds.tests))
        return cls(plan, [fits[span] for span in spans], is_pooled=False)

    @cached_property
    def all_fits(self) -> list[FoldScore]:
        """The fits of one candidate after another."""
        return [fit for each in self.fits for fit in each]

    @cached_property
    def fits_with_problems(self) -> list[FoldScore]:
        """Those that failed, or that lack a score or its standard error."""
        return [fit for fit in self.all_fits if fit.problem]

    @cached_property
    def tested(self) -> Array:
        """The units that some fold tests."""
        folds = self.plan.folds
        return np.unique(folds.units.containing(np.concatenate(folds.tests)))

    @cached_property
    def is_multimetric(self) -> bool:
        """Whether there is a list or a dict of scores, even of one."""
        returns_dict = any(fit.is_multimetric for fit in self.all_fits)
        return is_multimetric(self.plan.candidates.scoring) or returns_dict

    @cached_property
    def names(self) -> list[str]:
        """The scores' names. A scorer that returns a dict names its own, unless it always fails."""
        found = list(dict.fromkeys(name for fit in self.all_fits for name in fit.values))
        given = list(scorers_by_name(self.plan.candidates.scoring))
        return given if set(found) <= set(given) else found

    def deciding_name(self, refit: object) -> str:
        """The score that ranks a search's candidates: the one that `refit` names, or the first."""
        return refit if isinstance(refit, str) and refit in self.names else self.names[0]

    @cached_property
    def n_folds(self) -> Array:
        """How many folds each candidate has been fitted to."""
        if self.is_pooled:
            return np.full(len(self.fits), len(self.plan.folds.tests))
        return np.array(list(map(len, self.fits)))

    def on_first_folds(self, candidates: list[int], n_folds: int) -> "CrossValidation":
        """The scores of these candidates alone, as if there were only so many folds."""
        plan = replace(
            self.plan,
            candidates=self.plan.candidates.only(*candidates),
            folds=self.plan.folds.first(n_folds),
        )
        return replace(self, plan=plan, fits=[self.fits[each][:n_folds] for each in candidates])

    def means(self, name: str) -> Array:
        """Each candidate's mean of one score over its own folds, which is NaN if any failed."""
        return np.array([self._mean(Score(candidate, name)) for candidate in range(len(self.fits))])

    def leader(self, name: str) -> int | None:
        """Of the candidates that have come furthest without a failure, the one that scores best."""
        means = self.means(name)
        sound = np.flatnonzero(np.isfinite(means)).tolist()
        return max(sound, key=lambda each: (self.n_folds[each], means[each]), default=None)

    @cached_property
    def _is_repeated(self) -> bool:
        rows = np.concatenate(self.plan.folds.tests)
        return bool(np.bincount(rows).max() > 1)

    @property
    def only_one_unit(self) -> str:
        """What to say if a single unit is tested."""
        noun = self.plan.folds.units.noun
        return f"cv tests only one {noun}, so there is no standard error. Test more of them."

    def raise_first(self, fits: list[FoldScore]) -> None:
        """Raise the problem of the first of these fits, if there is any."""
        if not fits:
            return
        first = fits[0]
        in_data = data_problem(self.plan.sample)
        kind = TypeError if isinstance(first.error, TypeError) and not in_data else ReplicateError
        raise kind(cause_first(in_data, f"{first.subject} {first.problem}")) from first.error

    def values(self, name: str) -> Array:
        """One score of every fit, as (candidates, folds), with NaN where it failed."""
        return np.array([[fit.values.get(name, np.nan) for fit in each] for each in self.fits])

    def _in_folds(self, score: Score) -> dict[int, FoldScore]:
        """The folds that a score is the mean of, by number. A subgroup may lack it in some."""
        fits = dict(enumerate(self.fits[score.candidate]))
        if score.subgroup is None:
            return fits
        own = {fold: fit.subgroups.get(score.subgroup) for fold, fit in fits.items()}
        return {fold: each for fold, each in own.items() if each and score.name in each.values}

    def _mean(self, score: Score) -> float:
        values = [fit.values.get(score.name, np.nan) for fit in self._in_folds(score).values()]
        return float(np.mean(values)) if values else np.nan

    def _moves(self, score: Score, are_own: bool = False) -> Array:
        """How far deleting each of `moved_units` from its fold moves a mean score.

        With `are_own`, these are the `own_moves`, which also show how the folds differ.
        """
        by_fold = self._in_folds(score)
        fits = list(by_fold.values())
        has_shifts = fits and all(score.name in fit.shifts for fit in fits)
        if not has_shifts or all(np.array_equal(fit.units, fits[0].units[:1]) for fit in fits):
            return np.full(len(self.moved_units), np.nan)

        values = np.array([fit.values[score.name] for fit in fits])
        shifts = [fit.shifts[score.name] for fit in fits]
        units = [fit.units for fit in fits]
        moves = own_moves(values, shifts) if are_own else fold_moves(values, units, shifts)
        if score.subgroup is None:
            return moves
        spread = np.zeros(len(self.moved_units))
        spread[np.concatenate(list(map(self._places_of, by_fold, units)))] = moves
        return spread

    def _places_of(self, fold: int, units: Array) -> Array:
        """Where some of a fold's units are among the `moved_units`."""
        first, order, in_order = self._sorted_units[fold]
        return np.asarray(first + order[np.searchsorted(in_order, units)])

    @cached_property
    def _sorted_units(self) -> list[tuple[int, Array, Array]]:
        """Each fold's start among the `moved_units`, its units' order, and those in order."""
        found = []
        first = 0
        for fit in self.fits[0]:
            order = np.argsort(fit.units)
            found.append((first, order, fit.units[order]))
            first += len(order)
        return found

    @cached_property
    def _tests(self) -> list[Array]:
        """The rows that are scored together."""
        tests = self.plan.folds.tests
        return [np.concatenate(tests)] if self.is_pooled else tests

    @cached_property
    def moved_units(self) -> Array:
        """The units that each fold tests, fold after fold."""
        return np.concatenate([self.plan.folds.units.among(rows)[0] for rows in self._tests])

    def _interval_facts(self, scores: list[Score], moves: list[Array]) -> IntervalFacts:
        """The scale of each bounded score, and any variance between repeats or over time."""
        return IntervalFacts(
            scores=self._bounded_scores(scores),
            n_units=len(self.tested),
            between_repeats=self._between_repeats(moves),
            over_time=self._over_time(scores),
            has_domains=False,
        )

    def _bounded_scores(self, scores: list[Score]) -> dict[int, BoundedScore]:
        n_tests_of_a_unit = len(self.moved_units) / len(self.tested)
        n_tests_of_a_row = n_tests_of_a_unit if self._is_repeated else 1

        bounded = {}
        smallest: dict[int | None, int] = {}
        for position, score in enumerate(scores):
            _, name, subgroup = score
            fits = self._in_folds(score).values()
            in_folds = [fit.bounded[name] for fit in fits if name in fit.bounded]
            if not in_folds:
                continue
            if subgroup not in smallest:
                smallest[subgroup] = smallest_class(self.plan, tested_rows(self.plan, subgroup))
            n_rows, n_units = np.sum([each.denominator for each in in_folds], axis=0)
            denominator = Denominator(n_rows / n_tests_of_a_row, n_units / n_tests_of_a_unit)
            bounded[position] = in_folds[0]._replace(
                denominator=denominator, smallest_class=smallest[subgroup]
            )
        return bounded

    def _between_repeats(self, moves: list[Array]) -> Array | None:
        if not self._is_repeated:
            return None
        test_numbers, units = self.plan.folds.tests_of_units(self._tests)
        by_test = [np.bincount(test_numbers, each) for each in moves]
        return np.column_stack([between_repeats(each, units) for each in by_test])

    def _over_time(self, scores: list[Score]) -> Array | None:
        folds = self.plan.folds
        if folds.times is None:
            return None
        moves = np.column_stack([self._moves(score, are_own=True) for score in scores])
        return cosines_of_folds(folds, folds.units, self._tests, moves, self.plan.sample)

    def _caption(self, scores: list[Score]) -> Caption:
        caption = Caption.of_scores("Cross-validated", [score.name for score in scores])
        candidates = self.plan.candidates
        models = list(map(candidates.model, candidates.representatives()))
        if len(self.fits) == 1:
            caption = replace(caption, model=name_of_model(models[0]))
        # Repeated folds are shuffled, and would train a forecast on its own future.
        is_series = self.plan.folds.times is not None or time_order(self.plan.sample) is not None
        if not (self._is_repeated or is_series) and any(map(is_rough_model, models)):
            return caption.with_notes(NOTE_ON_SINGLE_FOLDS)
        return caption

    def result(
        self, scores: list[Score], layout: Layout, notes: Sequence[str] = ()
    ) -> JackknifeResult:
        """One component for each of these scores of all the rows. These notes come first."""
        shifts, facts = self._shifts_and_facts(scores, layout)
        findings = self._findings(scores, layout.names)
        caption = self._caption(scores)
        caption = replace(caption, notes=(*notes, *caption.notes))
        return jackknife_result(shifts, self._deletions(), caption, facts, findings=findings)

    def numbers_only(self, name: str) -> JackknifeResult:
        """One score of every candidate, without the checks and words that a user would need."""
        scores = [Score(candidate, name) for candidate in range(len(self.fits))]
        layout = Layout.of_names([str(score.candidate) for score in scores])
        shifts, facts = self._shifts_and_facts(scores, layout)
        deletions = Deletions(description="", noun=self.plan.folds.units.noun, digest="")
        return jackknife_result(shifts, deletions, Caption(), facts, checker=None)

    def result_by(self, subgroups: Subgroups) -> JackknifeResult:
        """The first candidate's scores, in one subgroup after another."""
        numbers = range(len(subgroups.names))
        scores = [Score(0, name, subgroup) for subgroup in numbers for name in self.names]
        names = [subgroups.named(name, subgroup) for subgroup in numbers for name in self.names]
        what = f"{len(names):,} scores of {len(self.moved_units):,} tested rows"
        n_bytes = _BYTES_PER_SHIFT * len(names) * len(self.moved_units)
        check_memory(n_bytes, what, "Use fewer subgroups or scorers.")

        shifts, facts = self._shifts_and_facts(scores, Layout.of_names(names))
        sizes = subgroup_sizes(self.plan, self.names, len(numbers))
        noun = self.plan.folds.units.noun
        findings = [
            *self._findings([Score(0, name) for name in self.names], self.names),
            *undefined_scores(names, shifts.estimate, shifts.moments.se, noun),
        ]
        if not self.is_pooled:
            findings += thin_folds(self.plan, self.names, shifts, sizes)
        notes = notes_on_skipped_folds(names, list(map(self._skips_a_fold, scores)))
        measures = np.array([score.name for score in scores], dtype=object)
        caption = replace(self._caption(scores), measures=measures)
        return jackknife_result(
            shifts,
            self._deletions(),
            caption.with_notes(*subgroups.notes, *notes),
            replace(facts, subgroups=sizes),
            findings=findings,
        )

    def _skips_a_fold(self, score: Score) -> bool:
        """Whether a subgroup has a score in only some of the folds that test it."""
        n_testing = sum(score.subgroup in fit.subgroups for fit in self.fits[score.candidate])
        return 0 < len(self._in_folds(score)) < n_testing

    def _shifts_and_facts(
        self, scores: list[Score], layout: Layout
    ) -> tuple[Shifts, IntervalFacts]:
        units = self.plan.folds.units
        moves = [self._moves(score) for score in scores]
        n_units = len(units)
        by_unit = [np.bincount(self.moved_units, each, n_units)[self.tested] for each in moves]
        estimate = np.array([self._mean(score) for score in scores])
        corrections = {
            position: self.corrections[score]
            for position, score in enumerate(scores)
            if score in self.corrections
        }
        for position, correction in corrections.items():
            estimate[position] = correction.estimate
            by_unit[position] += correction.shifts

        roughness = [
            max(
                (
                    fit.roughness.get(score.name, Roughness.SMOOTH)
                    for fit in self._in_folds(score).values()
                ),
                default=Roughness.SMOOTH,
            )
            for score in scores
        ]
        shifts = Shifts.of(
            layout,
            estimate,
            np.column_stack(by_unit),
            delete_one(Units(units.labels[self.tested])),
            noun=units.noun,
            algorithm="refit" if Roughness.UNKNOWN in roughness else "exact",
            roughness=np.array(roughness),
            may_be_proportion=lambda: True,
            remedy="Use a score that averages over the rows.",
        )
        facts = self._interval_facts(scores, moves)
        if corrections:
            facts = replace(facts, proposed=corrected_interval(shifts.moments, corrections))
        return shifts, facts

    def _findings(self, scores: list[Score], names: list[str]) -> list[JackknifeWarning]:
        """The findings on the folds, as these scores of all their rows show them."""
        findings = [
            *leaky_folds(self.plan.folds),
            *trained_on_the_future(self.plan.folds),
            *self._sorted_folds(scores, names),
            *self._spoilt_by_pooling(scores, names),
        ]
        if any(fit.lacks_offsets for fit in self.all_fits):
            findings.append(scorer_lacks_offsets())
        return findings

    def _sorted_folds(self, scores: list[Score], names: list[str]) -> Findings:
        values, variances = np.full((2, len(scores), len(self.fits[0])), np.nan)
        for component, (candidate, name, _) in enumerate(scores):
            for fold, fit in enumerate(self.fits[candidate]):
                if name in fit.shifts:
                    values[component, fold] = fit.values[name]
                    variances[component, fold] = (len(fit.units) - 1) * fit.shifts[name].var()
        return sorted_folds(self.plan.folds, self.plan.sample, names, values, variances)

    def _spoilt_by_pooling(self, scores: list[Score], names: list[str]) -> Findings:
        spoilt = {
            component: (fit.values[name], fit.spoilt_by_pooling[name])
            for component, (candidate, name, _) in zip(names, scores)
            if name in (fit := self.fits[candidate][0]).spoilt_by_pooling
        }
        if spoilt:
            pooled, in_folds = next(iter(spoilt.values()))
            splitter = "RepeatedStratifiedKFold" if self.plan.folds.classifier else "RepeatedKFold"
            message = (
                f"The pooled score of {format_items(spoilt)} is too low: {pooled:.3g}, where five "
                f"folds give {in_folds:.3g}. Leaving a row out moves the fit away from that row's "
                "y, which spoils a score that ranks rows against each other. Use folds of many "
                f"rows, such as cv={splitter}(random_state=0)."
            )
            yield new_finding(message, "pooled_ranks", spoilt)

    def _deletions(self) -> Deletions:
        folds = self.plan.folds
        units = folds.units
        kind = "pooled folds" if self.is_pooled else "folds"
        description = (
            f"{len(folds.tests):,} {kind} of {folds.name}, each of "
            f"{len(self.tested):,} tested {units.noun}s deleted in turn"
        )
        return Deletions.of_tested(description, units.noun, units, self.tested, self.plan.sample)
