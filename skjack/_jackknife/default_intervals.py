"""Find the components of a jackknife for which the t interval is known to be wrong."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._capture import capture_warnings
from .._exceptions import Declined, Failure
from .._inference.compact_shifts import count_beyond
from .._inference.default_interval import DefaultInterval, Reason
from .._inference.few_counts import ScoreParts, with_few_counts
from .._inference.moments import Moments
from .._inference.reach import Reach, with_reach
from .._inference.small_subgroups import SubgroupSizes, with_small_subgroups
from .._job import Job, Outcome
from .._models.structure import chain_of
from .._quiet import quiet_trial
from .._sample import Sample
from .._schemes.scheme import DeleteOneRow, DeletionScheme
from .._shortcuts.bounded_scores import BoundedScore, bounded_scores
from .._shortcuts.linear.readout import coefficient_columns
from .._shortcuts.linear.working_model import WorkingModel
from .._shortcuts.twins import metric_calls_of
from .._statistics import FunctionStatistic, ModelStatistic, Statistic
from .._typing import Array

# docs/coverage.md gives the coverage that these thresholds lead to.
_MAX_HANSEN_DF = 5
_MAX_DOMAIN_DF = 30
_MIN_SHARE_OF_OWN_SE = 0.5
_MAX_SMALL_CLASS = 50
_MIN_GROWTH_BY_REPEATS = 1.05
_N_REPLICATES_SCREENED = 128
# A score of a small class has a larger standard error than this, unless it is close to 0 or 1.
_MIN_SE_OF_SMALL_CLASS = 0.005
_NEAR_A_BOUND_IN_SE = 6

# These errors mean that a model is no weighted least squares after all.
NO_WORKING_MODEL = Declined, Failure, np.linalg.LinAlgError


@dataclass(frozen=True)
class IntervalFacts:
    """What is known of some components beyond their shifts, and bears on their default interval."""

    # The interval so far, if a model or the parts of a derived statistic have changed it.
    proposed: DefaultInterval | None = None
    scores: dict[int, BoundedScore] = field(default_factory=dict)  # These are by position.
    n_units: float = np.inf  # Of these, a score's denominator may have only a few.
    # With repeated folds, (entries, components) whose squares sum to the variance between repeats.
    between_repeats: Array | None = None
    # With folds in time order, (cosines, components) whose mean square is the variance.
    over_time: Array | None = None
    score_parts: ScoreParts | None = None  # The scores that a derived statistic is made from.
    reach: Reach | None = None  # What the intervals of its parts say.
    # Whether the units that do not move a component lie outside it, as those of other subgroups
    # do. In a mean over folds they are only rows that every model gets right.
    has_domains: bool = True
    subgroups: SubgroupSizes | None = None  # What the subgroup of each component holds.
    is_settled: bool = False  # Whether `proposed` allows for all these facts already.


def default_interval(moments: Moments, estimate: Array, facts: IntervalFacts) -> DefaultInterval:
    """The t interval, with every correction that the shifts and these facts call for."""
    interval = facts.proposed or DefaultInterval.plain(moments.se, moments.df)
    if facts.is_settled:
        return interval
    interval = _with_bounded_scores(interval, facts.scores, facts.n_units)
    interval = _with_repeats(interval, facts.between_repeats)
    interval = _with_time_order(interval, facts.over_time)
    if facts.has_domains:
        interval = _with_domains(interval, moments, estimate)
    class_means = [position for position, score in facts.scores.items() if score.is_class_mean]
    interval = with_small_subgroups(interval, estimate, facts.subgroups, class_means)
    interval = with_reach(interval, facts.reach)
    return with_few_counts(interval, moments, facts.score_parts)


def facts_of_job(
    job: Job[Statistic, DeletionScheme], outcome: Outcome, moments: Moments
) -> IntervalFacts:
    """What a linear model knows of its coefficients, or a function's twin of its scores."""
    statistic = job.statistic
    if isinstance(statistic, ModelStatistic):
        plain = DefaultInterval.plain(moments.se, moments.df)
        with suppress(*NO_WORKING_MODEL), np.errstate(all="ignore"):
            return IntervalFacts(proposed=_for_coefficients(plain, job, outcome, moments))

    if isinstance(statistic, FunctionStatistic) and _may_be_bounded(statistic.estimate, moments.se):
        return IntervalFacts(scores=bounded_scores_of(job, outcome), n_units=len(job.scheme.units))
    return IntervalFacts()


