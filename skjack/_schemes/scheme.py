"""What every scheme offers, and the jackknife's: the rows that each replicate deletes."""

import hashlib
from collections.abc import Sequence
from functools import cached_property
from typing import Any, Literal

import numpy as np
from scipy import sparse

from .._batches import concatenated_ranges
from .._exceptions import format_items
from .._inference.moments import Part, Weighting
from .._sample import Sample, Units
from .._typing import Array, SparseArray
from .changes import Changes

MAX_REFITS = 10_000_000  # Even at a millisecond each, more would take hours.
NO_OTHER_SCHEME = "It takes more data, or a smoother statistic."
_NEARLY_HALF = 0.4  # A scheme that deletes this share of the units gains nothing from more.


class Scheme:
    """What the refit engine needs of any scheme: jackknife, bootstrap or permutation."""

    units: Units
    n_replicates: int
    is_dense = True  # Whether a replicate changes a good part of the rows.
    remedy: str  # How to get by with fewer replicates, as a clause for a message.
    failure_remedy = ""  # A sentence on what may keep a replicate from failing.
    is_listed = False  # Whether each replicate deletes rows that are stored.

    @property
    def labels(self) -> Array:
        """What names each replicate."""
        return np.arange(self.n_replicates)

    @property
    def noun(self) -> str:
        """What `labels` names."""
        return "resample"

    @property
    def is_partition(self) -> bool:
        """Whether each row is deleted exactly once."""
        return False

    @property
    def remedy_if_rough(self) -> str:
        """What to do about a statistic that is not smooth, other than what is done already."""
        return NO_OTHER_SCHEME

    def resample(self, sample: Sample, replicate: int) -> Sample:
        """This replicate's own copy of the sample."""
        raise NotImplementedError

    def counts_of(self, replicate: int) -> Array:
        """How often the replicate holds each row."""
        raise NotImplementedError

    def changes(self, replicates: Array) -> Changes:
        """These replicates as a shortcut sees them. Replicate -1 is the full sample."""
        gone = np.zeros((len(replicates), self.units.n_rows))
        for of_replicate, replicate in zip(gone, replicates.tolist()):
            if replicate >= 0:
                np.subtract(1, self.counts_of(replicate), out=of_replicate)
        return Changes(gone)

    def describe(self, replicate: int) -> str:
        """The subject of a sentence about this replicate."""
        raise NotImplementedError

    def digest(self) -> str:
        """A text that is equal for two schemes that make the same replicates."""
        raise NotImplementedError

    def identity(self) -> Any:
        """Everything in the scheme that stored refits depend on."""
        return self.digest()


