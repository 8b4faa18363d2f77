"""Run a cross-validation, and put its folds' scores together."""

from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from .._batches import batch_slices
from .._exceptions import ReplicateError, format_items, new_finding
from .._findings.fold_checks import leaky_folds, sorted_folds
from .._findings.shift_checks import CheckedResult, Findings, ShiftChecks
from .._inference.default_interval import DefaultInterval
from .._inference.folds import between_repeats, fold_moves
from .._inference.moments import Moments
from .._jackknife.default_intervals import with_bounded_scores, with_repeats
from .._job import Roughness
from .._models.roughness import is_rough_model
from .._refits import Refitter
from .._results.jackknife import JackknifeResult
from .._results.records import Caption, Deletions, JackknifeRecord
from .._sample import Sample, Units
from .._sample.data_checks import data_problem
from .._sample.units import index_of
from .._schemes.scheme import delete_one, hashed
from .._shortcuts.bounded_scores import BoundedScore, class_sizes
from .._statistics import Measured, Statistic
from .._statistics.layout import Layout
from .._statistics.scoring import Scoring, is_multimetric, scorers_by_name
from .._typing import Array
from .fits import FoldJob, FoldScore
from .pooled import pooled_score
from .pooling_checks import NotPoolable
from .request import CrossValidationRequest

_SINGLE_FOLDS = (
    "Trees, neighbours and networks change much with their training rows, and one round of folds "
    "does not show that. Their differences are then found too often. To allow for it, repeat the "
    "folds, as cv=RepeatedKFold(n_splits=5, n_repeats=2, random_state=0) does."
)


