"""The test score of a model that is never refitted."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.utils.validation import check_is_fitted

from .._sample import Sample, take
from .._sample.sample import copy_of
from .function import FunctionTarget
from .layout import as_named
from .scoring import Scoring

RESPONSES = ("predict", "predict_proba", "predict_log_proba", "decision_function")


@dataclass
class _Ticket:
    """Stands for some rows of X. A scorer can trade it for predictions, and do nothing else."""

    rows: Any


@dataclass
class Score:
    """The score as a function of X and y."""

    model: Any
    scorer: Callable[..., Any]

    def __call__(self, X: Any, y: Any = None, **weights: Any) -> Any:
        return self.scorer(self.model, X, y, **weights)


@dataclass
class RecordedScore:
    """The score as a function of row numbers and y, from predictions that are made once."""

    model: Any
    scorer: Callable[..., Any]
    responses: dict[str, Any]
    X: Any = None  # held only until the scorer has asked for the predictions that it needs

    def __call__(self, rows: Any, y: Any = None, **weights: Any) -> Any:
        playback = copy.copy(self.model)
        for method in RESPONSES:
            if hasattr(self.model, method):
                vars(playback)[method] = self._replay(method)
        return self.scorer(playback, _Ticket(rows), y, **weights)

    def _replay(self, method: str) -> Callable[[_Ticket], Any]:
        def respond(ticket: _Ticket) -> Any:
            rows = ticket.rows
            if method not in self.responses:
                self.responses[method] = getattr(self.model, method)(copy_of(self.X))
            response = self.responses[method]
            # A shortcut's stand-in for the rows selects for itself.
            return take(response, rows) if isinstance(rows, np.ndarray) else rows.select(response)

        respond.__name__ = method  # scorers tell probabilities from margins by this name
        return respond


def frozen_target(
    frozen: Any, scoring: Any, sample: Sample, predict_once: bool
) -> tuple[FunctionTarget, Sample]:
    """The target, and the sample that it takes: row numbers for X if it predicts once."""
    model = frozen.estimator
    check_is_fitted(model)
    scorer = Scoring.of(model, scoring, sample.for_scorer)
    target = FunctionTarget(Score(model, scorer), title=scorer.title)
    if predict_once and (found := recorded(model, scorer, sample, {})):
        homes = {type(each).__module__.partition(".")[0] for each in scorer.scorers.values()}
        direct = None if homes == {"sklearn"} else as_named(target.measure_full(sample)).values
        if direct is None or np.array_equal(found[0].estimate, direct.ravel()):
            target, sample = found
    target.model = frozen
    return target, sample


def recorded(
    model: Any, scorer: Scoring, sample: Sample, responses: dict[str, Any]
) -> tuple[FunctionTarget, Sample] | None:
    """A started target that scores stored predictions, and its sample of row numbers.

    None if the scorer needs X itself, or fails: a real fault shows again without the ticket.
    """
    numbered = replace(sample, X=np.arange(sample.n_rows), pairwise=False)
    score = RecordedScore(model, scorer, responses, sample.X)
    target = FunctionTarget(score, title=scorer.title)
    try:
        target.start(numbered)
    except Exception:
        return None
    score.X = None
    return target, numbered