def _for_coefficients(
    interval: DefaultInterval,
    job: Job[Statistic, DeletionScheme],
    outcome: Outcome,
    moments: Moments,
) -> DefaultInterval:
    """Allow for a linear model's coefficients that few units, or few events, inform."""
    statistic = job.statistic
    assert isinstance(statistic, ModelStatistic)
    if statistic.reading.quantity is None or not _is_linear(statistic):
        return interval
    columns = coefficient_columns(statistic)
    model = None if columns is None else working_model_of(statistic, job.sample, outcome)
    if columns is None or model is None:
        return interval

    directions = model.directions_of_coefficients(columns)
    everything = np.arange(len(moments.se))
    interval = with_few_units(interval, job.scheme, moments, model, directions, everything)
    if not model.has_own_variance:
        return interval
    own_se = model.own_se(job.scheme.units, directions, floor=moments.se / _MIN_SHARE_OF_OWN_SE)
    has_few_events = hides_few_events(moments.se, own_se)
    return interval.proposing("few events", has_few_events, own_se, moments.df)


def _is_linear(statistic: ModelStatistic) -> bool:
    return hasattr(chain_of(statistic.model)[-1].step, "fit_intercept")


def working_model_of(
    statistic: ModelStatistic, sample: Sample, outcome: Outcome
) -> WorkingModel | None:
    """The full fit as a weighted least squares, if it is one and has any coefficient but 0."""
    model: WorkingModel | None = None
    if outcome.linear is not None:
        model = outcome.linear.working_model
    elif _is_linear(statistic):
        with capture_warnings():
            model = WorkingModel.of(statistic, sample)
    return None if model is None or model.optimum.root.size == 0 else model


def deletes_each_unit(scheme: DeletionScheme) -> bool:
    """Whether this is the plain delete-one jackknife, which Hansen's interval is for."""
    is_plain = type(scheme) in (DeleteOneRow, DeletionScheme)
    return is_plain and scheme.noun != "replicate" and scheme.is_partition


def with_few_units(
    interval: DefaultInterval,
    scheme: DeletionScheme,
    moments: Moments,
    model: WorkingModel,
    directions: Array,
    positions: Array,
    reason: Reason = "few units",
) -> DefaultInterval:
    """Hansen's interval for those that need it, of the components that have these directions."""
    if len(positions) == 0 or not deletes_each_unit(scheme):
        return interval
    hansen = model.hansen(scheme.units, directions)
    if hansen is None:
        return interval

    df = np.full(len(moments.se), np.inf)
    scale = np.ones(len(moments.se))
    df[positions], scale[positions] = hansen
    has_few_units = (moments.se > 0) & (df < np.minimum(_MAX_HANSEN_DF, moments.df / 2))
    shifts = np.delete(moments.shifts[:, has_few_units], moments.dropped, axis=0)
    se = moments.se.copy()
    se[has_few_units] = np.linalg.norm(shifts, axis=0) / scale[has_few_units]
    return interval.proposing(reason, has_few_units, se, df)


def hides_few_events(se: Array, own_se: Array) -> Array:
    """Which standard errors are far below the model's own, as they are without any event."""
    return np.asarray((se > 0) & (se < _MIN_SHARE_OF_OWN_SE * own_se))


def _may_be_bounded(estimate: Array, se: Array) -> bool:
    """Whether it is worth asking if a component is a score whose interval needs its own scale."""
    distance = np.minimum(estimate, 1 - estimate)
    is_uncertain = (se > _MIN_SE_OF_SMALL_CLASS) | (distance <= _NEAR_A_BOUND_IN_SE * se)
    return bool(np.count_nonzero((distance >= 0) & is_uncertain))


