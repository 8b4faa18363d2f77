"""The chain of steps that data pass through, and copies of a model with some steps replaced."""

import copy
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from sklearn.compose import TransformedTargetRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import Pipeline
from sklearn.utils import get_tags

from .._sample.columns import as_matrix
from .._sample.containers import copy_of
from .._typing import Array, Data, Estimator
from .parts import fitted_steps


class ChainLink(NamedTuple):
    """One step in the chain that the data pass through."""

    step: Estimator
    path: str  # The step's name in the whole model's `set_params`.
    prefix: str  # The prefix of its keywords in the whole model's `fit`, without metadata routing.
    transforms_y: bool = False


def nested(model: Estimator) -> Iterator[Any]:
    """The model, then the fitted model inside it, and so on."""
    while model is not None:
        yield model
        if isinstance(model, Pipeline):
            model = model.steps[-1][1]
        else:
            model = getattr(model, "best_estimator_", getattr(model, "regressor_", None))


def innermost(model: Estimator) -> Any:
    """The fitted model at the heart of any pipelines, searches and transformers of y."""
    return list(nested(model))[-1]


def name_of_model(model: Estimator) -> str:
    """The class of that innermost model, also if it is frozen."""
    inner = innermost(model)
    return (
        name_of_model(inner.estimator) if type(inner) is FrozenEstimator else type(inner).__name__
    )


def chain_of(model: Estimator, path: str = "", prefix: str = "") -> list[ChainLink]:
    """The fitted steps that data pass through in turn, down to the final estimator."""
    if type(model) is TransformedTargetRegressor:
        first = ChainLink(model.transformer_, f"{path}transformer", prefix, transforms_y=True)
        return [first, *chain_of(model.regressor_, f"{path}regressor__", prefix)]
    if not is_pipeline(model):
        return [ChainLink(model, path.removesuffix("__"), prefix)]

    steps = [(name, step) for name, step in model.steps if step not in (None, "passthrough")]
    *front, (last_name, last) = steps
    links = [ChainLink(step, f"{path}{name}", f"{prefix}{name}__") for name, step in front]
    return [*links, *chain_of(last, f"{path}{last_name}__", f"{prefix}{last_name}__")]


def is_pipeline(model: Estimator) -> bool:
    """Whether rows pass through its steps as they are, which a subclass need not ensure."""
    if type(model).__module__ == "imblearn.pipeline":
        return not any(is_sampler(step) for _, step in model.steps)
    return type(model) is Pipeline


def is_sampler(step: Any) -> bool:
    """Whether a pipeline's step adds or drops rows while it is fitted, as SMOTE does."""
    return hasattr(step, "fit_resample")


def is_pairwise(model: Estimator) -> bool:
    """Whether the model takes a kernel or distance matrix as X."""
    return hasattr(model, "__sklearn_tags__") and get_tags(model).input_tags.pairwise


def last_step(model: Estimator, X: Data, any_y: bool = False) -> tuple[Any, Any]:
    """A fitted model's final estimator, and X as it arrives there.

    Unless `any_y`, a model that transforms its y is not opened: its inner one predicts another.
    """
    *front, last = chain_of(model)
    if not any_y and any(link.transforms_y for link in front):
        return model, X

    if front:  # A step may overwrite its input.
        X = copy_of(X)
    for link in front:
        if not link.transforms_y:
            X = link.step.transform(X)
    return last.step, X


def as_last_step_sees(model: Estimator, y: Data) -> Data:
    """y behind any of a fitted model's transformers of y."""
    for link in chain_of(model):
        if link.transforms_y:
            y = link.step.transform(as_matrix(y).copy())
    return y


def column_positions(step: Estimator, columns: Any) -> Array:
    """The positions of the columns that a fitted ColumnTransformer gives to one of its parts."""
    names = list(getattr(step, "feature_names_in_", ()))

    def position(key: Any) -> Any:
        return names.index(key) if isinstance(key, str) else key

    if isinstance(columns, slice):
        stop = position(columns.stop)
        if isinstance(columns.stop, str):  # A slice of names includes its end.
            stop += 1
        columns = slice(position(columns.start), stop, columns.step)
    else:
        columns = [position(key) for key in ([columns] if np.isscalar(columns) else columns)]
    return np.asarray(np.arange(step.n_features_in_)[columns])


def with_steps(model: Estimator, replacements: dict[int, Any]) -> Any:
    """A copy of a fitted model, with the steps of these ids replaced and the others shared."""
    shared = {id(step): step for _, step in fitted_steps(model)}
    return copy.deepcopy(model, shared | replacements)


def copy_with_attributes(
    fitted: Estimator, learned: dict[str, Any], keep: Iterable[str] | None = ()
) -> Any:
    """A shallow copy of a fitted step that has these learned attributes.

    Of its other fitted attributes it has only those in `keep`, and those that describe its
    input, so that none can be read stale. With `keep=None` it has them all.
    """
    kept = {"n_features_in_", "feature_names_in_", "classes_", *(keep or ())}
    duplicate = object.__new__(type(fitted))
    for name, value in vars(fitted).items():
        if keep is None or not name.endswith("_") or name in kept:
            vars(duplicate)[name] = value
    vars(duplicate).update(learned)
    return duplicate
