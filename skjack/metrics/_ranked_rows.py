"""Read the ROC and precision-recall curves of any half of the rows, from one sort."""

from typing import NamedTuple

import numpy as np

from .._inference.denominators import RowCounter
from .._typing import Array

_TIE = 1e-12  # A point of the grid this close to a step of the curve lies on it.
_MIN_SHARE_READABLE = 0.1  # The rates 0 and 1 keep an interval that is not all of [0, 1].


class Counts(NamedTuple):
    """What the points of a curve rest on."""

    denominators: Array  # (points, 2), for rows and for units.
    shares: Array  # How much of its denominator each point may count.


class _Class:
    """The rows of one class, from the highest score down."""

    def __init__(self, rows: Array, scores: Array, weights: Array, blocks: Array) -> None:
        self.rows = rows[np.argsort(-scores[rows])]
        self.negated_scores = -scores[self.rows]  # These ascend, as `searchsorted` needs.
        self.weights = weights[self.rows]
        self.blocks = blocks[self.rows]

    def cumulative(self, is_kept: Array) -> Array:
        """The weight of the kept rows before each position, and after the last."""
        sums = np.zeros(len(self.weights) + 1)
        np.multiply(self.weights, is_kept[self.blocks], out=sums[1:])
        return np.cumsum(sums, out=sums)

    def ties(self, negated_scores: Array) -> tuple[Array, Array]:
        """The positions at which the rows with each of these scores start and stop."""
        starts = np.searchsorted(self.negated_scores, negated_scores, "left")
        return starts, np.searchsorted(self.negated_scores, negated_scores, "right")


class RankedRows:
    """Rows of both classes, each in a block that a replicate keeps or deletes.

    A curve is read from a mask of the kept blocks, and is NaN if the kept rows lack a class. The
    other arguments have an entry for every row, and `rows` are those that are ranked.
    """

    def __init__(
        self, rows: Array, is_positive: Array, scores: Array, weights: Array, blocks: Array
    ) -> None:
        self.positives = _Class(rows[is_positive[rows]], scores, weights, blocks)
        self.negatives = _Class(rows[~is_positive[rows]], scores, weights, blocks)

    def true_positive_rates(self, grid: Array, is_kept: Array) -> Array:
        """The ROC curve at these false positive rates. It is straight across tied scores."""
        true = self.positives.cumulative(is_kept)
        false = self.negatives.cumulative(is_kept)
        if not (true[-1] and false[-1]):
            return np.full(len(grid), np.nan)

        # The threshold is the score of the negative that takes the rate past the grid's.
        wanted = grid * false[-1]
        past = np.searchsorted(false, wanted * (1 + _TIE), "right") - 1
        thresholds = self.negatives.negated_scores[np.minimum(past, len(false) - 2)]
        false_before, false_after = (false[each] for each in self.negatives.ties(thresholds))
        true_before, true_after = (true[each] for each in self.positives.ties(thresholds))

        with np.errstate(all="ignore"):
            across = ((wanted - false_before) / (false_after - false_before)).clip(0, 1)
        rates = (true_before + across * (true_after - true_before)) / true[-1]
        return np.where(past < len(false) - 1, rates, 1)

    def precisions(self, grid: Array, is_kept: Array) -> Array:
        """The precision at the highest threshold that has each of these recalls."""
        true = self.positives.cumulative(is_kept)
        false = self.negatives.cumulative(is_kept)
        if not (true[-1] and false[-1]):
            return np.full(len(grid), np.nan)

        thresholds = self._thresholds_of_recalls(grid, true)
        _, n_true = self.positives.ties(thresholds)
        _, n_false = self.negatives.ties(thresholds)
        return np.asarray(true[n_true] / (true[n_true] + false[n_false]))

    def _thresholds_of_recalls(self, grid: Array, true: Array) -> Array:
        """The negated scores that reach these recalls, from the positives' cumulative weight."""
        wanted = np.maximum(grid * true[-1] * (1 - _TIE), np.finfo(float).tiny)
        return np.asarray(self.positives.negated_scores[np.searchsorted(true, wanted) - 1])

    def counts_of_rates(self, grid: Array, counter: RowCounter) -> Counts:
        """What each point of the ROC curve rests on."""
        positives = counter.running(self.positives.rows)[-1]
        n_negatives = counter.running(self.negatives.rows)[-1, 0]
        return Counts(np.tile(positives, (len(grid), 1)), _share_readable(grid, n_negatives))

    def counts_of_precisions(self, grid: Array, counter: RowCounter) -> Counts:
        """What each point of the precision-recall curve rests on."""
        classes = self.positives, self.negatives
        shares = _share_readable(grid, counter.running(self.positives.rows)[-1, 0])
        if not all(len(each.rows) for each in classes):
            return Counts(np.zeros((len(grid), 2)), shares)

        thresholds = self._thresholds_of_recalls(grid, np.cumsum(np.append(0, classes[0].weights)))
        n_flagged = sum(each.ties(thresholds)[1] for each in classes)
        order = np.argsort(np.concatenate([each.negated_scores for each in classes]), kind="stable")
        ranked = np.concatenate([each.rows for each in classes])[order]
        return Counts(counter.running(ranked)[n_flagged], shares)


def _share_readable(grid: Array, n_rows: int) -> Array:
    """The share of its rows that each point may count, where these rows set its threshold.

    Among ten rows, a rate of 0.01 lies before the first of them, so the data say little about it.
    """
    return np.asarray((n_rows * np.minimum(grid, 1 - grid)).clip(_MIN_SHARE_READABLE, 1))
