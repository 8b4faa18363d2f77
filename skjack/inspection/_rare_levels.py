"""How many units and events inform each effect or point of a curve, and the finding for few."""

from typing import NamedTuple

import numpy as np
from sklearn.base import is_classifier

from .._exceptions import format_items, new_finding
from .._findings.shift_checks import Findings
from .._inference.denominators import RowCounter
from .._inference.few_counts import FEW
from .._sample import Sample, Units
from .._sample.named_columns import Columns
from .._statistics.responses import ResponseStatistic
from .._statistics.variations import Variation
from .._typing import Array

# On a centered curve of up to so many points, each has a large part in all the others.
_MAX_LEVELS_SHARING = 4


class Support(NamedTuple):
    """What each component rests on. Both counts are of units, and are those of its rarest level."""

    n_units: Array
    # The units with the outcome, or without it if those are fewer. Infinite if y is no such thing.
    n_events: Array

    @classmethod
    def of(
        cls, statistic: ResponseStatistic, sample: Sample, units: Units, columns: Columns
    ) -> "Support":
        """Count the rows of the full sample that have any weight."""
        averages = statistic.averages
        outcomes = _outcomes(statistic, sample)
        n_units = []
        n_events = []
        for variation in averages.variations:
            levels = _Levels(variation, averages.is_centered, columns, sample, units)
            shape = len(averages.output_names), len(averages.subgroup_names), 1
            n_units.append(levels.count(np.ones(sample.n_rows, dtype=bool)) * np.ones(shape))
            by_output = [np.min([levels.count(mask) for mask in each], axis=0) for each in outcomes]
            events = np.array(by_output)[:, None] if outcomes else np.inf
            n_events.append(events * np.ones(n_units[-1].shape))
        return cls(statistic.flatten(n_units), statistic.flatten(n_events))


def _outcomes(statistic: ResponseStatistic, sample: Sample) -> list[list[Array]]:
    """For each output, the masks of the rows that have its outcome, and of those that lack it."""
    n_outputs = len(statistic.averages.output_names)
    if not sample.has_one_y:
        return []
    y = np.ravel(sample.y)
    if is_classifier(statistic.model):
        classes = np.asarray(getattr(statistic.model, "classes_", ()))
        if len(classes) == 2 or len(classes) == n_outputs:
            return [[y == label, y != label] for label in classes[-n_outputs:]]
        return []
    # A y that is never negative and often 0, as a count of claims is, has events too.
    is_count = y.dtype.kind in "iufb" and y.min() == 0 and np.count_nonzero(y) < 0.9 * len(y)
    return [[y > 0]] if is_count and n_outputs == 1 else []


class _Levels:
    """The levels that a variation's contrasts are about.

    A number has a single one: the rows in which it departs from its usual value, as a dose does in
    the few groups that were treated. For most numbers that is nearly all the rows.
    """

    def __init__(
        self,
        variation: Variation,
        is_centered: bool,
        columns: Columns,
        sample: Sample,
        units: Units,
    ) -> None:
        self.compared = [
            [each.scenario] if each.baseline is None else [each.scenario, each.baseline]
            for each in variation.contrasts
        ]
        if is_centered and variation.n_scenarios <= _MAX_LEVELS_SHARING:
            self.compared = [list(range(variation.n_scenarios))] * len(self.compared)
        self.counter = RowCounter(units.codes)
        self.rows = sample.counted_rows
        if variation.row_levels is not None and variation.scenario_levels is not None:
            self.of_rows = variation.row_levels
            self.of_scenarios = variation.scenario_levels
            return

        column = columns.all[variation.position]
        numbers = column.numbers
        usual = column.median  # A value that over half of the rows have is their median.
        self.of_rows = np.where(np.isnan(numbers) | (numbers == usual), -1, 0)
        self.of_scenarios = np.zeros(variation.n_scenarios, dtype=int)

    def count(self, is_counted: Array) -> Array:
        """For each contrast, the units that have such a row in the rarer of its levels."""
        rows = self.rows[is_counted[self.rows] & (self.of_rows[self.rows] >= 0)]
        n_levels = max(self.of_rows.max(), self.of_scenarios.max()) + 1
        n_units = self.counter.by_cell(rows, self.of_rows[rows], n_levels)[self.of_scenarios, 1]
        return np.array([n_units[scenarios].min() for scenarios in self.compared])


def too_few_units(is_rare: Array, names: list[str], noun: str) -> Findings:
    """The finding for components that rest on too few units or events, with no correction."""
    if is_rare.any():
        rare = np.array(names, dtype=object)[is_rare].tolist()
        message = (
            f"The result for {format_items(rare)} rests on a level that has under {FEW} {noun}s, "
            f"or under {FEW} with one of the outcomes. These refits cannot show how uncertain "
            "that is, so the interval may be much too narrow. Merge the rare level with another. "
            "Or use a linear model with cv=None, whose intervals allow for rare levels. It must be "
            "a logistic one if y is 0 or 1, and a Poisson one if y is a count."
        )
        yield new_finding(message, "too_few_units", rare)
