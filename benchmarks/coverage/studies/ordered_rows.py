"""How often `ordered_rows` fires on dated rows, and what its remedy does."""

import numpy as np
from sklearn.linear_model import LinearRegression

from benchmarks.coverage.real_series import SERIES, dated, lagged, runs
from benchmarks.coverage.report import covers, percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import JackknifeEstimator


def absolute_errors(name):
    X, y = lagged(name)
    return None, np.abs(y - LinearRegression().fit(X, y).predict(X))


# For each statistic, its estimator and how to get a series' X and y.
STATISTICS = {
    "Mean": (np.mean, lambda name: (None, lagged(name)[1])),
    "Mean absolute error": (np.mean, absolute_errors),
    "Coefficients": (LinearRegression(), lagged),
}


def fitted(estimator, X, y, rows, has_dates=True, **keywords):
    data = [each[rows] for each in (X, y) if each is not None]
    return JackknifeEstimator(estimator).fit(*(map(dated, data) if has_dates else data), **keywords)


def fires(result):
    return any(finding.code == "ordered_rows" for finding in result.diagnostics_)


def one_sample(rng, estimator, X, y, truth, n):
    """The first component's estimate, se and coverage, with the remedy too, and where it fires."""
    rows = runs(rng, len(y), n)
    result = fitted(estimator, X, y, rows)
    remedied = fitted(estimator, X, y, rows, groups=np.arange(n) * 10 // n)
    independent = fitted(estimator, X, y, rng.integers(len(y), size=n))
    undated = fitted(estimator, X, y, rows, has_dates=False)
    coverage = [np.ravel(covers(each, truth)[1])[0] for each in (result, remedied)]
    first = np.ravel(result.estimate_)[0], np.ravel(result.se_)[0]
    return [*first, *coverage, *map(fires, (result, independent, undated))]


def print_table():
    columns = [
        "Cases",
        "Covers",
        "With the remedy",
        "Fires",
        "Least",
        "Independent rows",
        "Undated",
    ]
    print_header(["Statistic", "Rows"], columns)
    for label, (estimator, data_of) in STATISTICS.items():
        for n in (300, 1200):
            too_narrow = []
            false_alarms = []
            for name in SERIES:
                X, y = data_of(name)
                truth = fitted(estimator, X, y, slice(None), has_dates=False).estimate_
                estimates, se, *rates = trials(one_sample, 200, estimator, X, y, truth, n).T
                false_alarms.append(np.mean(rates[3:], axis=1))
                if se.mean() <= estimates.std() / 2:
                    too_narrow.append(np.mean(rates[:3], axis=1))

            # The first four figures are for the series whose se is at most half of the truth.
            shares = [np.nan] * 4
            if too_narrow:
                shares = [*np.mean(too_narrow, axis=0), np.min(too_narrow, axis=0)[2]]
            shares += np.mean(false_alarms, axis=0).tolist()
            print_row(label, f"{n:,}", len(too_narrow), *map(percent, shares))
