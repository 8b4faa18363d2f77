"""Pickles of every release still open. Oracle: the answers that were stored with them.

Run as a script, under the oldest scikit-learn, this adds a sample of the current release.
"""

import pickle
import pickletools
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from oracles import classification, regression
from scipy import stats
from sklearn.base import clone
from sklearn.ensemble import BaggingRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import (
    BayesianRidge,
    Lasso,
    LinearRegression,
    LogisticRegression,
    Ridge,
    RidgeCV,
)
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import RepeatedKFold, TimeSeriesSplit
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, PolynomialFeatures, StandardScaler

import skjack
from skjack import inspection, metrics
from skjack._results.stored import FORMAT

FOLDER = Path(__file__).parents[1] / "stored"


def fitted_objects():
    X, y = regression(12, 2)
    groups = np.arange(12) // 2
    with warnings.catch_warnings(action="ignore"):
        median = skjack.JackknifeEstimator(np.median).fit(y)
    halves = skjack.DeleteD(n_resamples=9, random_state=0)
    bagging = BaggingRegressor(Ridge(), 12, random_state=0)
    return [
        median,
        median.summary(),
        median.derive(np.exp),
        skjack.JackknifeEstimator(Ridge(), cv=halves).fit(X, y),
        skjack.JackknifeEstimator(np.var, cv=5, algorithm="refit", diagnose=False).fit(y),
        skjack.JackknifeRegressor(Ridge(), statistic="auto").fit(X, y, groups=groups),
        skjack.JackknifeRegressor(BayesianRidge(), cv=3).fit(X, y),
        skjack.JackknifeRegressor(bagging, cv="oob").fit(X, y),
        skjack.JackknifeClassifier(LogisticRegression()).fit(*classification(12, 2)),
        skjack.BootstrapEstimator(Ridge(), n_resamples=40, random_state=0).fit(X, y),
        skjack.permutation_test(np.mean, y[:5], permute="signs"),
        *on_both_engines("auto"),
        *on_both_engines("refit"),
        *explanations(),
        *default_intervals(),
        *rankings_and_reports(),
        skjack.JackknifeSearchCV(Ridge(), {"alpha": [1, 1e3]}, race=True).fit(*regression(100, 2)),
        skjack.JackknifeEstimator(make_pipeline(StandardScaler(), RidgeCV()), freeze="all").fit(
            X, y
        ),
    ]


def rankings_and_reports():
    X, y = regression(60, 2)
    halves = np.arange(60) % 2
    in_time = TimeSeriesSplit(3)
    scores = ["r2", "neg_mean_absolute_error"]
    bootstrap = skjack.BootstrapEstimator(np.var, n_resamples=50, random_state=0)
    with warnings.catch_warnings(action="ignore"):
        means = [skjack.JackknifeEstimator(np.mean).fit(y[halves == half]) for half in (0, 1)]
        entries = {a: skjack.cross_val_jackknife(Ridge(a), X, y, cv=in_time) for a in (1, 99)}
        importances = inspection.permutation_importance(
            Ridge().fit(X, y), X, y, scoring=scores, random_state=0
        )
        return [
            skjack.leaderboard(entries),
            skjack.compare(*means, paired=False),
            skjack.JackknifeRegressor(Ridge(), cv=in_time).fit(X, y),
            metrics.metric_report(y > 2, X[:, 0], roc_auc_score, by=halves),
            metrics.threshold_curve(y > 2, X[:, 0], grid=[0, 1]),
            bootstrap.fit(y).derive(np.log),
            importances,
            importances.summary(),
        ]


def default_intervals():
    X, y = regression(30, 2)
    repeated = RepeatedKFold(n_splits=2, n_repeats=2, random_state=0)
    with warnings.catch_warnings(action="ignore"):
        few = skjack.JackknifeEstimator(Ridge()).fit(
            np.column_stack((np.arange(30) < 3, X[:, 0])), y
        )
        return [
            few,
            skjack.JackknifeEstimator(roc_auc_score).fit(y > 2, X[:, 0]),
            skjack.cross_val_jackknife(KNeighborsRegressor(1), X, y, cv=repeated),
        ]


