"""The step over which a number's effect is measured, and the two values that each row gets."""

from typing import NamedTuple

import numpy as np

from .._sample.frames import as_floats, numbers_like
from .._sample.named_columns import Column
from .._statistics.variations import Contrast, Variation
from .._typing import Array

# In standard deviations. A central difference over this step is the derivative to about 1e-8.
_DERIVATIVE_STEP = 1e-4
_MAX_ROUNDING = 1e-3  # As a share of the step. A dtype that rounds more gives way to float64.

# These were set on public tables. benchmarks/coverage/README.md says how often a step changes.
_MIN_INFLATION = 1.5  # Wild values matter if they multiply the standard deviation by this.
_MAX_WILD_SHARE = 0.03
_MAX_SHARE_OF_ONE_WILD_VALUE = 0.1  # A code such as 9999 may be in many rows.
_N_TAIL_ROWS = 20
_MIN_TAIL_ROWS = 4
_MIN_RATIO = 4  # A wild value is at least so many times as far out as any other.
_MAX_CHANCE = 1 / 300


class Step(NamedTuple):
    """How far one column is moved."""

    size: float
    wild_values: Array  # Those that were kept from setting the size. Their rows are not moved.
    variation: Variation


def step_along(column: Column, given: float | None) -> Step:
    """The step of this size, of one standard deviation for None, or a tiny one for 0."""
    wild = np.empty(0) if given else wild_values(column)
    tame = column.without(wild) if len(wild) else column
    spread = float(tame.numbers[~np.isnan(tame.numbers)].std(ddof=1))
    if given is None:
        size = max(round(spread), 1) if tame.is_whole else spread
        return Step(size, wild, _moved_by(tame, size, _MAX_ROUNDING * size))
    if given == 0:  # So tiny a step would be lost in float32.
        size = _DERIVATIVE_STEP * spread
        return Step(size, np.empty(0), _moved_by(column, size, tolerance=None))
    return Step(given, wild, _moved_by(column, given, _MAX_ROUNDING * given))


def _moved_by(column: Column, step: float, tolerance: float | None) -> Variation:
    """Each row half a step down and half a step up, within the range of the data."""
    least, greatest = column.distinct_numbers[[0, -1]]
    if step > greatest - least:
        raise ValueError(
            f"A step of {step:g} leaves the domain of column {column.name!r}, whose values "
            f"run from {least:g} to {greatest:g}. Use a smaller one, as in "
            f"step={{{column.name!r}: {(greatest - least) / 4:.3g}}}."
        )

    below = step // 2 if column.is_whole and step % 1 == 0 else step / 2
    low = np.clip(column.numbers - below, least, greatest - step)
    high = np.minimum(low + step, greatest)
    is_known = ~np.isnan(column.numbers)
    moved = np.array([low, high])
    if not is_known.all():
        moved = np.where(is_known, moved, as_floats(column.data))
    return Variation(
        column.position,
        numbers_like(column.data, moved.ravel(), tolerance),
        [f"{column.name!r} moved {way} by half a step of {step:g}" for way in ("down", "up")],
        "The step may leave the domain that the model accepts for this column, given the "
        "others. Use a smaller `step`, list the column in `categorical_features`, or leave it "
        "out of `features`",
        [Contrast(column.name, scenario=1, baseline=0, divisor=step)],
        is_per_row=True,
        usable_rows=None if is_known.all() else is_known,
    )


def wild_values(column: Column) -> Array:
    """The few values that inflate the standard deviation, and lie too far out for its tail.

    A skewed column has far values too, but they thin out by degrees. In a tail of index g, the
    log of the farthest distance over the next is exponential with mean g (Hill, 1975). A value is
    wild if the index of the rows behind it makes such a gap unlikely.
    """
    values = column.sorted_numbers
    distances = np.abs(values - column.median)
    n_considered = int(_MAX_SHARE_OF_ONE_WILD_VALUE * len(values)) + 2
    farthest = np.sort(distances[distances > 0])[::-1]
    max_wild = min(n_considered, len(farthest) - _MIN_TAIL_ROWS)
    if max_wild < 1:
        return np.empty(0)
    gaps = np.log(farthest[:max_wild] / farthest[1 : max_wild + 1])
    least_gap = -np.log(_MAX_CHANCE)

    for n_wild in np.flatnonzero(gaps > np.log(_MIN_RATIO))[::-1] + 1:
        behind = farthest[n_wild:]
        tail = behind[: min(_N_TAIL_ROWS, len(behind) // 2) + 1]
        tail_index = np.log(tail[:-1] / tail[-1]).mean()
        is_wild = distances > behind[0]
        wild = np.unique(values[is_wild])
        are_few = n_wild <= max(_MAX_WILD_SHARE * len(values), 2) or len(wild) == 1
        rest = values[~is_wild]
        # A flag has no room for a step beyond its two values, however little its spread grows.
        matters = values.std() > _MIN_INFLATION * rest.std() or len(np.unique(rest)) == 2
        if are_few and matters and np.ptp(rest) > 0 and gaps[n_wild - 1] > least_gap * tail_index:
            return wild
    return np.empty(0)
