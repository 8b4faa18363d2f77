"""Give a model's predictions the offset that its `fit` was given.

An offset is a known part of each row's prediction, such as the log of the years that a policy has
run. The model learns only the rest, so without the offset it predicts something other than y.
"""

import copy
import inspect
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from scipy.special import expit, softmax
from sklearn import get_config
from sklearn.utils.metadata_routing import get_routing_for_object

from .._exceptions import Failure
from .._sample import take
from .._typing import Array, Data, Estimator
from .parts import PREDICTING_METHODS, parts_of

# LightGBM and CatBoost take an offset only in `fit`. With these keywords, `predict` gives the raw
# score to which it is added.
_RAW_SCORE_KEYWORDS: dict[str, dict[str, Any]] = {
    "init_score": {"raw_score": True},
    "baseline": {"prediction_type": "RawFormulaVal"},
}
_LINKS: tuple[Callable[[Array], Array], ...] = (
    lambda raw: raw,
    np.exp,
    expit,
    lambda raw: np.column_stack((expit(-raw), expit(raw))),
    lambda raw: softmax(raw, axis=-1),
)


def offsets_among(model: Estimator, row_params: Mapping[str, Data]) -> dict[str, Data]:
    """Of the keywords of `fit` that have a value for each row, those that predictions need too."""
    return {key: values for key, values in row_params.items() if _takers(model, key)}


def offsets_of_rows(
    model: Estimator, row_params: Mapping[str, Data], rows: Array
) -> dict[str, Data]:
    """The values that these rows have in each offset among the keywords of `fit`."""
    return {key: take(values, rows) for key, values in offsets_among(model, row_params).items()}


def with_offsets(model: Estimator, offsets: Mapping[str, Data]) -> Estimator:
    """A copy of a fitted model that adds these offsets, and so predicts only for their rows.

    It must not be pickled, since CatBoost would leave the offsets behind.
    """
    if not offsets:
        return model
    by_part: dict[int, tuple[Estimator, dict[str, Data]]] = {}
    for key, values in offsets.items():
        for part, keyword in _takers(model, key):
            by_part.setdefault(id(part), (part, {}))[1][keyword] = values

    shared = {id(part.model): part.model for part in parts_of(model) if not part.predicts}
    replaced = {identity: _adding(part, own) for identity, (part, own) in by_part.items()}
    return copy.deepcopy(model, shared | replaced)


def _takers(model: Estimator, key: str) -> list[tuple[Estimator, str]]:
    """The parts of a model for which this keyword of `fit` is an offset, and their name for it."""
    if key.rpartition("__")[2] in ("sample_weight", "groups"):
        return []
    predictors = [part.model for part in parts_of(model) if part.predicts]
    wrappers = filter(_learns_from_predictions, predictors)
    hidden = {id(part.model) for wrapper in wrappers for part in parts_of(wrapper)}

    takers = []
    for part in predictors:
        keyword = _keyword_for(part, key)
        if id(part) in hidden or keyword == "sample_weight" or not _takes(part, "fit", keyword):
            continue
        if _takes(part, "predict", keyword) or _has_raw_score(part, keyword):
            takers.append((part, keyword))
    return takers


def _learns_from_predictions(wrapper: Estimator) -> bool:
    """Whether it maps its inner models' predictions to y, as a calibrator or a stack does.

    It has learned that from predictions without the offset, and so must be given the same. A
    search has folds too, and only chooses which model to refit.
    """
    return hasattr(wrapper, "cv") and not hasattr(wrapper, "refit")


def _keyword_for(part: Estimator, key: str) -> str:
    """The keyword under which a part gets this one, which metadata routing may have renamed."""
    if get_config()["enable_metadata_routing"]:
        of_fit = getattr(get_routing_for_object(part), "fit", None)
        for keyword, alias in getattr(of_fit, "requests", {}).items():
            if alias == key:
                return str(keyword)
    return key.rpartition("__")[2]


def _takes(part: Estimator, method: str, keyword: str) -> bool:
    with suppress(AttributeError, TypeError, ValueError):
        return keyword in inspect.signature(getattr(part, method)).parameters
    return False


def _has_raw_score(part: Estimator, keyword: str) -> bool:
    needed = _RAW_SCORE_KEYWORDS.get(keyword)
    return needed is not None and all(_takes(part, "predict", name) for name in needed)


def _adding(part: Estimator, offsets: dict[str, Data]) -> Estimator:
    """A copy of one model, whose methods add the offsets."""
    duplicate = copy.copy(part)
    for method in PREDICTING_METHODS:
        if hasattr(part, method):
            vars(duplicate)[method] = _method_adding(part, method, offsets)
    return duplicate


def _method_adding(part: Estimator, method: str, offsets: dict[str, Data]) -> Callable[..., Any]:
    def respond(X: Data) -> Any:
        for keyword, values in offsets.items():
            if not _takes(part, "predict", keyword):
                return _through_raw_score(part, method, X, keyword, values)
        return getattr(part, method)(X, **offsets)

    respond.__name__ = method  # Scorers tell probabilities from margins by this name.
    return respond


def _through_raw_score(part: Estimator, method: str, X: Data, keyword: str, values: Data) -> Any:
    """Add an offset to the raw score, and transform the sum as the model does the score alone."""
    if method == "predict" and hasattr(part, "predict_proba"):
        probabilities = _through_raw_score(part, "predict_proba", X, keyword, values)
        return np.asarray(part.classes_)[probabilities.argmax(axis=1)]

    raw = np.asarray(part.predict(X, **_RAW_SCORE_KEYWORDS[keyword]))
    plain = np.asarray(getattr(part, method)(X))
    offset = np.asarray(values, dtype=np.float64).reshape(raw.shape)
    for link in _LINKS:
        with np.errstate(all="ignore"):
            linked = link(raw)
        if linked.shape == plain.shape and np.allclose(linked, plain, rtol=1e-6, atol=0):
            return link(raw + offset)
    raise Failure(
        f"{keyword} cannot be added to the predictions of this objective. Wrap the model in a "
        f"class whose fit and {method} both take {keyword}"
    )
