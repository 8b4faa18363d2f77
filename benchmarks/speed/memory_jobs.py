"""Jobs whose peak memory is measured in a fresh process.

They are kept apart from their studies, whose imports would count against them.
"""

import resource
import warnings

import numpy as np
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LogisticRegression, Ridge

from benchmarks.speed.data import FIVE_METRICS, multinomial, predictions, regression, sliced_log
from skjack import (
    BootstrapEstimator,
    JackknifeEstimator,
    JackknifeRegressor,
    compare,
    leaderboard,
    metrics,
)
from skjack.inspection import partial_dependence


def many_intervals():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(400_000, 20))
    y = X[:200_000, 0] + rng.normal(size=200_000)
    JackknifeRegressor(Ridge(), cv=10).fit(X[:200_000], y).predict_interval(X[200_000:])


def large_bootstrap():
    x = np.random.default_rng(0).normal(size=10**6)
    BootstrapEstimator(np.var).fit(x).confidence_interval()


def forest_errors():
    X = np.random.default_rng(0).normal(size=(100_000, 5))
    model = JackknifeRegressor(RandomForestRegressor(500), cv="oob").fit(X[:300], X[:300, 0])
    model.predict(X, return_std=True)


def flights():
    # This loads pandas, which would count against the other jobs.
    from benchmarks.speed import wide_tables

    model, X, y = wide_tables.flights()
    with warnings.catch_warnings(action="ignore"):
        JackknifeEstimator(model).fit(X, y).summary()


def roc():
    metrics.roc_curve(*predictions(10**6)).confidence_interval()


def precision_recall():
    metrics.precision_recall_curve(*predictions(10**6)).confidence_interval()


def calibration():
    metrics.calibration_curve(*predictions(10**6)).confidence_interval()


def report():
    y, risk = predictions(10**6)
    metrics.classification_report(y, (risk > 0.5).astype(int)).confidence_interval()


def slices():
    y, risk, labels = sliced_log("scores", 10**6)
    report = metrics.metric_report(y, risk, FIVE_METRICS["scores"], by=labels)
    report.summary()
    return report


def two_weeks():
    change = compare(slices(), slices(), paired=False)
    leaderboard(change, component="log_loss").summary()


def thresholds():
    metrics.threshold_curve(*predictions(10**6)).summary()


def many_subgroups():
    resource.setrlimit(resource.RLIMIT_AS, (2**32, 2**32))
    X, y = regression(100_000, 3)
    partial_dependence(Ridge(), X, y, 0, by=np.arange(len(y)) % 100, grid_resolution=60).summary()


def many_classes():
    """These shapes hold the most: the largest Hessians, and the most coefficients."""
    for n_classes, n_columns in ((50, 50), (25, 100), (50, 100), (50, 5), (30, 10)):
        data = multinomial(5000, n_classes, n_columns)
        JackknifeEstimator(LogisticRegression(max_iter=1000), cv="quick").fit(*data).summary()
