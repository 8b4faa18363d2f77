"""A test error that a few huge values dominate."""

import numpy as np
from sklearn.linear_model import Ridge

from benchmarks.coverage.real_tables import pipeline, population
from benchmarks.coverage.report import covers, percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import JackknifeEstimator


def rmse(errors):
    return np.sqrt(np.mean(errors**2))


def mean_absolute_error(errors):
    return np.mean(np.abs(errors))


def test_error(rng, errors, statistic, n):
    jk = JackknifeEstimator(statistic).fit(rng.choice(errors, n))
    low, high = jk.confidence_interval(distribution="adjusted")
    truth = statistic(errors)
    is_advised = any("adjusted" in note for note in jk.summary().notes) or bool(jk.diagnostics_)
    return covers(jk, truth)[1], low <= truth <= high, is_advised


def print_table():
    print_header(["Error on 500 test wages"], ["Default", "Adjusted", "A finding or a note"])
    X, wage = population("CPS1988")
    for case, y, statistic in [
        ("RMSE", wage, rmse),
        ("Mean absolute error", wage, mean_absolute_error),
        ("RMSE of log wages", np.log(wage), rmse),
    ]:
        errors = y - pipeline(X, Ridge()).fit(X, y).predict(X)
        shares = trials(test_error, 1000, errors, statistic, 500).mean(axis=0)
        print_row(case, *map(percent, shares))
