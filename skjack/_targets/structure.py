"""The parts of a composite model, and copies of it with some parts replaced."""

import copy
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from sklearn.compose import ColumnTransformer, TransformedTargetRegressor
from sklearn.pipeline import FeatureUnion, Pipeline

from .._arguments import Array
from .._sample.sample import copy_of


class Link(NamedTuple):
    step: Any
    path: str  # its name in the whole model's `set_params`
    prefix: str  # that of its keywords in the whole model's `fit`, without metadata routing
    on_target: bool = False  # it transforms y


def chain_of(model: Any, path: str = "", prefix: str = "") -> list[Link]:
    """The fitted steps that data pass through in turn, down to the final estimator."""
    if type(model) is TransformedTargetRegressor:
        first = Link(model.transformer_, f"{path}transformer", prefix, on_target=True)
        return [first, *chain_of(model.regressor_, f"{path}regressor__", prefix)]
    if not is_pipeline(model):
        return [Link(model, path.removesuffix("__"), prefix)]
    steps = [(name, step) for name, step in model.steps if step not in (None, "passthrough")]
    *front, (name, last) = steps
    links = [Link(step, f"{path}{each}", f"{prefix}{each}__") for each, step in front]
    return [*links, *chain_of(last, f"{path}{name}__", f"{prefix}{name}__")]


def is_pipeline(model: Any) -> bool:
    """Whether rows pass through its steps as they are, which a subclass need not ensure."""
    if type(model).__module__ == "imblearn.pipeline":
        return not any(hasattr(step, "fit_resample") for _, step in model.steps)
    return type(model) is Pipeline


def last_step(model: Any, X: Any, any_y: bool = False) -> tuple[Any, Any]:
    """A fitted model's final estimator, and X as it arrives there.

    Unless `any_y`, a model that transforms its y is not opened: its inner one predicts another.
    """
    *front, last = chain_of(model)
    if not any_y and any(link.on_target for link in front):
        return model, X
    X = copy_of(X) if front else X  # a step may overwrite it
    for link in front:
        X = X if link.on_target else link.step.transform(X)
    return last.step, X


def parts_of(step: Any) -> list[tuple[str, Any, Any]]:
    """The name, fitted transformer and columns (None for all) of each part that has output."""
    if isinstance(step, FeatureUnion):
        return [(name, part, None) for name, part in step.transformer_list if part != "drop"]
    spans = step.output_indices_
    return [each for each in step.transformers_ if spans[each[0]].stop > spans[each[0]].start]


def column_positions(step: Any, columns: Any) -> Array:
    """The positions of the columns that a fitted ColumnTransformer gives to one of its parts."""
    names = list(getattr(step, "feature_names_in_", ()))
    if isinstance(columns, slice):
        start, stop = (
            names.index(e) if isinstance(e, str) else e for e in (columns.start, columns.stop)
        )
        columns = slice(start, stop + 1 if isinstance(columns.stop, str) else stop, columns.step)
    else:
        columns = [columns] if np.isscalar(columns) else list(columns)
        columns = [names.index(each) if isinstance(each, str) else each for each in columns]
    return np.arange(step.n_features_in_)[columns]


def fitted_steps(model: Any, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each single fitted step at any depth, with its name in the whole model's `set_params`."""
    if isinstance(model, TransformedTargetRegressor):
        parts = [("transformer", model.transformer_), ("regressor", model.regressor_)]
    elif isinstance(model, ColumnTransformer | FeatureUnion):
        parts = [(name, part) for name, part, _ in parts_of(model)]
    elif isinstance(model, Pipeline):
        parts = model.steps
    else:
        yield path.removesuffix("__"), model
        return
    for name, part in parts:
        yield from fitted_steps(part, f"{path}{name}__")


def with_steps(model: Any, replacements: dict[int, Any]) -> Any:
    """A copy of a fitted model, with the steps of these ids replaced and the others shared."""
    shared = {id(step): step for _, step in fitted_steps(model)}
    return copy.deepcopy(model, shared | replacements)


def holding(fitted: Any, learned: dict[str, Any], constant: str | None = "") -> Any:
    """A copy with these learned attributes. Unless `constant` is None, it has no others but
    those named there and the description of its input, so that none can be read stale."""
    kept = f"n_features_in_ feature_names_in_ classes_ {constant}".split()
    duplicate = object.__new__(type(fitted))
    for name, value in vars(fitted).items():
        if constant is None or not name.endswith("_") or name in kept:
            vars(duplicate)[name] = value
    vars(duplicate).update(learned)
    return duplicate
