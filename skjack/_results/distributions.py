"""The interval and the test that each value of `distribution` stands for, and their notes."""

from dataclasses import replace
from typing import get_args

import numpy as np

from .._arguments import check_choice
from .._exceptions import format_items
from .._inference.default_interval import DefaultInterval
from .._inference.intervals import Pivot
from .._inference.moments import Moments
from .._typing import Array, Distribution

# A table has a note if long tails leave a standard error fewer degrees of freedom than this, and
# the estimate is this skewed. docs/coverage.md gives the share of the misses that it catches.
_MAX_TAIL_DF = 60
_MIN_SKEW = 0.1

_HANSEN = (
    "Only a few rows or groups inform this estimate, so its interval is Hansen's, with the "
    "degrees of freedom in effective_df_."
)
# For each reason to leave the t interval, the mark of its rows and its note.
_EXPLANATIONS = {
    "few units": ("u", _HANSEN),
    "rare level": ("u", _HANSEN),
    "few events": (
        "e",
        "This estimate rests on few events or none, which no deletion shows, so its interval "
        "uses the model's own, larger standard error.",
    ),
    "domain": (
        "d",
        "Most rows or groups do not move this estimate at all, so only the others count as "
        "degrees of freedom; see effective_df_.",
    ),
    "small subgroup": (
        "s",
        "This subgroup has few rows or groups, or few of one class. So its interval allows for at "
        "least the spread that rows have in all the subgroups together.",
    ),
    "unstable": (
        "r",
        "The model changes much between the repeats of the folds, so the interval is widened for "
        "that.",
    ),
    "inherited": (
        "i",
        "This is made from components that few units or events inform, and allows for that.",
    ),
    "time": (
        "t",
        "The folds are in time order, so the interval allows for errors that are alike from one "
        "row to the next, which the se does not. Nothing allows for drift.",
    ),
    "bounded": (
        "b",
        "This value lies between 0 and 1, and so does its interval, which is not symmetric.",
    ),
}


def plain_pivot(distribution: Distribution, moments: Moments) -> Pivot:
    """The pivot that follows from the shifts alone."""
    check_choice("distribution", distribution, get_args(Distribution))
    if distribution == "adjusted" and moments.weighting.is_separate and moments.n_kept > 1:
        skew, kurtosis = moments.skew_and_kurtosis()
        return Pivot.adjusted(moments.df, skew, kurtosis, moments.n_kept)
    return Pivot(np.inf if distribution == "normal" else moments.df)


def interval_ends(
    distribution: Distribution,
    moments: Moments,
    default: DefaultInterval,
    centre: Array,
    levels: Array,
) -> Array:
    """The low and the high ends, of shape (2, components)."""
    if distribution == "auto":
        return default.interval(centre, levels)
    ends = plain_pivot(distribution, moments).interval(centre, moments.se, levels)
    if distribution != "adjusted":
        return ends

    low, high = default.interval(centre, levels)
    ends = np.array([np.minimum(ends[0], low), np.maximum(ends[1], high)])
    return np.where((default.scales != "") & np.isfinite(ends), ends.clip(0, 1), ends)


def t_test(
    distribution: Distribution,
    moments: Moments,
    default: DefaultInterval,
    centre: Array,
    value: Array,
    alternative: str,
) -> tuple[Array, Array]:
    """The statistic and the p-value of the test that inverts `interval_ends`."""
    if distribution == "auto":
        return default.test(centre, value, alternative)
    pivot = plain_pivot(distribution, moments)
    statistic, pvalue = pivot.test(centre - value, moments.se, alternative)
    if distribution != "adjusted":
        return statistic, pvalue
    differs = (default.reasons != "") | default.is_bounded(centre)
    _, default_pvalue = default.test(centre, value, alternative)
    return statistic, np.where(differs, np.fmax(pvalue, default_pvalue), pvalue)


def rescaled(default: DefaultInterval, moments: Moments, on_scale: Moments) -> DefaultInterval:
    """The default interval on a scale that the user chose, which replaces that of any score."""
    growth = np.where(
        default.reasons == "", 1, default.se / np.where(moments.se > 0, moments.se, 1)
    )
    df = np.where(default.reasons == "", on_scale.df, default.df)
    plain = DefaultInterval.plain(on_scale.se * growth, df)
    return replace(plain, reasons=default.reasons)


def widening(moments: Moments, default: DefaultInterval) -> Array:
    """How many times as far as the t interval each default one reaches below, and above."""
    plain = DefaultInterval.plain(moments.se, moments.df).half_width()
    # A side without width ends at a bound, and so rules out every value beyond that.
    margins = default.usual_t * np.maximum(default.side_se, np.finfo(float).eps * default.se)
    return np.asarray(np.divide(margins, plain, out=np.ones(margins.shape), where=plain > 0))


def name_of_intervals(
    distribution: Distribution, default: DefaultInterval, estimate: Array, levels: Array
) -> str:
    """What a summary's title calls its intervals. The marks tell of the rows that differ."""
    if distribution != "auto":
        return f"{distribution} intervals"
    has_t = ~default.is_bounded(estimate, levels) & ~np.isnan(default.se)
    return "t intervals" if has_t.any() or np.isnan(default.se).all() else "intervals"


def marks_and_notes(
    default: DefaultInterval, estimate: Array, levels: Array, is_in_time_order: bool
) -> tuple[Array | None, list[str]]:
    """A mark for each row whose interval is not the t interval, and a note for each mark."""
    marks = np.full(len(estimate), "", dtype=object)
    notes = []
    for reason, (mark, note) in _EXPLANATIONS.items():
        applies = default.reasons == reason
        if reason == "bounded":
            applies = default.is_bounded(estimate, levels)
        elif reason == "time":
            applies = ~np.isnan(default.se) & is_in_time_order
        if applies.any():
            marks[applies] += f"[{mark}]"
            notes.append(f"[{mark}] {note}")
    return (marks if notes else None), notes


def advice_on_adjusted(names: Array, moments: Moments, has_t_interval: Array) -> list[str]:
    """A note on the t intervals of statistics whose pseudovalues have a long tail on one side."""
    pivot = plain_pivot("adjusted", moments)
    if pivot.tail_df is None:
        return []
    has_long_tail = pivot.tail_df < np.minimum(_MAX_TAIL_DF, moments.df / 2)
    is_doubtful = has_t_interval & has_long_tail & (np.abs(pivot.skew) > _MIN_SKEW)
    if not is_doubtful.any():
        return []
    return [
        f"The data behind {format_items(names[is_doubtful])} are skewed, so the interval may "
        "cover too rarely. distribution='adjusted' gives a safer one."
    ]
