"""The coverage of each method of prediction intervals and sets."""

import numpy as np
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LogisticRegression, Ridge

from benchmarks.coverage.made_up_data import linear
from benchmarks.coverage.report import percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import JackknifeClassifier, JackknifeRegressor


def covers(rng, model, method):
    X, y = linear(rng, 300, 10)
    low, high = model.fit(X[:100], y[:100]).predict_interval(X[100:], 0.9, method=method)
    return np.mean((low <= y[100:]) & (y[100:] <= high))


def covers_a_new_group(rng):
    groups = np.repeat(range(30), rng.integers(1, 15, size=30))
    X, y = linear(rng, len(groups) + 200, 10)
    y += 2 * np.append(rng.normal(size=30)[groups], rng.normal(size=200))
    model = JackknifeRegressor(Ridge()).fit(X[:-200], y[:-200], groups=groups)
    low, high = model.predict_interval(X[-200:], 0.9)
    return np.mean((low <= y[-200:]) & (y[-200:] <= high))


def set_covers(rng):
    X, score = linear(rng, 300, 10)
    y = np.digitize(score, [-1, 1])
    sets = JackknifeClassifier(LogisticRegression()).fit(X[:100], y[:100]).predict_set(X[100:], 0.9)
    return sets[range(200), y[100:]].mean()


def print_table():
    print_header(["Method"], ["Covers at 90%"])
    ridge = JackknifeRegressor(Ridge())
    forest = JackknifeRegressor(RandomForestRegressor(50, random_state=0), cv="oob")
    for name, trial, *arguments in [
        ("plus", covers, ridge, "plus"),
        ("minmax", covers, ridge, "minmax"),
        ("base", covers, ridge, "base"),
        ("cv=10", covers, JackknifeRegressor(Ridge(), cv=10), "plus"),
        ("groups", covers_a_new_group),
        ("oob", covers, forest, "plus"),
        ("sets", set_covers),
    ]:
        print_row(name, percent(trials(trial, 1000, *arguments).mean()))
