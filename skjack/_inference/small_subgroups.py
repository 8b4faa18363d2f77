"""The interval of a score in a subgroup that has few units, or few of one class.

So few rows cannot show their own spread. Ten rows without a positive have a low log loss and a tiny
standard error, and the next ten may have a positive. Such a subgroup is therefore allowed at least
the spread that a unit has in the table as a whole.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._typing import Array
from .default_interval import DefaultInterval

# docs/coverage.md gives the coverage that these thresholds lead to.
_MIN_UNITS = 30
_MIN_UNITS_OF_CLASS = 10


class SubgroupSizes(NamedTuple):
    """What the subgroup of each component holds. Every array has an entry a component.

    The counts are effective ones: a few heavy rows, or a few large groups, count as few.
    """

    measures: Array  # Components with the same number are one score, in different subgroups.
    n_units: Array
    n_rows: Array
    smallest_class: Array  # In units. It is infinite if y holds no classes.
    # The most rows that a mean over the classes is as precise as, given those that are absent.
    count_of_class_mean: Array
    limits: Array  # (2, components): the least and the greatest value that the score can have.
    growth: Array  # The score's variance over that of one unit. A total's rises with the units.

    @classmethod
    def of(
        cls,
        subgroups: Array,
        n_subgroups: int,
        units: Array,
        weights: Array | None,
        classes: Array | None,
        limits: Array,
        is_total: Array | bool,
    ) -> "SubgroupSizes":
        """For a result that has the same scores in one subgroup after another.

        `subgroups`, `units` and `classes` have a code for each row, and a subgroup may be -1.
        `limits` and `is_total` are for the scores of one subgroup.
        """
        n_units, sum_of_squares = _count_units(subgroups, n_subgroups, units, weights)
        n_rows, _ = _count_units(subgroups, n_subgroups, np.arange(len(units)), weights)
        smallest_class, count_of_class_mean = np.full((2, n_subgroups), np.inf)
        if classes is not None:
            n_classes = classes.max() + 1
            cells = np.where(subgroups < 0, -1, subgroups * n_classes + classes.ravel())
            by_class, _ = _count_units(cells, n_subgroups * n_classes, units, weights)
            by_class = by_class.reshape(-1, n_classes)
            # A class that is rare in the whole table has no spread to lend.
            is_common = by_class.sum(axis=0) >= _MIN_UNITS_OF_CLASS
            smallest_class = by_class.min(axis=1, where=is_common, initial=np.inf)

            # An absent class is as unknown as one that has a single row.
            is_known = by_class.any(axis=0)
            n_absent = np.count_nonzero(by_class[:, is_known] == 0, axis=1)
            lacks_class = n_absent > 0
            count_of_class_mean[lacks_class] = is_known.sum() ** 2 / n_absent[lacks_class]

        n_scores = limits.shape[1]
        are_totals = np.broadcast_to(is_total, n_scores)
        growth_of_total = np.where(n_units > 0, sum_of_squares, 1)
        growth_of_mean = 1 / np.maximum(n_units, 1)
        growth = np.where(are_totals, growth_of_total[:, None], growth_of_mean[:, None])
        return cls(
            np.tile(np.arange(n_scores), n_subgroups),
            n_units.repeat(n_scores),
            n_rows.repeat(n_scores),
            smallest_class.repeat(n_scores),
            count_of_class_mean.repeat(n_scores),
            np.tile(limits, n_subgroups),
            growth.ravel(),
        )

    @property
    def is_part(self) -> Array:
        """Which components have other subgroups beside them."""
        return np.asarray(np.bincount(self.measures)[self.measures] > 1)

    @property
    def is_small(self) -> Array:
        """Which components' subgroups are too small to show their own spread."""
        has_few = (self.n_units < _MIN_UNITS) | (self.smallest_class < _MIN_UNITS_OF_CLASS)
        return np.asarray(self.is_part & has_few)

    def usual_se(self, se: Array) -> Array:
        """The standard error of as many units, if they varied as those of all subgroups do."""
        numbers = self.measures
        weights = np.where(np.isnan(se), 0, self.n_units)
        summed = np.bincount(numbers, weights * np.nan_to_num(se**2 / self.growth))
        of_one_unit = summed / np.maximum(np.bincount(numbers, weights), 1)
        return np.asarray(np.sqrt(of_one_unit[numbers] * self.growth))


def _count_units(
    cells: Array, n_cells: int, units: Array, weights: Array | None
) -> tuple[Array, Array]:
    """Kish's effective number of units in each cell, and the sum of their squared weights there.

    A unit's weight is that of its rows in the cell. A row whose cell is -1 is in none.
    """
    is_counted = cells >= 0
    cells = cells[is_counted]
    weights = np.ones(len(cells)) if weights is None else weights[is_counted]
    if np.bincount(units).max() > 1:
        pairs = units[is_counted].astype(np.int64) * n_cells + cells
        pairs, pair_of_rows = np.unique(pairs, return_inverse=True)
        cells = pairs % n_cells
        weights = np.bincount(pair_of_rows, weights)

    totals = np.bincount(cells, weights, n_cells)
    sum_of_squares = np.bincount(cells, weights**2, n_cells)
    counts = np.divide(totals**2, sum_of_squares, out=np.zeros(n_cells), where=totals > 0)
    # Equal weights must give the whole number itself, which may lie right on a threshold.
    return counts.round(6), sum_of_squares


def with_small_subgroups(
    interval: DefaultInterval, estimate: Array, sizes: SubgroupSizes | None, class_means: list[int]
) -> DefaultInterval:
    """Widen the intervals of small subgroups, and of those in which no unit moves the score.

    `class_means` are the positions of the scores that are means over the classes.
    """
    if sizes is None:
        return interval
    interval = _with_fewer_rows(interval, sizes, class_means)
    is_blind = sizes.is_small | (sizes.is_part & (interval.se == 0))
    is_blind &= ~interval.is_score & ~np.isnan(interval.se)
    se = np.maximum(interval.se, sizes.usual_se(interval.se))
    df = np.minimum(interval.df, np.maximum(sizes.n_units - 1, 1))
    widened = interval.with_errors("small subgroup", is_blind & (se > 0), se, df)

    room = np.abs(sizes.limits - estimate) / widened.usual_t
    is_widened = widened.reasons == "small subgroup"
    return widened.with_side_se(np.where(is_widened, np.fmin(widened.se, room), widened.side_se))


def _with_fewer_rows(
    interval: DefaultInterval, sizes: SubgroupSizes, class_means: list[int]
) -> DefaultInterval:
    """A share or an AUC has a rule of its own, which only needs the right count of rows.

    scikit-learn leaves an absent class out of a mean over the classes. The balanced accuracy of 200
    negatives then looks sure, although half of it is unknown.
    """
    counts = np.where(sizes.is_small, np.maximum(sizes.n_rows, 1), np.inf)
    lacks_class = np.zeros(len(counts), dtype=bool)
    lacks_class[class_means] = np.isfinite(sizes.count_of_class_mean[class_means])
    counts = np.where(lacks_class, np.minimum(counts, sizes.count_of_class_mean), counts)
    is_capped = interval.is_score & (lacks_class | (counts < interval.counts))
    return replace(
        interval,
        counts=np.where(is_capped, np.minimum(counts, interval.counts), interval.counts),
        has_small_class=interval.has_small_class | is_capped,
    )
