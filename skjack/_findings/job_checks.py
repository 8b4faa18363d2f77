"""The checks that any resampling of a job has: a jackknife, or a bootstrap."""

from typing import Any, Self

import numpy as np

from .._engine import Engine
from .._inference.moments import Moments
from .._job import Job, Outcome
from .._shifts import Shifts
from .._statistics import is_training_score
from .._statistics.model import ModelStatistic
from .._statistics.statistic import Statistic
from .freeze_checks import learned_from_y
from .given_model import frozen_inside
from .incomplete import rank_findings
from .shift_checks import Findings, ShiftChecks
from .training import fallback_score, training_score

_MAX_FOLDS = 20  # More blocks than this are not mistaken for a cross-validation.
_MAX_DISTANCE_TO_OPTIMUM = 0.5  # In standard errors. There a 95% interval still covers 92%.
_NEGLIGIBLE_SE = 1e-10  # As a share of the largest estimate.


class JobChecks(ShiftChecks):
    """The checks that know the job and its engine, and may ask for a few more evaluations."""

    def __init__(
        self, subject: Shifts, job: Job[Statistic, Any], outcome: Outcome, engine: Engine
    ) -> None:
        super().__init__(subject)
        self.job = job
        self.statistic = job.statistic
        self.sample = job.sample
        self.scheme = job.scheme
        self.outcome = outcome
        self.engine = engine

    @classmethod
    def of(
        cls, job: Job[Statistic, Any], outcome: Outcome, moments: Moments, engine: Engine
    ) -> Self:
        """The checks of a job that is run on the side, and is to make no result."""
        return cls(Shifts.of_job(job, outcome, moments), job, outcome, engine)

    @property
    def n_units(self) -> int:
        return len(self.scheme.units)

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

    def frozen_model(self) -> Findings:
        """A frozen model inside a wrapper, unless the statistic is only a score of it."""
        if isinstance(self.statistic, ModelStatistic) and not is_training_score(self.statistic):
            yield from frozen_inside(self.statistic.full.fitter.template, is_clone=True)

    def training_score(self) -> Findings:
        """A training score that was not asked for, or that could be taken for a test score.

        The latter explains every component.
        """
        if not is_training_score(self.statistic):
            return
        scheme = self.scheme
        is_blocks = scheme.is_partition and scheme.sizes.max() > 1
        looks_like_folds = is_blocks and scheme.n_replicates <= _MAX_FOLDS
        misleading = list(training_score(self.job, self.moments.se, looks_like_folds))
        if misleading:
            self.unexplained[:] = False
        yield from list(fallback_score(self.job)) or misleading

    def zero_se(self) -> Findings:
        """Coefficients or importances that a model holds at 0, as a lasso does, get only a note."""
        statistic = self.statistic
        if isinstance(statistic, ModelStatistic) and statistic.reading.weighs_columns:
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
