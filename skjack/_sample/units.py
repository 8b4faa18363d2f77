"""The independent units of a sample: its rows, or its groups."""

from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from .._batches import concatenated_ranges, positions_by_key
from .._exceptions import format_items
from .._typing import Array, Data
from .containers import IndependentSamples, as_container, check_length
from .frames import column_labels, is_missing, label_hashes, row_index
from .sample import Sample


@dataclass
class Units:
    """`labels` names each unit; `codes` gives each row's unit, or is None if rows are units."""

    labels: Array
    codes: Array | None = None

    @classmethod
    def of(cls, sample: Sample, groups: Data = None) -> "Units":
        """The groups in sorted order, or the rows if there are no groups."""
        if groups is None:
            return cls(row_labels(sample))
        labels, codes = encode(groups, "groups", sample.n_rows)
        if len(labels) < 2:
            raise ValueError(
                f"Resampling needs at least 2 groups, and every row is in one group, "
                f"{format_items(labels)}. Leave out `groups` if the rows are independent."
            )
        return cls(labels, codes)

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def noun(self) -> str:
        return "row" if self.codes is None else "group"

    @property
    def n_rows(self) -> int:
        return len(self.labels if self.codes is None else self.codes)

    @cached_property
    def counts(self) -> Array:
        """The number of rows in each unit."""
        return np.ones(len(self), dtype=int) if self.codes is None else np.bincount(self.codes)

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        """The rows in the order of their groups, and where each group starts in that order."""
        assert self.codes is not None
        return np.argsort(self.codes, kind="stable"), np.cumsum(self.counts) - self.counts

    def rows(self, units: Array) -> Array:
        """The rows of these units, unit after unit."""
        if self.codes is None:
            return units
        order, starts = self._sorted
        return order[concatenated_ranges(starts[units], self.counts[units])]

    def copy_ids(self, drawn: Array) -> Array:
        """For each of `rows(drawn)`, an id of its own copy of a unit, unlike a usual label."""
        return np.repeat(np.arange(len(drawn)) + 2 * len(self) + 1, self.counts[drawn])

    def containing(self, rows: Array) -> Array:
        """The distinct units that these rows belong to."""
        return rows if self.codes is None else np.unique(self.codes[rows])

    def per_row(self, values: Array) -> Array:
        """For each row, the value of its unit."""
        return values if self.codes is None else values[self.codes]

    def of_rows(self, rows: Array) -> Array:
        """The unit of each of these rows."""
        return rows if self.codes is None else self.codes[rows]

    def among(self, rows: Array) -> tuple[Array, "Units"]:
        """The units that these rows belong to: by their numbers here, and as those rows' own."""
        codes = self.of_rows(rows)
        if (codes[1:] > codes[:-1]).all():  # Then no unit repeats, which saves a sort.
            return codes, Units(self.labels[codes])
        numbers, own_codes = np.unique(codes, return_inverse=True)
        if len(numbers) == len(rows):
            return codes, Units(self.labels[codes])
        return numbers, Units(self.labels[numbers], own_codes)

    def per_unit(self, values: Array) -> Array | None:
        """Each unit's value, or None if the values vary within a unit."""
        if self.codes is None:
            return values
        order, starts = self._sorted
        first = values[order[starts]]
        return first if np.array_equal(first[self.codes], values) else None

    @property
    def groups(self) -> Array | None:
        """Each row's group label; None if the units are the rows."""
        return None if self.codes is None else self.labels[self.codes]

    def by_stratum(self, strata: Data) -> list[Array]:
        """The units of each stratum."""
        if strata is None:
            return [np.arange(len(self))]
        if np.isscalar(strata):
            name = format_items([strata])[:60].replace("'", '"')
            raise ValueError(
                f"strata must have one entry a row; got {name}, which may be a column's name. For "
                f"a column, pass strata=X[{name}]. For one stratum, pass strata=np.ones(len(X))."
            )

        codes = self.per_unit(encode(strata, "strata", self.n_rows)[1])
        if codes is None:
            raise ValueError(
                "A group has rows in more than one stratum, and groups move as a whole. If their "
                "numbers start again in each stratum, make them unique, as with "
                "groups=frame.groupby(['stratum', 'psu']).ngroup(). To resample inside groups, "
                "pass them as `strata`."
            )
        return positions_by_key(codes)


def strata_of(sample: Sample, groups: Data, strata: Data) -> Any:
    """Each row's stratum. Several samples are a stratum each, and a single number makes one.

    A number that may have been meant as a column's name is left for `by_stratum` to refuse.
    """
    if isinstance(sample.X, IndependentSamples):
        if groups is not None or strata is not None:
            raise ValueError("Several samples take no groups or strata. Put them in one table.")
        return np.repeat(np.arange(len(sample.X.parts)), np.diff(sample.X.bounds))
    is_number = isinstance(strata, Real | np.bool_)
    is_single = is_number and strata not in column_labels(sample.X)
    return np.full(sample.n_rows, strata) if is_single else strata


def _index(sample: Sample) -> Any:
    """The pandas index of X, or else of y, or None."""
    index = row_index(sample.X)
    return row_index(sample.y) if index is None else index


def row_labels(sample: Sample) -> Array:
    """What names each row in a message: its pandas label, or its position."""
    index = _index(sample)
    return np.arange(sample.n_rows) if index is None else np.array(index.to_numpy())


def index_of(sample: Sample) -> Array | None:
    """For a pandas index, a hash of its labels and a hash of their order. Otherwise None."""
    index = _index(sample)
    if index is None:
        return None
    hashes = label_hashes(index)
    odd_numbers = 2 * np.arange(len(hashes), dtype=np.uint64) + np.uint64(1)
    return np.array([hashes.sum(), (hashes * odd_numbers).sum()], dtype=np.uint64)


def encode(labels: Any, name: str, n_rows: int) -> tuple[Array, Array]:
    """The sorted distinct labels, and each row's position among them."""
    labels = as_container(labels, name)
    check_length(name, labels, n_rows)
    if np.prod(labels.shape) != n_rows:
        raise ValueError(f"{name} must have one label a row; got shape {labels.shape}.")
    missing = np.flatnonzero(is_missing(labels))
    if len(missing):
        raise ValueError(
            f"{name} has missing labels (NaN or None) at position {format_items(missing)}. "
            "Drop those rows or give them a label."
        )

    values = np.asarray(labels).ravel()
    # Small whole numbers can be counted, which is quicker than sorting them.
    if values.dtype.kind == "i" and values.min() >= 0 and values.max() < n_rows:
        used = np.bincount(values) > 0
        return np.flatnonzero(used).astype(values.dtype), (np.cumsum(used) - 1)[values]
    try:
        distinct, codes = np.unique(values, return_inverse=True)
    except TypeError as error:
        raise ValueError(
            f"{name} mixes types that cannot be sorted. Convert them to one type, such as str."
        ) from error
    return distinct, codes
