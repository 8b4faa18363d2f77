"""Fit one candidate to one fold, and find what each test unit does to its scores."""

from dataclasses import dataclass, field, replace
from numbers import Real
from time import perf_counter
from typing import Any, Literal

import numpy as np
from sklearn.base import clone

from .._engine import Engine
from .._exceptions import ALLOW_UNKNOWN, Failure, ReplicateError, format_items
from .._jackknife.default_intervals import bounded_scores_of
from .._job import Job, Roughness
from .._refits import Refitter, capture_warnings
from .._sample import Sample
from .._sample.containers import copy_of, take_columns
from .._sample.data_checks import data_problem, non_finite_values
from .._sample.frames import is_missing
from .._schemes.folds import Folds
from .._schemes.scheme import delete_one
from .._shortcuts.bounded_scores import BoundedScore
from .._statistics import FunctionStatistic, Measured, ModelStatistic, Statistic, is_pairwise
from .._statistics.frozen import RESPONSES, Score, recorded_score
from .._statistics.layout import Layout, as_named
from .._statistics.routing import fit_params
from .._statistics.scoring import Scoring
from .._typing import Array, Data, Estimator, ScoringLike


@dataclass
class FoldScore:
    """The scores of one fit on its test rows.

    The dicts are by the name of each score. One that is missing from `values` has failed, and one
    that is missing from `shifts` has no standard error.
    """

    units: Array  # The numbers of the units that were tested.
    values: dict[str, float] = field(default_factory=dict)
    train_values: dict[str, float] = field(default_factory=dict)
    shifts: dict[str, Array] = field(default_factory=dict)
    roughness: dict[str, int] = field(default_factory=dict)
    bounded: dict[str, BoundedScore] = field(default_factory=dict)
    responses: dict[str, Any] = field(default_factory=dict)  # Kept if the folds are to be pooled.
    # The pooled scores that are much too low, each with its value in ordinary folds.
    spoilt_by_pooling: dict[str, float] = field(default_factory=dict)
    is_fitted: bool = True
    is_multimetric: bool = False  # Whether a scorer returned a dict, even of one score.
    error: BaseException | None = None  # What the fit or a scorer raised.
    subject: str = ""  # The start of a sentence, which names the fold and the candidate.
    problem: str = ""  # The rest of that sentence, with the cause and the remedy.
    fit_time: float = 0.0
    score_time: float = 0.0


@dataclass
class Candidates(Statistic):
    """The models to cross-validate, and how to fit and score them.

    A search can swap any part of a model, so whatever depends on the model is asked of each
    candidate, and not of `estimator`.
    """

    estimator: Estimator
    settings: list[dict[str, Any]]  # Each candidate's parameters.
    scoring: ScoringLike
    offered: dict[str, Any]  # The metadata that a scorer may take.
    params: dict[str, Any]  # The keywords for `fit`.
    groups: Data
    is_routed: bool  # Whether `params` holds the groups and weights, as far as they are requested.
    with_shifts: bool = True
    with_train_scores: bool = False
    is_pooled: bool = False  # Whether a fit only predicts, and all folds are scored together.

    keeps_models = True  # Each fit's FoldScore stands for its model.
    is_checked = False
    estimate = np.empty(0)

    def identity(self) -> Any:
        return vars(self)

    def candidate(self, position: int) -> ModelStatistic:
        """One candidate, ready to be fitted."""
        statistic = ModelStatistic(self.estimator, None, None, keeps_models=True)
        statistic.estimator.set_params(**clone(self.settings[position], safe=False))
        return statistic

    def representatives(self) -> list[int]:
        """The first candidate, and the first to have each step or option that is not a number.

        Between them they run all the code that the search does.
        """
        first_with: dict[tuple[str, int], int] = {}
        for position, settings in enumerate(self.settings):
            for name, value in settings.items():
                if isinstance(value, bool) or not isinstance(value, Real):
                    # A grid gives the very same object to each candidate that has this value.
                    key = hash(value) if isinstance(value, str) else id(value)
                    first_with.setdefault((name, key), position)
        return sorted({0, *first_with.values()})

    def to_fit(self, model: Estimator, sample: Sample) -> Sample:
        """The sample with the keywords that this candidate's `fit` is to get."""
        params = self.params
        if not self.is_routed:
            params = fit_params(model, self.groups, sample.weights, params)
        return replace(sample.with_params(params), pairwise=is_pairwise(model))

    def scoring_of(self, model: Estimator) -> Scoring:
        """The scorers of this candidate."""
        return Scoring.of(model, self.scoring, self.offered)

    def to_score(self, scoring: Scoring, sample: Sample, rows: Array) -> Sample:
        """These rows of the sample, with the metadata that the scorers take."""
        metadata = {name: self.offered[name] for name in scoring.metadata_used}
        return replace(sample, weights=None).with_params(metadata).take(rows)


