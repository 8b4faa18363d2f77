"""Find the numbers that a fitted model reads as codes, from how it responds to them.

A model that reads a quantity responds to 19.999 and to 20.001 much as it does to 20, on one side
at least. A model that looks 20 up responds to both as to a value that it has never seen, or fails.
Such a value is *isolated* here. That holds whichever library or function does the looking up.
"""

from itertools import islice
from numbers import Real
from typing import NamedTuple

import numpy as np

from .._batches import batch_slices
from .._models.roughness import is_stepwise_model
from .._sample.frames import as_floats
from .._sample.named_columns import Column
from .._typing import Array, Estimator
from ._trials import Change, Trial

_NUDGE = 1e-4  # As a share of the distance to the nearest other value.
_MIN_NUDGE = 1e-6  # As a share of the value itself, so that float32 keeps it.
# As a share of the responses' spread. A smooth model moves by about `_NUDGE` of that.
_MIN_JUMP = 1e-3
_MAX_FLAT_JUMP = 1e-12  # As a share of the response. A sum's rounding depends on the row's place.
_N_VALUES_TRIED = 6
_MAX_NEGATIVE_CODES = 5
_MIN_ROWS_AT_END = 3
_MIN_ROWS_PER_CODE = 4  # Fractions that repeat less often than this are measurements.
_MAX_LEVELS = 20


class Codes(NamedTuple):
    """What a model makes of one column of numbers."""

    is_category: bool = False
    for_missing: tuple[float, ...] = ()  # In a quantity, the values that stand for none.
    # Whether the model singles 0 out, in a way that would suit a real 0 as well as a code.
    has_doubtful_zero: bool = False


