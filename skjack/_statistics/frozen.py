"""The test score of a model that is never refitted."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._models.offsets import with_offsets
from .._quiet import quiet_trial
from .._sample import Sample, take
from .._sample.containers import copy_of
from .._typing import Data, Estimator, ScoringLike
from .function import FunctionStatistic
from .scoring import Scoring, is_scikit_learns

RESPONSES = ("predict", "predict_proba", "predict_log_proba", "decision_function")


@dataclass
class _Ticket:
    """Stands for some rows of X. A scorer can trade it for predictions, and do nothing else."""

    rows: Any


class _Noting(dict[str, Any]):
    """A dict that notes which of its keys are read."""

    def __init__(self, items: dict[str, Any]) -> None:
        super().__init__(items)
        self.read: set[str] = set()

    def __getitem__(self, key: str) -> Any:
        self.read.add(key)
        return super().__getitem__(key)


@dataclass
class Score:
    """The score as a function of X and y."""

    model: Estimator
    scorer: Callable[..., Any]

    def __call__(self, X: Data, y: Data = None, **weights: Any) -> Any:
        return self.scorer(self.model, X, y, **weights)


@dataclass
class RecordedScore:
    """The score as a function of row numbers and y, from predictions that are made once."""

    model: Estimator
    scorer: Callable[..., Any]
    responses: dict[str, Any]
    # It is held only until the scorer has asked for the predictions that it needs.
    X: Data = None
    offsets: dict[str, Data] | None = None

    def __call__(self, rows: Any, y: Data = None, **weights: Any) -> Any:
        playback = copy.copy(self.model)
        for method in (*RESPONSES, "score_samples"):
            if hasattr(self.model, method):
                vars(playback)[method] = self._replay(method)
        return self.scorer(playback, _Ticket(rows), y, **weights)

    def responses_read(self, sample: Sample) -> list[Any]:
        """The predictions that the scorer asks for. Other scorers may have recorded more."""
        if len(self.responses) == 1:
            return list(self.responses.values())
        noting = _Noting(self.responses)
        own = sample.copy()
        with quiet_trial():
            replace(self, responses=noting)(own.X, own.y, **own.params, **own.for_scorer)
        return [self.responses[method] for method in noting.read]

    def _replay(self, method: str) -> Callable[[_Ticket], Any]:
        """A replacement for the model's method, which predicts once and then looks rows up."""

        def respond(ticket: _Ticket) -> Any:
            rows = ticket.rows
            if method not in self.responses:
                model = with_offsets(self.model, self.offsets or {})
                self.responses[method] = getattr(model, method)(copy_of(self.X))
            response = self.responses[method]
            # A shortcut's stand-in for the rows selects for itself.
            return take(response, rows) if isinstance(rows, np.ndarray) else rows.select(response)

        respond.__name__ = method  # Scorers tell probabilities from margins by this name.
        return respond


def frozen_statistic(
    frozen: Any, scoring: ScoringLike, sample: Sample, predict_once: bool, n_replicates: int
) -> tuple[FunctionStatistic, Sample]:
    """A frozen model's score, and the sample that it takes: row numbers if it predicts once."""
    model = frozen.estimator
    check_is_fitted(model)
    scorer = Scoring.of(model, scoring, sample.for_scorer)

    def on_rows() -> FunctionStatistic:
        score = Score(model, scorer)
        return FunctionStatistic.of(score, sample, title=scorer.title, n_replicates=n_replicates)

    from_record = recorded_score(model, scorer, sample, {}) if predict_once else None
    if from_record is None:
        return replace(on_rows(), model=frozen), sample

    statistic, numbered = from_record
    # A scorer of the user's could do anything with the model, so its result is checked.
    scorers = scorer.by_predictions(model).scorers.values()
    if not all(map(is_scikit_learns, scorers)):
        plain = on_rows()
        if not np.array_equal(plain.estimate, statistic.estimate):
            return replace(plain, model=frozen), sample
    return replace(statistic, model=frozen), numbered


def recorded_score(
    model: Estimator,
    scorer: Scoring,
    sample: Sample,
    responses: dict[str, Any],
    offsets: dict[str, Data] | None = None,
) -> tuple[FunctionStatistic, Sample] | None:
    """A statistic that scores stored predictions, and its sample of row numbers.

    The predictions are kept in `responses`, by the name of their method. The result is None if
    the scorer needs X itself, or fails: a real fault shows again when it is given X.
    """
    numbered = replace(sample, X=np.arange(sample.n_rows), pairwise=False)
    score = RecordedScore(model, scorer.by_predictions(model), responses, sample.X, offsets)
    try:
        statistic = FunctionStatistic.of(score, numbered, title=scorer.title)
    except Exception:
        return None
    return replace(statistic, function=replace(score, X=None, offsets=None)), numbered


def score_with_offsets(
    model: Estimator, scorer: Scoring, sample: Sample, offsets: dict[str, Data]
) -> Any:
    """The score of a sample that may be changed, with the offsets unless the scorer reads X."""
    if offsets and (recorded := recorded_score(model, scorer, sample, {}, offsets)):
        statistic, numbered = recorded
        return statistic.call(statistic.function, numbered)
    return scorer(model, sample.X, sample.y, **sample.params, **sample.for_scorer)
