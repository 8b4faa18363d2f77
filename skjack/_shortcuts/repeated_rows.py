"""The shortcut for any function of rows that repeat, as those of labels or ratings do.

If a function ignores the order of its rows, it depends only on how often each distinct row occurs.
Two replicates that delete equal rows leave the same counts, and so have the same value. One true
evaluation therefore serves each *kind* of replicate: two columns of five labels have 25 kinds,
however many rows there are.

That the function ignores the order cannot be proved, so it is put to two tests. The full sample
must give the same value in other orders and under other row labels. And some kinds are evaluated
twice, without their first member and without their last, which must agree.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._exceptions import Declined
from .._job import Job, Outcome, Refits
from .._quiet import quiet_trial
from .._sample import IndependentSamples, Sample
from .._sample.alike import Kinds, row_hashes
from .._sample.frames import is_pandas, is_polars, with_counting_index
from .._schemes.sampling_designs import StratifiedScheme
from .._statistics import FunctionStatistic, Statistic
from .._statistics.frozen import RecordedScore
from .._statistics.known_metrics import OF_LABELS, metric_name
from .._typing import Array, Data

_N_ORDERS = 3
_MAX_WITNESSES = 6
_MAX_SHARE_EVALUATED = 0.5  # A smaller saving is not worth the trust in the two tests.
_MAX_SHIFT_ERROR = 1e-7  # The tests allow this share of the largest shift, beyond rounding.
_DEPENDS_ON_ORDER = "its value depends on the order or the labels of the rows, or on chance"


@dataclass(frozen=True, eq=False)
class RepeatedRows:
    """The kinds of a job's replicates. The engine evaluates one example of each."""

    kinds: Kinds
    witnesses: Array  # The replicates that have been evaluated to check their kinds' examples.
    witnessed: Array  # Their values, or NaN where the function failed.
    tolerance: Array

    @classmethod
    def of(cls, job: Job[Any, Any], max_refits: float) -> "RepeatedRows | None":
        """None if too few replicates are alike. Raises `Declined` if the order matters."""
        scheme = job.scheme
        max_kinds = _MAX_SHARE_EVALUATED * scheme.n_replicates - _N_ORDERS - _MAX_WITNESSES
        if not (isinstance(job.statistic, FunctionStatistic) and scheme.is_listed) or max_kinds < 1:
            return None
        hashes = _hashes_of_rows(job)
        if hashes is None:
            return None
        kinds = Kinds.of_hashes(scheme.sums(hashes))
        if len(kinds.examples) > min(max_kinds, max_refits):
            return None

        if metric_name(job.statistic.function) in OF_LABELS:  # These are known to ignore the order.
            no_values = np.empty((0, len(job.statistic.estimate)))
            return cls(kinds, np.empty(0, dtype=np.intp), no_values, np.zeros(1))

        witnesses = _witnesses(kinds)
        witnessed = np.array(
            [_value_of(job.statistic, scheme.resample(job.sample, each)) for each in witnesses]
        )
        tolerance = _tolerance(job.statistic, job.sample, witnessed - job.statistic.estimate)
        _check_orders(job.statistic, job.sample, hashes, tolerance)
        return cls(kinds, witnesses, witnessed, tolerance)

    def outcome(self, of_examples: Refits, estimate: Array) -> Outcome:
        """Give every replicate the value, or the failure, of its kind's example."""
        examples, kind_of = self.kinds
        has_failed = np.isin(examples, list(of_examples.failures))
        failures = {
            replicate: of_examples.failures[int(examples[kind_of[replicate]])]
            for replicate in np.flatnonzero(has_failed[kind_of]).tolist()
        }
        refits = Refits(of_examples.values.take(kind_of, axis=0), failures)
        shifts = (of_examples.values - estimate).take(kind_of, axis=0)
        everything = np.arange(len(kind_of))
        return Outcome(shifts, "exact", everything, failures, subtracted=True, refits=refits)

    def audit(self, outcome: Outcome) -> None:
        """Decline unless each witness has the value that its kind's example gave it."""
        given = outcome.refits.values[self.witnesses]
        both_lack = np.isnan(given) & np.isnan(self.witnessed)
        if not (both_lack | (np.abs(given - self.witnessed) <= self.tolerance)).all():
            raise Declined(_DEPENDS_ON_ORDER)


