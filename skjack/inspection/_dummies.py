"""Find the sets of ready-made dummies, each of which codes one category.

No row has two dummies of a set. Rare flags may avoid each other by chance, so a set also needs
names that start alike, or so many rows that chance is ruled out.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from .._sample.named_columns import Column
from .._typing import Array

_SEPARATOR = re.compile(r"[_=:.\[ -]")
# If independent columns would share a row this many times, they share none about once in 1,000.
_MIN_EXPECTED_OVERLAP = 7
_N_ROWS_SCREENED = 50


@dataclass(frozen=True, eq=False)
class DummySet:
    """The dummies of one category."""

    columns: list[Column]
    # Whether every row has one of them. Otherwise the rows without any have a level of their own.
    is_complete: bool


def is_on(column: Column) -> Array | None:
    """For a flag, which rows have it; None for any other column. It may have been scaled."""
    # Nearly every other column shows itself in its first rows, which saves listing all its values.
    first_rows = column.in_rows(np.arange(min(len(column.data), _N_ROWS_SCREENED)))
    if first_rows.kind in ("date", "other") or first_rows.n_distinct > 2:
        return None
    is_text = any(isinstance(level, str) for level in first_rows.levels)
    if is_text or column.kind in ("date", "other") or column.n_distinct != 2:
        return None
    if column.kind == "number":
        return np.asarray(column.numbers == column.distinct_numbers[1])
    return np.asarray(column.codes == 1) if column.levels == [False, True] else None


def dummy_sets(columns: list[Column]) -> list[DummySet]:
    """The sets of dummies among the columns of a table."""
    flags = [(each, rows) for each in columns if (rows := is_on(each)) is not None]
    if len(flags) < 2:
        return []
    flag_columns = [each for each, _ in flags]
    table = np.column_stack([rows for _, rows in flags]).astype(np.float32)
    overlaps = table.T @ table

    sets = list(_by_names(flag_columns, overlaps, [each.name for each in columns]))
    others = sorted(set(range(len(flags))).difference(*sets))
    is_ignored = flag_columns[0].is_ignored
    n_rows = len(table) if is_ignored is None else int(np.count_nonzero(~is_ignored))
    sets += _by_rows(others, flag_columns, overlaps, n_rows)
    counts = overlaps.diagonal()
    return [
        DummySet([flag_columns[each] for each in members], counts[members].sum() == n_rows)
        for members in sets
    ]


def _are_exclusive(members: list[int], overlaps: Array) -> bool:
    return bool(np.count_nonzero(overlaps[np.ix_(members, members)]) == len(members))


def _by_names(flags: list[Column], overlaps: Array, names: list[str]) -> Iterator[list[int]]:
    """Sets that are all the flags whose names start alike, as "job_" or "cat__job_".

    Most of the `names` that start so must be those of flags, which those of pixels are not.
    """
    by_prefix: dict[str, list[int]] = {}
    for number, flag in enumerate(flags):
        for separator in _SEPARATOR.finditer(flag.name):
            by_prefix.setdefault(flag.name[: separator.end()], []).append(number)

    taken: set[int] = set()
    for prefix in sorted(by_prefix, key=len):
        members = by_prefix[prefix]
        if len(members) < 2 or taken.intersection(members) or not _are_exclusive(members, overlaps):
            continue
        if 2 * len(members) > sum(name.startswith(prefix) for name in names):
            taken.update(members)
            yield members


def _by_rows(
    candidates: list[int], flags: list[Column], overlaps: Array, n_rows: int
) -> Iterator[list[int]]:
    """Sets whose flags avoid each other in too many rows for chance."""
    counts = overlaps.diagonal().astype(np.float64)
    needed = _MIN_EXPECTED_OVERLAP + 2 * np.log(len(flags))  # Any pair of flags may be tried.
    while candidates:
        members = candidates[:1]
        evidence = 0.0
        for other in candidates[1:]:
            if overlaps[other, members].any():
                continue
            expected = counts[other] * counts[members].sum() / n_rows
            # An encoder puts its columns side by side, so that of a rare level is known by that.
            is_next = flags[other].position == flags[members[-1]].position + 1
            if is_next or expected >= needed:
                members.append(other)
                evidence += expected
        is_set = len(members) > 1 and (evidence >= needed or counts[members].sum() == n_rows)
        if is_set:
            yield members
        candidates = [each for each in candidates[1:] if not (is_set and each in members)]
