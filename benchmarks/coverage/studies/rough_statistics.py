"""How often a finding fires on a statistic that is not smooth."""

import numpy as np
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, RobustScaler

from benchmarks.coverage.made_up_data import correlation, linear
from benchmarks.coverage.report import percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import JackknifeEstimator

FOREST = RandomForestRegressor(10, random_state=0)
CONVERGED_LOGISTIC = LogisticRegression(solver="newton-cholesky", tol=1e-10)
# Each case has its name, its statistic, the data that it takes, and the number of samples.
CASES = [
    ("median", np.median, "y", 500),
    ("0.9 quantile", lambda x: np.quantile(x, 0.9), "y", 500),
    ("maximum", np.max, "y", 500),
    ("importances of a forest of 10 trees", FOREST, "Xy", 20),
    ("Ridge behind a robust scaler", make_pipeline(RobustScaler(), Ridge()), "Xy", 100),
    ("Ridge behind a min-max scaler", make_pipeline(MinMaxScaler(), Ridge()), "Xy", 100),
    ("mean", np.mean, "y", 500),
    ("proportion", lambda x: np.mean(x > 1), "y", 500),
    ("variance", np.var, "y", 500),
    ("correlation", correlation, "pair", 500),
    ("ratio of means", lambda a, b: a.mean() / b.mean(), "pair", 500),
    ("least squares", LinearRegression(), "Xy", 200),
    ("converged logistic", CONVERGED_LOGISTIC, "classes", 200),
]


def is_flagged(rng, estimator, columns, n, algorithm):
    X, y = linear(rng, n, 3)
    data = {"y": (y,), "pair": (X[:, 0] + 5, y + 5), "Xy": (X, y), "classes": (X, y > 0)}[columns]
    return bool(JackknifeEstimator(estimator, algorithm=algorithm).fit(*data).diagnostics_)


def print_table():
    columns = ["n = 50", "n = 200", "n = 50, refits", "n = 200, refits", "Samples"]
    print_header(["Statistic"], columns)
    for name, estimator, data, n_samples in CASES:
        rates = [
            trials(is_flagged, n_samples, estimator, data, n, algorithm).mean()
            for algorithm in ("auto", "refit")
            for n in (50, 200)
        ]
        print_row(name, *map(percent, rates), n_samples)
