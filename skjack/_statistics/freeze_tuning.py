"""For freeze="tuning": replace each part that tunes itself by the plain model that it chose."""

import copy
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from sklearn import linear_model
from sklearn.compose import TransformedTargetRegressor
from sklearn.feature_selection import SelectFromModel
from sklearn.pipeline import Pipeline

from .._models.cloning import clone
from .._models.structure import copy_with_attributes
from .._quiet import quiet_trial
from .._typing import Estimator

# Models are looked up by their exact type, since a subclass may fit something else.
_PLAIN_MODELS = {
    linear_model.RidgeCV: linear_model.Ridge,
    linear_model.RidgeClassifierCV: linear_model.RidgeClassifier,
    linear_model.LassoCV: linear_model.Lasso,
    linear_model.ElasticNetCV: linear_model.ElasticNet,
    linear_model.MultiTaskLassoCV: linear_model.MultiTaskLasso,
    linear_model.MultiTaskElasticNetCV: linear_model.MultiTaskElasticNet,
    linear_model.LogisticRegressionCV: linear_model.LogisticRegression,
}
# Each of these fits its inner model once, and keeps that fit under this name and an underscore.
_INNER_MODELS = {
    TransformedTargetRegressor: "regressor",
    SelectFromModel: "estimator",
}
SEARCH_SPACES = ("param_grid", "param_distributions", "search_spaces")
_TUNED_PARAMETERS = ("alpha", "C", "l1_ratio")


class Untuned(NamedTuple):
    """A model in which nothing is tuned any more."""

    template: Estimator  # This is unfitted, and each replicate fits a clone of it.
    fitted: Estimator  # This predicts as the full fit does, and shares its fitted steps.
    choices: list[str]  # What each tuner chose, in words.


def is_search(model: Estimator) -> bool:
    """Whether this is a search like GridSearchCV, fitted or not."""
    # A FrozenEstimator passes on its model's attributes, so only the object's own are looked at.
    own = getattr(model, "__dict__", {})
    return "estimator" in own and any(name in own for name in SEARCH_SPACES)


def is_tuner(model: Estimator) -> bool:
    """Whether freeze="tuning" would hold what this model chooses."""
    return is_search(model) or type(model) in _PLAIN_MODELS


def untuned(template: Estimator, fitted: Estimator) -> Untuned:
    """The model with every choice of its full fit written in. Neither argument is changed."""
    if is_search(fitted) and hasattr(fitted, "best_estimator_"):
        chosen = clone(template.estimator).set_params(**clone(fitted.best_params_, safe=False))
        inner = untuned(chosen, fitted.best_estimator_)
        return inner._replace(choices=[_in_words(fitted, fitted.best_params_), *inner.choices])
    if type(fitted) in _PLAIN_MODELS:
        return _plain_model(template, fitted)

    parts = {name: untuned(*pair) for name, pair in _parts(template, fitted).items()}
    parts = {name: part for name, part in parts.items() if part.choices}
    if not parts:
        return Untuned(template, fitted, [])
    return Untuned(
        clone(template).set_params(**{name: part.template for name, part in parts.items()}),
        _with_parts(fitted, {name: part.fitted for name, part in parts.items()}),
        [choice for part in parts.values() for choice in part.choices],
    )


def in_original_form(refit: Estimator, original: Estimator) -> Estimator:
    """A fit of the untuned model, put back inside the tuners of the user's own full fit.

    A statistic can then read `best_estimator_` or `alpha_`, as it does without `freeze`.
    """
    if is_search(original) and not is_search(refit):
        inner = in_original_form(refit, original.best_estimator_)
        return copy_with_attributes(original, {"best_estimator_": inner}, keep=None)
    if type(original) in _PLAIN_MODELS and type(refit) not in _PLAIN_MODELS:
        learned = {"coef_": refit.coef_, "intercept_": refit.intercept_}
        learned["n_features_in_"] = refit.n_features_in_
        if hasattr(refit, "feature_names_in_"):
            learned["feature_names_in_"] = refit.feature_names_in_
        if refit.coef_.size == original.coef_.size:
            learned["coef_"] = refit.coef_.reshape(original.coef_.shape)
        return copy_with_attributes(original, learned, keep=None)

    parts = {
        name: in_original_form(part, _fitted_part(original, name))
        for name, (_, part) in _parts(refit, refit).items()
        if part is not _fitted_part(original, name)
    }
    return _with_parts(refit, parts) if parts else refit


def _plain_model(template: Estimator, fitted: Estimator) -> Untuned:
    """A Ridge in place of a RidgeCV, and so on."""
    plain = _PLAIN_MODELS[type(fitted)]()
    settings = template.get_params(deep=False)
    if not settings.get("refit", True):
        raise ValueError(
            f"With refit=False, a {type(fitted).__name__} averages its folds' models, so there is "
            "no single choice for freeze to hold. Set refit=True, or use freeze='preprocessing'."
        )

    chosen = {}
    for name in _TUNED_PARAMETERS:
        value = getattr(fitted, f"{name}_", None)
        if name in plain.get_params() and (value := _one_value(value, fitted)) is not None:
            chosen[name] = value
    if "alpha" in chosen:  # From scikit-learn 1.10, a logistic model has alpha in place of C.
        chosen.pop("C", None)

    # A plain model has no precompute="auto", and the tuner's workers were for its folds.
    shared = settings.keys() & plain.get_params().keys() - {"precompute", "n_jobs"}
    if settings.get("intercept_scaling", 1) != 1 and not _last_fit_scales_intercept():
        shared.remove("intercept_scaling")
    plain.set_params(**{name: settings[name] for name in shared} | chosen)
    if hasattr(template, "_metadata_request"):  # `set_fit_request` has been called on it.
        plain._metadata_request = copy.deepcopy(template._metadata_request)

    as_fitted = clone(plain)
    vars(as_fitted).update(
        {name: value for name, value in vars(fitted).items() if name not in settings}
    )
    return Untuned(plain, as_fitted, [_in_words(fitted, chosen)])


@cache
def _last_fit_scales_intercept() -> bool:
    """Whether LogisticRegressionCV's last fit uses intercept_scaling, as its folds' fits do.

    Up to scikit-learn 1.9 at least it does not. That may be mended, so the installed one is tried.
    """
    X = np.arange(8.0)[:, None]
    y = [0, 1, 0, 1, 1, 1, 1, 1]
    tuner = linear_model.LogisticRegressionCV(Cs=1, cv=2, solver="liblinear", random_state=0)
    with quiet_trial():
        plain, scaled = (
            clone(tuner).set_params(intercept_scaling=each).fit(X, y).intercept_ for each in (1, 10)
        )
        return not np.array_equal(plain, scaled)
    return False


def _one_value(chosen: Any, fitted: Estimator) -> Any:
    """A choice as a parameter takes it. A classifier may repeat its choice for each class."""
    if not (np.ndim(chosen) and hasattr(fitted, "classes_")):
        return chosen
    if len(set(chosen)) > 1:
        raise ValueError(
            f"The {type(fitted).__name__} chose another penalty for each class, which freeze "
            "cannot hold. Use a multinomial solver, such as 'lbfgs', or freeze='preprocessing'."
        )
    return chosen[0]


def _in_words(tuner: Estimator, chosen: dict[str, Any]) -> str:
    settings = []
    for path, value in chosen.items():
        text = f"{value:.3g}" if isinstance(value, float) else str(value)[:40]
        settings.append(f"{path.split('__')[-1]}={text}")
    return f"what {type(tuner).__name__} chose ({', '.join(settings)})"


def _parts(template: Estimator, fitted: Estimator) -> dict[str, tuple[Estimator, Estimator]]:
    """Each inner model, unfitted and fitted, by its name in `set_params`."""
    if isinstance(fitted, Pipeline):
        inner = dict(template.steps)
    elif (name := _INNER_MODELS.get(type(fitted))) is not None:
        inner = {name: getattr(template, name)}
    else:
        return {}
    parts = {name: (part, _fitted_part(fitted, name)) for name, part in inner.items()}
    return {name: pair for name, pair in parts.items() if all(hasattr(m, "fit") for m in pair)}


def _fitted_part(fitted: Estimator, name: str) -> Any:
    if isinstance(fitted, Pipeline):
        return fitted.named_steps[name]
    return vars(fitted).get(f"{name}_")


def _with_parts(fitted: Estimator, parts: dict[str, Estimator]) -> Estimator:
    """A shallow copy of a fitted model, with these inner models in place of its own."""
    duplicate = copy.copy(fitted)
    if isinstance(fitted, Pipeline):
        duplicate.steps = [(name, parts.get(name, step)) for name, step in fitted.steps]
    else:
        vars(duplicate).update({f"{name}_": part for name, part in parts.items()})
    return duplicate
