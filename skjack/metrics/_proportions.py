"""The result of scores that lie between 0 and 1, and the jackknife of those made from totals."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._arguments import check_memory
from .._batches import BATCH_ELEMENTS, batch_slices
from .._exceptions import JackknifeWarning, format_items, new_finding
from .._inference.default_interval import DefaultInterval
from .._inference.denominators import Denominator
from .._jackknife.default_intervals import IntervalFacts
from .._results.jackknife import JackknifeResult, jackknife_result
from .._results.records import Caption, Deletions
from .._schemes.scheme import DeletionScheme
from .._shifts import Shifts
from .._shortcuts.bounded_scores import BoundedScore
from .._statistics.layout import Layout
from .._typing import Array, FloatOrArray, SparseArray
from ._rows import JudgedRows


class Proportions(NamedTuple):
    """Some scores between 0 and 1. One that a subgroup lacks is NaN."""

    names: list[str]
    estimate: Array
    shifts: Array  # (replicates, components)
    denominators: Array  # (components, 2): the rows in each one's denominator, and their units.

    @classmethod
    def side_by_side(cls, parts: list["Proportions"]) -> "Proportions":
        """Several sets of scores from the same replicates."""
        if len(parts) == 1:
            return parts[0]
        names, estimates, shifts, denominators = zip(*parts)
        all_names = [name for own in names for name in own]
        return cls(all_names, np.hstack(estimates), np.hstack(shifts), np.vstack(denominators))


def totals_by_unit(rows: JudgedRows, cells: list[Array], n_cells: int) -> SparseArray:
    """The weight that each unit has in each cell, as (units, subgroups * cells).

    Each array of `cells` gives every row a cell to count in, or -1 for none.
    """
    units = rows.units.per_row(np.arange(len(rows.units)))
    parts = []
    for of_rows in cells:
        counted = np.flatnonzero((of_rows >= 0) & (rows.subgroups >= 0))
        columns = rows.subgroups[counted] * n_cells + of_rows[counted]
        parts.append((rows.weights[counted], units[counted], columns))
    weights, lines, columns = map(np.concatenate, zip(*parts))
    shape = len(rows.units), len(rows.subgroup_names) * n_cells
    return sparse.csr_array((weights, (lines, columns)), shape=shape)


def without_each_unit(
    function: Callable[[Array], Array], by_unit: SparseArray
) -> tuple[Array, Array]:
    """A function of the cells' totals, and its shift when each unit's share is taken from them.

    The function maps (replicates, cells) to (replicates, components).
    """
    totals = by_unit.sum(axis=0)
    estimate = function(totals[None])[0]
    n_units = by_unit.shape[0]
    what = f"{len(estimate):,} scores of {n_units:,} rows or groups"
    check_memory(10 * n_units * len(estimate), what, "Use fewer labels, bins or subgroups.")

    shifts = np.empty((n_units, len(estimate)))
    for batch in batch_slices(n_units, BATCH_ELEMENTS // len(totals) + 1):
        kept = totals - by_unit[batch].toarray()
        kept[kept < 1e-12 * totals] = 0  # Only rounding is left of a cell that has lost its rows.
        np.subtract(function(kept), estimate, out=shifts[batch])
    return estimate, shifts


def ratio_or_zero(numerator: Array, denominator: Array) -> Array:
    """As in scikit-learn, 0 / 0 counts as 0."""
    return np.asarray(numerator / np.where(denominator > 0, denominator, np.inf))


def result_of(
    proportions: Proportions,
    rows: JudgedRows,
    scheme: DeletionScheme,
    caption: Caption,
    findings: Iterable[JackknifeWarning] = (),
    jumps: FloatOrArray = 0.0,
) -> JackknifeResult:
    """The result, whose default intervals are Wilson's.

    Those hold where a proportion is 0 or 1, or rests on few rows, so the shifts need no checks.
    For a curve, `jumps` is how far one row can move each point.
    """
    layout = Layout.of_names(proportions.names)
    shifts = Shifts.of(layout, proportions.estimate, proportions.shifts, scheme)
    plain = DefaultInterval.plain(shifts.moments.se, shifts.moments.df)
    scores = {
        position: BoundedScore("wilson", Denominator(*counts), 0)
        for position, counts in enumerate(proportions.denominators)
    }
    return jackknife_result(
        shifts,
        Deletions.of(scheme, rows.sample).of_truth(rows.y_true),
        replace(caption, notes=(*rows.call.subgroups.notes, *caption.notes)),
        IntervalFacts(replace(plain, jumps=jumps), scores, len(rows.units)),
        checker=None,
        findings=findings,
    )


def lacking_class(
    subgroups: list[str], components: list[str], has_subgroups: bool = True
) -> list[JackknifeWarning]:
    """The finding for subgroups that lack a class, if there are any."""
    if not subgroups:
        return []
    message = (
        f"The subgroup {format_items(subgroups)} lacks a class, so the results that need it are "
        "NaN. Merge it with another subgroup in `by`, or use more rows."
    )
    if not has_subgroups:
        message = (
            f"The curve of {format_items(subgroups)} is NaN, because no row has that class, or "
            "every row does. Use more rows."
        )
    return [new_finding(message, "absent_component", components)]
