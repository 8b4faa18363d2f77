"""LightGBM, XGBoost and CatBoost as people fit them. Oracle: their own predictions."""

import copy
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import codes, found, loop
from scipy.special import expit
from sklearn import config_context
from sklearn.calibration import CalibratedClassifierCV
from sklearn.frozen import FrozenEstimator
from sklearn.metrics import log_loss, mean_poisson_deviance
from sklearn.model_selection import GridSearchCV, KFold, LeaveOneOut
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

from skjack import (
    BootstrapEstimator,
    JackknifeClassifier,
    JackknifeEstimator,
    JackknifeRegressor,
    JackknifeSearchCV,
    cross_val_jackknife,
    permutation_test,
)
from skjack.inspection import marginal_effects, partial_dependence, permutation_importance

catboost = pytest.importorskip("catboost")
encoders = pytest.importorskip("category_encoders")
lightgbm = pytest.importorskip("lightgbm")
xgboost = pytest.importorskip("xgboost")

pytestmark = pytest.mark.filterwarnings("ignore:The argument 'eval_set' is deprecated")

QUIET = {"verbose": 0, "thread_count": 1, "allow_writing_files": False}
LIBRARIES = ["lightgbm", "xgboost", "catboost"]
OFFSETS = {"lightgbm": "init_score", "xgboost": "base_margin", "catboost": "baseline"}


def booster(library, n_trees=10, kind="Regressor", **settings):
    if library == "lightgbm":
        model = getattr(lightgbm, f"LGBM{kind}")
        return model(n_estimators=n_trees, num_leaves=6, verbose=-1, n_jobs=1, **settings)
    if library == "xgboost":
        model = getattr(xgboost, f"XGB{kind}")
        return model(n_estimators=n_trees, max_depth=3, n_jobs=1, **settings)
    return getattr(catboost, f"CatBoost{kind}")(iterations=n_trees, depth=3, **QUIET, **settings)


def shops(n=300, seed=0):
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"z": rng.normal(size=n), "shop": rng.choice([10, 20, 30, 45], n)})
    return X, X.shop.map({10: 0, 20: 2, 30: -1, 45: 1}) + X.z + 2 * rng.normal(size=n)


def stopped_early(library):
    X, y = shops()
    valid = {"eval_set": [shops(seed=1)]}
    if library == "lightgbm":
        stop = lightgbm.early_stopping(5, verbose=False)
        return booster(library, 300).fit(X, y, callbacks=[stop], **valid)
    if library == "xgboost":
        return booster(library, 300, early_stopping_rounds=5).fit(X, y, verbose=False, **valid)
    return booster(library, 300).fit(X, y, early_stopping_rounds=5, **valid)


def curve_of(model, X, y, **options):
    return partial_dependence(model, X, y, "z", custom_values={"z": [-1, 1]}, cv=2, **options)


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("in_pipeline", [False, True])
def test_a_model_that_stopped_early_is_explained_with_its_own_trees(library, in_pipeline):
    X, y = shops()
    model = stopped_early(library)
    if in_pipeline:
        model = make_pipeline(FunctionTransformer().fit(X), model)
    own = [model.predict(X.assign(z=float(z))).mean() for z in (-1, 1)]

    curve = curve_of(model, X, y)
    assert_allclose(curve.estimate_, own, rtol=1e-5)
    assert "stopped early" in " ".join(curve.summary().notes)
    assert_allclose(model.predict(X.assign(z=1.0)).mean(), own[1])


@pytest.mark.parametrize("library", ["lightgbm", "catboost"])
def test_elsewhere_the_lost_stop_is_a_finding_whose_remedy_repeats_the_model(library):
    X, y = shops()
    model = stopped_early(library)
    for work in (
        lambda: cross_val_jackknife(model, X, y, cv=2, scoring="r2"),
        lambda: JackknifeRegressor(model, cv=2).fit(X, y),
        lambda: permutation_importance(model, X, y, cv=2, n_repeats=1, scoring="r2"),
    ):
        message = found(work, "other_model")[1]

    advice = message.split("unfitted one with ")[1].split(". See")[0]
    mended = type(model)(**model.get_params() | eval(f"dict({advice})"))
    assert not cross_val_jackknife(mended, X, y, cv=2, scoring="r2").diagnostics_
    assert_allclose(mended.fit(X, y).predict(X), model.predict(X))


