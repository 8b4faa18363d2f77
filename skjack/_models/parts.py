"""The one walk through a model, which finds its parts inside any wrapper.

scikit-learn's composites are opened by their own names for their parts. Any other object is opened
by its attributes, so that a wrapper need not be known here to be seen through.
"""

from collections.abc import Iterable, Iterator
from numbers import Number
from typing import Any, NamedTuple

import numpy as np
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline

from .._typing import Estimator

PREDICTING_METHODS = ("predict", "predict_proba", "decision_function")
_MODEL_METHODS = ("fit", "transform", *PREDICTING_METHODS)
_PLAIN_TYPES = {type(None), bool, int, float, str}
_COMPOSITES = (Pipeline, ColumnTransformer, FeatureUnion, TransformedTargetRegressor)


class Part(NamedTuple):
    """A model, or a model or step at any depth inside it."""

    model: Estimator
    # The names that lead to it. Within composites, this is its name in the whole's `set_params`.
    path: str = ""
    predicts: bool = True  # False for a part that only prepares columns, or is inside such a part.
    is_frozen: bool = False  # Whether it is inside a FrozenEstimator, so that no refit changes it.


def parts_of(model: Estimator) -> Iterator[Part]:
    """The model itself, and then every part inside it. The model may be fitted or not."""
    return _walk(Part(model), set())


def fitted_steps(model: Estimator, path: str = "") -> Iterator[tuple[str, Any]]:
    """The single steps of a fitted model that `set_params` can replace, each with its path.

    This opens only composites, since no other wrapper is sure to pass its rows on as they are.
    """
    if not isinstance(model, _COMPOSITES):
        yield path, model
        return
    for name, step in _named_children(model):
        yield from fitted_steps(step, _joined(path, name))


def branches_of(step: Estimator) -> list[tuple[str, Any, Any]]:
    """The name, fitted transformer and columns (None for all) of each branch that has output."""
    if isinstance(step, FeatureUnion):
        return [(name, part, None) for name, part in step.transformer_list if part != "drop"]
    outputs = step.output_indices_
    return [
        (name, part, columns)
        for name, part, columns in step.transformers_
        if outputs[name].stop > outputs[name].start
    ]


def fitted_attributes(model: Estimator) -> list[str]:
    """The public attributes that fitting has set, whose names end with an underscore."""
    attributes = getattr(model, "__dict__", {})  # A pipeline's last step may be "passthrough".
    return [name for name in attributes if name.endswith("_") and not name.startswith("_")]


def _walk(part: Part, visited: set[int]) -> Iterator[Part]:
    model = part.model
    if id(model) in visited:
        return
    visited.add(id(model))
    yield part

    is_frozen = part.is_frozen or isinstance(model, FrozenEstimator)
    for name, child in _named_children(model):
        # A clustering in front of the last step has a `predict` too, which is never called.
        is_in_front = isinstance(model, Pipeline) and name != model.steps[-1][0]
        predicts = part.predicts and not is_in_front and _has_any(child, PREDICTING_METHODS)
        yield from _walk(Part(child, _joined(part.path, name), predicts, is_frozen), visited)


def _named_children(model: Estimator) -> list[tuple[str, Any]]:
    """The parts directly inside a model."""
    if isinstance(model, Pipeline):
        return list(model.steps)
    learned = fitted_attributes(model)
    if isinstance(model, FeatureUnion) or (learned and isinstance(model, ColumnTransformer)):
        return [(name, branch) for name, branch, _ in branches_of(model)]
    if learned and isinstance(model, TransformedTargetRegressor):
        return [("transformer", model.transformer_), ("regressor", model.regressor_)]

    attributes = getattr(model, "__dict__", {})
    fitted = _models_among((name, attributes[name]) for name in learned)
    others = _models_among(each for each in attributes.items() if each[0] not in learned)
    if fitted:  # A wrapper also keeps the unfitted model that it has cloned, which plays no part.
        others = [(name, child) for name, child in others if _has_learned(child)]
    return [*fitted, *others]


def _has_learned(model: Estimator) -> bool:
    return any(fitted_attributes(part.model) for part in parts_of(model))


def _models_among(named_values: Iterable[tuple[str, Any]]) -> list[tuple[str, Any]]:
    """Those values that are models or hold some, with lists, dicts and arrays opened."""
    found = []
    for name, value in named_values:
        if type(value) in _PLAIN_TYPES:  # Most attributes are, so this is worth asking first.
            continue
        if _has_any(value, _MODEL_METHODS) and not _is_data(value):
            found.append((name, value))
        elif not _are_plain(items := _items_of(value)):
            found += _models_among((f"{name}[{i}]", item) for i, item in enumerate(items))
    return found


def _is_data(value: Any) -> bool:
    """A frame has a `transform` too."""
    return hasattr(type(value), "shape")


def _items_of(value: Any) -> list[Any]:
    if isinstance(value, dict):
        return list(value.values())
    if isinstance(value, np.ndarray) and value.dtype == object:
        return list(value.flat)
    return list(value) if isinstance(value, list | tuple) else []


def _are_plain(items: list[Any]) -> bool:
    """Whether these are all words or numbers. A vocabulary is too long to open word by word."""
    return all(issubclass(kind, str | Number) for kind in set(map(type, items)))


def _has_any(value: Any, methods: tuple[str, ...]) -> bool:
    """Whether the value's class has one of these methods, which runs none of the user's code."""
    kind = type(value)
    return kind is FrozenEstimator or any(hasattr(kind, method) for method in methods)


def _joined(path: str, name: str) -> str:
    return f"{path}__{name}" if path else name
