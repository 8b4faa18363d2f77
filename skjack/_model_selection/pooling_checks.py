"""Whether folds of one row can be scored together, and whether that spoils the score."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np
from sklearn.base import BaseEstimator
from sklearn.metrics import check_scoring
from sklearn.model_selection import RepeatedKFold, RepeatedStratifiedKFold
from sklearn.utils import Tags, get_tags

from .._capture import capture_warnings
from .._quiet import quiet_trial
from .._refits import Workers
from .._sample import Sample, Units
from .._schemes.folds import Folds
from .._statistics.frozen import RESPONSES, recorded_score
from .._statistics.scoring import Scoring, default_scorer
from .._typing import Array, Data, Estimator
from .fits import FoldFits, responses_of
from .fold_scores import FoldScore

# In standard errors. A 95% interval that lies so much too low covers 83% of the time.
_MAX_POOLING_BIAS = 1.0


class NotPoolable(Exception):
    """The folds must be scored one by one, as scikit-learn scores them."""


class PredictionsOnly(BaseEstimator):  # type: ignore[misc]
    """What a scorer may know of pooled folds: the classes, and which methods have predicted.

    A scorer that asks for more, such as `coef_`, fails on it. If it were given the full fit, it
    would silently read that in place of each fold's own.
    """

    def __init__(self, model: Estimator, methods: Collection[str]) -> None:
        self._tags = get_tags(model)
        if hasattr(model, "classes_"):
            self.classes_ = model.classes_
        for method in set(RESPONSES).intersection(methods):
            setattr(self, method, _refuse)  # A `RecordedScore` puts the predictions in its place.

        equal = default_scorer(model)
        self._score: Any = getattr(type(model), "score", None)
        if equal is not None:
            self._score = check_scoring(model, equal)

    def score(self, X: Data, y: Data = None, **metadata: Any) -> Any:
        return self._score(self, X, y, **metadata)

    def __sklearn_tags__(self) -> Tags:
        return self._tags


def _refuse(X: Data) -> NoReturn:
    raise ValueError("folds of one row are pooled, and the scorer fails on their predictions")


@dataclass(frozen=True, eq=False)
class FullFitTrial:
    """The scorers, tried on what the fit to all rows predicts for the tested rows."""

    model: PredictionsOnly
    scoring: Scoring
    test: Sample
    responses: dict[str, Any]
    names: list[str]
    values: Array

    @classmethod
    def of(cls, model: Estimator, scoring: Scoring, test: Sample) -> "FullFitTrial":
        """Try the scorers, and raise `NotPoolable` if one needs more than predictions.

        So it does for a total over the rows, whose pooled value is not its mean over the folds.
        """
        try:
            with capture_warnings():
                responses = responses_of(model, test.X)
                predictions = PredictionsOnly(model, responses)
                recorded = recorded_score(predictions, scoring, test, responses)
                if recorded is None:
                    raise NotPoolable
                statistic, numbered = recorded
                doubled = statistic.measure(numbered.take(np.tile(numbered.X, 2))).values
        except MemoryError:
            raise
        except Exception as error:
            raise NotPoolable from error

        values = statistic.estimate
        if np.any(np.isclose(doubled, 2 * values, atol=0) & (values != 0)):
            raise NotPoolable
        return cls(predictions, scoring, test, responses, statistic.layout.names, values)

    def spoilt_by_pooling(
        self, pooled: FoldScore, plan: FoldFits, position: int, workers: Workers
    ) -> dict[str, float]:
        """For each score that pooling has made much too low, its value in ordinary folds.

        Leaving a row out moves the whole fit away from that row's y. A score that ranks the rows
        against each other, as the AUC does, then sets each in the wrong direction (Airola and
        others, 2011). No honest score is above the full fit's own, which mostly saves the fits.
        """
        floors = {}
        for name, on_own_rows in zip(self.names, self.values):
            if name in pooled.shifts:
                shifts = pooled.shifts[name]
                se = np.sqrt((len(shifts) - 1) * shifts.var())
                floor = pooled.values[name] + _MAX_POOLING_BIAS * se
                if on_own_rows > floor:
                    floors[name] = floor
        if not floors:
            return {}

        with quiet_trial():
            suspects = [name for name in self._ranking_scores() if name in floors]
            fits = _ordinary_folds(plan, position, workers) if suspects else []
            means = {name: float(np.mean([fit.values[name] for fit in fits])) for name in suspects}
            return {name: mean for name, mean in means.items() if mean > floors[name]}
        return {}

    def _ranking_scores(self) -> list[str]:
        """The scores that depend on the order of the predictions, and not on their scale."""
        ignores_scale = self._is_kept_by(lambda values: (values + values.mean(axis=0)) / 2)
        ignores_order = self._is_kept_by(lambda values: 2 * values.mean(axis=0) - values)
        return [self.names[j] for j in np.flatnonzero(ignores_scale & ~ignores_order)]

    def _is_kept_by(self, change: Callable[[Array], Array]) -> Array:
        """Which scores stay as they are when every response but a class's label is changed."""
        labels = {"classes", "predict"} if hasattr(self.model, "classes_") else {"classes"}
        changed = {
            method: values if method in labels else change(values)
            for method, values in self.responses.items()
        }
        is_kept = []
        for each in self.scoring.each():
            started = recorded_score(self.model, each, self.test, changed)
            before = recorded_score(self.model, each, self.test, self.responses)
            assert before is not None
            after = np.nan if started is None else started[0].estimate
            is_kept += np.isclose(after, before[0].estimate).tolist()
        return np.array(is_kept)


def _ordinary_folds(plan: FoldFits, position: int, workers: Workers) -> list[FoldScore]:
    """One candidate's scores in two repeats of five shuffled folds."""
    is_classifier = plan.folds.classifier and plan.sample.has_one_y
    kind = RepeatedStratifiedKFold if is_classifier else RepeatedKFold
    splitter = kind(n_splits=5, n_repeats=2, random_state=0)
    folds = Folds(splitter, plan.sample, Units.of(plan.sample), is_classifier)
    ordinary = FoldFits(plan.candidates.only(position), plan.sample, folds, with_shifts=False)
    return ordinary.run(workers.for_probes())
