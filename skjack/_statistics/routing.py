"""Get weights and groups to the part of a model that needs them."""

from typing import Any

import numpy as np
from sklearn import get_config
from sklearn.pipeline import Pipeline
from sklearn.utils.metadata_routing import MetadataRouter, MethodMapping

from .._schemes.splitters import wants_groups
from .._typing import Array, Data, Estimator
from .freeze_steps import tuned_names
from .freeze_tuning import is_search
from .function import parameters_of


def weights_parameter(model: Estimator) -> str:
    """The keyword of `model.fit` that carries weights to its final estimator."""
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        return f"{name}__{weights_parameter(last)}"
    if "sample_weight" in parameters_of(model.fit):
        return "sample_weight"
    if _takes_any_keyword(model):
        inner = _receiver_inside(model)
        return "sample_weight" if inner is None else weights_parameter(inner)
    raise ValueError(
        f"sample_weight was given, but {type(model).__name__}.fit does not take it. "
        "Leave out the weights, or use a model that supports them."
    )


def _takes_any_keyword(model: Estimator) -> bool:
    return any(each.kind is each.VAR_KEYWORD for each in parameters_of(model.fit).values())


def _receiver_inside(model: Estimator) -> Estimator:
    """The model to which a search or a transformer of y hands its keywords; otherwise None."""
    inner = getattr(model, "estimator", getattr(model, "regressor", None))
    return inner if inner is not None and _takes_any_keyword(model) else None


def groups_parameter(model: Estimator) -> str | None:
    """The keyword of `model.fit` that carries groups to an inner group splitter, if it has one."""
    if isinstance(model, Pipeline):
        name, last = model.steps[-1]
        inner = groups_parameter(last)
        return None if inner is None else f"{name}__{inner}"
    takes_them = getattr(model, "_keeps_groups_whole", False)
    if takes_them or wants_groups(getattr(model, "cv", None)):
        return "groups"
    # A wrapper with a splitter of its own keeps the groups for that one.
    receiver = None if hasattr(model, "cv") else _receiver_inside(model)
    return None if receiver is None else groups_parameter(receiver)


def params_for(step: Estimator, prefix: str, params: dict[str, Any]) -> dict[str, Any]:
    """The keywords of a whole model's `fit` that reach one of its steps."""
    if params and prefix and get_config()["enable_metadata_routing"]:
        return routed(step, "fit", params)
    return {key.removeprefix(prefix): params[key] for key in params if key.startswith(prefix)}


def routed(consumer: Any, method: str, params: dict[str, Any]) -> dict[str, Any]:
    """With metadata routing on, the keywords that an object's method has asked for."""
    mapping = MethodMapping().add(caller="fit", callee=method)
    router = MetadataRouter(owner="skjack").add(consumer=consumer, method_mapping=mapping)
    return dict(router.route_params(caller="fit", params=params).consumer[method])


def fit_params(
    model: Estimator, groups: Data, weights: Any, params: dict[str, Any]
) -> dict[str, Any]:
    """The keywords of `model.fit`, given those of a wrapper's."""
    if get_config()["enable_metadata_routing"]:
        given = {"groups": groups, "sample_weight": weights, **params}
        return routed(model, "fit", {key: each for key, each in given.items() if each is not None})
    if weights is not None:
        params = {**params, weights_parameter(model): weights}
    if groups is not None and (keyword := groups_parameter(model)):
        params = {**params, keyword: groups}
    return params


def params_still_taken(model: Estimator, params: dict[str, Any]) -> dict[str, Any]:
    """The keywords of a whole model's `fit` that it still takes, once `freeze` has thinned it."""
    if get_config()["enable_metadata_routing"]:
        return routed(model, "fit", params) if params else {}
    return {key: value for key, value in params.items() if _is_still_taken(model, key)}


def _is_still_taken(model: Estimator, key: str) -> bool:
    """Follow a keyword inwards. It is lost with a held step, and groups with a held tuner."""
    if not hasattr(model, "fit"):  # The step is "passthrough".
        return False
    name, _, rest = key.partition("__")
    if rest and isinstance(model, Pipeline):
        return name not in model.named_steps or _is_still_taken(model.named_steps[name], rest)
    if is_search(model) and name in tuned_names(model):  # The search puts a step in that place.
        return True
    if key == "groups" and isinstance(model, Pipeline):
        return False
    if key == "groups" and (hasattr(model, "cv") or key in parameters_of(model.fit)):
        return True
    receiver = _receiver_inside(model)
    return key != "groups" if receiver is None else _is_still_taken(receiver, key)


def weights_for(step: Estimator, prefix: str, params: dict[str, Any]) -> Array | None:
    """The weights that reach one step of a model, if any do."""
    weights = params_for(step, prefix, params).get("sample_weight")
    return None if weights is None else np.asarray(weights, dtype=np.float64)