def _hashes_of_rows(job: Job[FunctionStatistic, Any]) -> Array | None:
    """A hash of all that the function can know of each row, or None if that cannot be had."""
    sample = job.sample
    scheme = job.scheme
    tables = [sample.y, sample.weights, *sample.row_params.values()]
    if scheme.reweighs:  # A deletion then also changes the weights of the row's own stratum.
        if not isinstance(scheme, StratifiedScheme):
            return None
        tables.append(scheme.cells)

    function = job.statistic.function
    if isinstance(function, RecordedScore):  # Its X only numbers the predictions.
        tables += function.responses_read(sample)
        parts = [np.zeros(sample.n_rows, dtype=bool)]
    else:
        parts = _parts_of(sample.X)
    if not all(map(_is_plain, [*parts, *tables])):
        return None

    try:
        of_parts = [
            row_hashes(len(part), np.full(len(part), number), part)
            for number, part in enumerate(parts)
        ]
        return row_hashes(sample.n_rows, np.concatenate(of_parts), *tables)
    except TypeError:
        return None


def _parts_of(data: Data) -> list[Data]:
    return data.parts if isinstance(data, IndependentSamples) else [data]


def _is_plain(data: Data) -> bool:
    """Whether the data hold nothing but their values. A masked array, for one, holds more."""
    is_array = type(data) in (np.ndarray, np.memmap)
    return data is None or is_array or is_pandas(data) or is_polars(data)


def _witnesses(kinds: Kinds) -> Array:
    """The last members of the commonest and of the rarest kinds that have several.

    A tie between kinds is often broken by which comes first. That mostly concerns these kinds, as
    it does in a mode.
    """
    lasts = np.zeros(len(kinds.examples), dtype=np.intp)
    np.maximum.at(lasts, kinds.of_units, np.arange(len(kinds.of_units)))
    sizes = np.bincount(kinds.of_units)
    by_size = np.argsort(sizes, kind="stable")[np.count_nonzero(sizes == 1) :]
    half = _MAX_WITNESSES // 2
    return np.asarray(lasts[np.union1d(by_size[:half], by_size[-half:])])


def _tolerance(statistic: Statistic, sample: Sample, shifts: Array) -> Array:
    """How far each component may differ between two orders. A sum's rounding grows as sqrt(n)."""
    largest_shift = np.nan_to_num(np.abs(shifts)).max(axis=0)
    rounding = (16 + np.sqrt(sample.n_rows)) * np.spacing(np.abs(statistic.estimate))
    return np.asarray(_MAX_SHIFT_ERROR * largest_shift + rounding)


def _check_orders(statistic: Statistic, sample: Sample, hashes: Array, tolerance: Array) -> None:
    """Decline unless the full sample gives the estimate in three other orders.

    A shuffle breaks up any trend. Sorting makes the longest runs, which a shuffle of rare events
    would not. Moving every row up by one place does what a deletion does to the rows behind it.
    """
    n_rows = sample.n_rows
    shuffled = np.random.default_rng(0).permutation(n_rows)
    for order in (shuffled, np.argsort(hashes), np.roll(np.arange(n_rows), -1)):
        reordered = sample.take(order)
        # Equal rows have different labels, so the function must not read those either.
        for data in (*_parts_of(reordered.X), reordered.y, *reordered.row_params.values()):
            with_counting_index(data, first=n_rows)
        if not (np.abs(_value_of(statistic, reordered) - statistic.estimate) <= tolerance).all():
            raise Declined(_DEPENDS_ON_ORDER)


def _value_of(statistic: Statistic, sample: Sample) -> Array:
    """The statistic of a sample that may be changed, or NaN if it has none."""
    with quiet_trial():
        return np.ravel(statistic.measure(sample).values)
    return np.full(len(statistic.estimate), np.nan)