def test_validation_rows_in_params_let_each_refit_stop_by_itself():
    X, y = shops()
    model = stopped_early("xgboost")
    curve = curve_of(model, X, y, params={"eval_set": [shops(seed=1)], "verbose": False})
    assert_allclose(curve.estimate_[1], model.predict(X.assign(z=1.0)).mean(), rtol=1e-5)
    assert "kept as it is" not in " ".join(curve.summary().notes)


@pytest.mark.parametrize("library", LIBRARIES)
def test_a_race_gives_each_fit_the_validation_rows(library):
    X, y = shops()
    model = booster(library, n_trees=100, early_stopping_rounds=2)
    params = {"eval_set": [shops(seed=1)]} | ({"verbose": False} if library == "xgboost" else {})
    grid = {"learning_rate": [0.001, 0.5]}
    folds = KFold(3, shuffle=True, random_state=0)
    search = JackknifeSearchCV(model, grid, scoring="r2", cv=3, race=True).fit(X, y, **params)
    full = GridSearchCV(model, grid, scoring="r2", cv=folds).fit(X, y, **params)
    assert search.cv_results_["n_folds"].tolist() == [1, 3]
    assert_allclose(search.best_score_, full.best_score_)


def with_categories():
    X, y = shops()
    yield booster("catboost", cat_features=["shop"]), None
    yield booster("catboost"), {"cat_features": ["shop"]}
    yield booster("catboost").fit(X, y, cat_features=["shop"]), None
    yield booster("lightgbm").fit(X, y, categorical_feature=["shop"]), None
    for encoder in (encoders.OrdinalEncoder, encoders.TargetEncoder, encoders.CountEncoder):
        yield make_pipeline(encoder(cols=["shop"]), booster("lightgbm")), None


@pytest.mark.parametrize(("model", "params"), list(with_categories()))
def test_codes_are_categories_however_the_model_was_told(model, params):
    X, y = shops()
    curve = partial_dependence(model, X, y, "shop", grid_resolution=2, params=params, cv=2)
    fitted = copy.deepcopy(model)
    if not hasattr(fitted, "booster_") and not getattr(fitted, "tree_count_", None):
        fitted.fit(X, y, **params or {})
    own = [fitted.predict(X.assign(shop=code)).mean() for code in (10, 20, 30, 45)]
    assert_allclose(curve.estimate_, own)


def test_the_code_for_missing_of_xgboost_is_not_stepped():
    X, y = shops()
    with_nan = X.assign(z=X.z.mask(X.index % 4 == 0))
    coded = marginal_effects(booster("xgboost", missing=-999), with_nan.fillna(-999), y, cv=2)
    plain = marginal_effects(booster("xgboost"), with_nan, y, cv=2)
    assert_allclose(coded.replicates_, plain.replicates_)


@pytest.mark.parametrize(
    ("library", "sampling"), [("xgboost", {}), ("lightgbm", {"subsample_freq": 1})]
)
def test_the_default_seed_is_kept_wherever_a_model_is_seeded(library, sampling):
    X, y = shops()
    model = booster(library, subsample=0.5, **sampling)
    own = copy.deepcopy(model).fit(X, y)
    assert_allclose(curve_of(model, X, y).estimate_[1], own.predict(X.assign(z=1.0)).mean(), 1e-5)

    test = permutation_test(model, X, y, cv=KFold(2), n_resamples=2, random_state=0)
    assert_allclose(test.statistic, cross_val_jackknife(model, X, y, cv=KFold(2)).estimate_)


def claims(n=240):
    rng = np.random.default_rng(3)
    X = pd.DataFrame({"z": rng.normal(size=n)})
    years = rng.uniform(1, 20, n)
    return X, rng.poisson(years * np.exp(-1 + 0.3 * X.z)), np.log(years)


