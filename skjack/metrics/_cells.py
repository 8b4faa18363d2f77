"""One metric in one subgroup, and how deletions move it."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._capture import capture_warnings
from .._engine import Engine
from .._exceptions import Declined, Failure, ReplicateError
from .._inference.compact_shifts import Block
from .._jackknife.auto_and_quick import MAX_UNITS_REFITTED, needs_large_subsets
from .._jackknife.default_intervals import bounded_scores_of
from .._job import Job, Outcome, Roughness
from .._quiet import quiet_trial
from .._refits import Workers
from .._sample import Sample, Units
from .._sample.alike import Kinds, kinds_of
from .._schemes.scheme import DeletionScheme, delete_one
from .._schemes.within import within
from .._shortcuts.bounded_scores import BoundedScore
from .._statistics import FunctionStatistic
from .._statistics.known_metrics import OF_LABELS, with_cells_named
from .._statistics.layout import Layout, as_named
from .._statistics.undefined import ONE_CLASS, Attempt, attempted, lacks_second_class
from .._typing import AlgorithmUsed, Array
from ._metrics import Metric
from ._rows import JudgedRows

_FEW_KINDS = 4  # These are the kinds of row at one threshold. So few cost less than a shortcut.
_MIN_UNITS_TO_BLAME = 10  # If none of so many units can be deleted, the metric is at fault.
_ROUNDING_IN_SPACINGS = 4
_MIN_DEGREE_OF_TOTAL = 0.4  # Twice the rows make a total 2**1 times as large, and a root 2**0.5.


@dataclass(frozen=True, eq=False)
class Slice:
    """The rows of one subgroup."""

    rows: Array
    replicates: Array  # The numbers of their units among all the units.
    units: Units  # Those units, as these rows' own.
    weights: Array | None
    kinds: Kinds | None = None  # The units that are known to move every score alike.

    @classmethod
    def of(cls, judged: JudgedRows, subgroup: int | None) -> "Slice":
        """The rows that have any weight, in one subgroup or, for None, in the whole table."""
        rows = judged.sample.counted_rows if subgroup is None else judged.rows_of(subgroup)
        weights = None if judged.sample.weights is None else judged.weights[rows]
        return cls(rows, *judged.units.among(rows), weights)

    @property
    def examples(self) -> Array:
        """The units whose deletions stand for those of all."""
        return np.arange(len(self.units)) if self.kinds is None else self.kinds.examples

    def block(self, table: Array) -> Block:
        """From the shifts without each of the `examples`."""
        if self.kinds is None:
            return Block(self.replicates, table)
        if self.units.codes is not None:  # A group may be in other subgroups too.
            return Block(self.replicates, table[self.kinds.of_units])
        return Block(self.replicates, table, self.kinds.of_units)


class Moves(NamedTuple):
    """How a cell's values move, and what was learned on the way."""

    block: Block
    bounded: dict[int, BoundedScore]  # By the position of the value in its cell.
    roughness: Roughness = Roughness.SMOOTH
    algorithm: AlgorithmUsed = "exact"
    outcome: Outcome | None = None  # That of a shortcut, if it leaves the smoothness in doubt.


@dataclass(frozen=True, eq=False)
class Cell(ABC):
    """The values of one metric on the rows of one subgroup."""

    metric: Metric
    slice: Slice
    estimate: Array  # NaN where the metric has no value.
    problem: str = field(default="", kw_only=True)  # Why it has none, as a clause.

    @property
    def can_move(self) -> bool:
        """Whether there is a value, and any unit to delete without deleting all."""
        return len(self.slice.units) > 1 and not np.isnan(self.estimate).all()

    @abstractmethod
    def without_each_unit(self) -> Moves:
        """The delete-one jackknife at about the cost of the values, or else `Declined`."""

    @abstractmethod
    def in_replicates(self, scheme: DeletionScheme) -> Moves:
        """The moves in a scheme of all the rows."""

    def by_few_refits(self) -> Moves:
        """The delete-one jackknife by evaluating the metric, unless that would take too long."""
        raise Declined("has no function to evaluate")

    def is_rough(self, moves: Moves | None) -> bool:
        """Whether small deletions misjudge the spread, as they do that of a median.

        `moves` is what `without_each_unit` gave, unless it declined.
        """
        return False

    def is_total(self) -> bool:
        """Whether the value grows with the number of rows."""
        return False


