"""The checks that any resampling of a job has: a jackknife, or a bootstrap."""

from functools import partial
from typing import Any

import numpy as np

from .._engine import Engine
from .._inference.moments import Moments
from .._job import Job, Outcome
from .._sample.data_checks import has_float32, has_integers, varies
from .._sample.sample import Sample
from .._schemes.scheme import NO_OTHER_SCHEME
from .._statistics.function import FunctionStatistic
from .._statistics.model import ModelStatistic
from .._statistics.statistic import Statistic
from .._typing import Array
from .freeze_checks import learned_from_y
from .incomplete import rank_findings
from .shift_checks import CheckedResult, Findings, ShiftChecks
from .training import fallback_score, training_score

_MAX_FOLDS = 20  # More blocks than this are not mistaken for a cross-validation.
_MAX_DISTANCE_TO_OPTIMUM = 0.5  # In standard errors. There a 95% interval still covers 92%.
_NEGLIGIBLE_SE = 1e-10  # As a share of the largest estimate.


class JobChecks(ShiftChecks):
    """The checks that know the job and its engine, and may ask for a few more evaluations."""

    def __init__(
        self, job: Job[Statistic, Any], outcome: Outcome, moments: Moments, engine: Engine
    ) -> None:
        self.job = job
        self.statistic = job.statistic
        self.sample = job.sample
        self.scheme = job.scheme
        self.outcome = outcome
        self.engine = engine
        subject = CheckedResult(
            job.statistic.layout,
            job.statistic.estimate,
            moments,
            job.scheme.labels,
            noun=getattr(job.scheme, "noun", "resample"),
            roughness=outcome.roughness,
            subtracted=outcome.subtracted,
            spacing=self._spacing() if outcome.subtracted else 0.0,
            data_vary=partial(_data_vary, job.sample),
            may_be_proportion=partial(_may_be_proportion, job),
            remedy=self._remedy_if_rough(),
        )
        super().__init__(subject)

    @property
    def n_units(self) -> int:
        return len(self.scheme.units)

    def _remedy_if_rough(self) -> str:
        """The sentence that says what to do about a statistic that is not smooth."""
        return getattr(self.scheme, "remedy_if_rough", NO_OTHER_SCHEME)

    def _spacing(self) -> Array:
        """The distance between the estimate and the next number that the statistic can return."""
        size = np.abs(self.statistic.estimate)
        values = self.outcome.refits.values
        may_be_float32 = self.outcome.algorithm == "refit" and has_float32(self.sample.X)
        if may_be_float32 and np.array_equal(values, values.astype(np.float32), equal_nan=True):
            return np.asarray(np.spacing(size.astype(np.float32)), dtype=np.float64)
        return np.asarray(np.spacing(size))

    def rank(self) -> Findings:
        """Coefficients that the data do not determine, in the full fit or in a replicate."""
        if self.statistic.model is None:
            return
        yield from rank_findings(self.job, self.outcome, self.subject.noun)
        if self.outcome.linear is not None:
            message = (
                "With every level of a category encoded, the L1 penalty leaves {} undetermined: "
                "other values fit exactly as well, and the results are for one choice among them. "
                "Use OneHotEncoder(drop='first'), or add some L2 penalty (l1_ratio=0.9)."
            )
            is_arbitrary = np.asarray(self.outcome.linear.is_arbitrary)
            yield from self.explain("not_unique", is_arbitrary, message)

    def learned_from_y(self) -> Findings:
        """A step that `freeze` holds, and that has seen y."""
        if isinstance(self.statistic, ModelStatistic):
            yield from learned_from_y(self.statistic, self.sample)

    def training_score(self) -> Findings:
        """A training score that was not asked for, or that could be taken for a test score.

        The latter explains every component.
        """
        if not isinstance(self.statistic, ModelStatistic) or self.statistic.scorer is None:
            return
        scheme = self.scheme
        is_blocks = getattr(scheme, "is_partition", False) and scheme.sizes.max() > 1
        looks_like_folds = is_blocks and scheme.n_replicates <= _MAX_FOLDS
        misleading = list(training_score(self.job, self.moments.se, looks_like_folds))
        if misleading:
            self.unexplained[:] = False
        yield from list(fallback_score(self.job)) or misleading

    def zero_se(self) -> Findings:
        """Coefficients or importances that a model holds at 0, as a lasso does, get only a note."""
        statistic = self.statistic
        quantity = getattr(statistic, "quantity", None)
        is_read = isinstance(quantity, str) and getattr(statistic, "scorer", None) is None
        if is_read and str(quantity).endswith(("auto", "coef_", "feature_importances_")):
            message = (
                "The model leaves out {}, so the interval says nothing. That does not show that a "
                "column is unrelated to y: a penalty may hold it at 0, or no row have its level."
            )
            self.note(statistic.estimate == 0, message)
        yield from super().zero_se()

    def not_converged(self) -> Findings:
        """A fitted model far from its optimum. This is reported beside any other finding."""
        linear = self.outcome.linear
        if linear is None:
            return
        se = self.moments.se
        estimate = self.statistic.estimate
        has_error = se > _NEGLIGIBLE_SE * np.abs(estimate).max()
        distance = np.abs(linear.optimum - estimate) / se
        is_far = has_error & np.logical_not(linear.is_arbitrary)
        is_far &= distance > _MAX_DISTANCE_TO_OPTIMUM
        if is_far.any():
            message = (
                "The fitted model stopped short of its optimum: the estimate of {} is off by up to "
                f"{distance[is_far].max():.2g} standard errors. The standard errors are those of "
                "the converged model. Lower the model's tol, raise its max_iter, or scale its "
                "columns."
            )
            yield from self.report("not_converged", is_far, message)


def _data_vary(sample: Sample) -> bool:
    return varies(sample.X) or varies(sample.y)


def _may_be_proportion(job: Job[Statistic, Any]) -> bool:
    """Whether a value of 0 or 1 could be a share of the rows. A model's attribute could not."""
    is_score = getattr(job.statistic, "scorer", None) is not None
    is_function = isinstance(job.statistic, FunctionStatistic)
    return (is_score or is_function) and (has_integers(job.sample.X) or _data_vary(job.sample))
