"""The subgroups of `by`, each of which gets results of its own."""

from numbers import Integral
from typing import NamedTuple

import numpy as np

from .._typing import Array, Data
from .containers import as_container, check_length
from .frames import column, name_of
from .named_columns import Column, Columns

_MAX_SUBGROUPS = 100


class Subgroups(NamedTuple):
    """Which subgroup each row is in."""

    codes: Array  # Each row's subgroup, or -1 for a row that is in none.
    names: list[str]  # Without `by`, a single empty name.
    notes: list[str]  # A note on any rows that are in no subgroup.

    @classmethod
    def of(cls, labels: Column | None, n_rows: int) -> "Subgroups":
        """One for each distinct label, or a single one if there are no labels."""
        if labels is None:
            return cls(np.zeros(n_rows, dtype=np.intp), [""], [])
        if not 0 < len(labels.levels) <= _MAX_SUBGROUPS:
            raise ValueError(
                f"by has {len(labels.levels):,} distinct values, and must have 1 to "
                f"{_MAX_SUBGROUPS}. Bin a measurement first, as pandas.qcut does."
            )
        notes = []
        if n_missing := np.count_nonzero(labels.codes < 0):
            notes.append(f"{n_missing:,} rows have no {labels.name!r}, and are in no subgroup.")
        return cls(labels.codes, [f"{labels.name}={level}" for level in labels.levels], notes)


def labels_for(by: Data, X: Data, X_name: str) -> Column:
    """The labels that `by` holds, or the column that it names if X is a table."""
    n_rows = X.shape[0]
    n_columns = X.shape[1] if len(X.shape) == 2 else 0
    if n_columns and isinstance(by, list | tuple) and len(by) == 1:
        by = by[0]
    if n_columns and isinstance(by, str | Integral):
        return Columns(X).find(by, "by")

    by = as_container(by, "by")
    if by.shape[1:] == (1,):
        by = column(by, 0)
    may_list_columns = by.shape[0] <= n_columns < n_rows
    if len(by.shape) != 1 or may_list_columns:
        kinds = "be one column of X, or have" if n_columns else "have"
        raise ValueError(
            f"by must {kinds} one label for each row. To cross two columns, join their labels "
            "into one, as in by=X['a'] + ', ' + X['b']."
        )
    check_length("by", by, n_rows, X_name)
    name = name_of(by)
    return Column(-1, "by" if name in (None, "") else str(name), by)
