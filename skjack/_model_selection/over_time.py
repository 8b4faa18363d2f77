"""The slow cosines of a mean over folds that are in time order."""

import numpy as np
from scipy import ndimage

from .._inference.time_order import cosine_terms, serial_inflation, stretches
from .._sample import Sample, Units
from .._sample.times import time_order
from .._schemes.folds import Folds
from .._typing import Array


def cosines_of_folds(
    folds: Folds, units: Units, tests: list[Array], moves: Array, sample: Sample
) -> Array | None:
    """The `cosine_terms` of the units' own scores, or None if the folds are not in time order.

    `moves` has a line for each unit among the rows of each of the `tests`, fold after fold. Units
    that overlap in time, such as the shops of one week, are summed first.
    """
    if folds.times is None:
        return None
    spans = [_spans(units.among(rows)[1], folds.times[rows]) for rows in tests]
    numbers = stretches(*np.hstack(spans))
    if numbers.max() == 0:
        return None
    in_order = np.column_stack([np.bincount(numbers, each) for each in moves.T])

    # Shuffled rows are often tested on their last part too, so one split is no sign of time.
    is_plain_split = len(folds.tests) == 1 and time_order(sample) is None
    if is_plain_split and np.all(serial_inflation(in_order) == 1):
        return None
    return cosine_terms(in_order)


def _spans(units: Units, times: Array) -> Array:
    """The first and the last time of each unit, as (2, units)."""
    if units.codes is None:
        return np.array([times, times])
    numbers = np.arange(len(units))
    return np.array(
        [end(times, units.codes, numbers) for end in (ndimage.minimum, ndimage.maximum)]
    )
