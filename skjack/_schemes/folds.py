"""The folds of a cross-validation."""

import copy
import warnings
from collections.abc import Iterator
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np
from sklearn.model_selection import GroupKFold, LeaveOneOut, check_cv

from .._exceptions import format_items
from .._sample import Sample, Units
from .._sample.data_checks import explained_by_data
from .._sample.times import all_dates, row_times
from .._typing import CV, Array, Data
from .scheme import hashed
from .splitters import check_n_splits, deals_at_random, positions

_FIT_OVERHEAD_ROWS = 60  # The record of a fit takes as much memory as this many stored rows.


class Folds:
    """The training and test rows of each fold.

    `split_params` are the splitter's keywords under metadata routing. Otherwise it gets the groups.
    With a `shuffle_seed`, a number of folds is shuffled. A splitter is never changed by it.
    """

    def __init__(
        self,
        cv: CV,
        sample: Sample,
        units: Units,
        classifier: bool,
        split_params: dict[str, Any] | None = None,
        shuffle_seed: int | None = None,
    ) -> None:
        self.units = units
        self.classifier = classifier
        groups = units.groups
        is_a_number = cv is None or isinstance(cv, Integral)
        if groups is not None and is_a_number:
            cv = GroupKFold(5 if cv is None else cv)
        with explained_by_data(sample):
            cv = check_cv(cv, sample.y, classifier=classifier)
        self.is_shuffled_by_skjack = is_a_number and shuffle_seed is not None
        if self.is_shuffled_by_skjack:
            cv = type(cv)(cv.n_splits, shuffle=True, random_state=shuffle_seed)
        if sample.seed is not None and getattr(cv, "random_state", 0) is None:
            cv = copy.copy(cv)
            cv.random_state = sample.seed % 2**32
        self.name = type(cv).__name__.replace("_CVIterableWrapper", "given splits")
        self.is_shuffled = bool(getattr(cv, "shuffle", False))
        self.are_dealt_at_random = deals_at_random(cv, has_groups=groups is not None)

        self.tests: list[Array] = []
        self.trains: list[Array | None] = []  # None stands for all the rows that are not tested.
        if type(cv) is LeaveOneOut:  # Asking the splitter would take O(n) for each split.
            self.tests = list(np.arange(sample.n_rows)[:, None])
            self.trains = [None] * sample.n_rows
        else:
            with explained_by_data(sample):
                self._add_splits(cv, sample, groups, split_params or {})

        self.has_single_rows = len(self.tests) > 1 and max(map(len, self.tests)) == 1
        # If every fold trains on the past alone, each row's time: its position, date or turn.
        clocks = chain([np.arange(sample.n_rows)], all_dates(sample), self._turns())
        self.times = next(filter(self._run_forward, clocks), None)
        # Whether the rows have dates, by which such folds do not train on the past after all.
        self.defy_dates = (
            self.times is not None
            and row_times(sample) is not None
            and not any(map(self._run_forward, all_dates(sample)))
        )
        if self.defy_dates and len(self.tests) == 1:  # That is an ordinary test set.
            self.times = None
            self.defy_dates = False

    def _turns(self) -> Iterator[Array]:
        """The number of the first fold that tests each row, if a later fold trains on such rows.

        That is a clock for splits that were made from times which X does not show.
        """
        if self.trains[0] is None:  # The first fold trains on all that the others test.
            return
        turns = np.full(self.units.n_rows, -1)
        for fold, test in reversed(list(enumerate(self.tests))):
            turns[test] = fold
        last = len(self.tests) - 1
        if -1 < turns[self.train(last)].max() < last:
            yield turns

    def _run_forward(self, times: Array) -> bool:
        """Whether every fold's training rows come before its test rows, by these times."""
        return all(
            times[self.train(fold)].max() <= times[test].min()
            for fold, test in enumerate(self.tests)
        )

    def _add_splits(self, cv: CV, sample: Sample, groups: Data, keywords: dict[str, Any]) -> None:
        """Ask the splitter for its folds. The first shows whether all will fit in memory."""
        arguments = (sample.X, sample.y) if keywords else (sample.X, sample.y, groups)
        with warnings.catch_warnings():
            # A finding tells of the groups that such a splitter cuts, if it cuts any.
            warnings.filterwarnings("ignore", "The groups parameter is ignored")
            n_splits = cv.get_n_splits(*arguments, **keywords)
            for train, test in cv.split(*arguments, **keywords):
                train = positions(train, sample.n_rows)
                test = positions(test, sample.n_rows)
                is_complement = np.array_equal(train, np.delete(np.arange(sample.n_rows), test))
                if not self.tests:
                    n_stored = len(test) if is_complement else len(test) + len(train)
                    check_n_splits(cv, n_splits, n_stored + _FIT_OVERHEAD_ROWS)
                self.tests.append(test)
                self.trains.append(None if is_complement else train)
        if not self.tests:
            raise ValueError("cv gave no splits. A generator is used up by one fit: pass a list.")

    @property
    def leaves_one_out(self) -> bool:
        """Whether each row is tested once, by a fit to all the others."""
        if not self.has_single_rows or any(train is not None for train in self.trains):
            return False
        return np.array_equal(np.sort(np.concatenate(self.tests)), np.arange(self.units.n_rows))

    def first(self, n_folds: int) -> "Folds":
        """The first so many of these folds."""
        folds = copy.copy(self)
        folds.tests = self.tests[:n_folds]
        folds.trains = self.trains[:n_folds]
        return folds

    def train(self, fold: int) -> Array:
        """The training rows of a fold."""
        rows = self.trains[fold]
        return np.delete(np.arange(self.units.n_rows), self.tests[fold]) if rows is None else rows

    def tests_of_units(self, tests: list[Array]) -> tuple[Array, Array]:
        """Number each time that a unit is tested anew. `tests` has the rows of each fold.

        It gives that number for each fold's units, fold after fold, and the unit of each number.
        A group whose rows are spread over several folds is tested only once by all of them.
        """
        n_earlier = np.zeros(self.units.n_rows, dtype=np.intp)
        keys = []
        for rows in tests:
            numbers, own_units = self.units.among(rows)
            repeats = np.zeros(len(numbers), dtype=np.intp)
            np.maximum.at(repeats, own_units.of_rows(np.arange(len(rows))), n_earlier[rows])
            n_earlier[rows] += 1
            keys.append(numbers * len(tests) + repeats)
        distinct, test_numbers = np.unique(np.concatenate(keys), return_inverse=True)
        return test_numbers, distinct // len(tests)

    def describe(self, fold: int, model_name: str) -> str:
        """The subject of a sentence about this model's fit to this fold."""
        row = f" (row {format_items(self.tests[fold])})" if self.has_single_rows else ""
        return f"Fold {fold}{row} of {model_name}"

    def digest(self) -> str:
        """A text that is equal for two sets of the same folds."""
        parts = self.units.counts, self.units.codes, *self.tests, *self.trains
        return " ".join(map(hashed, parts))
