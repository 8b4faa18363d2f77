"""The interval of a cross-validated score."""

import numpy as np
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.metrics import get_scorer
from sklearn.model_selection import KFold
from sklearn.tree import DecisionTreeRegressor

from benchmarks.coverage.made_up_data import labelled, linear
from benchmarks.coverage.report import percent, print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import compare, cross_val_jackknife

SIZES = (100, 500)
FULL_TREE = DecisionTreeRegressor(random_state=0)
CASES = [
    ("Ridge, squared error", Ridge(), linear, "neg_mean_squared_error"),
    ("Ridge, R²", Ridge(), linear, "r2"),
    ("Logistic, accuracy", LogisticRegression(), labelled, "accuracy"),
    ("Logistic, log loss", LogisticRegression(), labelled, "neg_log_loss"),
    ("A full tree, squared error", FULL_TREE, linear, "neg_mean_squared_error"),
]


def score_covers(rng, model, make, scoring, n):
    """The truth is the fold models' mean score on 20,000 new rows."""
    X, y = make(rng, n)
    new = make(rng, 20_000)
    folds = KFold(5)
    truth = np.mean(
        [get_scorer(scoring)(clone(model).fit(X[a], y[a]), *new) for a, _ in folds.split(X)]
    )
    low, high = cross_val_jackknife(model, X, y, scoring=scoring, cv=folds).confidence_interval()
    return low <= truth <= high


def equal_trees_differ(rng, n):
    """Two trees, on two columns that are equally useful."""
    X = rng.normal(size=(n, 2))
    y = X.sum(axis=1) + rng.normal(size=n)
    tree = DecisionTreeRegressor(max_depth=4)
    a, b = (
        cross_val_jackknife(tree, X[:, [j]], y, scoring="neg_mean_squared_error") for j in (0, 1)
    )
    return compare(a, b).hypothesis_test().pvalue < 0.05


def print_table():
    print_header(["Model and score"], [f"n = {n}" for n in SIZES])
    for case, *trial in CASES:
        rates = [trials(score_covers, 600, *trial, n).mean() for n in SIZES]
        print_row(case, *map(percent, rates))

    rates = [trials(equal_trees_differ, 600, n).mean() for n in SIZES]
    print_row("Two equally good trees: `compare` rejects at 5%", *map(percent, rates))
