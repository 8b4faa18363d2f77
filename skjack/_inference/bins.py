"""Bins that hold about equal numbers of rows."""

import numpy as np

from .._typing import Array


def quantile_bins(values: Array, n_bins: int) -> Array:
    """Each value's bin, with scikit-learn's edges. Ties share a bin, which leaves others empty.

    A value on an edge goes to the bin below, so one that most rows have would swallow the lower
    values, and could leave a single bin. It moves up into a bin that it has left empty.
    """
    edges = np.percentile(values, 100 * np.linspace(0, 1, n_bins + 1))
    bins = np.searchsorted(edges[1:-1], values)

    is_usual = values == np.median(values)
    if 2 * np.count_nonzero(is_usual) >= len(values):
        own_bin = bins[is_usual][0]
        has_lower_values = np.any(values[bins == own_bin] < values[is_usual][0])
        if has_lower_values and own_bin + 1 < n_bins and own_bin + 1 not in bins:
            bins[is_usual] += 1
    return bins
