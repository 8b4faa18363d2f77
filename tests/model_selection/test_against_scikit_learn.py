"""The search against GridSearchCV, and the cross-validation against cross_validate."""

import warnings
from collections import namedtuple

import numpy as np
import pandas as pd
import polars as pl
import pytest
import sklearn
from numpy.testing import assert_allclose
from oracles import IS_OLDEST_SKLEARN, regression
from scipy import sparse
from sklearn import config_context
from sklearn import model_selection as ms
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.cluster import KMeans
from sklearn.compose import TransformedTargetRegressor
from sklearn.decomposition import PCA
from sklearn.dummy import DummyClassifier
from sklearn.feature_extraction import DictVectorizer
from sklearn.feature_extraction.text import CountVectorizer
from sklearn.linear_model import (
    GammaRegressor,
    Lasso,
    LogisticRegression,
    PoissonRegressor,
    Ridge,
)
from sklearn.metrics import f1_score, make_scorer, mean_absolute_error
from sklearn.mixture import GaussianMixture
from sklearn.naive_bayes import MultinomialNB
from sklearn.neighbors import KernelDensity, KNeighborsClassifier, KNeighborsRegressor
from sklearn.pipeline import Pipeline, make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.tree import DecisionTreeClassifier

from skjack import JackknifeSearchCV, cross_val_jackknife

X, Y = regression(36)
CLASSES = np.where(np.median(Y) < Y, "yes", "no")
POSITIVE = np.exp((Y - Y.mean()) / Y.std())
WEIGHTS = np.random.default_rng(0).uniform(0.5, 2, 36)
GROUPS = np.arange(36) % 12
TEXTS = [
    f"{label} {'ab'[i % 2] * 2} {'cde'[i % 3] * 2}" for i, label in enumerate(np.roll(CLASSES, 1))
]
ALPHAS = {"alpha": [0.1, 30]}
LEAVE_ONE_OUT = ms.LeaveOneOut()
SHUFFLED = ms.KFold(3, shuffle=True, random_state=0)

Case = namedtuple("Case", "model grid X y options fit", defaults=(ALPHAS, X, Y, {}, {}))


class OnlyX(BaseEstimator):
    """A model whose methods have no y at all."""

    def __init__(self, shift=0):
        self.shift = shift

    def fit(self, X):
        self.mean_ = X.mean(axis=0) + self.shift
        return self

    def score(self, X):
        return -np.square(X - self.mean_).mean()


class OwnScore(Ridge):
    def score(self, X, y):
        return -np.abs(self.predict(X) - y).max()


class Threshold(ClassifierMixin, BaseEstimator):
    """A classifier without `classes_`, which a named scorer needs and `score` does not."""

    def __init__(self, at=0):
        self.at = at

    def fit(self, X, y):
        self.is_fitted_ = True
        return self

    def predict(self, X):
        return np.where(X[:, 0] > self.at, "yes", "no")


def last_step(model):
    return Pipeline([("scale", StandardScaler()), ("model", model)])


def fails(model, X, y):
    raise RuntimeError("no score")


def penalised_error(model, X, y):
    return -mean_absolute_error(y, model.predict(X)) - 0.1 * np.count_nonzero(model.coef_)


def total_error(y, predicted):
    return np.abs(y - predicted).sum()


def worst_group(y, predicted, groups=None):
    return pd.Series(np.abs(y - predicted)).groupby(groups).mean().max()


def scored(scoring, **options):
    return Case(Ridge(), options={"scoring": scoring, **options})


