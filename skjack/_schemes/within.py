"""What a scheme of all the rows does to some of them, such as a subgroup's."""

import copy

import numpy as np

from .._sample import Units
from .._typing import Array
from .half_samples import HalfSamples
from .scheme import DeletionScheme


def within(scheme: DeletionScheme, rows: Array, units: Units) -> tuple[Array, DeletionScheme]:
    """The replicates that delete any of these rows, and the scheme of those rows alone.

    `units` are the rows' own. The new scheme only says what is deleted, and is not for a variance.
    """
    if isinstance(scheme, HalfSamples):
        halves = copy.copy(scheme)
        halves.units = units
        halves.blocks = scheme.blocks[rows]
        return np.arange(scheme.n_replicates), halves

    deleted = scheme.incidence()[:, rows]
    replicates = np.flatnonzero(np.diff(deleted.indptr))
    bounds = np.append(0, deleted.indptr[replicates + 1])
    positions = deleted.indices.astype(np.intp)
    return replicates, DeletionScheme(units, scheme.name, scheme.sizes[:1], positions, bounds)
