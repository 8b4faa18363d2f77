"""One scorer or several, and the keywords that each is to get."""

import inspect
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from sklearn import get_config
from sklearn.base import ClassifierMixin, RegressorMixin, is_classifier, is_regressor
from sklearn.decomposition import PCA, FactorAnalysis
from sklearn.dummy import DummyClassifier, DummyRegressor
from sklearn.exceptions import UnsetMetadataPassedError
from sklearn.feature_selection import RFE, RFECV
from sklearn.linear_model import (
    GammaRegressor,
    LogisticRegressionCV,
    PoissonRegressor,
    RANSACRegressor,
    TweedieRegressor,
)
from sklearn.metrics import accuracy_score, check_scoring, d2_tweedie_score, make_scorer, r2_score
from sklearn.mixture import BayesianGaussianMixture, GaussianMixture
from sklearn.model_selection import GridSearchCV
from sklearn.neighbors import KNeighborsClassifier, RadiusNeighborsClassifier
from sklearn.pipeline import Pipeline

from .._exceptions import DataError, warn
from .._typing import Data, Estimator, ScoringLike
from .function import call_with_y, parameters_of
from .known_metrics import scorer_for_classes
from .routing import routed


@dataclass
class Scoring:
    """Called like a scorer. Several scorers give a dict, with one component for each."""

    scorers: dict[str, Any]
    # For each scorer: its own keywords, and the name under which each one's value is offered.
    keywords: dict[str, dict[str, str]]
    is_multimetric: bool  # Whether the user gave a list or a dict, even of one scorer.

    @classmethod
    def of(cls, model: Estimator, scoring: ScoringLike, offered: Collection[str] = ()) -> "Scoring":
        """From the user's `scoring`. `offered` names the metadata, such as "sample_weight"."""
        scorers = {}
        keywords: dict[str, dict[str, str]] = {}
        for name, given in scorers_by_name(scoring).items():
            is_own = given is None
            if is_own and not offered and hasattr(model, "score"):  # Nothing is left to ask.
                scorers[name] = own_score
                keywords[name] = {}
                continue
            scorer = check_scoring(model, given)
            scorers[name] = own_score if is_own else scorer
            takes_weights = "sample_weight" in offered and (
                _own_score_takes_weights(model) if is_own else _scorer_takes_weights(scorer)
            )
            keywords[name] = _keywords(scorer, name, offered, takes_weights)
        return cls(scorers, keywords, is_multimetric(scoring))

    @property
    def title(self) -> str:
        """The name of the first scorer."""
        return next(iter(self.scorers))

    @property
    def metadata_used(self) -> list[str]:
        """The names of the offered metadata that some scorer takes."""
        return sorted({key for name in self.scorers for key in self.keywords[name].values()})

    def each(self) -> list["Scoring"]:
        """One for each scorer alone."""
        return [replace(self, scorers={name: scorer}) for name, scorer in self.scorers.items()]

    def by_predictions(self, fitted: Estimator) -> "Scoring":
        """The same scores, with a named scorer in place of the model's `score` if one equals it."""
        scorers = dict(self.scorers)
        for name, scorer in self.scorers.items():
            is_replaceable = scorer is own_score and set(self.keywords[name]) <= {"sample_weight"}
            if is_replaceable and (equal := default_scorer(fitted)) is not None:
                scorers[name] = _as_scorer(equal)
        return replace(self, scorers=scorers)

    def for_classes_of(self, fitted: Estimator) -> "Scoring":
        """The same scores, which also exist for rows that lack some of the model's classes."""
        classes = getattr(fitted, "classes_", None)
        if isinstance(classes, list):  # There is an array of classes for each of several outputs.
            return self
        told = {name: scorer_for_classes(each, classes) for name, each in self.scorers.items()}
        return replace(self, scorers=told)

    def __call__(self, model: Estimator, X: Data, y: Data = None, **given: Any) -> Any:
        scores = {}
        for name, scorer in self.scorers.items():
            keywords = {keyword: given[key] for keyword, key in self.keywords[name].items()}
            try:
                scores[name] = call_with_y(scorer, (model, X), y, keywords)
            except (TypeError, ValueError) as error:
                if y is not None or not _is_supervised(model):
                    raise
                raise DataError(
                    "y is None, and the model cannot be scored without it. Pass the true y of "
                    "these rows."
                ) from error
        return scores if self.is_multimetric else scores[self.title]


@dataclass
class PlainScorer:
    """A metric of what `predict` gives. Its field is named as in scikit-learn's own scorers.

    Those look at the model's tags and classes in every call, which is a tenth of a quick fold.
    """

    _score_func: Callable[..., Any]

    def __call__(self, model: Estimator, X: Data, y: Data, **weights: Any) -> Any:
        return self._score_func(y, model.predict(X), **weights)


def _as_scorer(equal: Any) -> Any:
    """From what `default_scorer` gives."""
    if not isinstance(equal, str):
        return equal
    metric = {"accuracy": accuracy_score, "r2": r2_score}.get(equal)
    return check_scoring(None, equal) if metric is None else PlainScorer(metric)


def is_scikit_learns(scorer: Any) -> bool:
    """Whether a scorer is known to do nothing with the model but ask for its predictions."""
    return isinstance(scorer, PlainScorer) or type(scorer).__module__.startswith("sklearn.")


def _is_supervised(model: Estimator) -> bool:
    return hasattr(model, "__sklearn_tags__") and (is_classifier(model) or is_regressor(model))


def own_score(model: Estimator, X: Data, y: Data = None, **keywords: Any) -> Any:
    """The scorer that `scoring=None` stands for."""
    return call_with_y(model.score, (X,), y, keywords)


def is_multimetric(scoring: ScoringLike) -> bool:
    """Whether the user's `scoring` is a list or a dict, even of one scorer."""
    return isinstance(scoring, list | tuple | set | Mapping)


def scorers_by_name(scoring: ScoringLike) -> dict[str, Any]:
    """Each scorer of the user's `scoring` under its name, or a ValueError."""
    if isinstance(scoring, Mapping):
        named = dict(scoring)
    elif isinstance(scoring, list | tuple | set):
        named = {name: name for name in (sorted(scoring) if type(scoring) is set else scoring)}
    else:
        named = {scoring if isinstance(scoring, str) else "score": scoring}

    are_scorers = all(isinstance(each, str | None) or callable(each) for each in named.values())
    if not (named and are_scorers and all(isinstance(name, str) for name in named)):
        raise ValueError(
            "scoring must be a scorer, its name, a list of names or a dict of scorers; "
            f"got {scoring!r}."
        )
    return named


def _keywords(
    scorer: Any, name: str, offered: Iterable[str], takes_weights: bool
) -> dict[str, str]:
    """Which of the offered metadata a scorer gets. Weights go to it unless it declined them."""
    keywords: dict[str, str] = {}
    for key in offered:
        requested = _requested_as(scorer, key)
        if requested is not None:
            keywords |= requested
        elif key == "sample_weight" and takes_weights:
            keywords[key] = key
        elif key == "sample_weight":
            message = (
                f"The scorer {name!r} takes no sample_weight, so its scores are not weighted. Give "
                "its function a sample_weight keyword, or use another scorer."
            )
            warn(UserWarning(message))
    return keywords


def _requested_as(scorer: Any, key: str) -> dict[str, str] | None:
    """Under metadata routing, the scorer's keywords for this key; None if it has not said."""
    if not (get_config()["enable_metadata_routing"] and hasattr(scorer, "get_metadata_routing")):
        return None
    try:
        return routed(scorer, "score", {key: key})
    except UnsetMetadataPassedError:
        return None


def _scorer_takes_weights(scorer: Any) -> bool:
    """Whether a scorer, or the metric inside one from `make_scorer`, can be given weights."""
    parameters = parameters_of(getattr(scorer, "_score_func", scorer))
    takes_any_keyword = any(each.kind is each.VAR_KEYWORD for each in parameters.values())
    return "sample_weight" in parameters or takes_any_keyword


def _own_score_takes_weights(model: Estimator) -> bool:
    """Whether the `score` at the end of any pipelines and wrappers has a `sample_weight`."""
    while isinstance(model, Pipeline) or getattr(model, "_scores_as_its_model", False):
        model = model.steps[-1][1] if isinstance(model, Pipeline) else model.estimator
    return "sample_weight" in parameters_of(model.score)


# These `score` methods amount to a named scorer.
_NAMED_SCORES = {
    ClassifierMixin.score: "accuracy",
    KNeighborsClassifier.score: "accuracy",
    RadiusNeighborsClassifier.score: "accuracy",
    DummyClassifier.score: "accuracy",
    RegressorMixin.score: "r2",
    DummyRegressor.score: "r2",
}
# CatBoost writes its own, and pools the squares of several outputs.
_CATBOOST_SCORES = {
    "CatBoostClassifier.score": make_scorer(accuracy_score),
    "CatBoostRegressor.score": make_scorer(r2_score, multioutput="variance_weighted"),
}


def stands_for_catboost(scorer: Any) -> bool:
    """Whether this is what `default_scorer` gives for a CatBoost model."""
    return any(scorer is each for each in _CATBOOST_SCORES.values())


def _mean_log_likelihood(model: Estimator, X: Data, y: Data = None) -> Any:
    return model.score_samples(X).mean()


def default_scorer(fitted: Estimator) -> Any:
    """A scorer, or its name, that equals a fitted model's `score`; None if none is known.

    Unlike `score`, such a scorer needs only the predictions, and so has a shortcut.
    """
    kind = type(fitted)
    is_known_pipeline = kind.__module__ in ("sklearn.pipeline", "imblearn.pipeline")
    if isinstance(fitted, Pipeline) and is_known_pipeline:
        return default_scorer(fitted.steps[-1][1])
    if getattr(fitted, "_scores_as_its_model", False):
        return default_scorer(fitted.estimator_)

    score = inspect.getattr_static(kind, "score", None)
    if score is inspect.getattr_static(GridSearchCV, "score"):
        if fitted.scoring is None:
            return default_scorer(fitted.best_estimator_)
        scorer = (
            fitted.scorer_[fitted.refit] if isinstance(fitted.scorer_, dict) else fitted.scorer_
        )
        # Only one of scikit-learn's own is sure to score the search as it scores its best model.
        return scorer if hasattr(scorer, "_score_func") else None
    if kind in (RFE, RFECV, RANSACRegressor) and getattr(fitted, "scoring", None) is None:
        return default_scorer(fitted.estimator_)
    if kind is LogisticRegressionCV and isinstance(fitted.scoring, str | None):
        return "accuracy" if fitted.scoring in (None, "warn") else fitted.scoring
    if kind in (GaussianMixture, BayesianGaussianMixture, PCA, FactorAnalysis):
        return _mean_log_likelihood
    if kind in (PoissonRegressor, GammaRegressor, TweedieRegressor):
        power = {PoissonRegressor: 1, GammaRegressor: 2}.get(kind) or fitted.power
        return make_scorer(d2_tweedie_score, power=power)
    if score is not None and getattr(score, "__module__", "") == "catboost.core":
        return _CATBOOST_SCORES.get(score.__qualname__)
    return _NAMED_SCORES.get(score)
