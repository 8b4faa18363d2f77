"""How often `compare` finds a difference between unstable models, with repeated folds."""

import numpy as np
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor, RandomForestRegressor
from sklearn.linear_model import Ridge
from sklearn.model_selection import RepeatedKFold
from sklearn.tree import DecisionTreeRegressor

from benchmarks.coverage.real_tables import sample
from benchmarks.coverage.report import BOTH, percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import compare, cross_val_jackknife


def twins_differ(rng, model, weight_of_second):
    """Two models that each see another of two noisy copies of a diamond's weight."""
    X, price = sample(rng, "diamonds", 200)
    first, second = (
        np.log(X.carat) + 0.3 * rng.normal(size=200) * each for each in (1, weight_of_second)
    )
    cv = RepeatedKFold(n_splits=5, n_repeats=2, random_state=0)
    a, b = (
        cross_val_jackknife(
            clone(model),
            np.column_stack((copy, X.depth)),
            np.log(price),
            cv=cv,
            scoring="neg_mean_squared_error",
        )
        for copy in (first, second)
    )
    return [compare(a, b).hypothesis_test(distribution=each).pvalue < 0.05 for each in BOTH]


def print_table():
    print_header(["Two models"], ["t", "Default"])
    for case, model, noise in [
        ("Equally good trees", DecisionTreeRegressor(), 1),
        ("Equally good forests", RandomForestRegressor(10), 1),
        ("Equally good boosting", HistGradientBoostingRegressor(max_iter=15, learning_rate=0.4), 1),
        ("Equally good Ridges", Ridge(), 1),
        ("One Ridge is better", Ridge(), 1.25),
    ]:
        rates = trials(twins_differ, 400, model, noise).mean(axis=0)
        print_row(case, *map(percent, rates))
