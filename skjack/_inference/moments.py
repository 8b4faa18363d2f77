"""The jackknife's bias, pseudovalues and covariance.

One set of formulas serves every scheme. With h = units / deleted units, it is the delete-one
jackknife (Quenouille, 1956; Tukey, 1958), delete-d (Shao and Wu, 1989), and the weighted form
for unequal blocks (Busing, Meijer and van der Leeden, 1999). A variance is a sum of squared,
centred shifts, each with its coefficient, over one or more parts.

Replicate r of R deletes m[r] units, and has the shift d[r] from the estimate. Then

    pseudovalue[r] = estimate - (h[r] - 1) d[r]
    bias           = sum(m[r] (h[r] - 1) d[r]) / sum(m[r])
    variance       = sum((h[r] - 1) / R * (d[r] - bias / (h[r] - 1))**2)

With center="estimate", the bias is left out of the variance.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from .._arguments import check_memory
from .._batches import BATCH_ELEMENTS, batch_slices
from .._typing import Array, Center, FloatOrArray
from .compact_shifts import CompactShifts, independent_difference, sums_of

# The square of a number beyond about 1e±140 is near the end of float64's range.
_MIN_VARIANCE = 1e-280
_MAX_VARIANCE = 1e280
_LIMITED_KINDS = ("crossed", "weights", "subsets")  # The most limited one comes first.


@dataclass
class Part:
    """Replicates that are centred together: all of them, a stratum, or one way of clustering."""

    replicates: slice | Array
    n_units: int
    sign: int = 1
    sample: int = 0  # Which sample it belongs to, if the weighting has `sample_dfs`.


@dataclass
class Weighting:
    """What a scheme tells the formulas.

    `kind` is "units" if each unit is deleted once, "samples" if the parts are also independent
    samples, "subsets" if deletions overlap, "crossed" for two-way clusters, and "weights" for
    replicate weights.
    """

    kind: Literal["units", "samples", "subsets", "crossed", "weights"]
    sizes: Array  # The units that each replicate deletes, with one entry if all are equal.
    parts: list[Part]
    coefficients: Array | None = None  # These replace (h - 1) / R, if they are given.
    df: float | None = None  # The degrees of freedom, if the sampling design sets them.
    # For a difference of results from other rows, the degrees of freedom of each sample.
    sample_dfs: Array | None = None

    @classmethod
    def given(cls, coefficients: Array, df: float | None = None) -> "Weighting":
        """The weighting of replicates that delete nothing, and have coefficients of their own."""
        # Deleting one of two units has h - 1 = 1, which leaves the shifts as they are.
        return cls("weights", np.ones(1, dtype=int), [Part(slice(None), 2)], coefficients, df)

    @property
    def is_separate(self) -> bool:
        """Whether the pseudovalues are about independent."""
        return self.kind in ("units", "samples")


class _CentredPart:
    """The kept replicates of one part, summed in batches that stay in the processor's cache.

    `factor` and `scale` have one line for each replicate, or a single line if all are equal.
    """

    def __init__(self, moments: "Moments", part: Part, shifts: Array) -> None:
        kept = part.replicates
        if len(moments.dropped):
            kept = np.arange(len(moments.shifts))[kept]
            kept = kept[~np.isin(kept, moments.dropped)]
        self.replicates = kept
        self.shifts = shifts[kept]
        self.sign = part.sign
        n_kept, n_components = self.shifts.shape
        self.df = min(part.n_units, n_kept) - 1
        # With three batches or more, their sums also show where a large shift can be.
        self.batch_size = min(BATCH_ELEMENTS // (n_components + 1), max(n_kept // 3, 200)) + 1

        sizes = moments.weighting.sizes
        sizes = sizes if len(sizes) == 1 else sizes[kept]
        self.factor = ((part.n_units - sizes) / sizes)[:, None]  # This is h - 1.
        self.largest_factor = float(self.factor.max())
        if len(sizes) == 1:
            self.bias = self.factor[0] * self._total() / n_kept
        else:
            self.bias = (sizes * self.factor[:, 0]) @ self.shifts / sizes.sum()
        self.offset = self.bias if moments.center == "mean" else np.zeros_like(self.bias)

        given = moments.weighting.coefficients
        if given is None:
            self.scale = np.sqrt(self.factor / n_kept)
        else:  # The kept replicates make up for the coefficients of those that were dropped.
            total = given[part.replicates].sum()
            self.scale = np.sqrt(given[kept, None] * total / given[kept].sum())
        self.squares = self._sums_of_squares()

    def _total(self) -> Array:
        """The sum of each component's shifts."""
        _, sums, _ = self._raw_sums
        return np.asarray(sums.sum(axis=0))

    @cached_property
    def _raw_sums(self) -> tuple[Array, Array, Array]:
        """Each batch's length, its sum of the shifts, and its sum of their squares."""
        batches = [self.shifts[rows] for rows in batch_slices(len(self.shifts), self.batch_size)]
        lengths = np.array([[len(batch)] for batch in batches])
        both = np.array(
            [(np.einsum("rk->k", batch), np.einsum("rk,rk->k", batch, batch)) for batch in batches]
        )
        return lengths, both[:, 0], both[:, 1]

    def _sums_of_squares(self) -> Array:
        """Each batch's sum of squared deviations, of shape (batches, components)."""
        if len(self.scale) == 1:
            lengths, sums, squares = self._raw_sums
            centre = self.offset / self.factor[0]
            total = squares.sum(axis=0)
            # If the mean shift is small next to their spread, taking it out later cancels nothing.
            is_safe = (2 * len(self.shifts) * centre**2 <= total) & (total < np.inf)
            if is_safe.all():
                centred = squares - centre * (2 * sums - lengths * centre)
                return np.asarray(centred * self.scale**2)
        return np.array([np.einsum("rk,rk->k", batch, batch) for batch in self.batches()])

    def deviations(self, rows: slice = slice(None)) -> Array:
        """The centred shifts, scaled so that their squares sum to this part's variance."""
        factor = self.factor if len(self.factor) == 1 else self.factor[rows]
        deviations: Array = self.shifts[rows] - self.offset / factor
        deviations *= self.scale if len(self.scale) == 1 else self.scale[rows]
        return deviations

    def batches(self) -> Iterator[Array]:
        """The deviations, a batch of replicates at a time."""
        return map(self.deviations, batch_slices(len(self.shifts), self.batch_size))

    def products(self) -> Iterator[Array]:
        """Matrices that add up to the deviations' sums of products, for each pair of components."""
        batch_size = max(self.batch_size, self.shifts.shape[1])
        for rows in batch_slices(len(self.shifts), batch_size):
            deviations = self.deviations(rows)
            yield deviations.T @ deviations

    def higher_powers(self, unit: Array) -> Iterator[tuple[Array, Array]]:
        """Pairs that add up to the sums of the third and fourth powers of deviations / unit."""
        for batch in self.batches():
            batch /= unit
            squares = batch * batch
            yield np.einsum("rk,rk->k", squares, batch), np.einsum("rk,rk->k", squares, squares)

    def beyond(self, thresholds: Array) -> Iterator[tuple[Array, Array]]:
        """The positions and components of the deviations that exceed their thresholds."""
        batch_numbers = {0}
        if len(self.squares) > 1:  # A batch whose sum of squares is small can hold none.
            batch_numbers = set(np.nonzero(self.squares >= thresholds**2)[0].tolist())
        for number in batch_numbers:
            start = number * self.batch_size
            deviations = self.deviations(slice(start, start + self.batch_size))
            positions, components = np.nonzero(np.abs(deviations) > thresholds)
            yield start + positions, components


