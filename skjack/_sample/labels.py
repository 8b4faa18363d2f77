"""Fresh labels for the rows and groups that a resample holds more than once."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arguments import Array
from .columns import with_column
from .sample import Sample, Several, column, is_pandas

Place = tuple[int, int | None]  # which part of a sample, and which of its columns; -1 is its index


def _parts(sample: Sample) -> list[Any]:
    return [sample.X, sample.y, *sample.row_params.values()]


def group_places(sample: Sample, groups: Array | None) -> list[Place]:
    """Where the sample itself holds the labels of the groups."""
    places = []
    for i, data in enumerate(_parts(sample)):
        dense = groups is not None and (hasattr(data, "to_numpy") or type(data) is np.ndarray)
        if dense and len(data.shape) <= 2:
            each: dict[int | None, Any] = {None: data}
            if len(data.shape) == 2:
                each = {j: column(data, j) for j in range(data.shape[1])}
            for j, values in (each | ({-1: data.index} if is_pandas(data) else {})).items():
                if np.asarray(values).tolist() == np.asarray(groups).tolist():
                    places.append((i, j))
    return places


@dataclass
class Relabelling:
    """Gives pandas data a unique index, and each of `places` the id of the row's own copy."""

    places: list[Place]

    def __call__(self, sample: Sample, ids: Array, first: int = 0) -> Sample:
        """Changes the sample, which the caller owns. The new index counts from `first`."""
        parts = [_reindexed(each, first) for each in _parts(sample)]
        for i, j in self.places:
            old = parts[i].index if j == -1 else parts[i] if j is None else column(parts[i], j)
            new = ids if np.asarray(old).dtype.kind in "iuf" else ids.astype(str).astype(object)
            if j == -1:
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
