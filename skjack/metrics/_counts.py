"""scikit-learn's metrics of two classes, at every threshold at once, from four counts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from .._batches import batch_slices
from .._inference.compact_shifts import Block
from .._inference.denominators import Denominator, RowCounter, count_of_mean
from .._schemes.scheme import DeletionScheme, delete_one
from .._schemes.within import within
from .._shortcuts.bounded_scores import BoundedScore
from .._statistics.undefined import ONE_CLASS, lacks_second_class
from .._typing import Array, SparseArray
from ._cells import Cell, Moves, Slice
from ._metrics import Metric
from ._proportions import ratio_or_zero

_ROUNDING = 1e-12
_VALUES_IN_A_BATCH = 2**15  # A formula holds several such arrays, and all should stay in the cache.


class Confusion:
    """The weight of each kind of row, as (replicates, thresholds). Each is found on first use."""

    def __init__(self, binned: "BinnedRows", deleted: SparseArray) -> None:
        self.binned = binned
        self.deleted = deleted  # The weight that each replicate takes from each bin.

    def _kept(self, is_positive: bool, is_flagged: bool) -> Array:
        members = self.binned.members[is_positive, is_flagged]
        totals = self.binned.totals @ members
        kept = self.deleted @ members
        np.subtract(totals, kept, out=kept)
        # Only rounding is left of a count that has lost all its rows.
        kept *= kept > _ROUNDING * totals
        return np.asarray(kept)

    @cached_property
    def caught(self) -> Array:
        return self._kept(is_positive=True, is_flagged=True)

    @cached_property
    def missed(self) -> Array:
        return self._kept(is_positive=True, is_flagged=False)

    @cached_property
    def false_alarms(self) -> Array:
        return self._kept(is_positive=False, is_flagged=True)

    @cached_property
    def passed(self) -> Array:
        return self._kept(is_positive=False, is_flagged=False)


def _precision(counts: Confusion) -> Array:
    return ratio_or_zero(counts.caught, counts.caught + counts.false_alarms)


def _recall(counts: Confusion) -> Array:
    return ratio_or_zero(counts.caught, counts.caught + counts.missed)


def _f_score(counts: Confusion, beta: float) -> Array:
    share = 1 / (1 + beta**2)
    errors = share * counts.false_alarms + (1 - share) * counts.missed
    return ratio_or_zero(counts.caught, counts.caught + errors)


def _jaccard(counts: Confusion) -> Array:
    return ratio_or_zero(counts.caught, counts.caught + counts.missed + counts.false_alarms)


def _accuracy(counts: Confusion) -> Array:
    right = counts.caught + counts.passed
    return ratio_or_zero(right, right + counts.missed + counts.false_alarms)


def _balanced_accuracy(counts: Confusion) -> Array:
    positives = counts.caught + counts.missed
    negatives = counts.passed + counts.false_alarms
    recalls = ratio_or_zero(counts.caught, positives) + ratio_or_zero(counts.passed, negatives)
    return ratio_or_zero(recalls, np.sign(positives) + np.sign(negatives))


def _matthews(counts: Confusion) -> Array:
    caught, missed = counts.caught, counts.missed
    false_alarms, passed = counts.false_alarms, counts.passed
    of_truth = (caught + missed) * (passed + false_alarms)
    of_flags = (caught + false_alarms) * (passed + missed)
    return ratio_or_zero(caught * passed - missed * false_alarms, np.sqrt(of_truth * of_flags))


class Formula(NamedTuple):
    """A metric in terms of the counts."""

    score: Callable[..., Array]
    denominator: str  # The rows that it is a share of, or "" if it is no share.
    options: tuple[str, ...] = ()


_FORMULAS = {
    "precision_score": Formula(_precision, "flagged"),
    "recall_score": Formula(_recall, "positive"),
    "f1_score": Formula(partial(_f_score, beta=1.0), "either"),
    "fbeta_score": Formula(_f_score, "either", ("beta",)),
    "jaccard_score": Formula(_jaccard, "either"),
    "accuracy_score": Formula(_accuracy, "all"),
    "balanced_accuracy_score": Formula(_balanced_accuracy, "each class"),
    "matthews_corrcoef": Formula(_matthews, ""),
}


def formula_of(metric: Metric) -> Formula | None:
    """The formula of a metric, unless it or any of its options is not known."""
    formula = _FORMULAS.get(metric.known_name)
    keywords = metric.keywords
    has_arguments = isinstance(metric.function, partial) and bool(metric.function.args)
    if formula is None or has_arguments:
        return None
    if keywords.keys() != set(formula.options):
        return None
    if not all(
        isinstance(value, int | float) and 0 < value < np.inf for value in keywords.values()
    ):
        return None
    return formula._replace(score=partial(formula.score, **keywords))


@dataclass(frozen=True, eq=False)
class BinnedRows:
    """The rows of one subgroup, by their class and by the thresholds that their scores reach."""

    slice: Slice
    is_positive: Array
    n_reached: Array  # How many of the sorted thresholds each row is flagged at.
    ranks: Array  # The position of each threshold among the sorted ones.

    @cached_property
    def by_row(self) -> SparseArray:
        """Each row's weight in its bin, as (rows, bins). The negatives' bins come first."""
        n_rows = len(self.is_positive)
        n_bins = len(self.ranks) + 1
        weights = np.ones(n_rows) if self.slice.weights is None else self.slice.weights
        bins = self.is_positive * n_bins + self.n_reached
        return sparse.csr_array((weights, bins, np.arange(n_rows + 1)), shape=(n_rows, 2 * n_bins))

    @cached_property
    def totals(self) -> Array:
        by_row = self.by_row
        return np.bincount(by_row.indices, by_row.data, by_row.shape[1])

    @cached_property
    def by_example(self) -> SparseArray:
        """The weight that each of the slice's `examples` has in each bin."""
        return delete_one(self.slice.units).incidence(self.slice.examples) @ self.by_row

    @cached_property
    def members(self) -> dict[tuple[bool, bool], Array]:
        """By class and flag, the (bins, thresholds) table that has 1 for the bins of such rows."""
        classes, n_reached = np.divmod(np.arange(len(self.totals))[:, None], len(self.ranks) + 1)
        flags = n_reached > self.ranks
        return {
            (is_positive, is_flagged): 1.0 * ((classes == is_positive) & (flags == is_flagged))
            for is_positive, is_flagged in product((False, True), repeat=2)
        }

    @cached_property
    def denominators(self) -> dict[str, Array]:
        """For each kind of denominator, its rows and its units, as (thresholds, 2)."""
        counter = RowCounter(self.slice.units.codes, self.is_positive, self.n_reached)
        descending = np.argsort(self.n_reached, kind="stable")[::-1]
        positives = np.flatnonzero(self.is_positive)
        negatives = descending[~self.is_positive[descending]]

        def n_flagged(rows: Array) -> Array:
            in_bins = np.bincount(self.n_reached[rows], minlength=len(self.ranks) + 1)
            return np.asarray(len(rows) - np.cumsum(in_bins)[self.ranks])

        positives_first = counter.running(np.append(positives, negatives))
        of_classes = np.array([positives_first[len(positives)], counter.running(negatives)[-1]])
        at_all = partial(np.broadcast_to, shape=(len(self.ranks), 2))
        return {
            "flagged": counter.running(descending)[n_flagged(descending)],
            "either": positives_first[len(positives) + n_flagged(negatives)],
            "positive": at_all(of_classes[0]),
            "all": at_all(positives_first[-1]),
            "each class": at_all(count_of_mean(of_classes[of_classes[:, 0] > 0])),
        }


