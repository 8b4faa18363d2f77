"""The columns of X as the user has them: their names, and what each one holds."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from .._exceptions import format_items
from .._typing import Array, Data, Features
from . import take
from .frames import (
    Kind,
    as_floats,
    column,
    column_labels,
    has_known_columns,
    kind_of,
    levels_of,
)


@dataclass
class Column:
    """One column of the full sample."""

    position: int
    name: str
    data: Data  # A one-dimensional array, or a pandas or polars Series.
    # A mask of the rows whose values are to be taken for missing, such as those of weight 0.
    is_ignored: Array | None = None

    @cached_property
    def kind(self) -> Kind:
        return kind_of(self.data)

    @cached_property
    def numbers(self) -> Array:
        """For a column of numbers, its values as float64. Any that is not finite is NaN."""
        values = np.ascontiguousarray(as_floats(self.data))
        is_known = np.isfinite(values)
        if self.is_ignored is not None:
            is_known &= ~self.is_ignored
        return np.where(is_known, values, np.nan)

    def without(self, values: ArrayLike) -> "Column":
        """A column of numbers, with these values taken for missing too."""
        is_ignored = np.isnan(self.numbers) | np.isin(self.numbers, values)
        return replace(self, is_ignored=is_ignored)

    def in_rows(self, rows: Array) -> "Column":
        """The column of these rows alone."""
        is_ignored = None if self.is_ignored is None else self.is_ignored[rows]
        return replace(self, data=take(self.data, rows), is_ignored=is_ignored)

    @cached_property
    def distinct_numbers(self) -> Array:
        ordered = self.sorted_numbers
        is_first = np.ones(len(ordered), dtype=bool)
        is_first[1:] = ordered[1:] != ordered[:-1]
        return ordered if is_first.all() else ordered[is_first]

    @cached_property
    def sorted_numbers(self) -> Array:
        """The numbers that are not NaN, in order."""
        ordered = np.sort(self.numbers)
        return ordered[: ordered.searchsorted(np.nan)]

    @cached_property
    def median(self) -> float:
        """That of the numbers which are not NaN."""
        ordered = self.sorted_numbers
        return float(ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2

    @cached_property
    def is_whole(self) -> bool:
        """For a column of numbers, whether none has a fraction."""
        return np.array_equal(self.distinct_numbers, np.floor(self.distinct_numbers))

    @cached_property
    def _levels_and_codes(self) -> tuple[list[Any], Array]:
        if self.is_ignored is None:
            return levels_of(self.data)
        rows = np.flatnonzero(~self.is_ignored)
        codes = np.full(len(self.is_ignored), -1)
        if len(rows) == 0:
            return [], codes
        levels, codes[rows] = levels_of(take(self.data, rows))
        return levels, codes

    @property
    def levels(self) -> list[Any]:
        """The distinct values that are not missing."""
        return self._levels_and_codes[0]

    @property
    def codes(self) -> Array:
        """Each row's position in `levels`, or -1 if its value is missing."""
        return self._levels_and_codes[1]

    @property
    def n_distinct(self) -> int:
        return len(self.distinct_numbers if self.kind == "number" else self.levels)

    def code_of(self, level: Any, argument: str) -> int:
        """The position in `levels` of a level that the user named in `argument`."""
        if np.ndim(level) or level not in self.levels:
            raise ValueError(
                f"{argument} names the level {level!r} of column {self.name!r}, which no row has, "
                f"so the model cannot predict it. Choose from {format_items(self.levels, 10)}."
            )
        return self.levels.index(level)

    def examples(self, codes: Array) -> Any:
        """These levels as a column of this very dtype, taken from rows that have them."""
        key = tuple(codes.tolist())
        if key not in self._examples:  # Each dummy of a category asks all the others for the same.
            self._examples[key] = take(self.data, self._first_rows[codes])
        return self._examples[key]

    @cached_property
    def _examples(self) -> dict[tuple[int, ...], Any]:
        return {}

    @cached_property
    def _first_rows(self) -> Array:
        """The first row of each level."""
        present, first_rows = np.unique(self.codes, return_index=True)
        return first_rows[present >= 0]


