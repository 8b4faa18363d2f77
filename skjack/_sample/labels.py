"""Fresh labels for the rows and groups that a resample holds more than once."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arguments import Array
from .columns import with_column
from .sample import Sample, Several, column, is_pandas
from .units import Units

Place = tuple[int, int | None]  # which part of a sample, and which of its columns
INDEX = -1  # as a column


class GroupColumn(NamedTuple):
    """A column that is constant within groups, and so may tell them apart, alone or with others."""

    place: Place
    examples: Array  # a group with each of its values
    is_groups: bool  # it equals their labels
    is_name: bool  # it is text, and differs between any two


def _parts(sample: Sample) -> list[Any]:
    return [sample.X, sample.y, *sample.row_params.values()]


def group_places(sample: Sample, units: Units) -> list[GroupColumn]:
    """From the finest down. Fractions are measurements, unless they are the groups' labels."""
    found = []
    for place, values in _columns(sample) if units.codes is not None else ():
        with suppress(TypeError, ValueError):  # values that cannot be compared, such as NA
            if (own := units.per_unit(np.asarray(values))) is not None:
                is_groups = own.tolist() == units.labels.tolist()
                if is_groups or own.dtype.kind != "f" or not (own % 1).any():
                    examples = np.unique(own, return_index=True)[1]
                    is_name = len(examples) == len(own) and own.dtype.kind in "OUT"
                    found.append(GroupColumn(place, examples, is_groups, is_name))
    return sorted(found, key=lambda each: -len(each.examples))


def _columns(sample: Sample) -> Iterator[tuple[Place, Any]]:
    for i, data in enumerate(_parts(sample)):
        if (hasattr(data, "to_numpy") or type(data) is np.ndarray) and len(data.shape) <= 2:
            for j in range(data.shape[1]) if len(data.shape) == 2 else [None]:
                yield (i, j), data if j is None else column(data, j)
            if is_pandas(data):
                yield (i, INDEX), data.index


@dataclass
class Relabelling:
    """Gives pandas data a unique index, and each of `places` the id of the row's own copy."""

    places: list[Place]

    def __call__(self, sample: Sample, ids: Array, first: int = 0) -> Sample:
        """Changes the sample, which the caller owns. The new index counts from `first`."""
        parts = [_reindexed(each, first) for each in _parts(sample)]
        for i, j in self.places:
            old = parts[i].index if j == INDEX else parts[i] if j is None else column(parts[i], j)
            new = ids if np.asarray(old).dtype.kind in "iuf" else ids.astype(str).astype(object)
            if j == INDEX:
                parts[i] = parts[i].set_axis(new).rename_axis(old.name)
            elif j is not None:
                parts[i] = with_column(parts[i], j, new)
            elif is_pandas(old):
                parts[i] = type(old)(new, old.index, name=old.name)
            else:
                parts[i] = new if isinstance(old, np.ndarray) else type(old)(old.name, new)
        sample.X, sample.y, *others = parts
        sample.row_params = dict(zip(sample.row_params, others))
        return sample

    def matters(self, sample: Sample) -> bool:
        parts = sample.X.parts if isinstance(sample.X, Several) else _parts(sample)
        return bool(self.places) or any(map(is_pandas, parts))


def _reindexed(data: Any, first: int) -> Any:
    if isinstance(data, Several):
        return Several(_reindexed(part, first) for part in data.parts)
    if is_pandas(data):
        from pandas import RangeIndex

        data.index = RangeIndex(first, first + len(data), name=data.index.name)
    return data