@dataclass(frozen=True, eq=False)
class CountsCell(Cell):
    """A metric that has a formula, at all the thresholds."""

    binned: BinnedRows
    formula: Formula

    @classmethod
    def of(cls, metric: Metric, binned: BinnedRows, formula: Formula, keeps_zero: bool) -> Cell:
        """Without `keeps_zero`, a share of no rows is NaN, and not scikit-learn's 0."""
        if not len(binned.slice.rows):
            estimate = np.full(len(binned.ranks), np.nan)
            return cls(metric, binned.slice, estimate, binned, formula, problem="it has no rows")

        nothing = sparse.csr_array((1, len(binned.totals)))
        estimate = formula.score(Confusion(binned, nothing))[0]
        problem = ""
        if formula.denominator and not keeps_zero:
            is_undefined = binned.denominators[formula.denominator][:, 0] == 0
            estimate[is_undefined] = np.nan
            problem = "it is a share of no rows" if is_undefined.any() else ""
        if not keeps_zero and lacks_second_class(metric.function, binned.is_positive):
            estimate[:] = np.nan
            problem = ONE_CLASS
        return cls(metric, binned.slice, estimate, binned, formula, problem=problem)

    def without_each_unit(self) -> Moves:
        return Moves(self.slice.block(self._shifts(self.binned.by_example)), self._bounded())

    def in_replicates(self, scheme: DeletionScheme) -> Moves:
        replicates, own_scheme = within(scheme, self.slice.rows, self.slice.units)
        shifts = self._shifts(own_scheme.incidence() @ self.binned.by_row)
        return Moves(Block(replicates, shifts), self._bounded())

    def _shifts(self, deleted: SparseArray) -> Array:
        shifts = np.empty((deleted.shape[0], len(self.estimate)))
        for batch in batch_slices(len(shifts), _VALUES_IN_A_BATCH // len(self.estimate) + 1):
            scores = self.formula.score(Confusion(self.binned, deleted[batch]))
            np.subtract(scores, self.estimate, out=shifts[batch])
        return shifts

    def _bounded(self) -> dict[int, BoundedScore]:
        if not self.formula.denominator:
            return {}
        counts = np.maximum(self.binned.denominators[self.formula.denominator], 1).tolist()
        is_class_mean = self.formula.denominator == "each class"
        scores = [BoundedScore("wilson", Denominator(*each), 0, is_class_mean) for each in counts]
        return dict(enumerate(scores))
