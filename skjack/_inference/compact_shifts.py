"""A large table of shifts, held without its zeros and its repeated lines.

A row moves only the scores of its own subgroup, and all the rows of a class between two thresholds
move a curve alike. So five scores of 20 subgroups of a million rows take 70 MB, and not 800.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, cast

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from scipy import sparse

from .._arguments import check_memory
from .._batches import BATCH_ELEMENTS, batch_slices
from .._typing import Array, SparseArray

MAX_PLAIN_VALUES = 2**20  # Up to 8 MiB, a plain array is as quick.
_MIN_SAVING = 3  # A stored value also has an index, and is slower to read.


@dataclass(frozen=True, eq=False)
class CompactShifts(NDArrayOperatorsMixin):
    """Stands for the (replicates, components) array `table[lines]`.

    Picking replicates or components keeps it compact. To NumPy it is that whole array, so code
    that does not know this class gets the same numbers, at the cost of the memory.
    """

    table: SparseArray  # (lines, components), stored column by column.
    lines: Array  # Each replicate's line of the table.

    @classmethod
    def of(cls, shifts: Any) -> "CompactShifts":
        """Any shifts in this form."""
        if isinstance(shifts, CompactShifts):
            return shifts
        return cls(sparse.csc_array(shifts), np.arange(len(shifts)))

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.lines), self.table.shape[1]

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, key: Any) -> Any:
        replicates, components = key if isinstance(key, tuple) else (key, slice(None))
        if isinstance(components, int | np.integer):
            return np.asarray(self[replicates, [components]])[..., 0]
        if isinstance(replicates, int | np.integer):
            return np.asarray(self[[replicates], components])[0]
        is_whole = isinstance(components, slice) and components == slice(None)
        table = self.table if is_whole else self.table[:, np.arange(self.shape[1])[components]]
        return CompactShifts(table, self.lines[replicates])

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        what = "{:,} replicates of {:,} components".format(*self.shape)
        n_bytes = 16 * len(self) * self.shape[1]
        check_memory(n_bytes, what, "Ask for fewer subgroups or scores at a time.")
        if 2 * self.table.shape[0] < len(self.lines):
            return np.asarray(self.table.toarray()[self.lines], dtype=dtype)
        return np.asarray(self.table[self.lines].toarray(), dtype=dtype)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        plain = [np.asarray(each) if isinstance(each, CompactShifts) else each for each in inputs]
        return getattr(ufunc, method)(*plain, **options)

    @cached_property
    def counts(self) -> Array:
        """How many replicates have each line."""
        return np.bincount(self.lines, minlength=self.table.shape[0]).astype(float)

    def stored(self, component: int) -> tuple[Array, Array]:
        """The values of a component that are not known to be 0, and the line of each."""
        span = slice(*self.table.indptr[component : component + 2])
        return self.table.data[span], self.table.indices[span]


class Block(NamedTuple):
    """The shifts of some components, in the only replicates that can move them."""

    replicates: Array
    table: Array  # (lines, components)
    lines: Array | None = None  # The line of each of those replicates, unless each has its own.


def assembled(blocks: Sequence[Block], n_replicates: int) -> Array:
    """The shifts of the blocks' components, side by side. They are compact if that saves much.

    Blocks that have `lines` either have the very same replicates, or have none in common.
    """
    n_values = n_replicates * sum(block.table.shape[1] for block in blocks)
    n_stored = sum(block.table.size for block in blocks)
    if n_values <= max(MAX_PLAIN_VALUES, _MIN_SAVING * n_stored):
        return _as_plain_array(blocks, n_replicates)

    if all(block.lines is None for block in blocks):
        lines = np.arange(n_replicates)
        own_lines = [block.replicates for block in blocks]
    else:
        lines, own_lines = _shared_lines(blocks, n_replicates)
    values = np.concatenate([block.table.ravel(order="F") for block in blocks])
    n_columns = [block.table.shape[1] for block in blocks]
    indices = np.concatenate(list(map(np.tile, own_lines, n_columns)))
    starts = np.append(0, np.cumsum(np.repeat(list(map(len, own_lines)), n_columns)))
    shape = lines.max() + 1, sum(n_columns)
    return _as_shifts(sparse.csc_matrix((values, indices, starts), shape=shape), lines)


def _as_plain_array(blocks: Sequence[Block], n_replicates: int) -> Array:
    n_components = sum(block.table.shape[1] for block in blocks)
    what = f"{n_components:,} scores of {n_replicates:,} rows or groups"
    check_memory(16 * n_replicates * n_components, what, "Use fewer scores, points or subgroups.")

    shifts = np.zeros((n_replicates, n_components))
    start = 0
    for replicates, table, lines in blocks:
        stop = start + table.shape[1]
        shifts[replicates, start:stop] = table if lines is None else table[lines]
        start = stop
    return shifts


def _shared_lines(blocks: Sequence[Block], n_replicates: int) -> tuple[Array, list[Array]]:
    """Each replicate's line among those of all the blocks, and the lines that each block has."""
    lines = np.zeros(n_replicates, dtype=np.intp)  # Line 0 is for those that move nothing.
    own_lines = []
    n_lines = 1
    first_lines: dict[int, int] = {}  # For the first replicate of a block, its first line.
    for replicates, table, of_block in blocks:
        key = int(replicates[0]) if len(replicates) else -1
        if key not in first_lines:
            first_lines[key] = n_lines
            lines[replicates] = n_lines + (np.arange(len(table)) if of_block is None else of_block)
            n_lines += len(table)
        own_lines.append(first_lines[key] + np.arange(len(table)))
    return lines, own_lines


