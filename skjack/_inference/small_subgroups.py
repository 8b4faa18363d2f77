"""The interval of a score in a subgroup that has few units, or few of one class.

So few rows cannot show their own spread. Ten rows without a positive have a low log loss and a tiny
standard error, and the next ten may have a positive. Such a subgroup is therefore allowed at least
the spread that a unit has in the table as a whole.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .default_interval import DefaultInterval

# docs/coverage.md gives the coverage that these thresholds lead to.
_MIN_UNITS = 30
_MIN_UNITS_OF_CLASS = 10


class SubgroupSizes(NamedTuple):
    """What the subgroup of each component holds. Every array has an entry a component."""

    measures: Array  # Components with the same number are one score, in different subgroups.
    n_units: Array
    smallest_class: Array  # In units. It is infinite if y holds no classes.
    limits: Array  # (2, components): the least and the greatest value that the score can have.
    is_total: Array  # Whether the score grows with the rows, so that fewer rows vary less.

    @classmethod
    def of(
        cls,
        subgroups: Array,
        n_subgroups: int,
        units: Array,
        classes: Array | None,
        limits: Array,
        is_total: Array | bool,
    ) -> "SubgroupSizes":
        """For a result that has the same scores in one subgroup after another.

        `subgroups`, `units` and `classes` have a code for each row, and a subgroup may be -1.
        `limits` and `is_total` are for the scores of one subgroup.
        """
        n_units = _count_units(subgroups, n_subgroups, units)
        smallest_class = np.full(n_subgroups, np.inf)
        if classes is not None:
            n_classes = classes.max() + 1
            cells = np.where(subgroups < 0, -1, subgroups * n_classes + classes.ravel())
            by_class = _count_units(cells, n_subgroups * n_classes, units).reshape(-1, n_classes)
            # A class that is rare in the whole table has no spread to lend.
            is_common = by_class.sum(axis=0) >= _MIN_UNITS_OF_CLASS
            smallest_class = by_class.astype(float).min(axis=1, where=is_common, initial=np.inf)

        n_scores = limits.shape[1]
        return cls(
            np.tile(np.arange(n_scores), n_subgroups),
            n_units.repeat(n_scores),
            smallest_class.repeat(n_scores),
            np.tile(limits, n_subgroups),
            np.tile(np.broadcast_to(is_total, n_scores), n_subgroups),
        )

    @property
    def is_small(self) -> Array:
        """Which components' subgroups are too small to show their own spread."""
        is_part = np.bincount(self.measures)[self.measures] > 1
        has_few = (self.n_units < _MIN_UNITS) | (self.smallest_class < _MIN_UNITS_OF_CLASS)
        return np.asarray(is_part & has_few)

    def usual_se(self, se: Array) -> Array:
        """The standard error of as many units, if they varied as those of all subgroups do."""
        numbers = self.measures
        n_units = np.maximum(self.n_units, 1.0)
        growth = np.where(self.is_total, n_units, 1 / n_units)
        weights = np.where(np.isnan(se), 0, n_units)
        summed = np.bincount(numbers, weights * np.nan_to_num(se**2 / growth))
        of_one_unit = summed / np.maximum(np.bincount(numbers, weights), 1)
        return np.asarray(np.sqrt(of_one_unit[numbers] * growth))


def _count_units(cells: Array, n_cells: int, units: Array) -> Array:
    """The number of units that have a row in each cell. A row whose cell is -1 is in none."""
    is_counted = cells >= 0
    cells = cells[is_counted]
    if np.bincount(units).max() > 1:
        cells = np.unique(units[is_counted].astype(np.int64) * n_cells + cells) % n_cells
    return np.bincount(cells, minlength=n_cells)


def with_small_subgroups(
    interval: DefaultInterval, estimate: Array, sizes: SubgroupSizes | None
) -> DefaultInterval:
    """Widen the intervals of small subgroups. A share or an AUC has a rule of its own for that."""
    if sizes is None:
        return interval
    is_small = sizes.is_small & ~interval.is_score & ~np.isnan(interval.se)
    se = np.maximum(interval.se, sizes.usual_se(interval.se))
    df = np.minimum(interval.df, np.maximum(sizes.n_units - 1, 1))
    widened = interval.with_errors("small subgroup", is_small & (se > 0), se, df)

    room = np.abs(sizes.limits - estimate) / widened.usual_t
    is_widened = widened.reasons == "small subgroup"
    return widened.with_side_se(np.where(is_widened, np.fmin(widened.se, room), widened.side_se))