def poisson(library):
    loss = {"lightgbm": "poisson", "xgboost": "count:poisson", "catboost": "Poisson"}[library]
    return booster(library, objective=loss)


def expected_claims(library, X, y, offset, train, X_new, offset_new):
    """The rate that a fit to the training rows predicts, times the exposure."""
    model = poisson(library).fit(X.iloc[train], y[train], **{OFFSETS[library]: offset[train]})
    at_zero = {"base_margin": np.zeros(len(X_new))} if library == "xgboost" else {}
    return model.predict(X_new, **at_zero) * np.exp(offset_new)


@pytest.mark.parametrize("library", LIBRARIES)
@pytest.mark.parametrize("in_pipeline", [False, True])
def test_an_offset_reaches_curves_and_cross_validated_scores(library, in_pipeline):
    X, y, offset = claims()
    model = poisson(library)
    key = OFFSETS[library]
    if in_pipeline:
        model = make_pipeline(FunctionTransformer(), model)
        key = f"{model.steps[-1][0]}__{key}"

    everything = np.arange(len(y))
    own = expected_claims(library, X, y, offset, everything, X.assign(z=1.0), offset)
    assert_allclose(curve_of(model, X, y, params={key: offset}).estimate_[1], own.mean(), 1e-5)

    deviances = []
    for train, test in KFold(2).split(X):
        predicted = expected_claims(library, X, y, offset, train, X.iloc[test], offset[test])
        deviances.append(mean_poisson_deviance(y[test], predicted))
    options = {"scoring": "neg_mean_poisson_deviance", "cv": KFold(2)}
    score = cross_val_jackknife(model, X, y, params={key: offset}, **options)
    assert_allclose(score.estimate_, -np.mean(deviances), rtol=1e-5)

    search = JackknifeSearchCV(model, {}, return_train_score=True, **options)
    table = search.fit(X, y, **{key: offset}).cv_results_
    assert_allclose(table["mean_test_score"], score.estimate_)
    assert table["mean_train_score"] > score.estimate_


def test_an_offset_reaches_importances_pooled_folds_and_training_scores():
    X, y, offset = claims(40)
    model = poisson("xgboost")
    options = {"scoring": "neg_mean_poisson_deviance"}
    params = {"base_margin": offset}
    rows = np.arange(40)

    held_out = [
        expected_claims("xgboost", X, y, offset, rows != i, X.iloc[[i]], offset[[i]]) for i in rows
    ]
    pooled = cross_val_jackknife(model, X, y, cv=LeaveOneOut(), params=params, **options)
    assert_allclose(pooled.estimate_, -mean_poisson_deviance(y, np.ravel(held_out)), rtol=1e-5)

    with warnings.catch_warnings(action="ignore"):
        training = JackknifeEstimator(model, cv=2, **options).fit(X, y, **params)
    own = expected_claims("xgboost", X, y, offset, rows, X, offset)
    assert_allclose(training.estimate_, -mean_poisson_deviance(y, own), rtol=1e-5)

    # With the offset, the score falls as far as that of a model which reads it from X.
    class ReadsOffset(xgboost.XGBRegressor):
        def fit(self, X, y):
            return super().fit(X[["z"]], y, base_margin=X.offset)

        def predict(self, X):
            return super().predict(X[["z"]], base_margin=X.offset)

    options |= {"cv": 2, "features": "z"}
    ours = permutation_importance(model, X, y, params=params, **options)
    reading = ReadsOffset(**model.get_params())
    expected = permutation_importance(reading, X.assign(offset=offset), y, **options)
    assert_allclose(ours.replicates_, expected.replicates_, rtol=1e-4)


