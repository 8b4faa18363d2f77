"""Intervals and tests from an estimate and its standard error."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special, stats

from .._arguments import ALTERNATIVES, Array, check_choice, check_confidence_level


class ConfidenceInterval(NamedTuple):
    low: Any
    high: Any


class HypothesisTest(NamedTuple):
    statistic: Any
    pvalue: Any


class Transform(NamedTuple):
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
    ends = {"less": (0, level), "greater": (1 - level, 1)}
    return np.array(ends.get(alternative, ((1 - level) / 2, (1 + level) / 2)))


def degrees_of_freedom(distribution: str, df: Any) -> Any:
    """The normal distribution is Student's t with infinitely many."""
    check_choice("distribution", distribution, ("t", "normal"))
    return df if distribution == "t" else np.inf


def wald_interval(centre: Array, se: Array, levels: Array, df: float) -> Array:
    """(2, components): the centre plus quantiles of Student's t, in standard errors."""
    quantiles = stats.t.ppf(levels, df)
    return np.array([centre + (q * se if np.isfinite(q) else q + 0 * se) for q in quantiles])


def wald_test(difference: Array, se: Array, alternative: str, df: float) -> tuple[Array, Array]:
    check_choice("alternative", alternative, ALTERNATIVES)
    statistic = difference / np.where(se > 0, se, np.nan)  # an se of 0 is no evidence at all
    if alternative == "two-sided":
        return statistic, 2 * stats.t.sf(np.abs(statistic), df)
    return statistic, stats.t.sf(-statistic if alternative == "less" else statistic, df)
