"""Cut work into batches: by size, or by a key that the members of each one share."""

from collections.abc import Sequence

import numpy as np

from ._typing import Array, Index

BATCH_ELEMENTS = 2**17  # This many float64 values take 1 MiB, and stay in the processor's cache.


def batch_slices(count: int, batch_size: int) -> list[slice]:
    """Slices that cut `range(count)` into batches."""
    return [slice(start, min(start + batch_size, count)) for start in range(0, count, batch_size)]


def positions_by_key(keys: Array) -> list[Array]:
    """The positions of each distinct key, from the least key up."""
    if len(keys) == 0:
        return []
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1)


def set_numbers(sets: Sequence[Array]) -> Array:
    """For sets that between them hold each position once, the number of each position's set."""
    sizes = [len(each) for each in sets]
    numbers = np.empty(sum(sizes), dtype=np.intp)
    numbers[np.concatenate(sets)] = np.repeat(np.arange(len(sets)), sizes)
    return numbers


def concatenated_ranges(starts: Array, lengths: Array) -> Array:
    """`range(start, start + length)` for each start and length, end to end."""
    offsets = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return np.asarray(offsets + np.arange(len(offsets)))


def slice_if_consecutive(ascending: Array) -> Index:
    """Consecutive positions as a slice, which indexes without a copy; any others as they are."""
    is_consecutive = len(ascending) and ascending[-1] - ascending[0] == len(ascending) - 1
    return slice(ascending[0], ascending[-1] + 1) if is_consecutive else ascending


def slice_if_in_order(positions: Array) -> Index:
    """The same for positions that need not ascend."""
    is_ascending = (positions[1:] > positions[:-1]).all()
    return slice_if_consecutive(positions) if is_ascending else positions
