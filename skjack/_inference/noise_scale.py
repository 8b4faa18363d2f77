"""How the size of the residuals changes with the prediction, for intervals that follow it."""

import numpy as np

from .._typing import Array
from .bins import quantile_bins

_MAX_BINS = 10
_N_WIDE_BINS = 3
_MIN_ROWS_PER_BIN = 50  # The mean residual of so many rows is good to about a tenth.
_MIN_SHARE_OF_MEAN = 0.05  # No scale is smaller, so that no interval shrinks to nothing.
# The plain mean is too small for a bin with a long tail, and the root mean square is too noisy. On
# real tables, the power between them covered the worst fifth of the rows best for its width.
_POWER = 1.5
# Within a bin, y does not fall by more than this as a sound model's prediction rises.
_MIN_CORRELATION = 0.2
_MIN_CORRELATION_IN_SE = 3.5


def _n_bins(predictions: Array) -> int:
    return int(np.clip(len(predictions) // _MIN_ROWS_PER_BIN, 1, _MAX_BINS))


def _equal_bins(predictions: Array, n_bins: int) -> Array:
    return np.searchsorted(np.quantile(predictions, np.arange(1, n_bins) / n_bins), predictions)


def sorts_rows_by_y(held_out: Array, y: Array) -> bool:
    """Whether bins of these held-out predictions would tell the rows apart by their own y.

    Leaving a row out moves its prediction away from its y. Among rows that the model cannot tell
    apart, nothing else moves it, so the lowest predictions there belong to the highest y. A new
    row's prediction says no such thing, and its scale would be that of the rows with least error.
    """
    n_bins = _n_bins(held_out)
    if n_bins == 1:
        return False
    ranks = [np.unique(each, return_inverse=True)[1] for each in (held_out, y)]
    bins = np.unique(_equal_bins(held_out, n_bins), return_inverse=True)[1]
    # A row's own y may show only between neighbouring bins, as for a median, which takes two
    # values. Where whole groups are left out, it shows only over a still wider range.
    partitions = bins, bins // 2, (bins + 1) // 2, bins * _N_WIDE_BINS // n_bins
    return any(_falls_in_a_bin(each, *ranks) for each in partitions)


def _falls_in_a_bin(bins: Array, first: Array, second: Array) -> bool:
    """Whether two rankings have a clearly negative correlation among the rows of any bin."""
    sizes = np.maximum(np.bincount(bins), 1)
    first, second = (each - (np.bincount(bins, each) / sizes)[bins] for each in (first, second))
    spread = np.sqrt(np.bincount(bins, first**2) * np.bincount(bins, second**2))
    least = np.maximum(_MIN_CORRELATION, _MIN_CORRELATION_IN_SE / np.sqrt(sizes))
    return bool(np.any(-np.bincount(bins, first * second) > least * spread))


class NoiseScale:
    """A power mean of the residuals in equal bins of the held-out predictions, joined by lines.

    It is flat beyond the first and the last bin. With `are_tied`, the predictions are the full
    fit's, and may take few values.
    """

    def __init__(self, predictions: Array, residuals: Array, are_tied: bool = False) -> None:
        make_bins = quantile_bins if are_tied else _equal_bins
        bins = make_bins(predictions, _n_bins(predictions))
        # Tied predictions share a bin, which may leave others empty.
        self.bins = np.unique(bins, return_inverse=True)[1]
        self.predictions = predictions
        self.residuals = residuals

        self.counts = np.bincount(self.bins)
        self.sums = np.bincount(self.bins, residuals**_POWER)
        self.centres = np.bincount(self.bins, predictions) / self.counts
        self.floor = _MIN_SHARE_OF_MEAN * residuals.mean() or 1.0

    def at(self, predictions: Array) -> Array:
        """The scale of new rows that have these predictions."""
        scales = np.interp(predictions, self.centres, (self.sums / self.counts) ** (1 / _POWER))
        return np.asarray(np.maximum(scales, self.floor))

    def held_out(self, folds: Array) -> Array:
        """Each training row's scale, from the rows outside its own fold.

        A row that helped to set its own scale would look smaller than a new row does.
        """
        n_bins = len(self.counts)
        place = np.interp(self.predictions, self.centres, np.arange(n_bins))
        below = place.astype(int)
        above = np.minimum(below + 1, n_bins - 1)

        cells = folds * n_bins + self.bins
        n_cells = (folds.max() + 1) * n_bins
        other_sums = self.sums - np.bincount(cells, self.residuals**_POWER, n_cells).reshape(
            -1, n_bins
        )
        other_counts = self.counts - np.bincount(cells, minlength=n_cells).reshape(-1, n_bins)
        means = other_sums / np.maximum(other_counts, 1)
        means = np.where(other_counts > 0, means, self.sums / self.counts).clip(0) ** (1 / _POWER)

        share_above = place - below
        scales = (1 - share_above) * means[folds, below] + share_above * means[folds, above]
        return np.asarray(np.maximum(scales, self.floor))
