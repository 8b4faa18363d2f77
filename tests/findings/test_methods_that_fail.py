"""Where a method fails, it says so, and its remedy ends the finding.

A finding is an error here, so a run outside `found` also shows that there is none.
"""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from oracles import THIRDS, XS, YS, V, classification, found, weighted_median
from scipy import stats
from sklearn import datasets, metrics
from sklearn import model_selection as ms
from sklearn.base import clone
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import Lasso, LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder, StandardScaler

from skjack import (
    BootstrapEstimator,
    DeleteD,
    JackknifeClassifier,
    JackknifeEstimator,
    JackknifeRegressor,
    ReplicateWeights,
    compare,
    cross_val_jackknife,
    permutation_test,
)

bootstrap = partial(BootstrapEstimator, n_resamples=200, random_state=0)
HALVES = DeleteD(n_resamples=100, random_state=0)


def test_a_training_score():
    X = np.random.default_rng(0).normal(size=(60, 50))
    y = THIRDS > 0
    model = LogisticRegression()
    for work in (
        JackknifeEstimator(model, scoring="accuracy", cv=5),
        JackknifeEstimator(clone(model).fit(X, y), scoring="accuracy"),
        JackknifeEstimator(KNeighborsClassifier(1)),
        bootstrap(KNeighborsClassifier(1), n_resamples=20),
    ):
        _, message = found(partial(work.fit, X, y), "training_score")
        assert "cross_val_jackknife" in message
        assert "FrozenEstimator" in message
    assert not cross_val_jackknife(model, X, y).diagnostics_
    assert (
        not JackknifeEstimator(FrozenEstimator(model.fit(X[:30], y[:30])))
        .fit(X[30:], y[30:])
        .diagnostics_
    )


def test_a_permutation_test_of_a_training_score():
    test = partial(
        permutation_test,
        KNeighborsClassifier(1),
        *datasets.load_iris(return_X_y=True),
        random_state=0,
    )
    assert "cv=5" in found(lambda: test(n_resamples=30), "training_score")[1]
    assert test(cv=5, n_resamples=19, alternative="greater").pvalue == 1 / 20


@pytest.mark.parametrize(
    ("wrap", "forest", "method", "y"),
    [
        (JackknifeRegressor, RandomForestRegressor, "predict", YS),
        (JackknifeClassifier, RandomForestClassifier, "predict_proba", YS > 2),
    ],
)
def test_the_standard_error_of_a_forests_prediction(wrap, forest, method, y):
    fitted = wrap(forest(3), cv=5).fit(XS, y)
    assert (
        "cv='oob'" in found(lambda: getattr(fitted, method)(XS, return_std=True), "not_smooth")[1]
    )
    few = wrap(forest(25, random_state=0), cv="oob").fit(XS, y)
    found(lambda: getattr(few, method)(XS, return_std=True), "too_few_trees")
    enough = wrap(forest(100, random_state=0), cv="oob").fit(XS, y)
    assert (getattr(enough, method)(XS, return_std=True)[1] > 0).all()


@pytest.mark.parametrize("algorithm", ["auto", "refit"])
def test_a_median_of_few_groups(algorithm):
    groups = np.repeat(range(20), 100)
    found(
        lambda: JackknifeEstimator(np.median, algorithm=algorithm).fit(V[groups], groups=groups),
        "not_smooth",
    )
    assert not JackknifeEstimator(np.median, cv=HALVES).fit(V[groups], groups=groups).diagnostics_


@pytest.mark.parametrize(
    "wrap", [JackknifeEstimator, partial(JackknifeEstimator, algorithm="refit"), bootstrap]
)
@pytest.mark.parametrize(
    "statistic",
    [
        lambda u: float(np.asarray(u).max()) - np.asarray(u).mean(),
        lambda u: sorted(u)[-1] - u.mean(),
        lambda u: np.mean(np.sqrt(1 + u)) - sorted(u)[0],
    ],
)
@pytest.mark.parametrize("seed", range(3))
def test_an_extreme_inside_a_statistic(wrap, statistic, seed):
    found(lambda: wrap(statistic).fit(np.random.default_rng(seed).random(100)), "few_values")


@pytest.mark.parametrize(
    "x",
    [
        np.sort(V),
        V[np.argsort(V + V[::-1] / 2)],
        V + 3 * np.repeat(V[:10], 100),
        pd.Series(np.sort(V)),
    ],
)
def test_blocks_that_differ(x):
    assert (
        "shuffle=True"
        in found(lambda: JackknifeEstimator(np.mean, cv=10).fit(x), "sorted_blocks")[1]
    )
    assert (
        not JackknifeEstimator(np.mean, cv=ms.KFold(10, shuffle=True, random_state=0))
        .fit(x)
        .diagnostics_
    )


def test_a_sorted_column_that_the_statistic_ignores():
    assert (
        not JackknifeEstimator(lambda d: d.v.mean(), cv=10)
        .fit(pd.DataFrame({"t": range(1000), "v": V}))
        .diagnostics_
    )


@pytest.mark.parametrize("statistic", [np.sum, lambda x: (x > 3).sum(), np.linalg.norm, stats.sem])
def test_a_statistic_that_grows_with_the_rows(statistic):
    found(lambda: JackknifeEstimator(statistic).fit(np.arange(1.0, 11)), "grows_with_n")


def test_a_total_in_one_stratum():
    result = JackknifeEstimator(lambda x, weights: x @ weights).fit(np.arange(1.0, 11), strata=1)
    assert_allclose(result.bias_corrected_, 55)


