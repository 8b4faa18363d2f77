"""Tell a training score from a test score."""

from typing import Any

import numpy as np

from .._exceptions import new_finding
from .._job import Job
from .._models.structure import innermost
from .._quiet import quiet_trial
from .._typing import Array, Estimator
from .shift_checks import Findings

# A score is flattered if it falls by this many standard errors, and this share of its size.
_MIN_FALL_IN_SE = 4
_MIN_RELATIVE_FALL = 0.02
_REMEDY = (
    "For a test score, use cross_val_jackknife, or wrap a fitted model in FrozenEstimator and "
    "pass its test rows."
)


def training_score(
    job: Job[Any, Any], spread: Array, looks_like_folds: bool, remedy: str = _REMEDY
) -> Findings:
    """The finding of a training score, where it looks like a test score or flatters by far."""
    statistic = job.statistic
    cause = ""
    if looks_like_folds:
        cause = " cv only says which rows to delete."
    elif statistic.full.came_fitted:
        cause = " The model came fitted, but was refitted to these rows."
    if cause or _flatters(job, spread):
        message = f"This is a training score: each fit is scored on its own rows.{cause} {remedy}"
        yield new_finding(message, "training_score", statistic.layout.names)


def fallback_score(job: Job[Any, Any]) -> Findings:
    """The finding of a training score that the user did not ask for."""
    statistic = job.statistic
    if statistic.reading.is_fallback_score:
        message = (
            f"The {type(innermost(statistic.model)).__name__} has neither coefficients nor "
            "importances, so this is its training score: each fit is scored on its own rows. For a "
            "test score, use cross_val_jackknife. For what each column does, use "
            "skjack.inspection. To measure something else, set `statistic`. To score a fitted "
            "model on its test rows, wrap it in FrozenEstimator."
        )
        yield new_finding(message, "training_score", statistic.layout.names)


def _flatters(job: Job[Any, Any], spread: Array) -> bool:
    """Whether a fifth of the rows score much worse once the model is fitted without them."""
    statistic = job.statistic
    sample = job.sample
    order = np.random.default_rng(0).permutation(sample.n_rows)
    fifth = np.sort(order[: max(2, sample.n_rows // 5)])

    def score(model: Estimator) -> Any:
        return statistic.layout.flatten(statistic.read(model, sample.take(fifth)))

    with quiet_trial():
        model_without = statistic.measure(sample.delete(fifth)).model
        seen = score(statistic.model)
        fall = seen - score(model_without)
        return bool(np.any(fall > _MIN_FALL_IN_SE * spread + _MIN_RELATIVE_FALL * np.abs(seen)))
    return False
