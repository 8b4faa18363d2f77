"""Signs that the rows are a time series, and the order that they give the rows."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from .._typing import Array, Data, Index
from .frames import columns_unlike_numbers, dates_as_numbers, index_levels
from .sample import Sample

_ISO_DATE = re.compile(r"\d{4}-(0[1-9]|1[0-2])(-[0-3]\d([ T].*)?)?")


def row_times(sample: Sample) -> Array | None:
    """When each row happened, if their index has dates or a column has sorted ones. Else None.

    A column in no order is more likely a date of birth than the time of its row.
    """
    return next(chain(_index_dates(sample), filter(_is_monotonic, _column_dates(sample))), None)


def time_order(sample: Sample) -> Index | None:
    """The rows in the order of their `row_times`, or None.

    An order that runs backwards is left so, since all that matters is which rows are neighbours.
    """
    times = row_times(sample)
    if times is None:
        return None
    if _is_monotonic(times) and np.diff(times).all():
        return slice(None)
    # The rows of one date may be sorted by anything, y included, which must not pass for time.
    return np.lexsort((np.random.default_rng(0).random(len(times)), times))


def all_dates(sample: Sample) -> Iterator[Array]:
    """Each set of dates that the rows have, as numbers in the same order."""
    yield from _index_dates(sample)
    yield from _column_dates(sample)


def local_datetimes(dates: Data) -> Array:
    """A column of dates or periods of any kind as NumPy's own, by their local clock."""
    values = np.asarray(dates)
    if values.dtype.kind in "mM":
        return values
    starts: list[Any] = [getattr(each, "start_time", each) for each in values]
    local = [each.replace(tzinfo=None) if hasattr(each, "tzinfo") else each for each in starts]
    return np.array(local, dtype="datetime64[us]")


def _index_dates(sample: Sample) -> Iterator[Array]:
    return _dates_among([*index_levels(sample.X), *index_levels(sample.y)])


def _column_dates(sample: Sample) -> Iterator[Array]:
    return _dates_among(columns_unlike_numbers(sample.X))


def _dates_among(columns: list[Data]) -> Iterator[Array]:
    """The times of each of these columns that holds more than one date."""
    for each in columns:
        times = dates_as_numbers(each)
        if times is None:
            times = _ranks_of_written_dates(each)
        if times is not None and times.min() < times.max():
            yield times


def _ranks_of_written_dates(column: Data) -> Array | None:
    """The ranks of Python's own dates, or of texts such as "2024-03-01". Else None."""
    first = np.asarray(column[:1])[0]
    is_date = hasattr(first, "toordinal") or (isinstance(first, str) and _ISO_DATE.fullmatch(first))
    if is_date:
        with suppress(TypeError):  # A missing date cannot be sorted.
            return np.unique(np.asarray(column), return_inverse=True)[1]
    return None


def _is_monotonic(times: Array) -> bool:
    steps = np.diff(times)
    return bool((steps >= 0).all() or (steps <= 0).all())