class DeletionScheme(Scheme):
    """A scheme whose replicates delete rows: replicate r deletes `rows[bounds[r]:bounds[r + 1]]`.

    `sizes` is the number of units that each replicate deletes, of length 1 if all are equal.
    """

    remedy = (
        "Use fewer replicates: cv='quick' takes 25, cv='auto' a few hundred, and cv=100 is 100 "
        "blocks"
    )
    is_listed = True
    reweighs = False  # Whether a replicate also changes the weights of rows that it keeps.
    needs_smoothness = True  # False where so much is deleted that a noisy fit does no harm.
    df: float | None = None  # This is set where overlapping deletions leave fewer than usual.

    def __init__(
        self,
        units: Units,
        name: str,
        sizes: Array,
        rows: Array,
        bounds: Array,
        df: float | None = None,
        needs_smoothness: bool = True,
    ) -> None:
        self.df = df
        self.needs_smoothness = needs_smoothness
        self.units = units
        self.name = name
        self.sizes = sizes[:1] if sizes.min() == sizes.max() else sizes
        self.rows = rows
        self.bounds = bounds
        self.n_replicates = len(bounds) - 1
        self.n_deleted = len(rows)
        # Past an eighth of the rows in each replicate, dense arithmetic is the quicker.
        self.is_dense = len(rows) > max(self.n_replicates / 8, 2) * units.n_rows

    @staticmethod
    def of_units(
        units: Units,
        name: str,
        deleted: Sequence[Array] | Array,
        df: float | None = None,
        needs_smoothness: bool = True,
    ) -> "DeletionScheme":
        """The scheme that deletes these sets of units."""
        if isinstance(deleted, np.ndarray):
            sizes = np.full(len(deleted), deleted.shape[1])
            flat = deleted.ravel()
        else:
            sizes = np.array([len(each) for each in deleted])
            flat = np.concatenate(deleted)
        ends = np.cumsum(units.counts[flat])[np.cumsum(sizes) - 1]
        bounds = np.append(0, ends)
        return DeletionScheme(units, name, sizes, units.rows(flat), bounds, df, needs_smoothness)

    def deleted(self, replicate: int) -> Array:
        """The rows that this replicate deletes."""
        return self.rows[self.bounds[replicate] : self.bounds[replicate + 1]]

    def resample(self, sample: Sample, replicate: int) -> Sample:
        return sample.delete(self.deleted(replicate))

    def counts_of(self, replicate: int) -> Array:
        return 1 - np.bincount(self.deleted(replicate), minlength=self.units.n_rows)

    def changes(self, replicates: Array) -> Changes:
        if self.is_dense:
            return super().changes(replicates)
        return Changes(self.incidence(replicates))

    def incidence(self, replicates: Array | None = None) -> SparseArray:
        """A sparse (replicates, rows) array with a 1 for each deletion. Replicate -1 has none."""
        replicates = np.arange(self.n_replicates) if replicates is None else replicates
        counts = np.where(replicates < 0, 0, self.counts[replicates])
        bounds = np.append(0, np.cumsum(counts))
        entries = np.ones(bounds[-1]), self._rows_of(replicates, counts), bounds
        return sparse.csr_array(entries, shape=(len(replicates), self.units.n_rows))

    def _rows_of(self, replicates: Array, counts: Array) -> Array:
        """The deleted rows of these replicates, end to end."""
        return self.rows[concatenated_ranges(self.bounds[replicates], counts)]

    def describe(self, replicate: int) -> str:
        labels = self.units.labels[self.units.containing(self.deleted(replicate))]
        noun = f"{self.units.noun}s" if len(labels) > 1 else self.units.noun
        return f"The replicate without {noun} {format_items(labels)}"

    @cached_property
    def counts(self) -> Array:
        """The number of rows that each replicate deletes."""
        return np.diff(self.bounds)

    @cached_property
    def is_partition(self) -> bool:
        n_rows = self.units.n_rows
        return len(self.rows) == n_rows and bool(np.bincount(self.rows, minlength=n_rows).all())

    @property
    def weighting(self) -> Weighting:
        """How the replicates make up the variance."""
        kind: Literal["units", "subsets"] = "units" if self.is_partition else "subsets"
        return Weighting(kind, self.sizes, [Part(slice(None), len(self.units))], df=self.df)

    @property
    def remedy_if_rough(self) -> str:
        if self.is_partition:
            return "Use cv=DeleteD(), or BootstrapEstimator."
        if self.sizes.mean() < _NEARLY_HALF * len(self.units):
            return "Delete half of the units in each replicate, or use BootstrapEstimator."
        return "Try BootstrapEstimator."

    def deleting(self, deleted: Sequence[Array], name: str) -> "DeletionScheme":
        """The scheme of the same sampling design that deletes these sets of units."""
        return DeletionScheme.of_units(self.units, name, deleted)

    @property
    def description(self) -> str:
        """The scheme in words, for the title of a summary."""
        units = f"{len(self.units):,} {self.units.noun}s"
        return f"{self.name}, {self.n_replicates:,} replicates of {units}"

    def folds(self) -> Array:
        """In a partition, the replicate that deletes each row."""
        folds = np.empty(len(self.rows), dtype=np.intp)
        folds[self.rows] = np.repeat(np.arange(self.n_replicates), self.counts)
        return folds

    @property
    def labels(self) -> Array:
        """The deleted row or group where there is one, else the replicate's number."""
        if self.noun == "replicate":
            return super().labels
        return self.units.labels[self.units.of_rows(self.rows[self.bounds[:-1]])]

    @cached_property
    def noun(self) -> str:
        return self.units.noun if self.is_listed and self.sizes.max() == 1 else "replicate"

    def digest(self) -> str:
        """Equal for two schemes that delete the same rows in the same order."""
        if np.array_equal(self.rows, np.arange(self.n_replicates)) and self.is_partition:
            return f"each of {self.n_replicates} rows"
        replicates = np.repeat(np.arange(self.n_replicates), self.counts)
        deletions = np.sort(replicates.astype("<i8") * self.units.n_rows + self.rows)
        return f"{len(self.units)} {self.units.n_rows} {hashed(deletions)}"

    def weighted_sums(self, values: Array) -> Array:
        """What each replicate takes from the total of values that are proportional to a weight."""
        return self.sums(values)

    def sums(self, values: Array) -> Array:
        """For each replicate, the sum over its deleted rows, which run along the last axis."""
        return np.add.reduceat(values[..., self.rows], self.bounds[:-1], axis=-1)


class DeleteOneRow(DeletionScheme):
    """Delete-one, where a replicate's number is its row and nothing need be stored."""

    is_partition = True
    is_dense = False

    def __init__(self, units: Units) -> None:
        self.units = units
        self.name = "delete-one"
        self.sizes = np.ones(1, dtype=int)
        self.n_replicates = len(units)
        self.n_deleted = len(units)

    def deleted(self, replicate: int) -> Array:
        return np.array((replicate,))

    def _rows_of(self, replicates: Array, counts: Array) -> Array:
        return replicates[replicates >= 0]

    @cached_property
    def counts(self) -> Array:
        return np.broadcast_to(1, self.n_replicates)

    def folds(self) -> Array:
        return np.arange(self.n_replicates)

    @property
    def labels(self) -> Array:
        return self.units.labels

    def digest(self) -> str:
        return f"each of {self.n_replicates} rows"

    def sums(self, values: Array) -> Array:
        return values


def delete_one(units: Units) -> DeletionScheme:
    """The scheme that deletes each unit in turn."""
    if units.codes is None:
        return DeleteOneRow(units)
    return DeletionScheme.of_units(units, "delete-one-group", np.arange(len(units))[:, None])


def hashed(*parts: Array | None, dtype: str = "<i8") -> str:
    """A hash of arrays that is the same on every machine.

    Stored results hold these hashes, so they belong to the pickles' format.
    """
    digest = hashlib.sha256()
    for part in parts:
        if part is not None:
            digest.update(np.ascontiguousarray(part, dtype).data)
    return digest.hexdigest()
