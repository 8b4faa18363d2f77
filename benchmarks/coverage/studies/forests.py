"""The standard error of a forest's prediction, beside forestci's."""

import warnings
from time import perf_counter

import forestci
import numpy as np
from sklearn.ensemble import RandomForestRegressor

from benchmarks.coverage.report import print_header, print_row
from benchmarks.coverage.trials import trials
from skjack import (
    JackknifeRegressor,
)

N_NEW_ROWS = 100
N_SAMPLES_BY_TREES = {100: 40, 500: 24}

PROCESSES = {
    "linear": lambda X: X @ [2, 1, 0.5, 0, 0],
    "Friedman's": lambda X: (
        (
            10 * np.sin(np.pi * X[:, 0] * X[:, 1])
            + 20 * (X[:, 2] - 0.5) ** 2
            + 10 * X[:, 3]
            + 5 * X[:, 4]
        )
        / 2
    ),
    "steps": lambda X: 3.0 * (X[:, 0] > 0.5) * (X[:, 1] > 0.3),
}


def forest_errors(rng, process, n_trees):
    """Each new row's prediction and two variances, then the ratio of times and the warnings."""
    X = rng.random((200, 5))
    new = np.random.default_rng(10**6).random((N_NEW_ROWS, 5))
    y = PROCESSES[process](X) + rng.normal(size=200)
    forest = RandomForestRegressor(n_trees, random_state=int(rng.integers(9999)))
    fitted = JackknifeRegressor(forest, cv="oob").fit(X, y)

    start = perf_counter()
    with warnings.catch_warnings(record=True, action="always") as caught:
        mean, se = fitted.predict(new, return_std=True)
    middle = perf_counter()
    theirs = forestci.random_forest_error(fitted.estimator_, X.shape, new)
    time_ratio = (perf_counter() - middle) / (middle - start)
    return *mean, *se**2, *theirs, time_ratio, len(caught)


def print_table():
    columns = ["Trees", "se / sd", "forestci's", "forestci's time over skjack's", "Flagged"]
    print_header(["Process"], columns)
    for process in PROCESSES:
        for n_trees, n_samples in N_SAMPLES_BY_TREES.items():
            found = trials(forest_errors, n_samples, process, n_trees)
            predictions, ours, theirs = np.split(found[:, :-2], 3, axis=1)
            time_ratios, n_warnings = found[:, -2:].T
            true_variance = predictions.var(axis=0, ddof=1).mean()
            print_row(
                process,
                n_trees,
                f"{np.sqrt(np.nanmean(ours) / true_variance):.2f}",
                f"{np.sqrt(np.nanmean(theirs) / true_variance):.2f}",
                f"{np.median(time_ratios):.1f}",
                f"{n_warnings.mean():.0%}",
            )