def bounded_scores_of(
    job: Job[Any, DeletionScheme], outcome: Outcome | None
) -> dict[int, BoundedScore]:
    """The components of a function that are scores between 0 and 1, by their positions."""
    calls = [] if outcome is None else outcome.metric_calls
    if outcome is not None and not outcome.is_evaluated and not calls:
        return {}
    with quiet_trial():
        calls = calls or metric_calls_of(job.statistic, job.sample)
        return bounded_scores(calls, job.statistic.estimate, job.scheme.units.codes)
    return {}


def _with_bounded_scores(
    interval: DefaultInterval, scores: dict[int, BoundedScore], n_units: float
) -> DefaultInterval:
    """Give these components the scale that keeps their intervals between 0 and 1."""
    if not scores:
        return interval
    scales = interval.scales.copy()
    counts = interval.counts.copy()
    has_small_class = interval.has_small_class.copy()
    for position, score in scores.items():
        scales[position] = score.scale
        counts[position] = score.denominator.trusted(interval.se[position] > 0, n_units)
        has_small_class[position] = score.smallest_class < _MAX_SMALL_CLASS
    return replace(interval, scales=scales, counts=counts, has_small_class=has_small_class)


def _with_repeats(interval: DefaultInterval, between_repeats: Array | None) -> DefaultInterval:
    """Add the variance between the repeats of a cross-validation, where that matters.

    Each row also trains the models that the other rows test, which the shifts leave out. In
    simulations of trees and forests, that missing variance was about this one.
    """
    if between_repeats is None:
        return interval
    se = np.sqrt(interval.se**2 + np.einsum("ek,ek->k", between_repeats, between_repeats))
    return interval.proposing(
        "unstable", se > _MIN_GROWTH_BY_REPEATS * interval.se, se, interval.df
    )


def _with_time_order(interval: DefaultInterval, over_time: Array | None) -> DefaultInterval:
    """Take the interval that the slowest cosines give, where that is the wider one."""
    if over_time is None:
        return interval
    se = np.sqrt(np.mean(over_time**2, axis=0))
    df = len(over_time)
    is_wider = DefaultInterval.plain(se, df).half_width() > interval.half_width()
    return interval.with_errors("time", is_wider, se, df)


def _with_domains(interval: DefaultInterval, moments: Moments, estimate: Array) -> DefaultInterval:
    """Count only the units, and the strata, whose deletion moves a component at all.

    That is the rule of Korn and Graubard (1999) for a survey's subpopulation, and of R's `degf`.
    """
    weighting = moments.weighting
    if not (weighting.is_separate or weighting.kind == "weights"):
        return interval
    # A shift is rounding if it is a few spacings of the estimate, or tiny beside the others.
    rounding = 32 * np.spacing(np.abs(estimate)) + 1e-9 * moments.se / moments.factor

    stride = len(moments.shifts) // _N_REPLICATES_SCREENED + 1
    screened = np.abs(moments.shifts[::stride]) > rounding
    suspects = np.flatnonzero(~screened.all(axis=0) & (moments.se > 0) & ~interval.is_score)
    if len(suspects) == 0:
        return interval

    shifts = moments.shifts[:, suspects]
    by_part = [shifts[part.replicates] for part in weighting.parts]
    counts = np.array([count_beyond(each, rounding[suspects]) for each in by_part])
    own_df = (counts - 1).clip(0).sum(axis=0)
    if weighting.kind == "weights":  # Their strata are unknown, but `df` tells how many there are.
        of_design = np.broadcast_to(moments.df, len(estimate))[suspects]
        in_proportion = counts.sum(axis=0) * of_design / len(moments.shifts)
        own_df = np.minimum(own_df, np.floor(in_proportion + 0.5))

    df = np.full(len(estimate), np.inf)
    df[suspects] = np.where(own_df >= 1, own_df, np.inf)
    is_domain = df < np.minimum(_MAX_DOMAIN_DF, moments.df / 2)
    below, above = interval.side_se
    is_domain &= below == above  # An interval that leans has allowed for its few units already.
    return interval.proposing("domain", is_domain, interval.se, df)
