"""The default interval of a derived statistic, a difference or a gap, from that of its parts.

To first order, each of those is a linear combination of the parts. All that a part knows of its
own uncertainty travels through the (combinations, parts) slopes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import linalg, sparse

from .._inference.default_interval import DefaultInterval
from .._inference.few_counts import MAX_VARIANCE_OF_COARSE_SCORE, ScoreParts, se_at_bound
from .._inference.moments import Moments
from .._inference.reach import MAX_TINY_CLASS, Reach
from .._inference.time_order import cosine_terms
from .._jackknife.default_intervals import IntervalFacts
from .._quiet import quiet_trial
from .._statistics.layout import as_named
from .._typing import Array, SparseArray
from .records import JackknifeRecord

_MIN_SHARE = 0.2  # Parts with less of the variance than this cannot spoil the t interval much.
_STEP_IN_SE = 1e-3
_MAX_DERIVATIVES = 2**24


@dataclass(frozen=True)
class _Parts:
    """The components of one result, or of two side by side."""

    estimate: Array
    se: Array
    interval: DefaultInterval
    between_repeats: Array | None
    over_time: Array | None

    @classmethod
    def of(cls, record: JackknifeRecord, estimate: Array) -> "_Parts":
        se = record.moments.se
        return cls(
            estimate.ravel(), se, record.interval(), record.between_repeats, record.over_time
        )

    @property
    def is_plain(self) -> bool:
        """Whether the shifts are all that is known."""
        is_special = (self.interval.reasons != "") | (self.interval.scales != "")
        has_more = self.between_repeats is not None or self.over_time is not None
        return not (has_more or is_special.any() or np.any(self.interval.jumps))

    @property
    def is_widened(self) -> Array:
        """Which parts few units or events inform."""
        reasons = "few units", "rare level", "few events", "small subgroup", "inherited"
        return np.isin(self.interval.reasons, reasons)

    @property
    def has_own_reach(self) -> Array:
        """Which parts may reach far beyond what their errors show.

        A coefficient of "few units" is none. It may only have a few rows of high leverage, and
        then a function of it is covered well without more width.
        """
        own = self.interval
        ranks_small_class = (own.scales == "logit") & own.has_small_class
        rests_on_few = np.isin(
            own.reasons, ("rare level", "few events", "domain", "small subgroup")
        )
        return np.asarray(rests_on_few | ranks_small_class)

    def moves_to_ends(self) -> Array:
        """The (2, parts) ways to the ends of their 95% intervals, or of symmetric ones."""
        own = self.interval
        margins = np.where(self.has_own_reach, own.margins(self.estimate), own.half_width())
        return np.asarray(np.nan_to_num(margins) * [[-1], [1]])


def facts_of_derived(
    original: JackknifeRecord,
    moments: Moments,
    func: Callable[[Any], Any],
    estimate: Array,
    derived: Array,
) -> IntervalFacts:
    """What `func(estimate)` inherits. It has these moments, and the flat value `derived`."""
    parts = _Parts.of(original, estimate)
    if parts.is_plain:
        return IntervalFacts()
    slopes = _derivatives(func, estimate, parts.se, derived)
    if slopes is None:
        return IntervalFacts()

    plain = DefaultInterval.plain(moments.se, moments.df)
    interval = _with_picked_scores(plain, parts, slopes, derived)
    responses = _responses_at_ends(func, estimate, parts, slopes, derived)
    return _facts_of(parts, sparse.csr_array(slopes), moments, interval, responses)


def facts_of_difference(
    first: JackknifeRecord, second: JackknifeRecord, estimates: Array, moments: Moments
) -> IntervalFacts:
    """What the difference of two results inherits. `estimates` has both of theirs, end to end."""
    both = facts_side_by_side([first, second])
    assert both.proposed is not None
    se = np.append(first.moments.se, second.moments.se)
    parts = _Parts(estimates, se, both.proposed, both.between_repeats, both.over_time)
    components = np.arange(len(moments.se))
    slopes = _slopes_of_differences(components, components + len(components), len(se))
    return _facts_of(parts, slopes, moments)


def facts_of_gaps(
    record: JackknifeRecord, estimate: Array, top: int, direction: int, moments: Moments
) -> IntervalFacts:
    """What the gap from the `top` component to each one inherits. See `Standing` on `direction`."""
    n = len(estimate)
    slopes = direction * _slopes_of_differences(np.full(n, top), np.arange(n), n)
    return replace(_facts_of(_Parts.of(record, estimate), slopes, moments), has_domains=False)


def _slopes_of_differences(added: Array, subtracted: Array, n_parts: int) -> SparseArray:
    """The (differences, parts) slopes, of which each line adds one part and subtracts one."""
    n = len(added)
    columns = np.column_stack((added, subtracted)).ravel()
    entries = np.tile([1.0, -1.0], n), columns, 2 * np.arange(n + 1)
    slopes = sparse.csr_array(entries, shape=(n, n_parts))
    slopes.sum_duplicates()
    slopes.eliminate_zeros()  # A part less itself has no slope.
    return slopes


def facts_side_by_side(records: Sequence[JackknifeRecord]) -> IntervalFacts:
    """What is known of the components of several results. Each keeps its interval."""
    first, *others = (each.interval() for each in records)
    return IntervalFacts(
        first.beside(*others),
        between_repeats=_repeats_of_all(records),
        over_time=_cosines_of_all(records),
        is_settled=True,
    )


def _facts_of(
    parts: _Parts,
    slopes: SparseArray,
    moments: Moments,
    interval: DefaultInterval | None = None,
    responses: list[SparseArray] | None = None,
) -> IntervalFacts:
    """What the combinations with these slopes inherit. They have these moments.

    `interval` is the one to start from. `responses` are the `_responses_at_ends` of a function.
    """

    def combined(deviations: Array | None) -> Array | None:
        return None if deviations is None else (slopes @ np.nan_to_num(deviations).T).T

    interval = interval or DefaultInterval.plain(moments.se, moments.df)
    interval = _with_wider_parts(interval, slopes, parts)
    if np.any(parts.interval.jumps):
        interval = replace(interval, jumps=_largest(abs(slopes), parts.interval.jumps)[0])
    return IntervalFacts(
        interval,
        between_repeats=combined(parts.between_repeats),
        over_time=combined(parts.over_time),
        score_parts=_score_parts(slopes, parts),
        reach=_reach(moments.se, slopes, parts, responses),
    )


def _repeats_of_all(records: Sequence[JackknifeRecord]) -> Array | None:
    """The deviations between repeats, as (entries, the components of all)."""
    lengths = {len(each.between_repeats) for each in records if each.between_repeats is not None}
    if not lengths:
        return None
    can_be_paired = len(lengths) == 1
    n_entries = max(lengths) if can_be_paired else 0
    deviations = [
        np.zeros((n_entries, len(each.moments.se)))
        if each.between_repeats is None
        else each.between_repeats
        for each in records
    ]
    # If the repeats cannot be paired, their variances add.
    return np.asarray(np.hstack(deviations) if can_be_paired else linalg.block_diag(*deviations))


def _cosines_of_all(records: Sequence[JackknifeRecord]) -> Array | None:
    """The slow cosines, as (cosines, the components of all). One in time order is enough."""
    if all(each.over_time is None for each in records):
        return None
    cosines = [
        cosine_terms(each.moments.shifts) if each.over_time is None else each.over_time
        for each in records
    ]
    n_shared = min(map(len, cosines))
    return np.hstack([each[:n_shared] for each in cosines])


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


def _responses_at_ends(
    func: Callable[[Any], Any], estimate: Array, parts: _Parts, slopes: Array, derived: Array
) -> list[SparseArray]:
    """How the derived values move as each part goes to the low, and the high end of its interval.

    A wide interval reaches beyond where the slope holds, as a coefficient's does under exp.
    """
    responses = []
    for moves in parts.moves_to_ends():
        of_end = slopes * moves
        for j in np.flatnonzero(parts.has_own_reach & slopes.any(axis=0)):
            moved = estimate.copy()
            moved.flat[j] += moves[j]
            with quiet_trial():
                response = as_named(func(moved[()])).values.ravel() - derived
                of_end[:, j] = np.where(np.isfinite(response), response, of_end[:, j])
        responses.append(sparse.csr_array(of_end))
    return responses


def _by_side(weights: SparseArray, slopes: SparseArray, sides: Array) -> Array:
    """Weighted sums of the parts' (2, parts) sides. A negative slope swaps a part's two."""
    rising = weights.multiply(slopes > 0)
    falling = weights.multiply(slopes < 0)
    return np.asarray((rising @ sides.T + falling @ sides[::-1].T).T)


def _largest(sizes: SparseArray, values: Any) -> tuple[Array, Array]:
    """For each combination, the largest of its parts' sizes times their values, and that part."""
    products = sparse.csr_matrix(sizes.multiply(np.nan_to_num(values)))
    return products.max(axis=1).toarray().ravel(), np.asarray(products.argmax(axis=1)).ravel()


