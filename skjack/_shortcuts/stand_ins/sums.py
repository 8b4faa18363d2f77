"""Reductions that are built from sums, for deleted rows and groups alike.

Each takes the rows, their float64 values with the rows on the last axis, and weights or None.
"""

from typing import Any

import numpy as np

from ..._batches import batch_slices
from ..._sample.frames import dtypes_of
from ..._typing import Array
from .replicated import Replicated, largest_of
from .rows import Mixed, Rows

_MAX_ELEMENTS = 2**29  # One table of this many values takes 4 GiB.
_MAX_ELEMENTS_AT_ONCE = 2**22


def epsilon(rows: Rows) -> float:
    """The precision in which NumPy itself would reduce these rows."""
    narrowest = min((each.itemsize for each in dtypes_of(rows.data) if each.kind == "f"), default=8)
    return float(np.finfo(f"f{min(narrowest, 8)}").eps)


def check_size(rows: Rows, n_components: int) -> None:
    """Decline if so many components for each row would not fit in memory."""
    scheme = rows.trace.scheme
    if n_components * max(scheme.units.n_rows, scheme.n_deleted) > _MAX_ELEMENTS:
        rows.trace.decline("would need too much memory for all replicates at once")


def total(rows: Rows, values: Array, weights: Array | None = None) -> Replicated:
    """The sum. A replicate's shift is minus the sum of the rows that it deletes."""
    values = values if weights is None else values * weights
    noise = epsilon(rows) * np.abs(values).sum(axis=-1)
    return Replicated(rows.trace, values.sum(axis=-1), -rows.deleted(values), noise).checked()


def count(rows: Rows, weights: Array | None) -> Replicated:
    """The number of rows, or their total weight."""
    return rows.count_().checked() if weights is None else total(rows, weights)


def centred(values: Array, weights: Array | None) -> tuple[Array, Array]:
    """The mean, and the values less the mean. A second pass removes the first's rounding."""
    weight = values.shape[-1] if weights is None else weights.sum(axis=-1, keepdims=True)

    def average(numbers: Array) -> Array:
        weighted = numbers if weights is None else numbers * weights
        return np.asarray(weighted.sum(axis=-1, keepdims=True) / weight)

    centre = average(values)
    deviations = values - centre
    rest = average(deviations)
    deviations -= rest
    return (centre + rest)[..., 0], deviations


def mean(rows: Rows, values: Array, weights: Array | None = None) -> Replicated:
    """The mean. A replicate's shift is minus its deleted deviations, over the weight it keeps."""
    centre, deviations = centred(values, weights)
    n = count(rows, weights)
    deleted = rows.deleted(deviations if weights is None else deviations * weights)
    noise = epsilon(rows) * largest_of(values)
    shifts = np.divide(deleted, -n.base[..., None] - n.shifts, out=deleted)
    return Replicated(rows.trace, centre, shifts, noise).checked()


def covariance(
    rows: Rows, values: Array, weights: Array | None, ddof: Any, *, paired: bool
) -> Replicated:
    """The variance of each component, or with `paired` their covariance matrix."""

    def product(a: Array, b: Array) -> Array:
        return a[:, None] * b[None] if paired else a * b

    check_size(rows, len(values) ** 2 if paired else 1)
    centre, deviations = centred(values, weights)
    weighted = deviations if weights is None else deviations * weights
    n = count(rows, weights)
    unit = epsilon(rows)

    # The sum of squares loses the deleted rows' own, and what the mean's move explains.
    if weights is None and rows.deleted(deviations) is deviations:
        # With one row deleted, both are multiples of that row's square.
        shifts = (
            product(deviations, deviations) if paired else np.square(deviations, out=deviations)
        )
        base = shifts.sum(axis=-1)
        shifts *= -1 - 1 / (n.base[..., None] + n.shifts)
    else:
        squares = product(weighted, deviations)
        deleted = rows.deleted(weighted)
        shifts = product(deleted, deleted)
        base = squares.sum(axis=-1)
        shifts /= -(n.base[..., None] + n.shifts)
        shifts -= rows.deleted(squares)

    spread = np.sqrt(np.diagonal(base) if paired else base)
    offset = 8 * unit * np.abs(centre)
    noise = unit * product(spread, spread) + n.base * product(offset, offset)

    divisor = n.base - ddof
    if (divisor <= 0).any():
        rows.trace.decline("takes the variance of too few rows")
    kept_divisor = divisor[..., None] + n.shifts
    rows.trace.require_refit(kept_divisor <= 0)
    shifts -= (base / divisor)[..., None] * n.shifts
    shifts /= kept_divisor
    return Replicated(rows.trace, base / divisor, shifts, noise / divisor).checked()


def correlation(rows: Rows, values: Array) -> Replicated:
    """The correlation matrix, whose diagonal is exactly 1 in every replicate."""
    matrix: Any = covariance(rows, values, None, 0, paired=True)
    spread = np.sqrt(matrix.rearranged(np.diagonal))
    result = Replicated(rows.trace, matrix.base.copy(), matrix.shifts, matrix.noise)
    # A large matrix is divided a few lines at a time, in place, since its shifts fill the memory.
    for lines in batch_slices(len(values), _MAX_ELEMENTS_AT_ONCE // matrix.shifts[0].size + 1):
        part = matrix[lines] / (spread[lines][:, None] * spread[None])
        result.base[lines] = part.base
        result.shifts[lines] = part.shifts
        result.noise[lines] = part.noise

    diagonal = np.diag_indices(len(values))
    result.base[diagonal] = 1
    result.shifts[diagonal] = 0
    return result


def mixed_total(mixed: Mixed) -> Replicated:
    """The sum over the rows of a polynomial in replicated values."""
    rows = mixed.rows
    trace = mixed.trace
    shape = np.broadcast_shapes(rows.data.shape, *map(np.shape, mixed.terms.values()))
    sums = {
        key: total(rows, np.moveaxis(np.broadcast_to(1.0 * coefficient, shape), 0, -1).copy())
        for key, coefficient in mixed.terms.items()
    }

    plain = sums.pop(())
    shifts = plain.shifts
    summed_sizes = np.zeros(1)
    noise = plain.noise
    roughness = plain.roughness
    for key, part in sums.items():
        term = part.base[..., None] + part.shifts
        for factor in (mixed.factors[each] for each in key):
            term = term * factor.shifts
            roughness = np.maximum(roughness, factor.roughness)
        shifts = shifts + term
        summed_sizes = summed_sizes + np.abs(term)
        if len(key) == 1:
            noise = noise + factor.noise * part.noise / epsilon(rows)

    # Terms that are far larger than their sum have cancelled.
    trace.require_refit(summed_sizes > 1e4 * np.abs(plain.base[..., None] + shifts))
    return Replicated(trace, plain.base, shifts, noise, roughness).checked()
