"""Tables and plots say what they show, and do not make a doubtful number look certain."""

import math

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from numpy.testing import assert_allclose
from oracles import XS, YS, found
from scipy.special import expit
from sklearn.cluster import KMeans
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import r2_score
from sklearn.neighbors import KNeighborsRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import OneHotEncoder
from sklearn.svm import SVR
from sklearn.tree import DecisionTreeRegressor

import skjack
from skjack import BootstrapEstimator, JackknifeEstimator, JackknifeSearchCV, Summary
from skjack.inspection import partial_dependence

NOISE = np.random.default_rng(0).normal(size=(300, 2))
COIN = np.random.default_rng(1).integers(2, size=300)
TREE = DecisionTreeRegressor(max_depth=2, random_state=0)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.mark.parametrize(
    ("make", "quantity", "shows_pvalues"),
    [
        (lambda: JackknifeEstimator(np.mean).fit(YS), "Value of mean", True),
        (lambda: JackknifeEstimator(Ridge()).fit(XS, YS), "Coefficient of Ridge", True),
        (lambda: BootstrapEstimator(Ridge()).fit(XS, YS), "Coefficient of Ridge", True),
        (
            lambda: JackknifeEstimator(Ridge(), statistic="intercept_").fit(XS, YS),
            "intercept_",
            True,
        ),
        (lambda: JackknifeEstimator(r2_score).fit(YS, XS[:, 0]), "r2_score", False),
        (
            lambda: JackknifeEstimator(Ridge(), scoring="r2").fit(XS, YS),
            "training rows (r2)",
            False,
        ),
        (
            lambda: JackknifeEstimator(FrozenEstimator(Ridge().fit(XS, YS))).fit(XS, YS),
            "Test score",
            False,
        ),
        (
            lambda: skjack.cross_val_jackknife(Ridge(), XS, YS, scoring="r2"),
            "Cross-validated r2",
            False,
        ),
        (lambda: JackknifeEstimator(TREE, cv="quick").fit(XS, YS), "importance", False),
        (lambda: BootstrapEstimator(TREE, n_resamples=40).fit(XS, YS), "importance", False),
    ],
)
@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_a_title_names_the_quantity_and_the_null(make, quantity, shows_pvalues):
    summary = make().summary()
    assert quantity in summary.title
    assert ("p-values against 0" in summary.title) == shows_pvalues
    assert "pvalue" in summary
    assert ("inspection.permutation_importance" in str(summary)) == (quantity == "importance")


def test_a_score_is_tested_where_that_makes_sense():
    first, second = (skjack.cross_val_jackknife(Ridge(alpha), XS, YS) for alpha in (1, 50))
    assert "p-values test against 0.5" in str(first.summary(value=0.5))
    assert "pvalue" in str(skjack.compare(first, second).summary())


@pytest.mark.parametrize(
    ("func", "null"),
    [
        (np.exp, 1),
        (lambda b: 2**b, 1),
        (lambda b: math.exp(b[0] - b[1]), 1),
        (expit, 0.5),
        (lambda b: 100 * np.expm1(b), 0),
        (lambda b: b + 3, 0),
        (lambda b: 1 + b**2, 0),
        (lambda b: {"ratio": np.exp(b[0]), "slope": b[0]}, [1, 0]),
    ],
)
@pytest.mark.filterwarnings("ignore::skjack.JackknifeWarning")
def test_what_can_never_be_zero_is_not_tested_against_zero(func, null):
    derived = JackknifeEstimator(LogisticRegression()).fit(NOISE, COIN).derive(func)
    assert_allclose(derived.summary()["pvalue"], derived.hypothesis_test(null).pvalue)
    assert f"against {np.ravel(null)[0]:g}" in derived.summary().title


def test_a_null_follows_a_chain_of_functions():
    ratios = JackknifeEstimator(LogisticRegression()).fit(NOISE, COIN).derive(np.exp)
    assert ratios.derive(lambda ratio: 100 * ratio).summary().title.endswith("against 100")
    assert ratios.derive(np.log).summary().title.endswith("against 0")