@dataclass(frozen=True, eq=False)
class FunctionCell(Cell):
    """A cell that knows its metric only as a function."""

    sample: Sample
    layout: Layout
    attempt: Attempt
    is_of_labels: bool = False  # Whether the function is given nothing but two sets of flags.

    @classmethod
    def of(
        cls,
        metric: Metric,
        part: Slice,
        y_true: Array,
        y_pred: Array,
        keeps_zero: bool,
        is_of_labels: bool = False,
    ) -> "FunctionCell":
        """Measure the subgroup's own y. See `attempted` on `keeps_zero`."""
        sample = Sample(y_true, y_pred, part.weights, len(part.rows))
        attempt = attempted(partial(_value_of, metric, sample.copy()), keeps_zero)
        if not keeps_zero and lacks_second_class(metric.function, y_true):
            attempt = attempt._replace(value=None, problem=ONE_CLASS)
        value = attempt.value or as_named(np.nan)
        layout = Layout.of(value, metric.name)
        layout = with_cells_named(layout, metric.function, sample)
        estimate = value.values.ravel()
        return cls(
            metric, part, estimate, sample, layout, attempt, is_of_labels, problem=attempt.problem
        )

    def in_layout(self, layout: Layout) -> "FunctionCell":
        """The same, or a cell without a value if its components are not those of this layout."""
        is_alike = (self.layout.shape, self.layout.names) == (layout.shape, layout.names)
        if is_alike:
            return self
        problem = self.problem or "it gives other components there"
        return replace(self, estimate=np.full(len(layout.names), np.nan), problem=problem)

    def without_each_unit(self) -> Moves:
        if self.is_of_labels and len(self._kinds().examples) <= _FEW_KINDS:
            return self.by_few_refits()
        job = self._job(delete_one(self.slice.units))
        # At a threshold, `by_few_refits` knows the repeated rows already.
        engine = self._engine()
        by_shortcut = engine.by_shortcut if self.is_of_labels else engine.by_any_shortcut
        with capture_warnings():
            try:
                outcome = by_shortcut(job, MAX_UNITS_REFITTED)
            except ReplicateError:
                raise Declined("has no value in most replicates") from None
        table = outcome.shifts if self.slice.kinds is None else outcome.shifts[self.slice.examples]
        moves = _moves(self.slice.block(table), job, outcome)
        return moves if moves.roughness == Roughness.SMOOTH else moves._replace(outcome=outcome)

    def by_few_refits(self) -> Moves:
        kinds = self._kinds()
        if len(kinds.examples) > MAX_UNITS_REFITTED:
            raise Declined("has too many different units")
        job = self._job(delete_one(self.slice.units))
        table = self._by_refits(job, self.slice.examples[kinds.examples])[kinds.of_units]
        return Moves(self.slice.block(table), bounded_scores_of(job, None), algorithm="refit")

    def in_replicates(self, scheme: DeletionScheme) -> Moves:
        replicates, own_scheme = within(scheme, self.slice.rows, self.slice.units)
        job = self._job(own_scheme)
        with capture_warnings(), suppress(Declined, ReplicateError):
            outcome = self._engine().by_shortcut(job)
            return _moves(Block(replicates, outcome.shifts), job, outcome)
        table = self._by_refits(job, np.arange(len(replicates)))
        return Moves(Block(replicates, table), bounded_scores_of(job, None), algorithm="refit")

    def is_rough(self, moves: Moves | None) -> bool:
        if self.is_of_labels or self.metric.known_name in OF_LABELS:
            return False
        if moves is not None and moves.outcome is None:
            return False
        job = self._job(delete_one(self.slice.units))
        with capture_warnings():
            return needs_large_subsets(job, self._engine(), moves and moves.outcome)

    def is_total(self) -> bool:
        if self.metric.known_name and "normalize" not in self.metric.keywords:
            return False
        with quiet_trial(), np.errstate(all="ignore"):
            twice = self.sample.take(np.tile(np.arange(self.sample.n_rows), 2))
            ratios = as_named(_value_of(self.metric, twice)).values.ravel() / self.estimate
            return bool(np.any(np.log2(ratios) > _MIN_DEGREE_OF_TOTAL))
        return False

    def _kinds(self) -> Kinds:
        """The kinds among the slice's `examples`, by the values that this cell is given.

        Only a function of flags is promised to ignore the order of its rows.
        """
        units = self.slice.units
        examples = self.slice.examples
        if not self.is_of_labels:
            return Kinds(np.arange(len(examples)), np.arange(len(examples)))
        some = self.sample.take(units.rows(examples))
        codes = np.repeat(np.arange(len(examples)), units.counts[examples])
        own_units = Units(examples, None if units.codes is None else codes)
        return kinds_of(own_units, some.X, some.y, some.weights)

    def _by_refits(self, job: Job[Any, Any], replicates: Array) -> Array:
        """The shifts of these replicates, which are NaN where the metric has no value."""
        shifts = np.full((len(replicates), len(self.estimate)), np.nan)
        failures = []
        with capture_warnings():
            for position, replicate in enumerate(replicates.tolist()):
                try:
                    shifts[position] = job.measure(replicate).values - self.estimate
                except MemoryError:
                    raise
                except Exception as error:
                    failures.append(error)

        if len(failures) == len(replicates) and len(self.slice.units) >= _MIN_UNITS_TO_BLAME:
            raise ReplicateError(
                f"The metric {self.metric.name!r} fails whenever a row is left out: "
                f"{Failure.of(failures[0])}. It must use only the rows that it is given. Pass an "
                "amount for each row as sample_weight, or give JackknifeEstimator the whole table."
            ) from failures[0]
        shifts[np.abs(shifts) <= _ROUNDING_IN_SPACINGS * np.spacing(np.abs(self.estimate))] = 0
        return shifts

    def _job(self, scheme: DeletionScheme) -> Job[Any, DeletionScheme]:
        metric = self.metric
        statistic = FunctionStatistic(
            self.layout, self.estimate, metric.function, metric.name, metric.weights_keyword
        )
        return Job(statistic, self.sample, scheme)

    def _engine(self) -> Engine:
        # The tests audit the twins of scikit-learn's own metrics.
        workers = Workers(warns_at_once=False)
        return Engine(workers, on_error="drop", audits=not self.metric.known_name)


def _value_of(metric: Metric, sample: Sample) -> Any:
    keywords = {} if sample.weights is None else {metric.weights_keyword: sample.weights}
    return metric.function(sample.X, sample.y, **keywords)


def _moves(block: Block, job: Job[Any, DeletionScheme], outcome: Outcome) -> Moves:
    return Moves(block, bounded_scores_of(job, outcome), Roughness(np.max(outcome.roughness)))