def _with_wider_parts(
    plain: DefaultInterval, slopes: SparseArray, parts: _Parts
) -> DefaultInterval:
    """The interval of combinations of parts, some of which few units or events inform.

    A combination's error grows as its parts' errors do on average, and has their degrees of
    freedom by Satterthwaite's (1946) rule. For a function of one part, both are that part's own.
    """
    own = parts.interval
    is_changed = parts.is_widened
    if not is_changed.any():
        return plain

    squares = slopes * slopes
    before = np.nan_to_num(parts.se**2)
    after = np.where(is_changed, own.se**2, before)
    variance = squares @ after
    of_sides = _by_side(squares, slopes, np.where(is_changed, own.side_se**2, before))
    with np.errstate(all="ignore"):
        se = np.sqrt(_kept_share(plain.se, slopes, parts) * of_sides)
        df = variance**2 / ((squares * squares) @ (after**2 / own.df))
    inherits = (squares @ (after * is_changed) > _MIN_SHARE * variance) & (se.max(axis=0) > 0)
    return plain.with_errors("inherited", inherits, se, np.minimum(df, plain.df))


def _kept_share(se: Array, slopes: SparseArray, parts: _Parts) -> Array:
    """The combinations' variances, over those that they would have if the parts were independent.

    It is below 1 where the parts cancel. Parts without any error are taken not to.
    """
    independent = (slopes * slopes) @ np.nan_to_num(parts.se**2)
    return np.asarray(np.divide(se**2, independent, out=np.ones(len(se)), where=independent > 0))


