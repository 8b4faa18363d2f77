"""What `JackknifeRegressor` and `JackknifeClassifier` share: keeping the replicate models."""

from typing import Any, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._arguments import Array
from .._engine import Engine
from .._exceptions import JackknifeWarning
from .._findings.automatic import run_jackknife
from .._findings.diagnosis import Diagnosis, gaps, sorted_blocks
from .._inference.moments import Moments
from .._job import Job
from .._results.ensembles import OutOfBag, Refitted
from .._results.jackknife import JackknifeResults
from .._results.prediction import Calibration
from .._sample import Sample, Units
from .._schemes.scheme import Scheme, delete_one
from .._schemes.splitters import make_scheme
from .._targets import Target, is_refitted, make_target
from .wrapper import Wrapper


class Predictor(JackknifeResults, Wrapper):
    _calibration: Calibration
    oof_predictions_: Array

    def __init__(
        self,
        estimator: Any,
        *,
        cv: Any = None,
        statistic: Any = None,
        algorithm: str = "auto",
        n_jobs: int | None = None,
        memory: Any = None,
        verbose: int = 0,
    ) -> None:
        self.estimator = estimator
        self.cv = cv
        self.statistic = statistic
        self.algorithm = algorithm
        self.n_jobs = n_jobs
        self.memory = memory
        self.verbose = verbose

    def _check_model(self, y: Any) -> None:
        raise NotImplementedError

    def _score_rows(self, y: Array, held_out: Array) -> Array:
        """Set `oof_predictions_`, and say how badly each row was predicted: (rows, outputs)."""
        raise NotImplementedError

    def fit(
        self,
        X: Any,
        y: Any = None,
        *,
        groups: Any = None,
        sample_weight: Any = None,
        **fit_params: Any,
    ) -> Self:
        """Fit the model to the full data and to every replicate.

        The parameters are those of `JackknifeEstimator.fit`. Weights go to the model only:
        in an interval or a set, each row or group counts once.
        """
        with self._fitting() as refitter:
            engine = Engine(refitter, self.algorithm)
            if not is_refitted(self.estimator):
                raise ValueError(
                    f"{type(self).__name__} refits its model to get held-out predictions, so it "
                    f"needs a scikit-learn estimator that is not frozen; got {self.estimator!r}."
                )
            if y is None:
                raise ValueError(
                    f"{type(self).__name__} requires y to be passed, but the target y is None."
                )
            rows = self._sample(X, y, groups, sample_weight, fit_params)
            self._check_model(rows.y)
            target, sample = make_target(
                self.estimator, self.statistic, None, rows, keeps_models=True
            )
            if sample.pairwise:
                raise ValueError("A precomputed kernel is not supported here. Pass the features.")
            is_oob = isinstance(self.cv, str) and self.cv == "oob"
            scheme = make_scheme(None if is_oob else self.cv, sample, Units.of(sample, groups))
            fit = self._fit_out_of_bag if is_oob else self._fit_replicates
            fit(Job(target, sample, scheme), engine)
        return self

    def _fit_replicates(self, job: Job[Target, Scheme], engine: Engine) -> None:
        if not job.scheme.is_partition:
            raise ValueError(
                "cv must delete each row exactly once: use None, a number of blocks, KFold, "
                "GroupKFold, or 'oob' for a bagged model."
            )
        job, outcome = run_jackknife(job, engine, self.cv)
        target, sample, scheme, units = job.target, job.sample, job.scheme, job.scheme.units
        self._adopt(target.model, sample.X)
        self.algorithm_, self.diagnostics_ = outcome.algorithm, [*sorted_blocks(sample, scheme)]
        if self.statistic is not None:
            moments = Moments(outcome.shifts, scheme.weighting)
            self._set_outcome(job, outcome, moments)
            diagnosis = Diagnosis(job, outcome, moments, engine)
            self.diagnostics_ = [*gaps(job, outcome, self.se_), *diagnosis.findings()]
        ensemble, folds = (
            Refitted(target.model, outcome.refits.models, outcome.linear),
            scheme.folds(),
        )
        scores = self._checked_scores(sample, ensemble.held_out(sample.copy().X, scheme, folds))
        weights = None if units.codes is None else 1 / units.counts[units.codes]
        self._calibration = Calibration(ensemble, scores, folds, weights, scheme.weighting)

    def _fit_out_of_bag(self, job: Job[Target, Scheme], engine: Engine) -> None:
        target, sample, units = job.target, job.sample, job.scheme.units
        if units.codes is not None or self.statistic is not None:
            raise ValueError(
                "cv='oob' refits nothing and its members draw single rows, so it takes neither "
                "`groups` nor `statistic`. Use cv=10 or cv=None."
            )
        engine.refitter.start(job)
        unseen = OutOfBag.find_unseen(target.model, sample.n_rows)
        usable = unseen.sum(axis=1) > 0
        if not usable.any():
            raise ValueError("cv='oob' needs rows that are out of bag: set bootstrap=True.")
        self._adopt(target.model, sample.X)
        self.algorithm_, self.diagnostics_ = "exact", []
        if not usable.all():
            message = (
                f"{(~usable).sum():,} of {len(usable):,} rows were drawn by every member, so they "
                "have no out-of-bag prediction and are left out. Raise n_estimators."
            )
            labels = units.labels[~usable].tolist()
            self.diagnostics_.append(JackknifeWarning(message, "dropped_replicates", rows=labels))
        held_out = OutOfBag(target.model, unseen).held_out(sample.copy().X)
        scores, rows = (
            self._checked_scores(sample, held_out),
            delete_one(Units(units.labels[usable])),
        )
        self.oof_predictions_[~usable] = np.nan
        ensemble = OutOfBag(target.model, unseen[usable])
        self._calibration = Calibration(
            ensemble, scores[usable], rows.folds(), None, rows.weighting
        )

    def _checked_scores(self, sample: Sample, held_out: Array) -> Array:
        scores = self._score_rows(np.asarray(sample.y), held_out)
        if (bad := np.flatnonzero(~np.isfinite(scores).all(axis=1))).size:
            raise ValueError(
                f"The held-out prediction for the row at position {bad[0]} is not finite. Use a "
                "model that can predict every row from the others."
            )
        return scores

    def _calibrated(self) -> Calibration:
        check_is_fitted(self)
        return self._calibration

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags
