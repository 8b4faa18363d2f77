"""What a fitted boosting model knows of its own fit, and its parameters do not say.

A clone has only the parameters. These models also take settings as keywords of `fit`, or choose
them while they are fitted, and each library keeps them in a place of its own.
"""

from collections.abc import Collection, Iterator
from typing import Any, NamedTuple

from .._typing import Estimator
from .cloning import clone
from .parts import Part, parts_of

_VALIDATION_KEYWORDS = {"eval_set", "eval_X"}
_CATEGORY_KEYWORDS = {"categorical_feature", "cat_features"}
_LIGHTGBM_ROUNDS = {
    *("n_estimators", "num_iterations", "num_iteration", "n_iter", "num_tree", "num_trees"),
    *("num_round", "num_rounds", "nrounds", "num_boost_round", "max_iter"),
}
_LIGHTGBM_PATIENCE = {
    *("early_stopping_round", "early_stopping_rounds", "early_stopping", "n_iter_no_change")
}
_CATBOOST_ROUNDS = {"iterations", "n_estimators", "num_boost_round", "num_trees"}
# CatBoost's defaults for these depend on the number of trees that it is asked for.
_CATBOOST_DEFAULTS = ("learning_rate", "leaf_estimation_iterations", "max_ctr_complexity")


class LostSetting(NamedTuple):
    """Something about a part's fit that its clone would not repeat."""

    part: Part
    what: str  # This clause completes "The model".
    parameters: dict[str, Any]  # With these, a clone does repeat it.


def positions_read_as_codes(model: Estimator) -> list[int]:
    """The columns that a fitted LightGBM, XGBoost or CatBoost model takes for categories."""
    if is_fitted_catboost(model):
        return list(model.get_cat_feature_indices())
    booster = _booster_of(model)
    settings = getattr(booster, "params", {})
    # A LightGBM booster uses the second name once it has been copied or loaded.
    in_lightgbm = settings.get("categorical_column") or settings.get("categorical_feature", [])
    xgboost_types = getattr(booster, "feature_types", None) or []
    in_xgboost = [position for position, kind in enumerate(xgboost_types) if kind == "c"]
    return [*in_lightgbm, *in_xgboost]


def lost_settings(model: Estimator, fit_keywords: Collection[str]) -> list[LostSetting]:
    """What the model got from keywords of its `fit` that a refit with these would lack."""
    keywords = {key.rpartition("__")[2] for key in fit_keywords}
    lost: list[LostSetting] = []
    for part in parts_of(model):
        is_booster = _booster_of(part.model) is not None or is_fitted_catboost(part.model)
        if not is_booster or part.is_frozen:
            continue
        if not keywords & _VALIDATION_KEYWORDS:
            lost += _early_stop(part)
        if not keywords & _CATEGORY_KEYWORDS:
            lost += _declared_categories(part)
    return lost


def with_lost_settings(model: Estimator, lost: list[LostSetting]) -> Estimator:
    """A clone of the fitted model, with these settings written into its parameters."""
    template = clone(model)
    for setting in lost:
        for counterpart in _counterparts(setting.part, template):
            counterpart.set_params(**setting.parameters)
    return template


def with_same_stopping(template: Estimator, fitted: Estimator) -> Estimator:
    """The template, with early stopping switched on wherever "auto" did so in this fit.

    scikit-learn's histogram boosting stops early above 10,000 rows. A replicate of a slightly
    larger table has fewer, and would be another kind of model.
    """
    if not any(_stops_automatically(part.model) for part in parts_of(template)):
        return template
    template = clone(template)
    for part in parts_of(fitted):
        is_on = _stops_automatically(part.model) and vars(part.model).get("do_early_stopping_")
        if is_on and not part.is_frozen:
            for counterpart in _counterparts(part, template):
                counterpart.set_params(early_stopping=True)
    return template


def _stops_automatically(model: Estimator) -> bool:
    setting = getattr(model, "__dict__", {}).get("early_stopping")
    return isinstance(setting, str) and setting == "auto"


def _counterparts(fitted: Part, template: Estimator) -> list[Estimator]:
    """The unfitted parts of a clone from which this fitted part may have been made.

    Outside a pipeline, a wrapper keeps its fitted parts under other names than the unfitted ones.
    """
    alike = [
        part
        for part in parts_of(template)
        if type(part.model) is type(fitted.model) and not part.is_frozen
    ]
    at_same_place = [part for part in alike if part.path == fitted.path]
    return [part.model for part in at_same_place or alike]


def _booster_of(model: Estimator) -> Any:
    """The trees of a fitted LightGBM or XGBoost model, and None for anything else."""
    return getattr(model, "__dict__", {}).get("_Booster")


def is_fitted_catboost(model: Estimator) -> bool:
    """Whether this is a fitted model of CatBoost's."""
    return hasattr(type(model), "get_cat_feature_indices") and model.is_fitted()


def _early_stop(part: Part) -> Iterator[LostSetting]:
    """The number of trees, if validation rows chose it."""
    model = part.model
    own = model.get_params()
    if is_fitted_catboost(model):
        used = model.get_all_params()
        n_trees = model.tree_count_
        if model.best_iteration_ is None:
            return
        if n_trees == used["iterations"] and not own.get("use_best_model"):
            return
        parameters = dict.fromkeys(own.keys() & _CATBOOST_ROUNDS or ["iterations"], n_trees)
        for name in _CATBOOST_DEFAULTS:
            is_given = name in own or (name == "learning_rate" and "eta" in own)
            if name in used and not is_given:
                parameters[name] = used[name]
        if own.get("use_best_model"):
            parameters["use_best_model"] = False
    elif n_trees := getattr(model, "best_iteration_", 0):  # This is LightGBM, which counts from 1.
        parameters = dict.fromkeys(own.keys() & _LIGHTGBM_ROUNDS, n_trees)
        parameters |= dict.fromkeys(own.keys() & _LIGHTGBM_PATIENCE, 0)
    elif hasattr(model, "best_iteration"):  # This is XGBoost, which counts from 0.
        n_trees = model.best_iteration + 1
        parameters = {"n_estimators": n_trees, "early_stopping_rounds": None}
        if callbacks := own["callbacks"]:
            others = [each for each in callbacks if not hasattr(each, "stopping_history")]
            parameters["callbacks"] = others
    else:
        return
    yield LostSetting(part, f"stopped early at {n_trees:,} trees", parameters)


def _declared_categories(part: Part) -> Iterator[LostSetting]:
    """The columns that `fit` was told are categories."""
    model = part.model
    positions = positions_read_as_codes(model)
    own = model.get_params()
    if is_fitted_catboost(model):
        name = "cat_features"
        is_repeated = name in own
    else:
        name = "categorical_column"  # LightGBM ignores the usual name among the parameters.
        by_dtype = getattr(_booster_of(model), "pandas_categorical", None) or []
        is_lightgbm = hasattr(type(model), "booster_")
        is_repeated = not is_lightgbm or name in own or len(by_dtype) == len(positions)
    if positions and not is_repeated:
        what = f"was told that the columns at positions {positions} are categories"
        yield LostSetting(part, what, {name: positions})
