"""The record of one fit's scores, and the words for what went wrong if anything did."""

from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from .._batches import positions_by_key
from .._exceptions import ALLOW_UNKNOWN, Failure, ReplicateError, format_items, is_unknown_category
from .._sample import Sample, Units
from .._sample.data_checks import non_finite_values
from .._sample.frames import is_missing
from .._schemes.folds import Folds
from .._shortcuts.bounded_scores import BoundedScore
from .._statistics.frozen import score_with_offsets
from .._statistics.layout import Layout, as_named
from .._statistics.scoring import Scoring
from .._typing import Array, Data, Estimator
from .held_out import HeldOutScores, ScoreShifts


@dataclass(frozen=True, eq=False)
class FoldScore:
    """The scores of one fit on its test rows.

    The dicts are by the name of each score. One that is missing from `values` has failed, and one
    that is missing from `shifts` has no standard error.
    """

    # The numbers of the units that were tested.
    units: Array = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    values: dict[str, float] = field(default_factory=dict)
    train_values: dict[str, float] = field(default_factory=dict)
    shifts: dict[str, Array] = field(default_factory=dict)
    roughness: dict[str, int] = field(default_factory=dict)
    bounded: dict[str, BoundedScore] = field(default_factory=dict)
    responses: dict[str, Any] = field(default_factory=dict)  # Kept if the folds are to be pooled.
    # The pooled scores that are much too low, each with its value in ordinary folds.
    spoilt_by_pooling: dict[str, float] = field(default_factory=dict)
    # The scores of each subgroup that has rows in this fold. They may lack any of the names.
    subgroups: dict[int, "FoldScore"] = field(default_factory=dict)
    is_fitted: bool = True
    is_multimetric: bool = False  # Whether a scorer returned a dict, even of one score.
    lacks_offsets: bool = False  # Whether a scorer called the model without the rows' offsets.
    error: BaseException | None = None  # What the fit or a scorer raised.
    subject: str = ""  # The start of a sentence, which names the fold and the candidate.
    problem: str = ""  # The rest of that sentence, with the cause and the remedy.
    fit_time: float = 0.0
    score_time: float = 0.0

    def joined(self, other: "FoldScore") -> "FoldScore":
        """These scores and those of another scorer. Of two problems, the other's is kept."""
        subgroups = self.subgroups | other.subgroups
        for number in self.subgroups.keys() & other.subgroups.keys():
            subgroups[number] = self.subgroups[number].joined(other.subgroups[number])
        return replace(
            self,
            subgroups=subgroups,
            values=self.values | other.values,
            train_values=self.train_values | other.train_values,
            shifts=self.shifts | other.shifts,
            roughness=self.roughness | other.roughness,
            bounded=self.bounded | other.bounded,
            is_multimetric=self.is_multimetric or other.is_multimetric,
            lacks_offsets=self.lacks_offsets or other.lacks_offsets,
            error=self.error if other.error is None else other.error,
            problem=other.problem or self.problem,
        )


