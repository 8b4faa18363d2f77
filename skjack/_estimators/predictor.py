"""What `JackknifeRegressor` and `JackknifeClassifier` share: keeping the replicate models."""

from collections.abc import Callable, Iterator
from functools import partial
from numbers import Integral
from typing import Any, Self

import numpy as np
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from .._arguments import check_memory
from .._capture import capture_warnings
from .._engine import Engine
from .._findings.fold_checks import trained_on_the_future
from .._findings.given_model import intervals_lack_offsets
from .._findings.incomplete import never_out_of_bag
from .._findings.ordered_rows import ordered_errors
from .._findings.sorted_blocks import sorted_by_y
from .._inference.bagging import BaggedVariance, are_uneven
from .._jackknife.auto_and_quick import run_jackknife, start_jackknife
from .._models.structure import innermost
from .._refits import Workers, start_job
from .._refits.loop import StatisticMaker
from .._results.captions import caption_of
from .._results.ensembles import FEWER_ROWS_OR_MEMBERS, OutOfBag, Refitted
from .._results.jackknife import JackknifeMixin
from .._results.of_runs import result_of_run
from .._results.prediction import Calibration
from .._sample import Sample, Units
from .._sample.data_checks import explained_by_data
from .._sample.times import time_order
from .._sample.units import row_labels
from .._schemes.forward import ForwardScheme
from .._schemes.scheme import DeletionScheme, delete_one
from .._schemes.splitters import make_scheme
from .._statistics import is_model, is_pairwise, is_refitted, make_statistic
from .._typing import CV, Algorithm, Array, Data, Estimator, Index
from .fitting import fitting
from .wrapper import BaseWrapper

_N_NOISE_ROWS = 1000  # On so many made-up rows, the Monte Carlo noise of a forest is measured.
_BYTES_PER_DRAW = 7  # For each row and member: scikit-learn's record of it, its count and a mask.


