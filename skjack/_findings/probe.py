"""Test whether a statistic is smooth, from a few larger deletions.

For a smooth statistic, deleting several replicates' rows together shifts it by the sum of
their single shifts, rescaled for the rows that remain. A quantile or a noisy fit does not add up.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._engine import Engine
from .._exceptions import Declined, ReplicateError
from .._inference.moments import Moments
from .._job import Job, Outcome
from .._quiet import quiet_trial, random_state_kept
from .._refits import refit
from .._sample.labels import Relabelling
from .._schemes.replicate_weights import ReplicateWeightsScheme
from .._schemes.scheme import DeleteOneRow, DeletionScheme
from .._typing import Array

N_PROBES = 8
# A quantile that moves by k order statistics gives about 0.5 / sqrt(k).
MAX_HALFWAY_MISMATCH = 0.25
_MAX_SHARE_DELETED = 0.41  # Two blocks of five may go together, and no more.
_MIN_REPLICATES = 5
_MIN_PROBES = 4
_MIN_LIMIT = 0.3  # However many units there are, a smaller mismatch is let pass.


@dataclass
class Probe:
    """A few replicates that each delete the rows of several of the jackknife's."""

    scheme: DeletionScheme
    members: list[Array]  # For each of the probe's replicates, the jackknife's that it joins.

    @classmethod
    def of(cls, scheme: DeletionScheme, usable: Array) -> "Probe | None":
        """The probe that joins some `usable` replicates; None if they delete too much for that."""
        if not scheme.needs_smoothness:
            return None
        units = scheme.units
        mean_size = scheme.sizes.mean()
        n_joined = max(2, min(round(np.sqrt(len(units) / mean_size)), len(usable) // 3))
        if n_joined * mean_size > _MAX_SHARE_DELETED * len(units) or len(usable) < _MIN_REPLICATES:
            return None

        rng = np.random.default_rng(0)
        members = []
        deleted = []
        parts = scheme.weighting.parts
        part_numbers = np.zeros(scheme.n_replicates, dtype=int)
        for number, part in enumerate(parts):
            part_numbers[part.replicates] = number

        for _ in range(N_PROBES):
            candidates = rng.choice(usable, min(len(usable), 4 * n_joined), replace=False)
            room = [part.n_units // 2 for part in parts]  # No stratum may run out of units.
            chosen, is_deleted = _disjoint(scheme, candidates, n_joined, part_numbers, room)
            if len(chosen) > 1 and not is_deleted.all():
                members.append(np.array(chosen))
                deleted.append(units.containing(np.flatnonzero(is_deleted)))
        if len(members) < _MIN_PROBES:
            return None
        return cls(scheme.deleting(deleted, "probe"), members)

    def mismatch(self, scheme: DeletionScheme, joint_shifts: Array, moments: Moments) -> Array:
        """For each component, how far the joint shifts are from the sums of the single ones.

        It is in units of the typical single shift, grown as independent shifts would be.
        """
        shifts = moments.shifts
        if len(moments.weighting.parts) > 1:
            typical = np.sqrt(np.nanmean(shifts**2, axis=0))
        else:
            typical = np.hypot(moments.se / np.sqrt(moments.factor), moments.bias / moments.factor)

        # An average is rescaled for the rows that remain, and a total is not. Either may fit.
        n_rows = scheme.units.n_rows
        as_average = []
        as_total = []
        growths = []
        for members, n_deleted in zip(self.members, self.scheme.counts):
            n_kept = n_rows - scheme.counts[members]
            as_average.append(n_kept @ shifts[members] / (n_rows - n_deleted))
            as_total.append(shifts[members].sum(axis=0))
            growths.append(np.linalg.norm(n_kept) / (n_rows - n_deleted))

        errors = (joint_shifts - np.array([as_average, as_total])) / np.outer(growths, typical)
        is_answered = np.isfinite(errors)
        squares = np.where(is_answered, errors, 0) ** 2
        mean_squares = squares.sum(axis=1) / np.maximum(is_answered.sum(axis=1), 1)
        return np.asarray(np.sqrt(mean_squares).min(axis=0))


def _disjoint(
    scheme: DeletionScheme, candidates: Array, n_wanted: int, part_numbers: Array, room: list[int]
) -> tuple[list[int], Array]:
    """The first candidates that share no row, and a mask of their rows.

    `room` is how many may come from each part.
    """
    is_deleted = np.zeros(scheme.units.n_rows, dtype=bool)
    if type(scheme) is DeleteOneRow:  # A replicate is then a row, and no two overlap.
        rows = candidates[: min(n_wanted, room[0])]
        is_deleted[rows] = True
        return rows.tolist(), is_deleted

    chosen: list[int] = []
    n_taken = [0] * len(room)
    for replicate in candidates:
        rows = scheme.deleted(replicate)
        part = part_numbers[replicate]
        if n_taken[part] < room[part] and not is_deleted[rows].any():
            n_taken[part] += 1
            chosen.append(replicate)
            is_deleted[rows] = True
        if len(chosen) == n_wanted:
            break
    return chosen, is_deleted


def is_too_large(mismatch: Array, scheme: DeletionScheme, is_discrete: Array) -> Array:
    """Which mismatches are more than curvature explains. NaN marks a component not probed.

    Curvature alone gives about 0.5 / sqrt(units) for a correlation, and up to 3 / sqrt(units)
    for a small regression. A component that takes only a few values is either close to linear,
    like a proportion, or a quantile, so its limit is lower.
    """
    root = np.sqrt(len(scheme.units))
    limit = max(_MIN_LIMIT, 3 / root, 1 / np.sqrt(scheme.n_replicates))
    # Among many smooth components some exceed the limit by chance, unless most of them do.
    if not np.nanmedian(mismatch) > limit:
        limit *= 2
    return np.asarray(mismatch > np.where(is_discrete, 0.7 / root, limit))


def halfway_mismatch(
    job: Job[Any, ReplicateWeightsScheme], outcome: Outcome, engine: Engine
) -> Array:
    """The probe of replicate weights, in units of their shifts.

    Such replicates cannot be joined, but half of their change should give half the shift.
    """
    usable = np.delete(np.arange(job.scheme.n_replicates), outcome.dropped)
    chosen = np.random.default_rng(0).permutation(usable)[:N_PROBES]
    halfway = shifts_of(replace(job, scheme=job.scheme.halfway(chosen)), outcome, engine)
    squared_errors = np.nansum((halfway - outcome.shifts[chosen] / 2) ** 2, axis=0) / len(chosen)
    return np.asarray(np.sqrt(squared_errors / np.mean(outcome.shifts[usable] ** 2, axis=0)))


def shifts_of(job: Job[Any, Any], like: Outcome, engine: Engine) -> Array:
    """The shifts of other replicates, found the way that those of the outcome `like` were."""
    engine = engine.for_probes()
    with random_state_kept():
        if like.linear is None:
            refits = refit(engine.workers, job, stop_at_failure=False)
            return np.asarray(refits.values - job.statistic.estimate)
        try:  # True refits would add the solver's noise, which the shortcut is free of.
            return engine.by_shortcut(job).shifts
        except (Declined, ReplicateError):
            return np.full((job.scheme.n_replicates, len(job.statistic.estimate)), np.nan)


def measured_on(job: Job[Any, Any], rows: Array) -> Array:
    """The statistic of these rows, which may repeat; NaN if it has none."""
    with quiet_trial():
        with_unique_index = Relabelling([])(job.sample.take(rows), rows)
        return np.ravel(job.statistic.measure(with_unique_index).values)
    return np.full(len(job.statistic.estimate), np.nan)