CASES = {
    # The arguments.
    "defaults": Case(Ridge(), options={"cv": None}),
    "training scores": Case(Ridge(), options={"return_train_score": True}),
    "several training scores": scored(
        ("r2", "neg_mean_squared_error"), refit=False, return_train_score=True
    ),
    "workers": Case(Ridge(), options={"n_jobs": 2, "pre_dispatch": 1}),
    "verbose": Case(Ridge(), options={"verbose": 3}),
    "no refit": Case(Ridge(), options={"refit": False}),
    "a rule to refit": Case(Ridge(), options={"refit": lambda table: np.int64(1)}),
    "an empty grid": Case(Ridge(), {}),
    "several grids": Case(Ridge(), [ALPHAS, {"solver": ["svd"], "tol": np.array([1e-3])}, {}]),
    "odd values": Case(
        DecisionTreeClassifier(random_state=0),
        {"max_depth": [None, 1], "class_weight": [{"no": 1, "yes": 3}, "balanced"]},
        y=CLASSES,
    ),
    # The splitters.
    "groups": Case(Ridge(), options={"cv": ms.GroupKFold(3)}, fit={"groups": GROUPS}),
    "one group at a time": Case(
        Ridge(), options={"cv": ms.LeaveOneGroupOut()}, fit={"groups": GROUPS}
    ),
    "one group tested": Case(
        Ridge(),
        options={"cv": ms.GroupShuffleSplit(1, test_size=1, random_state=0)},
        fit={"groups": GROUPS},
    ),
    "one split": Case(Ridge(), options={"cv": ms.PredefinedSplit(-1 * (np.arange(36) < 24))}),
    "time": Case(Ridge(), options={"cv": ms.TimeSeriesSplit(3, gap=2)}),
    "repeated training rows": Case(
        Ridge(), options={"cv": [(np.arange(40) // 2, np.arange(20, 36))]}
    ),
    "folds of one row and of two": scored("neg_mean_absolute_error", cv=ms.KFold(30)),
    "leave-one-out": scored("neg_mean_squared_error", cv=LEAVE_ONE_OUT),
    "leave-one-out training scores": scored(
        "neg_mean_squared_error", cv=LEAVE_ONE_OUT, return_train_score=True
    ),
    "leave-one-out of a total": scored(make_scorer(total_error), cv=LEAVE_ONE_OUT),
    "leave-one-out that reads the model": Case(
        Lasso(), {"alpha": [0.1, 0.5]}, options={"cv": LEAVE_ONE_OUT, "scoring": penalised_error}
    ),
    "leave-one-out that reads a step": Case(
        last_step(Lasso()),
        {"model__alpha": [0.1, 0.5]},
        options={"cv": LEAVE_ONE_OUT, "scoring": lambda m, X, y: m[-1].coef_[0]},
    ),
    # The scorers.
    "a list of names": scored(["r2", "neg_median_absolute_error"], refit="r2"),
    "a dict of scorers": scored({"own": None, "penalised": penalised_error}, refit="own"),
    "a scorer of dicts": scored(lambda m, X, y: {"a": m.score(X, y), "b": len(X)}, refit="b"),
    "a dict of one score": scored(lambda m, X, y: {"score": m.score(X, y)}, refit="score"),
    "a scorer with options": Case(
        LogisticRegression(),
        {"C": [0.01, 1]},
        y=CLASSES,
        options={"scoring": make_scorer(f1_score, pos_label="no")},
    ),
    "the model's own score": Case(OwnScore()),
    "a classifier without classes": Case(Threshold(), {"at": [0, 1]}, y=CLASSES),
    "a search in a search": Case(ms.GridSearchCV(Ridge(), ALPHAS), {"cv": [2, 3]}),
    # The steps that a grid swaps.
    "other default scores": Case(
        last_step(Ridge()),
        {"model": [Ridge(), PoissonRegressor(), GammaRegressor(), OwnScore()]},
        y=POSITIVE,
    ),
    "a placeholder": Case(
        last_step("passthrough"),
        {"model": [LogisticRegression(), KNeighborsClassifier(3), DummyClassifier()]},
        y=CLASSES,
        options={"scoring": "accuracy"},
    ),
    "steps that are left out": Case(last_step(Ridge()), {"scale": [None, "passthrough", PCA(1)]}),
    "a regressor inside": Case(
        TransformedTargetRegressor(), {"regressor": [Ridge(), KNeighborsRegressor(3)]}
    ),
    "a kernel": Case(SVC(), {"kernel": ["precomputed"], "C": [0.01, 1]}, X @ X.T, CLASSES),
    "distances or not": Case(
        KNeighborsRegressor(3),
        {"metric": ["precomputed", "euclidean"]},
        np.abs(X[:, [0]] - X[:, 0]),
        options={"return_train_score": True},
    ),
    # The containers.
    "lists": Case(Ridge(), ALPHAS, X.tolist(), Y.tolist()),
    "pandas": Case(Ridge(), ALPHAS, pd.DataFrame(X, index=-np.arange(36)), pd.Series(Y)),
    "polars": Case(Ridge(), ALPHAS, pl.DataFrame(X), pl.Series(Y)),
    "sparse": Case(Ridge(), ALPHAS, sparse.coo_matrix(X)),
    "two outputs": Case(Ridge(), y=np.column_stack((Y, POSITIVE))),
    "texts": Case(
        make_pipeline(CountVectorizer(), MultinomialNB()),
        {"countvectorizer__ngram_range": [(1, 1), (1, 2)]},
        TEXTS,
        CLASSES,
    ),
    "dicts": Case(
        make_pipeline(DictVectorizer(), Ridge()), {}, [{"a": a, "b": b} for a, b in X[:, :2]]
    ),
    # No y.
    "clusters": Case(KMeans(n_init=1, random_state=0), {"n_clusters": [2, 3]}, y=None),
    "components": Case(PCA(), {"n_components": [1, 2]}, y=None),
    "a criterion": Case(
        GaussianMixture(random_state=0),
        {"n_components": [1, 2]},
        y=None,
        options={"scoring": lambda m, X: -m.bic(X)},
    ),
    "a density": Case(
        KernelDensity(), {"bandwidth": [0.5, 1]}, y=None, options={"cv": LEAVE_ONE_OUT}
    ),
    "no y in any method": Case(OnlyX(), {"shift": [0, 1]}, y=None),
    # The keywords of fit.
    "a step's weights": Case(last_step(Ridge()), {}, fit={"model__sample_weight": WEIGHTS}),
    # The failures.
    "a fit that fails": Case(Ridge(), {"alpha": [-1, 1]}, options={"return_train_score": True}),
    "an error score": Case(Ridge(), {"alpha": [-1, 1]}, options={"error_score": -9}),
    "a fit that fails in a dict": Case(
        Ridge(),
        {"alpha": [-1, 1]},
        options={"scoring": lambda m, X, y: {"a": m.score(X, y)}, "refit": "a", "error_score": 0},
    ),
    "a scorer that fails": scored(fails, error_score=-1),
    "one of two scorers fails": scored({"a": fails, "b": "r2"}, refit="b"),
    "a score of NaN": scored(lambda m, X, y: np.nan, error_score=0),
    "one NaN in a dict": scored(lambda m, X, y: {"a": m.score(X, y), "b": np.nan}, refit="a"),
    "an infinite score": Case(
        KernelDensity(kernel="tophat"), {"bandwidth": [0.1, 9]}, y=None, options={"error_score": 0}
    ),
}

# Release 1.6 gives a search's scorers no weights, and routes none to a pipeline's own score.
if not IS_OLDEST_SKLEARN:
    CASES |= {
        "weights": Case(Ridge(), fit={"sample_weight": WEIGHTS}),
        "weighted training scores": Case(
            Ridge(), options={"return_train_score": True}, fit={"sample_weight": list(WEIGHTS)}
        ),
        "weights for one scorer of two": Case(
            Ridge(),
            options={"scoring": {"a": "r2", "b": make_scorer(total_error)}, "refit": "a"},
            fit={"sample_weight": WEIGHTS},
        ),
        "weights and a plain function": Case(
            Ridge(), options={"scoring": penalised_error}, fit={"sample_weight": WEIGHTS}
        ),
        "weights and a score without them": Case(
            KernelDensity(), {"bandwidth": [0.5, 1]}, y=None, fit={"sample_weight": WEIGHTS}
        ),
    }


def routed_cases():
    def ridge(fit, score):
        return Ridge().set_fit_request(sample_weight=fit).set_score_request(sample_weight=score)

    by_group = make_scorer(worst_group).set_score_request(groups=True)
    by_site = make_scorer(worst_group).set_score_request(groups="site")
    unweighted = make_scorer(mean_absolute_error).set_score_request(sample_weight=False)
    site_folds = ms.GroupKFold(3).set_split_request(groups="site")
    weights = {"sample_weight": WEIGHTS}
    groups = {"groups": GROUPS}
    return {
        "routed to both": Case(ridge(True, True), fit=weights),
        "routed to the fit": Case(ridge(True, False), fit=weights),
        "routed to the score": Case(ridge(False, True), fit=weights),
        "routed under other names": Case(ridge("a", "b"), fit={"a": WEIGHTS, "b": 1 / WEIGHTS}),
        "routed through a pipeline": Case(
            make_pipeline(StandardScaler().set_fit_request(sample_weight=False), ridge(True, True)),
            {"ridge__alpha": [0.1, 30]},
            fit=weights,
        ),
        "routed to the scorer": Case(
            Ridge(), options={"scoring": by_group, "cv": ms.GroupKFold(3)}, fit=groups
        ),
        "routed to the splitter": Case(
            Ridge(), options={"scoring": by_site, "cv": site_folds}, fit={"site": GROUPS}
        ),
        "declined beside groups": Case(
            ridge(True, True),
            options={"scoring": unweighted, "cv": ms.GroupKFold(3)},
            fit=weights | groups,
        ),
    }


with config_context(enable_metadata_routing=True):
    ROUTED = [name for name in routed_cases() if not (IS_OLDEST_SKLEARN and "pipeline" in name)]


def as_parameter(name):
    marks = pytest.mark.xdist_group("processes") if name == "workers" else ()
    return pytest.param(name, marks=marks)


@pytest.fixture(params=[as_parameter(name) for name in [*CASES, *ROUTED]])
def case(request):
    """A case, with metadata routing on if it needs that.

    Requests are made anew, since importing imbalanced-learn spoils those that exist already.
    """
    is_routed = request.param in ROUTED
    with config_context(enable_metadata_routing=is_routed):
        yield (routed_cases() if is_routed else CASES)[request.param]


@pytest.mark.filterwarnings("ignore")
def test_the_search_equals_grid_search(case):
    ours, theirs = (
        kind(case.model, case.grid, **{"cv": 3} | case.options).fit(case.X, case.y, **case.fit)
        for kind in (JackknifeSearchCV, ms.GridSearchCV)
    )

    is_pooled = "pooled" in ours.summary().title
    for key, expected in theirs.cv_results_.items():
        if "time" in key or (is_pooled and key.startswith(("split", "std"))):
            continue
        if key.startswith("param"):
            assert repr(ours.cv_results_[key]) == repr(expected)
        else:
            assert_allclose(ours.cv_results_[key], expected, rtol=1e-9, err_msg=key)

    fitted = {name for name in vars(theirs) if name.endswith("_") and not name.startswith("_")}
    assert fitted <= set(vars(ours))
    for name in fitted & {"best_index_", "best_params_", "n_splits_", "multimetric_"}:
        assert getattr(ours, name) == getattr(theirs, name)
    if theirs.refit and hasattr(theirs, "predict"):
        assert np.array_equal(ours.predict(case.X), theirs.predict(case.X))


@pytest.mark.filterwarnings("ignore")
def test_the_score_equals_cross_validate(case):
    model = clone(case.model).set_params(**list(ms.ParameterGrid(case.grid))[-1])
    params = dict(case.fit)
    options = {"cv": case.options.get("cv", 3), "scoring": case.options.get("scoring")}
    if not sklearn.get_config()["enable_metadata_routing"]:
        options["groups"] = params.pop("groups", None)

    table = ms.cross_validate(model, case.X, case.y, params=params, **options)
    expected = {key[5:]: table[key].mean() for key in table if key.startswith("test_")}
    has_one_group = isinstance(options["cv"], ms.GroupShuffleSplit)
    if has_one_group or not np.isfinite(list(expected.values())).all():
        with pytest.raises(ValueError, match="Fold 0|only one group"):
            cross_val_jackknife(model, case.X, case.y, params=params, **options)
        return
    result = cross_val_jackknife(model, case.X, case.y, params=params, **options)

    names = result.statistic_names_ if np.ndim(result.estimate_) else ["score"]
    assert_allclose(np.ravel(result.estimate_), [expected[name] for name in names], rtol=1e-9)
    assert np.isfinite(result.se_).all()


def test_every_argument_of_grid_search_is_taken():
    theirs = ms.GridSearchCV(Ridge(), ALPHAS).get_params(deep=False)
    ours = JackknifeSearchCV(Ridge(), ALPHAS).get_params(deep=False)
    assert theirs.keys() <= ours.keys()


@pytest.mark.parametrize(
    "bad",
    [
        Case(Ridge(), {"alpha": [-1, -2]}),
        Case(Ridge(), {"alpah": [1]}),
        Case(Ridge(), {"alpha": 1}),
        Case(Ridge(), []),
        Case(Ridge(), options={"error_score": "rise"}),
        Case(Ridge(), options={"refit": lambda table: 2}),
        Case(Ridge(), options={"cv": 1}),
        Case(StandardScaler(), {}),
        scored(["r2", "neg_mean_squared_error"]),
        scored("r3"),
    ],
)
def test_what_grid_search_refuses_is_refused(bad):
    for kind in (JackknifeSearchCV, ms.GridSearchCV):
        with pytest.raises((ValueError, TypeError, IndexError)):
            kind(bad.model, bad.grid, **bad.options).fit(bad.X, bad.y)


def test_a_scorer_without_weights_is_named_once():
    search = JackknifeSearchCV(Ridge(), ALPHAS, scoring=penalised_error, cv=SHUFFLED)
    with warnings.catch_warnings(record=True, action="always") as caught:
        search.fit(X, Y, sample_weight=WEIGHTS)
    assert ["takes no sample_weight" in str(each.message) for each in caught] == [True]


def test_groups_that_are_routed_to_the_splitter_are_the_units():
    expected = cross_val_jackknife(Ridge(), X, Y, cv=ms.GroupKFold(3), groups=GROUPS)
    with config_context(enable_metadata_routing=True):
        cv = ms.GroupKFold(3).set_split_request(groups="site")
        assert (
            cross_val_jackknife(Ridge(), X, Y, cv=cv, params={"site": GROUPS}).se_ == expected.se_
        )


@pytest.mark.filterwarnings("ignore")
def test_a_finite_score_keeps_its_error_beside_a_nan():
    def scorer(model, X, y):
        return {"a": model.score(X, y), "b": np.nan}

    table = JackknifeSearchCV(Ridge(), {}, scoring=scorer, refit="a").fit(X, Y).cv_results_
    assert_allclose(table["se_test_a"], cross_val_jackknife(Ridge(), X, Y).se_)
    assert np.isnan(table["se_test_b"])
