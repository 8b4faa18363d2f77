"""The interval of a gap between scores, or another function of them, that few rows decide.

A recall of 4 in 4 has no standard error, and nor has the gap between two models that agree on
every row. One more row could move either by a whole step. So where such a gap varies less than
five steps would make it, it gains the variance that a score's interval has at a bound.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .default_interval import DefaultInterval
from .moments import Moments

# With this many rows on its rarer side, the t interval of a count is about right.
FEW = 5
# A score with at most two rows on one side, or with ten in all, has a variance of under so many
# squared steps. Only such a score makes the t interval of a gap cover under 90%.
MAX_VARIANCE_OF_COARSE_SCORE = 2.5
_MIN_SHARE_OF_LARGEST_MOVE = 1 / 4  # A unit that moves a gap less than this is not discordant.


class ScoreParts(NamedTuple):
    """What the scores behind each component know. Every array has an entry a component."""

    steps: Array  # The furthest that one row of any of its scores can move it.
    coarse_steps: Array  # The same among its coarse scores alone, or 0 if it has none.
    bound_se: Array  # What the score of `steps` would add to its standard error at 0 or 1.
    own_se: Array  # What that score does add, before any other cancels it.
    # (2, components): how far it moves down and up if every part goes to an end of its interval.
    limits: Array

    def at_bound(self, moments: Moments) -> Array:
        """Which components lack an error as their score does, at 0 or 1, and yet get a width."""
        return np.asarray((moments.se == 0) & (self.own_se == 0) & (self.steps > 0))


def se_at_bound(counts: Array, are_all_at_bounds: Array) -> Array:
    """Half of how far a 95% interval reaches from a score of 0 or 1 with this denominator.

    The exact interval reaches about 4 / (count + 3). Wilson's reaches about 4 / (count + 4), which
    is enough for a gap between scores that are all at their bounds.
    """
    return np.asarray(2 / (counts + np.where(are_all_at_bounds, 4, 3)))


def with_few_counts(
    interval: DefaultInterval, moments: Moments, parts: ScoreParts | None
) -> DefaultInterval:
    """Widen the components that rest on a score of few rows, or on few discordant rows."""
    if parts is None:
        return interval
    varies_little = (moments.se**2 < FEW * parts.steps**2) & ~interval.is_score
    if not varies_little.any():
        return interval

    # Two scores of the same rows can cancel. Their gap is then small for a good reason, unless
    # only a few units tell the two apart.
    is_cancelled = moments.se < parts.own_se * (1 - 1e-3)
    has_coarse_score = moments.se**2 < FEW * parts.coarse_steps**2
    rests_on_few = varies_little & has_coarse_score
    for component in np.flatnonzero(varies_little & is_cancelled).tolist():
        rests_on_few[component] = _has_few_discordant(moments, component)

    widened = np.hypot(interval.side_se, parts.bound_se)
    side_se = np.fmin(widened, parts.limits / interval.usual_t)
    return interval.with_errors("inherited", rests_on_few, side_se, interval.df)


def _has_few_discordant(moments: Moments, component: int) -> bool:
    """Whether all but a few of the units move this component by about the same amount."""
    if not moments.weighting.is_separate:
        return bool(moments.se[component] == 0)
    shifts = np.nan_to_num(moments.shifts[:, component])
    moves = np.abs(shifts - np.median(shifts))
    n_discordant = np.count_nonzero(moves > _MIN_SHARE_OF_LARGEST_MOVE * moves.max())
    return bool(n_discordant < min(FEW, len(shifts) / 4))
