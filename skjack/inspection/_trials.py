"""Try a fitted model on a few changed rows, to learn how it reads its columns."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .._batches import batch_slices
from .._models.roughness import is_neighbours_model
from .._sample import Sample, take
from .._sample.frames import as_floats, numbers_like, replace_column, with_counting_index
from .._sample.frames import column as column_of
from .._sample.named_columns import Column
from .._statistics.responses import MAX_STACKED_VALUES, response_of
from .._typing import Array, Data, Estimator

_N_ROWS = 48
# A model may predict in float32, whose rounding depends on a row's place in the table.
_ROUNDING = 1e-6


class Change(NamedTuple):
    """New values for one column of numbers: a single one, or one for each of the trial's rows."""

    column: Column
    values: Array | float


@dataclass(frozen=True, eq=False)
class Trial:
    """A fitted model, some of its training rows, and its response to those.

    A made-up row may break the model, and that is an answer too. So a response is None where the
    model raises, or gives a value that is not finite. The caller must silence any warnings.
    """

    model: Estimator
    method: str
    sample: Sample
    rows: Array
    baseline: Array  # (rows, outputs)
    is_row_by_row: bool = False  # Whether a row's response is the same among any other rows.

    @classmethod
    def of(cls, model: Estimator, method: str, sample: Sample, varied: list[Column]) -> "Trial":
        """The trial of a model whose `varied` columns are to be changed.

        If the model cannot predict its own training rows, its error passes.
        """
        counted = sample.counted_rows
        rows = counted[np.linspace(0, len(counted) - 1, min(len(counted), _N_ROWS)).astype(int)]
        all_rows = np.arange(sample.n_rows)
        whole = response_of(model, method, take(sample.X, all_rows), sample, all_rows)
        trial = cls(model, method, sample, rows, whole[rows])
        if trial._ignores_other_rows(varied):
            return replace(trial, is_row_by_row=True)

        baseline = trial._with_donors({}, rows)
        if baseline is None:  # A step may need the whole table, as one that makes its own dummies.
            return replace(trial, rows=all_rows, baseline=whole)
        return replace(trial, baseline=baseline)

    @cached_property
    def rounding(self) -> float:
        """Responses that are closer than this are taken to be equal."""
        return _ROUNDING * float(np.abs(self.baseline).max())

    def are_equal(self, first: Array | None, second: Array | None) -> bool:
        """Whether two responses both exist, and differ only by rounding."""
        if first is None or second is None:
            return False
        return bool(np.abs(first - second).max() <= self.rounding)

    def distance(self, first: Array, second: Array) -> float:
        """How far two responses lie apart in the row where they differ most.

        For nearest neighbours it is the typical row, since any nudge breaks the ties of a few.
        """
        by_row = np.abs(first - second).max(axis=1)
        return float(np.median(by_row) if self._has_neighbours else by_row.max())

    @cached_property
    def _has_neighbours(self) -> bool:
        return is_neighbours_model(self.model)

    def response(self, X: Data, rows: Array) -> Array | None:
        """The response to a table that was made from these rows of the sample."""
        with suppress(Exception):
            response = response_of(self.model, self.method, X, self.sample, rows)
            if np.isfinite(response).all():
                return response
        return None

    def responses(self, changes: Sequence[Change]) -> list[Array | None]:
        """The response to the trial's rows under each change, in as few calls as is safe."""
        responses: list[Array | None] = []
        for batch in batch_slices(len(changes), self._n_stacked):
            stacked = self._stacked(changes[batch]) if self.is_row_by_row else None
            responses += stacked or map(self._alone, changes[batch])
        return responses

    def uses(self, column: Column) -> bool:
        """Whether the response moves when all the rows are given one end of this column."""
        donors = [np.full(len(self.rows), row) for row in _rows_at_ends(column)]
        responses = (self._with_donors({column.position: each}, self.rows) for each in donors)
        return not all(self.are_equal(each, self.baseline) for each in responses)

    def spills(self, column: Column) -> bool:
        """Whether changing this column in half of all the rows moves the response to the others."""
        plain = self._response_to_all_rows
        if plain is None:
            return False
        rows = np.arange(self.sample.n_rows)
        is_in_half = np.random.default_rng(0).random(len(rows)) < 0.5
        ranks = _ranks(column)
        ends = _rows_at_ends(column)
        for donor, other_end in (ends, ends[::-1]):
            # The other end goes altogether, which a step that divides by the range must notice.
            is_changed = is_in_half | (ranks == ranks[other_end])
            changed = self._with_donors({column.position: np.where(is_changed, donor, rows)}, rows)
            if changed is None or is_changed.all():
                continue
            if not self.are_equal(plain[~is_changed], changed[~is_changed]):
                return True
        return False

    @cached_property
    def _response_to_all_rows(self) -> Array | None:
        """None also for a model whose predictions are random, which no trial can see through."""
        rows = np.arange(self.sample.n_rows)
        first, second = (self._with_donors({}, rows) for _ in range(2))
        return first if self.are_equal(first, second) else None

    @property
    def _n_stacked(self) -> int:
        return int(max(MAX_STACKED_VALUES // (len(self.rows) * self.sample.X.shape[1]), 1))

    def _alone(self, change: Change) -> Array | None:
        values = np.full(len(self.rows), change.values, dtype=np.float64)
        X = take(self.sample.X, self.rows)
        X = replace_column(X, change.column.position, numbers_like(change.column.data, values))
        return self.response(X, self.rows)

    def _stacked(self, changes: Sequence[Change]) -> list[Array] | None:
        """The responses from one table, which ends with the unchanged rows as a control.

        One fraction turns a whole column of integers into floats, which a model may read
        otherwise. The control then fails.
        """
        n_blocks = len(changes) + 1
        blocks: dict[int, Array] = {}
        for block, (column, values) in enumerate(changes):
            if column.position not in blocks:
                own_values = as_floats(take(column.data, self.rows))
                blocks[column.position] = np.tile(own_values, (n_blocks, 1))
            blocks[column.position][block] = values

        rows = np.tile(self.rows, n_blocks)
        X = with_counting_index(take(self.sample.X, rows))
        for position, column in {column.position: column for column, _ in changes}.items():
            X = replace_column(X, position, numbers_like(column.data, blocks[position].ravel()))

        response = self.response(X, rows)
        if response is None:
            return None
        *changed, control = np.split(response, n_blocks)
        return changed if self.are_equal(control, self.baseline) else None

    def _with_donors(
        self, donors: dict[int, Array], rows: Array, renumbers: bool = False
    ) -> Array | None:
        """The response to these rows, in which some columns have the values of other rows."""
        X = take(self.sample.X, rows)
        if renumbers:
            X = with_counting_index(X)
        for position, sources in donors.items():
            X = replace_column(X, position, take(column_of(self.sample.X, position), sources))
        return self.response(X, rows)

    def _ignores_other_rows(self, varied: list[Column]) -> bool:
        """Whether some rows keep their response in other company, and under another index.

        The baseline must be their response within the whole table. One of them is tried alone.
        Others are tried in another order, below copies of the rows in which one column after
        another is changed.
        """
        if not self.are_equal(self._with_donors({}, self.rows[-1:]), self.baseline[-1:]):
            return False

        n_rows = len(self.rows)
        control = np.random.default_rng(0).permutation(n_rows)[: 2 * n_rows // 3 + 1]
        for batch in batch_slices(len(varied), self._n_stacked):
            columns = varied[batch]
            rows = np.concatenate((np.tile(self.rows, len(columns)), self.rows[control]))
            donors = {}
            for block, column in enumerate(columns):
                is_in_block = np.arange(len(rows)) // n_rows == block
                donors[column.position] = np.where(is_in_block, _rows_at_ends(column)[1], rows)

            response = self._with_donors(donors, rows, renumbers=True)
            of_control = None if response is None else response[-len(control) :]
            if not self.are_equal(of_control, self.baseline[control]):
                return False
        return True


def _ranks(column: Column) -> Array:
    """Numbers that put the column's values in order, with NaN for a missing one."""
    if column.kind == "number":
        return column.numbers
    return np.where(column.codes < 0, np.nan, column.codes)


def _rows_at_ends(column: Column) -> tuple[int, int]:
    """A row with the column's least number or first level, and one with its greatest or last."""
    ranks = _ranks(column)
    return int(np.nanargmin(ranks)), int(np.nanargmax(ranks))
