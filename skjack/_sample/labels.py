"""Fresh labels for the rows and groups that a resample holds more than once."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._typing import Array, Data
from .containers import IndependentSamples
from .frames import (
    column,
    column_like,
    is_plain_table,
    row_index,
    with_column,
    with_counting_index,
    with_index,
)
from .sample import Sample
from .units import Units

# A place is the number of a part of the sample, and a column of that part. The column is None
# for a part that has only one, and INDEX for a pandas index.
Place: TypeAlias = tuple[int, int | None]
INDEX = -1


class GroupColumn(NamedTuple):
    """A column that is constant within groups, and so may tell them apart, alone or with others."""

    place: Place
    examples: Array  # For each of the column's values, one group that has it.
    is_groups: bool  # Whether the column equals the groups' labels.
    is_name: bool  # Whether the column is text, and differs between any two groups.


def group_places(sample: Sample, units: Units) -> list[GroupColumn]:
    """The columns that are constant within groups, from the one with most values down."""
    if units.codes is None:
        return []
    found = []
    for place, values in _columns(sample):
        with suppress(TypeError, ValueError):  # Some values, such as NA, cannot be compared.
            of_groups = units.per_unit(np.asarray(values))
            if of_groups is None:
                continue
            is_groups = of_groups.tolist() == units.labels.tolist()
            is_measurement = of_groups.dtype.kind == "f" and (of_groups % 1).any()
            if is_groups or not is_measurement:
                examples = np.unique(of_groups, return_index=True)[1]
                is_name = len(examples) == len(of_groups) and of_groups.dtype.kind in "OUT"
                found.append(GroupColumn(place, examples, is_groups, is_name))
    return sorted(found, key=lambda each: -len(each.examples))


def _parts(sample: Sample) -> list[Any]:
    return [sample.X, sample.y, *sample.row_params.values()]


def _columns(sample: Sample) -> Iterator[tuple[Place, Any]]:
    """Each column and each pandas index of the sample, with its place."""
    for i, data in enumerate(_parts(sample)):
        if not is_plain_table(data) or len(data.shape) > 2:
            continue
        if len(data.shape) == 2:
            yield from (((i, j), column(data, j)) for j in range(data.shape[1]))
        else:
            yield (i, None), data
        if (index := row_index(data)) is not None:
            yield (i, INDEX), index


@dataclass
class Relabelling:
    """Gives pandas data a unique index, and each of `places` the id of the row's own copy."""

    places: list[Place]

    def __call__(self, sample: Sample, ids: Array, first: int = 0) -> Sample:
        """Change the sample, which the caller owns. The new index counts from `first`."""
        parts = [_reindexed(each, first) for each in _parts(sample)]
        for i, j in self.places:
            part = parts[i]
            if j is None:
                parts[i] = column_like(part, _ids_like(part, ids))
            elif j == INDEX:
                parts[i] = with_index(part, _ids_like(row_index(part), ids))
            else:
                parts[i] = with_column(part, j, _ids_like(column(part, j), ids))

        sample.X, sample.y, *others = parts
        sample.row_params = dict(zip(sample.row_params, others))
        return sample

    def matters(self, sample: Sample) -> bool:
        """Whether it would change anything in this sample."""
        parts = sample.X.parts if isinstance(sample.X, IndependentSamples) else _parts(sample)
        return bool(self.places) or any(row_index(part) is not None for part in parts)


def _ids_like(labels: Any, ids: Array) -> Array:
    """The ids as numbers if the labels that they replace are numbers, and otherwise as text."""
    return ids if np.asarray(labels).dtype.kind in "iuf" else ids.astype(str).astype(object)


def _reindexed(data: Data, first: int) -> Any:
    if isinstance(data, IndependentSamples):
        return IndependentSamples(_reindexed(part, first) for part in data.parts)
    return with_counting_index(data, first)