@pytest.mark.parametrize(
    "run",
    [
        lambda: JackknifeEstimator(KNeighborsRegressor(30), cv="quick").fit(XS, YS),
        lambda: JackknifeEstimator(KMeans(2, n_init=1), cv="quick").fit(XS),
        lambda: BootstrapEstimator(SVR(C=0.01), n_resamples=9).fit(XS, YS),
    ],
)
def test_a_training_score_that_was_not_asked_for(run):
    _, message = found(run, "training_score")
    assert "cross_val_jackknife" in message
    assert "skjack.inspection" in message


@pytest.mark.parametrize(
    ("grid", "name"),
    [
        ({"alpha": np.logspace(-2, 2, 4)}, "alpha=0.215443"),
        ({"max_iter": np.arange(5, 7)}, "max_iter=5"),
        (
            {"solver": np.array(["svd"]), "positive": np.array([False])},
            "positive=False, solver='svd'",
        ),
    ],
)
def test_candidates_have_plain_names(grid, name):
    assert name in JackknifeSearchCV(Ridge(), grid).fit(XS, YS).result_.statistic_names_


@pytest.mark.parametrize(
    "values",
    [[0.5, 12.25, -1234.5678], [1e-12, 0.03, 250.5], [3e11, 1.5, np.nan], [0.0, 0.001234, -0.5]],
)
def test_decimal_points_line_up(values):
    _, _, *lines = str(Summary({"name": [*"abc"], "value": values}, "A title")).splitlines()
    assert len({line.index(".") for line in lines if "." in line}) == 1
    assert_allclose([float(line.split()[1]) for line in lines], values, rtol=0.03)


def test_an_interval_keeps_the_digits_that_its_error_needs():
    line = str(JackknifeEstimator(np.mean).fit(1e6 + YS / 100).summary()).splitlines()[2]
    _, estimate, _, low, high = line.split()
    assert float(low) < float(estimate) < float(high)


@pytest.mark.parametrize(
    "estimator",
    [
        JackknifeEstimator(Ridge()),
        BootstrapEstimator(Ridge()),
        JackknifeSearchCV(Ridge(), {"alpha": [1, 2]}),
        skjack.JackknifeRegressor(Ridge(), statistic="auto"),
    ],
)
def test_a_fitted_wrapper_shows_its_table_in_a_notebook(estimator):
    assert "intervals" not in estimator._repr_mimebundle_()["text/html"].partition("<style")[0]
    table = estimator.fit(XS, YS).summary()._repr_html_()
    assert estimator._repr_mimebundle_()["text/html"].startswith(table)
    assert estimator._repr_html_().startswith(table)


def texts_of(artist):
    return [text.get_text() for text in artist.texts]


def test_a_label_may_start_with_an_underscore():
    mean = JackknifeEstimator(np.mean).fit(YS)
    curve = partial_dependence(Ridge(), XS, YS, 0, grid_resolution=3)
    labels = ["_base", "new"]
    assert texts_of(skjack.plot_intervals(mean, mean, labels=labels).get_legend()) == labels
    assert texts_of(skjack.plot_curves(curve, curve, labels=labels).get_legend()) == labels


@pytest.mark.filterwarnings("ignore")
def test_a_point_without_an_error_says_so():
    levels = pd.DataFrame({"level": [*"z", *"ab" * 10]})
    model = make_pipeline(OneHotEncoder(), Ridge())
    ax = skjack.plot_intervals(JackknifeEstimator(model).fit(levels, YS[:21]))
    assert texts_of(ax) == ["no interval"]

    def needs_whole_folds_at_first(model, X, y):
        return model.score(X, y) if model.alpha > 1 or len(X) == 12 else np.nan

    grid = {"alpha": [1, 2, 3]}
    search = JackknifeSearchCV(Ridge(), grid, scoring=needs_whole_folds_at_first).fit(XS, YS)
    assert texts_of(skjack.plot_curves(search)) == ["no interval"]