class _CompactPart(_CentredPart):
    """The same sums from `CompactShifts`, of replicates that all delete as many units."""

    shifts: Any

    @property
    def centre(self) -> Array:
        return np.asarray(self.offset / self.factor[0])

    def _sums(self, power: int, unit: FloatOrArray) -> Array:
        """The sums of this power of the deviations over `unit`."""

        def term(shifts: Array, centre: float, scale: float) -> Array:
            return np.asarray(math.prod([(shifts - centre) * scale] * power))

        scales = np.broadcast_to(self.scale[0] / unit, self.centre.shape)
        return sums_of(term, self.shifts, self.centre, scales)

    def _total(self) -> Array:
        return sums_of(np.positive, self.shifts)

    def _sums_of_squares(self) -> Array:
        return self._sums(2, 1.0)[None]

    def products(self) -> Iterator[Array]:
        table = self.shifts.table
        raw = (table.T @ table.multiply(self.shifts.counts[:, None])).toarray()
        of_centre = np.outer(self.centre, self._total() - len(self.shifts) * self.centre / 2)
        yield (raw - of_centre - of_centre.T) * self.scale**2

    def higher_powers(self, unit: Array) -> Iterator[tuple[Array, Array]]:
        yield self._sums(3, unit), self._sums(4, unit)

    def beyond(self, thresholds: Array) -> Iterator[tuple[Array, Array]]:
        for component, centre in enumerate(self.centre):
            values, lines = self.shifts.stored(component)
            is_large = np.abs(values - centre) * self.scale[0] > thresholds[component]
            if is_large.any():
                positions = np.flatnonzero(np.isin(self.shifts.lines, lines[is_large]))
                yield positions, np.full(len(positions), component)


