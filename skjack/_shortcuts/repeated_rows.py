"""The shortcut for any function of rows that repeat, as those of labels or ratings do.

If a function ignores the order of its rows, it depends only on how often each distinct row occurs.
Two replicates that delete equal rows leave the same counts, and so have the same value. One true
evaluation therefore serves each *kind* of replicate: two columns of five labels have 25 kinds,
however many rows there are.

That the function ignores the order cannot be proved, so it is put to two tests. The full sample
must give the same value in other orders and under other row labels. And some kinds are evaluated a
second time, without their last member in place of their first, which must make no difference.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._exceptions import Declined
from .._job import Job, Outcome, Refits
from .._quiet import quiet_trial
from .._sample import IndependentSamples, Sample
from .._sample.alike import Kinds, row_hashes
from .._sample.frames import columns_of, is_pandas, is_polars, with_counting_index
from .._schemes.sampling_designs import StratifiedScheme
from .._statistics import FunctionStatistic, Statistic
from .._statistics.frozen import RecordedScore
from .._statistics.known_metrics import OF_LABELS, metric_name
from .._typing import Array, Data

# So many kinds are evaluated twice: of the commonest, of the rarest, and of those that stand out.
_N_OF_EACH_SORT = 2
_MAX_SHARE_EVALUATED = 0.5  # A smaller saving is not worth the trust in the two tests.
_MIN_REPLICATES = 40  # With fewer, the tests alone would take that share.
_MAX_SHIFT_ERROR = 1e-7  # The tests allow this share of the largest shift, beyond rounding.
_FLOAT32_ERROR = 1e-6  # This is about ten roundings of a float32.


@dataclass(frozen=True, eq=False)
class RepeatedRows:
    """The kinds of a job's replicates. The engine evaluates one example of each."""

    job: Job[FunctionStatistic, Any]
    kinds: Kinds
    # A *witness* is another member of a kind, evaluated to check the kind's example. These are the
    # witnesses' values by replicate, with NaN for a failure.
    witnessed: dict[int, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, job: Job[Any, Any], max_refits: float) -> "RepeatedRows | None":
        """None if too few replicates are alike. Raises `Declined` if the order matters."""
        scheme = job.scheme
        is_function = isinstance(job.statistic, FunctionStatistic)
        if not (is_function and scheme.is_listed and scheme.n_replicates >= _MIN_REPLICATES):
            return None
        columns = _hashes_of_columns(job)
        if columns is None:
            return None
        kinds = Kinds.of_hashes(scheme.sums(row_hashes(job.sample.n_rows, *columns)))
        if len(kinds.examples) > min(_MAX_SHARE_EVALUATED * scheme.n_replicates, max_refits):
            return None
        if metric_name(job.statistic.function) in OF_LABELS:  # These are known to ignore the order.
            return cls(job, kinds)

        # A tie between kinds is often broken by which comes first. As in a mode, that mostly
        # concerns the commonest or the rarest. The last row is apt to be special too.
        sizes = np.bincount(kinds.of_units)
        by_size = np.argsort(sizes, kind="stable")[np.count_nonzero(sizes == 1) :]
        chosen = [*by_size[:_N_OF_EACH_SORT], *by_size[-_N_OF_EACH_SORT:], kinds.of_units[-1]]
        repeated = cls(job, kinds, _without_last_members(job, kinds, chosen))
        for order in _orders(columns):
            value = _value_of(job.statistic, _reordered(job.sample, order))
            repeated._check_agrees(value, job.statistic.estimate)
        return repeated

    def outcome(self, of_examples: Refits) -> Outcome:
        """Give every replicate the value, or the failure, of its kind's example."""
        examples, kind_of = self.kinds
        has_failed = np.isin(examples, list(of_examples.failures))
        failures = {
            replicate: of_examples.failures[int(examples[kind_of[replicate]])]
            for replicate in np.flatnonzero(has_failed[kind_of]).tolist()
        }
        refits = Refits(of_examples.values.take(kind_of, axis=0), failures)
        shifts = (of_examples.values - self.job.statistic.estimate).take(kind_of, axis=0)
        everything = np.arange(len(kind_of))
        return Outcome(shifts, "exact", everything, failures, subtracted=True, refits=refits)

    def audit(self, of_examples: Refits) -> None:
        """Decline unless each witness has the value of its kind's example.

        An example that decides the value by its place, as the first of several ties may, has a far
        larger shift than the other kinds. So the kinds that stand out most get a witness too.
        """
        if not self.witnessed:
            return
        sizes = np.nan_to_num(np.abs(of_examples.values - self.job.statistic.estimate), nan=np.inf)
        with np.errstate(all="ignore"):
            prominence = np.nan_to_num(sizes / np.median(sizes, axis=0), posinf=np.inf).max(axis=1)
        prominence[np.bincount(self.kinds.of_units) == 1] = -1
        prominent = np.argsort(prominence)[-_N_OF_EACH_SORT:].tolist()
        witnessed = self.witnessed | _without_last_members(self.job, self.kinds, prominent)
        for replicate, value in witnessed.items():
            self._check_agrees(value, of_examples.values[self.kinds.of_units[replicate]])

    def _check_agrees(self, value: Array, expected: Array) -> None:
        """Decline unless two values differ only by rounding, which in a sum grows as sqrt(n)."""
        estimate = self.job.statistic.estimate
        shifts = np.array(list(self.witnessed.values())) - estimate
        rounding = (16 + np.sqrt(self.job.sample.n_rows)) * np.spacing(np.abs(estimate))
        tolerance = _MAX_SHIFT_ERROR * np.nan_to_num(np.abs(shifts)).max(axis=0) + rounding

        errors = np.where(np.isnan(value) & np.isnan(expected), 0, np.abs(value - expected))
        if (errors <= tolerance).all():
            return
        is_float32 = np.array_equal(estimate, estimate.astype(np.float32))
        if is_float32 and (errors <= _FLOAT32_ERROR * np.abs(estimate)).all():
            raise Declined("in float32 its rounding depends on the order of the rows: use float64")
        raise Declined("its value depends on the order or the labels of the rows, or on chance")


