"""What is measured on a sample: a function, a quantity of a refitted model, or a score."""

from dataclasses import replace
from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.frozen import FrozenEstimator
from sklearn.utils.metadata_routing import get_routing_for_object

from .._models.structure import is_pairwise
from .._sample import Sample
from .._typing import Data, Estimator, Freeze, ScoringLike
from .frozen import frozen_statistic
from .function import FunctionStatistic, parameters_of, weights_keyword
from .known_metrics import with_cells_named
from .model import ModelStatistic
from .reading import Reading
from .routing import weights_parameter
from .scoring import Scoring
from .statistic import Measured, Statistic

__all__ = [
    "FunctionStatistic",
    "Measured",
    "ModelStatistic",
    "Statistic",
    "is_model",
    "is_pairwise",
    "is_refitted",
    "is_training_score",
    "make_statistic",
]


def is_model(estimator: Estimator) -> bool:
    """Whether the user's `estimator` is a model, and not a function."""
    return hasattr(estimator, "fit") and not isinstance(estimator, type)


def is_refitted(estimator: Estimator) -> bool:
    """Whether it is a model that each replicate fits again."""
    return is_model(estimator) and not isinstance(estimator, FrozenEstimator)


def is_training_score(statistic: Statistic) -> bool:
    """Whether each fit is scored on its own rows."""
    return isinstance(statistic, ModelStatistic) and statistic.reading.scorer is not None


def takes_keyword(estimator: Estimator, keyword: str) -> bool:
    """Whether a function, or a model's `fit`, can be given this keyword."""
    if is_refitted(estimator) and get_config()["enable_metadata_routing"]:
        return bool(get_routing_for_object(estimator).consumes("fit", [keyword]))
    if keyword == "sample_weight":
        return _takes_weights(estimator)

    if is_model(estimator):
        return keyword in parameters_of(estimator.fit)
    parameters = parameters_of(estimator)
    takes_any_keyword = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return keyword in parameters or takes_any_keyword


def _takes_weights(estimator: Estimator) -> bool:
    if is_model(estimator) and not is_refitted(estimator):
        return True  # A frozen model's weights go to its scorer.
    find_keyword = weights_parameter if is_refitted(estimator) else weights_keyword
    try:
        return bool(find_keyword(estimator))
    except ValueError:
        return False


def make_statistic(
    estimator: Estimator,
    quantity: Any,
    scoring: ScoringLike,
    sample: Sample,
    n_replicates: int,
    *,
    keeps_models: bool = False,
    predict_once: bool = True,
    offers_freeze: bool = False,
    freeze: Freeze = None,
    outputs: list[Data] | None = None,
) -> tuple[Statistic, Sample]:
    """Measure what the user's arguments describe, and give the sample in the form that it takes.

    `quantity` is the user's `statistic` argument: what to read from a fitted model. A statistic
    that is too large for `n_replicates` is refused.
    """
    is_left_out = quantity is None and keeps_models
    if not (isinstance(quantity, str) or callable(quantity) or is_left_out):
        raise ValueError(
            "statistic must be 'auto', the name of an attribute or a function of the fitted "
            f"model; got {quantity!r}."
        )
    is_default = quantity == "auto"
    if scoring is not None and not is_default:
        raise ValueError("Give either `statistic` or `scoring`: each says what to measure.")

    if is_refitted(estimator):
        scorer = None if scoring is None else Scoring.of(estimator, scoring, sample.for_scorer)
        sample = replace(sample, pairwise=is_pairwise(estimator))
        if freeze is not None:
            sample = replace(sample, row_ids=np.arange(sample.n_rows))
        statistic = ModelStatistic.of(
            estimator,
            Reading(quantity, scorer),
            sample,
            keeps_models=keeps_models,
            offers_freeze=offers_freeze,
            freeze=freeze,
            outputs=outputs,
            n_replicates=n_replicates,
        )
        return statistic, sample

    if freeze is not None:
        raise ValueError(
            f"freeze={freeze!r} holds part of a model still while the rest is refitted, and a "
            "function or a FrozenEstimator is not refitted at all. Leave `freeze` out."
        )
    if is_model(estimator):
        if not is_default:
            raise ValueError(
                "A FrozenEstimator is never refitted, so its attributes are the same in every "
                "replicate and it has no held-out predictions. Pass the model itself, or use "
                "JackknifeEstimator with `scoring` for a test score."
            )
        return frozen_statistic(estimator, scoring, sample, predict_once, n_replicates)

    if isinstance(estimator, type) or not callable(estimator):
        raise ValueError(
            "estimator must be a function or an instance of a scikit-learn estimator, such as "
            f"np.mean or Ridge(); got {estimator!r}."
        )
    if scoring is not None or not is_default:
        raise ValueError(
            "`statistic` and `scoring` say what to read from a model. A function is its own "
            "statistic: leave them out."
        )
    keyword = "sample_weight" if sample.weights is None else weights_keyword(estimator)
    of_function = FunctionStatistic.of(
        estimator, sample, weights_keyword=keyword, n_replicates=n_replicates
    )
    layout = with_cells_named(of_function.layout, estimator, sample)
    return replace(of_function, layout=layout), sample