class Columns:
    """Finds the columns of X by name or by position. Rows of weight 0 are ignored in each."""

    def __init__(self, X: Data, weights: Array | None = None) -> None:
        _check_table(X)
        self.labels = column_labels(X)
        names = [str(each) for each in self.labels] or [f"x{j}" for j in range(X.shape[1])]
        if len(set(names)) < len(names):
            repeated = sorted({name for name in names if names.count(name) > 1})
            raise ValueError(f"X has several columns named {format_items(repeated)}. Rename them.")
        is_ignored = None if weights is None or weights.all() else weights == 0
        self.all = [Column(j, name, column(X, j), is_ignored) for j, name in enumerate(names)]

    def find(self, key: Any, argument: str) -> Column:
        """The column that a name or a position stands for. A frame's own labels come first."""
        names = [each.name for each in self.all]
        is_position = isinstance(key, Integral) and not isinstance(key, bool)
        if (is_position or isinstance(key, str)) and key in self.labels:
            return self.all[self.labels.index(key)]
        if isinstance(key, str) and key in names:
            return self.all[names.index(key)]
        if is_position and -len(names) <= key < len(names):
            return self.all[int(key)]

        similar = get_close_matches(str(key), names, n=1)
        hint = f" Did you mean {similar[0]!r}?" if similar else ""
        if isinstance(key, tuple | list):
            hint = " Each entry must be one column: pairs of columns are not supported."
        raise ValueError(
            f"{argument} names {key!r}, which is no column of X.{hint} Use a position below "
            f"{len(names)}, or a name as X has it before any step: {format_items(names, 10)}."
        )

    def find_all(self, keys: Features, argument: str) -> list[Column]:
        """The columns that one key, a list of keys or a boolean mask picks, each of them once."""
        if isinstance(keys, Mapping):
            raise ValueError(f"{argument} must be a column or a list of columns; got a dict.")
        keys = [keys] if isinstance(keys, str) or not np.iterable(keys) else list(keys)
        if keys and all(isinstance(key, bool | np.bool_) for key in keys):
            if len(keys) != len(self.all):
                raise ValueError(
                    f"As a mask, {argument} needs an entry for each of the {len(self.all)} "
                    f"columns; got {len(keys)}."
                )
            return [each for each, is_picked in zip(self.all, keys) if is_picked]
        found = [self.find(key, argument) for key in keys]
        return list({each.position: each for each in found}.values())

    def by_position(self, settings: Any, argument: str) -> dict[int, Any]:
        """The values of a dict by column, under each column's position."""
        if settings is None:
            return {}
        if not isinstance(settings, Mapping):
            raise ValueError(
                f"{argument} must be a dict whose keys are columns, such as "
                f"{{{self.all[0].name!r}: ...}}; got {settings!r:.80}."
            )
        return {self.find(key, argument).position: value for key, value in settings.items()}


def _check_table(X: Data) -> None:
    if sparse.issparse(X):
        raise ValueError(
            "X is a sparse matrix, whose columns cannot be changed one at a time. Pass the table "
            "from before it was encoded, with the encoder in a pipeline, or pass X.toarray()."
        )
    if not has_known_columns(X):
        raise ValueError(
            f"X must be an array, or a pandas or polars frame; got {type(X).__name__}. Convert it."
        )
    if len(X.shape) == 1 and kind_of(X) != "number":
        raise ValueError(
            "X is raw text, which has no columns to inspect. For the words of a linear model, use "
            "JackknifeEstimator(model).fit(X, y). Or put the text in a frame beside other "
            "columns, and vectorise it in a ColumnTransformer."
        )
    if len(X.shape) != 2 or X.shape[1] == 0:
        raise ValueError(
            f"X must be a table of rows and columns; got shape {X.shape}. For a single column, "
            "pass X.to_frame() or X.reshape(-1, 1)."
        )
