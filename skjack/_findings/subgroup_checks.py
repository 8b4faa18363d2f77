"""Scores that some subgroup lacks, or that have no standard error there."""

import numpy as np

from .._exceptions import format_items, new_finding
from .._typing import Array
from .shift_checks import Findings


def undefined_scores(
    names: list[str], estimate: Array, se: Array, noun: str, first_problem: str = ""
) -> Findings:
    """The findings for the components that are NaN. `noun` is what a unit is."""
    remedy = "Merge small subgroups in `by`, or use more rows."
    undefined = [names[j] for j in np.flatnonzero(np.isnan(estimate))]
    if undefined:
        cause = f" For the first: {first_problem}." if first_problem else ""
        message = (
            f"The score {format_items(undefined)} is NaN, because it has no value for those rows, "
            f"as when they lack a class, or when none is scored.{cause} {remedy}"
        )
        yield new_finding(message, "absent_component", undefined)

    bare = [names[j] for j in np.flatnonzero(np.isnan(se) & ~np.isnan(estimate))]
    if bare:
        message = (
            f"The score {format_items(bare)} has no standard error, because it has no value once "
            f"a few {noun}s are left out, as when a class has only one {noun}. {remedy}"
        )
        yield new_finding(message, "absent_component", bare)