class CrossValidation:
    """The scores of a cross-validation, which making this object runs.

    `fits` has, for each candidate, its folds or its one pooled fold. `tested` are the units that
    some fold tests.
    """

    def __init__(self, job: FoldJob, refitter: Refitter) -> None:
        self.job = job
        folds = job.scheme
        self.fits: list[list[FoldScore]] = []
        if folds.has_single_rows:
            with suppress(NotPoolable):
                self.fits = [[pooled_score(job, c, refitter)] for c in range(len(folds.candidates))]
        self.is_pooled = bool(self.fits)
        if not self.is_pooled:
            fits = job.run(refitter)
            self.fits = [fits[span] for span in batch_slices(len(fits), len(folds.tests))]

        self.all_fits = [fit for each in self.fits for fit in each]
        self.fits_with_problems = [fit for fit in self.all_fits if fit.problem]
        self.tested = np.unique(folds.units.containing(np.concatenate(folds.tests)))

        # A scorer that returns a dict names its own scores. One that always failed has none.
        scoring = job.statistic.scoring
        returns_dict = any(fit.is_multimetric for fit in self.all_fits)
        self.is_multimetric = is_multimetric(scoring) or returns_dict
        found = list(dict.fromkeys(name for fit in self.all_fits for name in fit.values))
        given = list(scorers_by_name(scoring))
        self.names = given if set(found) <= set(given) else found

    @property
    def only_one_unit(self) -> str:
        """What to say if a single unit is tested."""
        noun = self.job.scheme.units.noun
        return f"cv tests only one {noun}, so there is no standard error. Test more of them."

    def raise_first(self, fits: list[FoldScore]) -> None:
        """Raise the problem of the first of these fits, if there is any."""
        if fits:
            is_misuse = isinstance(fits[0].error, TypeError) and not data_problem(self.job.sample)
            kind = TypeError if is_misuse else ReplicateError
            raise kind(f"{fits[0].subject} {fits[0].problem}") from fits[0].error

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
    def moved_units(self) -> Array:
        """The units that each fold tests, fold after fold."""
        folds = self.job.scheme
        tests = [np.concatenate(folds.tests)] if self.is_pooled else folds.tests
        return np.concatenate([folds.units.among(rows)[0] for rows in tests])

    def _default_interval(
        self, pairs: list[tuple[int, str]], record: JackknifeRecord
    ) -> DefaultInterval:
        """The t interval, with a scale for each bounded score and any variance between repeats."""
        n_tests_of_a_unit = len(self.moved_units) / len(self.tested)
        scores = {}
        for position, (candidate, name) in enumerate(pairs):
            in_folds = [fit.bounded[name] for fit in self.fits[candidate] if name in fit.bounded]
            if in_folds:
                count = sum(each.n_counted for each in in_folds) / n_tests_of_a_unit
                scores[position] = BoundedScore(in_folds[0].scale, count, self._smallest_class)

        interval = with_bounded_scores(record.interval(), scores, len(self.tested))
        return with_repeats(interval, record.between_repeats)

    @cached_property
    def _smallest_class(self) -> int:
        """The fewest tested units that any class has."""
        folds = self.job.scheme
        rows = np.unique(np.concatenate(folds.tests))
        y = np.asarray(self.job.sample.y)[rows]
        return int(
            class_sizes(y, None if folds.units.codes is None else folds.units.codes[rows]).min()
        )

    def _caption(self, pairs: list[tuple[int, str]]) -> Caption:
        caption = Caption.of_scores("Cross-validated", [name for _, name in pairs])
        is_repeated = len(self.moved_units) > len(self.tested)
        candidates = self.job.statistic
        models = (candidates.candidate(each).estimator for each in candidates.representatives())
        if not is_repeated and any(map(is_rough_model, models)):
            caption.notes = (_SINGLE_FOLDS,)
        return caption

    def result(self, pairs: list[tuple[int, str]], layout: Layout) -> JackknifeResult:
        """One component for each pair of a candidate and the name of a score."""
        units = self.job.scheme.units
        scheme = delete_one(Units(units.labels[self.tested]))
        means = {name: self.values(name).mean(axis=1) for name in {name for _, name in pairs}}
        estimate = np.array([means[name][candidate] for candidate, name in pairs])
        moves = [self._moves(*pair) for pair in pairs]
        shifts = np.column_stack(
            [np.bincount(self.moved_units, each)[self.tested] for each in moves]
        )
        moments = Moments(shifts, scheme.weighting)

        caption = self._caption(pairs)
        record = JackknifeRecord(moments, slice(0), np.empty(0), self._deletions(), caption)
        if len(self.moved_units) > len(self.tested):
            deviations = [between_repeats(each, self.moved_units) for each in moves]
            record.between_repeats = np.column_stack(deviations)
        record.default_interval = self._default_interval(pairs, record)
        result = JackknifeResult()._set_record(layout, estimate, record, scheme.labels)
        roughness = [
            max(fit.roughness.get(name, Roughness.SMOOTH) for fit in self.fits[candidate])
            for candidate, name in pairs
        ]
        result.algorithm_ = "refit" if Roughness.UNKNOWN in roughness else "exact"

        subject = CheckedResult(
            layout,
            estimate,
            moments,
            scheme.labels,
            units.noun,
            roughness=np.array(roughness),
            may_be_proportion=lambda: True,
            remedy="Use a score that averages over the rows.",
        )
        checks = ShiftChecks(subject)
        result.diagnostics_ = [
            *leaky_folds(self.job.scheme),
            *self._sorted_folds(pairs, layout.names),
            *self._spoilt_by_pooling(pairs, layout.names),
            *checks.findings(),
        ]
        caption.add_notes(*checks.notes)
        return result

    def _sorted_folds(self, pairs: list[tuple[int, str]], names: list[str]) -> Findings:
        scores, variances = np.full((2, len(pairs), len(self.fits[0])), np.nan)
        for component, (candidate, name) in enumerate(pairs):
            for fold, fit in enumerate(self.fits[candidate]):
                if name in fit.shifts:
                    scores[component, fold] = fit.values[name]
                    variances[component, fold] = (len(fit.units) - 1) * fit.shifts[name].var()
        return sorted_folds(self.job.scheme, self.job.sample, names, scores, variances)

    def _spoilt_by_pooling(self, pairs: list[tuple[int, str]], names: list[str]) -> Findings:
        spoilt = {
            component: (fit.values[name], fit.spoilt_by_pooling[name])
            for component, (candidate, name) in zip(names, pairs)
            if name in (fit := self.fits[candidate][0]).spoilt_by_pooling
        }
        if spoilt:
            pooled, in_folds = next(iter(spoilt.values()))
            splitter = "RepeatedStratifiedKFold" if self.job.scheme.classifier else "RepeatedKFold"
            message = (
                f"The pooled score of {format_items(spoilt)} is too low: {pooled:.3g}, where five "
                f"folds give {in_folds:.3g}. Leaving a row out moves the fit away from that row's "
                "y, which spoils a score that ranks rows against each other. Use folds of many "
                f"rows, such as cv={splitter}(random_state=0)."
            )
            yield new_finding(message, "pooled_ranks", spoilt)

    def _deletions(self) -> Deletions:
        folds = self.job.scheme
        units = folds.units
        digest = delete_one(units).digest()
        if len(self.tested) < len(units):
            digest += hashed(self.tested)
        kind = "pooled folds" if self.is_pooled else "folds"
        description = (
            f"{len(folds.tests):,} {kind} of {folds.name}, each of "
            f"{len(self.tested):,} tested {units.noun}s deleted in turn"
        )
        return Deletions(description, units.noun, digest, index_of(self.job.sample))


class CrossValidated(Statistic):
    """The mean cross-validated score as a statistic, for a permutation test."""

    def __init__(self, request: CrossValidationRequest) -> None:
        self.request = request
        self.title = Scoring.of(request.estimator, request.scoring).title

    def identity(self) -> Any:
        return self.request

    def measure_full(self, sample: Sample) -> Any:
        job = self.request.job(sample)
        refitter = Refitter()
        job.statistic.with_shifts = False
        scores = CrossValidation(job, refitter)
        refitter.repeat_warnings()
        scores.raise_first(scores.fits_with_problems)
        means = {name: scores.values(name).mean() for name in scores.names}
        return means if scores.is_multimetric else means[self.title]

    def measure(self, sample: Sample) -> Measured:
        return Measured(self.layout.flatten(self.measure_full(sample)))