class FoldJob(Job[Candidates, Folds]):
    """A cross-validation, whose replicates are the pairs of a candidate and a fold."""

    def run(self, refitter: Refitter, replicates: Array | None = None) -> list[FoldScore]:
        """Fit and score these replicates, or all of them."""
        refits = refitter.run(self, replicates, stop_at_failure=True)
        if refits.failures:  # It is not a fit that failed, but setting a candidate's parameters.
            first = min(refits.failures)
            raise ValueError(f"{self.scheme.describe(first)} failed: {refits.failures[first]}.")
        return [refits.models[each] for each in sorted(refits.models)]

    def measure(self, replicate: int) -> Measured:
        candidates = self.statistic
        position, fold = divmod(replicate, len(self.scheme.tests))
        train = self.scheme.train(fold)
        test = self.scheme.tests[fold]
        candidate = candidates.candidate(position)
        model = candidate.estimator
        scoring = candidates.scoring_of(model)

        def to_score(rows: Array) -> Sample:
            scored = candidates.to_score(scoring, self.sample, rows)
            if is_pairwise(model):
                scored.X = take_columns(scored.X, train)
            return scored

        score = FoldScore(test, is_fitted=False)
        start = perf_counter()
        try:
            candidate.fit(model, candidates.to_fit(model, self.sample).take(train))
            fit_time = perf_counter() - start
            if candidates.is_pooled:
                score.responses = responses_of(model, to_score(test).X)
            score.is_fitted = True
        except MemoryError:
            raise
        except Exception as error:
            fit_time = perf_counter() - start
            self._note_failure(score, "failed to fit or predict", error, train, "training")

        if score.is_fitted and not candidates.is_pooled:
            score = self.score(model, scoring, to_score(test), test, {})
        score.subject = self.scheme.describe(replicate)
        score.fit_time = fit_time
        score.score_time = perf_counter() - start - fit_time

        if score.is_fitted and candidates.with_train_scores:
            for each in scoring.each():
                try:
                    score.train_values |= _values_of(model, each, to_score(train))[0]
                except Exception as error:
                    what = f"has no training {each.title}"
                    self._note_failure(score, what, error, train, "training")
        return Measured(np.empty(0), score)

    def comparable_result(self, replicate: int) -> Any:
        replicates = [replicate]
        if not self.statistic.is_pooled:  # A pooled run is that of a single candidate.
            replicates = [
                each * len(self.scheme.tests) for each in self.statistic.representatives()
            ]

        seeded = replace(self, sample=replace(self.sample, seed=0))
        results = []
        for score in (seeded.measure(each).model for each in replicates):
            values = [f"{value:.9g}" for value in score.values.values()]
            results.append((values, score.responses, score.problem))
        return results

    def score(
        self,
        model: Estimator,
        scoring: Scoring,
        test: Sample,
        rows: Array,
        responses: dict[str, Any],
    ) -> FoldScore:
        """The scores of a fitted model on test rows, and their shifts without each unit."""
        score = FoldScore(self.scheme.units.among(rows)[0])
        for each in scoring.each():
            on_predictions = recorded_score(model, each, test, responses)
            if on_predictions is None:
                self._score_on_rows(score, model, each, test, rows)
                continue
            statistic, numbered = on_predictions
            score.values |= zip(statistic.layout.names, statistic.estimate.tolist())
            score.is_multimetric |= bool(statistic.layout.shape)
            self._add_shifts(score, statistic, numbered, rows, statistic.layout.names)
        return score

    def _score_on_rows(
        self, score: FoldScore, model: Estimator, scoring: Scoring, test: Sample, rows: Array
    ) -> None:
        """Call a scorer just as scikit-learn does. A score that is not finite is kept as it is."""
        try:
            values, is_multimetric = _values_of(model, scoring, test.copy())
        except Exception as error:
            self._note_failure(score, f"has no {scoring.title}", error, rows, "test")
            return
        score.values |= values
        score.is_multimetric |= is_multimetric

        finite = [name for name, value in values.items() if np.isfinite(value)]
        for name in values.keys() - finite:
            remedy = non_finite_values(test) or self._remedy(rows, "test", None)
            score.problem = f"has a {name} of {values[name]}. {remedy}"

        def finite_scores(X: Data, y: Data = None, **metadata: Any) -> dict[str, float]:
            scores = _by_name(Score(model, scoring)(X, y, **metadata), scoring.title)
            return {name: scores[name] for name in finite}

        if finite:
            statistic = FunctionStatistic(finite_scores, title=scoring.title)
            statistic.layout = Layout((len(finite),), finite, by_name=True)
            statistic.estimate = np.array([values[name] for name in finite])
            self._add_shifts(score, statistic, test, rows, finite)

    def _add_shifts(
        self,
        score: FoldScore,
        statistic: FunctionStatistic,
        test: Sample,
        rows: Array,
        names: list[str],
    ) -> None:
        """Delete each of the fold's units in turn, and note how the scores move."""
        units = self.scheme.units.among(rows)[1]
        if len(units) == 1 or not self.statistic.with_shifts:
            # NaN marks a fold that the deletion leaves empty.
            score.shifts |= {name: np.full(len(units), np.nan) for name in names}
            return

        engine = Engine(Refitter(), audits=False, remedy="")
        job = Job(statistic, test, delete_one(units))
        try:
            with capture_warnings():
                outcome = engine.run(job)
        except ReplicateError as error:
            remedy = self._remedy(rows, "test", error)
            score.problem = f"has no standard error of {statistic.title}. {error} {remedy}"
            return
        score.shifts |= zip(names, outcome.shifts.T)
        known = outcome.roughness if outcome.algorithm == "exact" else Roughness.UNKNOWN
        score.roughness |= zip(names, np.broadcast_to(known, len(names)).tolist())
        score.bounded |= {
            names[position]: found for position, found in bounded_scores_of(job, outcome).items()
        }

    def _note_failure(
        self,
        score: FoldScore,
        what: str,
        error: Exception,
        rows: Array,
        role: Literal["training", "test"],
    ) -> None:
        score.error = error.with_traceback(None)
        score.problem = f"{what}: {Failure.of(error)}. {self._remedy(rows, role, error)}"

    def _remedy(
        self, rows: Array, role: Literal["training", "test"], error: Exception | None
    ) -> str:
        """What to do about an error on these rows of a fold."""
        has_groups = self.scheme.units.codes is not None
        if "unknown categor" in str(error):  # The encoders have no error type of their own.
            also = "" if has_groups else ", and shuffle the folds of sorted rows"
            return f"Its training rows lack a category: {ALLOW_UNKNOWN}{also}."

        y = self.sample.y
        has_classes = self.scheme.classifier and self.sample.has_one_y and not is_missing(y).any()
        if has_classes and (len(rows) > 1 or error is None):
            classes, codes = np.unique(np.asarray(y), return_inverse=True)
            # A unit counts once for each class that it has, since its rows are deleted together.
            pairs = np.unique([codes.ravel()[rows], self.scheme.units.of_rows(rows)], axis=1)
            counts = np.bincount(pairs[0], minlength=len(classes))
            min_count = 2 if role == "test" else 1  # A test unit is deleted in its turn.
            rare_classes = classes[counts < min_count]
            if len(rare_classes):
                splitter = "StratifiedGroupKFold" if has_groups else "StratifiedKFold"
                return (
                    f"Its {role} {self.scheme.units.noun}s have too few of class "
                    f"{format_items(rare_classes)}: use {splitter} with fewer folds, or merge "
                    "rare classes."
                )
        general = "Mend the model, its parameters or the scorer, or use fewer and larger folds."
        return data_problem(self.sample) or general


def responses_of(model: Estimator, X: Data) -> dict[str, Any]:
    """What each of the model's methods predicts for X, by its name, and the model's "classes"."""
    responses = {"classes": getattr(model, "classes_", None)}
    for method in RESPONSES:
        if hasattr(model, method) and method != "predict_log_proba":
            responses[method] = np.asarray(getattr(model, method)(copy_of(X)))
    return responses


def _values_of(model: Estimator, scoring: Scoring, rows: Sample) -> tuple[dict[str, float], bool]:
    """The scores of these rows by name, and whether the scorer gave more than a bare number."""
    result = scoring(model, rows.X, rows.y, **rows.params)
    return _by_name(result, scoring.title), bool(as_named(result).values.shape)


def _by_name(result: Any, title: str) -> dict[str, float]:
    named = as_named(result)
    return dict(zip(Layout.of(named, title).names, named.values.ravel().tolist()))
