"""Run a cross-validation, and put its folds' scores together."""

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._batches import batch_slices
from .._exceptions import ReplicateError, format_items, new_finding
from .._findings.fold_checks import leaky_folds, sorted_folds, trained_on_the_future
from .._findings.given_model import scorer_lacks_offsets
from .._findings.shift_checks import Findings
from .._inference.denominators import Denominator
from .._inference.folds import between_repeats, fold_moves, own_moves
from .._jackknife.default_intervals import IntervalFacts
from .._job import Roughness
from .._models.roughness import is_rough_model
from .._refits import Workers
from .._results.jackknife import JackknifeResult, jackknife_result
from .._results.records import Caption, Deletions
from .._sample import Units
from .._sample.data_checks import cause_first, data_problem
from .._sample.times import time_order
from .._schemes.scheme import delete_one
from .._shifts import Shifts
from .._shortcuts.bounded_scores import BoundedScore, class_sizes
from .._statistics.layout import Layout
from .._statistics.scoring import is_multimetric, scorers_by_name
from .._typing import Array
from .fits import FoldFits
from .fold_scores import FoldScore
from .over_time import cosines_of_folds
from .pooled import pooled_score
from .pooling_checks import NotPoolable

_SINGLE_FOLDS = (
    "Trees, neighbours and networks change much with their training rows, and one round of folds "
    "does not show that. Their differences are then found too often. To allow for it, repeat the "
    "folds, as cv=RepeatedKFold(n_splits=5, n_repeats=2, random_state=0) does."
)


