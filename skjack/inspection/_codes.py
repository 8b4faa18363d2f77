"""Find the numbers that a fitted model reads as codes, from how it responds to them.

A model that reads a quantity responds to 19.999 and to 20.001 much as it does to 20, on one side
at least. A model that looks 20 up responds to both as to a value that it has never seen, or fails.
Such a value is *isolated* here. That holds whichever library or function does the looking up.
"""

from itertools import islice
from numbers import Real
from typing import NamedTuple

import numpy as np

from .._sample.named_columns import Column
from .._typing import Array, Estimator
from ._trials import Change, Trial

_NUDGE = 1e-4  # As a share of the distance to the nearest other value.
_MIN_NUDGE = 1e-6  # As a share of the value itself, so that float32 keeps it.
# As a share of the responses' spread. A smooth model moves by about `_NUDGE` of that.
_MIN_JUMP = 1e-3
_N_VALUES_TRIED = 6
_MIN_ROWS_PER_CODE = 4  # Fractions that repeat less often than this are measurements.
_MAX_CONSECUTIVE_LEVELS = 20


class Codes(NamedTuple):
    """What a model makes of one column of numbers."""

    is_category: bool = False
    for_missing: tuple[float, ...] = ()  # In a quantity, the values that stand for none.


def codes_read_by(trial: Trial, columns: list[Column]) -> dict[int, Codes]:
    """For each column in which the model reads any value as a code, by position, what it reads.

    One prediction screens all the columns, so an ordinary model costs little more than that.
    """
    candidates = [each for each in columns if _may_hold_codes(each)]
    values = [_values_to_screen(each, trial.rows) for each in candidates]
    changes = []
    for column, seen in zip(candidates, values):
        changes += [Change(column, seen), Change(column, seen + _nudges(column, seen))]
    responses = trial.responses(changes)

    found = {}
    flat = []
    for column, seen, plain, nudged in zip(candidates, values, responses[::2], responses[1::2]):
        if plain is None:
            continue
        jumps = np.full(len(seen), np.inf) if nudged is None else np.abs(nudged - plain).max(axis=1)
        if np.any(has_jumped := jumps > _least_jump(trial)):
            found[column.position] = _examined(trial, column, seen[has_jumped])
        elif not jumps.any() and _is_whole(column):
            flat.append(column)

    # Trees ignore a fraction, and so does a model that cuts it off before it looks a code up.
    for column in _those_with_one_response_to_unseen(trial, flat):
        found[column.position] = Codes(is_category=True)
    return found


def _is_whole(column: Column) -> bool:
    return not np.any(column.distinct_numbers % 1)


def _may_hold_codes(column: Column) -> bool:
    """Whether the column has few values, or an end that is a whole number or in several rows."""
    ends = column.distinct_numbers[[0, -1]]
    has_few_values = column.n_distinct <= len(column.numbers) / _MIN_ROWS_PER_CODE
    n_at_an_end = max(np.count_nonzero(column.numbers == end) for end in ends)
    return bool(has_few_values or np.any(ends % 1 == 0) or n_at_an_end > 2)


