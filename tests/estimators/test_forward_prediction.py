"""Prediction intervals and sets from folds in time order, against a plain loop."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import dates
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression, Ridge, RidgeCV
from sklearn.model_selection import ShuffleSplit, TimeSeriesSplit
from sklearn.tree import DecisionTreeRegressor

from skjack import (
    JackknifeClassifier,
    JackknifeRegressor,
    ReplicateError,
    plot_prediction_intervals,
)

RNG = np.random.default_rng(0)
X, NEW = RNG.normal(size=(120, 2)), RNG.normal(size=(9, 2))
Y = X @ [1, 2] + RNG.normal(size=120)
WEIGHTS = RNG.uniform(0.5, 2, 120)
SPLITS = list(TimeSeriesSplit(4, gap=3).split(X))
OVERLAPPING = [(np.arange(end), np.arange(end, end + 30)) for end in (50, 70, 90)]


def forecasts(model, y, splits, method="predict", weights=None):
    """Each row's forecast by the last fold that tests it."""
    found = {}
    for train, test in splits:
        keywords = {} if weights is None else {"sample_weight": weights[train]}
        fit = clone(model).fit(X[train], y[train], **keywords)
        found.update(zip(test, getattr(fit, method)(X[test])))
    rows = sorted(found)
    return rows, np.array([found[row] for row in rows])


def quantile(scores, level):
    return np.sort(scores, axis=0)[math.ceil(level * (len(scores) + 1)) - 1]


@pytest.mark.parametrize("model", [Ridge(), DecisionTreeRegressor(max_depth=2, random_state=0)])
@pytest.mark.parametrize("splits", [SPLITS, OVERLAPPING, SPLITS[-1:]], ids=len)
@pytest.mark.parametrize("y", [Y, np.column_stack((Y, X[:, 0] ** 2))], ids=np.ndim)
def test_the_forward_errors_go_around_the_full_fit(model, splits, y):
    fitted = JackknifeRegressor(model, cv=iter(splits)).fit(X, y, sample_weight=WEIGHTS)
    rows, predicted = forecasts(model, y, splits, weights=WEIGHTS)
    margin = quantile(np.abs(y[rows] - predicted), 0.9)
    centre = clone(model).fit(X, y, sample_weight=WEIGHTS).predict(NEW)

    for method in ("plus", "minmax", "base"):
        ends = fitted.predict_interval(NEW, 0.9, method=method)
        assert_allclose(ends, [centre - margin, centre + margin])
    assert_allclose(fitted.oof_predictions_[rows], predicted)
    assert np.isnan(np.delete(fitted.oof_predictions_, rows, axis=0)).all()


def test_a_stored_one_gives_the_same_scaled_intervals():
    fitted = JackknifeRegressor(Ridge(), cv=TimeSeriesSplit()).fit(X, Y)
    low, high = pickle.loads(pickle.dumps(fitted)).predict_interval(NEW, method="scaled")
    assert_array_equal((low, high), fitted.predict_interval(NEW, method="scaled"))
    assert_allclose((low + high) / 2, fitted.predict(NEW))


def test_sets_allow_for_a_class_that_the_first_folds_have_not_seen():
    y = np.where((np.arange(120) > 60) & (X[:, 0] > 0.5), "c", np.where(Y > 0, "a", "b"))
    scores = []
    for train, test in SPLITS:
        fit = LogisticRegression().fit(X[train], y[train])
        is_true = y[test, None] == fit.classes_
        scores += list(-(fit.predict_proba(X[test]) * is_true).sum(axis=1))
    expected = -LogisticRegression().fit(X, y).predict_proba(NEW) <= quantile(scores, 0.8)
    fitted = JackknifeClassifier(LogisticRegression(), cv=SPLITS).fit(X, y)
    assert_array_equal(fitted.predict_set(NEW, 0.8), expected)


def test_each_group_counts_once():
    fitted = JackknifeRegressor(Ridge(), cv=TimeSeriesSplit(3))
    fitted.fit(X, Y, groups=np.arange(120) // 10)
    with pytest.warns(UserWarning, match="there are 9,"):
        assert np.isinf(fitted.predict_interval(NEW, 0.95)).all()


def test_what_such_folds_cannot_give_is_refused():
    with pytest.raises(ValueError, match="no jackknife of a `statistic`"):
        JackknifeRegressor(Ridge(), cv=SPLITS, statistic="coef_").fit(X, Y)
    with pytest.raises(ValueError, match="no standard error of a prediction"):
        JackknifeRegressor(Ridge(), cv=SPLITS).fit(X, Y).predict(NEW, return_std=True)
    with pytest.raises(ValueError, match="not the complement"):
        JackknifeRegressor(Ridge(), cv=ShuffleSplit(test_size=0.2, train_size=0.5)).fit(X, Y)
    with pytest.raises(ReplicateError, match="fold 0 to its 21 earlier rows"):
        JackknifeRegressor(RidgeCV(cv=25, scoring="neg_mean_absolute_error"), cv=SPLITS).fit(X, Y)


DAYS = pd.date_range("2024-03-01", periods=9)[::-1]


@pytest.mark.parametrize(
    "x", [DAYS, pd.Series(DAYS), DAYS.tz_localize("Asia/Tokyo"), DAYS.to_period("D"), DAYS.date, 1]
)
def test_the_plot_runs_along_x(x):
    fitted = JackknifeRegressor(Ridge(), cv=SPLITS).fit(X, Y)
    ax = plot_prediction_intervals(fitted, NEW, x=x, method="scaled")
    places = NEW[:, 1] if isinstance(x, int) else dates.date2num(DAYS)
    order = np.argsort(places)
    assert_allclose(ax.lines[0].get_xydata().T, [places[order], fitted.predict(NEW)[order]])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose(np.unique(band), np.unique(fitted.predict_interval(NEW, method="scaled")))


@pytest.mark.parametrize("x", [list("abcdefghi"), [np.nan] * 9, NEW, [1, 2, 3]])
def test_an_x_that_cannot_be_drawn_is_refused(x):
    with pytest.raises(ValueError, match="x "):
        plot_prediction_intervals(JackknifeRegressor(Ridge()).fit(X, Y), NEW, x=x)
