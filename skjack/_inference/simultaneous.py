"""Intervals and tests for several components at once, from their covariance."""

from dataclasses import replace

import numpy as np
from scipy import special, stats
from scipy.optimize import brentq

from .._batches import BATCH_ELEMENTS, batch_slices
from .._typing import Array
from .intervals import Pivot
from .moments import Moments

# With this many directions, the multiplier's Monte Carlo error is about 0.2%.
_N_DIRECTIONS = 8192
# An eigenvalue of a correlation matrix below this share of the largest is rounding error, or the
# error that a shortcut's solver is allowed. Its direction counts as an exact relation.
_RANK_THRESHOLD = 1e-10


def subset(moments: Moments, components: Array) -> Moments:
    """The moments of some components alone."""
    return replace(moments, shifts=moments.shifts[:, components])


def sup_t_tail(moments: Moments, level: float, df: float, two_sided: bool) -> float:
    """The tail probability at which pointwise intervals hold all components together.

    This is the sup-t band of Montiel Olea and Plagborg-Møller (2019). Its multiplier c is the
    quantile, at `level`, of max |Z| / se over sqrt(chi2(df) / df), where Z has the covariance of
    the components. The result is the probability that Student's t exceeds c.

    Write Z / se as r (u @ root), with a direction u on the unit sphere in d dimensions and an
    independent length r. Then r**2 / d over chi2(df) / df is F(d, df), so only u is simulated.
    """
    pointwise = (1 - level) / 2 if two_sided else 1 - level
    varying = np.flatnonzero(moments.se > 0)
    if len(varying) < 2 or pointwise >= 0.5:
        return pointwise

    root = correlation_root(subset(moments, varying))
    dimension = len(root)
    maxima = _largest_entries(root, two_sided)

    def shortfall(multiplier: float) -> float:
        with np.errstate(divide="ignore"):
            squared_lengths = (multiplier / maxima) ** 2
        if df == np.inf:
            inside = special.chdtr(dimension, squared_lengths)
        else:
            inside = special.fdtr(dimension, df, squared_lengths / dimension)
        return float(level - np.where(maxima > 0, inside, 1).mean())

    # The answer lies between the pointwise multiplier and Bonferroni's.
    bonferroni = pointwise / len(varying)
    lowest, highest = stats.t.isf([pointwise, bonferroni], df)
    if shortfall(lowest) <= 0:
        return pointwise
    if shortfall(highest) >= 0:
        return bonferroni
    return float(stats.t.sf(brentq(shortfall, lowest, highest, xtol=1e-9), df))


def _largest_entries(root: Array, two_sided: bool) -> Array:
    """The largest entry of u @ root for fixed random directions u, or 0 if none is positive."""
    rng = np.random.default_rng(0)
    batch_size = 8 * BATCH_ELEMENTS // max(root.shape) + 1
    maxima = []
    for batch in batch_slices(_N_DIRECTIONS, batch_size):
        directions = rng.normal(size=(batch.stop - batch.start, len(root)))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        entries = directions @ root
        highest = entries.max(axis=1, initial=0)
        lowest = entries.min(axis=1, initial=0)
        if two_sided:
            maxima.append(np.maximum(highest, -lowest))
        else:  # The opposite direction is as likely, and comes free.
            maxima += [highest, np.abs(lowest)]
    return np.concatenate(maxima)


def correlation_root(moments: Moments) -> Array:
    """A matrix with a column for each component, such that root.T @ root is their correlation."""
    values, vectors = _correlation_spectrum(moments)
    return np.asarray((vectors * np.sqrt(values)).T)


def _correlation_spectrum(moments: Moments) -> tuple[Array, Array]:
    """The positive eigenvalues of the correlation matrix, and their eigenvectors as columns."""
    n_replicates, n_components = moments.shifts.shape
    if n_components > n_replicates and moments.weighting.kind != "crossed":
        # The matrix itself could be too large to hold, and its rank is small.
        _, singular_values, rows = np.linalg.svd(
            moments.deviations() / moments.se, full_matrices=False
        )
        values = singular_values**2
        vectors = rows.T
    else:
        values, vectors = np.linalg.eigh(moments.covariance() / np.outer(moments.se, moments.se))
    is_positive = values > _RANK_THRESHOLD * values.max()
    return values[is_positive], vectors[:, is_positive]


def wald(differences: Array, moments: Moments) -> tuple[float, int, float]:
    """Wald's W = d' pinv(covariance) d, for components whose standard errors are positive.

    It also returns the covariance's rank, and the length, in standard errors, of the part of
    the differences d along which the components never vary. W says nothing of that part.
    """
    values, vectors = _correlation_spectrum(moments)
    standardised = differences / moments.se
    coordinates = standardised @ vectors
    untested = np.linalg.norm(standardised - vectors @ coordinates)
    return float(np.sum(coordinates**2 / values)), len(values), float(untested)


def hotelling_pvalue(wald_statistic: float, rank: int, df: float) -> float:
    """With a covariance on df degrees of freedom, W (df - q + 1) / (df q) is F(q, df - q + 1).

    q is the rank (Hotelling, 1931).
    """
    denominator_df = df - rank + 1
    return float(stats.f.sf(wald_statistic * denominator_df / (df * rank), rank, denominator_df))


def simultaneous_levels(
    moments: Moments, families: list[Array], pivot: Pivot, level: float, alternative: str
) -> Array:
    """The probabilities below each component's two ends, of shape (2, components).

    Each of `families` holds the positions of components that one band must hold together.
    """
    # Where the components' degrees of freedom differ, the most give the smallest tail.
    df = float(np.max(pivot.df))
    tails = np.empty(moments.shifts.shape[1])
    for family in families:
        tails[family] = sup_t_tail(
            subset(moments, family), level, df, two_sided=alternative == "two-sided"
        )

    levels = np.array([tails, 1 - tails])
    if alternative == "less":
        levels[0] = 0
    elif alternative == "greater":
        levels[1] = 1
    return levels
