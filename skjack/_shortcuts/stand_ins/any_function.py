"""Two general rules for functions that have no rule of their own.

One on rows is accepted if it proves to work row by row. One on values that are already reduced
is called for each replicate, which does not depend on the number of rows.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..._job import Roughness
from ..._sample import take
from ..._sample.frames import is_pandas
from ..._typing import Array, Operand
from ..row_by_row import result_if_row_by_row
from .replicated import Replicated
from .rows import Rows
from .stand_in import StandIn
from .trace import Trace

# These functions jump, so at a tie the last bit decides them, and only a true refit has that bit.
_DISCONTINUOUS = {"round", "around", "fix", "rank", "mode", "unique", "where", "select", "digitize"}
# These take a stack of matrices, so one call serves all the replicates.
_TAKES_STACKS = {"inv", "det", "slogdet", "eigvalsh", "cholesky", "pinv"}
_MAX_SHIFT_OVER_MEDIAN = 1e4

# This calls the function, given the way to turn each stand-in into a real value.
_Call: TypeAlias = Callable[[Callable[[Any], Any]], Any]


def stand_ins(value: Operand) -> Iterator[StandIn]:
    """The stand-ins in a value, at any depth of lists, tuples and dicts."""
    if isinstance(value, StandIn):
        yield value
    elif type(value) in (list, tuple, dict):
        for part in value.values() if type(value) is dict else value:
            yield from stand_ins(part)


def _filled(value: Operand, fill: Callable[[Any], Any]) -> Any:
    """The value with `fill(stand_in)` in place of each stand-in."""
    if type(value) is dict:
        return {key: _filled(part, fill) for key, part in value.items()}
    if type(value) in (list, tuple):
        return type(value)(_filled(part, fill) for part in value)
    return fill(value) if isinstance(value, StandIn) else value


def apply_any(
    function: Callable[..., Any], name: str, args: Sequence[Any], options: dict[str, Any]
) -> Any:
    """Call a function that has no rule on stand-ins, or decline."""

    def call(fill: Callable[[Any], Any]) -> Any:
        return function(*_filled(tuple(args), fill), **_filled(options, fill))

    given: list[Any] = list(stand_ins((tuple(args), options)))
    if all(isinstance(each, Rows) for each in given):
        return _on_rows(call, name, given)
    short_name = name.split(".")[-1]
    if short_name in _DISCONTINUOUS or not all(isinstance(each, Replicated) for each in given):
        given[0].trace.decline(f"calls {name}")
    takes_stack = short_name in _TAKES_STACKS and len(given) == 1 and given[0].labels is None
    return _on_values(call, name, given, takes_stack)


def _on_rows(call: _Call, name: str, given: list[Rows]) -> Rows:
    first = given[0]
    for each in given:
        first.check_aligned(each.like(each.data))
    whole = result_if_row_by_row(lambda pick: call(lambda each: pick(each.data)), first.data)
    if whole is None:
        first.trace.decline(f"calls {name}, which does not work row by row")
    return first.like(whole)


def _on_values(call: _Call, name: str, given: list[Replicated], takes_stack: bool) -> Any:
    """The function of reduced values, or a tuple of stand-ins if it returns a tuple."""
    trace = given[0].trace
    whole = call(lambda each: each.as_real(each.base.copy()))
    bases = _as_parts(whole)
    if any(np.asarray(base).dtype.kind != "f" for base in bases):
        trace.decline(f"calls {name}, whose result is not a real number")

    if takes_stack:
        stacks = call(lambda each: np.moveaxis(each.base[..., None] + each.shifts, -1, 0))
        tables = [np.moveaxis(stack, 0, -1) for stack in _as_parts(stacks)]
    else:
        tables = _in_each_replicate(call, bases, max(each.shifts.shape[-1] for each in given))

    may_be_reordered = trace.has_unstable_order and any(each.labels is not None for each in given)
    if may_be_reordered and (np.ndim(whole) or not _ignores_order(call)):
        trace.decline(f"calls {name} on counts whose order changes")

    # Moving the inputs by their rounding error shows that of the result.
    rng = np.random.default_rng(0)
    nudged = call(lambda each: each.as_real(each.base + each.noise * rng.uniform(1, 4, each.shape)))
    trace.subtracted = True
    roughness = max(Roughness.UNKNOWN, *(each.roughness.max() for each in given))
    results = [
        _replicated(trace, base, table, nudged_base, roughness)
        for base, table, nudged_base in zip(bases, tables, _as_parts(nudged))
    ]
    if not isinstance(whole, tuple):
        return results[0]
    return whole._make(results) if hasattr(whole, "_make") else tuple(results)


def _ignores_order(call: _Call) -> bool:
    """Whether a function of labelled values gives the same for them in any order.

    Every order is made of rotations and exchanges of the first two, so those are tried. The values
    are first made to differ, since exchanging equal ones would show nothing.
    """

    def in_order(reorder: Callable[[Array], Array], value: Replicated) -> Any:
        if value.ndim == 0:
            return value.base
        distinct = value.base * np.random.default_rng(0).uniform(1, 1.001, value.shape)
        return take(value.as_real(distinct), reorder(np.arange(len(distinct))))

    as_given, *reordered = (
        call(partial(in_order, reorder))
        for reorder in (
            lambda positions: positions,
            lambda positions: np.roll(positions, 1),
            lambda positions: np.append(positions[1::-1], positions[2:]),
        )
    )
    return np.allclose(reordered, as_given, rtol=1e-12, atol=0)


def _as_parts(result: Any) -> list[Any]:
    return list(result) if isinstance(result, tuple) else [result]


def _in_each_replicate(call: _Call, bases: list[Any], n_replicates: int) -> list[Array]:
    """Each part of the result with a last axis over the replicates, and NaN where it fails."""

    def in_replicate(replicate: int, value: Replicated) -> Any:
        return value.as_real(value.base + value.shifts[..., replicate % value.shifts.shape[-1]])

    tables = [np.full((*np.shape(base), n_replicates), np.nan) for base in bases]
    for replicate in range(n_replicates):
        with suppress(ValueError, ArithmeticError):  # The NaN that is left asks for a true refit.
            parts = _as_parts(call(partial(in_replicate, replicate)))
            for table, part, base in zip(tables, parts, bases):
                if not is_pandas(base) or part.index.equals(base.index):
                    table[..., replicate] = part
    return tables


def _replicated(trace: Trace, base: Any, table: Array, nudged: Any, roughness: int) -> Replicated:
    """One part of the result as a stand-in."""
    labels = base.axes if is_pandas(base) else None
    base = np.asarray(base)
    # A NaN in the full sample, such as starts a difference, is NaN in every replicate.
    shifts = np.where(np.isnan(base)[..., None], 0, table - base[..., None])

    # A matrix that turns singular gives huge values, which rounding decides.
    sizes = np.abs(shifts).reshape(-1, shifts.shape[-1]).max(axis=0)
    trace.require_refit(~(sizes <= _MAX_SHIFT_OVER_MEDIAN * np.nanmedian(sizes)))
    return Replicated(trace, base, shifts, np.abs(np.asarray(nudged) - base), roughness, labels)
