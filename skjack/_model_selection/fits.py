"""Fit each candidate to each fold, and score it."""

from dataclasses import dataclass, replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np
from sklearn import config_context

from .._models.offsets import with_offsets
from .._refits import Work, Workers
from .._refits.checkpoints import Identity
from .._sample import Sample
from .._sample.containers import copy_of, take_columns
from .._schemes.folds import Folds
from .._statistics import is_pairwise
from .._statistics.fits import fit_model
from .._statistics.frozen import RESPONSES
from .._typing import Array, Data, Estimator
from .candidates import Candidates
from .fold_scores import FoldScore, FoldScorer


@dataclass(frozen=True, eq=False)
class FoldFits:
    """The fits of a cross-validation, which are numbered candidate by candidate."""

    candidates: Candidates
    sample: Sample
    folds: Folds
    with_shifts: bool = True
    with_train_scores: bool = False
    is_pooled: bool = False  # Whether a fit only predicts, and all folds are scored together.
    keeps_default_seeds: bool = False
    subgroups: Array | None = None  # Each row's subgroup, or -1, if those are to be scored too.

    @property
    def scorer(self) -> FoldScorer:
        """What scores a fitted model on some of the rows."""
        return FoldScorer(self.sample, self.folds, self.with_shifts, self.subgroups)

    @property
    def n_fits(self) -> int:
        """One for each candidate and fold."""
        return len(self.candidates.settings) * len(self.folds.tests)

    def run(self, workers: Workers, numbers: Array | None = None) -> list[FoldScore]:
        """Do the fits with these numbers, or all of them. Only a wrong parameter raises."""
        return workers.map(self.work(), self.n_fits if numbers is None else numbers)

    def work(self) -> Work[FoldScore]:
        """The fits, in the form in which they go to the workers."""
        large = {"sample", "folds", "subgroups"}
        options = {name: vars(self)[name] for name in vars(self).keys() - large}
        return Work(
            partial(_fit_and_score, options, set()),
            shared=(self.sample, self.folds, self.subgroups),
            describe=self.describe,
            remedy_if_slow="Use fewer folds or candidates",
            identity=Identity(self._identity, self._comparable_result),
        )

    def describe(self, number: int) -> str:
        """The subject of a sentence about one fit."""
        position, fold = divmod(number, len(self.folds.tests))
        return self.folds.describe(fold, self.candidates.names[position])

    def fit_and_score(self, number: int) -> FoldScore:
        """Do one fit, and note any failure of the model or of a scorer."""
        candidates = self.candidates
        position, fold = divmod(number, len(self.folds.tests))
        train = self.folds.train(fold)
        test = self.folds.tests[fold]
        model = candidates.model(position)
        scoring = candidates.scoring_of(model)

        def to_score(rows: Array) -> Sample:
            scored = candidates.to_score(scoring, self.sample, rows)
            if is_pairwise(model):
                return replace(scored, X=take_columns(scored.X, train))
            return scored

        offsets_of = partial(candidates.offsets, model, self.sample)
        subject = self.describe(number)
        start = perf_counter()
        try:
            to_fit = candidates.to_fit(model, self.sample).take(train)
            fit_model(model, to_fit, self.keeps_default_seeds)
            fit_time = perf_counter() - start
            responses = {}
            if self.is_pooled:
                responses = responses_of(with_offsets(model, offsets_of(test)), to_score(test).X)
        except MemoryError:
            raise
        except Exception as error:
            fit_time = perf_counter() - start
            failure = self.scorer.failure("failed to fit or predict", error, train, "training")
            return replace(failure, is_fitted=False, subject=subject, fit_time=fit_time)

        if self.is_pooled:
            score = FoldScore(responses=responses)
        else:
            score = self.scorer.on_test_rows(
                model, scoring, to_score(test), test, {}, offsets_of(test)
            )
        score_time = perf_counter() - start - fit_time
        if self.with_train_scores:
            score = score.joined(
                self.scorer.on_training_rows(
                    model, scoring, to_score(train), train, offsets_of(train)
                )
            )
        return replace(score, subject=subject, fit_time=fit_time, score_time=score_time)

    def _identity(self) -> Any:
        options = self.with_shifts, self.with_train_scores, self.is_pooled
        return vars(self.candidates), options, self.sample, self.folds.digest(), self.subgroups

    def _comparable_result(self, number: int) -> Any:
        numbers = [number]
        if not self.is_pooled:  # A pooled run is that of a single candidate.
            numbers = [each * len(self.folds.tests) for each in self.candidates.representatives()]

        seeded = replace(self, sample=replace(self.sample, seed=0))
        results = []
        for score in map(seeded.fit_and_score, numbers):
            values = [f"{value:.9g}" for value in score.values.values()]
            results.append((values, score.responses, score.problem))
        return results


def _fit_and_score(
    options: dict[str, Any],
    validated: set[int],
    sample: Sample,
    folds: Folds,
    subgroups: Array | None,
    number: int,
) -> FoldScore:
    """A worker's part. The large data come apart from the models, so that they can be shared.

    `validated` notes the candidates that have had a fold without a problem on this worker. Their
    parameters need no second check, which takes a tenth of the time of a quick model's fold.
    """
    fits = FoldFits(sample=sample, folds=folds, subgroups=subgroups, **options)
    candidate = number // len(folds.tests)
    if candidate in validated:
        with config_context(skip_parameter_validation=True):
            return fits.fit_and_score(number)
    score = fits.fit_and_score(number)
    if not score.problem:
        validated.add(candidate)
    return score


def responses_of(model: Estimator, X: Data) -> dict[str, Any]:
    """What each of the model's methods predicts for X, by its name, and the model's "classes"."""
    responses = {"classes": getattr(model, "classes_", None)}
    for method in RESPONSES:
        if hasattr(model, method) and method != "predict_log_proba":
            responses[method] = np.asarray(getattr(model, method)(copy_of(X)))
    return responses
