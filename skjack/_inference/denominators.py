"""How many rows a classifier's score rests on, which caps the precision of its interval."""

from typing import Any, NamedTuple

import numpy as np

from .._typing import Array

# With fewer groups than this in a denominator, the spread between them is too uncertain to show
# whether their rows are independent. docs/coverage.md gives the coverage that this leads to.
_MIN_GROUPS_TO_JUDGE = 10


class Denominator(NamedTuple):
    """The rows that a score is a share of, and the units that those rows belong to."""

    n_rows: float
    n_units: float

    def trusted(self, has_error: bool, n_all_units: float) -> float:
        """The most independent rows that the score can be as precise as.

        The standard error shows how alike a group's rows are, unless no group moves the score or
        only a few of the groups have any part in it. Each group then counts once.
        """
        has_few_units = self.n_units < min(_MIN_GROUPS_TO_JUDGE, n_all_units / 2)
        return self.n_units if has_few_units or not has_error else self.n_rows


class RowCounter:
    """Counts rows and their units. `columns` are all that a score reads of the rows."""

    def __init__(self, unit_of_rows: Array | None, *columns: Array) -> None:
        self.unit_of_rows = unit_of_rows
        # Groups that only repeat one row hold no more than that row does.
        self.are_copies = False
        if unit_of_rows is not None:
            _, first, codes = np.unique(unit_of_rows, return_index=True, return_inverse=True)
            self.are_copies = all(np.array_equal(each, each[first[codes]]) for each in columns)

    def count(self, is_counted: Array) -> Denominator:
        """The denominator of the rows in this mask."""
        rows = np.flatnonzero(is_counted)
        return Denominator(*self.by_cell(rows, np.zeros(len(rows), dtype=np.intp), 1)[0])

    def by_cell(self, rows: Array, cells: Array, n_cells: int) -> Array:
        """The (cells, 2) denominators of these rows, each of which counts in its own cell."""
        n_rows = np.bincount(cells, minlength=n_cells)
        if self.unit_of_rows is None:
            return np.column_stack((n_rows, n_rows))
        pairs = np.unique(self.unit_of_rows[rows].astype(np.int64) * n_cells + cells)
        n_units = np.bincount(pairs % n_cells, minlength=n_cells)
        return np.column_stack((n_units if self.are_copies else n_rows, n_units))

    def running(self, rows: Array) -> Array:
        """The (rows + 1, 2) denominators of none of these rows, the first, the first two, etc."""
        n_rows = np.arange(len(rows) + 1)
        if self.unit_of_rows is None:
            return np.column_stack((n_rows, n_rows))
        first = np.unique(self.unit_of_rows[rows], return_index=True)[1]
        n_units = np.cumsum(np.bincount(first + 1, minlength=len(n_rows)))
        return np.column_stack((n_units if self.are_copies else n_rows, n_units))


def rows_of_score(score: str, is_actual: Array, is_predicted: Array) -> Array:
    """The mask of the rows in the denominator of a class's "precision", "recall" or "f1"."""
    if score == "f1":
        return np.asarray(is_actual | is_predicted)
    return is_predicted if score == "precision" else is_actual


def count_of_mean(counts: Array) -> Any:
    """A mean of K proportions is as precise as a single one of K**2 / sum(1 / count) rows.

    The K counts run along the first axis. A count of 0 is taken for 1.
    """
    return len(counts) ** 2 / sum(1 / np.maximum(counts, 1))