@dataclass(frozen=True, eq=False)
class CrossValidation:
    """The scores of a cross-validation."""

    plan: FoldFits
    fits: list[list[FoldScore]]  # For each candidate, its folds or its one pooled fold.
    is_pooled: bool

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

    def _moves(self, candidate: int, name: str) -> Array:
        """How far deleting each of `moved_units` from its fold moves a candidate's mean score."""
        fits = self.fits[candidate]
        if len(self.tested) < 2 or not all(name in fit.shifts for fit in fits):
            return np.full(len(self.moved_units), np.nan)
        scores = np.array([fit.values[name] for fit in fits])
        return fold_moves(scores, [fit.units for fit in fits], [fit.shifts[name] for fit in fits])

    @cached_property
    def _tests(self) -> list[Array]:
        """The rows that are scored together."""
        tests = self.plan.folds.tests
        return [np.concatenate(tests)] if self.is_pooled else tests

    @cached_property
    def moved_units(self) -> Array:
        """The units that each fold tests, fold after fold."""
        return np.concatenate([self.plan.folds.units.among(rows)[0] for rows in self._tests])

    def _interval_facts(self, pairs: list[tuple[int, str]], moves: list[Array]) -> IntervalFacts:
        """The scale of each bounded score, and any variance between repeats or over time."""
        return IntervalFacts(
            scores=self._bounded_scores(pairs),
            n_units=len(self.tested),
            between_repeats=self._between_repeats(moves),
            over_time=self._over_time(pairs),
            has_domains=False,
        )

    def _bounded_scores(self, pairs: list[tuple[int, str]]) -> dict[int, BoundedScore]:
        n_tests_of_a_unit = len(self.moved_units) / len(self.tested)
        n_tests_of_a_row = n_tests_of_a_unit if self._is_repeated else 1

        scores = {}
        for position, (candidate, name) in enumerate(pairs):
            in_folds = [fit.bounded[name] for fit in self.fits[candidate] if name in fit.bounded]
            if in_folds:
                n_rows, n_units = np.sum([each.denominator for each in in_folds], axis=0)
                denominator = Denominator(n_rows / n_tests_of_a_row, n_units / n_tests_of_a_unit)
                scores[position] = BoundedScore(
                    in_folds[0].scale, denominator, self._smallest_class
                )
        return scores

    def _between_repeats(self, moves: list[Array]) -> Array | None:
        if not self._is_repeated:
            return None
        test_numbers, units = self.plan.folds.tests_of_units(self._tests)
        by_test = [np.bincount(test_numbers, each) for each in moves]
        return np.column_stack([between_repeats(each, units) for each in by_test])

    def _over_time(self, pairs: list[tuple[int, str]]) -> Array | None:
        folds = self.plan.folds
        if folds.times is None:
            return None
        moves = np.full((len(self.moved_units), len(pairs)), np.nan)
        for position, (candidate, name) in enumerate(pairs):
            fits = self.fits[candidate]
            if all(name in fit.shifts for fit in fits):
                scores = np.array([fit.values[name] for fit in fits])
                moves[:, position] = own_moves(scores, [fit.shifts[name] for fit in fits])
        return cosines_of_folds(folds, folds.units, self._tests, moves, self.plan.sample)

    @cached_property
    def _smallest_class(self) -> int:
        """The fewest tested units that any class has."""
        folds = self.plan.folds
        rows = np.unique(np.concatenate(folds.tests))
        y = np.asarray(self.plan.sample.y)[rows]
        return int(
            class_sizes(y, None if folds.units.codes is None else folds.units.codes[rows]).min()
        )

    def _caption(self, pairs: list[tuple[int, str]]) -> Caption:
        caption = Caption.of_scores("Cross-validated", [name for _, name in pairs])
        candidates = self.plan.candidates
        models = map(candidates.model, candidates.representatives())
        # Repeated folds are shuffled, and would train a forecast on its own future.
        is_series = self.plan.folds.times is not None or time_order(self.plan.sample) is not None
        if not (self._is_repeated or is_series) and any(map(is_rough_model, models)):
            return caption.with_notes(_SINGLE_FOLDS)
        return caption

    def result(self, pairs: list[tuple[int, str]], layout: Layout) -> JackknifeResult:
        """One component for each pair of a candidate and the name of a score."""
        units = self.plan.folds.units
        scheme = delete_one(Units(units.labels[self.tested]))
        means = {name: self.values(name).mean(axis=1) for name in {name for _, name in pairs}}
        estimate = np.array([means[name][candidate] for candidate, name in pairs])
        moves = [self._moves(*pair) for pair in pairs]
        by_unit = [np.bincount(self.moved_units, each)[self.tested] for each in moves]
        roughness = [
            max(fit.roughness.get(name, Roughness.SMOOTH) for fit in self.fits[candidate])
            for candidate, name in pairs
        ]
        shifts = Shifts.of(
            layout,
            estimate,
            np.column_stack(by_unit),
            scheme,
            noun=units.noun,
            algorithm="refit" if Roughness.UNKNOWN in roughness else "exact",
            roughness=np.array(roughness),
            may_be_proportion=lambda: True,
            remedy="Use a score that averages over the rows.",
        )
        findings = [
            *leaky_folds(self.plan.folds),
            *trained_on_the_future(self.plan.folds),
            *self._sorted_folds(pairs, layout.names),
            *self._spoilt_by_pooling(pairs, layout.names),
        ]
        if any(fit.lacks_offsets for fit in self.all_fits):
            findings.append(scorer_lacks_offsets())
        facts = self._interval_facts(pairs, moves)
        return jackknife_result(
            shifts, self._deletions(), self._caption(pairs), facts, findings=findings
        )

    def _sorted_folds(self, pairs: list[tuple[int, str]], names: list[str]) -> Findings:
        scores, variances = np.full((2, len(pairs), len(self.fits[0])), np.nan)
        for component, (candidate, name) in enumerate(pairs):
            for fold, fit in enumerate(self.fits[candidate]):
                if name in fit.shifts:
                    scores[component, fold] = fit.values[name]
                    variances[component, fold] = (len(fit.units) - 1) * fit.shifts[name].var()
        return sorted_folds(self.plan.folds, self.plan.sample, names, scores, variances)

    def _spoilt_by_pooling(self, pairs: list[tuple[int, str]], names: list[str]) -> Findings:
        spoilt = {
            component: (fit.values[name], fit.spoilt_by_pooling[name])
            for component, (candidate, name) in zip(names, pairs)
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
