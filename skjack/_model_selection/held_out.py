"""Score a fitted model on rows that it has not seen, and find what each unit does to the score."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from .._capture import capture_warnings
from .._engine import Engine
from .._exceptions import Declined
from .._jackknife.default_intervals import bounded_scores_of
from .._job import Job, Outcome, Roughness
from .._refits import Workers
from .._sample import Sample, Units, take
from .._schemes.scheme import DeletionScheme, delete_one
from .._shortcuts.bounded_scores import BoundedScore
from .._shortcuts.tracing import trace_unaudited
from .._statistics import FunctionStatistic
from .._statistics.frozen import RecordedScore, Score, recorded_score
from .._statistics.layout import Layout, as_named
from .._statistics.scoring import Scoring
from .._statistics.undefined import attempted, lacks_second_class
from .._typing import Array, Data, Estimator

# A shortcut is worth its name if it leaves at most this many units to be scored again without them.
_MAX_RESCORED = 25


class ScoreShifts(NamedTuple):
    """Some scores, or changes in them, and how they move when each unit is deleted."""

    values: Array  # (scores,)
    shifts: Array  # (units, scores)
    roughness: Array  # (scores,)

    @classmethod
    def of(cls, values: Array, outcome: Outcome) -> "ScoreShifts":
        """From what an engine has found."""
        roughness = outcome.roughness if outcome.algorithm == "exact" else Roughness.UNKNOWN
        return cls(values, outcome.shifts, np.broadcast_to(roughness, len(values)))


@dataclass(frozen=True, eq=False)
class HeldOutScores:
    """A fitted model's scores on some rows. It predicts them once, if the scorer allows."""

    statistic: FunctionStatistic
    sample: Sample  # The rows, or their numbers if the predictions are recorded.
    responses: dict[str, Any]  # Those predictions, by the name of their method.
    lacks_offsets: bool = False  # Whether the scorer called the model itself, without them.

    @classmethod
    def of(
        cls,
        model: Estimator,
        scoring: Scoring,
        rows: Sample,
        responses: dict[str, Any] | None = None,
        offsets: dict[str, Data] | None = None,
    ) -> "HeldOutScores":
        """Score the rows. A scorer's own error passes, and a score need not be finite.

        Several scorers can share their predictions through one dict of `responses`. The rows'
        `offsets` are added to those predictions. A scorer that reads X gets the model without them,
        since it may add them itself.
        """
        responses = {} if responses is None else responses
        if on_predictions := recorded_score(model, scoring, rows, responses, offsets):
            return cls(*on_predictions, responses)

        own = rows.copy()
        value = as_named(scoring(model, own.X, own.y, **own.params, **own.for_scorer))
        layout = Layout.of(value, scoring.title)
        score = Score(model, scoring)
        statistic = FunctionStatistic(layout, value.values.ravel(), score, scoring.title)
        return cls(statistic, rows, {}, lacks_offsets=bool(offsets))

    @property
    def names(self) -> list[str]:
        """The name of each score."""
        return self.statistic.layout.names

    @property
    def values(self) -> dict[str, float]:
        """Each score by its name."""
        return dict(zip(self.names, self.statistic.estimate.tolist()))

    @property
    def is_multimetric(self) -> bool:
        """Whether the scorer gave more than a bare number."""
        return bool(self.statistic.layout.shape)

    def finite(self) -> "HeldOutScores":
        """Those of the scores that are finite, and so can have shifts."""
        statistic = self.statistic
        kept = np.flatnonzero(np.isfinite(statistic.estimate))
        if len(kept) == len(self.names):
            return self
        names = [self.names[position] for position in kept]

        def finite_scores(X: Data, y: Data = None, **metadata: Any) -> dict[str, float]:
            value = as_named(statistic.function(X, y, **metadata))
            scores = dict(zip(Layout.of(value, statistic.title).names, value.values.flat))
            return {name: scores[name] for name in names}

        layout = Layout.of_names(names)
        estimate = statistic.estimate[kept]
        narrowed = replace(statistic, layout=layout, estimate=estimate, function=finite_scores)
        return replace(self, statistic=narrowed)

    def among(self, rows: Array) -> "HeldOutScores | None":
        """The scores of some of these rows alone, or None if they have no value there."""
        function = self.statistic.function
        function = replace(function, scorer=function.scorer.for_classes_of(function.model))
        sample = self.sample.take(rows)
        metrics = [getattr(each, "_score_func", None) for each in function.scorer.scorers.values()]
        if any(lacks_second_class(metric, sample.y) for metric in metrics):
            return None
        if isinstance(function, RecordedScore):
            methods = function.responses.keys() - {"classes"}
            responses = {method: take(function.responses[method], rows) for method in methods}
            function = replace(function, responses=responses)
            sample.X = np.arange(len(rows))

        value = attempted(partial(self.statistic.call, function, sample.copy())).value
        if value is None or value.values.size != len(self.names):
            return None
        statistic = replace(self.statistic, function=function, estimate=value.values.ravel())
        return replace(self, statistic=statistic, sample=sample)

    def has_shortcut(self, units: Units) -> bool:
        """Whether the scores without each of these units follow from the predictions."""
        with suppress(Declined), capture_warnings():
            _engine(remedy="").by_shortcut(self._job(units), _MAX_RESCORED, as_released=True)
            return True
        return False

    def without_each(self, units: Units, remedy: str = "") -> ScoreShifts:
        """The scores and their shifts. If a deletion has no score, `remedy` ends the error."""
        with capture_warnings():
            return ScoreShifts.of(self.statistic.estimate, _engine(remedy).run(self._job(units)))

    def with_bounds(
        self, units: Units, on_error: Literal["refuse", "drop"] = "refuse"
    ) -> tuple[ScoreShifts, dict[str, BoundedScore]]:
        """The same, and the scale and the denominator of each score that lies between 0 and 1.

        With "drop", a deletion that leaves no score has the shift NaN.
        """
        job = self._job(units)
        with capture_warnings():
            outcome = replace(_engine(remedy=""), on_error=on_error).run(job)
        return ScoreShifts.of(self.statistic.estimate, outcome), self.bounds(units, outcome)

    def bounds(self, units: Units, outcome: Outcome | None = None) -> dict[str, BoundedScore]:
        """Those scales and denominators alone. An `outcome` may have noted them already."""
        bounded = bounded_scores_of(self._job(units), outcome)
        return {self.names[position]: score for position, score in bounded.items()}

    def of_other_predictions(self, responses: dict[str, Any], units: Units) -> ScoreShifts:
        """The scores and shifts of other predictions for these rows, if there is a shortcut.

        The shortcut gives the score itself too, which saves the scorer's checks of its input.
        `has_shortcut` must have shown that it reproduces this scorer. It may raise `Declined`.
        """
        function = replace(self.statistic.function, responses=responses)
        job = replace(self._job(units), statistic=replace(self.statistic, function=function))
        return ScoreShifts.of(*trace_unaudited(job))

    def _job(self, units: Units) -> Job[FunctionStatistic, DeletionScheme]:
        return Job(self.statistic, self.sample, delete_one(units))


def _engine(remedy: str) -> Engine:
    return Engine(Workers(), audits=False, remedy=remedy)