def _hashes_of_columns(job: Job[FunctionStatistic, Any]) -> list[Array] | None:
    """A hash of each value that the function can know of the rows; None if that cannot be had."""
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
    elif not isinstance(sample.X, IndependentSamples):
        tables.append(sample.X)
    parts = sample.X.parts if isinstance(sample.X, IndependentSamples) else []
    if not all(map(_is_plain, [*parts, *tables])):
        return None

    try:
        hashes = []
        for each in (each for table in tables if table is not None for each in columns_of(table)):
            hashes.append(row_hashes(sample.n_rows, each))
            # A wide table of measurements shows itself in its first column.
            if _has_few_repeats(hashes[-1]):
                return None
        if parts:
            of_parts = [row_hashes(len(part), part) for part in parts]
            numbers = np.repeat(np.arange(len(parts)), list(map(len, parts)))
            hashes.append(row_hashes(sample.n_rows, np.concatenate(of_parts), numbers))
    except TypeError:
        return None
    return hashes


def _has_few_repeats(hashes: Array) -> bool:
    ordered = np.sort(hashes)
    return bool(np.count_nonzero(ordered[1:] != ordered[:-1]) > _MAX_SHARE_EVALUATED * len(hashes))


def _parts_of(data: Data) -> list[Data]:
    return data.parts if isinstance(data, IndependentSamples) else [data]


def _is_plain(data: Data) -> bool:
    """Whether the data hold nothing but their values. A masked array, for one, holds more."""
    is_array = type(data) in (np.ndarray, np.memmap)
    return data is None or is_array or is_pandas(data) or is_polars(data)


def _without_last_members(job: Job[Any, Any], kinds: Kinds, chosen: list[int]) -> dict[int, Array]:
    """The value of the last replicate of each of these kinds, by that replicate's number."""
    lasts = [int(np.flatnonzero(kinds.of_units == kind)[-1]) for kind in dict.fromkeys(chosen)]
    return {last: _value_of(job.statistic, job.scheme.resample(job.sample, last)) for last in lasts}


def _orders(columns: list[Array]) -> Iterator[Array]:
    """Orders of the rows in which a function that reads their order would give itself away.

    A shuffle breaks up any trend. Moving every row up by one place does what a deletion does to the
    rows behind it. Sorting by a column, both ways, makes the longest runs of its values. It also
    puts different ones first among any rows that are tied in something else.
    """
    n_rows = len(columns[0])
    yield np.random.default_rng(0).permutation(n_rows)
    yield np.roll(np.arange(n_rows), -1)
    for hashes in columns:
        if hashes.min() < hashes.max():
            order = np.argsort(hashes)
            yield order
            yield order[::-1]


def _reordered(sample: Sample, order: Array) -> Sample:
    """The rows in this order, under new labels, since equal rows may differ in their labels."""
    reordered = sample.take(order)
    for data in (*_parts_of(reordered.X), reordered.y, *reordered.row_params.values()):
        with_counting_index(data, first=sample.n_rows)
    return reordered


def _value_of(statistic: Statistic, sample: Sample) -> Array:
    """The statistic of a sample that may be changed, or NaN if it has none."""
    with quiet_trial():
        return np.ravel(statistic.measure(sample).values)
    return np.full(len(statistic.estimate), np.nan)