@dataclass
class Moments:
    """The bias, variance and pseudovalues that follow from the replicates' shifts."""

    shifts: Array  # (replicates, components). Each replicate less the estimate.
    weighting: Weighting
    center: Center = "mean"
    dropped: Array = field(default_factory=lambda: np.empty(0, dtype=np.intp))

    @cached_property
    def _parts(self) -> list[_CentredPart]:
        weighting = self.weighting
        is_even = len(weighting.sizes) == 1 and weighting.coefficients is None
        with np.errstate(over="ignore", under="ignore"):
            if is_even and isinstance(self.shifts, CompactShifts):
                return [_CompactPart(self, part, self.shifts) for part in weighting.parts]
            shifts = np.asarray(self.shifts)
            return [_CentredPart(self, part, shifts) for part in weighting.parts]

    @property
    def n_kept(self) -> int:
        return len(self.shifts) - len(self.dropped)

    @property
    def factor(self) -> float:
        """The largest h - 1: how much the formulas magnify an error in a shift."""
        return max(part.largest_factor for part in self._parts)

    @property
    def has_bias(self) -> bool:
        """Whether the scheme defines a bias, and with it pseudovalues."""
        return self.weighting.kind not in ("crossed", "weights")

    @cached_property
    def bias(self) -> Array:
        if not self.has_bias:
            return np.full(self.shifts.shape[1], np.nan)
        return np.asarray(np.sum([part.bias for part in self._parts], axis=0))

    def pseudovalues(self, estimate: Array) -> Array:
        """The estimate less h - 1 times each shift. A dropped replicate has NaN."""
        values = np.full(self.shifts.shape, np.nan)
        if self.has_bias:
            for part in self._parts:
                values[part.replicates] = estimate - part.factor * part.shifts
        return values

    def deviations(self) -> Array:
        """The kept replicates' centred shifts, scaled so that their squares sum to the variance."""
        return np.concatenate([part.deviations() for part in self._parts])

    @cached_property
    def _variances(self) -> Array:
        """What each part adds to the variance, of shape (parts, components)."""
        return np.array([part.sign * part.squares.sum(axis=0) for part in self._parts])

    @cached_property
    def se(self) -> Array:
        variance = self._variances[0]
        if self.weighting.sample_dfs is not None:
            variance = self._variances_of_samples.sum(axis=0)
        elif len(self._variances) > 1:
            variance = _total_of(self._variances)
        se: Array = np.sqrt(variance)
        is_extreme = (variance < _MIN_VARIANCE) | (variance > _MAX_VARIANCE)
        if isinstance(self.shifts, CompactShifts):  # There is no need to unpack mere zeros.
            is_extreme[is_extreme] = sums_of(np.abs, self.shifts[:, is_extreme]) > 0
        if np.count_nonzero(is_extreme) and self.weighting.kind != "crossed":
            batches = [batch[:, is_extreme] for part in self._parts for batch in part.batches()]
            se[is_extreme] = np.hypot.reduce(np.concatenate(batches))
        return se

    def covariance(self) -> Array:
        """The covariance matrix of the components, whose diagonal is `se` squared."""
        n_components = self.shifts.shape[1]
        what = f"The covariance of {n_components:,} components"
        remedy = "Pick the components that you need with `derive` first."
        check_memory(16 * n_components**2, what, remedy)

        matrix = np.zeros((n_components, n_components))
        for part in self._parts:
            for product in part.products():
                product *= part.sign
                matrix += product
        np.fill_diagonal(matrix, self.se**2)
        return _positive_semidefinite(matrix) if self.weighting.kind == "crossed" else matrix

    @cached_property
    def df(self) -> FloatOrArray:
        """The degrees of freedom: those of the sampling design, or the sum over the parts.

        Independent samples have Welch's (1947), for each component: 1 / sum(share**2 / df), over
        each sample's share of the variance.
        """
        _, dfs = self._samples
        if len(dfs) == 1 and self.weighting.kind != "samples":
            return dfs[0]
        variances = self._variances_of_samples
        with np.errstate(invalid="ignore"):
            shares = variances / variances.sum(axis=0)
        welch = 1 / (1 / np.array(dfs) @ shares**2)
        return np.asarray(np.nan_to_num(welch, nan=sum(dfs)))

    @cached_property
    def _samples(self) -> tuple[list[int], list[float]]:
        """The independent sample that each part belongs to, and the samples' degrees of freedom."""
        weighting = self.weighting
        part_dfs: list[float] = [part.df for part in self._parts]
        if weighting.sample_dfs is not None:
            return [part.sample for part in weighting.parts], weighting.sample_dfs.tolist()
        if weighting.kind == "samples":
            return list(range(len(part_dfs))), part_dfs
        return [0] * len(part_dfs), [weighting.df or sum(part_dfs)]

    @property
    def _variances_of_samples(self) -> Array:
        numbers, dfs = self._samples
        return np.array([_total_of(self._variances[np.equal(numbers, i)]) for i in range(len(dfs))])

    def less_independent(self, other: "Moments") -> "Moments":
        """The moments of this statistic less one of other rows. Its replicates follow these."""
        n_own = len(self.shifts)
        n_samples = len(self._samples[1])
        parts = [*self._moved_parts(0, 0), *other._moved_parts(n_own, n_samples)]

        both = self, other
        sizes = self.weighting.sizes
        if len(sizes) > 1 or not np.array_equal(sizes, other.weighting.sizes):
            sizes = np.hstack([np.resize(each.weighting.sizes, len(each.shifts)) for each in both])
        coefficients = None
        if any(each.weighting.coefficients is not None for each in both):
            coefficients = np.hstack([each._coefficients() for each in both])

        # The difference lacks whatever either lacks: a bias, or pseudovalues that are independent.
        kinds = {each.weighting.kind for each in both}
        kind: Any = next((each for each in _LIMITED_KINDS if each in kinds), "samples")
        dfs = np.array([*self._samples[1], *other._samples[1]], dtype=float)
        return Moments(
            independent_difference(self.shifts, other.shifts),
            Weighting(kind, sizes, parts, coefficients, sample_dfs=dfs),
            self.center,
            np.append(self.dropped, n_own + other.dropped),
        )

    def _moved_parts(self, first_replicate: int, first_sample: int) -> Iterator[Part]:
        """The parts, with their replicates and samples counted from these numbers."""
        for part, sample in zip(self.weighting.parts, self._samples[0]):
            replicates = part.replicates
            if isinstance(replicates, slice):
                start, stop, _ = replicates.indices(len(self.shifts))
                replicates = slice(first_replicate + start, first_replicate + stop)
            else:
                replicates = first_replicate + replicates
            yield replace(part, replicates=replicates, sample=first_sample + sample)

    def _coefficients(self) -> Array:
        """What multiplies each replicate's squared, centred shift. A dropped one has 0."""
        coefficients = np.zeros(len(self.shifts))
        for part in self._parts:
            coefficients[part.replicates] = part.scale[:, 0] ** 2
        return coefficients

    def skew_and_kurtosis(self) -> tuple[Array, Array]:
        """The sums of the third and fourth powers of the pseudovalues' deviations, in se."""
        third, fourth = np.zeros((2, self.shifts.shape[1]))
        # A pseudovalue deviates in the opposite direction to its shift.
        unit = -np.where(self.se > 0, self.se, np.inf)
        for part in self._parts:
            for of_cubes, of_fourth_powers in part.higher_powers(unit):
                third += of_cubes
                fourth += of_fourth_powers
        return third, fourth

    def beyond(self, thresholds: Array) -> list[tuple[int, int]]:
        """The replicate and component of each deviation that exceeds its component's threshold."""
        found: list[tuple[int, int]] = []
        for part in self._parts:
            for positions, components in part.beyond(thresholds):
                if len(positions):
                    replicates = np.arange(len(self.shifts))[part.replicates]
                    found += zip(replicates[positions], components)
        return found


def _total_of(variances: Array) -> Array:
    """The variance of one sample, from the (parts, components) that its parts add."""
    # With two-way clusters the sum can fall below a one-way variance, and even below 0.
    return np.asarray(np.maximum(variances.sum(axis=0), variances.max(axis=0)))


def _positive_semidefinite(matrix: Array) -> Array:
    """A true covariance matrix with the same diagonal, for one that came from a subtraction.

    Negative eigenvalues are set to 0 (Cameron, Gelbach and Miller, 2011). That is done to the
    correlations, so that the components' units do not matter, and the diagonal is then restored.
    """
    varying = np.flatnonzero(np.diag(matrix) > 0)
    block = np.ix_(varying, varying)
    se = np.sqrt(np.diag(matrix)[varying])
    eigenvalues, vectors = np.linalg.eigh(matrix[block] / np.outer(se, se))
    if np.all(eigenvalues >= 0):
        return matrix

    root = vectors * np.sqrt(eigenvalues.clip(0))
    root *= (se / np.linalg.norm(root, axis=1))[:, None]
    matrix[block] = root @ root.T
    return matrix
