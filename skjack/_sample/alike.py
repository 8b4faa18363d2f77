"""Find the units that hold the same values, so that deleting one stands for deleting any."""

from typing import NamedTuple

import numpy as np

from .._typing import Array
from .units import Units


class Kinds(NamedTuple):
    """Units that are alike."""

    examples: Array  # The first unit of each kind.
    of_units: Array  # The kind of each unit.


def kinds_of(units: Units, *columns: Array | None) -> Kinds:
    """Units are alike if their rows have the same values in these columns, in any order.

    Each value gets 64 random bits, a row the scrambled sum of its values', and a unit the sum of
    its rows'. Two kinds share a number about once in 10**19 pairs.
    """
    rng = np.random.default_rng(0)
    of_rows = np.zeros(units.n_rows, dtype=np.uint64)
    for table in columns:
        for values in () if table is None else table.reshape(len(table), -1).T:
            codes = _codes_of(values)
            of_rows += rng.integers(2**64, size=codes.max() + 1, dtype=np.uint64)[codes]

    numbers = of_rows
    if units.codes is not None:
        codes = np.unique(of_rows, return_inverse=True)[1]
        scrambled = rng.integers(2**64, size=codes.max() + 1, dtype=np.uint64)
        numbers = np.zeros(len(units), dtype=np.uint64)
        np.add.at(numbers, units.codes, scrambled[codes])
    _, examples, of_units = np.unique(numbers, return_index=True, return_inverse=True)
    return Kinds(examples, of_units)


def _codes_of(values: Array) -> Array:
    """Small counts are their own codes, which saves a sort."""
    if values.dtype.kind in "bu" and values.dtype.itemsize <= 2:
        return values.astype(np.intp)
    return np.unique(values, return_inverse=True)[1]
