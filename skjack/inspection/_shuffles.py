"""How far a fitted model's score falls when columns are shuffled, and each unit's part in that.

A shuffle is a random cycle, so that no row keeps its own value. Each row then acts twice: it is
scored, and it is the donor of another row's value. Deleting a unit is therefore taken to remove
both its own rows and the rows that got its values, and the two shifts are added. The scorers'
shortcuts give those shifts from the predictions that the score needed anyway.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from .._exceptions import Declined
from .._model_selection.held_out import HeldOutScores, ScoreShifts
from .._models.offsets import with_offsets
from .._sample import Sample, Units, take
from .._sample.containers import copy_of
from .._sample.frames import column, replace_column
from .._statistics.scoring import Scoring
from .._statistics.statistic import check_finite, estimating
from .._typing import Array, Data, Estimator

_REMEDY = "Use more test rows, or another score."


@dataclass(frozen=True, eq=False)
class ScoredRows:
    """A fitted model, rows that it has not seen, and its scores on them."""

    model: Estimator
    scoring: Scoring
    rows: Sample
    scores: HeldOutScores
    offsets: dict[str, Data]

    @classmethod
    def scored(
        cls, model: Estimator, scoring: Scoring, rows: Sample, offsets: dict[str, Data]
    ) -> "ScoredRows":
        """Score the rows, and raise unless every score is finite."""
        with estimating(rows):
            scores = HeldOutScores.of(model, scoring, rows, offsets=offsets)
        check_finite(scores.statistic.estimate, rows)
        return cls(model, scoring, rows, scores, offsets)

    def without_each(self, units: Units) -> ScoreShifts:
        """The scores, and their shifts without each of these units."""
        return self.scores.without_each(units, _REMEDY)


def draw_donors(rows: Sample, n_repeats: int, rng: np.random.Generator) -> list[Array]:
    """For each repeat, the row whose value each row gets. They form one random cycle.

    Rows of weight 0 may hold anything, so they stay out of the cycle and keep their own values.
    """
    counted = rows.counted_rows
    repeats = []
    for _ in range(n_repeats):
        cycle = counted[rng.permutation(len(counted))]
        donors = np.arange(rows.n_rows)
        donors[cycle] = np.roll(cycle, 1)
        repeats.append(donors)
    return repeats


@dataclass(frozen=True, eq=False)
class ShuffledFold:
    """Test rows that are ready for any columns to be shuffled, each by the same `donors`."""

    unshuffled: ScoredRows
    unit_numbers: Array  # The place of each of this fold's units among all the units.
    units: Units
    has_shortcut: bool
    donors: list[Array]
    baseline: ScoreShifts

    @classmethod
    def of(
        cls,
        unshuffled: ScoredRows,
        unit_numbers: Array,
        units: Units,
        has_shortcut: bool,
        donors: list[Array],
    ) -> "ShuffledFold":
        """Find the shifts of the unshuffled scores, which every importance starts from."""
        baseline = _mean([_both_roles(unshuffled.without_each, units, each) for each in donors])
        return cls(unshuffled, unit_numbers, units, has_shortcut, donors, baseline)

    def importance(self, positions: list[int]) -> ScoreShifts:
        """The mean fall in the scores when these columns are shuffled together."""
        shuffled = _mean([self._shuffled(positions, donors) for donors in self.donors])
        values = self.baseline.values - shuffled.values
        shifts = self.baseline.shifts - shuffled.shifts

        # If no prediction changed, only the order of summation is left.
        is_rounding = np.abs(shifts).max(axis=0) <= 1e-12 * np.abs(self.baseline.shifts).max(axis=0)
        is_rounding &= np.abs(values) <= 1e-6 * np.abs(self.baseline.values)
        values[is_rounding] = 0
        shifts[:, is_rounding] = 0
        return ScoreShifts(values, shifts, np.maximum(self.baseline.roughness, shuffled.roughness))

    def share_within_units(self) -> float:
        """The share of rows whose donor is in their own group."""
        if self.units.codes is None:
            return 0.0
        codes = self.units.codes
        counted = self.unshuffled.rows.counted_rows
        return float(np.mean([codes[each[counted]] == codes[counted] for each in self.donors]))

    def _shuffled(self, positions: list[int], donors: Array) -> ScoreShifts:
        test = self.unshuffled
        if self.has_shortcut:
            model = with_offsets(test.model, test.offsets)
            responses = {
                method: getattr(model, method)(self._shuffled_table(positions, donors))
                for method in test.scores.responses
            }
            without_each = partial(test.scores.of_other_predictions, responses)
            with suppress(Declined):
                return _both_roles(without_each, self.units, donors)

        rows = replace(test.rows, X=self._shuffled_table(positions, donors))
        shuffled = ScoredRows.scored(test.model, test.scoring, rows, test.offsets)
        return _both_roles(shuffled.without_each, self.units, donors)

    def _shuffled_table(self, positions: list[int], donors: Array) -> Any:
        original = self.unshuffled.rows.X
        X = copy_of(original)
        for position in positions:
            X = replace_column(X, position, take(column(original, position), donors))
        return X


def _both_roles(
    without_each: Callable[[Units], ScoreShifts], units: Units, donors: Array
) -> ScoreShifts:
    """Add the shifts of deleting each unit's rows, and the rows that got its values."""
    own = without_each(units)
    if units.codes is None:
        as_donor = np.empty_like(own.shifts)
        as_donor[donors] = own.shifts
    else:
        recipients = Units(units.labels, units.codes[donors])
        as_donor = without_each(recipients).shifts
    # The mean shift is the score's bias, which must be counted only once.
    return own._replace(shifts=own.shifts + as_donor - as_donor.mean(axis=0))


def _mean(repeats: list[ScoreShifts]) -> ScoreShifts:
    values, shifts, roughness = zip(*repeats)
    return ScoreShifts(np.mean(values, axis=0), np.mean(shifts, axis=0), np.max(roughness, axis=0))
