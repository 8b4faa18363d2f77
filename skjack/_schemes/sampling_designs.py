"""Sampling designs: strata, several samples, and two-way clusters."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy import sparse

from .._batches import set_numbers
from .._exceptions import format_items
from .._inference.moments import Part, Weighting
from .._sample import IndependentSamples, Sample, Units, encode
from .._sample.containers import as_container
from .._sample.frames import column, column_labels
from .._sample.units import strata_of
from .._typing import CV, Array, Data
from .changes import Changes, indicators
from .replicate_weights import ReplicateWeights, ReplicateWeightsScheme
from .scheme import DeleteOneRow, DeletionScheme, delete_one, hashed
from .splitters import is_auto, make_scheme

_USE_BOOTSTRAP = "Use BootstrapEstimator, which takes the same {}."


def scheme_for_design(cv: CV, sample: Sample, groups: Data, strata: Data) -> DeletionScheme:
    """The scheme that the sampling design decides, or without one the scheme that `cv` asks for."""
    _check_one_design(cv, sample, groups, strata)
    if isinstance(cv, ReplicateWeights):
        return ReplicateWeightsScheme(cv, sample, Units.of(sample))
    if isinstance(sample.X, IndependentSamples):
        return SamplesScheme(Units.of(sample), sample.X.bounds)
    if has_two_columns(groups):
        return TwoWayScheme(sample, as_container(groups, "groups"))
    if strata is not None:
        return _stratified(sample, groups, strata)
    return make_scheme(cv, sample, Units.of(sample, groups))


def _check_one_design(cv: CV, sample: Sample, groups: Data, strata: Data) -> None:
    """Refuse two arguments that each say what a replicate is."""
    is_given = {
        "several samples": isinstance(sample.X, IndependentSamples),
        "strata": strata is not None,
        "two columns of groups": has_two_columns(groups),
        "ReplicateWeights": isinstance(cv, ReplicateWeights),
    }
    names = [name for name in is_given if is_given[name]]
    if not names:
        return

    if groups is not None and names[0] in ("several samples", "ReplicateWeights"):
        names.append("groups")
    if not (cv is None or is_auto(cv) or is_given["ReplicateWeights"]):
        names.append(f"cv={cv!r:.60}")
    if len(names) > 1:
        raise ValueError(
            f"{names[0]} and {names[1]} do not go together: each says what a replicate is. "
            "Leave out one. To delete blocks within strata, give the blocks as groups."
        )


def _stratified(sample: Sample, groups: Data, strata: Data) -> "StratifiedScheme":
    """The scheme that deletes each unit in turn, within its stratum."""
    units = Units.of(sample, groups)
    strata = strata_of(sample, groups, strata)
    members = units.by_stratum(strata)
    if lone_units := [each for each in members if len(each) == 1]:
        labels, codes = encode(strata, "strata", sample.n_rows)
        first_rows = [units.rows(unit)[0] for unit in lone_units]
        raise ValueError(
            f"Stratum {format_items(labels[codes[first_rows]])} has only one {units.noun}, so its "
            "variance is unknown. Merge it with a similar stratum."
        )

    is_weighted = sample.weights is not None or bool(sample.weight_keys)
    return StratifiedScheme(units, np.arange(len(units))[:, None], members, is_weighted)


def first_of_clusters(groups: Data) -> Data:
    """The groups that a model's `fit` gets: of two-way clusters, only the first column."""
    return column(as_container(groups, "groups"), 0) if has_two_columns(groups) else groups


def has_two_columns(groups: Data) -> bool:
    """Whether `groups` gives two ways of clustering."""
    return groups is not None and as_container(groups, "groups").shape[1:] == (2,)


