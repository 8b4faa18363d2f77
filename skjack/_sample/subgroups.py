"""The subgroups of `by`, each of which gets results of its own."""

from collections.abc import Mapping
from numbers import Integral
from typing import Any, NamedTuple

import numpy as np

from .._exceptions import format_items
from .._typing import Array, Data
from .containers import as_container, check_length
from .frames import column, column_labels, name_of
from .named_columns import Column, Columns

MAX_SUBGROUPS_OF_CURVES = 100  # Each of those has many components, or needs new predictions.
MAX_SUBGROUPS_OF_SCORES = 1000
_MAX_ROWS_OF_TINY = 2
_FEW_SUBGROUPS = 10  # So few can be told apart at a glance, however small they are.


class Subgroups(NamedTuple):
    """Which subgroup each row is in."""

    codes: Array  # Each row's subgroup, or -1 for a row that is in none.
    names: list[str]  # Without `by`, a single empty name.
    notes: list[str]  # A note on any rows that are in no subgroup.

    @classmethod
    def of(cls, labels: list[Column], n_rows: int, max_count: int) -> "Subgroups":
        """One for each combination of labels that occurs, or a single one without any labels."""
        if not labels:
            return cls(np.zeros(n_rows, dtype=np.intp), [""], [])
        codes, levels = _crossed(labels)
        # One column has always been allowed to make tiny subgroups of a curve or an effect.
        if len(labels) > 1 or max_count > MAX_SUBGROUPS_OF_CURVES:
            check_not_tiny(codes)
        if not 0 < len(levels) <= max_count:
            raise ValueError(
                f"by has {len(levels):,} distinct values, and must have 1 to {max_count:,}. Bin a "
                "measurement first, as pandas.qcut does, or cross fewer columns."
            )

        names = [
            ", ".join(f"{each.name}={each.levels[level]}" for each, level in zip(labels, line))
            for line in levels
        ]
        notes = []
        if n_missing := np.count_nonzero(codes < 0):
            lacking = " or ".join(repr(each.name) for each in labels if each.codes.min() < 0)
            notes.append(f"{n_missing:,} rows have no {lacking}, and are in no subgroup.")
        return cls(codes, names, notes)

    def named(self, name: str, subgroup: int) -> str:
        """The name of a component or a curve in one subgroup."""
        return " | ".join(filter(None, [name, self.names[subgroup]]))


def check_not_tiny(codes: Array) -> None:
    """Refuse many subgroups of which most have only a row or two."""
    sizes = np.bincount(codes[codes >= 0])
    n_tiny = np.count_nonzero(sizes <= _MAX_ROWS_OF_TINY)
    if len(sizes) > _FEW_SUBGROUPS and 2 * n_tiny > len(sizes):
        raise ValueError(
            f"by makes {len(sizes):,} subgroups, and {n_tiny:,} of them have only a row or two. "
            "Merge the rare values, bin a measurement as pandas.qcut does, or cross fewer columns. "
            "If it names the user or patient of each row, pass it as `groups`."
        )


def _crossed(labels: list[Column]) -> tuple[Array, Array]:
    """Each row's combination or -1, and the (combinations, columns) positions of their levels."""
    first, *others = labels
    codes = first.codes
    levels = np.arange(len(first.levels))[:, None]
    for each in others:
        is_known = (codes >= 0) & (each.codes >= 0)
        pairs = codes[is_known] * len(each.levels) + each.codes[is_known]
        codes = np.full(len(codes), -1)
        distinct, codes[is_known] = np.unique(pairs, return_inverse=True)
        earlier, own = np.divmod(distinct, max(len(each.levels), 1))
        levels = np.column_stack((levels[earlier], own))
    return codes, levels


def labels_for(by: Data, X: Data, X_name: str) -> list[Column]:
    """The columns of labels that `by` holds, or that it names if X is a table."""
    n_rows = X.shape[0]
    n_columns = X.shape[1] if len(X.shape) == 2 and X_name == "X" else 0
    parts = _parts_of(by, n_rows, n_columns)
    columns = []
    for position, (name, part) in enumerate(parts):
        if n_columns and isinstance(part, str | Integral):
            columns.append(Columns(X).find(part, "by"))
            continue
        if isinstance(part, str):
            raise ValueError(
                f"by must hold the labels themselves, and not the name {format_items([part])}. "
                "Pass a column of your table or several, as in by=table[['region', 'device']]."
            )

        part = as_container(part, "by")
        if len(part.shape) != 1:
            raise ValueError(f"by must have one label a row in each column; got {part.shape}.")
        check_length("by", part, n_rows, X_name)
        name = name_of(part) if name is None else name
        if name in (None, ""):
            name = "by" if len(parts) == 1 else f"by{position}"
        columns.append(Column(-1, str(name), part))
    return columns


def _parts_of(by: Data, n_rows: int, n_columns: int) -> list[tuple[Any, Any]]:
    """Each column of `by`, as its labels or as a key of X, with any name that `by` gives it."""
    if isinstance(by, Mapping) and by:
        return list(by.items())
    if isinstance(by, str | Integral):
        return [(None, by)]
    if isinstance(by, list | tuple) and _lists_columns(by, n_rows, n_columns):
        return [(None, each) for each in by]

    table = as_container(by, "by")
    if len(table.shape) == 2 and table.shape[1]:
        names = column_labels(table) or [None] * table.shape[1]
        return [(name, column(table, j)) for j, name in enumerate(names)]
    names_columns = 0 < table.shape[0] <= n_columns < n_rows
    return [(None, key) for key in list(table)] if names_columns else [(None, table)]


def _lists_columns(by: list[Any] | tuple[Any, ...], n_rows: int, n_columns: int) -> bool:
    """Whether a list has an entry for each column, and not one for each row."""
    if len(by) in (0, n_rows):
        return False
    has_labels = any(np.shape(each) == (n_rows,) for each in by[:_FEW_SUBGROUPS])
    are_names = len(by) <= _FEW_SUBGROUPS and all(isinstance(each, str) for each in by)
    return has_labels or len(by) <= n_columns or (are_names and len(set(by)) == len(by))