def codes_read_by(trial: Trial, columns: list[Column]) -> dict[int, Codes]:
    """What the model makes of each column that may hold codes, by position.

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
        is_flat = bool(jumps.max() <= _MAX_FLAT_JUMP * np.abs(plain).max())
        if np.any(has_jumped := jumps > _least_jump(trial)):
            found[column.position] = _examined(trial, column, seen[has_jumped])
        if found.get(column.position, Codes()) == Codes():
            found[column.position] = _masked_ends(trial, column, is_flat)
        if is_flat and column.is_whole:
            flat.append(column)

    # Trees ignore a fraction, and so does a model that cuts it off before it looks a code up.
    for column in _those_with_one_response_to_unseen(trial, flat):
        found[column.position] = Codes(is_category=True)
    return found


def _may_hold_codes(column: Column) -> bool:
    """Whether the column has few values, or an end that is a whole number or in several rows."""
    ends = column.distinct_numbers[[0, -1]]
    has_few_values = column.n_distinct <= len(column.numbers) / _MIN_ROWS_PER_CODE
    n_at_an_end = max(np.count_nonzero(column.numbers == end) for end in ends)
    return bool(has_few_values or np.any(ends % 1 == 0) or n_at_an_end >= _MIN_ROWS_AT_END)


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
    tried = np.concatenate([values + multiple * nudges for multiple in (0, -1, 1, 2)])
    responses = trial.responses([Change(column, value) for value in tried])
    at, below, above, further = (responses[span] for span in batch_slices(len(tried), len(values)))

    # A model that hashes its input answers each unseen value in another way.
    n_erratic = sum(_has_jump(trial, *pair) for pair in zip(above, further))
    if trial.is_row_by_row and 2 * n_erratic >= len(values):
        return Codes(is_category=True)

    is_isolated = np.array([_is_isolated(trial, *each) for each in zip(at, below, above)])
    if not is_isolated.any():
        return Codes()
    isolated = values[is_isolated]
    declared = np.intersect1d(isolated, _declared_for_missing(trial.model))
    if len(declared) == len(isolated):
        return Codes(for_missing=tuple(declared))

    unseen = [each for each in above if each is not None]
    if not unseen:  # The model takes no fractions. It may still take any whole number.
        return Codes(is_category=not column.is_whole or _looks_integers_up(trial, column))
    reads_quantity = not all(trial.are_equal(each, unseen[0]) for each in unseen)
    n_isolated = np.isin(spread, isolated).sum()
    if not reads_quantity or (n_isolated > 2 and 2 * n_isolated > len(spread)):
        return Codes(is_category=True)

    # One value may be singled out as a quantity, as December is among the months.
    if_missing = trial.responses([Change(column, np.nan)])[0]
    like_nan = {value for value, each in zip(values, at) if trial.are_equal(each, if_missing)}
    apart = set(_ends_apart(column))
    for_missing = set(isolated) & (like_nan | apart | set(declared))

    # An amount is often really 0, and models flag that, or fill their gaps with it.
    has_gaps = np.isnan(as_floats(column.data)).any()
    is_odd_zero = 0 in apart or column.n_distinct <= _MAX_LEVELS
    is_zero_a_code = 0 in declared or (0 in like_nan and is_odd_zero and not has_gaps)
    has_doubtful_zero = 0 in for_missing and not is_zero_a_code
    if has_doubtful_zero:
        for_missing.remove(0)
    return Codes(False, tuple(sorted(for_missing)), has_doubtful_zero)


def _masked_ends(trial: Trial, column: Column, is_flat: bool) -> Codes:
    """Codes that are not isolated, because the model takes a whole range of values for missing."""
    ends = _ends_apart(column)
    others = np.setdiff1d(column.distinct_numbers, ends)
    # Trees may send NaN the way of an end, so for them that end must plainly be a code.
    if len(ends) and (is_flat or is_stepwise_model(trial.model)):
        ends = ends[(ends < 0) & (others[0] >= 0) & (ends < others[0] - 2)]
    if np.isin(column.numbers, ends).sum() < _MIN_ROWS_AT_END:
        return Codes()
    if_missing = trial.responses([Change(column, np.nan)])[0]
    if if_missing is None:  # A model that refuses NaN takes nothing for missing.
        return Codes()

    codes = []
    has_doubtful_zero = False
    for end in ends:
        nearest = others[np.abs(others - end).argmin()]
        way = nearest - end
        tried = nearest, end, end - way / 2, end + way / 20
        responses = trial.responses([Change(column, each) for each in tried])
        nearest_is_masked, *are_masked, inside_is_masked = (
            trial.are_equal(each, if_missing) for each in responses
        )
        # An imputer may fill its gaps with a real end, as with a median of 0. Values further out
        # then get another response, unless a step clips them. Values further in always do.
        if nearest_is_masked or not all(are_masked):
            continue
        if inside_is_masked or not 0 <= end < nearest:
            codes.append(end)
        elif end == 0:
            has_doubtful_zero = True
    return Codes(False, tuple(codes), has_doubtful_zero)


def _has_jump(trial: Trial, first: Array | None, second: Array | None) -> bool:
    if first is None or second is None:
        return False
    return trial.distance(first, second) > _least_jump(trial)


def _evenly_spaced(values: Array) -> Array:
    return np.unique(values[np.linspace(0, len(values) - 1, _N_VALUES_TRIED).round().astype(int)])


def _is_isolated(trial: Trial, at: Array | None, below: Array | None, above: Array | None) -> bool:
    """Whether the responses on the two sides of a value agree, and that at the value does not."""
    if at is None:
        return False
    if below is None or above is None:  # Failing on one side is the edge of a domain, as of a root.
        return below is None and above is None
    jump = trial.distance(at, (below + above) / 2)
    return bool(jump > max(10 * trial.distance(above, below), _least_jump(trial)))


def _declared_for_missing(model: Estimator) -> list[float]:
    """The numbers in parameters such as SimpleImputer's `missing_values`, for whichever column."""
    return [
        float(value)
        for name, value in model.get_params().items()
        if name.rpartition("__")[2] in ("missing", "missing_values") and isinstance(value, Real)
    ]


def _ends_apart(column: Column) -> Array:
    """The values at the column's ends that do not continue the others, as -1 or 998 and 999."""
    distinct = column.distinct_numbers
    apart = []
    negative = distinct[distinct < 0]
    if len(negative) <= min(_MAX_NEGATIVE_CODES, len(distinct) / 3):
        apart += list(negative)
    for inwards in (distinct[:6], distinct[:-7:-1]):
        gaps = np.abs(np.diff(inwards))
        if len(gaps) > 2:
            is_wide = gaps[:2] > 2 * gaps[2:].max()
            apart += list(inwards[: 2 if is_wide[1] else int(is_wide[0])])
    return np.unique(apart) if len(set(apart)) < len(distinct) - 1 else np.empty(0)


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
    """The columns whose unseen integers are refused, or get one response unlike that of the ends.

    Beyond an end of a quantity, a tree responds as it does at that end.
    """
    # Many consecutive values with something else beyond both ends may be bins, as of the hours.
    columns = [
        each for each in columns if len(_unseen_integers(each)[0]) or each.n_distinct <= _MAX_LEVELS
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
        *inside, _, beyond = unseen
        if beyond is None and all(each is None for each in inside):
            found.append(column)
            continue
        # A negative code may be refused, where another unseen one is not.
        answers = [each for each in unseen if each is not None]
        are_alike = len(answers) > 1 and all(trial.are_equal(each, answers[0]) for each in answers)
        if are_alike and not all(trial.are_equal(end, answers[0]) for end in (least, greatest)):
            found.append(column)
    return found
