"""The variance of a sum whose terms are in time order, from its slowest cosines.

A total is the cosine of frequency 0. If the terms are alike only over short spans, the next few
cosines vary as much as the total does, and are about independent. So their mean square estimates
its variance, with one degree of freedom each (Müller, 2007; Lazarus, Lewis, Stock and Watson,
2018).
"""

import numpy as np
from scipy import fft, stats

from .._typing import Array

# Fewer cosines allow for longer spans, and widen every interval more. docs/coverage.md gives the
# coverage that these constants lead to.
N_COSINES = 8
_MIN_INFLATION = 1.5  # The cosines must have so many times the variance of independent rows.
_LEVEL_OF_TEST = 0.005
_MIN_ROWS_TESTED = 20
_MAX_COSINES_TESTED = 256
_MAX_BINS = 2048  # Slow cosines hardly change within a bin, so more rows are summed in bins first.


def cosine_terms(values: Array, n_terms: int = N_COSINES) -> Array:
    """Terms 1 to `n_terms` of the cosine transform of some (times, components) values.

    The mean square of the terms estimates the variance of the values' sum. With few times there
    are fewer terms, and then it is the usual variance of a sum of independent values.
    """
    binned = _in_bins(np.asarray(values))
    terms = fft.dct(binned, axis=0, norm="ortho")[1 : n_terms + 1]
    return np.asarray(terms * np.sqrt(len(binned)))


def _in_bins(values: Array) -> Array:
    if len(values) <= _MAX_BINS:
        return values
    starts = np.arange(_MAX_BINS) * len(values) // _MAX_BINS
    sizes = np.diff(starts, append=len(values))
    # The bins differ in size by one, so a mean that was left in would look like a pattern.
    return np.asarray(np.add.reduceat(values, starts) - sizes[:, None] * values.mean(axis=0))


def stretches(first: Array, last: Array) -> Array:
    """Number some spans of time from the earliest. Spans that overlap share a number."""
    order = np.argsort(first, kind="stable")
    reached = np.maximum.accumulate(last[order])
    starts_anew = first[order][1:] > reached[:-1]
    numbers = np.empty(len(first), dtype=np.intp)
    numbers[order] = np.append(0, np.cumsum(starts_anew))
    return numbers


def serial_inflation(shifts: Array, n_tests: int = 0) -> Array:
    """For each component, how many times the slow cosines' variance exceeds the usual one.

    It is 1 where the excess is small or may be chance. `shifts` is (rows, components), in time
    order. If those are only some of the components that are tested, `n_tests` counts them all.
    """
    n_rows, n_components = shifts.shape
    inflation = np.ones(n_components)
    if n_rows < _MIN_ROWS_TESTED:
        return inflation

    # This number of cosines is the rule of Lazarus, Lewis, Stock and Watson (2018).
    n_terms = min(int(0.4 * n_rows ** (2 / 3)), _MAX_COSINES_TESTED)
    with np.errstate(all="ignore"):
        ratios = np.mean(cosine_terms(shifts, n_terms) ** 2, axis=0) / (n_rows * shifts.var(axis=0))
    suspects = np.flatnonzero(ratios > _MIN_INFLATION)
    if len(suspects):
        df = _independent_terms(shifts[:, suspects], n_terms)
        level = _LEVEL_OF_TEST / (n_tests or n_components)
        is_clear = stats.chi2.sf(df * ratios[suspects], df) < level
        inflation[suspects[is_clear]] = ratios[suspects[is_clear]]
    return inflation


def _independent_terms(shifts: Array, n_terms: int) -> Array:
    """Satterthwaite's degrees of freedom of the terms' mean square, if the rows are independent.

    Where the variance lies in a part of the time, as a month's subgroup's does, the terms are
    correlated. Two that are k apart have the k-th cosine of the rows' shares of the variance.
    """
    squares = (shifts - shifts.mean(axis=0)) ** 2
    correlations = cosine_terms(squares / squares.sum(axis=0), n_terms) / np.sqrt(2)
    n_pairs = n_terms - np.arange(1, n_terms + 1)
    return np.asarray(n_terms**2 / (n_terms + 2 * n_pairs @ correlations**2))
