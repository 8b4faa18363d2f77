"""What the folds' scores of each subgroup add to a cross-validation's result."""

import numpy as np

from .._exceptions import format_items
from .._inference.small_subgroups import SubgroupSizes
from .._shortcuts.bounded_scores import class_sizes
from .._statistics.known_metrics import limits_of_scorer
from .._typing import Array
from .fits import FoldFits


def tested_rows(plan: FoldFits, subgroup: int | None) -> Array:
    """The rows of a subgroup that some fold tests, or all such rows for None."""
    rows = np.unique(np.concatenate(plan.folds.tests))
    return (
        rows
        if plan.subgroups is None or subgroup is None
        else rows[plan.subgroups[rows] == subgroup]
    )


def smallest_class(plan: FoldFits, rows: Array) -> int:
    """The fewest units that any of these rows' classes has."""
    codes = plan.folds.units.codes
    y = np.asarray(plan.sample.y)[rows]
    return int(class_sizes(y, None if codes is None else codes[rows]).min())


def subgroup_sizes(plan: FoldFits, names: list[str], n_subgroups: int) -> SubgroupSizes:
    """Those of a result that has the scores with these names in one subgroup after another."""
    assert plan.subgroups is not None
    units = plan.folds.units
    rows = tested_rows(plan, None)
    has_classes = plan.folds.classifier and plan.sample.has_one_y
    classes = (
        np.unique(np.asarray(plan.sample.y)[rows], return_inverse=True)[1] if has_classes else None
    )

    scorers = plan.candidates.scoring_of(plan.candidates.estimator).scorers
    limits = np.transpose([limits_of_scorer(scorers.get(name)) for name in names])
    return SubgroupSizes.of(
        plan.subgroups[rows], n_subgroups, units.of_rows(rows), classes, limits, False
    )


def notes_on_skipped_folds(names: list[str], has_skipped: list[bool]) -> list[str]:
    """A note on the components that have no value in some fold that tests their subgroup."""
    skipping = [name for name, has in zip(names, has_skipped) if has]
    if not skipping:
        return []
    return [
        f"The score {format_items(skipping)} has no value in some folds, as when their rows of "
        "that subgroup lack a class. It is the mean over the other folds."
    ]
