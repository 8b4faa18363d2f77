"""The default interval of a derived statistic, or of a difference, from that of its parts."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._inference.default_interval import DefaultInterval
from .._inference.moments import Moments
from .._jackknife.default_intervals import IntervalFacts
from .._quiet import quiet_trial
from .._statistics.layout import as_named
from .._typing import Array
from .records import JackknifeRecord

_MIN_SHARE = 0.2  # Parts with less of the variance than this cannot spoil the t interval much.
_STEP_IN_SE = 1e-3
_MAX_DERIVATIVES = 2**24


def facts_of_derived(
    original: JackknifeRecord,
    moments: Moments,
    func: Callable[[Any], Any],
    estimate: Array,
    derived: Array,
) -> IntervalFacts:
    """What `func(estimate)` inherits. It has these moments, and the flat value `derived`."""
    parts = original.interval()
    is_special = (parts.reasons != "").any() or (parts.scales != "").any()
    if not is_special and original.between_repeats is None:
        return IntervalFacts()
    slopes = _derivatives(func, estimate, original.moments.se, derived)
    if slopes is None:
        return IntervalFacts()

    interval = _combined(moments, slopes**2, original.moments.se, parts)
    interval = _with_picked_scores(interval, parts, slopes, estimate.ravel(), derived)
    if original.between_repeats is None:
        return IntervalFacts(interval)
    between_repeats = np.nan_to_num(original.between_repeats) @ slopes.T
    return IntervalFacts(interval, between_repeats=between_repeats)


def facts_of_difference(
    first: JackknifeRecord, second: JackknifeRecord, moments: Moments
) -> IntervalFacts:
    """What the difference of two results inherits. It has these moments."""
    identity = sparse.csr_array(sparse.identity(len(moments.se)))
    parts = _side_by_side(first.interval(), second.interval())
    parts_se = np.append(first.moments.se, second.moments.se)
    squared_slopes = sparse.csr_array(sparse.hstack((identity, identity)))
    interval = _combined(moments, squared_slopes, parts_se, parts)

    # Two scores that are both 0, or both 1, have no error between them, and may yet differ.
    at_bounds = (moments.se == 0) & (parts.scales != "").reshape(2, -1).all(axis=0)
    at_bounds &= (parts_se == 0).reshape(2, -1).all(axis=0)
    # Wilson's 95% interval then reaches about 4 / (count + 4) from the bound, which is 2 se.
    se = 2 / (parts.counts.reshape(2, -1).min(axis=0) + 4)
    interval = interval.proposing("inherited", at_bounds, se, interval.df)

    repeats = [each.between_repeats for each in (first, second) if each.between_repeats is not None]
    if not repeats:
        return IntervalFacts(interval)
    if len(repeats) == 2 and repeats[0].shape == repeats[1].shape:
        return IntervalFacts(interval, between_repeats=repeats[0] - repeats[1])
    # The repeats cannot be paired, so their variances add.
    return IntervalFacts(interval, between_repeats=np.vstack(repeats))


def _derivatives(
    func: Callable[[Any], Any], estimate: Array, se: Array, derived: Array
) -> Array | None:
    """How each derived value moves with each component, as (derived, components), or None."""
    if estimate.size * derived.size > _MAX_DERIVATIVES:
        return None
    with quiet_trial():
        slopes = np.zeros((derived.size, estimate.size))
        for j in range(estimate.size):
            # The step leads away from 1, so that a score stays in its range.
            moved = estimate.copy()
            moved.flat[j] -= _STEP_IN_SE * se[j] if se[j] > 0 else 1e-8
            step = moved.flat[j] - estimate.flat[j]
            slopes[:, j] = (as_named(func(moved[()])).values.ravel() - derived) / step
        return np.nan_to_num(slopes)
    return None


def _combined(
    moments: Moments, squared_slopes: Any, parts_se: Array, parts: DefaultInterval
) -> DefaultInterval:
    """The interval of combinations of parts, with these (combinations, parts) squared slopes.

    A combination's error grows as its parts' errors do on average, and has their degrees of
    freedom by Satterthwaite's (1946) rule. For a function of one part, both are that part's own.
    """
    interval = DefaultInterval.plain(moments.se, moments.df)
    is_changed = np.isin(parts.reasons, ("few units", "few events", "inherited"))
    if not is_changed.any():
        return interval

    before = np.nan_to_num(parts_se**2)
    after = np.where(is_changed, parts.se**2, before)
    variance = squared_slopes @ after
    with np.errstate(all="ignore"):
        se = moments.se * np.sqrt(variance / (squared_slopes @ before))
        df = variance**2 / ((squared_slopes * squared_slopes) @ (after**2 / parts.df))
        inherits = (squared_slopes @ (after * is_changed) > _MIN_SHARE * variance) & (se > 0)
    return interval.proposing("inherited", inherits, se, np.minimum(df, moments.df))


def _with_picked_scores(
    interval: DefaultInterval, parts: DefaultInterval, slopes: Array, values: Array, derived: Array
) -> DefaultInterval:
    """A derived value that is one of the bounded scores, unchanged, keeps that score's scale."""
    sources = np.abs(slopes).argmax(axis=1)
    is_picked = (np.count_nonzero(slopes, axis=1) == 1) & (values[sources] == derived)
    return replace(
        interval,
        scales=np.where(is_picked, parts.scales[sources], ""),
        counts=parts.counts[sources],
        has_small_class=parts.has_small_class[sources],
    )


def _side_by_side(first: DefaultInterval, second: DefaultInterval) -> DefaultInterval:
    """The components of two results, end to end."""
    pairs = zip(vars(first).values(), vars(second).values())
    return DefaultInterval(*map(np.concatenate, pairs))
