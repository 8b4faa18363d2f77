"""The wrappers as scikit-learn estimators. Oracles: its own checks, and the bare model."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from oracles import classification, fitter, loop, regression
from sklearn import config_context
from sklearn.base import clone, is_classifier
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import GridSearchCV, GroupKFold, LeaveOneGroupOut, cross_validate
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_html_repr
from sklearn.utils.estimator_checks import parametrize_with_checks

from skjack import BootstrapEstimator, JackknifeClassifier, JackknifeEstimator, JackknifeRegressor

X, Y = regression(30)
GROUPS = np.arange(30) // 3
WEIGHTS = np.arange(30) % 4.0


@parametrize_with_checks(
    [
        JackknifeEstimator(Ridge()),
        JackknifeEstimator(LogisticRegression()),
        JackknifeEstimator(StandardScaler(with_mean=False), statistic="mean_"),
        JackknifeRegressor(Ridge()),
        JackknifeClassifier(LogisticRegression()),
        BootstrapEstimator(Ridge(), n_resamples=5),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_estimator_checks(estimator, check):
    check(estimator)


wrappers = pytest.mark.parametrize(
    "wrap",
    [
        JackknifeEstimator,
        lambda model: JackknifeRegressor(model, statistic="auto"),
        lambda model: BootstrapEstimator(model, n_resamples=5, random_state=0),
    ],
    ids=["jackknife", "regressor", "bootstrap"],
)


@pytest.fixture(params=[False, True], ids=["routing off", "routing on"])
def routing(request):
    with config_context(enable_metadata_routing=request.param):
        yield request.param


@wrappers
def test_in_a_pipeline_in_a_search(wrap, routing):
    bare = GridSearchCV(make_pipeline(StandardScaler(), Ridge()), {"ridge__alpha": [99, 1]}).fit(
        X, Y
    )
    pipeline = make_pipeline(StandardScaler(), wrap(Ridge()))
    search = GridSearchCV(pipeline, {f"{pipeline.steps[-1][0]}__estimator__alpha": [99, 1]}).fit(
        X, Y
    )
    assert_allclose(search.cv_results_["mean_test_score"], bare.cv_results_["mean_test_score"])
    assert search.best_estimator_[-1].se_.shape == (4,)


@wrappers
def test_clone_pickle_and_display(wrap):
    fitted = wrap(Ridge()).fit(pd.DataFrame(X, columns=list("abc")), Y)
    copied = pickle.loads(pickle.dumps(fitted))
    assert_array_equal(copied.covariance(), fitted.covariance())
    assert copied.feature_names_in_.tolist() == list("abc")
    assert not hasattr(clone(fitted), "se_")
    assert "Ridge" in estimator_html_repr(fitted)


def test_a_function_has_no_methods_of_a_model():
    fitted = clone(JackknifeEstimator(np.mean)).fit(Y)
    assert not is_classifier(fitted)
    assert not any(hasattr(fitted, name) for name in ("predict", "score", "estimator_"))
    assert "mean" in estimator_html_repr(fitted)
    assert pickle.loads(pickle.dumps(fitted)).se_ == fitted.se_


def test_a_pickle_holds_no_training_data():
    X, y = regression(20_000)
    assert len(pickle.dumps(JackknifeEstimator(Ridge(), cv=5).fit(X, y))) < 5000


@pytest.mark.parametrize("wrap", [JackknifeEstimator, JackknifeClassifier])
def test_a_classifier_is_scored_as_its_model_is(wrap, routing):
    # With routing on, scikit-learn 1.6.0 fails unless it is given params.
    options = {"scoring": ["roc_auc", "neg_log_loss", "accuracy"], "cv": 3, "params": {}}
    ours = cross_validate(wrap(LogisticRegression()), *classification(90), **options)
    bare = cross_validate(LogisticRegression(), *classification(90), **options)
    for name in options["scoring"]:
        assert_allclose(ours[f"test_{name}"], bare[f"test_{name}"])


def test_a_classifier_in_a_search_gets_routed_groups_and_weights():
    X, y = classification(30)
    with config_context(enable_metadata_routing=True):
        model = LogisticRegression(solver="newton-cholesky", tol=1e-12)
        model.set_fit_request(sample_weight=True).set_score_request(sample_weight=False)
        wrapper = JackknifeClassifier(model, statistic="auto")
        grid = {"estimator__fit_intercept": [False]}
        search = GridSearchCV(wrapper, grid, cv=GroupKFold(2), error_score="raise")
        best = search.fit(X, y, groups=GROUPS, sample_weight=WEIGHTS).best_estimator_
    expected = loop(fitter(model.set_params(fit_intercept=False)), X, y, WEIGHTS, groups=GROUPS)
    assert_allclose(best.replicates_, expected, atol=1e-5 * best.se_.min())
    copied = pickle.loads(pickle.dumps(best))
    assert_array_equal(copied.predict_set(X, 0.8), best.predict_set(X, 0.8))
    assert not hasattr(clone(best), "oof_predictions_")


def test_a_transformer_can_return_frames():
    scaler = StandardScaler()
    pipeline = make_pipeline(JackknifeEstimator(scaler, statistic="scale_"), Ridge())
    pipeline.set_output(transform="pandas").fit(pd.DataFrame(X, columns=list("abc")), Y)
    assert pipeline[-1].feature_names_in_.tolist() == list("abc")
    assert isinstance(scaler.fit_transform(X), np.ndarray)


def test_around_a_search_with_groups(routing):
    search = GridSearchCV(Ridge(), {"alpha": [0.1, 10]}, cv=GroupKFold(2))
    result = JackknifeEstimator(search, statistic="coef_", diagnose=False).fit(X, Y, groups=GROUPS)

    def chosen(X, y, groups):
        return clone(search).fit(X, y, groups=groups).best_estimator_.coef_

    assert_allclose(result.replicates_, loop(chosen, X, Y, GROUPS, groups=GROUPS))


@pytest.mark.parametrize("wrap", [JackknifeEstimator, JackknifeRegressor])
@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_groups_reach_the_wrapper_only_by_routing(wrap, routing):
    wrapper = wrap(Ridge(), statistic="auto", cv=LeaveOneGroupOut())
    search = GridSearchCV(wrapper, {"estimator__alpha": [1]}, cv=GroupKFold(2), error_score="raise")
    if routing:
        assert search.fit(X, Y, groups=GROUPS).best_estimator_.n_replicates_ == 10
    else:
        with pytest.raises(ValueError, match="enable_metadata_routing=True"):
            search.fit(X, Y, groups=GROUPS)


@pytest.mark.parametrize("algorithm", ["auto", "refit"])
def test_weights_reach_the_last_step(algorithm):
    model = make_pipeline(StandardScaler(), Ridge(5))
    expected = loop(fitter(model), X, Y, WEIGHTS, groups=GROUPS)
    for keyword in ("sample_weight", "ridge__sample_weight"):
        result = JackknifeEstimator(model, algorithm=algorithm, diagnose=False)
        assert_allclose(result.fit(X, Y, groups=GROUPS, **{keyword: WEIGHTS}).replicates_, expected)


@pytest.mark.parametrize("scores", [True, False])
def test_weights_are_routed_through_cross_validate(scores):
    with config_context(enable_metadata_routing=True):
        model = Ridge().set_fit_request(sample_weight=True).set_score_request(sample_weight=scores)
        ours, bare = (
            cross_validate(each, X, Y, params={"sample_weight": WEIGHTS})["test_score"]
            for each in (JackknifeEstimator(model, diagnose=False), model)
        )
    assert_allclose(ours, bare)


@pytest.mark.parametrize("model", [KNeighborsRegressor(), make_pipeline(KNeighborsRegressor())])
def test_weights_are_never_dropped_silently(model, routing):
    with pytest.raises(ValueError, match="sample_weight"):
        JackknifeEstimator(model).fit(X, Y, sample_weight=WEIGHTS)
