"""Cut work into batches: by size, or by a key that the members of each one share."""

from collections.abc import Sequence

import numpy as np

from ._arguments import Array

BATCH_CELLS = 2**17  # a batch of float64 of this size stays in the processor's cache


def spans(count: int, step: int) -> list[slice]:
    return [slice(start, min(start + step, count)) for start in range(0, count, step)]


def alike(keys: Array) -> list[Array]:
    """The positions of each distinct key, from the least up."""
    order = np.argsort(keys, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else []


def owners(sets: Sequence[Array]) -> Array:
    """For sets that hold each position once, the number of each position's set."""
    found = np.empty(sum(map(len, sets)), dtype=np.intp)
    found[np.concatenate(sets)] = np.repeat(np.arange(len(sets)), list(map(len, sets)))
    return found


def ranges(starts: Array, lengths: Array) -> Array:
    """The positions of several runs, end to end."""
    offsets = np.repeat(starts - (np.cumsum(lengths) - lengths), lengths)
    return offsets + np.arange(len(offsets))


def as_run(ascending: Array) -> Array | slice:
    """Consecutive positions as a slice, which indexes without a copy."""
    is_run = len(ascending) and ascending[-1] - ascending[0] == len(ascending) - 1
    return slice(ascending[0], ascending[-1] + 1) if is_run else ascending