@pytest.mark.parametrize(
    "cv", [DeleteD(1, random_state=0), ms.ShuffleSplit(50, test_size=9, random_state=0)]
)
def test_a_bias_that_is_noise(cv):
    x = np.random.default_rng(0).normal(size=20_000)
    found(lambda: JackknifeEstimator(np.mean, cv=cv).fit(x), "noisy_bias")
    assert not JackknifeEstimator(np.mean, cv=HALVES).fit(x).diagnostics_


def test_moving_blocks_have_few_degrees_of_freedom():
    runs = [np.arange(start, start + 40) for start in range(161)]
    result = JackknifeEstimator(
        np.mean, cv=[(np.delete(np.arange(200), run), run) for run in runs]
    ).fit(V[:200])
    assert 4 <= result.df_ <= 6


def test_derive_and_compare_are_checked():
    mean = JackknifeEstimator(np.mean).fit(V)
    assert found(lambda: mean.derive(lambda m: max(m, 0)), "zero_se")[0].se_ == 0
    found(lambda: JackknifeEstimator(np.mean).fit(1e12 + V).derive(lambda m: m - 1e12), "rounding")
    found(
        lambda: JackknifeEstimator(np.mean).fit(1e12 + V).confidence_interval(transform="log"),
        "rounding",
    )
    assert not JackknifeEstimator(np.mean).fit(1e12 + V - 1e12).derive(np.exp).diagnostics_
    found(
        lambda: compare(mean, JackknifeEstimator(np.mean).fit(V + (np.arange(1000) == 7))),
        "dominant_unit",
    )


def test_a_perfect_score_gets_the_exact_bound():
    X = np.arange(30.0)[:, None] % 2
    y = np.arange(30) % 2
    for work in (
        lambda: JackknifeEstimator(FrozenEstimator(LogisticRegression().fit(X, y))).fit(X, y),
        lambda: JackknifeEstimator(metrics.accuracy_score).fit(y, y),
        lambda: JackknifeEstimator(np.mean).fit(np.ones(30, dtype=bool)),
        lambda: bootstrap(metrics.accuracy_score, n_resamples=20).fit(y, y),
        lambda: cross_val_jackknife(LogisticRegression(), X, y),
    ):
        assert "0.884" in found(work, "zero_se")[1]


def test_resamples_that_lose_rank():
    X = np.column_stack((XS, np.arange(60) < 2))
    assert "strata" in found(lambda: bootstrap(LinearRegression()).fit(X, YS), "rank_lost")[1]
    assert not bootstrap(LinearRegression()).fit(X, YS, strata=X[:, 2]).diagnostics_


def test_a_bootstrap_of_small_strata():
    strata = np.arange(60) // 2
    assert (
        "JackknifeEstimator"
        in found(lambda: bootstrap(np.mean).fit(YS, strata=strata), "small_strata")[1]
    )
    found(lambda: JackknifeEstimator(np.mean).fit(YS, strata=strata), "small_strata")
    assert not JackknifeEstimator(np.average).fit(YS, strata=strata).diagnostics_


def test_an_l1_optimum_that_is_not_unique():
    X = pd.DataFrame({"c": np.where(THIRDS, "yes", "no")})
    y = V[:60] + 3 * (THIRDS > 0)
    lasso = Lasso(0.05, tol=1e-10)
    found(lambda: JackknifeEstimator(make_pipeline(OneHotEncoder(), lasso)).fit(X, y), "not_unique")
    assert (
        not JackknifeEstimator(make_pipeline(OneHotEncoder(drop="first"), lasso))
        .fit(X, y)
        .diagnostics_
    )


def test_the_remedies_of_the_older_findings():
    X, y = classification(200)
    assert not JackknifeEstimator(LogisticRegression(max_iter=100)).fit(X, y).diagnostics_
    found(lambda: JackknifeEstimator(LinearRegression()).fit(X * [1e17, 1, 1], y), "rank_cut")
    assert (
        not JackknifeEstimator(make_pipeline(StandardScaler(), LinearRegression()))
        .fit(X * [1e17, 1, 1], y)
        .diagnostics_
    )
    heavy = np.append(np.exp(V[:50]), 200)
    found(lambda: JackknifeEstimator(np.mean).fit(heavy), "dominant_unit")
    assert not JackknifeEstimator(np.mean).fit(np.log(heavy)).diagnostics_
    assert not JackknifeEstimator(lambda x: np.quantile(x, 0.9), cv=HALVES).fit(V).diagnostics_


@pytest.mark.parametrize("algorithm", ["auto", "refit"])
def test_replicate_weights_and_two_way_clusters_are_probed(algorithm):
    def both(x, weights=None):
        return {"mean": np.average(x, weights=weights), "median": weighted_median(x, weights)}

    rows = np.arange(200)
    weights = ReplicateWeights((rows[:, None] % 100 != np.arange(100)) * 100 / 99)
    for cv, groups in ((weights, None), (None, np.column_stack((rows // 2, rows % 7)))):
        fit = partial(
            JackknifeEstimator(both, cv=cv, algorithm=algorithm).fit, V[:200], groups=groups
        )
        assert [each.components for each in found(fit, "not_smooth")[0].diagnostics_] == [
            ("median",)
        ]


@pytest.mark.parametrize("algorithm", ["auto", "refit"])
def test_a_tied_quantile_of_0_or_1_is_not_taken_for_a_proportion(algorithm):
    for x in (np.round(V), 1 + np.round(V)):
        message = found(
            partial(JackknifeEstimator(np.median, algorithm=algorithm).fit, x), "zero_se"
        )[1]
        assert "quantile among ties" in message
        assert "DeleteD" in message
        assert ("proportion" in message) == (algorithm == "refit")