def _as_shifts(table: SparseArray, lines: Array) -> Array:
    return cast(Array, CompactShifts(sparse.csc_array(table), lines))


def difference(first: Any, second: Any) -> Array:
    """The shifts of one statistic less those of another. Either may have a single component."""
    if not (isinstance(first, CompactShifts) and isinstance(second, CompactShifts)):
        return np.asarray(first - second)
    columns = np.broadcast_arrays(np.arange(first.shape[1]), np.arange(second.shape[1]))
    first, second = first[:, columns[0]], second[:, columns[1]]
    n_second = second.table.shape[0]
    pairs, lines = np.unique(first.lines * n_second + second.lines, return_inverse=True)
    return _as_shifts(first.table[pairs // n_second] - second.table[pairs % n_second], lines)


def independent_difference(first: Any, second: Any) -> Array:
    """The difference of statistics of other rows. The first one's replicates come first."""
    if not (isinstance(first, CompactShifts) or isinstance(second, CompactShifts)):
        return np.vstack((first, -second))
    first, second = map(CompactShifts.of, (first, second))
    lines = np.append(first.lines, second.lines + first.table.shape[0])
    return _as_shifts(sparse.vstack((first.table, -second.table)), lines)


def sums_of(function: Callable[..., Array], shifts: Any, *settings: Array) -> Array:
    """For each component, the sum over the replicates of `function(shift, *its settings)`."""
    sums = np.zeros(shifts.shape[1])
    if not isinstance(shifts, CompactShifts):
        for batch in batch_slices(len(shifts), BATCH_ELEMENTS // (len(sums) + 1) + 1):
            sums += function(shifts[batch], *settings).sum(axis=0)
        return sums

    for component in range(len(sums)):
        values, lines = shifts.stored(component)
        counts = shifts.counts[lines]
        counts = np.append(counts, len(shifts) - counts.sum())
        terms = function(np.append(values, 0), *(each[component] for each in settings))
        sums[component] = np.sum(counts * terms, where=counts > 0)
    return sums


def count_beyond(shifts: Any, thresholds: Array) -> Array:
    """For each component, the number of replicates that move it by more than its threshold."""
    return sums_of(lambda values, limit: np.abs(values) > limit, shifts, thresholds)


def column_batches(shifts: Any) -> list[slice]:
    """Slices of the components, each so few that their shifts take little memory."""
    return batch_slices(shifts.shape[1], 8 * BATCH_ELEMENTS // len(shifts) + 1)
