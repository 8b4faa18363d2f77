"""The shortcut for plain statistics: call the function once, on every jackknife sample at once.

Stand-ins take the place of the data. Row-wise work passes through to the real values, a
reduction over the rows yields its shift in each replicate, and later arithmetic carries the
shifts along. Whatever they cannot express exactly declines.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arguments import Array
from .._exceptions import Declined
from .._job import Job, Options, Outcome
from .._refits import captured
from .._sample import is_pandas
from .._schemes.delete_d import RandomSubsets
from .._schemes.scheme import Scheme
from .._targets import FunctionTarget
from .statistics.attributes import attribute
from .statistics.functions import call, elementwise
from .statistics.record import Rules, Trace
from .statistics.replicated import Replicated
from .statistics.rows import Rows
from .twins import has_twin, twin

Traced = Job[FunctionTarget, Scheme]
_RULES = Rules(elementwise, call, attribute)


def trace_shortcut(job: Traced, options: Options) -> Outcome:
    target, sample = job.target, job.sample
    if isinstance(job.scheme, RandomSubsets):
        raise Declined("the random subsets are too large to hold at once")
    if has_twin(target.function) and "polars" in f"{type(sample.X)}{type(sample.y)}":
        sample = sample.map(np.asarray, sample.n_rows)  # as the original does with its input
    for data in (sample.X, sample.y, *sample.row_params.values()):
        if not (data is None or type(data) in (np.ndarray, np.memmap) or is_pandas(data)):
            raise Declined(f"the data are a {type(data).__name__}, not a NumPy array or pandas")
    job = Job(target, sample, job.scheme)
    try:
        with captured(), np.errstate(all="ignore"):
            full, outcome = _trace_all(job)
            _audit(job, full, outcome)
    except Declined as reason:
        raise Declined(f"the statistic {reason}") from None
    except Exception as error:
        raise Declined(f"the statistic does something that is not covered ({error!r})") from None
    return outcome


def _trace_all(job: Traced) -> tuple[Replicated, Outcome]:
    """Trace once, and once more for each length that `len` takes among the replicates."""
    full = _trace(job, None)
    trace, count = full.trace, job.scheme.n_replicates
    shifts = np.require(np.broadcast_to(full.shifts, (full.size, count)), requirements="W")
    handed_back, subtracted, roughness = trace.handed_back, trace.subtracted, full.roughness
    pending = np.broadcast_to(~trace.alike, count).copy()
    for _ in range(max(32, count // 20)):
        if not pending.any():
            outcome = Outcome(shifts.T, handed_back=np.flatnonzero(handed_back))
            outcome.roughness, outcome.subtracted = roughness, subtracted
            return full, outcome
        part = _trace(job, int(pending.argmax()))
        alike, subtracted = pending & part.trace.alike, True
        moved = Replicated(part.trace, full.base, part.shifts + (part.base - full.base)[:, None])
        np.copyto(shifts, moved.checked().shifts, where=alike)
        np.copyto(handed_back, part.trace.handed_back, where=alike)
        pending, roughness = pending & ~alike, np.maximum(roughness, part.roughness)
    raise Declined("calls len() on too many different lengths; x.shape[0] has no such limit")


def _trace(job: Traced, pinned: int | None) -> Replicated:
    target, sample, trace = job.target, job.sample, Trace(job.scheme, pinned, _RULES)
    # A copy, because row-wise work is real, and np.clip(x, out=x) would reach the user's data.
    stand_ins = sample.copy().map(lambda data: Rows(trace, data), sample.n_rows)
    result = _flat(trace, target.call(twin(target.function), stand_ins))
    if trace.refusal or result.size != len(target.estimate):
        raise Declined(trace.refusal or "returns something else for a stand-in")
    return result


def _flat(trace: Trace, result: Any) -> Replicated:
    if isinstance(result, Mapping) or is_pandas(result):
        result = list(result.values()) if isinstance(result, Mapping) else result.to_numpy()
    if not isinstance(result, list | tuple):
        return Replicated.of(trace, result).flat()
    return Replicated.stack([component for part in result for component in _flat(trace, part)])


def _audit(job: Traced, full: Replicated, outcome: Outcome) -> None:
    """Compare with the estimate and a few true refits, on the scale of the shifts."""
    target, sample, scheme = job.target, job.sample, job.scheme
    trusted = np.delete(np.arange(scheme.n_replicates), outcome.handed_back)
    if not len(trusted):
        raise Declined("cancels or is not finite in every replicate")
    outcome.shifts[outcome.handed_back] = 0
    sizes: Array = np.abs(outcome.shifts.T)
    scale = sizes.max(axis=1)
    tolerance = 1e-7 * scale + (16 + np.sqrt(sample.n_rows)) * full.noise
    if not (np.abs(full.base - target.estimate) <= tolerance).all():
        raise Declined("gives another estimate for a stand-in")
    widest = np.argmax(scale / np.fmax(tolerance, np.finfo(float).tiny))
    influential = sizes[widest].argmax() if scale[widest] else trusted[-1]
    for replicate in {int(influential), int(trusted[0]), int(trusted[len(trusted) // 2])}:
        value = job.measure(replicate).values
        if not (np.abs(value - target.estimate - outcome.shifts[replicate]) <= tolerance).all():
            raise Declined("gives other values in true refits than for a stand-in")