def _reach(
    se: Array, slopes: SparseArray, parts: _Parts, responses: list[SparseArray] | None
) -> Reach | None:
    """What the parts' own intervals say of combinations with these errors, if they say anything."""
    if not parts.has_own_reach.any():
        return None
    responses = responses or [slopes.multiply(moves) for moves in parts.moves_to_ends()]
    at_ends = sparse.csr_array(sparse.hstack(responses))
    sides = at_ends.minimum(0), at_ends.maximum(0)
    squares = np.array([side.power(2).sum(axis=1) for side in sides])

    is_used = slopes != 0
    has_several = is_used @ np.ones(len(parts.se)) > 1
    margins = np.sqrt(np.where(has_several, _kept_share(se, slopes, parts), 1) * squares)
    is_tiny = (parts.interval.scales == "logit") & (parts.interval.counts <= MAX_TINY_CLASS)
    return Reach(np.where(is_used @ parts.has_own_reach, margins, 0), is_used @ is_tiny)


def _score_parts(slopes: SparseArray, parts: _Parts) -> ScoreParts | None:
    """What each combination's coarsest score knows, or None if there are no scores."""
    own = parts.interval
    # An AUC is no count of rows, but a perfect one has the interval of a count.
    is_count = (own.scales == "wilson") | (own.is_score & (parts.se == 0))
    if not is_count.any():
        return None

    sizes = abs(slopes)
    counts = own.effective_counts(parts.estimate)
    steps, coarsest = _largest(sizes, is_count / np.maximum(counts, 1))
    is_coarse = is_count & ((parts.se * counts) ** 2 < MAX_VARIANCE_OF_COARSE_SCORE)
    coarse_steps, _ = _largest(sizes, is_coarse / np.maximum(counts, 1))
    slope = steps * np.maximum(counts[coarsest], 1)

    limits = _by_side(sizes, slopes, np.nan_to_num(own.margins(parts.estimate)))
    # Between several scores that no unit moves, only their range limits the interval.
    has_several = (sizes > 0) @ is_count.astype(int) > 1
    are_all_at_bounds = has_several & (sizes @ np.nan_to_num(parts.se) == 0)
    room = np.nan_to_num([parts.estimate, 1 - parts.estimate])
    limits = np.where(are_all_at_bounds, _by_side(sizes, slopes, room), limits)
    bound_se = slope * se_at_bound(counts[coarsest], are_all_at_bounds)
    return ScoreParts(steps, coarse_steps, bound_se, slope * parts.se[coarsest], limits)


def _with_picked_scores(
    interval: DefaultInterval, parts: _Parts, slopes: Array, derived: Array
) -> DefaultInterval:
    """A derived value that is one of the bounded scores, unchanged, keeps that score's scale."""
    sources = np.abs(slopes).argmax(axis=1)
    has_unit_slope = np.isclose(slopes.sum(axis=1), 1) & (np.count_nonzero(slopes, axis=1) == 1)
    is_picked = has_unit_slope & (parts.estimate[sources] == derived)
    return replace(
        interval,
        scales=np.where(is_picked, parts.interval.scales[sources], ""),
        counts=parts.interval.counts[sources],
        has_small_class=parts.interval.has_small_class[sources],
    )
