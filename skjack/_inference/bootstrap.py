"""The bootstrap's intervals (Efron and Tibshirani, 1993, chapters 13 and 14)."""

import numpy as np
from scipy.special import ndtr, ndtri

from .._typing import Array
from .moments import Weighting

# With normal resamples, an interval that has lost 15% of its width at one end covers 89%.
_MIN_REACH = 0.85
# Less than this is cut off only for lack of resamples, which has a finding of its own.
_MIN_BIAS_IN_SE = 0.6


def acceleration(shifts: Array, strata: list[Array], sizes: Array) -> Array:
    """BCa's acceleration, a sixth of the skewness of the jackknife's influence values.

    `strata` lists each stratum's replicates, and `sizes` is the units that each one deletes.
    The strata's third and second moments add (Efron and Tibshirani, equation 15.36).
    """
    # The ratio does not depend on the shifts' scale, and on this one no power can overflow.
    largest = np.abs(shifts).max(axis=0, initial=0)
    scale = np.where(largest > 0, largest, 1)

    cubes, squares = np.zeros((2, shifts.shape[1]))
    for replicates in strata:
        size = sizes[replicates, None]
        influence = shifts[replicates] / scale * (1 - size / size.sum())
        influence = size * influence.sum(axis=0) / size.sum() - influence
        cubes += (influence**3).sum(axis=0)
        squares += (influence**2).sum(axis=0)
    return np.asarray(cubes / (6 * np.where(squares > 1e-20, squares, np.nan) ** 1.5))


def share_below(replicates: Array, value: Array | float) -> Array:
    """The share of replicates below a value, a tie counting half."""
    return np.asarray(((replicates < value).mean(axis=0) + (replicates <= value).mean(axis=0)) / 2)


def bias_share(replicates: Array, estimate: Array) -> Array:
    """The share of replicates below the estimate, or NaN if the estimate is at an end of them.

    Its normal quantile is BCa's bias correction, z0.
    """
    inside = (replicates.min(axis=0) < estimate) & (estimate < replicates.max(axis=0))
    return np.where(inside, share_below(replicates, estimate), np.nan)


def bca_levels(levels: Array, below: Array, acceleration: Array) -> tuple[Array, Array]:
    """The percentiles that BCa reads, of shape (2, components), and the components that have none.

    The level p becomes Phi(z0 + z / (1 - a z)), where z = z0 + Phi^-1(p) and a is the acceleration
    (equation 14.10). A component for which that is undefined keeps p.
    """
    z0 = ndtri(below)
    levels = levels[:, None]
    is_closed = (levels > 0) & (levels < 1)
    with np.errstate(all="ignore"):
        z = z0 + ndtri(np.where(is_closed, levels, 0.5))
        divisor = 1 - acceleration * z
        is_undefined = ~(np.isfinite(z) & (divisor > 0)).all(axis=0)
        return np.where(is_closed & ~is_undefined, ndtr(z0 + z / divisor), levels), is_undefined


def runs_off_the_resamples(n_resamples: int, below: Array, acceleration: Array) -> Array:
    """The components whose BCa interval would lie largely beyond the last resample.

    That is so for an estimator whose bias is near a standard error, or more. The end that is cut
    off there leaves an interval far too narrow. It is judged at 95%, so that all levels agree.
    """
    nominal = np.array([0.025, 0.975])
    adjusted, _ = bca_levels(nominal, below, acceleration)
    least = 1 / (n_resamples + 1)

    def reach(levels: Array) -> Array:
        return np.asarray(np.ptp(ndtri(np.clip(levels, least, 1 - least)), axis=0))

    is_cut = (adjusted[0] < least) | (adjusted[1] > 1 - least)
    is_biased = np.abs(ndtri(below)) > _MIN_BIAS_IN_SE
    return np.asarray(is_cut & is_biased & (reach(adjusted) < _MIN_REACH * reach(nominal)))


def percentiles(replicates: Array, levels: Array) -> Array:
    """Each component's quantiles at its own two levels, of shape (2, components)."""
    levels = np.broadcast_to(levels.reshape(2, -1), (2, replicates.shape[1]))
    return np.array([np.quantile(column, at) for column, at in zip(replicates.T, levels.T)]).T


def weighting(n_resamples: int, n_dropped: int, ddof: int) -> Weighting:
    """How the resamples make up the variance, whose divisor is those that are kept less `ddof`."""
    n_kept = n_resamples - n_dropped
    return Weighting.given(np.full(n_resamples, n_kept / n_resamples / (n_kept - ddof)))


def percentile_level(replicates: Array, value: Array) -> Array:
    """The level whose percentile is `value`. B resamples resolve no less than 1 / (B + 1)."""
    min_share = 1 / (len(replicates) + 1)
    return np.asarray(np.clip(share_below(replicates, value), min_share, 1 - min_share))


def level_before_bca(level: Array, below: Array, acceleration: Array) -> Array:
    """The level that `bca_levels` turns into this one. Where BCa is undefined, that is itself."""
    with np.errstate(all="ignore"):
        z0 = ndtri(below)
        z = ndtri(level) - z0
        original = ndtr(z / np.maximum(1 + acceleration * z, 0) - z0)
    return np.where(np.isfinite(z0 + acceleration), original, level)


def pvalue(level: Array, n_resamples: int, alternative: str) -> Array:
    """The p-value of a value that is an interval's end when that end has this level."""
    min_share = 1 / (n_resamples + 1)
    lower_tail = np.maximum(level, min_share)
    upper_tail = np.maximum(1 - level, min_share)
    if alternative == "two-sided":
        return np.asarray(2 * np.minimum(lower_tail, upper_tail))
    return np.asarray(lower_tail if alternative == "greater" else upper_tail)