def _values_to_screen(column: Column, rows: Array) -> Array:
    """The rows' own values, with the ends of the column, where codes for missing lie, in some."""
    distinct = column.distinct_numbers
    values = np.nan_to_num(column.numbers[rows], nan=distinct[len(distinct) // 2])
    values[::3] = np.resize(distinct[[0, -1, 1, -2]], len(values[::3]))
    return values


def _nudges(column: Column, values: Array) -> Array:
    """For each of these values of the column, a tiny distance that leads to no other value."""
    distinct = column.distinct_numbers
    gaps = np.diff(distinct, prepend=-np.inf, append=np.inf)
    places = np.searchsorted(distinct, values)
    nearest = np.minimum(gaps[places], gaps[places + 1])
    return np.asarray(np.clip(_MIN_NUDGE * np.abs(values), _NUDGE * nearest, nearest / 4))


def _least_jump(trial: Trial) -> float:
    return max(_MIN_JUMP * float(trial.baseline.std(axis=0).max()), trial.rounding)


def _examined(trial: Trial, column: Column, suspects: Array) -> Codes:
    """Look from both sides at some values that made the response jump, and at some others."""
    distinct = column.distinct_numbers
    spread = _evenly_spaced(distinct)
    values = np.union1d(spread, _evenly_spaced(np.unique(suspects)))
    nudges = _nudges(column, values)
    tried = np.concatenate((values, values - nudges, values + nudges))
    responses = trial.responses([Change(column, value) for value in tried])
    at, below, above = (responses[i : i + len(values)] for i in range(0, len(tried), len(values)))

    is_isolated = np.array([_is_isolated(trial, *each) for each in zip(at, below, above)])
    if not is_isolated.any():
        return Codes()
    isolated = values[is_isolated]
    declared = np.intersect1d(isolated, _declared_for_missing(trial.model))
    if len(declared) == len(isolated):
        return Codes(for_missing=tuple(declared))

    unseen = [each for each in above if each is not None]
    if not unseen:  # The model takes no fractions. It may still take any whole number.
        return Codes(is_category=not _is_whole(column) or _looks_integers_up(trial, column))
    reads_quantity = not all(trial.are_equal(each, unseen[0]) for each in unseen)
    n_isolated = np.isin(spread, isolated).sum()
    if not reads_quantity or (n_isolated > 2 and 2 * n_isolated > len(spread)):
        return Codes(is_category=True)

    # One value may be singled out as a quantity, as December is among the months.
    if_missing = trial.responses([Change(column, np.nan)])[0]
    for_missing = [
        value
        for value, response in zip(values, at)
        if value in isolated
        and (
            value in declared or trial.are_equal(response, if_missing) or _lies_apart(column, value)
        )
    ]
    return Codes(for_missing=tuple(for_missing))


def _evenly_spaced(values: Array) -> Array:
    return np.unique(values[np.linspace(0, len(values) - 1, _N_VALUES_TRIED).round().astype(int)])


def _is_isolated(trial: Trial, at: Array | None, below: Array | None, above: Array | None) -> bool:
    """Whether the responses on the two sides of a value agree, and that at the value does not."""
    if at is None:
        return False
    if below is None or above is None:  # Failing on one side is the edge of a domain, as of a root.
        return below is None and above is None
    jump = np.abs(at - (below + above) / 2).max()
    return bool(jump > max(10 * np.abs(above - below).max(), _least_jump(trial)))


def _declared_for_missing(model: Estimator) -> list[float]:
    """The numbers in parameters such as SimpleImputer's `missing_values`, for whichever column."""
    return [
        float(value)
        for name, value in model.get_params().items()
        if name.rpartition("__")[2] in ("missing", "missing_values") and isinstance(value, Real)
    ]


def _lies_apart(column: Column, value: float) -> bool:
    """Whether a value at an end of the column does not continue the others, as -1 or 999."""
    distinct = column.distinct_numbers
    if value in distinct[:2]:
        if value < 0 <= distinct[2]:
            return True
        distinct = distinct[distinct >= value]
    elif value in distinct[-2:]:
        distinct = distinct[distinct <= value][::-1]
    else:
        return False
    gaps = np.abs(np.diff(distinct[:6]))
    return bool(len(gaps) > 2 and gaps[:2].max() > 2 * gaps[2:].max())


def _unseen_integers(column: Column) -> tuple[Array, Array]:
    """Whole numbers that no row has: some inside the column's range, and the two beside it."""
    distinct = column.distinct_numbers
    after_gaps = distinct[:-1][np.diff(distinct) > 1] + 1
    return after_gaps[[0, -1]] if len(after_gaps) else after_gaps, distinct[[0, -1]] + [-1, 1]


def _looks_integers_up(trial: Trial, column: Column) -> bool:
    """For a model that takes only whole numbers: whether unseen ones fail, or are all alike."""
    inside, outside = _unseen_integers(column)
    unseen = inside[0] if len(inside) else outside[1]
    if trial.responses([Change(column, unseen)])[0] is None:
        return True
    return bool(_those_with_one_response_to_unseen(trial, [column]))


def _those_with_one_response_to_unseen(trial: Trial, columns: list[Column]) -> list[Column]:
    """The columns whose unseen integers all get one response, which is not that of both ends.

    Beyond an end of a quantity, a tree responds as it does at that end.
    """
    # Many consecutive values with something else beyond both ends may be bins, as of the hours.
    columns = [
        each
        for each in columns
        if len(_unseen_integers(each)[0]) or each.n_distinct <= _MAX_CONSECUTIVE_LEVELS
    ]
    values = [
        np.concatenate((each.distinct_numbers[[0, -1]], *_unseen_integers(each)))
        for each in columns
    ]
    changes = [Change(column, value) for column, own in zip(columns, values) for value in own]
    responses = iter(trial.responses(changes))

    found = []
    for column, own in zip(columns, values):
        least, greatest, *unseen = islice(responses, len(own))
        if least is None or greatest is None:
            continue
        if len(unseen) > 2 and all(each is None for each in unseen):
            found.append(column)
            continue
        # A negative code may be refused, where another unseen one is not.
        answers = [each for each in unseen if each is not None]
        are_alike = len(answers) > 1 and all(trial.are_equal(each, answers[0]) for each in answers)
        if are_alike and not all(trial.are_equal(end, answers[0]) for end in (least, greatest)):
            found.append(column)
    return found
