"""Scores and their differences under TimeSeriesSplit, beside the Diebold-Mariano test."""

import numpy as np
from scipy import signal, stats
from sklearn.base import BaseEstimator, RegressorMixin, clone
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import TimeSeriesSplit
from sklearn.tree import DecisionTreeRegressor
from statsmodels.tsa.stattools import diebold_mariano_test

from benchmarks.coverage.real_series import SERIES, lagged, runs
from benchmarks.coverage.report import BOTH, covers, percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import compare, cross_val_jackknife

N_ROWS = 1200
MODELS = LinearRegression(), DecisionTreeRegressor(max_depth=3, random_state=0)
MAE = "neg_mean_absolute_error"


def by_plain_loop(model, name, rows, cv):
    """The fold models' forecasts, and their mean score on the whole series."""
    X, y = lagged(name)
    fits = [
        (clone(model).fit(X[rows[past]], y[rows[past]]), next_) for past, next_ in cv.split(rows)
    ]
    forecasts = np.concatenate([fit.predict(X[rows[next_]]) for fit, next_ in fits])
    return forecasts, -np.mean([np.abs(y - fit.predict(X)) for fit, _ in fits])


def one_sample(rng, name, n_folds, group_size=None):
    """Whether each interval covers: two of a score, two of a difference, and Diebold-Mariano's."""
    X, y = lagged(name)
    rows = runs(rng, len(y), N_ROWS)
    cv = TimeSeriesSplit(n_folds)
    groups = None if group_size is None else np.arange(N_ROWS) // group_size
    first, second = (
        cross_val_jackknife(model, X[rows], y[rows], cv=cv, scoring=MAE, groups=groups)
        for model in MODELS
    )
    forecasts, truths = zip(*(by_plain_loop(model, name, rows, cv) for model in MODELS))
    gap = compare(first, second)
    true_gap = truths[0] - truths[1]

    test = diebold_mariano_test(y[rows][-len(forecasts[0]) :], *forecasts, criterion="mae")
    margin = stats.norm.isf(0.025) * abs(gap.estimate_ / test.statistic)
    return [
        *covers(first, truths[0]),
        *covers(gap, true_gap),
        abs(gap.estimate_ - true_gap) <= margin,
    ]


def widening_of_shuffled(rng, name):
    X, y = lagged(name)
    rows = rng.permutation(runs(rng, len(y), N_ROWS))
    score = cross_val_jackknife(MODELS[0], X[rows], y[rows], cv=TimeSeriesSplit(5), scoring=MAE)
    plain, default = (np.ptp(score.confidence_interval(distribution=each)) for each in BOTH)
    return default / plain


class Column(RegressorMixin, BaseEstimator):
    """A forecast that was made elsewhere, and is a column of X."""

    def __init__(self, position):
        self.position = position

    def fit(self, X, y):
        return self

    def predict(self, X):
        return X[:, self.position]


def equal_forecasts(rng):
    """Whether each test tells apart two forecasts whose errors have the autocorrelation 0.9."""
    X = signal.lfilter([1], [1, -0.9], rng.normal(size=(N_ROWS + 100, 2)), axis=0)[100:]
    y = np.zeros(N_ROWS)
    cv = TimeSeriesSplit(5)
    gap = compare(*(cross_val_jackknife(Column(j), X, y, cv=cv, scoring=MAE) for j in (0, 1)))
    tested = slice(-gap.n_replicates_, None)
    test = diebold_mariano_test(y[tested], *X[tested].T, criterion="mae")
    pvalues = [gap.hypothesis_test(distribution=each).pvalue for each in BOTH]
    return np.array([*pvalues, test.pvalue]) < 0.05


def print_table():
    columns = ["Score, t", "Default", "Difference, t", "Default", "Diebold-Mariano"]
    print_header(["Folds", "Over the series"], columns)
    for n_folds, group_size in [(3, None), (5, None), (10, None), (5, 7)]:
        rates = [trials(one_sample, 200, name, n_folds, group_size).mean(axis=0) for name in SERIES]
        case = n_folds if group_size is None else f"{n_folds}, with groups of {group_size} rows"
        print_row(case, "Mean", *map(percent, np.mean(rates, axis=0)))
        print_row("", "Worst", *map(percent, np.min(rates, axis=0)))

    ratios = [trials(widening_of_shuffled, 200, name).mean() for name in SERIES]
    print(f"On shuffled rows, the default is {min(ratios):.2f} to {max(ratios):.2f} times as wide.")
    plain, default, peer = map(percent, trials(equal_forecasts, 1000).mean(axis=0))
    print(f"Equal forecasts differ by t in {plain}, by default in {default}, and by D-M in {peer}.")