class StratifiedScheme(DeletionScheme):
    """A survey's jackknife, JKn (Rust and Rao, 1996).

    When m of a stratum's n units are deleted, the weights of its others grow by n / (n - m).
    `members` lists the units of each stratum.
    """

    remedy = "Merge the units of each stratum into fewer, larger groups"
    remedy_if_rough = _USE_BOOTSTRAP.format("groups and strata")

    def __init__(
        self, units: Units, deleted: Sequence[Array] | Array, members: list[Array], weighted: bool
    ) -> None:
        plain = DeletionScheme.of_units(units, "", deleted)
        noun = "strata" if len(members) > 1 else "stratum"
        name = f"delete-one in {len(members):,} {noun}"
        super().__init__(units, name, plain.sizes, plain.rows, plain.bounds)
        self.members = members
        self.reweighs = weighted
        self.cells = units.per_row(set_numbers(members))

        # Each row counts as its share of its unit, so this product counts the deleted units.
        row_shares = sparse.diags(1 / units.per_row(units.counts))
        in_strata = row_shares @ indicators(self.cells, len(members))
        self.growth = sparse.csr_array(self.incidence() @ in_strata)
        n_deleted = np.rint(self.growth.data)
        stratum_sizes = np.array([len(each) for each in members])[self.growth.indices]
        self.growth.data = n_deleted / np.maximum(stratum_sizes - n_deleted, 1)

    def deleting(self, deleted: Sequence[Array], name: str) -> DeletionScheme:
        return StratifiedScheme(self.units, deleted, self.members, self.reweighs)

    @property
    def weighting(self) -> Weighting:
        return Weighting("units", self.sizes, [Part(each, len(each)) for each in self.members])

    def resample(self, sample: Sample, replicate: int) -> Sample:
        kept = super().resample(sample, replicate)
        if not self.reweighs:
            return kept
        growth = self.growth[[replicate]].toarray()[0]
        factors = 1 + growth[np.delete(self.cells, self.deleted(replicate))]
        return kept.reweighted(lambda weights: weights * factors)

    def changes(self, replicates: Array) -> Changes:
        if not self.reweighs:
            return Changes(self.incidence(replicates))
        # Replicate -1 is the full sample, in which nothing grows.
        is_replicate = sparse.diags((replicates >= 0).astype(np.float64))
        growth = sparse.csr_array(is_replicate @ self.growth[replicates])
        return Changes(self.incidence(replicates), cells=self.cells, growth=growth)

    def weighted_sums(self, values: Array) -> Array:
        by_row = values.reshape(-1, values.shape[-1]).T
        sums = self.changes(np.arange(self.n_replicates)).deleted_sums(by_row)
        return sums.T.reshape(*values.shape[:-1], -1)

    def digest(self) -> str:
        return f"{super().digest()} {hashed(self.cells)}"


class SamplesScheme(DeleteOneRow):
    """Each sample is a stratum, and has a variance of its own, as in Welch's test."""

    remedy = "Use BootstrapEstimator, whose cost is its n_resamples"
    remedy_if_rough = _USE_BOOTSTRAP.format("samples")

    def __init__(self, units: Units, starts: Array) -> None:
        super().__init__(units)
        self.name = f"delete-one in {len(starts) - 1} samples"
        self.starts = starts.tolist()
        if np.diff(starts).min() < 2:
            raise ValueError(f"Sample {np.diff(starts).argmin()} has fewer than 2 rows. Add some.")

    @property
    def weighting(self) -> Weighting:
        parts = [Part(slice(start, stop), stop - start) for start, stop in pairwise(self.starts)]
        return Weighting("samples", self.sizes, parts)

    def describe(self, replicate: int) -> str:
        number = int(np.searchsorted(self.starts, replicate, "right")) - 1
        return f"The replicate without row {replicate - self.starts[number]} of sample {number}"

    def digest(self) -> str:
        return f"each row of samples {self.starts}"


class TwoWayScheme(DeletionScheme):
    """Two-way clusters, as three jackknives end to end: by each column, and by their pairs.

    The variance of the last is subtracted from that of the other two (Cameron, Gelbach and Miller,
    2011; MacKinnon, Nielsen and Webb, 2024).
    """

    is_partition = False
    remedy = "Use one column of groups, or coarser groups"
    remedy_if_rough = "Use BootstrapEstimator, with the coarser column as its groups."
    noun = "group"

    def __init__(self, sample: Sample, groups: Data) -> None:
        first, second = (Units.of(sample, column(groups, j)) for j in (0, 1))
        assert first.codes is not None and second.codes is not None
        pair_numbers = first.codes * len(second) + second.codes
        distinct, codes = np.unique(pair_numbers, return_inverse=True)
        in_first, in_second = np.divmod(distinct, len(second))
        labels = zip(first.labels[in_first].tolist(), second.labels[in_second].tolist())
        pairs = Units(np.fromiter(labels, dtype=object), codes)

        self.ways = [delete_one(each) for each in (first, second, pairs)]
        self.titles = [str(each) for each in column_labels(groups) or ("first", "second")]
        rows = np.concatenate([way.rows for way in self.ways])
        ends = [way.bounds[1:] + i * sample.n_rows for i, way in enumerate(self.ways)]
        bounds = np.concatenate([[0], *ends])
        super().__init__(pairs, "two-way clusters", np.ones(1, dtype=int), rows, bounds)

    @property
    def weighting(self) -> Weighting:
        counts = [way.n_replicates for way in self.ways]
        bounds = pairwise(np.cumsum([0, *counts]).tolist())
        parts = [
            Part(slice(start, stop), stop - start, sign)
            for (start, stop), sign in zip(bounds, (1, 1, -1))
        ]
        return Weighting("crossed", self.sizes, parts, df=min(counts[:2]) - 1)

    @property
    def description(self) -> str:
        n_first, n_second, n_pairs = (way.n_replicates for way in self.ways)
        return f"two-way clusters, {n_first:,} by {n_second:,} groups with {n_pairs:,} pairs"

    @property
    def labels(self) -> Array:
        of_one_way = [
            f"{title}={label}" for title, way in zip(self.titles, self.ways) for label in way.labels
        ]
        return np.fromiter([*of_one_way, *self.units.labels], dtype=object)

    def describe(self, replicate: int) -> str:
        return f"The replicate without group {self.labels[replicate]}"
