"""Make one result from some components of one or more. Each keeps its default interval."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from .._jackknife.default_intervals import IntervalFacts
from .._shifts import Shifts
from .._statistics.layout import Layout
from .._typing import Array
from .curves import JackknifeCurves, on_curves
from .derived_intervals import facts_side_by_side
from .estimates import findings_of_all, most_doubtful_algorithm
from .jackknife import JackknifeMixin, JackknifeResult, jackknife_result
from .records import Caption


def picked(
    result: JackknifeMixin, positions: Array, caption: Caption | None = None
) -> JackknifeResult:
    """These components, with the findings that may concern them, and their caption or a new one."""
    record = result._record
    names = result.statistic_names_[positions].tolist()
    left_out = set(result.statistic_names_) - set(names)
    findings = [
        each
        for each in result.diagnostics_
        if not (each.components and left_out >= {*each.components})
    ]

    def of_picked(deviations: Array | None) -> Array | None:
        return None if deviations is None else deviations[:, positions]

    is_everything = np.array_equal(positions, np.arange(len(result.statistic_names_)))
    shifts = record.moments.shifts
    moments = record.moments if is_everything else result._moments(shifts=shifts[:, positions])
    estimate = np.ravel(result.estimate_)[positions]
    facts = IntervalFacts(
        record.interval().picked(positions),
        between_repeats=of_picked(record.between_repeats),
        over_time=of_picked(record.over_time),
        is_settled=True,
    )
    labels = result.replicate_labels_
    return jackknife_result(
        Shifts(
            Layout.of_names(names),
            estimate,
            moments,
            labels,
            record.deletions.noun,
            result.algorithm_,
        ),
        record.deletions,
        caption or record.caption.picked(positions),
        facts,
        checker=None,
        inherited=findings,
    )


def picked_curves(result: JackknifeCurves, positions: Array) -> JackknifeCurves:
    """The same for components that make up whole curves."""
    narrowed = picked(result, positions)
    numbers = {curve.name: number for number, curve in enumerate(result._curves)}
    kept = np.array([numbers[name] for name in dict.fromkeys(result.curves_[positions])])
    areas = None if result._areas is None else picked(result._areas, kept)
    curves = [result._curves[number] for number in kept]
    return on_curves(narrowed, result.grid_[positions], result.curves_[positions], curves, areas)


def side_by_side(
    results: Sequence[JackknifeMixin], names: list[str], caption: Caption
) -> JackknifeResult:
    """The components of results that have the same deletions, end to end, under new names."""
    first = results[0]
    records = [each._record for each in results]
    # Stacking lines and then turning the table copies each result's shifts in one piece.
    shifts = np.vstack([np.asarray(each.moments.shifts).T for each in records]).T
    dropped = reduce(np.union1d, (each.moments.dropped for each in records))
    moments = replace(first._moments(), shifts=shifts, dropped=dropped)

    deletions = first._record.deletions
    descriptions = dict.fromkeys(each.deletions.description for each in records)
    if len(descriptions) > 1:
        deletions = replace(deletions, description=f"{deletions.description}, or the like")
    estimate = np.concatenate([np.ravel(each.estimate_) for each in results])
    algorithm = most_doubtful_algorithm(results)
    labels = first.replicate_labels_
    return jackknife_result(
        Shifts(Layout.of_names(names), estimate, moments, labels, deletions.noun, algorithm),
        deletions,
        caption,
        facts_side_by_side(records),
        checker=None,
        inherited=findings_of_all(results),
    )
