"""The shortcut for plain statistics: call the function once, on every jackknife sample at once.

Stand-ins take the place of the data. Row-wise work passes through to the real values, a
reduction over the rows yields its shift in each replicate, and later arithmetic carries the
shifts along. Whatever they cannot express exactly declines.
"""

import copy
import linecache
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from .._capture import capture_warnings
from .._exceptions import Declined
from .._job import Job, Outcome, ShortcutOptions
from .._refits.fingerprint import is_installed
from .._sample import IndependentSamples
from .._sample.data_checks import has_float32
from .._sample.frames import is_pandas, is_polars, with_decimals_as_floats
from .._schemes.scheme import DeletionScheme
from .._statistics import FunctionStatistic
from .._statistics.frozen import RecordedScore
from .._statistics.function import is_numerical_function
from .._statistics.scoring import Scoring, stands_for_catboost
from .._typing import Array, Data
from .stand_ins.attributes import attribute
from .stand_ins.functions import call, elementwise
from .stand_ins.replicated import Replicated
from .stand_ins.rows import Rows
from .stand_ins.trace import Rules, Trace
from .twins import has_twin, noting_metric_calls, twin

Traced: TypeAlias = Job[FunctionStatistic, DeletionScheme]

_FLOAT32_ERROR = 1e-5  # About a hundred roundings of a float32.
_MAX_SHIFT_ERROR = 1e-7  # The audit allows this share of the largest shift, beyond rounding.
_MAX_ROWS_FOR_THREE_AUDITS = 10**5  # Beyond, one refit costs a good part of the whole jackknife.
_RULES = Rules(elementwise, call, attribute)


def trace_shortcut(job: Traced, options: ShortcutOptions) -> Outcome:
    """Every replicate's shift, checked against true refits. Raises `Declined` if it cannot."""
    job = _traceable(job, options.as_released)
    if options.as_released and _is_catboosts_score(job.statistic.function):
        raise Declined("CatBoost's own score keeps the deletions of release 1.2")
    with _declining():
        with noting_metric_calls() as calls:
            full, outcome = _trace_all(job, options.as_released)
        outcome.metric_calls = calls
        _audit(job, full, outcome, options.audits)
    return outcome


def trace_unaudited(job: Traced) -> tuple[Array, Outcome]:
    """The estimate and the shifts, both from stand-ins, without ever calling the real function.

    This is for a function that the audited shortcut has reproduced on like data.
    """
    with _declining():
        full, outcome = _trace_all(_traceable(job, as_released=False), as_released=False)
    if len(outcome.unsolved) or not np.isfinite(full.base).all():
        raise Declined("some replicates need the real function")
    return np.array(full.base), outcome


def _is_catboosts_score(function: Any) -> bool:
    if not (isinstance(function, RecordedScore) and isinstance(function.scorer, Scoring)):
        return False
    return any(map(stands_for_catboost, function.scorer.scorers.values()))


def _traceable(job: Traced, as_released: bool) -> Traced:
    """The job with its data in containers that have stand-ins."""
    function = job.statistic.function
    sample = job.sample
    if not job.scheme.is_listed:
        raise Declined("each replicate changes a large part of the rows")
    makes_arrays = has_twin(function) or isinstance(function, RecordedScore)
    if is_numerical_function(function) and not as_released:
        makes_arrays = True
        sample = sample.map(with_decimals_as_floats, sample.n_rows)
    if makes_arrays and (is_polars(sample.X) or is_polars(sample.y)):
        sample = sample.map(np.asarray, sample.n_rows)
    parts = sample.X.parts if isinstance(sample.X, IndependentSamples) else [sample.X]
    for data in (*parts, sample.y, *sample.row_params.values()):
        if not (data is None or type(data) in (np.ndarray, np.memmap) or is_pandas(data)):
            raise Declined(f"the data are a {type(data).__name__}, not a NumPy array or pandas")
    return Job(job.statistic, sample, job.scheme)


@contextmanager
def _declining() -> Iterator[None]:
    """Whatever goes wrong with the stand-ins only means that there is no shortcut."""
    try:
        with capture_warnings(), np.errstate(all="ignore"):
            yield
    except Declined as reason:
        raise Declined(f"the statistic {reason}") from None
    except Exception as error:
        raise Declined(f"the statistic {_operation(error)}") from None