def explanations():
    X, y = regression(30, 2)
    return [
        inspection.marginal_effects(Ridge(), X, y, by=np.arange(30) % 2),
        inspection.partial_dependence(Ridge(), X, y, [0, 1], grid_resolution=3),
        inspection.partial_dependence(BayesianRidge(), X, y, 0, grid_resolution=3, centered=True),
        inspection.permutation_importance(Ridge().fit(X, y), X, y, random_state=0),
        metrics.roc_curve(y > np.median(y), X[:, 0], grid=[0.2, 0.5]),
        metrics.classification_report(y > 0, X[:, 0] > 0),
    ]


def on_both_engines(algorithm):
    X, y = regression(20, 2)
    options = {"algorithm": algorithm}
    lone = np.column_stack((X[:, 0], np.arange(20) == 3))  # its row has a true refit
    jackknife = partial(skjack.JackknifeEstimator, **options)
    regressor = partial(skjack.JackknifeRegressor, **options)
    classifier = partial(skjack.JackknifeClassifier, statistic="auto", **options)
    squares = make_pipeline(PolynomialFeatures(), StandardScaler(), Ridge())
    with warnings.catch_warnings(action="ignore"):
        return [
            jackknife(FrozenEstimator(Ridge().fit(X, y)), scoring="r2", cv=3).fit(X, y),
            jackknife(Lasso(0.1), center="estimate").fit(X, y, groups=np.arange(20) // 3),
            jackknife(stats.skew, on_error="drop").fit(np.append(np.ones(9), 2)),
            skjack.compare(jackknife(np.mean).fit(y), jackknife(np.std).fit(y)),
            regressor(squares, statistic="auto").fit(X, y),
            regressor(LinearRegression()).fit(lone, y),
            regressor(Ridge(fit_intercept=False), cv=3).fit(X, np.column_stack((y, y**2))),
            classifier(LogisticRegression()).fit(*classification(21, 2, classes=3)),
            classifier(make_pipeline(StandardScaler(), LogisticRegression()), cv=4).fit(X, y > 2),
            regressor(make_pipeline(MinMaxScaler(), Ridge())).fit(X, y),
            regressor(FrozenEstimator(Ridge().fit(X, y))).fit(X, y),
            jackknife(np.average).fit(y, strata=np.arange(20) % 3),
            jackknife(np.mean).fit(
                y, groups=np.column_stack((np.arange(20) % 4, np.arange(20) // 4))
            ),
            jackknife(np.average, cv=skjack.ReplicateWeights(np.exp(X / 9))).fit(y),
            skjack.cross_val_jackknife(Ridge(), X, y, cv=2),
            skjack.JackknifeSearchCV(Ridge(), {"alpha": [1, 9]}, cv=2).fit(X, y),
            skjack.BootstrapEstimator(np.var, n_resamples=50, random_state=0).fit(y),
        ]


def answers(each):
    new = np.eye(2)
    found = []
    if hasattr(each, "se_"):
        found += [each.replicates_, each.covariance(), each.summary()["low"]]
        found += [len(finding.code) for finding in each.diagnostics_]
    if hasattr(each, "pseudovalues_"):
        found += [each.pseudovalues_, each.influence()["influence"]]
    if hasattr(each, "predict_interval"):
        found += [np.array(each.predict_interval(new, 0.8)), each.oof_predictions_]
    if hasattr(each, "predict_set"):
        found += [each.predict_set(new, 0.8), each.predict_proba(new, return_std=True)]
    if isinstance(each, skjack.JackknifeSearchCV):
        found += [each.summary()["se_gap"], each.predict(new)]
    if isinstance(each, skjack.JackknifeCurves):
        found += [each.confidence_interval(simultaneous=True)]
    if isinstance(each, skjack.Summary):
        found += [each["se"], [len(finding.message) for finding in each.findings[:1]]]
    if isinstance(each, skjack.PermutationResult):
        found += [each.pvalue, each.null_distribution]
    return np.concatenate([np.ravel(part) for part in found])


def further_answers(each):
    """The methods that `answers` leaves out."""
    found = [answers(each)]
    if hasattr(each, "se_"):
        found += [each.bias_, each.confidence_interval(0.9), each.summary().get("pvalue", [])]
    if isinstance(each, skjack.Leaderboard):
        found += [each.se_gap_, each.tied_, each.optimism_]
    if hasattr(each, "pseudovalues_"):
        found += [each.df_, each.derive(np.square).se_, skjack.compare(each, each).se_]
    if hasattr(each, "predict_interval"):
        refitted = each.cv != "oob" and not isinstance(each.estimator, FrozenEstimator)
        found += [each.predict_interval(np.eye(2), 0.8, method="minmax")]
        has_std = refitted and not isinstance(each.cv, TimeSeriesSplit)
        found += [each.predict(np.eye(2), return_std=has_std)]
    return np.concatenate([np.ravel(part) for part in found])


class SampleReader(pickle.Unpickler):
    """A sample may have been written under NumPy 1 or 2, whose arrays name different modules."""

    def find_class(self, module, name):
        if np.__version__.startswith("1."):
            module = module.replace("numpy._core", "numpy.core")
        else:
            module = module.replace("numpy.core", "numpy._core")
        return super().find_class(module, name)


def open_sample(path):
    with path.open("rb") as file:
        return SampleReader(file).load()


@pytest.mark.parametrize("path", sorted(FOLDER.glob("release_*.pickle")), ids=lambda p: p.stem)
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_every_release_opens_whole(path):
    objects, expected = open_sample(path)
    for opened in (objects, pickle.loads(pickle.dumps(objects))):
        for each, stored in zip(opened, expected, strict=True):
            assert_allclose(further_answers(each), stored, atol=1e-12)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_the_first_sample_of_format_1_opens_whole():
    objects, expected = open_sample(FOLDER / "format_1.pickle")
    for each, stored in zip(objects, expected, strict=True):
        assert_allclose(answers(each), stored, atol=1e-12)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
def test_stored_estimators_gain_the_newer_parameters():
    objects, _ = open_sample(FOLDER / "release_1.1.0.pickle")
    for each in objects:
        if isinstance(each, skjack.JackknifeEstimator | skjack.BootstrapEstimator):
            assert clone(each).freeze is None
    search = next(each for each in objects if isinstance(each, skjack.JackknifeSearchCV))
    refitted = clone(search).fit(*regression(20, 2))
    assert (refitted.best_params_, refitted.n_fits_) == (search.best_params_, search.n_fits_)
    assert refitted.optimism_ == pytest.approx(search.optimism_)


def test_pickles_name_no_private_module():
    objects = fitted_objects()
    intervals = [objects[0].confidence_interval(), objects[0].hypothesis_test()]
    data = pickle.dumps([objects, intervals, skjack.interval_scorer()])
    names = [argument for _, argument, _ in pickletools.genops(data) if isinstance(argument, str)]
    assert "skjack" in names
    assert not [name for name in names if name.startswith("skjack.")]


def test_a_later_format_is_refused_clearly():
    with pytest.raises(ValueError, match="Upgrade skjack"):
        skjack.JackknifeResult().__setstate__({"_skjack_format": FORMAT + 1})


if __name__ == "__main__":
    expected = [further_answers(each) for each in fitted_objects()]
    with open(FOLDER / f"release_{skjack.__version__}.pickle", "xb") as file:
        pickle.dump((fitted_objects(), expected), file, 5)
