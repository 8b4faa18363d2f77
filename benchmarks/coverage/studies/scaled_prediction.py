"""Plain and scaled prediction intervals on real tables, beside MAPIE's."""

import logging

import numpy as np
from mapie.regression import ConformalizedQuantileRegressor
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.linear_model import (
    Ridge,
)

from benchmarks.coverage.real_tables import pipeline, sample
from benchmarks.coverage.report import print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import JackknifeRegressor

MODELS = {"boosting": HistGradientBoostingRegressor(max_iter=50), "Ridge": Ridge()}


def prediction_intervals(rng, name, model):
    """For each method, the coverage in each fifth of the predictions, and the mean width."""
    logging.disable(logging.INFO)  # MAPIE reports each pair of quantiles that cross.
    X, y = sample(rng, name, 3000)
    X = pipeline(X, "passthrough").fit_transform(X)
    fitted = JackknifeRegressor(model, cv=10).fit(X[:1000], y[:1000])
    ends = [fitted.predict_interval(X[1000:], 0.9, method=each) for each in ("plus", "scaled")]

    quantiles = HistGradientBoostingRegressor(loss="quantile", quantile=0.5, max_iter=50)
    mapie = ConformalizedQuantileRegressor(quantiles, confidence_level=0.9).fit(X[:700], y[:700])
    ends.append(
        mapie.conformalize(X[700:1000], y[700:1000]).predict_interval(X[1000:])[1][..., 0].T
    )

    fifths = np.argsort(fitted.predict(X[1000:]), kind="stable").reshape(5, -1)
    return [
        [*((low <= y[1000:]) & (y[1000:] <= high))[fifths].mean(axis=1), np.mean(high - low)]
        for low, high in ends
    ]


def cell_of(figures):
    *by_fifth, width = figures
    return f"{np.min(by_fifth):.0%}, {np.mean(by_fifth):.0%}, {width:,.0f}"


def print_table():
    print_header(["Table and model", "Plain", "Scaled", "MAPIE's quantile regression"], [])
    for name in ("diamonds", "CPS1988", "ames"):
        for label, model in MODELS.items():
            by_method = trials(prediction_intervals, 8, name, model).mean(axis=0)
            print_row(f"{name}, {label}", *map(cell_of, by_method))
