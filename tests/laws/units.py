"""Units: rescaling or shifting a column changes only the units of the answer."""

from dataclasses import replace
from functools import cache, partial

import numpy as np

from .readings import assert_same, read
from .tables import MEASUREMENTS, ORDINARY

# A column of whole numbers gets a whole step, so neither factor makes one.
FACTORS = {"larger": 1001.0, "smaller": 0.001}
SHIFT = 100.0
# The powers of a column's unit that an answer may have: a slope's is -1, and a variance's is 2.
POWERS = np.arange(-2, 3)


def cases(entry):
    for column in entry.reads(MEASUREMENTS):
        for direction, factor in FACTORS.items():
            yield f"{direction}_{column}", partial(follows_a_factor, entry, column, factor)
        yield f"shifted_{column}", partial(follows_a_shift, entry, column)


def _in_other_units(column, convert):
    """A forecast has the units of what it forecasts."""
    columns = [column, "forecast"] if column == "cost" else [column]
    return ORDINARY.assign(**{each: convert(ORDINARY[each]) for each in columns})


def _read_on(entry, table):
    # A penalty depends on the units of the columns, so the model goes without.
    return read(entry.with_penalty_times(0).call(table).run())


@cache
def _original(entry):
    return _read_on(entry, ORDINARY)


def _nearest(values, candidates):
    return candidates[np.abs(values[:, None] - candidates).argmin(axis=1)]


def _power_of(factor, changed, original):
    """For each number, the whole power of the factor that best explains its change."""
    has_ratio = (changed != 0) & (original != 0)
    ratio = np.divide(changed, original, out=np.ones_like(original), where=has_ratio)
    return factor ** _nearest(np.log(np.abs(ratio)) / np.log(factor), POWERS)


def _restored(reading, undo):
    """The estimates and the ends of their intervals, back in the original units."""
    parts = [part for part in ("estimate", "low", "high") if getattr(reading, part) is not None]
    return replace(reading, **{part: undo(getattr(reading, part)) for part in parts})


def follows_a_factor(entry, column, factor):
    original = _original(entry)
    changed = _read_on(entry, _in_other_units(column, lambda values: values * factor))

    unit = _power_of(factor, changed.estimate, original.estimate)
    restored = replace(_restored(changed, lambda values: values / unit), se=changed.se / unit)
    if original.grid is not None:
        grid_unit = _power_of(factor, changed.grid, original.grid)
        restored = replace(restored, grid=changed.grid / grid_unit)
    assert_same(restored, original)


def follows_a_shift(entry, column):
    original = _original(entry)
    changed = _read_on(entry, _in_other_units(column, lambda values: values + SHIFT))

    moves = np.array([0, SHIFT, -SHIFT])
    move = _nearest(changed.estimate - original.estimate, moves)
    restored = _restored(changed, lambda values: values - move)
    if original.grid is not None:
        restored = replace(
            restored, grid=changed.grid - _nearest(changed.grid - original.grid, moves)
        )

    # An intercept is the prediction at 0, so it is another quantity once a feature's 0 has moved.
    if "intercept" in original.names and column in entry.columns["X"]:
        slopes = [i for i, name in enumerate(original.names) if name != "intercept"]
        restored, original = restored.of_components(slopes), original.of_components(slopes)
    assert_same(restored, original)
