"""What a scheme of all the rows does to some of them, such as a subgroup's."""

import copy

import numpy as np

from .._sample import Units
from .._typing import Array
from .delete_d import RandomSubsets
from .half_samples import HalfSamples
from .scheme import DeletionScheme


class _SubsetsWithin(RandomSubsets):
    """Random subsets of all the rows, which are too large to be listed, as some rows see them."""

    def __init__(self, whole: RandomSubsets, own_rows: Array, units: Units) -> None:
        super().__init__(units, whole.name, whole.sizes[0], whole.n_replicates, whole.seed)
        self.whole = whole
        self.own_rows = own_rows

    def deleted(self, replicate: int) -> Array:
        return np.flatnonzero(self.whole.counts_of(replicate)[self.own_rows] == 0)


def within(scheme: DeletionScheme, rows: Array, units: Units) -> tuple[Array, DeletionScheme]:
    """The replicates that delete any of these rows, and the scheme of those rows alone.

    `units` are the rows' own. The new scheme only says what is deleted, and is not for a variance.
    """
    if isinstance(scheme, HalfSamples):
        halves = copy.copy(scheme)
        halves.units = units
        halves.blocks = scheme.blocks[rows]
        return np.arange(scheme.n_replicates), halves
    if isinstance(scheme, RandomSubsets):
        return np.arange(scheme.n_replicates), _SubsetsWithin(scheme, rows, units)

    deleted = scheme.incidence()[:, rows]
    replicates = np.flatnonzero(np.diff(deleted.indptr))
    bounds = np.append(0, deleted.indptr[replicates + 1])
    positions = deleted.indices.astype(np.intp)
    return replicates, DeletionScheme(units, scheme.name, scheme.sizes[:1], positions, bounds)
