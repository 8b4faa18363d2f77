"""Replicates as changes to the rows' counts and weights, which is how shortcuts see any scheme."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from .._batches import BATCH_ELEMENTS, batch_slices, positions_by_key, slice_if_in_order
from .._exceptions import Declined
from .._typing import Array, Index, SparseArray

_MAX_LEVEL_COUNTS = 2**27  # A table of this many counts takes 1 GiB.


@dataclass
class Batch:
    """B replicates that delete m rows each. Without `rows`, they change the weight of every row."""

    replicates: Array  # (B,). These are positions in the replicates' `Changes`.
    rows: Array | None  # (B, m)

    def __getitem__(self, which: Index) -> "Batch":
        return Batch(self.replicates[which], None if self.rows is None else self.rows[which])

    def __len__(self) -> int:
        return len(self.replicates)

    def deleted_values(self, values: Array | SparseArray) -> Array:
        """The deleted rows' values, as (B, m, ...). This may be a view, so only read it."""
        assert self.rows is not None
        index = slice_if_in_order(self.rows.ravel())
        if sparse.issparse(values):
            taken = sparse.csr_array(values[index]).toarray()
        else:
            taken = values[index] if isinstance(index, slice) else values.take(index, axis=0)
        return np.asarray(taken.reshape(*self.rows.shape, *values.shape[1:]))


@dataclass
class Changes:
    """How some replicates differ from the full sample.

    A *cell* is a set of rows whose weights grow together, as a stratum's do to make up for a
    deleted unit.
    """

    # (replicates, rows). How much of each row leaves. For deletions this is a sparse array of
    # ones. Otherwise it is dense: in a bootstrap, 1 less the times that the row is drawn.
    gone: Any
    weights_only: bool = False  # Whether every row stays, and only its weight changes.
    cells: Array | None = None  # Each row's cell.
    growth: SparseArray = None  # (replicates, cells). A cell's weights are multiplied by 1 + this.
    max_batch_elements: int = BATCH_ELEMENTS

    def __len__(self) -> int:
        return int(self.gone.shape[0])

    @property
    def is_dense(self) -> bool:
        return not sparse.issparse(self.gone)

    @property
    def of_rows(self) -> "Changes":
        """The changes as a step sees them that is fitted without weights."""
        return Changes(sparse.csr_array(self.gone.shape) if self.weights_only else self.gone)

    def deleted_sums(self, values: Array) -> Array:
        """What each replicate takes from the weighted sum of (rows, ...) values."""
        sums = self.gone @ values
        if self.cells is not None:
            # A cell's growth gives back its share of the rows that are kept.
            cell_sums = indicators(self.cells, self.growth.shape[1]).T @ values
            growth_of_deleted = self.gone.tocoo(copy=True)
            deleted_cells = self.cells[growth_of_deleted.col]
            growth_of_deleted.data = np.ravel(self.growth[growth_of_deleted.row, deleted_cells])
            sums -= self.growth @ cell_sums - growth_of_deleted.tocsr() @ values
        return np.asarray(sums)

    def kept_sums(self, values: Array) -> Array:
        """Each replicate's weighted sum of (rows, ...) values."""
        deleted = self.deleted_sums(values)
        return np.asarray(np.subtract(np.einsum("n...->...", values), deleted, out=deleted))

    def level_counts(self, codes: Array, n_levels: int) -> tuple[Array, Array]:
        """The rows kept of each level, as (patterns, levels), and each replicate's pattern."""
        full_counts = np.bincount(codes, minlength=n_levels)
        gone = self.gone
        pattern = np.arange(len(self))
        if not self.is_dense and (n_deleted := np.diff(gone.indptr)).max() <= 1:
            # With one row deleted there is a pattern for each level, and one for no deletion.
            pattern[:] = n_levels
            pattern[n_deleted > 0] = codes[gone.indices]
            gone = sparse.csr_array(sparse.eye(n_levels + 1, n_levels))
            codes = np.arange(n_levels)

        if gone.shape[0] * n_levels > _MAX_LEVEL_COUNTS:
            raise Declined(f"a column has {n_levels:,} levels")
        deleted_counts = gone @ indicators(codes, n_levels)
        if not self.is_dense:
            deleted_counts = deleted_counts.toarray()
        return full_counts - deleted_counts, pattern

    def kth_kept(self, order: Array, k: Array) -> Array:
        """The place in `order`, a list of rows, of the k-th row that each replicate keeps.

        `k` has a line of ranks for each replicate.
        """
        if self.is_dense:
            counts = np.cumsum(1 - self.gone[:, order], axis=1)
            return np.array([each.searchsorted(ranks + 0.5) for each, ranks in zip(counts, k)])

        n_rows = self.gone.shape[1]
        ranks = np.full(n_rows, 2 * n_rows)  # A row that is not in `order` ranks above all others.
        ranks[order] = np.arange(len(order))
        places = np.empty_like(k)
        for batch in self.batches(k.shape[1]):
            deleted_ranks = np.sort(ranks[batch.rows], axis=1)
            places[batch.replicates] = kth_kept(deleted_ranks, k[batch.replicates])
        return places

    @cached_property
    def _by_size(self) -> list[Batch]:
        """A batch for each number of deleted rows."""
        if self.is_dense:
            return [Batch(np.arange(len(self)), None)]

        starts = self.gone.indptr
        counts = np.diff(starts)
        has_full_sample = counts[0] == 0 and len(counts) > 1
        first = 1 if has_full_sample else 0
        if counts[first:].min() == counts[first:].max():  # The rows are then in order already.
            rows = self.gone.indices.reshape(len(counts) - first, counts[-1])
            others = Batch(np.arange(first, len(counts)), rows)
            return [Batch(np.arange(1), rows[:1, :0]), others] if has_full_sample else [others]

        batches = []
        for replicates in positions_by_key(counts):
            entries = starts[replicates, None] + np.arange(counts[replicates[0]])
            batches.append(Batch(replicates, self.gone.indices[entries]))
        return batches

    def batches(
        self, per_row: int, per_replicate: int = 1, only: Array | None = None
    ) -> Iterator[Batch]:
        """Batches for work that holds so many numbers per deleted row and per replicate.

        `only` is a mask of the replicates to include.
        """
        for same_size in self._by_size:
            if only is not None and not (is_included := only[same_size.replicates]).all():
                same_size = same_size[is_included]
            n_deleted = 0 if same_size.rows is None else same_size.rows.shape[1]
            batch_size = max(1, self.max_batch_elements // (n_deleted * per_row + per_replicate))
            yield from (same_size[part] for part in batch_slices(len(same_size), batch_size))


def indicators(codes: Array, n_levels: int) -> SparseArray:
    """A sparse (rows, levels) array with a 1 at each row's level."""
    entries = np.ones(len(codes)), codes, np.arange(len(codes) + 1)
    return sparse.csr_array(entries, shape=(len(codes), n_levels))


def kth_kept(deleted_ranks: Array, k: Array) -> Array:
    """The ranks of the k-th values that remain, as (B, Q). `deleted_ranks` is sorted by row."""
    # The k-th moves up one place for each deleted rank with at most k kept values before it.
    kept_before = (deleted_ranks - np.arange(deleted_ranks.shape[1]))[:, None, :]
    return np.asarray(k + (kept_before <= k[..., None]).sum(axis=2))
