"""Which mean responses marginal effects and partial dependence are made of.

A *scenario* gives one column of X new values in every row. A *contrast* is the mean response in one
scenario, perhaps less that in another. Each contrast is taken for each output of the model and each
subgroup of the rows.
"""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from .._sample import Sample, take
from .._sample.frames import replace_column, with_counting_index
from .._typing import Array, Data, Index


class Contrast(NamedTuple):
    """(The mean response in `scenario`, less that in `baseline` if there is one) / `divisor`."""

    name: str
    scenario: int
    baseline: int | None = None
    divisor: float = 1.0


@dataclass
class Variation:
    """The scenarios of one column, and the contrasts between them."""

    position: int
    # The new values, in the column's own container: one for each scenario, or with `is_per_row`,
    # one for each row of the full sample, scenario after scenario.
    values: Any
    descriptions: list[str]  # Each scenario in words, for an error message.
    remedy: str  # What to do if the model cannot predict a scenario.
    contrasts: list[Contrast]
    is_per_row: bool = False
    usable_rows: Array | None = None  # A mask of the full sample's rows; None for all of them.
    row_levels: Array | None = None  # For a category, each row's level; -1 if it is missing.
    scenario_levels: Array | None = None  # For a category, each scenario's level.
    # Other columns that change with this one, by position, each with a value for each scenario.
    companions: dict[int, Any] = field(default_factory=dict)

    @property
    def n_scenarios(self) -> int:
        return len(self.descriptions)

    @property
    def positions(self) -> list[int]:
        """All the columns that it changes."""
        return [self.position, *self.companions]

    def without_still_companions(self) -> "Variation":
        """The same but for the companions that have one value in all the scenarios.

        Those make no difference to the contrasts of an additive model.
        """
        companions = self.companions.items()
        moving = {position: values for position, values in companions if len(set(values)) > 1}
        return replace(self, companions=moving) if companions else self

    def known_scenarios(self, sample: Sample) -> Array:
        """A model knows nothing of a level that none of its rows has, whether it raises or not."""
        scenarios = np.arange(self.n_scenarios)
        if self.row_levels is None or self.scenario_levels is None:
            return scenarios
        return scenarios[np.isin(self.scenario_levels, self.row_levels[sample.row_ids])]

    def apply(self, sample: Sample, rows: Array, scenarios: Array) -> Any:
        """A copy of these rows of X for each of these scenarios, one below the other."""
        X = take(sample.X, np.tile(rows, len(scenarios)))
        if len(scenarios) > 1:  # A step may align on the index, so its labels must not repeat.
            X = with_counting_index(X)
        return self.put(X, sample, rows, scenarios)

    def put(self, X: Data, sample: Sample, rows: Array, scenarios: Array) -> Any:
        """Such a copy, which the caller owns, with the scenarios' values put into it."""
        if self.is_per_row:
            assert sample.row_ids is not None
            n_full_rows = len(self.values) // self.n_scenarios
            sources = np.ravel(n_full_rows * scenarios[:, None] + sample.row_ids[rows])
        else:
            sources = np.repeat(scenarios, len(rows))

        for position, values in {self.position: self.values, **self.companions}.items():
            X = replace_column(X, position, take(values, sources))
        return X


@dataclass
class Averages:
    """Which mean responses to take. Arrays over the rows refer to the full sample."""

    method: str  # The model's method that gives the response.
    variations: list[Variation]
    subgroups: Array  # Each row's subgroup, or -1 for a row that is in no average.
    subgroup_names: list[str]  # A single empty name if there are no subgroups.
    is_centered: bool = False  # Whether each variation's contrasts have their mean taken out.
    output_names: list[str] = field(default_factory=list)  # A single empty name for one output.
    # False if a row's response depends on the other rows or on the index. The model is then given
    # the whole sample as it stands, one scenario at a time.
    is_row_by_row: bool = True

    def rows_of(self, variation: Variation | None, sample: Sample) -> tuple[Array, Array]:
        """The rows of a sample that a variation, or any, is averaged over, and their subgroups."""
        subgroups = self.subgroups[sample.row_ids]
        is_averaged = subgroups >= 0
        if variation is not None and variation.usable_rows is not None:
            is_averaged &= variation.usable_rows[sample.row_ids]
        if sample.weights is not None:
            is_averaged &= sample.weights > 0
        return np.flatnonzero(is_averaged), subgroups[is_averaged]

    def rows_to_give(self, rows: Array, sample: Sample) -> tuple[Array, Index]:
        """The rows that the model must be given to respond to these, and where these are there."""
        if self.is_row_by_row:
            return rows, slice(None)
        return np.arange(sample.n_rows), rows

    def names(self, own_names: list[str]) -> list[str]:
        """These names for each output and subgroup, in the order of the components."""
        names = []
        for output in self.output_names:
            prefix = f"{output}: " if output else ""
            for subgroup in self.subgroup_names:
                suffix = f" | {subgroup}" if subgroup else ""
                names += [f"{prefix}{name}{suffix}" for name in own_names]
        return names
