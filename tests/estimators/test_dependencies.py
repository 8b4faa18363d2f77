"""What scikit-learn and joblib really do. Oracle: scikit-learn itself, and the serial run."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from oracles import THIRDS, XS, YS, V, W, converged, fitter, loop
from sklearn import config_context, metrics
from sklearn import model_selection as ms
from sklearn.base import clone
from sklearn.compose import TransformedTargetRegressor
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import BayesianRidge, LogisticRegression, Ridge, RidgeClassifier
from sklearn.metrics import make_scorer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler
from sklearn.svm import SVR

import skjack
from skjack import (
    JackknifeClassifier,
    JackknifeEstimator,
    JackknifeRegressor,
    ReplicateError,
    cross_val_jackknife,
    interval_scorer,
    permutation_test,
)


@pytest.mark.parametrize("model", [LogisticRegression, RidgeClassifier])
def test_class_weights_are_looked_up_as_the_model_does(model):
    y = np.where(YS + 3 * V[:60] > 2, "1", "0")
    model = model(class_weight={0: 1, 1: 9})
    try:
        expected = loop(fitter(converged(model)), XS, y)
    except ValueError:  # older releases look up the text itself
        expected = loop(fitter(converged(model.set_params(class_weight={"0": 1, "1": 9}))), XS, y)
    result = JackknifeEstimator(converged(model), diagnose=False).fit(XS, y)
    assert result.algorithm_ == "exact"
    assert_allclose(result.replicates_, expected, atol=1e-6)


@pytest.mark.parametrize("wanted", [False, True])
def test_a_scorer_may_decline_the_weights(wanted):
    with config_context(enable_metadata_routing=True):
        model = Ridge().set_fit_request(sample_weight=True)
        scorer = make_scorer(metrics.r2_score).set_score_request(sample_weight=wanted)
        fitted = clone(model).fit(XS, YS, sample_weight=W)
        expected = metrics.r2_score(YS, fitted.predict(XS), sample_weight=W if wanted else None)
        for each in (model, FrozenEstimator(fitted)):
            assert_allclose(
                JackknifeEstimator(each, scoring=scorer).fit(XS, YS, sample_weight=W).estimate_,
                expected,
            )
        theirs = ms.cross_val_score(model, XS, YS, scoring=scorer, params={"sample_weight": W})
        ours = cross_val_jackknife(model, XS, YS, scoring=scorer, sample_weight=W)
    assert_allclose(ours.estimate_, theirs.mean())


@pytest.mark.parametrize("scorer", [interval_scorer(0.8), skjack.coverage_scorer(0.8)])
def test_interval_scorers_get_routed_weights(scorer):
    train = np.arange(40)
    test = np.arange(40, 60)
    fitted = JackknifeRegressor(Ridge()).fit(XS[train], YS[train], sample_weight=W[train])
    with config_context(enable_metadata_routing=True):
        model = JackknifeRegressor(Ridge().set_fit_request(sample_weight=True))
        options = {"params": {"sample_weight": W}}
        score = ms.cross_val_score(model, XS, YS, scoring=scorer, cv=[(train, test)], **options)
    assert_allclose(score, scorer(fitted, XS[test], YS[test], sample_weight=W[test]))


def test_an_interval_scorer_among_several():
    search = ms.GridSearchCV(
        JackknifeRegressor(Ridge()), {}, scoring={"i": interval_scorer(0.8)}, refit="i"
    )
    assert search.fit(XS, YS, sample_weight=W).best_score_ < 0


def test_groups_reach_a_search_in_a_permutation_test():
    model = make_pipeline(ms.GridSearchCV(Ridge(), {}, cv=ms.GroupKFold(3)))
    options = {"groups": THIRDS}
    plain = permutation_test(model, XS, YS, **options).pvalue
    with config_context(enable_metadata_routing=True):
        assert_array_equal(permutation_test(model, XS, YS, **options).pvalue, plain)


@pytest.mark.parametrize("last", [BayesianRidge(), Ridge()])
@pytest.mark.filterwarnings("ignore:.*fork")
def test_models_that_hold_a_lambda(tmp_path, last):
    model = make_pipeline(FunctionTransformer(lambda x: x - x.mean(axis=0) * 0.01), last)
    expected = JackknifeRegressor(model, cv=4).fit(XS, YS).predict_interval(XS)
    for _ in range(2):
        assert_allclose(
            JackknifeRegressor(model, cv=4, memory=tmp_path).fit(XS, YS).predict_interval(XS),
            expected,
        )
    with parallel_config("multiprocessing"):
        assert_allclose(
            JackknifeRegressor(model, cv=4, n_jobs=2).fit(XS, YS).predict_interval(XS), expected
        )


def test_out_of_bag_with_imbalanced_learn():
    imblearn = pytest.importorskip("imblearn", exc_type=ImportError)
    forest = RandomForestClassifier(40, random_state=0)
    y = YS > 4
    plain = JackknifeClassifier(make_pipeline(StandardScaler(), forest), cv="oob").fit(XS, y)
    ours = JackknifeClassifier(
        imblearn.pipeline.make_pipeline(StandardScaler(), forest), cv="oob"
    ).fit(XS, y)
    assert_array_equal(ours.oof_predictions_, plain.oof_predictions_)
    resampling = imblearn.pipeline.make_pipeline(imblearn.over_sampling.RandomOverSampler(), forest)
    for model in (resampling, imblearn.ensemble.BalancedRandomForestClassifier(5)):
        with pytest.raises(ValueError, match="resamples the rows"):
            JackknifeClassifier(model, cv="oob").fit(XS, y)


def test_out_of_bag_refuses_a_transformed_target():
    with pytest.raises(ValueError, match="transforms y"):
        JackknifeRegressor(TransformedTargetRegressor(RandomForestRegressor(3)), cv="oob").fit(
            XS, YS
        )


@pytest.mark.parametrize("n_jobs", [1, 2])
@pytest.mark.xdist_group("processes")
def test_errstate_reaches_the_workers(n_jobs):
    result = JackknifeEstimator(lambda x: np.arctan(1 / x.max()), algorithm="refit", n_jobs=n_jobs)
    with np.errstate(all="raise"), pytest.raises(ReplicateError, match="FloatingPointError"):
        result.fit(np.append(np.zeros(9), 1))


@pytest.mark.parametrize("container", [pl.DataFrame, pd.DataFrame])
def test_a_precomputed_kernel_in_a_frame(container):
    model = SVR(kernel="precomputed")
    kernel = XS @ XS.T
    ours, plain = (
        JackknifeEstimator(model, statistic="intercept_", cv=4, diagnose=False).fit(k, YS)
        for k in (container(kernel), kernel)
    )
    assert_allclose(ours.replicates_, plain.replicates_)
    assert_allclose(
        cross_val_jackknife(model, container(kernel), YS).estimate_,
        ms.cross_val_score(model, kernel, YS).mean(),
    )