@dataclass(frozen=True, eq=False)
class FoldScorer:
    """Scores fitted models on rows of this sample. A scorer that fails becomes a `problem`."""

    sample: Sample
    folds: Folds
    with_shifts: bool
    subgroups: Array | None = None  # Each row's subgroup, or -1, if those are to be scored too.

    def on_test_rows(
        self,
        model: Estimator,
        scoring: Scoring,
        test: Sample,
        rows: Array,
        responses: dict[str, Any],
        offsets: dict[str, Data] | None = None,
    ) -> FoldScore:
        """The scores on `test`, which holds these rows, and their shifts without each unit."""
        numbers, units = self.folds.units.among(rows)
        score = FoldScore(numbers)
        for each in scoring.each():
            try:
                scores = HeldOutScores.of(model, each, test, responses, offsets)
            except Exception as error:
                score = score.joined(self.failure(f"has no {each.title}", error, rows, "test"))
                continue

            score = score.joined(self._values_of(scores, test, rows))
            finite = scores.finite()
            if finite.names:
                score = score.joined(self._shifts_of(finite, units, rows))
            if self.subgroups is not None:
                score = score.joined(FoldScore(subgroups=self._in_subgroups(scores, rows)))
        return score

    def on_training_rows(
        self,
        model: Estimator,
        scoring: Scoring,
        train: Sample,
        rows: Array,
        offsets: dict[str, Data],
    ) -> FoldScore:
        """The scores on `train`, which holds these rows."""
        score = FoldScore()
        for each in scoring.each():
            own = train.copy()
            try:
                value = as_named(score_with_offsets(model, each, own, offsets))
            except Exception as error:
                what = f"has no training {each.title}"
                score = score.joined(self.failure(what, error, rows, "training"))
                continue
            values = dict(zip(Layout.of(value, each.title).names, value.values.ravel().tolist()))
            score = score.joined(FoldScore(train_values=values))
        return score

    def failure(
        self, what: str, error: Exception, rows: Array, role: Literal["training", "test"]
    ) -> FoldScore:
        """The record of an error on these rows. `what` says what the fold could not do."""
        problem = f"{what}: {Failure.of(error)}. {self._remedy(rows, role, error)}"
        return FoldScore(error=error.with_traceback(None), problem=problem)

    def _values_of(self, scores: HeldOutScores, test: Sample, rows: Array) -> FoldScore:
        """As in scikit-learn, a score that is not finite is kept as it is."""
        problem = ""
        for name, value in scores.values.items():
            if not np.isfinite(value):
                remedy = non_finite_values(test) or self._remedy(rows, "test", None)
                problem = f"has a {name} of {value}. {remedy}"
        return FoldScore(
            values=scores.values,
            is_multimetric=scores.is_multimetric,
            lacks_offsets=scores.lacks_offsets,
            problem=problem,
        )

    def _shifts_of(self, scores: HeldOutScores, units: Units, rows: Array) -> FoldScore:
        """Delete each of the fold's units in turn, and note how the scores move."""
        if len(units) == 1 or not self.with_shifts:
            # NaN marks a fold that the deletion leaves empty.
            shifts = {name: np.full(len(units), np.nan) for name in scores.names}
            return FoldScore(shifts=shifts)

        try:
            found, bounded = scores.with_bounds(units)
        except ReplicateError as error:
            remedy = self._remedy(rows, "test", error)
            problem = f"has no standard error of {scores.statistic.title}. {error} {remedy}"
            return FoldScore(problem=problem)
        return _of_shifts(scores.names, found, bounded)

    def _in_subgroups(self, scores: HeldOutScores, rows: Array) -> dict[int, FoldScore]:
        """The scores and shifts of each subgroup that has any of these rows."""
        assert self.subgroups is not None
        codes = self.subgroups[rows]
        found = {}
        for positions in positions_by_key(codes):
            subgroup = int(codes[positions[0]])
            if subgroup < 0:
                continue
            numbers, units = self.folds.units.among(rows[positions])
            own = scores.among(positions)
            found[subgroup] = FoldScore(numbers)
            if own is not None:
                found[subgroup] = FoldScore(numbers, own.values).joined(_where_defined(own, units))
        return found

    def _remedy(
        self, rows: Array, role: Literal["training", "test"], error: Exception | None
    ) -> str:
        """What to do about an error on these rows of a fold."""
        has_groups = self.folds.units.codes is not None
        if is_unknown_category(error):
            also = "" if has_groups else ", and shuffle the folds of sorted rows"
            return f"Its training rows lack a category: {ALLOW_UNKNOWN}{also}."

        y = self.sample.y
        has_classes = self.folds.classifier and self.sample.has_one_y and not is_missing(y).any()
        if has_classes and (len(rows) > 1 or error is None):
            classes, codes = np.unique(np.asarray(y), return_inverse=True)
            # A unit counts once for each class that it has, since its rows are deleted together.
            pairs = np.unique([codes.ravel()[rows], self.folds.units.of_rows(rows)], axis=1)
            counts = np.bincount(pairs[0], minlength=len(classes))
            min_count = 2 if role == "test" else 1  # A test unit is deleted in its turn.
            rare_classes = classes[counts < min_count]
            if len(rare_classes):
                splitter = "StratifiedGroupKFold" if has_groups else "StratifiedKFold"
                remedy = f"{splitter} with fewer folds"
                if self.folds.times is not None:  # That splitter would train on the future.
                    remedy = "fewer folds, or ones that start later"
                return (
                    f"Its {role} {self.folds.units.noun}s have too few of class "
                    f"{format_items(rare_classes)}: use {remedy}, or merge rare classes."
                )
        return "Mend the model, its parameters or the scorer, or use fewer and larger folds."


def _of_shifts(names: list[str], found: ScoreShifts, bounded: dict[str, BoundedScore]) -> FoldScore:
    return FoldScore(
        shifts=dict(zip(names, found.shifts.T)),
        roughness=dict(zip(names, found.roughness.tolist())),
        bounded=bounded,
    )


def _where_defined(scores: HeldOutScores, units: Units) -> FoldScore:
    """A subgroup's shifts. They are NaN where it has no score left, and its fold drops out."""
    if len(units) > 1:
        with suppress(ReplicateError):
            return _of_shifts(scores.names, *scores.with_bounds(units, on_error="drop"))
    shifts = {name: np.full(len(units), np.nan) for name in scores.names}
    return FoldScore(shifts=shifts, bounded=scores.bounds(units))