class BasePredictor(JackknifeMixin, BaseWrapper):
    """Fits the replicate models, and scores each training row by the one that has not seen it."""

    cv: CV
    statistic: str | Callable[..., Any] | None
    algorithm: Algorithm
    oof_predictions_: Array
    _calibration: Calibration

    def _check_model(self, y: Data) -> None:
        """Raise unless the model, and this y, are of the kind that the class is for."""
        raise NotImplementedError

    def _set_held_out(self, y: Array, held_out: Array) -> None:
        """Set `oof_predictions_` from the (rows, columns) predictions."""
        raise NotImplementedError

    def _score_rows(self, y: Array, held_out: Array) -> Array:
        """How badly each row was predicted, as (rows, outputs)."""
        raise NotImplementedError

    def fit(
        self,
        X: Data,
        y: Data = None,
        *,
        groups: Data = None,
        sample_weight: Data = None,
        **fit_params: Any,
    ) -> Self:
        """Fit the model to the full data and to every replicate.

        Parameters
        ----------
        X : array-like, frame or sparse matrix of shape (n_rows, n_features)
            The training rows. For a `FrozenEstimator`, rows that it has not seen.
        y : array-like of shape (n_rows,) or (n_rows, n_outputs)
            What the model predicts.
        groups : array-like of shape (n_rows,), default=None
            Rows with the same label are held out together, and count as one unit.
        sample_weight : array-like of shape (n_rows,), default=None
            Goes to the model only. In an interval or a set, each row or group counts once.
        **fit_params : dict
            Go to the model's `fit`. Those as long as X follow their rows.

        Returns
        -------
        self
            The fitted estimator.
        """
        with fitting(self):
            name = type(self).__name__
            if not is_model(self.estimator):
                raise ValueError(f"{name} needs a scikit-learn estimator; got {self.estimator!r}.")
            if y is None:
                raise ValueError(f"{name} requires y to be passed, but the target y is None.")
            call = self._call(X, y, fit_params, groups=groups, sample_weight=sample_weight)
            engine = Engine(call.workers, self.algorithm)
            sample = self._with_params(call.sample, groups, fit_params)
            self._check_model(sample.y)

            if not is_refitted(self.estimator):
                with explained_by_data(sample):
                    self._fit_frozen(sample, call.units)
            elif is_pairwise(self.estimator):
                raise ValueError("A precomputed kernel is not supported here. Pass the features.")
            elif isinstance(self.cv, str) and self.cv == "oob":
                self._fit_out_of_bag(sample, call.units, call.workers)
            else:
                self._fit_replicates(sample, call.units, engine)
            self.diagnostics_.extend(intervals_lack_offsets(self.estimator, sample))
        return call.finish(self)

    def _maker(self) -> StatisticMaker:
        return partial(make_statistic, self.estimator, self.statistic, None, keeps_models=True)

    def _fit_replicates(self, sample: Sample, units: Units, engine: Engine) -> None:
        """Keep the model of every replicate, and jackknife `statistic` too if it is set."""
        # The splits may have to be read twice.
        cv = list(self.cv) if isinstance(self.cv, Iterator) else self.cv
        try:
            scheme = make_scheme(cv, sample, units)
        except ValueError:
            # No jackknife has folds in time order, since their first rows are never held out.
            forward = ForwardScheme.of(cv, sample, units)
            if forward is None:
                raise
            self._fit_forward(sample, units, engine, forward)
            return

        if not scheme.is_partition:
            raise ValueError(
                "cv must delete each row exactly once: use None, 'auto', 'quick', a number of "
                "blocks, KFold, GroupKFold, TimeSeriesSplit, or 'oob' for a bagged model."
            )
        job = start_jackknife(engine.workers, self._maker(), sample, scheme, self.cv)
        run = run_jackknife(job, engine, self.cv)
        statistic = job.statistic
        sample = job.sample
        scheme = run.job.scheme
        outcome = run.outcome

        self._set_model(statistic.model, sample.X)
        self.algorithm_ = outcome.algorithm
        if self.statistic is None:
            self.diagnostics_ = list(sorted_by_y(sample, scheme))
        else:
            self._adopt(result_of_run(run, run.moments(), caption_of(statistic)))

        linear_models = None if outcome.linear is None else outcome.linear.models
        ensemble = Refitted(statistic.model, outcome.refits.models, linear_models)
        labels = units.labels if units.codes is None else np.arange(sample.n_rows)
        held_out = ensemble.held_out(sample.X, scheme.folds(), labels)
        scores = self._take_held_out(sample, held_out)
        self._calibration = Calibration.of(ensemble, scores, scheme, sample, held_out)
        has_finding = any(finding.code == "ordered_rows" for finding in self.diagnostics_)
        if units.codes is None and not has_finding:
            self.diagnostics_.extend(ordered_errors(scores, scheme.folds(), time_order(sample)))

    def _fit_forward(
        self, sample: Sample, units: Units, engine: Engine, scheme: ForwardScheme
    ) -> None:
        """Put the errors of fits to the past, on the rows that came next, around the full fit."""
        if self.statistic is not None:
            raise ValueError(
                "Folds in time order give no jackknife of a `statistic`. Leave it out, and use "
                "JackknifeEstimator for it, with about ten periods as groups."
            )
        job = start_job(engine.workers, self._maker(), sample, scheme)
        sample = job.sample
        model = job.statistic.model
        forecasts = Refitted(model, engine.by_refits(job).refits.models, None)
        self._set_model(model, sample.X)
        self.algorithm_ = "refit"
        self.diagnostics_ = list(trained_on_the_future(scheme.source))

        # A row that several folds test gets the prediction of the last.
        folds = np.full(sample.n_rows, -1)
        for fold, rows in enumerate(scheme.source.tests):
            folds[rows] = fold
        tested = np.flatnonzero(folds >= 0)
        held_out = forecasts.held_out(sample.X, folds, row_labels(sample))
        scores = self._take_held_out(sample, held_out, tested)
        self._calibrate_one_model(
            scores, units.among(tested)[1], sample.take(tested), held_out[tested]
        )

    def _calibrate_one_model(
        self, scores: Array, units: Units, sample: Sample, held_out: Array
    ) -> None:
        """Calibrate the full fit alone, on the scores of these rows."""
        ensemble = Refitted(self.estimator_, {0: self.estimator_}, None)
        scheme = DeletionScheme.of_units(units, "held-out rows", [np.arange(len(units))])
        self._calibration = Calibration.of(ensemble, scores, scheme, sample, held_out)

    def _fit_frozen(self, sample: Sample, units: Units) -> None:
        """Split conformal prediction: one model has held out every row."""
        if self.cv is not None or self.statistic is not None or sample.weights is not None:
            raise ValueError(
                "A FrozenEstimator is never refitted, and fit takes rows that it has not seen, so "
                "cv, statistic and sample_weight do not apply. Leave them out."
            )
        check_is_fitted(self.estimator.estimator)
        self._set_model(self.estimator, sample.X)
        self.algorithm_ = "exact"
        self.diagnostics_ = []

        held_out = Refitted(self.estimator, {}, None).predict_full(sample.X)
        self._calibrate_one_model(self._take_held_out(sample, held_out), units, sample, held_out)

    def _fit_out_of_bag(self, sample: Sample, units: Units, workers: Workers) -> None:
        """Fit the bagged model once. A row's replicate is the members that did not draw it."""
        if units.codes is not None or self.statistic is not None:
            raise ValueError(
                "cv='oob' refits nothing and its members draw single rows, so it takes neither "
                "`groups` nor `statistic`. Use cv=10 or cv=None."
            )

        _check_bag_size(self.estimator, sample.n_rows)
        statistic = start_job(workers, self._maker(), sample, delete_one(units)).statistic
        counts = OutOfBag.counts(statistic.model, sample.n_rows)
        is_usable = counts.min(axis=1) == 0
        if not is_usable.any():
            raise ValueError("cv='oob' needs rows that are out of bag: set bootstrap=True.")
        self._set_model(statistic.model, sample.X)
        self.algorithm_ = "exact"
        self.diagnostics_ = list(never_out_of_bag(units.labels, is_usable, are_uneven(counts)))

        of_all_rows = OutOfBag(statistic.model, counts == 0)
        held_out = of_all_rows.held_out(sample.X)
        usable = np.flatnonzero(is_usable)
        scores = self._take_held_out(sample, held_out, usable)
        calibrating = sample.take(usable)
        self.diagnostics_.extend(ordered_errors(scores, usable, time_order(calibrating)))
        with capture_warnings(), np.errstate(all="ignore"):
            member_predictions = of_all_rows.members_on_made_up_rows(sample.X, _N_NOISE_ROWS)
            variance = BaggedVariance.of(counts, member_predictions)

        ensemble = OutOfBag(statistic.model, of_all_rows.unseen[is_usable], variance)
        scheme = delete_one(Units(units.labels[is_usable]))
        self._calibration = Calibration.of(ensemble, scores, scheme, calibrating, held_out[usable])

    def _take_held_out(self, sample: Sample, held_out: Array, rows: Index = slice(None)) -> Array:
        """Keep these rows' held-out predictions as `oof_predictions_`, and return their scores."""
        y = np.asarray(sample.y)
        known = np.full(held_out.shape, np.nan)
        known[rows] = held_out[rows]
        self._set_held_out(y, known)
        scores = self._score_rows(y[rows], held_out[rows])
        bad_rows = np.arange(len(y))[rows][~np.isfinite(scores).all(axis=1)]
        if len(bad_rows):
            raise ValueError(
                f"The held-out prediction for the row at position {bad_rows[0]} is not finite. "
                "Use a model that can predict every row from the others."
            )
        return scores

    def _calibrated(self) -> Calibration:
        check_is_fitted(self)
        return self._calibration

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        return tags


def _check_bag_size(estimator: Estimator, n_rows: int) -> None:
    """Refuse, before it is fitted, a bagged model whose draws would not fit in memory."""
    n_members = getattr(innermost(estimator), "n_estimators", None)
    if isinstance(n_members, Integral):
        what = f"cv='oob' with {n_rows:,} rows and {n_members:,} members"
        n_bytes = _BYTES_PER_DRAW * n_rows * int(n_members) + 48 * int(n_members) ** 2
        check_memory(n_bytes, what, FEWER_ROWS_OR_MEMBERS)