@pytest.mark.parametrize("library", ["lightgbm", "catboost"])
def test_an_offset_is_added_to_a_classifiers_log_odds(library):
    X, counts, offset = claims()
    y = counts > 3
    offset = offset - offset.mean()
    model = booster(library, kind="Classifier")
    train, test = np.arange(120), np.arange(120, 240)
    params = {OFFSETS[library]: offset}
    score = cross_val_jackknife(
        model, X, y, cv=[(train, test)], scoring=["neg_log_loss", "accuracy"], params=params
    )

    model.fit(X.iloc[train], y[train], **{OFFSETS[library]: offset[train]})
    alone = model.predict_proba(X.iloc[test])[:, 1]
    risk = expit(np.log(alone / (1 - alone)) + offset[test])
    assert_allclose(score.estimate_, [-log_loss(y[test], risk), np.mean((risk > 0.5) == y[test])])


def test_an_offset_is_found_under_the_alias_that_routing_gives_it():
    X, y, offset = claims()
    expected = curve_of(poisson("xgboost"), X, y, params={"base_margin": offset})
    with config_context(enable_metadata_routing=True):
        model = poisson("xgboost").set_fit_request(base_margin="exposure")
        for each in (model, make_pipeline(FunctionTransformer(), model)):
            curve = curve_of(each, X, y, params={"exposure": offset})
            assert_allclose(curve.replicates_, expected.replicates_)


@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_a_calibrator_gets_the_predictions_without_the_offset_that_it_learned_from():
    X, counts, offset = claims()
    model = CalibratedClassifierCV(booster("xgboost", kind="Classifier"), cv=2)
    curve = curve_of(model, X, counts > 3, params={"base_margin": offset})
    model.fit(X, counts > 3, base_margin=offset)
    assert_allclose(curve.estimate_[1], model.predict_proba(X.assign(z=1.0))[:, 1].mean(), 1e-5)


def test_catboost_works_everywhere_with_lists_and_dicts_among_its_parameters():
    X, y = shops(120)
    X = X.assign(shop=X.shop.map("shop {}".format))
    y = np.where(y > 0.5, "high", "low")
    weights = {"high": 2, "low": 1}
    model = booster("catboost", 5, "Classifier", cat_features=["shop"], class_weights=weights)
    fitted = copy.deepcopy(model).fit(X, y)

    importances = JackknifeEstimator(model, cv=3).fit(X, y)
    assert list(importances.statistic_names_) == ["z", "shop"]
    assert_allclose(importances.estimate_, fitted.feature_importances_)
    bootstrap = BootstrapEstimator(model, n_resamples=3, random_state=0).fit(X, y)
    assert_allclose(bootstrap.estimate_, fitted.feature_importances_)

    sets = JackknifeClassifier(make_pipeline(FunctionTransformer(), model), cv=3).fit(X, y)
    assert_allclose(sets.predict_proba(X), fitted.predict_proba(X))
    search = JackknifeSearchCV(model, {"depth": [2, 3]}, cv=2, scoring="roc_auc").fit(X, y)
    score = cross_val_jackknife(model, X, y, cv=2, scoring="roc_auc")
    assert_allclose(search.cv_results_["mean_test_score"][1], score.estimate_)
    assert "other_model" not in codes(marginal_effects(fitted, X, y, cv=2))
    assert not model.is_fitted()


@pytest.mark.parametrize(
    ("kind", "settings", "target"),
    [
        ("Classifier", {}, lambda X: X[:, 0] > X[:, 1] ** 2),
        ("Classifier", {}, lambda X: np.array(["a", "b", "c"])[np.abs(X).argmax(axis=1)]),
        ("Regressor", {}, lambda X: X[:, 0] * X[:, 1]),
        ("Regressor", {"loss_function": "Poisson"}, lambda X: np.round(X[:, 0] ** 2)),
        ("Regressor", {"loss_function": "MultiRMSE"}, lambda X: X[:, :2] ** 2 * [1, 5]),
    ],
)
def test_catboosts_own_score_has_the_shortcut(kind, settings, target):
    X = np.random.default_rng(0).normal(size=(300, 3))
    y = target(X)
    model = booster("catboost", kind=kind, **settings).fit(X[:240], y[:240])
    result = JackknifeEstimator(FrozenEstimator(model), diagnose=False).fit(X[240:], y[240:])
    assert result.algorithm_ == "exact"
    assert_allclose(result.replicates_, loop(model.score, X[240:], y[240:]), rtol=1e-9)
