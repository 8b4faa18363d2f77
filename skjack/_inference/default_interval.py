"""The default interval: Student's t, but for the components where that is known to be wrong."""

from dataclasses import dataclass, replace
from typing import Literal, Self, TypeAlias

import numpy as np
from scipy import special, stats

from .._typing import Array, FloatOrArray
from .intervals import Pivot

Reason: TypeAlias = Literal[
    "few units",
    "rare level",
    "few events",
    "domain",
    "small subgroup",
    "unstable",
    "inherited",
    "time",
]
# "cut" is the t interval, cut off at 0 and 1. The other two are those of scores.
BoundedScale: TypeAlias = Literal["logit", "wilson", "cut"]

# Which of two intervals is wider, and whether one leaves [0, 1], is settled at the usual level.
_USUAL_TAIL = 0.025
_USUAL_LEVELS = np.array([_USUAL_TAIL, 1 - _USUAL_TAIL])
# An AUC is at best as precise as a proportion of about so many times its smallest class. A sample
# that happens to lack badly ranked rows would claim far more.
_MAX_RANKING_COUNT = 7
_ONE_ROW = 1 + 1e-9  # With room for rounding.


@dataclass(frozen=True)
class DefaultInterval:
    """What each component's default interval is made of. Every array has an entry a component."""

    se: Array
    df: Array
    reasons: Array  # Why `se` and `df` are not those of the t interval, or "".
    scales: Array  # For a score between 0 and 1, the scale that keeps it there. Otherwise "".
    counts: Array  # For such a score, the rows or groups in its denominator.
    has_small_class: Array  # Whether it takes that scale even if the t interval stays inside.
    # If an interval leans to one side, the (2, components) shares of `se` below and above.
    sides: FloatOrArray = 1.0
    # For a curve, how far one row can move each point. A band of differences allows for that.
    jumps: FloatOrArray = 0.0

    @classmethod
    def plain(cls, se: Array, df: FloatOrArray) -> Self:
        """The t interval."""
        blank = np.array([""] * len(se), dtype=object)
        counts = np.zeros(len(se))
        return cls(se, df * np.ones(len(se)), blank, blank, counts, counts > 0)

    @property
    def is_score(self) -> Array:
        """Which components are a classifier's scores, and have a denominator."""
        return np.asarray((self.scales == "wilson") | (self.scales == "logit"))

    @property
    def usual_t(self) -> Array:
        """The number of standard errors on each side of the 95% t interval."""
        return np.asarray(stats.t.isf(_USUAL_TAIL, self.df))

    @property
    def side_se(self) -> Array:
        """The standard errors below and above, as (2, components)."""
        return np.broadcast_to(self.se * self.sides, (2, len(self.se)))

    def half_width(self) -> Array:
        """That of the symmetric 95% interval."""
        return np.asarray(self.usual_t * self.se)

    def margins(self, centre: Array) -> Array:
        """How far the 95% interval reaches below and above, as (2, components)."""
        return np.asarray(np.abs(self.interval(centre, _USUAL_LEVELS) - centre))

    def proposing(self, reason: Reason, mask: Array, se: FloatOrArray, df: FloatOrArray) -> Self:
        """Give these components this error and df, unless another reason has made them wider."""
        if not mask.any():
            return self
        proposal = replace(self, se=np.where(mask, se, self.se), df=np.where(mask, df, self.df))
        is_taken = mask & ((self.reasons == "") | (proposal.half_width() > self.half_width()))
        return self.with_errors(reason, is_taken, se, df)

    def with_errors(self, reason: Reason, mask: Array, se: FloatOrArray, df: FloatOrArray) -> Self:
        """Give these components this df and error, which may be (2, components) for the sides."""
        if not mask.any():
            return self
        changed = replace(
            self, df=np.where(mask, df, self.df), reasons=np.where(mask, reason, self.reasons)
        )
        return changed.with_side_se(np.where(mask, se, self.side_se))

    def with_side_se(self, side_se: Array) -> Self:
        """The same, with these (2, components) standard errors below and above."""
        larger = side_se.max(axis=0)
        sides = np.divide(side_se, larger, out=np.ones(side_se.shape), where=larger > 0)
        return replace(self, se=larger, sides=1.0 if (sides == 1).all() else sides)

    def beside(self, *others: Self) -> Self:
        """The components of several results, end to end."""
        fields = [vars(each._with_every_entry()).values() for each in (self, *others)]
        return type(self)(*map(np.hstack, zip(*fields)))

    def picked(self, positions: Array) -> Self:
        """The interval of some of the components."""
        fields = vars(self._with_every_entry()).values()
        return type(self)(*(each[..., positions] for each in fields))

    def _with_every_entry(self) -> Self:
        n = len(self.se)
        return replace(self, sides=self.sides * np.ones((2, n)), jumps=self.jumps * np.ones(n))

    def effective_counts(self, centre: Array) -> Array:
        """For each score, the number of independent rows that it is as precise as."""
        return self._proportions(centre)[1]

    def is_bounded(self, centre: Array, levels: Array | None = None) -> Array:
        """Which components get the interval of their scale, at these levels or the usual one."""
        has_range = self.scales != ""
        if not has_range.any():
            return np.asarray(has_range)
        tail = _USUAL_TAIL
        if levels is not None:
            tails = np.minimum(levels, 1 - levels).max(axis=0)
            tail = np.minimum(tail, tails)
        below, above = stats.t.isf(tail, self.df) * self.side_se
        leaves_range = (below >= centre) | (above >= 1 - centre)
        return np.asarray(has_range & ~np.isnan(self.se) & (self.has_small_class | leaves_range))

    def interval(self, centre: Array, levels: Array) -> Array:
        """The low and the high ends, of shape (2, components). See `Pivot.interval`."""
        is_upper_end = levels.reshape(2, -1) > 0.5
        ends = Pivot(self.df).interval(centre, self.se, levels)
        if np.ndim(self.sides):
            below, above = (Pivot(self.df).interval(centre, se, levels) for se in self.side_se)
            ends = np.where(is_upper_end, above, below)
        is_bounded = self.is_bounded(centre, levels)
        if not is_bounded.any():
            return ends

        p, count, is_logit = self._proportions(centre)
        t = stats.t.ppf(levels.reshape(2, -1), self.df)
        with np.errstate(all="ignore"):
            start = self._start_on_logit(p, count, is_upper_end)
            margin = t / np.sqrt(count * start * (1 - start))
            on_logit = special.expit(special.logit(start) + margin)
            # Wilson's (1927) ends solve (p - end)**2 = t**2 end (1 - end) / count.
            margin = t * np.sqrt(count * p * (1 - p) + t**2 / 4)
            wilson = np.where(np.isinf(t), t > 0, (count * p + t**2 / 2 + margin) / (count + t**2))
        # At a bound, rounding can leave an end just short of the score itself.
        wilson = np.where(np.sign(t) * (wilson - p) < 0, p, wilson)
        on_scale = np.where(self.is_score, np.where(is_logit, on_logit, wilson), ends)
        return np.where(is_bounded, on_scale.clip(0, 1), ends)

    def _start_on_logit(self, p: Array, count: Array, is_upper_end: Array) -> Array:
        """The score from which an end is measured on the logit scale.

        Once the count has reached its cap, the margin grows faster than the logit as a score
        nears 1, and the lower end would fall to 0. It turns at the score `best`, and is held there.
        """
        best = (1 + np.sqrt(count / (count + self.usual_t**2))) / 2
        held = np.where(is_upper_end, np.maximum(p, 1 - best), np.minimum(p, best))
        return np.where(count == _MAX_RANKING_COUNT * self.counts, held, p)

    def for_band(self, ends: Array, centre: Array, levels: Array) -> Array:
        """These ends of a simultaneous band, which reaches far into the tails, widened for that.

        There, Wilson's interval is too short for a proportion near 0 or 1, and Clopper and
        Pearson's (1934) is not. A difference of two curves gains the variance of one row's jump.
        """
        jumps = np.where(self.is_score, 0, self.jumps)
        if jumps.any():
            of_jumps = Pivot(self.df).interval(np.zeros(len(centre)), jumps, levels)
            with np.errstate(invalid="ignore"):  # An open end has no finite margin.
                widened = centre + np.sign(of_jumps) * np.hypot(ends - centre, of_jumps)
            ends = np.where(jumps > 0, widened, ends)

        is_wilson = self.is_bounded(centre, levels) & (self.scales == "wilson")
        if not is_wilson.any():
            return ends

        p, count, _ = self._proportions(centre)
        successes = count * p
        failures = count * (1 - p)
        # The tails are made thinner to allow for the error of the standard error, as t does.
        below, above = special.ndtr(stats.t.ppf(levels.reshape(2, -1), self.df))
        low = special.betaincinv(successes, failures + 1, below)
        high = special.betaincinv(successes + 1, failures, above)
        # A single row does not rule out the bound, since a curve's threshold is uncertain too.
        low = np.where(successes <= _ONE_ROW, 0, low)
        high = np.where(failures <= _ONE_ROW, 1, high)
        return np.where(is_wilson, [np.fmin(ends[0], low), np.fmax(ends[1], high)], ends)

    def test(self, centre: Array, value: Array, alternative: str) -> tuple[Array, Array]:
        """The statistic, and the p-value that inverts `interval`."""
        difference = centre - value
        below, above = self.side_se
        se = np.where(difference < 0, above, below) if np.ndim(self.sides) else self.se
        # A side without width ends at a bound, and so rules out every value beyond that.
        se = np.maximum(se, np.finfo(float).eps * self.se)
        is_bounded = self.is_bounded(centre) & self.is_score
        if is_bounded.any():
            p, count, is_logit = self._proportions(centre)
            null = value.clip(0, 1)
            with np.errstate(all="ignore"):
                start = self._start_on_logit(p, count, is_upper_end=null > p)
                distance = special.logit(start) - special.logit(null)
                distance = np.where(np.sign(distance) == np.sign(p - null), distance, 0)
                on_logit = distance * np.sqrt(count * start * (1 - start))
                wilson = (p - null) / np.sqrt(null * (1 - null) / count)
            in_se = np.where(p == null, 0, np.where(is_logit, on_logit, wilson))
            difference = np.where(is_bounded, in_se, difference)
            se = np.where(is_bounded, 1, se)
        return Pivot(self.df).test(difference, se, alternative)

    def _proportions(self, centre: Array) -> tuple[Array, Array, Array]:
        """Each score, the count that it is as precise as, and whether it has the logit scale."""
        p = centre.clip(0, 1)
        is_inside = (p > 0) & (p < 1) & (self.se > 0)
        # A curve's point can be at a bound and yet vary. It then counts as one error away from it.
        near = np.where(is_inside, p, self.se.clip(0, 0.5))
        with np.errstate(all="ignore"):
            effective = np.where(self.se > 0, near * (1 - near) / self.se**2, np.inf)
        is_logit = is_inside & (self.scales == "logit")
        max_count = np.where(is_logit, _MAX_RANKING_COUNT * self.counts, self.counts)
        return p, np.minimum(effective, max_count), is_logit
