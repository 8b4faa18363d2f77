"""Find the components of a jackknife for which the t interval is known to be wrong."""

from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .._exceptions import Declined, Failure
from .._inference.default_interval import DefaultInterval
from .._inference.moments import Moments
from .._job import Job, Outcome
from .._models.structure import chain_of
from .._refits import capture_warnings
from .._refits.quiet import quiet_trial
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


def default_interval(
    job: Job[Statistic, DeletionScheme], outcome: Outcome, moments: Moments
) -> DefaultInterval:
    """The default interval of a statistic that was measured in each replicate."""
    statistic = job.statistic
    interval = DefaultInterval.plain(moments.se, moments.df)
    if isinstance(statistic, ModelStatistic):
        with suppress(Declined, Failure, np.linalg.LinAlgError), np.errstate(all="ignore"):
            interval = _for_coefficients(interval, job, outcome, moments)

    if isinstance(statistic, FunctionStatistic) and _may_be_bounded(statistic.estimate, moments.se):
        scores = bounded_scores_of(job, outcome)
        interval = with_bounded_scores(interval, scores, len(job.scheme.units))
    return with_domains(interval, moments, statistic.estimate)


def _for_coefficients(
    interval: DefaultInterval,
    job: Job[Statistic, DeletionScheme],
    outcome: Outcome,
    moments: Moments,
) -> DefaultInterval:
    """Allow for a linear model's coefficients that few units, or few events, inform."""
    statistic = job.statistic
    assert isinstance(statistic, ModelStatistic)
    if statistic.quantity is None or not hasattr(
        chain_of(statistic.model)[-1].step, "fit_intercept"
    ):
        return interval
    columns = coefficient_columns(statistic)
    if columns is None:
        return interval
    if outcome.linear is None:
        with capture_warnings():
            model = WorkingModel.of(statistic, job.sample)
    elif (model := outcome.linear.working_model) is None:
        return interval
    if model.optimum.root.size == 0:  # A penalty holds every coefficient at 0.
        return interval

    scheme = job.scheme
    has_error = moments.se > 0
    deletes_each_unit = (
        type(scheme) in (DeleteOneRow, DeletionScheme) and scheme.noun != "replicate"
    )
    if deletes_each_unit and scheme.is_partition and (hansen := model.hansen(scheme.units)):
        df, scale = (each[:, columns].ravel() for each in hansen)
        has_few_units = has_error & (df < np.minimum(_MAX_HANSEN_DF, moments.df / 2))
        if has_few_units.any():
            shifts = np.delete(moments.shifts[:, has_few_units], moments.dropped, axis=0)
            se = moments.se.copy()
            se[has_few_units] = np.linalg.norm(shifts, axis=0) / scale[has_few_units]
            interval = interval.proposing("few units", has_few_units, se, df)

    if (own_se := model.own_se()) is not None:
        own_se = own_se[:, columns].ravel()
        has_few_events = has_error & (moments.se < _MIN_SHARE_OF_OWN_SE * own_se)
        interval = interval.proposing("few events", has_few_events, own_se, moments.df)
    return interval


def _may_be_bounded(estimate: Array, se: Array) -> bool:
    """Whether it is worth asking if a component is a score whose interval needs its own scale."""
    distance = np.minimum(estimate, 1 - estimate)
    is_uncertain = (se > _MIN_SE_OF_SMALL_CLASS) | (distance <= _NEAR_A_BOUND_IN_SE * se)
    return bool(np.count_nonzero((distance >= 0) & is_uncertain))


def bounded_scores_of(job: Job[Any, DeletionScheme], outcome: Outcome) -> dict[int, BoundedScore]:
    """The components of a function that are scores between 0 and 1, by their positions."""
    if outcome.algorithm != "refit" and not outcome.metric_calls:
        return {}
    with quiet_trial():
        calls = outcome.metric_calls or metric_calls_of(job.statistic, job.sample)
        return bounded_scores(calls, job.statistic.estimate, job.scheme.units.codes)
    return {}


def with_bounded_scores(
    interval: DefaultInterval, scores: dict[int, BoundedScore], n_units: int
) -> DefaultInterval:
    """Give these components the scale that keeps their intervals between 0 and 1."""
    scales = interval.scales.copy()
    counts = interval.counts.copy()
    has_small_class = interval.has_small_class.copy()
    for position, score in scores.items():
        scales[position] = score.scale
        # If no unit moves the score, nothing shows that a group's rows are independent.
        counts[position] = min(score.n_counted, np.inf if interval.se[position] > 0 else n_units)
        has_small_class[position] = score.smallest_class < _MAX_SMALL_CLASS
    return replace(interval, scales=scales, counts=counts, has_small_class=has_small_class)


def with_repeats(interval: DefaultInterval, between_repeats: Array | None) -> DefaultInterval:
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


def with_domains(interval: DefaultInterval, moments: Moments, estimate: Array) -> DefaultInterval:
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
    suspects = np.flatnonzero(~screened.all(axis=0) & (moments.se > 0) & (interval.scales == ""))
    if len(suspects) == 0:
        return interval

    is_moved = np.abs(moments.shifts[:, suspects]) > rounding[suspects]
    counts = np.array([is_moved[part.replicates].sum(axis=0) for part in weighting.parts])
    own_df = (counts - 1).clip(0).sum(axis=0)
    if weighting.kind == "weights":  # Their strata are unknown, but `df` tells how many there are.
        own_df = np.minimum(own_df, np.floor(counts[0] * moments.df / len(moments.shifts) + 0.5))

    df = np.full(len(estimate), np.inf)
    df[suspects] = np.where(own_df >= 1, own_df, np.inf)
    is_domain = df < np.minimum(_MAX_DOMAIN_DF, moments.df / 2)
    return interval.proposing("domain", is_domain, interval.se, df)