def _trace_all(job: Traced, as_released: bool) -> tuple[Replicated, Outcome]:
    """Trace once, and once more for each length that `len` takes among the replicates."""
    full = _trace(job, None, as_released)
    n_replicates = job.scheme.n_replicates
    shifts = full.shifts
    if shifts.shape[1] < n_replicates or not shifts.flags.writeable:
        shifts = np.broadcast_to(shifts, (full.size, n_replicates)).copy()
    needs_refit = full.trace.needs_refit
    subtracted = full.trace.subtracted
    roughness = full.roughness

    is_pending = np.full(n_replicates, ~full.trace.has_pinned_lengths)
    for _ in range(max(32, n_replicates // 20)):
        if not is_pending.any():
            unsolved = np.flatnonzero(needs_refit)
            return full, Outcome(
                shifts.T, unsolved=unsolved, roughness=roughness, subtracted=subtracted
            )

        part = _trace(job, int(is_pending.argmax()), as_released)
        is_served = is_pending & part.trace.has_pinned_lengths
        moved = Replicated(part.trace, full.base, part.shifts + (part.base - full.base)[:, None])
        np.copyto(shifts, moved.checked().shifts, where=is_served)
        np.copyto(needs_refit, part.trace.needs_refit, where=is_served)
        is_pending = is_pending & ~is_served
        subtracted = True
        roughness = np.maximum(roughness, part.roughness)
    raise Declined("calls len() on too many different lengths; x.shape[0] has no such limit")


def _trace(job: Traced, pinned: int | None, as_released: bool) -> Replicated:
    """Call the function on stand-ins, whose `len` is that in the replicate `pinned`."""
    statistic = job.statistic
    sample = job.sample
    trace = Trace(job.scheme, pinned, _RULES, as_released)
    stand_ins = sample.map(partial(_stand_in, trace), sample.n_rows)
    if job.scheme.reweighs:
        weights: Any = stand_ins.weights
        stand_ins.weights = None if sample.weights is None else weights.weighted()
        for key in sample.weight_keys:
            stand_ins.row_params[key] = stand_ins.row_params[key].weighted()

    result = _flat(trace, statistic.call(twin(statistic.function), stand_ins))
    if trace.refusal or result.size != len(statistic.estimate):
        raise Declined(trace.refusal or "returns something else for a stand-in")
    return result


def _stand_in(trace: Trace, data: Data) -> Rows | IndependentSamples:
    if not isinstance(data, IndependentSamples):
        return Rows(trace, _protected(data))
    samples = copy.copy(data)
    rows_of_parts = map(np.arange, data.bounds[:-1], data.bounds[1:])
    samples.parts = [
        Rows(trace, _protected(part), rows) for part, rows in zip(data.parts, rows_of_parts)
    ]
    return samples


def _protected(data: Data) -> Data:
    """A copy or a read-only view. Row-wise work is real, and may write into its input."""
    if is_pandas(data):
        return data.copy()
    view = data.view()
    view.flags.writeable = False
    return view


def _operation(error: Exception) -> str:
    """What a stand-in could not follow, in the user's terms and not in its own."""
    users_line = ""
    library_calls = []
    for frame, line_number in traceback.walk_tb(error.__traceback__):
        module = frame.f_globals.get("__name__")
        if not module or module == "contextlib" or module.startswith("skjack"):
            continue
        if is_installed(module):
            library_calls.append(frame.f_code.co_name)
        else:
            users_line = linecache.getline(frame.f_code.co_filename, line_number).strip()

    public_calls = [name for name in library_calls if name[0] != "_" and "wrapper" not in name]
    what = f"calls {public_calls[0]}, which is" if public_calls else "does something that is"
    where = f", in `{users_line[:100]}`" if users_line else ""
    return f"{what} not covered{where}"


def _flat(trace: Trace, result: Any) -> Replicated:
    """Whatever the statistic returned, as one vector of components."""
    if isinstance(result, np.ndarray) and result.dtype == object:
        result = result.tolist()
    if isinstance(result, Mapping):
        result = list(result.values())
    elif is_pandas(result):
        result = result.to_numpy()
    if not isinstance(result, list | tuple):
        return Replicated.of(trace, result).flat()
    return Replicated.stack([component for part in result for component in _flat(trace, part)])


def _audit(job: Traced, full: Replicated, outcome: Outcome, with_refits: bool) -> None:
    """Compare with the estimate and a few true refits, on the scale of the shifts."""
    statistic = job.statistic
    sample = job.sample
    scheme = job.scheme
    n_replicates = scheme.n_replicates
    unsolved = outcome.unsolved
    if len(unsolved) == n_replicates:
        raise Declined("cancels or is not finite in every replicate")

    outcome.shifts[unsolved] = 0
    high = outcome.shifts.max(axis=0)
    low = outcome.shifts.min(axis=0)
    scale = np.maximum(high, -low)
    tolerance = _MAX_SHIFT_ERROR * scale + (16 + np.sqrt(sample.n_rows)) * full.noise
    tolerance = tolerance + _float32_error(statistic, full.trace, scale)
    if not (np.abs(full.base - statistic.estimate) <= tolerance).all():
        raise Declined("gives another estimate for a stand-in")

    if not with_refits:
        return
    widest = np.argmax(scale / np.fmax(tolerance, np.finfo(float).tiny))
    column = outcome.shifts[:, widest]
    influential = column.argmax() if high[widest] > -low[widest] else column.argmin()
    chosen = [int(influential)]
    if sample.n_rows <= _MAX_ROWS_FOR_THREE_AUDITS:
        chosen += [0, n_replicates // 2]
    for replicate in set(chosen).difference(unsolved.tolist()):
        value = job.measure(replicate).values
        if not (np.abs(value - statistic.estimate - outcome.shifts[replicate]) <= tolerance).all():
            raise Declined("gives other values in true refits than for a stand-in")


def _float32_error(statistic: FunctionStatistic, trace: Trace, largest_shift: Array) -> Array:
    """How far a real metric or scorer may round in float32, where its twin keeps all the digits."""
    size = np.abs(statistic.estimate)
    function = statistic.function
    if isinstance(function, RecordedScore) and any(map(has_float32, function.responses.values())):
        return np.asarray(_FLOAT32_ERROR * np.maximum(size, 0.1))
    if trace.has_float32_metric and not trace.as_released:
        # An estimate near 0 is rounded by more than its own size shows. That does no harm while
        # it is little beside a shift, and so less still beside the standard error.
        return np.asarray(_FLOAT32_ERROR * size + largest_shift / 20)
    return np.zeros_like(size)
