"""Intervals and tests from an estimate and its standard error."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from .._arguments import ALTERNATIVES, check_choice, check_confidence_level
from .._pickling import reduce_by_name
from .._typing import Array, FloatOrArray


class ConfidenceInterval(NamedTuple):
    """The two ends of an interval, each in the statistic's shape."""

    low: FloatOrArray
    high: FloatOrArray

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_by_name(type(self), tuple(self))


class HypothesisTest(NamedTuple):
    """A test's statistic and its p-value."""

    statistic: FloatOrArray
    pvalue: FloatOrArray

    def __reduce__(self) -> tuple[Any, ...]:
        return reduce_by_name(type(self), tuple(self))


class Transform(NamedTuple):
    """A scale on which an interval can be built, and the values that it takes, in words."""

    forward: Callable[[Any], Any]
    back: Callable[[Any], Any]
    domain: str


TRANSFORMS = {
    "log": Transform(np.log, np.exp, "positive"),
    "fisher": Transform(np.arctanh, np.tanh, "strictly between -1 and 1"),
    "logit": Transform(special.logit, special.expit, "strictly between 0 and 1"),
}


def tail_levels(confidence_level: float, alternative: str) -> Array:
    """The probabilities below an interval's two ends; 0 or 1 for an open end."""
    check_choice("alternative", alternative, ALTERNATIVES)
    level = check_confidence_level(confidence_level)
    if alternative == "less":
        return np.array([0, level])
    if alternative == "greater":
        return np.array([1 - level, 1])
    return np.array([(1 - level) / 2, (1 + level) / 2])


def _t_beyond(tail: Array, df: FloatOrArray) -> Array:
    """`stats.t.isf`, whose checks of its arguments take a seventh of a small jackknife."""
    return np.asarray(-special.stdtrit(df, tail) if np.all(tail > 0) else stats.t.isf(tail, df))


@dataclass
class Pivot:
    """The distribution of (truth - estimate) / se: Student's t, or that adjusted for shape.

    The skew and the kurtosis are the sums of the third and fourth powers of the centred
    pseudovalues, scaled so that their squares sum to 1. Heavy tails lower the degrees of freedom
    (Satterthwaite, 1946), and the first Cornish-Fisher term lengthens the skewed side alone.
    """

    df: FloatOrArray
    skew: FloatOrArray = 0.0
    tail_df: Array | None = None  # None for Student's t itself.

    @classmethod
    def adjusted(cls, df: FloatOrArray, skew: Array, kurtosis: Array, n_replicates: int) -> "Pivot":
        """The pivot for pseudovalues of this shape.

        The variance estimate has the relative variance kurtosis - (R - 3) / (R (R - 1)) for R
        replicates, and a chi-square with that relative variance has 2 over it degrees of freedom.
        """
        relative_variance = kurtosis - (n_replicates - 3) / (n_replicates * (n_replicates - 1))
        return cls(df, np.nan_to_num(skew), 2 / np.fmax(relative_variance, 2 / df))

    def _critical_value(self, tail: Array, side: Array) -> Array:
        """The distance that leaves this tail, on the upper side (1) or the lower side (-1)."""
        t = _t_beyond(tail, self.df)
        if self.tail_df is None:
            return np.asarray(t)
        skew_of_side = np.maximum(side * self.skew, 0)
        return np.asarray(_t_beyond(tail, self.tail_df) + skew_of_side * (2 * t**2 + 1) / 6)

    def interval(self, centre: Array, se: Array, levels: Array) -> Array:
        """The low and the high ends, of shape (2, components).

        `levels` has the probability below each end: one number, or one for each component.
        """
        ends = []
        for level in levels:
            side = np.where(level > 0.5, 1, -1)
            tail = np.minimum(level, 1 - level)
            if np.any(tail):
                margin = self._critical_value(tail, side) * se
            else:  # This is the open end of a one-sided interval.
                margin = np.where(np.isnan(se), np.nan, np.inf)
            ends.append(centre + side * margin)
        return np.array(ends)

    def test(self, difference: Array, se: Array, alternative: str) -> tuple[Array, Array]:
        """The statistic difference / se, and the p-value that inverts `interval`."""
        check_choice("alternative", alternative, ALTERNATIVES)
        # A standard error of 0 is no evidence at all.
        statistic = difference / np.where(se > 0, se, np.nan)
        size = np.abs(statistic) if self.tail_df is None else self._equivalent_t(statistic)

        if alternative == "two-sided":
            return statistic, 2 * stats.t.sf(size, self.df)
        signed = size * np.sign(statistic)
        return statistic, stats.t.sf(-signed if alternative == "less" else signed, self.df)

    def _equivalent_t(self, statistic: Array) -> Array:
        """By bisection, the t at whose level the adjusted interval ends at the tested value."""
        size = np.abs(statistic)
        low = np.zeros_like(size)
        high = size
        for _ in range(50):
            middle = (low + high) / 2
            with np.errstate(all="ignore"):
                tail = stats.t.sf(middle, self.df)
                falls_short = self._critical_value(tail, -np.sign(statistic)) < size
            low = np.where(falls_short, middle, low)
            high = np.where(falls_short, high, middle)
        return np.asarray(high)
