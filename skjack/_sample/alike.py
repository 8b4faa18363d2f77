"""Find the units that hold the same values, so that deleting one stands for deleting any.

Each row is hashed to 64 bits, and a set of rows to the sum of its rows' hashes, which ignores
their order. Two different sets share a hash about once in 10**19 pairs.
"""

from typing import NamedTuple

import numpy as np

from .._typing import Array, Data
from .frames import columns_of, extension_codes
from .units import Units


class Kinds(NamedTuple):
    """Units that are alike. The kinds are numbered in the order in which they first occur."""

    examples: Array  # The first unit of each kind.
    of_units: Array  # The kind of each unit.

    @classmethod
    def of_hashes(cls, hashes: Array) -> "Kinds":
        """Units are alike if they have the same hash."""
        ordered = np.sort(hashes)
        distinct = ordered[np.append(True, ordered[1:] != ordered[:-1])]
        # With few kinds, this search is several times as quick as the indirect sort of np.unique.
        codes = distinct.searchsorted(hashes)
        firsts = np.full(len(distinct), len(hashes))
        np.minimum.at(firsts, codes, np.arange(len(hashes)))
        examples = np.sort(firsts)
        return cls(examples, examples.searchsorted(firsts)[codes])


def kinds_of(units: Units, *tables: Data) -> Kinds:
    """Units are alike if their rows have the same values in these tables, in any order."""
    of_rows = row_hashes(units.n_rows, *tables)
    if units.codes is None:
        return Kinds.of_hashes(of_rows)
    of_units = np.zeros(len(units), dtype=np.uint64)
    np.add.at(of_units, units.codes, of_rows)
    return Kinds.of_hashes(of_units)


def row_hashes(n_rows: int, *tables: Data) -> Array:
    """A hash of each row's values in these arrays or frames, of which any may be None.

    A value that cannot be hashed, such as a list, is a TypeError.
    """
    hashes = np.zeros(n_rows, dtype=np.uint64)
    for table in tables:
        for values in () if table is None else columns_of(table):
            hashes += _as_bits(values)
            _scramble(hashes)
    return hashes


def _as_bits(values: Data) -> Array:
    """A uint64 for each value, which is the same for two values only if they are equal."""
    if (numbered := extension_codes(values)) is not None:
        return numbered.view(np.uint64)

    values = np.asarray(values)
    if values.dtype.kind in "biufmM" and values.dtype.itemsize <= 8:
        return np.asarray(values.view(f"u{values.dtype.itemsize}"), dtype=np.uint64)
    objects = values.tolist()
    codes = {value: code for code, value in enumerate(set(objects))}
    return np.fromiter(map(codes.__getitem__, objects), np.uint64, len(objects))


def _scramble(hashes: Array) -> None:
    """One step of SplitMix64 (Steele, Lea and Flood, 2014), in place. It maps one to one."""
    hashes += np.uint64(0x9E3779B97F4A7C15)
    hashes ^= hashes >> np.uint64(30)
    hashes *= np.uint64(0xBF58476D1CE4E5B9)
    hashes ^= hashes >> np.uint64(27)
    hashes *= np.uint64(0x94D049BB133111EB)
    hashes ^= hashes >> np.uint64(31)
