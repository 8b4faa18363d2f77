"""Scaled intervals of few predictions, BCa of a biased statistic, and the bias of a lasso."""

from functools import cache

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import Lasso, LinearRegression, Ridge
from sklearn.preprocessing import scale
from sklearn.tree import DecisionTreeRegressor

from benchmarks.coverage.real_tables import population
from benchmarks.coverage.report import percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import BootstrapEstimator, JackknifeEstimator, JackknifeRegressor

# Each has a model, its columns, its training rows, and the size of a group or the value of cv.
FEW_PREDICTIONS = {
    "Least squares on one flag": (LinearRegression(), ["cut_Ideal"], 1000, None),
    "The same, in groups of four": (LinearRegression(), ["cut_Ideal"], 1000, 4),
    "Least squares on three flags": (
        LinearRegression(),
        ["cut_Ideal", "color_G", "color_E"],
        1000,
        None,
    ),
    "A tree of four leaves": (DecisionTreeRegressor(max_depth=2), ["carat"], 300, None),
    "A forest on one flag, out of bag": (
        RandomForestRegressor(random_state=0),
        ["cut_Ideal"],
        600,
        "oob",
    ),
}


@cache
def diamonds():
    X, price = population("diamonds")
    return pd.get_dummies(X).astype(float), price


def scaled_covers(rng, name):
    model, columns, n_rows, held_out = FEW_PREDICTIONS[name]
    X, price = diamonds()
    rows = rng.integers(len(price), size=n_rows + 2000)
    X, y = X[columns].to_numpy()[rows], price[rows]
    groups = np.arange(n_rows) // held_out if isinstance(held_out, int) else None
    regressor = JackknifeRegressor(model, cv="oob" if held_out == "oob" else None)
    regressor.fit(X[:n_rows], y[:n_rows], groups=groups)
    low, high = regressor.predict_interval(X[n_rows:], 0.9, method="scaled")
    return np.mean((low <= y[n_rows:]) & (y[n_rows:] <= high))


def bca_covers(rng, alpha):
    """Whether the default interval holds the slope of 2, its width in se, and the bias in se."""
    X = rng.normal(size=(80, 1))
    y = 2 * X[:, 0] + rng.normal(size=80)
    fitted = Ridge(alpha, fit_intercept=False).fit(X, y).predict(X)
    result = BootstrapEstimator(
        lambda X, y: X[:, 0] @ y / (X[:, 0] @ X[:, 0] + alpha),
        simulate=lambda X, y, rng: (X, fitted + rng.normal(size=80)),
        n_resamples=999,
        random_state=int(rng.integers(2**31)),
    ).fit(X, y)
    low, high = result.confidence_interval()
    return low <= 2 <= high, (high - low) / result.se_, -result.bias_ / result.se_


@cache
def lasso_population():
    X, price = diamonds()
    X = scale(X.drop(columns=["cut_Fair", "color_J", "clarity_I1"]))
    return X, price, Lasso(100).fit(X, price).coef_


def lasso_errors(rng):
    """The squared errors without and with the correction, a large bias, and the note."""
    X, price, truth = lasso_population()
    rows = rng.integers(len(price), size=300)
    result = JackknifeEstimator(Lasso(100)).fit(X[rows], price[rows])
    errors = [
        np.sum((each[:-1] - truth) ** 2) for each in (result.estimate_, result.bias_corrected_)
    ]
    is_noted = "mostly noise" in " ".join(result.summary().notes)
    return *errors, np.any(np.abs(result.bias_) > result.se_), is_noted


def print_table():
    print_header(["Scaled 90% intervals"], ["Covers", "Worst sample"])
    for name in FEW_PREDICTIONS:
        covered = trials(scaled_covers, 24, name)
        print_row(name, percent(covered.mean()), percent(covered.min()))

    print()
    print_header([], ["Ridge's alpha", "Bias in se", "Covers", "Width in se"])
    for alpha in (0, 2, 4, 8, 12):
        covered, width, bias = trials(bca_covers, 400, alpha).mean(axis=0)
        print_row(alpha, f"{bias:.1f}", percent(covered), f"{width:.1f}")

    print()
    print_header([], ["Squared error, corrected over plain", "A bias over one se", "The note"])
    plain, corrected, is_biased, is_noted = trials(lasso_errors, 200).mean(axis=0)
    print_row(f"{corrected / plain:.1f}", percent(is_biased), percent(is_noted))
