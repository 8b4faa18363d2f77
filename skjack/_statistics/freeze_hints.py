"""Sentences that point to `freeze`, for a model that it would help."""

from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline

from .._models.structure import innermost, is_sampler, nested
from .._typing import Estimator, Freeze
from .freeze_tuning import is_tuner
from .model import ModelStatistic
from .statistic import Statistic


def _front(model: Estimator) -> list[Estimator]:
    pipelines = [each for each in nested(model) if isinstance(each, Pipeline)]
    return [step for each in pipelines for _, step in each.steps[:-1] if hasattr(step, "fit")]


def freeze_to_suggest(statistic: Statistic) -> Freeze:
    """The value that holds all there is to hold; None if the user's own does, or has no effect."""
    if not isinstance(statistic, ModelStatistic) or not statistic.offers_freeze:
        return None
    steps = [step for step in _front(statistic.model) if not isinstance(step, FrozenEstimator)]
    has_steps = any(hasattr(step, "transform") for step in steps)
    has_tuner = any(map(is_tuner, nested(statistic.full_fit)))
    value: Freeze = "tuning" if has_tuner else None
    if has_steps:
        value = "all" if has_tuner else "preprocessing"
    return None if statistic.full.freeze in (value, "all") else value


def hint_for_speed(statistic: Statistic) -> str:
    """A sentence if holding part of the model would leave a linear one, and otherwise nothing."""
    value = freeze_to_suggest(statistic)
    if value is None or any(map(is_sampler, _front(statistic.model))):
        return ""
    if not type(innermost(statistic.model)).__module__.startswith("sklearn.linear_model"):
        return ""
    return (
        f"freeze={value!r} refits only the linear model, which may then take a few fits in all, "
        "and leaves out the uncertainty of the rest."
    )
