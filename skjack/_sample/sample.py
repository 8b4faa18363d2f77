"""A sample: everything that has one entry for each row."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._typing import Array, Data
from .containers import as_container, check_length, copy_of, take, take_columns, without_row


@dataclass(slots=True)
class Sample:
    """Everything that has one entry a row. A method that picks rows returns fresh copies."""

    X: Data
    y: Data
    weights: Array | None
    n_rows: int
    # The keywords for `fit` that have an entry for each row.
    row_params: dict[str, Any] = field(default_factory=dict)
    other_params: dict[str, Any] = field(default_factory=dict)
    # Whether X is a kernel or distance matrix, whose columns leave with their rows.
    pairwise: bool = False
    seed: int | None = None  # This seeds a random model that has no seed of its own.
    row_ids: Array | None = None  # Each row's position in the full sample, if a statistic needs it.

    @classmethod
    def of(cls, X: Data, y: Data = None, sample_weight: Data = None, X_name: str = "X") -> "Sample":
        """The sample of the user's arguments, once they have been checked. It shares their data."""
        X = as_container(X, X_name)
        n_rows = X.shape[0]
        if y is not None:
            y = as_container(y, "y")
            check_length("y", y, n_rows)
        if n_rows < 2:
            raise ValueError(f"Resampling needs at least 2 rows; {X_name} has {n_rows} sample(s).")
        return cls(X, y, _check_weights(sample_weight, n_rows, X_name), n_rows)

    def with_weights(self) -> "Sample":
        """The same sample, with a weight of 1 for each row if it has no weights."""
        return self if self.weights is not None else replace(self, weights=np.ones(self.n_rows))

    def with_params(self, params: Mapping[str, Any]) -> "Sample":
        """Add keywords for `fit`. As in scikit-learn, those as long as X follow their rows."""
        per_row = {
            name: as_container(value, name)
            for name, value in params.items()
            if _length(value) == self.n_rows
        }
        others = {name: value for name, value in params.items() if name not in per_row}
        return replace(self, row_params=per_row, other_params=others)

    @property
    def params(self) -> dict[str, Any]:
        """All the keywords for the model's `fit`, or for the function."""
        return {**self.other_params, **self.row_params}

    @property
    def has_one_y(self) -> bool:
        """Whether y is a single column."""
        return self.y is not None and self.y.shape[1:] in ((), (1,))

    @property
    def counted_rows(self) -> Array:
        """The positions of the rows whose weight is not 0."""
        return np.arange(self.n_rows) if self.weights is None else np.flatnonzero(self.weights)

    @property
    def for_scorer(self) -> dict[str, Array]:
        """The weights as a keyword, if there are any."""
        return {} if self.weights is None else {"sample_weight": self.weights}

    @property
    def weight_keys(self) -> list[str]:
        """The keywords that carry weights to a model or a function."""
        return [
            key for key in self.row_params if key.split("__")[-1] in ("sample_weight", "weights")
        ]

    def reweighted(self, change: Callable[[Array], Array]) -> "Sample":
        """The same rows, with the weights changed wherever they are passed."""
        weights = None if self.weights is None else change(self.weights)
        params = {key: change(np.asarray(self.row_params[key])) for key in self.weight_keys}
        return replace(self, weights=weights, row_params=self.row_params | params)

    def seeded_for(self, replicate: int) -> "Sample":
        """The same data, with the seed of this replicate's own fit if the sample has a seed."""
        if self.seed is None:
            return self
        # `replace` would add a tenth to the time of a quick statistic's replicate.
        return Sample(
            self.X,
            self.y,
            self.weights,
            self.n_rows,
            self.row_params,
            self.other_params,
            self.pairwise,
            self.seed + replicate + 1,
            self.row_ids,
        )

    def copy(self) -> "Sample":
        return self.map(copy_of, self.n_rows)

    def take(self, rows: Array) -> "Sample":
        """These rows, which may repeat."""
        taken = self.map(lambda data: take(data, rows), len(rows))
        if self.pairwise:
            taken.X = take_columns(taken.X, rows)
        return taken

    def delete(self, rows: Array) -> "Sample":
        """All rows but these."""
        if len(rows) == 1 and not self.pairwise:
            row = int(rows[0])
            return self.map(lambda data: without_row(data, row), self.n_rows - 1)
        is_kept = np.ones(self.n_rows, dtype=bool)
        is_kept[rows] = False
        return self.take(np.flatnonzero(is_kept))

    def map(self, select: Callable[[Any], Any], n_rows: int) -> "Sample":
        """The sample of `n_rows` that `select` makes from each thing that has an entry a row."""
        return Sample(
            select(self.X),
            None if self.y is None else select(self.y),
            None if self.weights is None else select(self.weights),
            n_rows,
            self.row_params and {name: select(value) for name, value in self.row_params.items()},
            self.other_params,
            self.pairwise,
            self.seed,
            None if self.row_ids is None else select(self.row_ids),
        )


def _length(value: Any) -> int | None:
    """The length of a keyword's value, if it is the kind of thing that could hold rows."""
    if isinstance(value, list | tuple):
        return len(value)
    shape: Any = getattr(value, "shape", ())
    return shape[0] if len(shape) else None


def _check_weights(weights: Any, n_rows: int, X_name: str) -> Array | None:
    """The weights as a float64 array, or a ValueError. A single number is given to every row."""
    if weights is None:
        return None
    if isinstance(weights, str):  # This raises, with a hint on passing a column.
        as_container(weights, "sample_weight")
    weights = np.asarray(weights, dtype=np.float64)
    if weights.ndim == 0:
        weights = np.full(n_rows, weights)
    if weights.ndim != 1:
        raise ValueError(f"sample_weight must be one-dimensional; got shape {weights.shape}.")
    check_length("sample_weight", weights, n_rows, X_name)

    bad = np.flatnonzero(~np.isfinite(weights) | (weights < 0))
    if len(bad):
        raise ValueError(
            f"sample_weight must be finite and not negative; got {weights[bad[0]]} "
            f"at position {bad[0]}."
        )
    if not weights.any():
        raise ValueError("Every sample_weight is zero. Give at least one row a positive weight.")
    return np.asarray(weights)
